"""The traces of one or many files, read on demand."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from seisops._core import (
    Array,
    FileFormatError,
    checks,
    delay_filter,
    group,
    is_live,
    threads,
    warn,
)
from seisops.io._source import INDEXED, Source
from seisops.io._traces import _samples
from seisops.io._traces._fields import HEADER_SIZE
from seisops.io._traces._options import override
from seisops.io._traces._store import Store
from seisops.traces import Origin, Traces

# Where each trace is, and what reading does to it. `shift` is its first sample's place on the
# line's time axis, which may lie between samples.
PLACE = np.dtype(
    [
        ("file", "i4"),
        ("number", "i4"),
        ("position", "i8"),
        ("length", "i4"),
        ("format", "i4"),
        ("shift", "f8"),
        ("gain", "f8"),
    ]
)
_OPAQUE = np.dtype((np.void, PLACE.itemsize))  # which NumPy copies far faster
_OF_THE_AXIS = ("ns", "dt", "delrt")  # headers whose place the time axis has taken
_BLOCK = 1 << 19  # bytes read at a time, so that they are converted and checked while in cache
_HALF_WIDTH = 12  # of the sinc that aligns traces: longer than usual, as raw data fill their band


class FileSource(Source):
    """Traces that lie in files.

    `held` are the headers that are kept in memory and overrule the stored ones: the index,
    whatever was derived, and all those of SEG-2. `scanned` are others that have been read.
    """

    def __init__(
        self,
        stores: Sequence[Store],
        places: Array,
        held: Mapping[str, Array],
        scanned: Mapping[str, Array],
        t: Array,
        dt: float,
        origin: Origin,
        *,
        files: Sequence[Path],
        salvage: bool,
    ) -> None:
        self._stores, self._files = dict(enumerate(stores)), dict(enumerate(files))
        self._places, self._held, self._scanned = places, dict(held), dict(scanned)
        self.t, self.dt, self.origin, self._salvage = t, dt, origin, salvage
        self.index = {key: held[key] for key in INDEXED}
        self._is_whole_file, self._was_asked = len(stores) == 1, False

    def __getstate__(self) -> dict[str, Any]:
        """Copies scan again: a pickle would write out and unlock every column, even of zeros."""
        return vars(self) | {"_scanned": {}, "_was_asked": False}

    def __getitem__(self, rows: Any) -> FileSource:
        selection = copy.copy(self)
        rows = rows if isinstance(rows, slice) else np.atleast_1d(np.asarray(rows))
        if not isinstance(rows, slice) and not rows.size:
            rows = slice(0)
        selection._places = self._places.view(_OPAQUE)[rows].view(PLACE)
        selection._held = {key: column[rows] for key, column in self._held.items()}
        selection._scanned, selection._is_whole_file = {}, False
        selection.index = {key: selection._held[key] for key in INDEXED}
        if len(self._stores) > 1:  # of thousands of files, a gather needs few
            used = np.unique(selection._places["file"]).tolist()
            selection._stores = {number: self._stores[number] for number in used}
            selection._files = {number: self._files[number] for number in used}
        return selection

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that the traces come from, in the line's order."""
        return tuple(self._files.values())

    @property
    def file_numbers(self) -> Array:
        """Each trace's file, as a place in `files`."""
        return np.searchsorted(list(self._stores), self._places["file"])

    @property
    def sample_format(self) -> str:
        """How the files store their samples, such as ``"ibm"``."""
        return " and ".join(_samples.KINDS[kind] for kind in np.unique(self._places["format"]))

    def columns(self, *keys: str) -> dict[str, Array]:
        """Read some headers of every trace, without touching the samples."""
        known = {*self._scanned, *self._held}
        if wanted := [key for key in keys if key not in known]:
            self._scanned = self._scan(wanted) | self._scanned
        found = self._scanned | self._held
        return {key: found[key] for key in keys}

    def _scan(self, wanted: list[str]) -> dict[str, Array]:
        """Some headers, with zeros for any that are not stored, and perhaps others too."""
        found = dict.fromkeys(wanted, np.broadcast_to(0, len(self)))
        if not len(self) or found.keys() <= {*_OF_THE_AXIS}:
            return found
        positions = self._places["position"]
        if self._is_whole_file:  # if it is asked again it will be asked often, so take all
            stored = self._stores[0].headers(positions, None if self._was_asked else wanted)
            self._was_asked = True
        else:
            stored = self._joined(
                (rows, self._stores[number].headers(positions[rows], wanted))
                for number, rows in zip(*group(self._places["file"]), strict=True)
            )
        for column in stored.values():
            column.flags.writeable = False
        return found | {key: stored[key] for key in stored if key not in _OF_THE_AXIS}

    def _joined(self, parts: Iterable[tuple[Array, dict[str, Array]]]) -> dict[str, Array]:
        """Columns for all the traces, from those for some rows at a time."""
        columns: dict[str, Array] = {}
        for rows, part in parts:
            for key, values in part.items():
                if key not in columns:
                    columns[key] = np.zeros(len(self), values.dtype)
                columns[key] = columns[key].astype(np.result_type(columns[key], values), copy=False)
                columns[key][rows] = values
        for column in columns.values():
            column.flags.writeable = False
        return columns

    def read(self) -> Traces:
        """Load the traces, as float32 in seconds and metres."""
        n, nt, places = len(self), self.t.size, self._places
        if not n:
            raise ValueError("there are no traces to read: the selection is empty")
        name = next(iter(self._stores.values())).name + (
            " and others" if len(self._stores) > 1 else ""
        )
        checks.fits_in_memory(f"{name}: reading {n} traces of {nt} samples", n * (4.0 * nt + 1500))
        data = (np.empty if (places["length"] == nt).all() else np.zeros)((n, nt), np.float32)
        stored = np.empty((n, HEADER_SIZE), np.uint8)
        order = np.lexsort((places["position"], places["file"]))  # as they lie on disk

        def load(start: int, stop: int) -> bool:
            finite = True
            with np.errstate(over="ignore", invalid="ignore"):
                for rows in _alike(order[start:stop], places, "file"):
                    store = self._stores[places["file"][rows[0]]]
                    with store.path.open("rb", buffering=0) as file:
                        for alike in _alike(rows, places, "length", "format", "shift"):
                            finite &= self._load(store, file, alike, data, stored)
            return finite

        if not all(threads.run(load, n, data.size // 16)):  # a sample read is little work
            self._zero_non_finite(data)
        return Traces._trusted(data, self.t, self._headers(stored), self.dt, self.origin)

    def _load(self, store: Store, file: FileIO, rows: Array, data: Array, stored: Array) -> bool:
        """Read traces that are stored alike into their rows, and say whether they are finite."""
        _, _, _, length, kind, shift, _ = self._places[rows[0]].item()
        if not length:
            return True
        sample_format, first = _samples.KINDS[kind], int(shift)
        size = store.header_size + _samples.size(sample_format, length)
        positions, gains = self._places["position"][rows], self._places["gain"][rows]
        scaled, finite = (gains != 1).any(), True
        buffer = np.empty((min(max(_BLOCK // size, 1), rows.size), size), np.uint8)
        for block in _filled(buffer, file, positions, store):
            raw, target = buffer[: block.stop - block.start], rows[block]
            if store.coding is not None:
                stored[target] = raw[:, :HEADER_SIZE]
            samples = _samples.decode(raw[:, store.header_size :], sample_format, store.endian)
            if scaled:
                samples = samples * gains[block, None]
            samples = samples[:, :length].astype(np.float32, copy=False)
            if shift != first:
                samples = delayed(samples, shift - first)[:, : data.shape[1] - first]
            finite = finite and bool(np.isfinite(samples).all())
            data[target, first : first + samples.shape[1]] = samples
        return finite

    def _headers(self, stored: Array) -> dict[str, Array]:
        codings = {store.coding for store in self._stores.values()}
        if len(codings) == 1:
            coding = codings.pop()
            headers = {} if coding is None else coding.decode(stored)
        else:
            parts = []
            for coding in sorted(filter(None, codings), key=repr):
                files = [number for number, store in self._stores.items() if store.coding == coding]
                rows = np.isin(self._places["file"], files)
                parts.append((rows, coding.decode(stored[rows])))
            headers = self._joined(parts)
        for key in _OF_THE_AXIS:
            headers.pop(key, None)
        for column in self._held.values():  # a selection copied them, and a pickle unlocks them
            column.flags.writeable = False
        return headers | self._held

    def _zero_non_finite(self, data: Array) -> None:
        bad = ~np.isfinite(data)
        counted = bad & is_live(self.index["trid"])[:, None]
        row, sample = np.argwhere(counted if counted.any() else bad)[0]
        place = self._places[row]
        problem = (
            f"{self._stores[place['file']].name}: trace {place['number'] + 1} has a non-finite "
            f"sample ({data[row, sample]}) at {self.t[sample]:g} s"
        )
        if counted.any() and not self._salvage:
            raise FileFormatError(
                f"{problem}; check {override('sample_format')}, or zero such samples with "
                f"{override('salvage')}"
            )
        warn(f"{problem}; {bad.sum()} such samples were set to zero")
        data[bad] = 0


def _alike(rows: Array, places: Array, *keys: str) -> list[Array]:
    """Split rows into the sets that agree in some fields, keeping their order within each."""
    values = np.array([places[key][rows] for key in keys])
    if (values == values[:, :1]).all():
        return [rows]
    order = np.lexsort(values)
    return np.split(rows[order], np.flatnonzero(np.diff(values[:, order]).any(axis=0)) + 1)


def _filled(buffer: Array, file: FileIO, positions: Array, store: Store) -> Iterator[slice]:
    """Fill a buffer with records again and again, and say which. Neighbours take one read."""
    (count, size), flat = buffer.shape, buffer.reshape(-1).data
    starts = np.ones(positions.size, bool)  # of the runs of neighbours, and of each filling
    starts[1:], starts[::count] = positions[1:] - positions[:-1] != size, True
    firsts = np.flatnonzero(starts).tolist()
    runs = zip(firsts, [*firsts[1:], positions.size], positions[starts].tolist(), strict=True)
    for start, stop, position in runs:
        base = start - start % count
        rest = flat[(start - base) * size : (stop - base) * size]
        while (got := _read_at(file, rest, position)) != len(rest):
            if not got:
                raise store.shrunk()
            rest, position = rest[got:], position + got
        if stop == base + count or stop == positions.size:
            yield slice(base, stop)


def _read_at(file: FileIO, target: memoryview, position: int) -> int:
    if hasattr(os, "preadv"):  # one call in place of two, each of which hands over the GIL
        return os.preadv(file.fileno(), (target,), position)
    file.seek(position)
    return file.readinto(target)


def delayed(samples: Array, fraction: float) -> Array:
    """Traces moved later by a fraction of a sample, and so one sample longer."""
    taps, lag = delay_filter(np.array(fraction), _HALF_WIDTH)
    moved = [np.convolve(trace, taps)[-lag:][: trace.size + 1] for trace in samples]
    return np.array(moved, samples.dtype)
