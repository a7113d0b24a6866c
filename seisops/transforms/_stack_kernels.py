"""Kernels of the nonlinear stacks. Time is innermost, so that they vectorise.

A mask has a column for each sample, or one for the whole trace. Each kernel stops and returns
False if it meets a sample that is not finite.
"""

import numpy as np

from seisops._core import Array, aligned, kernel, lanes, load, store
from seisops._survey import Members

_SPAN = 64  # samples taken together: so many of every trace stay in the fastest cache
_LANES = lanes(_SPAN)


@kernel
def _is_finite(data: Array, traces: Array) -> bool:
    """Checking here, in memory order, also brings the gather into cache for the work."""
    finite = True
    for j in traces:
        for i in range(data.shape[1]):
            finite &= data[j, i] - data[j, i] == 0
    return finite


@kernel
def _fetch(
    block: Array, fold: Array, data: Array, live: Array, traces: Array, first: int, dead: float
) -> int:
    """Copy a span of each trace, with `dead` for samples that are not live, and count the rest."""
    size, whole = min(_SPAN, data.shape[1] - first), 0
    fold[:] = 0
    for j, trace in enumerate(traces):
        if live.shape[1] > 1:
            for i in range(size):
                keep = live[trace, np.uint64(first + i)]
                block[j, i] = data[trace, np.uint64(first + i)] if keep else dead
                fold[i] += keep
        elif live[trace, 0]:
            whole += 1
            if size == _SPAN:
                store(block, j * _SPAN, load(data, trace * data.shape[1] + first, _LANES))
            else:
                for i in range(size):
                    block[j, i] = data[trace, np.uint64(first + i)]
        else:
            block[j] = dead
    fold += whole
    return size


@kernel
def iterate(
    start: int,
    stop: int,
    members: Members,
    data: Array,
    live: Array,
    iterations: int,
    divisor: float,
    upper: Array,
    lower: Array,
) -> bool:
    """Find the bounds P and N of the last few iterations, shape (kept, gathers, nt).

    A `divisor` of zero stands for the live fold.
    """
    order, starts = members
    block = aligned(np.diff(starts).max() * _SPAN, data).reshape(-1, _SPAN)
    fold = np.empty(_SPAN, np.int32)
    share, bounds = np.empty(_SPAN, data.dtype), np.zeros((2, _SPAN), data.dtype)
    negatives, zero = aligned(block.size, data), load(bounds, 0, _LANES)
    for g in range(start, stop):
        traces = order[starts[g] : starts[g + 1]]
        if not _is_finite(data, traces):
            return False
        for first in range(0, data.shape[1], _SPAN):
            size = _fetch(block, fold, data, live, traces, first, 0.0)
            for i in range(_SPAN):
                share[i] = 1 / (divisor or max(fold[i], 1))
            positive, negative = zero, zero
            for at in range(0, traces.size * _SPAN, _SPAN):  # split by sign, once
                trace = load(block, at, _LANES)
                above, below = max(trace, zero), min(trace, zero)
                store(block, at, above)
                store(negatives, at, below)
                positive, negative = positive + above, negative + below
            for q in range(len(upper) - iterations, len(upper)):
                high, low = positive * load(share, 0, _LANES), negative * load(share, 0, _LANES)
                if q >= 0:
                    store(bounds, 0, high)
                    store(bounds, _SPAN, low)
                    for i in range(size):
                        upper[q, g, first + i], lower[q, g, first + i] = bounds[0, i], bounds[1, i]
                if q + 1 < len(upper):
                    positive, negative = zero, zero
                    for at in range(0, traces.size * _SPAN, _SPAN):
                        positive += min(load(block, at, _LANES), high)
                        negative += max(load(negatives, at, _LANES), low)
    return True


@kernel
def _network(n: int) -> Array:
    """The pairs that Batcher's odd-even merge sort compares, to sort n values."""
    pairs = []
    merged = 1
    while merged < n:
        step = merged
        while step >= 1:
            for j in range(step % merged, n - step, 2 * step):
                for i in range(j, min(j + step, n - step)):
                    if i // (2 * merged) == (i + step) // (2 * merged):
                        pairs.append(i)
                        pairs.append(i + step)
            step //= 2
        merged *= 2
    return np.array(pairs).reshape(-1, 2)


@kernel
def median(start: int, stop: int, members: Members, data: Array, live: Array, out: Array) -> bool:
    """Sort across traces with a fixed network, which has no branches, and take the middle."""
    order, starts = members
    block = aligned(np.diff(starts).max() * _SPAN, data).reshape(-1, _SPAN)
    fold = np.empty(_SPAN, np.int32)
    pairs, sorts = _network(0), 0
    for g in range(start, stop):
        traces = order[starts[g] : starts[g + 1]]
        if not _is_finite(data, traces):
            return False
        if traces.size != sorts:
            pairs, sorts = _network(traces.size) * _SPAN, traces.size
        for first in range(0, data.shape[1], _SPAN):
            size = _fetch(block, fold, data, live, traces, first, np.inf)
            for k in range(len(pairs)):
                low, high = pairs[k, 0], pairs[k, 1]
                a, b = load(block, low, _LANES), load(block, high, _LANES)
                store(block, low, min(a, b))
                store(block, high, max(a, b))
            for i in range(size):
                m = fold[i]
                middle = 0.5 * block[(m - 1) // 2, i] + 0.5 * block[m // 2, i]
                out[g, first + i] = middle if m else 0.0
    return True
