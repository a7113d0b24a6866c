"""Zero-phase masks in frequency, and in frequency and wavenumber."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks, threads, trapezoid
from seisops.operators._base import SelfAdjoint
from seisops.operators._filters import _fft_kernels as kernels


@lru_cache(maxsize=32)  # a flow builds the same filter for every block of traces
def _tables(nt: int, response: bytes, dtype: np.dtype) -> kernels.Tables:
    return kernels.plan(fft.irfft(np.frombuffer(response))[:nt], dtype)


class ZeroPhaseFilter(SelfAdjoint):
    """Multiply the spectra by a real function of frequency, padded against wrap-around."""

    def __init__(
        self,
        dims: int | Sequence[int],
        dt: float,
        response: Callable[[Array], Array],
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        self._time_steps = dt, dt
        frequencies = fft.rfftfreq(2 * fft.next_fast_len(self.dims[-1], real=True), dt)
        self._plan = _tables(self.dims[-1], np.float64(response(frequencies)).tobytes(), self.dtype)

    def _apply(self, x: Array) -> Array:
        rows = x.reshape(-1, self.dims[-1])
        out, blocks = np.empty_like(rows), -(-len(rows) // kernels.TRACES)
        threads.run(kernels.filter_blocks, blocks, x.size, self._plan, rows, out)
        return out


class Bandpass(ZeroPhaseFilter):
    """Apply a zero-phase trapezoid in frequency, padded against wrap-around.

    It keeps the band that holds the signal, and leaves every event at its time.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    dt : float
        Sample interval in seconds.
    corners : array_like, shape (4,)
        Low cut, low pass, high pass and high cut, in Hz. Start with 0, 0 for a low-pass, and end
        with the Nyquist frequency twice for a high-pass.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    The spectrum is multiplied by a response that is 0 below the first corner, rises in a straight
    line to 1 at the second, and falls from the third to 0 at the fourth. Steep flanks ring.

    Examples
    --------
    >>> t = 0.004 * np.arange(500)
    >>> signal, hum = np.cos(2 * np.pi * 25 * t), np.cos(2 * np.pi * 100 * t)
    >>> filtered = Bandpass(500, 0.004, (5, 10, 50, 70)) @ (signal + hum)
    >>> np.allclose(filtered[100:400], signal[100:400], atol=0.01)
    True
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
        dt = checks.number("dt", dt, above=0)
        response = partial(trapezoid, corners=checks.corners(corners, dt))
        super().__init__(dims, dt, response, dtype=dtype, name=name)


class FKMask(SelfAdjoint):
    """Multiply evenly spaced gathers by a mask in frequency and wavenumber, real to real.

    Events of different dip that overlap in time are apart in this plane, so a mask can separate
    them. `seisops.design.fan_filter` and its neighbours make the usual masks.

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
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    f : ndarray, shape (nf,)
        Frequencies from zero to Nyquist, in Hz.
    k : ndarray, shape (nk,)
        Increasing wavenumbers in cycles per metre.
    mask : ndarray, shape (nk, nf)
        The mask.

    Notes
    -----
    The gather is padded, transformed along both axes, multiplied, transformed back and cropped.
    The mask is real, so nothing moves and the operator is its own adjoint.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, section 4.2.

    Examples
    --------
    Traces that alternate in sign lie at the highest wavenumber, 0.05 cycles per metre.

    >>> flat = np.ones((8, 20))
    >>> gather = flat + (-1.0) ** np.arange(8)[:, None]
    >>> mask = FKMask(gather.shape, 0.004, 10, lambda f, k: abs(k) < 0.025, pad=1)
    >>> np.allclose(mask @ gather, flat)
    True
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
        super().__init__(checks.dims(dims, 2), dtype=dtype, name=name)
        self.f, self.k = self.grid(self.dims, dt, dx, pad=pad)
        self._time_steps = dt, dt
        if callable(mask):
            values = checks.array("mask", mask(self.f[None, :], self.k[:, None]))
        else:
            values = checks.array("mask", mask)
            if values.ndim == 2 and min(values.shape) > 1:
                least = (self.dims[-2], self.dims[-1] // 2 + 1)
                if values.shape[0] < least[0] or values.shape[1] < least[1]:
                    raise ValueError(
                        f"mask must have shape {(self.k.size, self.f.size)}, or at least {least} "
                        f"for no padding, got shape {values.shape}"
                    )
                size = max(2 * values.shape[1] - 2, self.dims[-1])
                self.f, self.k = _axes(values.shape[0], size, dt, dx)
        self.mask = checks.broadcast("mask", values, (self.k.size, self.f.size))
        # The library's transform puts positive dip at negative wavenumber.
        index = (self.k.size // 2 - np.arange(self.k.size)) % self.k.size
        self._response = self.mask[index].astype(self.dtype)

    @staticmethod
    def grid(dims: Sequence[int], dt: float, dx: float, *, pad: float = 2.0) -> tuple[Array, Array]:
        """Return the axes on which a mask is sampled.

        Parameters
        ----------
        dims : tuple of int
            The shape of the gathers, (..., nx, nt).
        dt : float
            Sample interval in seconds.
        dx : float
            Trace spacing in metres.
        pad : float
            The least size of the transform on each axis, as a multiple of the data's.

        Returns
        -------
        f : ndarray, shape (nf,)
            Frequencies in Hz.
        k : ndarray, shape (nk,)
            Wavenumbers in cycles per metre.
        """
        *batch, nx, nt = checks.dims(dims, 2)
        pad = checks.number("pad", pad, least=1)
        checks.fits_in_memory("the f-k transform", 32 * pad**2 * nx * nt * float(np.prod(batch)))
        nk = fft.next_fast_len(int(np.ceil(pad * nx)))
        return _axes(nk, 2 * fft.next_fast_len(int(np.ceil(pad * nt / 2)), real=True), dt, dx)

    def _apply(self, x: Array) -> Array:
        return filter_fk(x, self._response)


def filter_fk(gathers: Array, response: Array) -> Array:
    """Multiply padded gathers by a response of shape (nk, nf), in the order of SciPy's FFT."""
    (nx, nt), (nk, nf) = gathers.shape[-2:], response.shape
    size, options = max(2 * nf - 2, nt), {"workers": threads.get_threads()}
    # One axis at a time, so that the traces of padding are never transformed along time.
    spectrum = fft.fft(fft.rfft(gathers, size, **options), nk, -2, overwrite_x=True, **options)
    spectrum *= response
    spectrum = fft.ifft(spectrum, axis=-2, overwrite_x=True, **options)[..., :nx, :]
    return fft.irfft(spectrum, size, **options)[..., :nt]


def _axes(nk: int, nt: int, dt: float, dx: float) -> tuple[Array, Array]:
    f = fft.rfftfreq(nt, checks.number("dt", dt, above=0))
    return f, fft.fftshift(fft.fftfreq(nk, checks.number("dx", dx, above=0)))
