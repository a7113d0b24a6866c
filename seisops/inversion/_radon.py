"""pylops' parabolic Radon transform, made quick enough to invert."""

import numpy as np
from pylops.signalprocessing import FourierRadon2D
from scipy import fft

from seisops._checks import Array

_LARGEST_TABLE = 1 << 28  # bytes


class ParabolicRadon(FourierRadon2D):
    """`FourierRadon2D` over the first `top` frequencies, with its phase shifts kept if they fit.

    pylops evaluates every complex exponential again at each call, which is over nine tenths of
    the time of an inversion.
    """

    def __init__(
        self, t: Array, offsets: Array, moveouts: Array, size: int, top: int, dtype: np.dtype
    ) -> None:
        super().__init__(
            t,
            offsets,
            moveouts,
            size,
            flims=(0, top),
            kind="parabolic",
            engine="numba",
            dtype=dtype,
        )
        if 2 * dtype.itemsize * top * offsets.size * moveouts.size <= _LARGEST_TABLE:
            turns = -2j * np.pi * np.outer(self.haxis, self.px)
            self._shifts = np.array([np.exp(f * turns).astype(self.cdtype) for f in self.f[:top]])
            self._matvec, self._rmatvec = self._model, self._analyse

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(traces.reshape(-1, self.nt), self.nfft)[:, : len(self._shifts)].T.astype(
            self.cdtype, order="C"
        )

    def _traces(self, spectra: Array) -> Array:
        return fft.irfft(spectra.T, self.nfft)[:, : self.nt].reshape(-1)

    def _model(self, panel: Array) -> Array:
        return self._traces((self._shifts @ self._spectra(panel)[..., None])[..., 0])

    def _analyse(self, gather: Array) -> Array:
        return self._traces((self._spectra(gather).conj()[:, None] @ self._shifts)[:, 0].conj())
