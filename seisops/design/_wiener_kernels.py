"""Kernels of Wiener filter design."""

import numpy as np

from seisops._checks import Array
from seisops._jit import kernel
from seisops.operators._filter_kernels import BLOCK, correlate


@kernel
def autocorrelate(
    start: int, stop: int, data: Array, first: Array, end: Array, scale: Array, out: Array
) -> None:
    """Autocorrelate each trace between `first` and `end`.

    Dividing by the trace's `scale` on the way keeps float32 products in range.
    """
    result = np.empty(-(-out.shape[1] // BLOCK) * BLOCK, data.dtype)
    padded = np.empty(data.shape[1] + result.size, data.dtype)
    for j in range(start, stop):
        window, factor = data[j, first[j] : end[j]], 1 / scale[j]
        for i in range(window.size):
            padded[i] = window[i] * factor
        padded[window.size : window.size + result.size] = 0
        correlate(result, padded[: max(window.size, 1)], padded)
        for lag in range(out.shape[1]):
            out[j, lag] = result[lag] / factor**2


@kernel
def levinson(start: int, stop: int, auto: Array, right: Array, out: Array) -> None:
    """Solve symmetric Toeplitz systems into a zeroed `out`.

    SciPy's solver takes one system per call. A system that turns singular keeps the shorter
    filter found so far, which for a dead trace is zero.
    """
    n = out.shape[1]
    error_filter = np.empty(n)
    for j in range(start, stop):
        r, f = auto[j], out[j]
        error_filter[:] = 0
        error_filter[0], error = 1.0, r[0]
        for m in range(n):
            mismatch, misfit = 0.0, right[j, m]
            for k in range(m):
                mismatch += error_filter[k] * r[np.uint64(m - k)]
                misfit -= f[k] * r[np.uint64(m - k)]
            if m > 0:
                reflection = -mismatch / error
                for k in range(m // 2 + 1):
                    a, b = error_filter[k], error_filter[np.uint64(m - k)]
                    error_filter[k] = a + reflection * b
                    error_filter[np.uint64(m - k)] = b + reflection * a
                error *= 1 - reflection**2
            if not error > 1e-14 * r[0]:
                break
            step = misfit / error
            for k in range(m + 1):
                f[k] += step * error_filter[np.uint64(m - k)]
