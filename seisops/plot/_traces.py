"""Pictures of traces."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisops._core import Array, checks
from seisops.plot._common import axes_or_new, drawable, horizontal_axis, row_of_axes, time_downward
from seisops.traces import Traces


def _checked(data: ArrayLike, t: Any, x: ArrayLike | None) -> tuple[Array, Array, Array]:
    t = checks.axis(data, "t", t)
    if x is None and isinstance(data, Traces):
        x = horizontal_axis(data)[0]
    traces = np.atleast_2d(checks.samples("data", data))
    if traces.ndim != 2:
        raise ValueError(f"data must have shape (nx, nt), got shape {traces.shape}")
    times = checks.broadcast("t", checks.increasing("t", t), traces.shape[1:])
    places = checks.per_trace("x", 1 + np.arange(len(traces)) if x is None else x, traces.shape)
    order = np.argsort(places, kind="stable")
    return traces[order], times, places[order]


def clip_level(data: ArrayLike, clip: float | None, percentile: float) -> float:
    if clip is not None:
        return checks.number("clip", clip, above=0)
    sizes = np.abs(data)
    sizes = sizes[sizes > 1e-4 * np.percentile(sizes, 99.9)]  # mutes and silence do not count
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def _label(ax: Axes, data: Any, t: Array, x: Any, xlabel: str | None, title: str) -> Axes:
    usual, in_depth = "Trace" if x is None else "Offset (m)", False
    if isinstance(data, Traces):
        usual = horizontal_axis(data)[1] if x is None else usual
        in_depth = data.origin.domain == "depth"
    time_downward(ax, t, "Depth (m)" if in_depth else "Time (s)")
    # A datum of zero is told from none by the replacement velocity that took the traces there.
    placed = in_depth and any(np.any(data.headers.get(key, 0)) for key in ("gdel", "swevel"))
    if placed and (datum := np.unique(data.headers.get("gdel", 0))).size == 1:
        flip = (lambda z: datum[0] - z,) * 2
        ax.secondary_yaxis("right", functions=flip).set_ylabel("Elevation (m)")
    ax.set(xlabel=drawable(xlabel or usual), title=drawable(title))
    return ax


def leading(named: Mapping[str, Any]) -> Any:
    """The first `Traces` among some named data, whose axes serve for all, or else the first."""
    if not named:
        raise ValueError("there is nothing to draw: give a name and its traces, such as {'Raw': d}")
    return next((v for v in named.values() if isinstance(v, Traces)), next(iter(named.values())))


def _is_like(data: Any, model: Traces) -> bool:
    return not isinstance(data, Traces) and np.shape(data) == model.data.shape


def image(
    data: ArrayLike,
    t: ArrayLike | None = None,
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
    data : Traces or array_like, shape (nx, nt)
        A gather or a section.
    t : array_like, shape (nt,), optional
        Times in seconds. `Traces` bring their own.
    x : array_like, shape (nx,), optional
        Each trace's position, in any order. By default its number; for `Traces`, the offset in a
        gather and the CMP in a section.
    clip : float, optional
        The amplitude drawn at full strength: by default the 98th percentile.
    xlabel : str, optional
        By default "Offset (m)" if `x` is given, and otherwise what the default `x` is.
    title : str
        Shown above the axes.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> gather = Traces(np.eye(3, 50), 0.004 * np.arange(50), {"offset": [50, 100, 150]})
    >>> image(gather).get_xlabel()
    'Offset (m)'
    """
    traces, times, places = _checked(data, t, x)
    level, ax = clip_level(traces, clip, 98), axes_or_new(ax)
    step = np.ptp(places) / max(places.size - 1, 1) or 1.0
    if np.ptp(np.diff(places, append=places[-1] + step)) > 0.1 * step:  # draw the nearest trace
        columns = np.linspace(places[0], places[-1], max(4 * places.size, 400))
        traces = traces[np.interp(columns, places, np.arange(places.size)).round().astype(int)]
    half = (np.ptp(times) / max(times.size - 1, 1) or 0.002) / 2
    extent = (places[0] - step / 2, places[-1] + step / 2, times[-1] + half, times[0] - half)
    ax.imshow(traces.T, cmap="gray_r", vmin=-level, vmax=level, aspect="auto", extent=extent)
    return _label(ax, data, times, x, xlabel, title)


def wiggle(
    data: ArrayLike,
    t: ArrayLike | None = None,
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
    data : Traces or array_like, shape (nx, nt)
        A gather or a section.
    t : array_like, shape (nt,), optional
        Times in seconds. `Traces` bring their own.
    x : array_like, shape (nx,), optional
        Each trace's position, in any order. By default its number; for `Traces`, the offset in a
        gather and the CMP in a section.
    clip : float, optional
        The amplitude at which a swing stops, one trace spacing out: by default the 99th
        percentile.
    xlabel : str, optional
        By default "Offset (m)" if `x` is given, and otherwise what the default `x` is.
    title : str
        Shown above the axes.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> wiggle(np.eye(3, 50), 0.004 * np.arange(50)).get_xlabel()
    'Trace'
    """
    traces, times, places = _checked(data, t, x)
    spacing = np.ptp(places) / max(np.unique(places).size - 1, 1) or 1.0
    swing, ax = spacing * np.clip(traces / clip_level(traces, clip, 99), -1, 1), axes_or_new(ax)

    def outline(offsets: Array, heights: Array) -> Array:
        return np.stack(np.broadcast_arrays(places[:, None] + offsets, heights), axis=-1)

    peaks = outline(np.pad(np.maximum(swing, 0), ((0, 0), (1, 1))), np.pad(times, 1, "edge"))
    ax.add_collection(PolyCollection(list(peaks), facecolors="black", linewidths=0))
    ax.add_collection(LineCollection(list(outline(swing, times)), colors="black", linewidths=0.4))
    ax.set_xlim(places[0] - 1.1 * spacing, places[-1] + 1.1 * spacing)
    return _label(ax, data, times, x, xlabel, title)


def named_traces(
    traces: Mapping[str, ArrayLike],
    t: ArrayLike | None = None,
    *,
    clip: float | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw a few traces side by side on one scale, each over its name.

    Parameters
    ----------
    traces : mapping of str to Traces or array_like, shape (nt,)
        Names, and one trace for each.
    t : array_like, shape (nt,), optional
        Times in seconds. `Traces` bring their own.
    clip : float, optional
        The amplitude at which a swing stops: by default the 99th percentile.
    title : str
        Shown above the axes.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> ax = named_traces({"Spike": [0, 1, 0], "Doublet": [0, 1, -1]}, [0, 0.004, 0.008])
    >>> ax.get_xticklabels()[1].get_text()
    'Doublet'
    """
    t = checks.axis(leading(traces), "t", t)
    ax = wiggle(np.vstack(list(traces.values())), t, clip=clip, title=title, ax=ax)
    names = [drawable(name.replace(", ", ",\n")) for name in traces]
    ax.set_xticks(1 + np.arange(len(traces)), names)
    ax.set_xlabel("")
    return ax


def panels(
    sections: Mapping[str, ArrayLike],
    t: ArrayLike | None = None,
    x: ArrayLike | None = None,
    *,
    kind: str = "image",
    same_scale: bool = True,
    xlabel: str | None = None,
) -> Figure:
    """Draw gathers or sections side by side: before and after, or constant-velocity stacks.

    Parameters
    ----------
    sections : mapping of str to Traces or array_like, shape (nx, nt)
        Titles and traces. Plain arrays are drawn on the axes of the first `Traces` among them.
    t : array_like, shape (nt,), optional
        Times in seconds. `Traces` bring their own.
    x : array_like, shape (nx,), optional
        Each trace's position, in any order. By default its number; for `Traces`, the offset in a
        gather and the CMP in a section.
    kind : {"image", "wiggle"}
        Shades of grey, or filled curves.
    same_scale : bool
        Draw all at the scale of the first.
    xlabel : str, optional
        By default "Offset (m)" if `x` is given, and otherwise what the default `x` is.

    Returns
    -------
    Figure

    Examples
    --------
    >>> gather = Traces(np.eye(3, 50), 0.004 * np.arange(50), {"offset": [50, 100, 150]})
    >>> len(panels({"Before": gather, "After": 0.5 * gather.data}).axes)
    2
    """
    draw = image if checks.choice("kind", kind, ("image", "wiggle")) == "image" else wiggle
    if isinstance(model := leading(sections), Traces):
        sections = {
            title: model.replace(data) if _is_like(data, model) else data
            for title, data in sections.items()
        }
    figure, axes = row_of_axes(len(sections), min(4.5, 16 / len(sections)), sharey=True)
    first = next(iter(sections.values()))
    clip = clip_level(first, None, 98 if kind == "image" else 99) if same_scale else None
    for ax, (title, data) in zip(axes, sections.items(), strict=True):
        draw(data, t, x, clip=clip, xlabel=xlabel, title=title, ax=ax).label_outer()
    return figure
