"""Kernels of Wiener filter design."""

from typing import Any

import numpy as np

from seisops._core import Array, if_at_most, inline, kernel, lanes, load, quotient, store

SYSTEMS = 16  # solved side by side
_SYSTEMS = lanes(SYSTEMS)
_WIDTH = 16
_LANES = lanes(_WIDTH)
_SINGULAR = 1e-14  # of a trace's power: what is left unpredicted below this is rounding


@kernel
def autocorrelate(start: int, stop: int, data: Array, first: Array, end: Array, out: Array) -> None:
    """Autocorrelate each trace between `first` and `end`.

    Time is in the lanes. Lags that are one vector apart read the same vectors, a step later, so
    three of them share each load.
    """
    lags, group = out.shape[1], 3 * _WIDTH
    padded, lane = (
        np.zeros(data.shape[1] + lags + 2 * group, data.dtype),
        np.zeros(_WIDTH, data.dtype),
    )
    sums = np.zeros(_WIDTH * group, data.dtype)
    for j in range(start, stop):
        window = data[j, first[j] : end[j]]
        for i in range(window.size):
            padded[i] = window[i]
        padded[window.size :] = 0
        largest = load(padded, 0, _LANES) * 0
        for i in range(0, window.size, _WIDTH):
            largest = max(largest, max(load(padded, i, _LANES), load(padded, i, _LANES) * -1))
        store(lane, 0, largest)
        peak = 0.0
        for i in range(_WIDTH):
            peak = max(peak, lane[i])
        peak = peak or 1.0
        for i in range(window.size):
            padded[i] *= 1 / peak  # which keeps float32 products in range
        for base in range(0, lags, group):
            for k in range(0, _WIDTH, 2):
                _products(sums, padded, window.size, base, k)
            for lag in range(min(group, lags - base)):
                total = 0.0
                for i in range(_WIDTH):
                    total += sums[lag % _WIDTH * group + lag // _WIDTH * _WIDTH + i]
                out[j, base + lag] = total * peak**2


@inline
def _products(sums: Array, trace: Array, size: int, base: int, k: int) -> None:
    """Lane sums of the products at lags ``base + k`` and the next, and one and two vectors on."""
    at = base + k
    a0 = a1 = a2 = b0 = b1 = b2 = load(trace, 0, _LANES) * 0
    p0, p1 = load(trace, at, _LANES), load(trace, at + _WIDTH, _LANES)
    q0, q1 = load(trace, at + 1, _LANES), load(trace, at + 1 + _WIDTH, _LANES)
    for i in range(0, size, _WIDTH):
        x, ahead = load(trace, i, _LANES), i + at + 2 * _WIDTH
        p2, q2 = load(trace, ahead, _LANES), load(trace, ahead + 1, _LANES)
        a0, a1, a2 = a0 + x * p0, a1 + x * p1, a2 + x * p2
        b0, b1, b2 = b0 + x * q0, b1 + x * q1, b2 + x * q2
        p0, p1, q0, q1 = p1, p2, q1, q2
    for n, total in enumerate((a0, a1, a2, b0, b1, b2)):
        store(sums, (3 * k + n) * _WIDTH, total)


@inline
def _row(table: Array, k: int) -> Any:
    return load(table, k * SYSTEMS, _SYSTEMS)


@kernel
def levinson(start: int, stop: int, auto: Array, right: Array, out: Array) -> None:
    """Solve symmetric Toeplitz systems, one in each lane. Each job is a block of SYSTEMS.

    SciPy's solver takes one system per call. A system that turns singular keeps the shorter
    filter found so far, which for a dead trace is zero.
    """
    n = out.shape[1]
    r, g = np.zeros((n, SYSTEMS)), np.zeros((n, SYSTEMS))
    f, error_filter = np.zeros((n, SYSTEMS)), np.zeros((n, SYSTEMS))
    zero = _row(f, 0)
    for block in range(start, stop):
        rows = range(block * SYSTEMS, min((block + 1) * SYSTEMS, len(out)))
        for lane, j in enumerate(rows):
            for k in range(n):
                r[k, lane], g[k, lane] = auto[j, k], right[j, k]
        f[:], error_filter[:] = 0, 0
        error_filter[0] = 1
        error, least = _row(r, 0), _row(r, 0) * _SINGULAR  # the power that is not yet predicted
        for m in range(n):
            mismatch, misfit = zero, _row(g, m)
            for k in range(m):
                mismatch -= _row(error_filter, k) * _row(r, m - k)
                misfit -= _row(f, k) * _row(r, m - k)
            reflection = if_at_most(error, least, zero, quotient(mismatch, error))
            for k in range((m + 2) // 2):
                a, b = _row(error_filter, k), _row(error_filter, m - k)
                store(error_filter, k * SYSTEMS, a + reflection * b)
                store(error_filter, (m - k) * SYSTEMS, b + reflection * a)
            error -= error * reflection * reflection
            step = if_at_most(error, least, zero, quotient(misfit, error))
            for k in range(m + 1):
                store(f, k * SYSTEMS, _row(f, k) + step * _row(error_filter, m - k))
        for lane, j in enumerate(rows):
            for k in range(n):
                out[j, k] = f[k, lane]
