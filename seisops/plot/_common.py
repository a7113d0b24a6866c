"""Axes and scales that the figures share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisops._checks import Array


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (8, 6)) -> Axes:
    """The given axes, or those of a new figure."""
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def row_of_axes(count: int, width: float = 4.0, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A new figure of axes side by side."""
    figure, axes = plt.subplots(
        1, count, figsize=(width * count + 1, 7), layout="constrained", squeeze=False, **shared
    )
    return figure, list(axes[0])


def time_downward(ax: Axes, t: Array, label: str = "Time (s)") -> None:
    """Put time on the vertical axis, increasing downward."""
    pad = 0.0 if t.size > 1 else 0.001
    ax.set(ylim=(t[-1] + pad, t[0] - pad), ylabel=label)


def decibels(amplitudes: Array, floor: float) -> Array:
    """Amplitudes relative to their largest, no lower than `floor` dB."""
    return 20 * np.log10(np.maximum(amplitudes / (amplitudes.max() or 1), 10 ** (floor / 20)))
