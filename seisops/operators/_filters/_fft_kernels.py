"""A real, even frequency response applied by FFT, with a trace in each lane of a vector.

Two things make this several times faster than a library's transforms. A block of traces stays in
cache from the first butterfly to the last. And since the spectrum is only multiplied, it can stay
in the bit-reversed order in which the forward transform leaves it and the inverse takes it.

A trace's even and odd samples are the real and imaginary parts of a series of half the length.
Traces never share a lane, so a dead one stays exactly zero.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from seisops._core import Array, helper, kernel, lanes, load, store

TRACES = 8
_LANES = lanes(TRACES)
_LEAF = 256  # complex points, which fit in the fastest cache


class Tables(NamedTuple):
    """Tables for filtering by transforms of m complex points. Places are bit-reversed."""

    roots: Array  # (m, 2), the cosine and sine of -2πk/m
    partner: Array  # (m,), the place of frequency m - k
    factors: Array  # (m, 2), what multiplies frequency k, and i times its partner's conjugate
    stages: Array  # (count, 3), the first point, end and span of each


@cache
def _tables(m: int) -> tuple[Array, Array]:
    """The roots of unity, and the frequency at each place after the forward transform."""
    order = np.zeros(1, np.int64)
    while order.size < m:
        order = np.concatenate([2 * order, 2 * order + 1])
    return np.exp(-2j * np.pi * np.arange(m) / m).view(float).reshape(m, 2), order


@cache
def _schedule(m: int) -> Array:
    """The forward transform's stages: long spans over everything, then short ones leaf by leaf."""
    stages, leaf = [], m
    while leaf > _LEAF:
        stages.append((0, m, leaf))
        leaf //= 4
    for low in range(0, m, leaf):
        span = leaf
        while span > 1:
            stages.append((low, low + leaf, span))
            span //= 4
    return np.array(stages, np.int64)


def plan(taps: Array, dtype: np.dtype) -> Tables:
    """Prepare to convolve traces with the even filter that has `taps` at lags 0 to nt - 1."""
    m = 1 << max(taps.size - 1, 1).bit_length()
    response = 2 * np.fft.fft(taps, 2 * m).real - taps[0]
    mean, difference = (response[:m] + sign * response[m:] for sign in (1, -1))
    angle = np.pi * np.arange(m) / m
    factors = np.column_stack([mean - difference * np.sin(angle), difference * np.cos(angle)])
    roots, order = _tables(m)
    factors = (factors[order] / (2 * m)).astype(dtype)
    return Tables(roots.astype(dtype), order[-order], factors, _schedule(m))


@helper
def _get(work: Array, point: int) -> Any:
    return load(work, 2 * TRACES * point, _LANES), load(work, (2 * point + 1) * TRACES, _LANES)


@helper
def _put(work: Array, point: int, z: Any) -> None:
    store(work, 2 * TRACES * point, z[0])
    store(work, (2 * point + 1) * TRACES, z[1])


@helper
def _sum_and_difference(a: Any, b: Any) -> Any:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@helper
def _turn(z: Any, cos: float, sin: float) -> Any:
    return z[0] * cos - z[1] * sin, z[0] * sin + z[1] * cos


@helper
def _stage(work: Array, roots: Array, low: int, high: int, span: int, inverse: bool) -> None:
    """Split each run of `span` points into four shorter transforms, or join them again."""
    if span == 2:
        for i in range(low, high, 2):
            a, b = _sum_and_difference(_get(work, i), _get(work, i + 1))
            _put(work, i, a)
            _put(work, i + 1, b)
        return
    q, stride = span // 4, len(roots) // span
    for first in range(low, high, span):
        for j in range(q):
            i, k = first + j, np.uint64(j * stride)
            w1, w2, w3 = roots[k], roots[k + k], roots[k + k + k]
            a, b = _get(work, i), _get(work, i + q)
            c, d = _get(work, i + 2 * q), _get(work, i + 3 * q)
            if inverse:
                even, odd = _sum_and_difference(a, _turn(b, w2[0], -w2[1]))
                s, t = _sum_and_difference(_turn(c, w1[0], -w1[1]), _turn(d, w3[0], -w3[1]))
                a, c = _sum_and_difference(even, s)
                b, d = (odd[0] - t[1], odd[1] + t[0]), (odd[0] + t[1], odd[1] - t[0])
            else:
                even, s = _sum_and_difference(a, c)
                odd, t = _sum_and_difference(b, d)
                a, b = _sum_and_difference(even, odd)
                b = _turn(b, w2[0], w2[1])
                c = _turn((s[0] + t[1], s[1] - t[0]), w1[0], w1[1])
                d = _turn((s[0] - t[1], s[1] + t[0]), w3[0], w3[1])
            _put(work, i, a)
            _put(work, i + q, b)
            _put(work, i + 2 * q, c)
            _put(work, i + 3 * q, d)


@kernel
def filter_blocks(start: int, stop: int, tables: Tables, data: Array, out: Array) -> None:
    """Filter the rows of `data`. Each job is a block of TRACES rows."""
    roots, partner, factors, stages = tables
    nt, last = data.shape[1], len(data) - 1
    work = np.empty((2 * len(roots), TRACES), data.dtype)
    for block in range(start, stop):
        for i in range(nt):
            for lane in range(TRACES):
                work[i, lane] = data[np.uint64(min(block * TRACES + lane, last)), i]
        work[nt:] = 0
        for k in range(len(stages)):
            _stage(work, roots, stages[k, 0], stages[k, 1], stages[k, 2], np.False_)
        for i, j in enumerate(partner):
            if i <= j:
                a, b = _get(work, i), _get(work, j)
                for place, z, other in ((i, a, b), (j, b, a)):
                    own, cross = factors[place, 0], factors[place, 1]
                    _put(
                        work, place, (z[0] * own + other[1] * cross, z[1] * own + other[0] * cross)
                    )
        for k in range(len(stages) - 1, -1, -1):
            _stage(work, roots, stages[k, 0], stages[k, 1], stages[k, 2], np.True_)
        for lane in range(TRACES):
            trace = out[min(block * TRACES + lane, last)]
            for i in range(nt):
                trace[i] = work[i, lane]
