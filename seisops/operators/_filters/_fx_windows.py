"""The overlapping windows of time and space in which f-x filters work."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisops._core import Array, threads

_BLOCK = 32  # traces, few enough to stay in cache through a transform


@dataclass(frozen=True)
class Windows:
    """Half-overlapping windows that cover a section, edges included, and sum to one."""

    nx: int
    nt: int
    width: int  # traces
    hop: int  # samples, half a time window

    @property
    def count(self) -> int:
        """The number of time windows."""
        return -(-self.nt // self.hop) + 1

    @property
    def firsts(self) -> Array:
        """The first trace of each space window."""
        last = self.nx - self.width
        return np.append(np.arange(0, last, max(self.width // 2, 1)), last)

    def weights(self, order: int) -> Array:
        """The share of each window's prediction in each of its traces, shape (windows, width)."""
        x = np.arange(self.width)
        taper = np.sin(np.pi * (x + 0.5) / self.width) ** 2
        directions = 1 * (x >= order) + (x < self.width - order)
        traces = self.firsts[:, None] + x
        covered = np.bincount(traces.ravel(), np.tile(taper * directions, len(traces)))
        return taper / covered[traces]

    def _taper(self, dtype: np.dtype) -> Array:
        """Applied on the way in and on the way out, so that its square sums to one."""
        angles = np.pi * (np.arange(2 * self.hop) + 0.5) / (2 * self.hop)
        return np.sin(angles).astype(dtype)

    def analyse(self, section: Array) -> Array:
        """Spectra of the time windows, shape (nx, count * (hop + 1))."""
        taper = self._taper(section.dtype)
        spectra = np.empty((self.nx, self.count, self.hop + 1), np.result_type(section, 1j))

        def transform(start: int, stop: int) -> None:
            padded = np.zeros((_BLOCK, (self.count + 1) * self.hop), section.dtype)
            frames = np.lib.stride_tricks.sliding_window_view(padded, taper.size, axis=-1)
            for rows in _blocks(start, stop):
                count = rows.stop - rows.start
                padded[:count, self.hop : self.hop + self.nt] = section[rows]
                spectra[rows] = fft.rfft(frames[:count, :: self.hop] * taper)

        threads.run(transform, self.nx, section.size)
        return spectra.reshape(self.nx, -1)

    def synthesise(self, spectra: Array) -> Array:
        """The inverse of `analyse`."""
        section = np.empty((self.nx, self.nt), spectra.real.dtype)
        taper = self._taper(section.dtype)

        def transform(start: int, stop: int) -> None:
            for rows in _blocks(start, stop):
                frames = fft.irfft(spectra[rows].reshape(-1, self.count, self.hop + 1))
                frames *= taper
                joined = frames[:, :-1, self.hop :] + frames[:, 1:, : self.hop]
                section[rows] = joined.reshape(len(joined), -1)[:, : self.nt]

        threads.run(transform, self.nx, section.size)
        return section


def _blocks(start: int, stop: int) -> list[slice]:
    return [slice(i, min(i + _BLOCK, stop)) for i in range(start, stop, _BLOCK)]
