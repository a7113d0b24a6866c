"""pylops' parabolic Radon transform, made quick enough to invert."""

from collections.abc import Iterator

import numpy as np
from pylops.signalprocessing import FourierRadon2D
from scipy import fft

from seisops._checks import Array

_LARGEST_TABLE = 1 << 28  # bytes
_BLOCK = 32  # frequencies


class ParabolicRadon(FourierRadon2D):
    """`FourierRadon2D` over the first `top` frequencies, with its phase shifts kept if they fit.

    pylops evaluates every complex exponential again at each call, which is over nine tenths of
    the time of an inversion, and its compiled loop is not safe in threads or after a fork.
    """

    def __init__(
        self, t: Array, offsets: Array, moveouts: Array, size: int, top: int, dtype: np.dtype
    ) -> None:
        super().__init__(t, offsets, moveouts, size, flims=(0, top), kind="parabolic", dtype=dtype)
        self._matvec, self._rmatvec = self._model, self._analyse
        fits = 2 * dtype.itemsize * top * offsets.size * moveouts.size <= _LARGEST_TABLE
        self._kept = list(self._shifts()) if fits else None

    def _shifts(self) -> Iterator[tuple[slice, Array]]:
        """Blocks of frequencies, each with phase shifts of shape (block, offsets, moveouts)."""
        turns, top = -2j * np.pi * np.outer(self.haxis, self.px), self.flims[1]
        for block in (slice(i, min(i + _BLOCK, top)) for i in range(0, top, _BLOCK)):
            yield block, np.exp(self.f[block, None, None] * turns).astype(self.cdtype)

    def _transform(self, traces: Array, adjoint: bool) -> Array:
        spectra = fft.rfft(traces.reshape(-1, self.nt), self.nfft).T.astype(self.cdtype, order="C")
        parts = [
            (spectra[block, None].conj() @ shifts)[:, 0].conj()
            if adjoint
            else (shifts @ spectra[block, :, None])[..., 0]
            for block, shifts in self._kept or self._shifts()
        ]
        return fft.irfft(np.concatenate(parts).T, self.nfft)[:, : self.nt].reshape(-1)

    def _model(self, panel: Array) -> Array:
        return self._transform(panel, adjoint=False)

    def _analyse(self, gather: Array) -> Array:
        return self._transform(gather, adjoint=True)
