"""Kernels that apply prediction filters along x, to several frequencies at once.

A column is one frequency of one window, and takes two lanes of a vector, as in memory.
"""

from seisops._core import Array, aligned, conjugate, kernel, lanes, load, store, times

COLUMNS = 8  # taken together: a cache line of single-precision spectra
_ROW = 2 * COLUMNS
_LANES = lanes(_ROW)


@kernel
def _predict(
    start: int,
    stop: int,
    filters: Array,
    firsts: Array,
    weights: Array,
    adjoint: bool,
    tables: Array,
    parts: Array,
    out: Array,
) -> None:
    width, order, length = weights.shape[1], filters.shape[2], parts.shape[1]
    given, made, tap = tables[0], tables[1], tables[2]
    zero, reach = load(made, 0, _LANES), (width - order) * _ROW
    for window in range(firsts.size):
        for low in range(start * _ROW, stop * _ROW, _ROW):
            first, count = firsts[window], min(_ROW, length - low)
            for x in range(width):
                weight = weights[window, x] if adjoint else 1.0
                store(made, x * _ROW, zero)
                if count == _ROW:
                    store(given, x * _ROW, load(parts, (first + x) * length + low, _LANES) * weight)
                else:
                    for lane in range(count):
                        given[x, lane] = parts[first + x, low + lane] * weight
            for k in range(order):
                for lane in range(0, count, 2):
                    value = filters[window, (low + lane) // 2, k]
                    tap[k, lane], tap[k, lane + 1] = value.real, value.imag
            for k in range(2 * order):
                # Forward prediction has `order` traces before its target, and backward after.
                lag, backward = k // 2, k % 2 == 1
                target, source = (0, lag + 1) if backward else (order, order - 1 - lag)
                if adjoint:
                    target, source = source, target
                factor = load(tap, lag * _ROW, _LANES)
                if backward != adjoint:
                    factor = conjugate(factor)
                for at in range(0, reach, _ROW):
                    term = times(factor, load(given, source * _ROW + at, _LANES))
                    store(made, target * _ROW + at, load(made, target * _ROW + at, _LANES) + term)
            for x in range(width):
                weight, at = 1.0 if adjoint else weights[window, x], (first + x) * length + low
                if count == _ROW:
                    store(out, at, load(out, at, _LANES) + load(made, x * _ROW, _LANES) * weight)
                else:
                    for lane in range(count):
                        out[first + x, low + lane] += made[x, lane] * weight


def predict(
    start: int,
    stop: int,
    filters: Array,
    firsts: Array,
    weights: Array,
    adjoint: bool,
    spectra: Array,
    out: Array,
) -> None:
    """Add the weighted forward and backward predictions of each space window to `out`.

    Each job is a block of COLUMNS.
    """
    tables = aligned((3, weights.shape[1], _ROW), weights.dtype)
    parts = (values.view(weights.dtype) for values in (spectra, out))
    _predict(start, stop, filters, firsts, weights, adjoint, tables, *parts)
