"""Pictures of where a line's traces lie."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisops._core import Array, is_auxiliary, is_live
from seisops._survey import PLACING_KEYS, Survey
from seisops.plot._common import drawable, new_figure

_MOST_POINTS = 50_000


def _columns(line: Any) -> dict[str, Array]:
    """The headers of the seismic traces, with zeros for those that the line lacks."""
    if not (isinstance(line, Mapping) or hasattr(line, "origin")):
        raise TypeError(f"line must be Traces, a Source or headers, got {type(line).__name__}")
    headers = Survey(line).columns(*PLACING_KEYS)
    if not headers["cdp"].any():
        raise ValueError("the traces have no CMP numbers to chart: give the line's geometry")
    seismic = ~is_auxiliary(headers["trid"])
    if not is_live(headers["trid"]).any():
        raise ValueError("the line has no live traces to chart")
    return {key: values[seismic] for key, values in headers.items()}


def stacking_chart(line: Any, *, title: str = "") -> Figure:
    """Draw which CMPs each shot reaches, and the fold that results, to check a line's geometry.

    Each trace is a dot, coloured by its offset. A regular line makes an even band, so a wrong row
    in a log stands out as a shot that is out of step with its neighbours. A line that is not
    straight along x also gets a map of its sources, receivers, midpoints and CMPs.

    Parameters
    ----------
    line : Traces, Source or mapping of str to array_like
        The line, or only its headers. No samples are read.
    title : str
        Shown above the chart.

    Returns
    -------
    Figure
        With the chart, the fold and any map as its first axes.

    Examples
    --------
    >>> shot, channel = np.divmod(np.arange(40), 8)
    >>> headers = {"fldr": 1 + shot, "cdp": 1 + 2 * shot + channel, "offset": 50 * channel}
    >>> stacking_chart(headers).axes[1].get_title()
    'Fold 1 to 4'
    """
    h = _columns(line)
    live, cdp = is_live(h["trid"]), h["cdp"]
    shown = np.sort(np.random.default_rng(0).permutation(cdp.size)[:_MOST_POINTS])
    mapped = np.ptp(h["gy"][live]) > 1e-3 * np.ptp(h["gx"][live])
    heights = [3, 1, 2][: 2 + bool(mapped)]
    figure = new_figure(11, 1.8 * sum(heights))
    chart, fold, *rest = figure.subplots(len(heights), height_ratios=heights)
    chart.sharex(fold)
    _chart(chart, {key: values[shown] for key, values in h.items()})
    chart.set_title(drawable(title or "Stacking chart"))

    numbers, counts = np.unique(cdp[live], return_counts=True)
    step = np.median(np.diff(numbers)) if numbers.size > 1 else 1
    edges = np.unique([numbers - step / 2, numbers + step / 2])
    levels = np.histogram(cdp[live], edges)[0]
    fold.stairs(levels, edges, fill=True, color="0.45")
    fold.set(xlabel="CMP", ylabel="Live traces", title=f"Fold {counts.min()} to {counts.max()}")
    fold.locator_params(integer=True)
    for ax in rest:
        _map(ax, {key: values[shown[live[shown]]] for key, values in h.items()})
    return figure


def _chart(ax: Axes, h: Mapping[str, Array]) -> None:
    live, cdp, offset = is_live(h["trid"]), h["cdp"], h["offset"]
    key = next(
        (key for key in ("fldr", "ep") if np.ptp(h[key])), "offset" if offset.any() else "ep"
    )
    rows, reach = h[key], np.abs(offset).max() or 1
    size = np.clip(min(620 / (np.ptp(cdp) + 1), 330 / np.unique(rows).size), 1.8, 8) ** 2
    style: dict[str, Any] = {"s": size, "marker": "s", "linewidths": 0, "rasterized": True}
    dots = ax.scatter(
        cdp[live], rows[live], c=offset[live], cmap="turbo", vmin=-reach, vmax=reach, **style
    )
    ax.figure.colorbar(dots, ax=ax, label="Offset (m)")
    if not live.all():
        ax.scatter(cdp[~live], rows[~live], color="black", label="Dead", **style)
        ax.legend(loc="upper left")
    ax.set_ylabel({"fldr": "Record", "ep": "Shot", "offset": "Offset (m)"}[key])
    ax.locator_params("y", integer=True)


def _map(ax: Axes, h: Mapping[str, Array]) -> None:
    sources, receivers = h["sx"] + 1j * h["sy"], h["gx"] + 1j * h["gy"]
    layers = {
        "Midpoints": ((sources + receivers) / 2, "0.75", 1),
        "Receivers": (receivers, "tab:blue", 2),
        "Sources": (sources, "tab:red", 2),
        "CMPs": (h["cdpx"] + 1j * h["cdpy"], "black", 1),
    }
    for label, (points, colour, size) in layers.items():
        if (places := np.unique(points)).any():
            ax.plot(places.real, places.imag, ".", c=colour, ms=size, label=label, rasterized=True)
    ax.set_aspect("equal", "datalim")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.set(xlabel="x", ylabel="y", title="Map")
    ax.legend(markerscale=5, ncols=4)
