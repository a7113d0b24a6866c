"""Kernels that apply prediction filters along x. A column is one frequency of one window."""

import numpy as np

from seisops._core import Array, kernel


@kernel
def predict(
    start: int,
    stop: int,
    filters: Array,
    columns: Array,
    firsts: Array,
    weights: Array,
    adjoint: bool,
    spectra: Array,
    out: Array,
) -> None:
    """Add the weighted forward and backward predictions of each space window to `out`."""
    width, order = weights.shape[1], filters.shape[2]
    given, made = np.empty(width, spectra.dtype), np.empty(width, spectra.dtype)
    for window, first in enumerate(firsts):
        weight = weights[window]
        for job in range(start, stop):
            column = columns[job]
            for x in range(width):
                given[x] = spectra[first + x, column]
                made[x] = 0
            if adjoint:
                for x in range(width):
                    given[x] *= weight[x]
            for k in range(order):
                ahead = filters[window, job, k]
                behind = ahead.conjugate()
                # Forward prediction has `order` traces before its target, and backward after.
                late, early = slice(order, width), slice(0, width - order)
                before, after = slice(order - 1 - k, width - 1 - k), slice(k + 1, width)
                if adjoint:
                    _add(made[before], behind, given[late])
                    _add(made[after], ahead, given[early])
                else:
                    _add(made[late], ahead, given[before])
                    _add(made[early], behind, given[after])
            for x in range(width):
                out[first + x, column] += made[x] if adjoint else made[x] * weight[x]


@kernel
def _add(target: Array, factor: complex, source: Array) -> None:
    for x in range(min(target.size, source.size)):
        target[x] += factor * source[x]
