"""Operators that change the time axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, kaiser_sinc, units
from seisops.operators._base import Operator

_LOBES, _BETA = 16, 6.0  # of the sinc on each side, and its Kaiser window's shape
_CUTOFF = 0.89  # of the new Nyquist frequency, so that the filter's flank ends there


class TimeWindow(Operator):
    """Keep the samples between two times. The adjoint pads them with zeros again.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    start, stop : float, optional
        The first and last times to keep, in seconds. By default, the ends of the traces.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    t : ndarray
        The times that are kept.

    Examples
    --------
    >>> TimeWindow(4, [0, 0.1, 0.2, 0.3], 0.1, 0.2) @ np.array([5, 6, 7, 8])
    array([6., 7.])
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        t: ArrayLike,
        start: float | None = None,
        stop: float | None = None,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = checks.dims(dims)
        times, dt = checks.time_axis(t, shape[-1])
        first = times[0] if start is None else checks.number("start", start)
        last = times[-1] if stop is None else checks.number("stop", stop)
        units.times("stop", np.array(last), times)
        self._time_steps = dt, dt
        self._kept = slice(*np.searchsorted(times, [first - 1e-6 * dt, last + 1e-6 * dt]))
        self.t = times[self._kept]
        if self.t.size < 2:
            raise ValueError(
                f"the window from {first:g} to {last:g} s must hold at least two samples of "
                f"traces that run from {times[0]:g} to {times[-1]:g} s"
            )
        super().__init__(shape, (*shape[:-1], self.t.size), dtype=dtype, name=name)

    def _apply(self, x: Array) -> Array:
        return x[..., self._kept].copy()

    def _apply_adjoint(self, y: Array) -> Array:
        x = np.zeros(self.dims, self.dtype)
        x[..., self._kept] = y
        return x


class Resample(Operator):
    """Put traces on another sample interval, without aliasing.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    dt : float
        The new interval in seconds. It need not divide the old one, or be a multiple of it.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    t : ndarray
        The new time axis, which starts where the old one does.

    Notes
    -----
    Each new sample is a sum of the old ones, weighted by a Kaiser-windowed sinc of 16 lobes on
    each side. For a longer interval the sinc is widened into a low-pass filter. That keeps
    frequencies up to three quarters of the new Nyquist frequency, and removes those above it.

    Examples
    --------
    >>> t = 0.001 * np.arange(1000)
    >>> halve = Resample(1000, t, 0.002)
    >>> float((halve @ np.cos(2 * np.pi * 10 * t))[250].round(3))
    1.0
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        t: ArrayLike,
        dt: float,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = checks.dims(dims)
        times, old = checks.time_axis(t, shape[-1])
        ratio = checks.number("dt", dt, above=0) / old
        self._time_steps = old, dt
        count = int((times.size - 1) / ratio + 1e-6) + 1
        if count < 2:
            raise ValueError(f"dt must be under the traces' {np.ptp(times):g} s, got {dt:g}")
        band = _CUTOFF / ratio if ratio > 1 + 1e-9 else 1.0
        reach = int(np.ceil(_LOBES / band))
        checks.fits_in_memory(f"resampling to {count} samples", 100.0 * count * reach)
        super().__init__(shape, (*shape[:-1], count), dtype=dtype, name=name)
        self.t = times[0] + dt * np.arange(count)
        places = ratio * np.arange(count)[:, None]  # in old samples
        taps = np.floor(places).astype(int) + np.arange(1 - reach, reach + 1)
        weights = band * kaiser_sinc(band * (taps - places), _LOBES, _BETA)
        rows, columns = np.nonzero((taps >= 0) & (taps < times.size) & (weights != 0))
        self._matrix = scipy.sparse.csr_array(
            (weights[rows, columns].astype(self.dtype), (rows, taps[rows, columns])),
            (count, times.size),
        )

    def _apply(self, x: Array) -> Array:
        return (self._matrix @ x.reshape(-1, self.dims[-1]).T).T.reshape(self.dimsd)

    def _apply_adjoint(self, y: Array) -> Array:
        return (self._matrix.T @ y.reshape(-1, self.dimsd[-1]).T).T.reshape(self.dims)
