"""The stacks on which support is measured."""

import math

import numpy as np

from seisops._core import Array, inline, kernel

_ROUNDING = 1e-9  # of the sum of squared distances: a smaller spread of them is none


@inline
def _sample(data: Array, row: int, position: float) -> float:
    """Linear interpolation in one trace, and zero outside it."""
    if not 0 <= position < data.shape[1] - 1:
        return 0.0
    i = np.uint64(position)  # unsigned, an index needs no test for counting from the end
    return data[row, i] + (position - i) * (data[row, i + np.uint64(1)] - data[row, i])


@kernel
def partial_stacks(
    data: Array,
    axis: tuple[float, float],
    distances: Array,
    starts: Array,
    t: Array,
    velocities: Array,
    limits: tuple[float, float],
    tilts: Array,
    thirds: Array,
    lines: Array,
) -> None:
    """Stack the near, middle and far third of each CMP's live samples, and all along lines.

    CMP g has the rows from ``starts[g]`` to ``starts[g + 1]``, in order of distance, and `axis` is
    their first time and interval. `limits` are the most stretch, and the least distance over time.
    Each line is the one that best fits the hyperbola, tilted by some seconds from end to end.
    """
    first_time, rate = axis[0], 1 / axis[1]
    max_stretch, slowest = limits
    for g in range(starts.size - 1):
        fold = starts[g + 1] - starts[g]
        rows, values = np.empty(fold, np.int64), np.empty(fold, np.float64)
        for j in range(t.size):
            squared_slowness = 1 / (velocities[g, j] * velocities[g, j])
            n, sum_x, sum_xx, sum_t, sum_xt = 0, 0.0, 0.0, 0.0, 0.0
            for row in range(starts[g], starts[g + 1]):
                x = distances[row]
                time = math.sqrt(t[j] * t[j] + x * x * squared_slowness)
                if time > (1 + max_stretch) * t[j]:
                    break
                value = _sample(data, row, (time - first_time) * rate)
                if value != 0 and x >= slowest * time:
                    rows[n], values[n] = row, value
                    n, sum_x, sum_xx = n + 1, sum_x + x, sum_xx + x * x
                    sum_t, sum_xt = sum_t + time, sum_xt + x * time
            spread = n * sum_xx - sum_x * sum_x
            if n < 3 or spread <= _ROUNDING * sum_xx:
                continue
            for third in range(3):
                total = 0.0
                for k in range((third * n + 1) // 3, (third * n + n + 1) // 3):
                    total += values[k]
                thirds[third, g, j] = total / n
            slope = (n * sum_xt - sum_x * sum_t) / spread
            width = distances[rows[n - 1]] - distances[rows[0]]
            for m in range(tilts.size):
                total, dip = 0.0, (slope + tilts[m] / width) * rate
                start = (sum_t / n - first_time) * rate - dip * sum_x / n
                for k in range(n):
                    total += _sample(data, rows[k], start + dip * distances[rows[k]])
                lines[m, g, j] = total / n
