"""Constant-Q attenuation, with its dispersion."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks
from seisops.operators._base import Operator

_BLOCK = 128  # pulses made at a time
_TAIL = 40  # times the integral of dt / Q: by then a pulse is down to a thousandth of its peak
_NEGLIGIBLE = 1e-15  # smaller entries are zeroed, since subnormal products are very slow


class _Earth(NamedTuple):
    """What settles the matrix, in a form that can be a key: each batch of a line needs the same."""

    absorbed: tuple[float, ...]  # the integral of dt / Q down to each sample
    dt: float
    reference: float | None  # the frequency that is not delayed, or None if none is


def _pulses(earth: _Earth) -> Array:
    """What becomes of a spike at each sample, shape (nt, nt)."""
    absorbed, nt = np.array(earth.absorbed), len(earth.absorbed)
    padded = nt + max(nt, int(_TAIL * absorbed[-1] / earth.dt))  # so that no tail wraps around
    checks.fits_in_memory(f"pulses of {padded} samples", 32.0 * _BLOCK * padded)
    f = fft.rfftfreq(2 * fft.next_fast_len(-(-padded // 2), real=True), earth.dt)
    exponent = -np.pi * f + 0j
    if earth.reference is not None:
        exponent[1:] -= 2j * f[1:] * np.log(earth.reference / f[1:])
    rows = np.empty((nt, nt))
    for start in range(0, nt, _BLOCK):
        index = np.arange(start, min(start + _BLOCK, nt))[:, None]
        spectra = np.exp(absorbed[index] * exponent - 2j * np.pi * f * earth.dt * index)
        rows[start : start + _BLOCK] = fft.irfft(spectra)[:, :nt]
    return rows


@lru_cache(maxsize=2)
def _matrix(earth: _Earth, damping: float | None, dtype: np.dtype) -> Array:
    """The pulses or, given a damping, their inverse."""
    rows = _pulses(earth)
    if damping is not None:
        normal = rows @ rows.T
        normal[np.diag_indices(len(rows))] += damping**2
        rows = scipy.linalg.solve(normal, rows, assume_a="pos", overwrite_a=True).T
    return checks.constant(np.where(np.abs(rows) > _NEGLIGIBLE, rows, 0).astype(dtype))


class _TraceMatrix(Operator):
    """Multiply every trace by one matrix, whose rows are what becomes of each sample."""

    def __init__(self, dims: Sequence[int], dt: float, rows: Array, name: str | None) -> None:
        super().__init__(dims, dtype=rows.dtype, name=name)
        self._rows, self._time_steps = rows, (dt, dt)

    def _apply(self, x: Array) -> Array:
        return x.reshape(-1, self.dims[-1]) @ self._rows

    def _apply_adjoint(self, y: Array) -> Array:
        return y.reshape(-1, self.dims[-1]) @ self._rows.T


class Attenuation(_TraceMatrix):
    """Absorb high frequencies and delay low ones, the more so the later an event arrives.

    The earth takes the same fraction from a wave in each cycle. So deep reflections are weaker,
    broader and later than shallow ones, and no single wavelet describes a trace.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    t : array_like, shape (nt,)
        The regular time axis, in seconds after the shot.
    q : float or array_like, shape (nt,)
        The quality factor: one, or that of the rock at each time. Its first value also holds
        above the first sample.
    reference_frequency : float, optional
        The frequency in Hz that is not delayed: that at which the velocities hold. By default the
        Nyquist frequency, so that nothing arrives early.
    dispersion : bool
        Whether to delay. Without it the loss is zero-phase, which no rock's is.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    With ``s = ∫ dt / Q`` down to an event, its amplitude at frequency f is multiplied by
    ``exp(-π f s)``, and it is delayed by ``s ln(reference_frequency / f) / π``. The operator holds
    a matrix of nt by nt values, which all traces share.

    Examples
    --------
    >>> t = 0.004 * np.arange(500)
    >>> pulse = Attenuation(500, t, 100) @ np.eye(500)[250]
    >>> print(np.abs(np.fft.rfft(pulse))[60].round(2), np.exp(-np.pi * 30 * 1.0 / 100).round(2))
    0.39 0.39
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        t: ArrayLike,
        q: ArrayLike,
        *,
        reference_frequency: float | None = None,
        dispersion: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = checks.dims(dims)
        times, dt = checks.time_axis(t, shape[-1])
        loss = 1 / checks.broadcast("q", checks.array("q", q, least=1), times.shape)
        checks.fits_in_memory(f"attenuating {times.size} samples", 32.0 * times.size**2)
        steps = np.diff(np.maximum(times, 0), prepend=0)
        absorbed = np.cumsum(steps * np.r_[loss[0], (loss[1:] + loss[:-1]) / 2])
        reference = 0.5 / dt
        if reference_frequency is not None:
            reference = checks.number("reference_frequency", reference_frequency, above=0)
        delays = checks.flag("dispersion", dispersion)
        self._earth = _Earth(tuple(absorbed.tolist()), dt, reference if delays else None)
        super().__init__(shape, dt, _matrix(self._earth, None, checks.precision(dtype)), name)

    def compensation(self, damping: float = 0.02) -> Operator:
        """Return the damped inverse, which restores the lost frequencies and undoes the delays.

        Parameters
        ----------
        damping : float
            Frequencies that have fallen below this fraction are left to fade, since they hold
            only noise. None is amplified by more than ``1 / (2 damping)``.

        Returns
        -------
        Operator
            ``(Aᴴ A + damping²)⁻¹ Aᴴ``, which costs as little to apply as A.
        """
        rows = _matrix(self._earth, checks.number("damping", damping, least=1e-6), self.dtype)
        return _TraceMatrix(self.dims, self._earth.dt, rows, f"{self.name}.compensation")
