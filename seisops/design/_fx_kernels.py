"""Kernels that estimate complex prediction filters along x."""

import numpy as np

from seisops._core import Array, kernel


@kernel
def _lag_product(u: Array, lag: int, first: int, end: int) -> complex:
    """The sum of ``conj(u[x]) u[x + lag]`` for x from `first` up to `end`."""
    product = 0j
    for x in range(first, end):
        product += u[np.uint64(x)].conjugate() * u[np.uint64(x + lag)]
    return product


@kernel
def _unpadded_equations(u: Array, products: Array, matrix: Array, right: Array) -> None:
    """Normal equations of forward and backward prediction that use recorded traces only."""
    order = right.size
    rows = u.size - order
    for lag in range(order + 1):  # products[i, j] sums conj(u[x + i]) u[x + j] over the rows
        product = _lag_product(u, lag, 0, rows)
        for i in range(order + 1 - lag):
            products[i, i + lag] = product
            if i + lag < order:
                product += u[rows + i].conjugate() * u[rows + i + lag]
                product -= u[i].conjugate() * u[i + lag]
    for i in range(order):
        right[i] = products[order - 1 - i, order] + products[0, i + 1]
        for j in range(i + 1):
            matrix[i, j] = products[order - 1 - i, order - 1 - j] + products[j + 1, i + 1]


@kernel
def _extra_trace_equations(u: Array, matrix: Array, right: Array) -> None:
    """Gulunay's equations, both ways: padded input, and one more trace in the desired output."""
    order, n = right.size, u.size
    for lag in range(order):
        right[lag] = 2 * _lag_product(u, lag + 1, 0, n - 1 - lag)
        product = _lag_product(u, lag, 0, n - 1 - lag) + _lag_product(u, lag, 1, n - lag)
        for j in range(order - lag):
            matrix[j + lag, j] = product


@kernel
def _solve(matrix: Array, right: Array, prewhitening: float) -> None:
    """Solve a Hermitian system from its lower triangle, in place, by Cholesky's method."""
    order, floor = right.size, 0.0
    for i in range(order):
        floor += prewhitening * matrix[i, i].real / order
    for i in range(order):
        pivot = matrix[i, i].real + floor
        for j in range(i):
            for k in range(j):
                matrix[i, j] -= matrix[i, k] * matrix[j, k].conjugate()
            matrix[i, j] *= matrix[j, j].real
            pivot -= matrix[i, j].real ** 2 + matrix[i, j].imag ** 2
            right[i] -= matrix[i, j] * right[j]
        matrix[i, i] = 1 / np.sqrt(pivot) if pivot > 0 else 0.0  # an empty window predicts zero
        right[i] *= matrix[i, i].real
    for i in range(order - 1, -1, -1):
        for j in range(i + 1, order):
            right[i] -= matrix[j, i].conjugate() * right[j]
        right[i] *= matrix[i, i].real


@kernel
def estimate(
    start: int,
    stop: int,
    spectra: Array,
    columns: Array,
    firsts: Array,
    width: int,
    extra_trace: bool,
    prewhitening: float,
    filters: Array,
) -> None:
    """Estimate the filter of each space window, for some columns of `spectra`."""
    order = filters.shape[2]
    u, right = np.empty(width, np.complex128), np.empty(order, np.complex128)
    matrix = np.empty((order, order), np.complex128)
    products = np.empty((order + 1, order + 1), np.complex128)
    for window, first in enumerate(firsts):
        for job in range(start, stop):
            for x in range(width):
                u[x] = spectra[first + x, columns[job]]
            if extra_trace:
                _extra_trace_equations(u, matrix, right)
            else:
                _unpadded_equations(u, products, matrix, right)
            _solve(matrix, right, prewhitening)
            for k in range(order):
                filters[window, job, k] = right[k]
