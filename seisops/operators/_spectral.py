"""Zero-phase masks in frequency, and in frequency and wavenumber."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import trapezoid
from seisops._threads import get_threads
from seisops.operators._base import SelfAdjoint


class Bandpass(SelfAdjoint):
    """Apply a zero-phase trapezoid in frequency, padded against wrap-around.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    dt : float
        Sample interval in seconds.
    corners : array_like, shape (4,)
        Low cut, low pass, high pass and high cut, in Hz. Start with 0, 0 for a low-pass, and end
        with the Nyquist frequency twice for a high-pass.
    dtype, name
        As for `Operator`.
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        dt: float,
        corners: ArrayLike,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        corners = _checks.corners(corners, _checks.number("dt", dt, above=0))
        self._size = fft.next_fast_len(2 * self.dims[-1], real=True)
        self._response = trapezoid(fft.rfftfreq(self._size, dt), corners).astype(self.dtype)

    def _apply(self, x: Array) -> Array:
        spectrum = fft.rfft(x, self._size, workers=get_threads())
        spectrum *= self._response
        return fft.irfft(spectrum, self._size, workers=get_threads())[..., : self.dims[-1]]


class FKMask(SelfAdjoint):
    """Multiply evenly spaced gathers by a mask in frequency and wavenumber, real to real.

    An event whose time increases with trace number, ``t = x / v``, lies at ``k = f / v``:
    positive dip is positive wavenumber.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt).
    dt : float
        Sample interval in seconds.
    dx : float
        Trace spacing in metres.
    mask : callable or array_like, shape (nk, nf)
        A function ``mask(f, k)`` of frequency in Hz, shape (1, nf), and wavenumber in cycles per
        metre, shape (nk, 1); or its real values on the grid that `grid` returns.
    pad : float
        The transform is at least this many times the data's size on each axis, which keeps
        energy from wrapping around. An array mask of another shape sets the size itself.
    dtype, name
        As for `Operator`.

    Attributes
    ----------
    f : ndarray, shape (nf,)
        Frequencies from zero to Nyquist, in Hz.
    k : ndarray, shape (nk,)
        Increasing wavenumbers in cycles per metre.
    mask : ndarray, shape (nk, nf)
        The mask.
    """

    def __init__(
        self,
        dims: Sequence[int],
        dt: float,
        dx: float,
        mask: ArrayLike | Callable[[Array, Array], ArrayLike],
        *,
        pad: float = 2.0,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(_checks.dims(dims, 2), dtype=dtype, name=name)
        self.f, self.k = self.grid(self.dims, dt, dx, pad=pad)
        if callable(mask):
            values = _checks.array("mask", mask(self.f[None, :], self.k[:, None]))
        else:
            values = _checks.array("mask", mask)
            if values.ndim == 2 and min(values.shape) > 1:
                least = (self.dims[-2], self.dims[-1] // 2 + 1)
                if values.shape[0] < least[0] or values.shape[1] < least[1]:
                    raise ValueError(
                        f"mask must have shape {(self.k.size, self.f.size)}, or at least {least} "
                        f"for no padding, got shape {values.shape}"
                    )
                size = max(2 * values.shape[1] - 2, self.dims[-1])
                self.f, self.k = _axes(values.shape[0], size, dt, dx)
        self.mask = _checks.broadcast("mask", values, (self.k.size, self.f.size))
        self._size = (self.k.size, max(2 * self.f.size - 2, self.dims[-1]))
        # The library's transform puts positive dip at negative wavenumber.
        index = (self.k.size // 2 - np.arange(self.k.size)) % self.k.size
        self._response = self.mask[index].astype(self.dtype)

    @staticmethod
    def grid(dims: Sequence[int], dt: float, dx: float, *, pad: float = 2.0) -> tuple[Array, Array]:
        """Return the axes on which a mask is sampled.

        Parameters
        ----------
        dims, dt, dx, pad
            As for `FKMask`.

        Returns
        -------
        f : ndarray, shape (nf,)
            Frequencies in Hz.
        k : ndarray, shape (nk,)
            Wavenumbers in cycles per metre.
        """
        *batch, nx, nt = _checks.dims(dims, 2)
        pad = _checks.number("pad", pad, least=1)
        _checks.fits_in_memory("the f-k transform", 32 * pad**2 * nx * nt * float(np.prod(batch)))
        nk = fft.next_fast_len(int(np.ceil(pad * nx)))
        return _axes(nk, 2 * fft.next_fast_len(int(np.ceil(pad * nt / 2)), real=True), dt, dx)

    def _apply(self, x: Array) -> Array:
        spectrum = fft.rfft2(x, self._size, workers=get_threads())
        spectrum *= self._response
        y = fft.irfft2(spectrum, self._size, workers=get_threads())
        return y[..., : self.dims[-2], : self.dims[-1]]


def _axes(nk: int, nt: int, dt: float, dx: float) -> tuple[Array, Array]:
    f = fft.rfftfreq(nt, _checks.number("dt", dt, above=0))
    return f, fft.fftshift(fft.fftfreq(nk, _checks.number("dx", dx, above=0)))
