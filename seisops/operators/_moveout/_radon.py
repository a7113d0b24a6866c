"""The parabolic Radon transform, made quick enough to invert."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from seisops._core import Array
from seisops.operators._base import Operator

_LARGEST_TABLE = 1 << 28  # bytes
_BLOCK = 32  # frequencies


class ParabolicRadon(Operator):
    """A panel (moveouts, nt) to a gather, by delays of ``moveout * offset²``.

    It works on the first `top` frequencies of a transform of `size` samples, and equals pylops'
    `FourierRadon2D`. That evaluates every phase shift again at each call, which is over nine
    tenths of the time of an inversion. Here they are kept, if they fit.
    """

    def __init__(
        self, t: Array, offsets: Array, moveouts: Array, size: int, top: int, dtype: np.dtype
    ) -> None:
        super().__init__((moveouts.size, t.size), (offsets.size, t.size), dtype=dtype)
        self._size, self._f = size, fft.rfftfreq(size, t[1] - t[0])[:top]
        self._turns = -2j * np.pi * np.outer(offsets**2, moveouts)
        self._complex = np.result_type(dtype, np.complex64)
        fits = self._complex.itemsize * top * self._turns.size <= _LARGEST_TABLE
        self._kept = list(self._shifts()) if fits else None

    def _shifts(self) -> Iterator[tuple[slice, Array]]:
        """Blocks of frequencies, each with phase shifts of shape (block, offsets, moveouts)."""
        top = self._f.size
        for block in (slice(i, min(i + _BLOCK, top)) for i in range(0, top, _BLOCK)):
            yield block, np.exp(self._f[block, None, None] * self._turns).astype(self._complex)

    def _transform(self, traces: Array, adjoint: bool) -> Array:
        spectra = np.ascontiguousarray(fft.rfft(traces, self._size).T)
        parts = [
            (spectra[block, None].conj() @ shifts)[:, 0].conj()
            if adjoint
            else (shifts @ spectra[block, :, None])[..., 0]
            for block, shifts in self._kept or self._shifts()
        ]
        return fft.irfft(np.concatenate(parts).T, self._size)[:, : self.dims[1]]

    def _apply(self, x: Array) -> Array:
        return self._transform(x, adjoint=False)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._transform(y, adjoint=True)
