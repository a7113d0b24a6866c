"""Kernels that estimate complex prediction filters along x, for several frequencies at once.

Each frequency is a complex number in two lanes of a vector. A table has such a vector in each row.
"""

from typing import Any

import numpy as np

from seisops._core import (
    Array,
    aligned,
    conjugate,
    helper,
    if_at_most,
    inline,
    kernel,
    lanes,
    load,
    quotient,
    real_part,
    sqrt,
    store,
    times,
)

COLUMNS = 8  # taken together: a cache line of single-precision spectra
_ROW = 2 * COLUMNS
_LANES = lanes(_ROW)


@helper
def _product(u: Array, x: int, lag: int) -> Any:
    """``conj(u[x]) u[x + lag]``."""
    return times(conjugate(load(u, x * _ROW, _LANES)), load(u, (x + lag) * _ROW, _LANES))


@inline
def _equations(u: Array, extra_trace: bool, products: Array, matrix: Array, right: Array) -> None:
    """The lower triangle of the normal equations of forward and backward prediction.

    They use recorded traces only, or are Gulunay's, which pad the input with zeros and have an
    extra trace in the desired output.
    """
    order, n, zero = len(right), len(u), load(u, 0, _LANES) * 0.0
    size, rows = order + 1, n - order
    for lag in range(size):
        total = zero
        for x in range(n - lag if extra_trace else rows):
            total = total + _product(u, x, lag)
        if not extra_trace:  # products[i, j] sums conj(u[x + i]) u[x + j] over the rows
            for i in range(size - lag):
                store(products, (i * size + i + lag) * _ROW, total)
                if i + lag < order:
                    total = total + _product(u, rows + i, lag) - _product(u, i, lag)
            continue
        if lag:
            store(right, (lag - 1) * _ROW, total + total)
        total = total + total - _product(u, 0, lag) - _product(u, n - 1 - lag, lag)
        for j in range(order - lag):
            store(matrix, ((j + lag) * order + j) * _ROW, total)
    if not extra_trace:
        for i in range(order):
            for j in range(-1, i + 1):  # the right side is as a column before the first
                forward = load(products, ((order - 1 - i) * size + order - 1 - j) * _ROW, _LANES)
                both = forward + load(products, ((j + 1) * size + i + 1) * _ROW, _LANES)
                if j < 0:
                    store(right, i * _ROW, both)
                else:
                    store(matrix, (i * order + j) * _ROW, both)


@inline
def _solve(matrix: Array, right: Array, prewhitening: float) -> None:
    """Solve Hermitian systems from their lower triangles, in place, by Cholesky's method.

    The diagonal is left holding the reciprocals of the factor's.
    """
    order = len(right)
    down = order * _ROW
    floor = zero = load(right, 0, _LANES) * 0.0
    for i in range(order):
        floor = floor + load(matrix, i * (down + _ROW), _LANES) * (prewhitening / order)
    for i in range(order):
        pivot = load(matrix, i * (down + _ROW), _LANES) + floor
        rest = load(right, i * _ROW, _LANES)
        for j in range(i):
            entry = load(matrix, i * down + j * _ROW, _LANES)
            for k in range(0, j * _ROW, _ROW):
                above = conjugate(load(matrix, j * down + k, _LANES))
                entry = entry - times(above, load(matrix, i * down + k, _LANES))
            entry = entry * load(matrix, j * (down + _ROW), _LANES)
            store(matrix, i * down + j * _ROW, entry)
            pivot = pivot - times(entry, conjugate(entry))
            rest = rest - times(entry, load(right, j * _ROW, _LANES))
        pivot = real_part(pivot)  # an empty window has none, and predicts zero
        inverse = if_at_most(pivot, zero, zero, quotient(zero + 1.0, sqrt(pivot)))
        store(matrix, i * (down + _ROW), inverse)
        store(right, i * _ROW, rest * inverse)
    for i in range(order - 1, -1, -1):
        rest = load(right, i * _ROW, _LANES)
        for j in range(i + 1, order):
            below = conjugate(load(matrix, j * down + i * _ROW, _LANES))
            rest = rest - times(below, load(right, j * _ROW, _LANES))
        store(right, i * _ROW, rest * load(matrix, i * (down + _ROW), _LANES))


@kernel
def _estimate(
    start: int,
    stop: int,
    parts: Array,
    firsts: Array,
    extra_trace: bool,
    prewhitening: float,
    tables: tuple[Array, Array, Array, Array],
    filters: Array,
) -> None:
    u, products, matrix, right = tables
    length, zero = parts.shape[1], load(u, 0, _LANES)
    for window in range(firsts.size):
        for low in range(start * _ROW, stop * _ROW, _ROW):
            first, count = firsts[window], min(_ROW, length - low)
            for x in range(len(u)):
                if count == _ROW:  # the sum is in double precision
                    store(u, x * _ROW, zero + load(parts, (first + x) * length + low, _LANES))
                else:
                    for k in range(count):
                        u[x, k] = parts[first + x, low + k]
            _equations(u, extra_trace, products, matrix, right)
            _solve(matrix, right, prewhitening)
            for k in range(len(right)):
                for lane in range(0, count, 2):
                    filters[window, (low + lane) // 2, k] = complex(
                        right[k, lane], right[k, lane + 1]
                    )


def estimate(
    start: int,
    stop: int,
    spectra: Array,
    firsts: Array,
    width: int,
    extra_trace: bool,
    prewhitening: float,
    filters: Array,
) -> None:
    """Estimate the filter of each space window. Each job is a block of COLUMNS of `spectra`."""
    order, parts = filters.shape[2], spectra.view(spectra.real.dtype)
    sizes = width, (order + 1) ** 2, order**2, order
    tables = tuple(aligned((size, _ROW), np.dtype(float)) for size in sizes)
    _estimate(start, stop, parts, firsts, extra_trace, prewhitening, tables, filters)
