"""Comparing each trace of a line with its pilot, over and over, in bounded memory.

The corrected traces are kept as spectra within their band. That is a fraction of their size, and
makes a shift or a correlation one multiplication.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np

from seisops._core import Array
from seisops.inversion._statics import _kernels as kernels
from seisops.inversion._statics._line import TAPER, StaticsLine
from seisops.operators import Stack

_IN_MEMORY = 1 << 25  # bytes of spectra; more go to a temporary file
_KEPT_BLOCKS = 16


class _Block:
    """A run of CMPs, and how their pilots are made from those CMPs and a few on each side."""

    def __init__(self, line: StaticsLine, low: int, high: int) -> None:
        first, end = max(low - TAPER.size + 1, 0), min(high + TAPER.size - 1, line.place.size)
        self.rows = slice(line.starts[low], line.starts[high])
        self.around = around = slice(line.starts[first], line.starts[end])
        self.core = slice(self.rows.start - around.start, self.rows.stop - around.start)
        self.cmp, self.mixing = line.cmp[self.rows] - low, line.mixing[low:high, first:end]
        self.labels = line.cmp[around] - first
        sources, receivers = (side[around] for side in line.stations)
        place = line.place[line.cmp[around]]
        self.excluded = kernels.find_excluded(
            sources, receivers, place, TAPER, self.core.start, self.core.stop
        )
        whole = (self.mixing @ np.diff(line.starts[first : end + 1]))[self.cmp]
        #: The share of each trace's pilot that is left without the traces of its own stations.
        self.foreign = 1 - np.add.reduceat(self.excluded[2], self.excluded[0][:-1]) / whole
        self._operators: dict[int, Stack] = {}

    def stacks(self, spectra: Array) -> Array:
        """The sum over each CMP, with real and imaginary parts end to end."""
        size = spectra[0].size
        if size not in self._operators:
            dims = len(spectra), size
            self._operators[size] = Stack(dims, groups=self.labels, normalize=False, dtype="f4")
        return self._operators[size].matvec(spectra.ravel()).reshape(-1, size)

    def compare(self, spectra: Array, targets: Array, out: Array) -> Array:
        """Add each trace's cross-spectrum to its row of `out`. See `kernels.compare`."""
        mixed = self.mixing @ self.stacks(spectra)
        return kernels.compare(
            spectra, self.core.start, mixed, self.cmp, self.excluded, targets, out
        )


class Spectra:
    """The spectra of a line, in memory or, if they are many, in a temporary file."""

    def __init__(self, line: StaticsLine, frequencies: Array, blocks: dict[int, _Block]) -> None:
        self._line, self._omega = line, (2 * np.pi * frequencies).astype(np.float32)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._blocks = blocks  # shared by all the spectra of a line

    def close(self) -> None:
        """Free the space."""
        self._file.close()

    def append(self, spectra: Array) -> None:
        """Add the next traces, shape (traces, 2, frequencies)."""
        self._file.write(spectra.data)

    def aligned(
        self, shifts: Array, count: int | None = None, taking_part: Array | None = None
    ) -> Iterator[tuple[_Block, Array]]:
        """Each block, with its lowest `count` frequencies moved earlier by the shifts."""
        for low, high in self._line.blocks:
            block, stored = self._read(low, high)
            spectra = self._advanced(stored, shifts[block.around], count)
            if taking_part is not None:
                spectra[~taking_part[block.around]] = 0
            yield block, spectra

    def _read(self, low: int, high: int) -> tuple[_Block, Array]:
        block = self._blocks.get(low) or _Block(self._line, low, high)
        if len(self._blocks) < _KEPT_BLOCKS:
            self._blocks[low] = block
        stored = np.empty((block.labels.size, 2, self._omega.size), np.float32)
        self._file.seek(block.around.start * stored[0].nbytes)
        self._file.readinto(stored.data.cast("B"))
        return block, stored

    def _advanced(self, stored: Array, shifts: Array, count: int | None) -> Array:
        phase = shifts[:, None].astype(np.float32) * self._omega[:count]
        spectra = np.empty((len(stored), 2, phase.shape[1]), np.float32)
        kernels.advance(stored, np.cos(phase), np.sin(phase), spectra)
        return spectra

    def powers(self, shape: Array, sizes: Array, count: int) -> Array:
        """The stack power of the middle block, once it is moved by each multiple of a shape."""
        block, stored = self._read(*self._line.blocks[(len(self._line.blocks) - 1) // 2])
        moved = (self._advanced(stored, size * shape[block.around], count) for size in sizes)
        return np.array([np.square(block.stacks(spectra)).sum(dtype=float) for spectra in moved])

    def contributions(self, shifts: Array) -> Array:
        """Each trace's own power, and its part of the power of its CMP's stack, after shifts."""
        parts = []
        for block, spectra in self.aligned(shifts):
            stacks = block.stacks(spectra)[block.labels[block.core]]
            own = spectra[block.core].reshape(stacks.shape)
            parts.append([np.einsum("ij,ij->i", own, other) for other in (own, stacks)])
        return np.concatenate(parts, axis=1, dtype=float)
