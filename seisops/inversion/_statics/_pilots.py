"""Comparing each trace of a line with its pilot, over and over, in bounded memory.

The corrected traces are kept as spectra within their band. That is a fraction of their size, and
makes a shift or a correlation one multiplication.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisops._core import Array
from seisops.inversion._statics import _kernels as kernels
from seisops.inversion._statics._line import TAPER, StaticsLine

_IN_MEMORY = 1 << 25  # bytes of spectra; more go to a temporary file
_KEPT_BLOCKS = 16  # whose pilots are remembered, so that memory does not grow with the line


class Aligned(NamedTuple):
    """The spectra of a block's traces after some shifts, and their sum over each CMP."""

    spectra: Array
    stacks: Array


class _Block:
    """A run of CMPs, and how their pilots are made from those CMPs and a few on each side."""

    def __init__(self, line: StaticsLine, low: int, high: int) -> None:
        first, end = max(low - TAPER.size + 1, 0), min(high + TAPER.size - 1, line.place.size)
        self.rows = slice(line.starts[low], line.starts[high])
        self.around = around = slice(line.starts[first], line.starts[end])
        self.core = slice(self.rows.start - around.start, self.rows.stop - around.start)
        self.cmp, self.mixing = line.cmp[self.rows] - low, line.mixing[low:high, first:end]
        self.labels = line.cmp[around] - first
        sides = [side[around] for side in line.stations]
        self.excluded = _sharing_a_station(sides, line.place[line.cmp[around]], self.core)
        whole = (self.mixing @ np.diff(line.starts[first : end + 1]))[self.cmp]
        #: The share of each trace's pilot that is left without the traces of its own stations.
        self.foreign = 1 - np.add.reduceat(self.excluded[2], self.excluded[0][:-1]) / whole

    def compare(self, aligned: Aligned, targets: Array, out: Array) -> Array:
        """Add each trace's cross-spectrum to its row of `out`, and return two spectra of power.

        See `kernels.compare`.
        """
        power = np.zeros((2, out.shape[2]), np.float32)
        mixed = self.mixing @ aligned.stacks.reshape(len(aligned.stacks), -1)
        kernels.compare(
            aligned.spectra, self.core.start, mixed, self.cmp, self.excluded, targets, out, power
        )
        return power


def _sharing_a_station(sides: list[Array], place: Array, rows: slice) -> kernels.Excluded:
    """For some rows, the traces of their pilots that share a station with them, and their weights.

    `place` numbers each trace's CMP.
    """
    reach, pairs = TAPER.size - 1, []
    for side in sides:
        key = side * (place[-1] + 2 * TAPER.size) + place  # near only within one station
        order = np.argsort(key, kind="stable")
        low, high = np.searchsorted(key[order], [key[rows] - reach, key[rows] + reach + 1])
        counts = high - low
        others = order[np.arange(counts.sum()) + np.repeat(high - np.cumsum(counts), counts)]
        pairs.append(np.repeat(np.arange(rows.start, rows.stop), counts) * place.size + others)
    own, others = np.divmod(np.union1d(*pairs), place.size)
    starts = np.searchsorted(own, np.arange(rows.start, rows.stop + 1))
    return starts, others.astype(np.int32), TAPER[np.abs(place[others] - place[own])]


class Spectra:
    """The spectra of a line, in memory or, if they are many, in a temporary file."""

    def __init__(self, line: StaticsLine, frequencies: Array, blocks: dict[int, _Block]) -> None:
        self._line, self._size = line, kernels.padded(frequencies.size)
        self._omega = 2 * np.pi * frequencies[1] * np.arange(kernels.WIDTH + 1)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._blocks = blocks  # shared by all the spectra of a line
        self._last: tuple[int, _Block, Array] | None = None  # a short line is thus read only once

    def close(self) -> None:
        """Free the space."""
        self._file.close()

    def append(self, spectra: Array) -> None:
        """Add the next traces, shape (traces, 2, frequencies)."""
        rows = np.zeros((len(spectra), 2, self._size), np.float32)
        rows[..., : spectra.shape[2]] = spectra
        self._file.write(rows.data)

    def aligned(
        self, shifts: Array, count: int | None = None, taking_part: Array | None = None
    ) -> Iterator[tuple[_Block, Aligned]]:
        """Each block, with its lowest `count` frequencies moved earlier by the shifts."""
        for low, high in self._line.blocks:
            block, stored = self._read(low, high)
            yield block, self._advanced(block, stored, shifts, count or self._size, taking_part)

    def _read(self, low: int, high: int) -> tuple[_Block, Array]:
        if self._last is None or self._last[0] != low:
            block = self._blocks.get(low) or _Block(self._line, low, high)
            if len(self._blocks) < _KEPT_BLOCKS:
                self._blocks[low] = block
            stored = np.empty((block.labels.size, 2, self._size), np.float32)
            self._file.seek(block.around.start * stored[0].nbytes)
            self._file.readinto(stored.data.cast("B"))
            self._last = low, block, stored
        return self._last[1:]

    def _advanced(
        self,
        block: _Block,
        stored: Array,
        shifts: Array,
        count: int,
        taking_part: Array | None = None,
    ) -> Aligned:
        phase = np.outer(shifts[block.around], self._omega).astype(np.float32)
        out = np.empty((len(stored), 2, kernels.padded(count)), np.float32)
        stacks = np.zeros((block.labels[-1] + 1, *out.shape[1:]), np.float32)
        cos, sin = np.cos(phase), np.sin(phase)
        if taking_part is not None:
            absent = ~taking_part[block.around]
            cos[absent] = sin[absent] = 0
        kernels.advance(stored, cos, sin, block.labels, out, stacks)
        return Aligned(out, stacks)

    def powers(self, shifts: Array, multiples: range, count: int) -> Array:
        """The stack power of the middle block, once it is moved by each multiple of the shifts."""
        block, stored = self._read(*self._line.blocks[(len(self._line.blocks) - 1) // 2])
        stacks = (self._advanced(block, stored, n * shifts, count).stacks for n in multiples)
        return np.array([np.square(each[..., :count]).sum() for each in stacks], float)

    def contributions(self, shifts: Array) -> Array:
        """Each trace's own power, and its part of the power of its CMP's stack, after shifts."""
        parts = []
        for block, aligned in self.aligned(shifts):
            own, stacks = aligned.spectra[block.core], aligned.stacks[block.labels[block.core]]
            parts.append([np.einsum("ijk,ijk->i", own, other) for other in (own, stacks)])
        return np.concatenate(parts, axis=1, dtype=float)
