"""Convolution along time, with one filter or a filter for each trace."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import kaiser_sinc
from seisops.operators import _filter_kernels as kernels
from seisops.operators._base import Operator
from seisops.wavelets import Wavelet


def delay_filter(delay: Array, half_width: int = 8) -> tuple[Array, Array]:
    """Windowed-sinc taps that delay by a number of samples, and the lag of the first tap."""
    delay = np.clip(delay, -1e9, 1e9)
    first = np.floor(delay + 1e-9) - half_width + 1
    distance = (first - delay)[..., None] + np.arange(2 * half_width)
    taps = kaiser_sinc(distance, half_width, beta=min(1.25 * half_width, 7.0))
    return taps / taps.sum(axis=-1, keepdims=True), first.astype(np.int64)


class TraceFilter(Operator):
    """Convolve each trace with its own filter, keeping the trace's length.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    filters : array_like, shape (..., n)
        Filter coefficients. The leading axes broadcast against those of the data.
    origin : int or array_like of int
        The index of the coefficient at zero lag, for all traces or for each. Zero is causal.
    dtype, name
        As for `Operator`.

    Attributes
    ----------
    filters : ndarray, shape (..., n)
        The coefficients.

    Notes
    -----
    ``y[i] = Σ filters[k] x[i - k + origin]``, with no wrap-around. The adjoint correlates.
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        filters: ArrayLike,
        *,
        origin: ArrayLike = 0,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        self.filters = _checks.samples("filters", filters).astype(self.dtype)
        self.filters.flags.writeable = False
        size = self.filters.shape[-1]
        each = _checks.broadcast("filters", self.filters, (*self.dims[:-1], size))
        self._taps = np.array(self.filters if self.filters.size == size else each, order="C")
        self._taps = self._taps.reshape(-1, size)
        origins = _checks.per_trace("origin", origin, self.dims, above=-1e15, below=1e15)
        if (origins % 1).any():
            raise ValueError(f"origin must be a whole number of samples, got {origin!r}")
        self._origin = origins.astype(np.int64).reshape(-1)

    def _correlate(self, x: Array, taps: Array, lead: Array) -> Array:
        rows = x.reshape(-1, self.dims[-1])
        out = np.empty_like(rows)
        _threads.run(kernels.filter_traces, len(rows), x.size, taps, lead, rows, out)
        return out

    def _apply(self, x: Array) -> Array:
        lead = self._taps.shape[1] - 1 - self._origin
        return self._correlate(x, self._taps[:, ::-1].copy(), lead)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._correlate(y, self._taps, self._origin)


class Convolve(TraceFilter):
    """Convolve every trace with a wavelet, which puts the wavelet's time zero on each spike.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    wavelet : Wavelet
        Sampled at the data's interval. It may be longer than a trace, and its start time need
        not be a whole number of samples.
    dtype, name
        As for `Operator`.

    Examples
    --------
    >>> Convolve(5, Wavelet([1, 2, 3], 0.004, t0=-0.004)) @ np.array([0, 0, 1, 0, 0])
    array([0., 1., 2., 3., 0.])
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        wavelet: Wavelet,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        _checks.instance("wavelet", wavelet, Wavelet)
        start = wavelet.t0 / wavelet.dt
        taps, origin = wavelet.samples, -round(start)
        if abs(start + origin) > 1e-6:
            delay, lag = delay_filter(np.array(start))
            taps, origin = np.convolve(taps, delay), -int(lag)
        super().__init__(dims, taps, origin=origin, dtype=dtype, name=name)
