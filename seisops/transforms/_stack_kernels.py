"""Kernels of the nonlinear stacks. Time is innermost, so that they vectorise.

A mask has a column for each sample, or one for the whole trace. Each kernel stops and returns
False if it meets a sample that is not finite.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from seisops._core import (
    Array,
    aligned,
    helper,
    inline,
    kernel,
    lanes,
    load,
    prefetch,
    quotient,
    store,
)
from seisops._survey import Members

_SPAN = 64  # samples taken together: so many of every trace stay in the fastest cache
_LANES = lanes(_SPAN)
_LINE = 16  # single-precision samples in a cache line
_AHEAD = 2 * _SPAN  # samples: the work on so many takes longer than memory does to answer


class _Work(NamedTuple):
    """One span of a gather."""

    block: Array  # (fold, _SPAN)
    negatives: Array  # the same again
    fold: Array  # (_SPAN,) the live count at each time
    spare: Array  # (2, _SPAN)


def run(start: int, stop: int, stack: Callable[..., bool], members: Members, *rest: Any) -> bool:
    """Run `iterate` or `median`, with room to work in. The data come first in `rest`."""
    most = np.diff(members.starts).max()
    table = aligned((2 * most + 3, _SPAN), rest[0].dtype)
    work = _Work(table[:most], table[most:-3], table[-3], table[-2:])
    return stack(start, stop, work, members, *rest)


@inline
def _fetch(work: _Work, data: Array, live: Array, traces: Array, first: int, dead: float) -> bool:
    """Copy a span of each trace, with `dead` for samples that are not live, and count the rest.

    Return whether all, live or not, are finite.
    """
    block, _, fold, spare = work
    nt, masked, whole = data.shape[1], live.shape[1] > 1, 0
    size, last = min(_SPAN, nt - first), data.size - _SPAN
    fault = zero = load(fold, 0, _LANES) * 0.0  # it stays zero, unless NaN or infinity comes
    store(fold, 0, zero)
    for j in range(traces.size):
        trace = traces[j]
        at = trace * nt + first
        if at <= last:  # what lies past the end of a trace is carried along, and never used
            store(block, j * _SPAN, load(data, at, _LANES))
        else:
            store(block, j * _SPAN, zero)
            for i in range(size):
                block[j, i] = data[trace, first + i]
        fault = fault + load(block, j * _SPAN, _LANES) * 0.0
        if masked:
            for i in range(size):
                keep = live[trace, np.uint64(first + i)]
                block[j, i] = block[j, i] if keep else dead
                fold[i] += keep
        elif live[trace, 0]:
            whole += 1
        else:
            store(block, j * _SPAN, zero + dead)
    store(fold, 0, load(fold, 0, _LANES) + float(whole))
    store(spare, 0, fault)
    finite = True
    for i in range(_SPAN):
        finite &= spare[0, i] == 0
    return finite


@kernel
def iterate(
    start: int,
    stop: int,
    work: _Work,
    members: Members,
    data: Array,
    live: Array,
    iterations: int,
    divisor: float,
    upper: Array,
    lower: Array,
) -> bool:
    """Find the bounds P and N of the last few iterations, shape (kept, gathers, nt).

    A `divisor` of zero stands for the live fold. Each iteration sends for one cache line of a
    later span of every trace, so that memory and arithmetic work at the same time.
    """
    order, starts = members
    block, negatives, fold, bounds = work
    nt, high = data.shape[1], load(fold, 0, _LANES)
    low = zero = high
    for g in range(start, stop):
        traces = order[starts[g] : starts[g + 1]]
        for first in range(0, nt, _SPAN):
            if not _fetch(work, data, live, traces, first, 0.0):
                return False
            count = zero + divisor if divisor else max(load(fold, 0, _LANES), zero + 1.0)
            share = quotient(zero + 1.0, count)
            for turn in range(iterations):
                positive = negative = zero
                for j in range(traces.size):
                    prefetch(data, traces[j] * nt + first + _AHEAD + _LINE * turn)
                    above = load(block, j * _SPAN, _LANES)
                    if turn:
                        above, below = (
                            min(above, high),
                            max(load(negatives, j * _SPAN, _LANES), low),
                        )
                    else:  # split by sign, once
                        above, below = max(above, zero), min(above, zero)
                        store(block, j * _SPAN, above)
                        store(negatives, j * _SPAN, below)
                    positive, negative = positive + above, negative + below
                high, low, q = positive * share, negative * share, turn + len(upper) - iterations
                if q >= 0:
                    store(bounds, 0, high)
                    store(bounds, _SPAN, low)
                    for i in range(min(_SPAN, nt - first)):
                        at = np.uint64(first + i)
                        upper[q, g, at], lower[q, g, at] = bounds[0, i], bounds[1, i]
    return True


@helper
def _network(n: int) -> list[tuple[int, int]]:
    """The pairs that Batcher's odd-even merge sort compares, to sort n values."""
    pairs = []
    merged = 1
    while merged < n:
        step = merged
        while step >= 1:
            for j in range(step % merged, n - step, 2 * step):
                for i in range(j, min(j + step, n - step)):
                    if i // (2 * merged) == (i + step) // (2 * merged):
                        pairs.append((i, i + step))
            step //= 2
        merged *= 2
    return pairs


@kernel
def median(
    start: int, stop: int, work: _Work, members: Members, data: Array, live: Array, out: Array
) -> bool:
    """Sort across traces with a fixed network, which has no branches, and take the middle."""
    order, starts = members
    block, fold, nt, lines = work.block, work.fold, data.shape[1], _SPAN // _LINE
    pairs, sorts = _network(np.int64(0)), 0
    for g in range(start, stop):
        traces = order[starts[g] : starts[g + 1]]
        if traces.size != sorts:
            pairs, sorts = _network(traces.size), traces.size
        for first in range(0, nt, _SPAN):
            if not _fetch(work, data, live, traces, first, np.inf):
                return False
            for k in range(len(pairs)):
                if k < lines * sorts:
                    prefetch(data, traces[k // lines] * nt + first + _AHEAD + _LINE * (k % lines))
                low, high = pairs[k]
                a, b = load(block, low * _SPAN, _LANES), load(block, high * _SPAN, _LANES)
                store(block, low * _SPAN, min(a, b))
                store(block, high * _SPAN, max(a, b))
            for i in range(min(_SPAN, nt - first)):
                m = int(fold[i])
                middle = 0.5 * block[(m - 1) // 2, i] + 0.5 * block[m // 2, i]
                out[g, first + i] = middle if m else 0.0
    return True
