"""Kernels of the first-break picker. Times and periods are in samples."""

import numpy as np

from seisops._core import Array, kernel

_MEMORY = 4  # periods before a sample that count as its noise
_SILENCE = 1e-7  # of a trace's greatest power: the noise of a trace that has none
_CHANCE = 1.5  # the log ratio of powers that noise reaches once in some tens of periods
_PLAIN = 3.0  # the log ratio of an unmistakable onset. A stronger one is hardly more so
_BEYOND_PLAIN = 0.15  # what the excess still counts for, so that the score has a peak
_SECOND_COMER = 1.5  # the cost of an earlier onset: enough that the earlier of two plain ones wins


@kernel
def condition(data: Array, smoothing: int, leak: float, step: int, out: Array) -> None:
    """Take out drift causally, smooth with a triangle, and keep every `step`th sample."""
    nt = data.shape[1]
    steady = np.zeros(nt + 2 * smoothing)
    for i in range(len(data)):
        level = data[i, : 2 * smoothing].mean()
        for k in range(nt):
            level += leak * (data[i, k] - level)
            steady[smoothing + k] = data[i, k] - level
        for k in range(out.shape[1]):
            total = 0.0
            for lag in range(1 - smoothing, smoothing):
                total += (smoothing - abs(lag)) * steady[smoothing + k * step + lag]
            out[i, k] = total / smoothing**2


@kernel
def power_ratios(data: Array, period: int, out: Array) -> None:
    """The log of the power in the period after each sample, over that in the periods before."""
    nt = data.shape[1]
    energy = np.zeros(nt + 1)
    for i in range(len(data)):
        for k in range(nt):
            energy[k + 1] = energy[k] + np.float64(data[i, k]) ** 2
        quietest, loudest = np.inf, 0.0
        for k in range(nt - period + 1):
            power = (energy[k + period] - energy[k]) / period
            quietest, loudest = min(quietest, power), max(loudest, power)
        if loudest == 0:
            out[i] = 0
            continue
        floor = _SILENCE * loudest
        # Nothing precedes the first sample, so a little of the trace's noise stands in. Its
        # quietest period is about a quarter of that noise.
        stand_in = period / 4
        for k in range(nt):
            start = max(k - _MEMORY * period, 0)
            before = (energy[k] - energy[start] + 4 * quietest * stand_in) / (k - start + stand_in)
            after = (energy[min(k + period, nt)] - energy[k]) / period
            out[i, k] = np.log(np.float32((after + floor) / (before + floor)))


@kernel
def first_onset_scores(ratios: Array, period: int, out: Array) -> None:
    """How well each sample would do as the first onset: a plain one, with none before it."""
    for i in range(len(ratios)):
        earlier = _CHANCE
        for k in range(ratios.shape[1]):
            if k >= period:
                earlier = max(earlier, min(ratios[i, k - period], _PLAIN))
            ratio = max(ratios[i, k], 0.0)
            own = min(ratio, _PLAIN) + _BEYOND_PLAIN * max(ratio - _PLAIN, 0.0)
            out[i, k] = own - _SECOND_COMER * (earlier - _CHANCE)


@kernel
def best_path(scores: Array, shrink: Array, zero: float, cost: float) -> Array:
    """The sample on each trace that gives the greatest total score, by dynamic programming.

    From sample k of trace i, it is free to have come from any time since the shot, which is at
    sample `zero`, between `shrink[i]` times k's and k's itself. Each sample beyond has a `cost`.
    """
    n, nt = scores.shape
    total, reach = scores[0].astype(np.float64), np.empty(nt)
    origin, came_from = np.empty(nt, np.int32), np.empty((n, nt), np.int32)
    for i in range(1, n):
        for k in range(nt):
            reach[k], origin[k] = total[k], k
            if k and reach[k - 1] - cost > reach[k]:
                reach[k], origin[k] = reach[k - 1] - cost, origin[k - 1]
        for k in range(nt - 2, -1, -1):
            if reach[k + 1] - cost > reach[k]:
                reach[k], origin[k] = reach[k + 1] - cost, origin[k + 1]
        best = 0
        for k in range(nt):
            first = min(max(int(zero + shrink[i] * (k - zero) + 0.5), 0), k)
            if best < first:
                best = first
                for j in range(first + 1, k):
                    if reach[j] >= reach[best]:
                        best = j
            if reach[k] >= reach[best]:
                best = k
            total[k], came_from[i, k] = reach[best] + scores[i, k], origin[best]
    path = np.empty(n, np.int64)
    path[-1] = total.argmax()
    for i in range(n - 1, 0, -1):
        path[i - 1] = came_from[i, path[i]]
    return path


@kernel
def windows(data: Array, starts: Array, step: float, size: int) -> Array:
    """`size` values `step` apart from each trace's start, interpolated, and zero off the trace."""
    out = np.zeros((len(data), size))
    for i in range(len(data)):
        for k in range(size):
            at = starts[i] + k * step
            if 0 <= at < data.shape[1] - 1:
                j = int(at)
                out[i, k] = data[i, j] + (at - j) * (data[i, j + 1] - data[i, j])
    return out


@kernel
def correlations(wide: Array, pilots: Array) -> Array:
    """The correlation coefficient of each pilot with its row of `wide`, at each place in it."""
    size = pilots.shape[1]
    out = np.zeros((len(wide), wide.shape[1] - size + 1))
    for i in range(len(wide)):
        own = (pilots[i] ** 2).sum()
        for lag in range(out.shape[1]):
            product, energy = 0.0, 0.0
            for k in range(size):
                product += pilots[i, k] * wide[i, lag + k]
                energy += wide[i, lag + k] ** 2
            if energy * own > 0:
                out[i, lag] = product / np.sqrt(energy * own)
    return out
