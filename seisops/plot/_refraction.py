"""Pictures of first breaks, and of the near surface that they give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seisops._core import checks, evenly, peak
from seisops._survey import Survey
from seisops.breaks import FirstBreaks
from seisops.plot._common import new_figure, time_downward
from seisops.statics import Refractor
from seisops.traces import Traces

_SHOTS, _COLUMNS = 6, 3
_GAIN = 3.0  # a first arrival is often a fraction of what follows it, which may clip
_MOST_POINTS = 20_000


def first_breaks(line: Any, breaks: FirstBreaks, records: Sequence[int] | None = None) -> Figure:
    """Draw picks on their shots, coloured by quality.

    Parameters
    ----------
    line : Traces or seisops.io.Source
        The line. Only the shots that are drawn are read.
    breaks : seisops.FirstBreaks
        The picks. They are drawn where they lie on the records, whatever the trigger.
    records : sequence of int, optional
        Which to draw. By default six from along the line, of which up to half had a wrong trigger.

    Returns
    -------
    Figure
    """
    checks.instance("breaks", breaks, FirstBreaks)
    survey = Survey(line)
    (labels, channels), placed = survey.trace_names, survey.positions()
    times, quality = breaks.on(labels, channels)
    times = times + breaks.trigger_errors(labels)
    if records is None:
        wrong = np.intersect1d(list(breaks.triggers), labels)[: _SHOTS // 2].astype(int)
        others = np.setdiff1d(labels, wrong)
        records = sorted([*wrong, *others[evenly(others.size, _SHOTS - wrong.size)]])
    if not len(records) or not np.isin(records, labels).all():
        raise ValueError(f"records must be some of the line's, got {list(records)}")
    columns = min(len(records), _COLUMNS)
    down = -(-len(records) // columns)
    figure = new_figure(4.6 * columns + 1, 4 * down)
    for k, record in enumerate(records, 1):
        rows, ax = (
            np.flatnonzero((labels == record) & survey.seismic),
            figure.add_subplot(down, columns, k),
        )
        shot = line[rows] if isinstance(line, Traces) else line[rows].read()
        x, own = (placed.receiver - placed.source)[rows], times[rows]
        latest = np.nanmax(own) if np.isfinite(own).any() else np.nanmax(times, initial=0)
        shown = max(np.searchsorted(shot.t, 1.4 * latest), min(shot.t.size, 32))
        data, t = shot.data[:, :shown] * shot.live.reshape(-1, 1), shot.t[:shown]
        step = np.ptp(x) / max(x.size - 1, 1) or 1.0
        ax.plot(x + step * (_GAIN * data / peak(data, 1)).clip(-0.9, 0.9).T, t, "k", lw=0.4)
        dots = ax.scatter(x, own, 12, quality[rows], cmap="autumn_r", vmin=0, vmax=1, zorder=3)
        error = breaks.triggers.get(int(record), 0)
        note = f", triggered {1e3 * abs(error):.0f} ms {'early' if error > 0 else 'late'}"
        ax.set(xlabel="Offset (m)", title=f"Record {record}{note if error else ''}")
        time_downward(ax, t)
    figure.colorbar(dots, ax=figure.axes, label="Quality", shrink=0.5, aspect=30)
    return figure


def refractor(model: Refractor) -> Figure:
    """Draw the weathering, the refractor's velocity, and how well they fit the first breaks.

    Parameters
    ----------
    model : seisops.statics.Refractor
        As `seisops.inversion.refraction_statics` gives it.

    Returns
    -------
    Figure
    """
    checks.instance("model", model, Refractor)
    figure = new_figure(10, 9)
    layout = [["earth"] * 2, ["speed"] * 2, ["picks", "misfit"]]
    axes = figure.subplot_mosaic(layout, height_ratios=[2, 1, 2])  # type: ignore[arg-type]
    x, ground, base = model.positions, model.elevations, model.elevations - model.thickness
    floor = base.min() - 0.3 * (ground.max() - base.min() or 1.0)
    label = f"Weathering, {model.weathering_velocity:.0f} m/s"
    axes["earth"].fill_between(x, base, ground, color="wheat", ec="0.2", label=label)
    axes["earth"].fill_between(x, floor, base, color="0.75", lw=0, label="Refractor")
    axes["earth"].set(ylabel="Elevation (m)", xlim=(x[0], x[-1]), ylim=(floor, None))
    axes["earth"].legend(loc="lower right", ncols=2)
    axes["speed"].plot(x, model.velocities)
    axes["speed"].set(xlabel="Along the line (m)", ylabel="Refractor (m/s)", xlim=(x[0], x[-1]))
    axes["speed"].set_ylim(0.9 * model.velocities.min(), 1.1 * model.velocities.max())
    some = evenly(model.times.size, _MOST_POINTS)
    offsets, times, misfits = model.offsets[some], model.times[some], model.misfits[some]
    head = np.isfinite(misfits)
    for rows, colour, name in ((head, "C0", "Head waves"), (~head, "C1", "Not used")):
        axes["picks"].plot(offsets[rows], times[rows], ".", color=colour, ms=2, label=name)
    axes["picks"].set(xlabel="Offset (m)", ylabel="First break (s)")
    axes["picks"].legend(markerscale=4)
    axes["misfit"].plot(offsets, 1e3 * misfits, ".", ms=2)
    axes["misfit"].axhline(0, color="0.2", lw=0.8)
    axes["misfit"].set(xlabel="Offset (m)", ylabel=f"Misfit (ms), {1e3 * model.misfit:.2g} rms")
    return figure
