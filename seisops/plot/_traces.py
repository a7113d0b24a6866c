"""Pictures of traces."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisops import _checks
from seisops._checks import Array
from seisops.plot._common import axes_or_new, row_of_axes, time_downward


def _checked(data: ArrayLike, t: ArrayLike, x: ArrayLike | None) -> tuple[Array, Array, Array]:
    traces = np.atleast_2d(_checks.samples("data", data))
    if traces.ndim != 2:
        raise ValueError(f"data must have shape (nx, nt), got shape {traces.shape}")
    times = _checks.broadcast("t", _checks.increasing("t", t), traces.shape[1:])
    places = _checks.per_trace("x", 1 + np.arange(len(traces)) if x is None else x, traces.shape)
    order = np.argsort(places, kind="stable")
    return traces[order], times, places[order]


def _level(data: ArrayLike, clip: float | None, percentile: float) -> float:
    if clip is not None:
        return _checks.number("clip", clip, above=0)
    sizes = np.abs(data)
    sizes = sizes[sizes > 1e-4 * np.percentile(sizes, 99.9)]  # mutes and silence do not count
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def _label(ax: Axes, t: Array, x: ArrayLike | None, xlabel: str | None, title: str) -> Axes:
    time_downward(ax, t)
    ax.set(xlabel=xlabel or ("Trace" if x is None else "Offset (m)"), title=title)
    return ax


def image(
    data: ArrayLike,
    t: ArrayLike,
    x: ArrayLike | None = None,
    *,
    clip: float | None = None,
    xlabel: str | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw traces in shades of grey, with time downward and peaks dark.

    Parameters
    ----------
    data : array_like, shape (nx, nt)
        Traces.
    t : array_like, shape (nt,)
        Times in seconds.
    x : array_like, shape (nx,), optional
        Each trace's position, in any order: by default its number.
    clip : float, optional
        The amplitude drawn at full strength: by default the 98th percentile.
    xlabel : str, optional
        By default "Offset (m)" if `x` is given, and otherwise "Trace".
    title : str
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
    """
    traces, times, places = _checked(data, t, x)
    level, ax = _level(traces, clip, 98), axes_or_new(ax)
    step = np.ptp(places) / max(places.size - 1, 1) or 1.0
    if np.ptp(np.diff(places, append=places[-1] + step)) > 0.1 * step:  # draw the nearest trace
        columns = np.linspace(places[0], places[-1], max(4 * places.size, 400))
        traces = traces[np.interp(columns, places, np.arange(places.size)).round().astype(int)]
    half = (np.ptp(times) / max(times.size - 1, 1) or 0.002) / 2
    extent = (places[0] - step / 2, places[-1] + step / 2, times[-1] + half, times[0] - half)
    ax.imshow(traces.T, cmap="gray_r", vmin=-level, vmax=level, aspect="auto", extent=extent)
    return _label(ax, times, x, xlabel, title)


def wiggle(
    data: ArrayLike,
    t: ArrayLike,
    x: ArrayLike | None = None,
    *,
    clip: float | None = None,
    xlabel: str | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw traces as curves with their peaks filled, with time downward.

    Parameters
    ----------
    data, t, x, xlabel, title, ax
        As for `image`: shape (nx, nt), and seconds.
    clip : float, optional
        The amplitude at which a swing stops, one trace spacing out: by default the 99th
        percentile.

    Returns
    -------
    Axes
    """
    traces, times, places = _checked(data, t, x)
    spacing = np.ptp(places) / max(np.unique(places).size - 1, 1) or 1.0
    swing, ax = spacing * np.clip(traces / _level(traces, clip, 99), -1, 1), axes_or_new(ax)

    def outline(offsets: Array, heights: Array) -> Array:
        return np.stack(np.broadcast_arrays(places[:, None] + offsets, heights), axis=-1)

    peaks = outline(np.pad(np.maximum(swing, 0), ((0, 0), (1, 1))), np.pad(times, 1, "edge"))
    ax.add_collection(PolyCollection(list(peaks), facecolors="black", linewidths=0))
    ax.add_collection(LineCollection(list(outline(swing, times)), colors="black", linewidths=0.4))
    ax.set_xlim(places[0] - 1.1 * spacing, places[-1] + 1.1 * spacing)
    return _label(ax, times, x, xlabel, title)


def named_traces(
    traces: Mapping[str, ArrayLike],
    t: ArrayLike,
    *,
    clip: float | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw a few traces side by side on one scale, each over its name.

    Parameters
    ----------
    traces : mapping of str to array_like, shape (nt,)
        Names and samples.
    t, clip, title, ax
        As for `wiggle`, with times in seconds.

    Returns
    -------
    Axes
    """
    ax = wiggle(np.array(list(traces.values())), t, clip=clip, title=title, ax=ax)
    ax.set_xticks(1 + np.arange(len(traces)), [name.replace(", ", ",\n") for name in traces])
    ax.set_xlabel("")
    return ax


def panels(
    sections: Mapping[str, ArrayLike],
    t: ArrayLike,
    x: ArrayLike | None = None,
    *,
    kind: str = "image",
    same_scale: bool = True,
    xlabel: str | None = None,
) -> Figure:
    """Draw gathers or sections side by side: before and after, or constant-velocity stacks.

    Parameters
    ----------
    sections : mapping of str to array_like, shape (nx, nt)
        Titles and traces.
    t, x, xlabel
        As for `image`.
    kind : {"image", "wiggle"}
    same_scale : bool
        Draw all at the scale of the first.

    Returns
    -------
    Figure
    """
    draw = image if _checks.choice("kind", kind, ("image", "wiggle")) == "image" else wiggle
    figure, axes = row_of_axes(len(sections), min(4.5, 16 / len(sections)), sharey=True)
    first = next(iter(sections.values()))
    clip = _level(first, None, 98 if kind == "image" else 99) if same_scale else None
    for ax, (title, data) in zip(axes, sections.items(), strict=True):
        draw(data, t, x, clip=clip, xlabel=xlabel, title=title, ax=ax).label_outer()
    return figure
