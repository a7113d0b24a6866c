"""The stacks on which support is measured."""

import math

import numpy as np

from seisops._core import Array, inline, kernel


@inline
def _sample(trace: Array, position: float) -> float:
    """Linear interpolation, and zero outside the trace."""
    i = min(max(int(position), 0), trace.size - 2)
    value = trace[i] + (position - i) * (trace[i + 1] - trace[i])
    return value if 0 <= position <= trace.size - 1 else 0.0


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
    first_time, dt = axis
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
                value = _sample(data[row], (time - first_time) / dt)
                if value != 0 and x >= slowest * time:
                    rows[n], values[n] = row, value
                    n, sum_x, sum_xx = n + 1, sum_x + x, sum_xx + x * x
                    sum_t, sum_xt = sum_t + time, sum_xt + x * time
            spread = n * sum_xx - sum_x * sum_x
            if n < 3 or spread <= 1e-9 * sum_xx:
                continue
            slope = (n * sum_xt - sum_x * sum_t) / spread
            width = distances[rows[n - 1]] - distances[rows[0]]
            for k in range(n):
                thirds[(3 * k + 1) // n, g, j] += values[k] / n
                trace, aside = data[rows[k]], distances[rows[k]] - sum_x / n
                middle, lever = (sum_t / n + slope * aside - first_time) / dt, aside / width / dt
                for m in range(tilts.size):
                    lines[g, j, m] += _sample(trace, middle + tilts[m] * lever) / n
