"""The report's own pictures: of the section, of what a step did, and of the velocities."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from seisops import operators, plot
from seisops._core import Array, divide, evenly, peak, silenced
from seisops._measure import Support
from seisops._picking import VelocityAnalysis, scanner_of
from seisops._survey import Survey
from seisops.flow import Step, VelocityStep
from seisops.io import Source
from seisops.plot import clip_level, horizontal_axis
from seisops.report._html import Picture
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

_MOST_COLUMNS = 1500  # traces of the section: more than a page has pixels for
_OUTLINED = 750  # points each way on which support is outlined: a line is two pixels wide
# By what was drawn on them. Making axes and their ticks is near half of the cost of a panel.
_spare_axes: dict[Callable[..., Any], Any] = {}


def _panel(title: str, draw: Callable[..., Any], *args: Any, **options: Any) -> Picture:
    """One narrow picture. Its labels have fixed places, since finding those takes half the time."""
    if (ax := _spare_axes.pop(draw, None)) is None:
        ax = FigureCanvasAgg(Figure((3.7, 5.0))).figure.add_axes((0.185, 0.1, 0.775, 0.84))
    draw(*args, **options, ax=ax)
    ax.set_title(title, fontsize=11, y=1.0)
    ax.xaxis.set_label_coords(0.5, -0.065)
    ax.yaxis.set_label_coords(-0.17, 0.5)
    if ax.get_xscale() == "linear":
        ax.locator_params(nbins=5)
    picture = Picture.of(ax.figure, title)
    if ax.get_xscale() == "linear" and not ax.child_axes:
        _spare_axes[draw] = _emptied(ax)
    return picture


def _emptied(ax: Any) -> Any:
    """Axes without what was drawn on them. `Axes.clear` would throw their ticks away too."""
    for artist in (*ax.images, *ax.lines, *ax.collections, *filter(None, [ax.get_legend()])):
        artist.remove()
    ax.relim()
    ax.set(autoscale_on=True, prop_cycle=None)
    return ax


def _envelope(data: Array, parts: int) -> Array:
    """The rms amplitude in a running window, a fraction of the traces' length, never zero."""
    squares = np.square(data / peak(data), dtype=float)
    squares = uniform_filter1d(squares, max(data.shape[-1] // parts, 1), axis=-1).clip(0)
    return peak(data) * np.sqrt(squares + 1e-9 * squares.max(axis=-1, keepdims=True) + 1e-30)


def _time_gain(data: Array) -> Array:
    """One gain curve for all the traces that evens them out in time, and keeps silence quiet."""
    level = np.sqrt(np.mean(_envelope(data / peak(data), 5) ** 2, axis=0))
    return 1 / np.maximum(level, 0.02 * level.max())


def section(output: Source) -> tuple[Picture, str]:
    """The output of a run, and what to look for. Of unstacked traces, the nearest of each CMP."""
    index = output.index
    rows = np.arange(len(output))
    look_for = "Continuity alone proves nothing: ground roll and filtered noise have it too."
    if (order := Survey(output).natural_order) != "section":
        nearest = np.lexsort((np.abs(index["offset"]), index["trid"] > 1, index["cdp"]))
        rows = nearest[np.unique(index["cdp"][nearest], return_index=True)[1]]
        look_for = "The output is not stacked, so this is the nearest trace of each CMP."
        if rows.size < 3:
            rows = Survey(output).typical_rows(order, _MOST_COLUMNS)
            look_for = "The output is not stacked, so this is one of its gathers."
    if (step := -(-rows.size // _MOST_COLUMNS)) > 1:
        look_for += f" One trace in {step} is drawn."
    figure = _image(output[rows[::step]].read(), "").figure
    return Picture.of(
        figure, "The output"
    ), f"{look_for} For display, one gain curve evens out time."


def _wide_axes(columns: int) -> Any:
    """Axes with fixed margins, since laying them out would draw the figure twice."""
    width = min(max(columns / 12, 7), 11)
    return Figure((width, 7)).add_axes((0.8 / width, 0.075, 1 - 1 / width, 0.875))


def _image(traces: Traces, title: str) -> Any:
    data = silenced(traces).data
    gained = traces.replace(data / peak(data) * _time_gain(data))
    return plot.image(gained, title=title, ax=_wide_axes(len(traces)))


def _outline(ax: Any, measured: Support, color: str) -> None:
    """Draw the edges of what can be believed, on axes of CMP and time."""
    rows, times = (evenly(axis.size, _OUTLINED) for axis in (measured.cdps, measured.t))
    believed, limits = measured.believed[np.ix_(rows, times)], ax.axis()
    if believed.any() and rows.size > 1:
        places = measured.cdps[rows], measured.t[times]
        ax.contour(*places, believed.T, [0.5], colors=color, linewidths=1)
    ax.axis(limits)


def stack(traces: Traces, measured: Support | None) -> Picture:
    """A stack, with outlines round what can be believed."""
    ax = _image(traces, "The stack, without f-x filtering")
    if measured is not None and horizontal_axis(traces)[1] == "CMP":
        _outline(ax, measured, "tab:orange")
    return Picture.of(ax.figure, "The stack")


def support(measured: Support, t: Array | None) -> Picture:
    """The support at the times of a section, with outlines round what can be believed."""
    t, cdps = measured.t if t is None else t, measured.cdps
    columns = np.linspace(cdps[0], cdps[-1], min(np.ptp(cdps) + 1, _MOST_COLUMNS))
    ax, extent = _wide_axes(columns.size), (cdps[0] - 0.5, cdps[-1] + 0.5, t[-1], t[0])
    image = ax.imshow(measured(columns, t).T, aspect="auto", extent=extent, vmin=0, vmax=1)
    ax.set(
        xlabel="CMP", ylabel="Time (s)", title=f"Support, of which {measured.chance:.2f} is chance"
    )
    left, _, width, _ = ax.get_position().bounds
    ax.set_position((left, 0.145, width, 0.805))
    scale = ax.figure.add_axes((left + 0.3 * width, 0.045, 0.4 * width, 0.018))
    bar = ax.figure.colorbar(image, cax=scale, orientation="horizontal")
    bar.ax.axvline(measured.chance, color="white")
    _outline(ax, measured, "white")
    return Picture.of(ax.figure, "Support")


def _varies(values: Array) -> bool:
    low, high = np.percentile(values, [10, 90])
    return bool(high > 2.5 * low)


def step_panels(step: Step, before: Traces, after: Traces) -> list[Picture]:
    """A gather before and after a step, what the step removed, and their spectra.

    Steps that filter are drawn with one gain for display, so that the three can be compared. A step
    that itself changes the gain is drawn with none.
    """
    before, after = (
        traces[~traces.auxiliary] if traces.live.any() else traces for traces in (before, after)
    )
    before, after = (silenced(traces) for traces in (before, after))
    old, new = before.data.astype(float), after.data.astype(float)
    shown: dict[str, tuple[Traces, Array]]
    clip = None
    if old.shape != new.shape or step.moveout is not None or step.stacks:
        gathers = {"Before": before, **_corrected(step, before), "After": after}
        shown = {n: (g, divide(g.data, _envelope(g.data, 5))) for n, g in gathers.items()}
    else:
        gain = 1 / _envelope(old, 5)
        # What a filter keeps is in its input at full strength. Otherwise the scale has changed.
        kept = (old != 0) & (new != 0)
        share = divide(np.sum(old * new * gain**2 * kept), np.sum((new * gain) ** 2 * kept))
        scale = np.ones(1) if 0.7 < share < 1.5 else _envelope(old * kept, 5) / _envelope(new, 5)
        if kept.any() and scale.size > 1 and _varies(scale[kept]):
            shown = {"Before": (before, old), "After": (after, new)}
        else:
            new, clip = (
                new * scale * (1 if scale.size == 1 or kept.any() else 0),
                clip_level(old * gain, None, 98),
            )
            shown = {"Before": (before, old * gain), "After": (after, new * gain)}
            shown["Removed"] = after, (old - new) * gain
    panels = [
        _panel(
            name + _which(traces),
            _draw,
            traces.replace(data / (clip or peak(data))),
            1.0 if clip else None,
        )
        for name, (traces, data) in shown.items()
    ]
    in_time = {n: t for n, t in (("Before", before), ("After", after)) if t.origin.domain == "time"}
    return panels + ([_panel("Spectra", plot.amplitude_spectra, in_time)] if in_time else [])


def _corrected(step: Step, gather: Traces) -> dict[str, Traces]:
    """The gather as a stack sees it, if the step is one that corrects moveout for itself."""
    if not (step.stacks and step.moveout == "removes" and isinstance(step, VelocityStep)):
        return {}
    cdp, stretch = (
        gather.headers.get("cdp", np.zeros(len(gather))),
        getattr(step, "max_stretch", None),
    )
    nmo = operators.NMO(
        gather.t, gather.offsets, step.velocities, groups=cdp, max_stretch=stretch, dtype="f4"
    )
    return {"Corrected": gather.replace(nmo @ gather)}


def _draw(traces: Traces, clip: float | None, ax: Any) -> None:
    (plot.image if len(traces) > 2 else plot.wiggle)(traces, clip=clip, ax=ax)


def _which(traces: Traces) -> str:
    """The gather's name, if it is one."""
    for key, name in (("cdp", "CMP"), ("fldr", "shot")):
        labels = np.unique(traces.headers.get(key, 0))
        if labels.size == 1 and labels[0] and (key == "cdp" or horizontal_axis(traces)[1] != "CMP"):
            return f": {name} {labels[0]}"
    return ""


def velocity_panels(
    field: VelocityField, cdp: int, gather: Traces, max_stretch: float | None
) -> list[Picture]:
    """The coherency of a supergather with the picks on it, and the gather that they correct."""
    t, speeds = gather.t, field(cdp, gather.t)
    times = field.functions[field.cdps[np.abs(field.cdps - cdp).argmin()]].times
    picks = VelocityFunction(times, field(cdp, times))
    limits = max(0.7 * speeds.min(), 30.0), max(1.35 * speeds.max(), 60.0)
    analysis = VelocityAnalysis(velocity_range=limits, count=70, max_stretch=max_stretch)
    gather = gather[gather.live]
    nmo = operators.NMO(t, gather.offsets, speeds, max_stretch=max_stretch, dtype="f4")
    scanner = scanner_of(analysis, gather)
    flat = nmo @ scanner.condition(gather)
    return [
        _panel(
            f"Coherency: CMP {cdp}", plot.velocity_spectrum, scanner.spectrum(gather), picks=picks
        ),
        _panel(f"Corrected: CMP {cdp}", plot.image, flat, t, np.abs(gather.offsets)),
    ]


def velocity_field(field: VelocityField, t: Array) -> Picture:
    """The stacking velocities along the line, beside the interval velocities that they imply."""
    figure = Figure((11, 4.8))
    margins = {"left": 0.07, "right": 0.98, "bottom": 0.11, "top": 0.93, "wspace": 0.2}
    for ax, interval in zip(figure.subplots(1, 2, gridspec_kw=margins), (False, True), strict=True):
        plot.velocity_field(field, t, interval=interval, ax=ax)
    return Picture.of(figure, "Stacking and interval velocities")
