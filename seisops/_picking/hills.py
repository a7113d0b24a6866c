"""The greatest values about each point of a panel, whose values are never negative."""

import numpy as np

from seisops._core import Array
from seisops._picking import _path_kernels as kernels


def over_hills(height: Array, values: Array) -> Array:
    """At each point, the greatest of `values` on its hill of `height`, along velocity."""
    summits = np.empty(height.shape, np.float32)
    kernels.over_hills(*(np.ascontiguousarray(a, np.float32) for a in (height, values)), summits)
    return summits


def greatest_within(values: Array, first: int, last: int, axis: int = -1) -> Array:
    """At each point, the greatest value from `first` to `last` steps on, or else zero.

    The window doubles with each pass, which is several times as fast as SciPy's maximum filter.
    """
    values = values.swapaxes(axis, 0)
    before, after = max(-first, 0), max(last, 0)
    most = np.zeros_like(values, shape=(before + len(values) + after, *values.shape[1:]))
    most[before : before + len(values)] = values
    most, width = most[max(first, 0) :], 1
    while step := min(width, last - first + 1 - width):
        most, width = np.maximum(most[:-step], most[step:]), width + step
    return most[: len(values)].swapaxes(0, axis)


def greatest_around(values: Array, reach: int, axis: int = -1) -> Array:
    """The same within `reach` steps to each side."""
    return greatest_within(values, -reach, reach, axis)
