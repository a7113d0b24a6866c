"""Axes and scales that the figures share."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from seisops._core import Array, warn
from seisops.traces import Traces


class _Figure(Figure):
    """A figure that a notebook shows once, even if it is also the value of its cell."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        # The notebook is about to show it, and at the end of the cell would show all that are open.
        if "inline" in plt.get_backend():
            plt.close(self)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, of a size in inches. If no window can be made, it can still be saved."""
    options: dict[str, Any] = {"figsize": (width, height), "layout": "constrained"}
    try:
        return plt.figure(**options, FigureClass=_Figure)
    except Exception as error:  # each toolkit has errors of its own
        _Figure(**options)  # raises if the fault lies with the size
        plt.switch_backend("agg")
        cause = str(error).partition("\n")[0]
        warn(f"Matplotlib cannot open a window, so figures can only be saved: {cause}")
        return plt.figure(**options, FigureClass=_Figure)


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (8, 6)) -> Axes:
    """The given axes, or those of a new figure."""
    return new_figure(*size).subplots() if ax is None else ax


def row_of_axes(count: int, width: float = 4.0, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A new figure of axes side by side."""
    figure = new_figure(width * count + 1, 7)
    return figure, list(figure.subplots(1, count, squeeze=False, **shared)[0])


def literal(text: str) -> str:
    """A file's name as a label: dollars start no mathematics, and stray bytes are marked."""
    return drawable(text.replace("$", r"\$"))


def drawable(text: str) -> str:
    """A label that Matplotlib can draw. Mathematics is kept if it is well formed."""
    text = "".join(c if c.isprintable() or c.isspace() else "\ufffd" for c in str(text))
    try:
        for line in text.split("\n"):
            if (dollars := line.count("$") - line.count(r"\$")) and dollars % 2 == 0:
                MathTextParser("path").parse(line)
    except ValueError:
        return text.replace("$", r"\$")
    return text


def horizontal_axis(traces: Traces) -> tuple[Array | None, str]:
    """Offset for one gather, CMP for a section, and otherwise the trace number."""
    cdp, offset = (traces.headers.get(key, np.zeros(len(traces))) for key in ("cdp", "offset"))
    shots = np.unique(traces.headers.get("fldr", 0)).size
    if np.ptp(offset) > 0 and (shots == 1 or np.ptp(cdp) == 0):
        return offset, "Offset (m)"
    if np.unique(cdp).size == len(traces) > 1:
        return cdp, "CMP"
    return None, "Trace"


def time_downward(ax: Axes, t: Array, label: str = "Time (s)") -> None:
    """Put time on the vertical axis, increasing downward."""
    pad = 0.0 if t.size > 1 else 0.001
    ax.set(ylim=(t[-1] + pad, t[0] - pad), ylabel=label)


def decibels(amplitudes: Array, floor: float) -> Array:
    """Amplitudes relative to their largest, no lower than `floor` dB."""
    return 20 * np.log10(np.maximum(amplitudes / (amplitudes.max() or 1), 10 ** (floor / 20)))
