"""Convolution along time, with one filter or a filter for each trace."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, delay_filter, threads
from seisops.operators._base import Operator
from seisops.operators._derivatives._rules import Derivative, Response
from seisops.operators._filters import _convolution_kernels as kernels
from seisops.traces import Traces
from seisops.wavelets import Wavelet


class TraceFilter(Operator):
    """Convolve each trace with its own filter, keeping the trace's length.

    The deconvolutions in `seisops.design` return one, with filters estimated from the data.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    filters : array_like, shape (..., n)
        Filter coefficients. The leading axes broadcast against those of the data.
    origin : int or array_like of int
        The index of the coefficient at zero lag, for all traces or for each. Zero is causal.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    filters : ndarray, shape (..., n)
        The coefficients.

    Notes
    -----
    ``y[i] = Σ filters[k] x[i - k + origin]``, with no wrap-around. The adjoint correlates.

    Examples
    --------
    >>> TraceFilter((2, 3), [[1, -1], [1, 1]]) @ np.ones((2, 3))
    array([[1., 0., 0.],
           [1., 2., 2.]])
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
        self.filters = checks.samples("filters", filters).astype(self.dtype)
        self.filters.flags.writeable = False
        size = self.filters.shape[-1]
        each = checks.broadcast("filters", self.filters, (*self.dims[:-1], size))
        self._taps = np.array(self.filters if self.filters.size == size else each, order="C")
        self._taps = self._taps.reshape(-1, size)
        origins = checks.per_trace("origin", origin, self.dims, above=-1e15, below=1e15)
        if (origins % 1).any():
            raise ValueError(f"origin must be a whole number of samples, got {origin!r}")
        self._origin = origins.astype(np.int64).reshape(-1)

    def _correlate(self, x: Array, taps: Array, lead: Array) -> Array:
        rows = x.reshape(-1, self.dims[-1])
        out = np.empty_like(rows)
        threads.run(kernels.filter_traces, len(rows), x.size, taps, lead, rows, out)
        return out

    def _apply(self, x: Array) -> Array:
        lead = self._taps.shape[1] - 1 - self._origin
        return self._correlate(x, self._taps[:, ::-1].copy(), lead)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._correlate(y, self._taps, self._origin)


class Convolve(TraceFilter):
    """Convolve every trace with a wavelet, which puts the wavelet's time zero on each spike.

    It turns reflectivity into a seismic trace, so inverting it is deconvolution.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    wavelet : Wavelet
        Sampled at the data's interval. It may be longer than a trace, and its start time need
        not be a whole number of samples.
    dt : float, optional
        The data's sample interval in seconds. A wavelet of another interval would act at the
        wrong frequencies, and is refused. So are `Traces` of another interval.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    ``y(t) = Σ w(τ) x(t - τ)``, over the wavelet's sample times τ. The adjoint correlates.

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
        dt: float | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        checks.instance("wavelet", wavelet, Wavelet)
        self._dt = wavelet.dt
        if dt is not None:
            self._check_interval(checks.number("dt", dt, above=0))
        start = wavelet.t0 / wavelet.dt
        self._delay, origin = np.ones(1), -round(start)
        if abs(start + origin) > 1e-6:
            self._delay, lag = delay_filter(np.array(start))
            origin = -int(lag)
        taps = np.convolve(wavelet.samples, self._delay)
        super().__init__(dims, taps, origin=origin, dtype=dtype, name=name)
        self._time_steps = wavelet.dt, wavelet.dt

    def _derivative_wavelet(self) -> Derivative:
        return _ByWavelet(self)

    def _with_arguments(self, values: dict[str, Any]) -> Operator:
        old, new = self._built_from["wavelet"], values["wavelet"]
        if isinstance(new, Wavelet):
            return super()._with_arguments({"wavelet": new, "dt": old.dt})
        samples = checks.broadcast("wavelet", checks.array("wavelet", new), old.samples.shape)
        return super()._with_arguments({"wavelet": Wavelet(samples, old.dt, old.t0)})

    def _check_interval(self, dt: float) -> None:
        if abs(self._dt - dt) > 1e-6 * dt:
            raise ValueError(
                f"the wavelet's sample interval is {self._dt:g} s, but the data's is {dt:g} s: "
                f"pass wavelet.resample({dt:g})"
            )

    def dot(self, x: Any) -> Any:
        """Apply the operator to an array, chain it with another, or scale it: the same as ``@``."""
        if isinstance(x, Traces):
            self._check_interval(x.dt)
        return super().dot(x)


@dataclass(frozen=True, eq=False)
class _ByWavelet(Derivative):
    """Convolution is linear in the wavelet too, so its derivative convolves with the change."""

    operator: Convolve

    def at(self, x: Array, adjoint: bool) -> Response:
        parts = (x.real, x.imag) if np.iscomplexobj(x) else (x,)
        shape, dtype = (-1, self.operator.dims[-1]), self.operator.dtype
        traces = [np.array(part, dtype).reshape(shape) for part in parts]
        return _WaveletResponse(self.operator, traces, adjoint)


@dataclass(frozen=True, eq=False)
class _WaveletResponse:
    operator: Convolve
    traces: list[Array]  # the real part, and any imaginary one
    adjoint: bool

    @property
    def _lead(self) -> Array:
        origin = self.operator._origin
        return origin if self.adjoint else self.operator.filters.size - 1 - origin

    def forward(self, change: Array) -> Array:
        taps = np.convolve(change, self.operator._delay).astype(self.operator.dtype)
        taps = (taps if self.adjoint else taps[::-1].copy())[None]
        real, *imaginary = (self.operator._correlate(x, taps, self._lead) for x in self.traces)
        return (real + 1j * imaginary[0] if imaginary else real).reshape(-1)

    def backward(self, samples: Array) -> Array:
        size, dtype = self.operator.filters.size, self.operator.dtype
        taps = np.zeros(size)
        for x, part in zip(self.traces, (np.real, np.imag), strict=False):
            y = np.ascontiguousarray(part(samples), dtype).reshape(x.shape)
            out = np.empty((len(x), -(-size // kernels.BLOCK) * kernels.BLOCK), dtype)
            threads.run(kernels.lagged_products, len(x), x.size, int(self._lead[0]), x, y, out)
            taps += out[:, :size].sum(axis=0, dtype=np.float64)
        return np.correlate(taps if self.adjoint else taps[::-1], self.operator._delay, "valid")
