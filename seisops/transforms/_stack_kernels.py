"""Kernels of the nonlinear stacks. Time is innermost, so that they vectorise.

Each stops and returns False if it meets a sample that is not finite.
"""

import numpy as np

from seisops._checks import Array
from seisops._jit import kernel, lanes, load, store

_SPAN = 64  # samples taken together: so many of every trace stay in the fastest cache
_LANES = lanes(_SPAN)


@kernel
def _is_finite(gather: Array) -> bool:
    """Checking here, in memory order, also brings the gather into cache for the work."""
    finite = True
    for j in range(len(gather)):
        for i in range(gather.shape[1]):
            finite &= gather[j, i] - gather[j, i] == 0
    return finite


@kernel
def _fetch(block: Array, fold: Array, gather: Array, live: Array, first: int, dead: float) -> int:
    """Copy a span of each trace, with `dead` for samples that are not live, and count the rest."""
    size = min(_SPAN, gather.shape[1] - first)
    fold[:] = 0 if live.size else len(gather)
    for j in range(len(gather)):
        if live.size:
            for i in range(size):
                keep = live[j, np.uint64(first + i)]
                block[j, i] = gather[j, np.uint64(first + i)] if keep else dead
                fold[i] += keep
        else:
            for i in range(size):
                block[j, i] = gather[j, np.uint64(first + i)]
    return size


@kernel
def iterate(start: int, stop: int, data: Array, live: Array, upper: Array, lower: Array) -> bool:
    """Find the iterative stack's bounds, of shape (iterations, gathers, nt).

    They may be views in which all iterations share memory. An empty `live` means all samples.
    """
    nx, nt = data.shape[1:]
    block, fold = np.zeros((nx, _SPAN), data.dtype), np.empty(_SPAN, np.int32)
    share, bounds = np.empty(_SPAN, data.dtype), np.zeros((2, _SPAN), data.dtype)
    zero = load(bounds, 0, _LANES)
    for g in range(start, stop):
        if not _is_finite(data[g]):
            return False
        for first in range(0, nt, _SPAN):
            size = _fetch(block, fold, data[g], live[g], first, 0.0)
            for i in range(_SPAN):
                share[i] = 1 / max(fold[i], 1)
            high, low = zero + np.inf, zero - np.inf
            for q in range(len(upper)):
                positive, negative = zero, zero
                for j in range(nx):
                    trace = load(block, j * _SPAN, _LANES)
                    positive += min(max(trace, zero), high)
                    negative += max(min(trace, zero), low)
                high, low = positive * load(share, 0, _LANES), negative * load(share, 0, _LANES)
                store(bounds, 0, high)
                store(bounds, _SPAN, low)
                for i in range(size):
                    upper[q, g, first + i], lower[q, g, first + i] = bounds[0, i], bounds[1, i]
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
def median(start: int, stop: int, data: Array, live: Array, out: Array) -> bool:
    """Sort across traces with a fixed network, which has no branches, and take the middle."""
    nx, nt = data.shape[1:]
    block, fold = np.zeros((nx, _SPAN), data.dtype), np.empty(_SPAN, np.int32)
    pairs = _network(nx) * _SPAN
    for g in range(start, stop):
        if not _is_finite(data[g]):
            return False
        for first in range(0, nt, _SPAN):
            size = _fetch(block, fold, data[g], live[g], first, np.inf)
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
