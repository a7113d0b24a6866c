"""What a scan of one file finds, whatever its format, and how to fetch its traces afterwards."""

import mmap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from seisops._core import Array, FileFormatError
from seisops.io._traces import _fields
from seisops.io._traces._options import trace_fields
from seisops.traces import Origin

_WINDOW = 1 << 26  # bytes mapped at a time while reading headers


def join(columns: Sequence[Array]) -> Array:
    """Columns end to end. One that repeats a single value throughout takes no memory."""
    first = columns[0]
    if len(columns) == 1:
        return first
    if all(column.strides == (0,) and column[0] == first[0] for column in columns):
        return np.broadcast_to(first[:1], sum(column.size for column in columns))
    return np.concatenate(columns)


@dataclass
class Notes:
    """A file's name in messages, and the doubts about it, kept so that a folder says each once."""

    name: str
    doubts: list[str] = field(default_factory=list)
    geometry: list[str] = field(default_factory=list)  # doubts that a survey's geometry would end

    def __str__(self) -> str:
        return self.name

    def warn(self, doubt: str) -> None:
        """Note a doubt, to be issued if the file is used."""
        self.doubts.append(doubt)


@dataclass(frozen=True)
class HeaderCoding:
    """How the 240 bytes before each trace of a SEG-Y or SU file are to be understood."""

    format: str
    endian: str
    units: str
    moved: tuple[tuple[str, int | str], ...] = ()  # the header_bytes option
    time_scalar: bool = True  # whether bytes 215-216 hold one

    def decode(self, stored: Array, keys: Iterable[str] | None = None) -> dict[str, Array]:
        """Columns in seconds and metres, from bytes of shape (n, 240), for the keys it has."""
        kind = _record_type(self, None if keys is None else _fields.with_scalars(keys))
        return _fields.decode(stored, kind, self.units)

    def records(self, stored: Array) -> Array:
        """The same bytes, seen as a record with a field for each key, shape (n,)."""
        return stored.view(_record_type(self, None))[:, 0]


@lru_cache(maxsize=256)
def _record_type(coding: HeaderCoding, keys: frozenset[str] | None) -> np.dtype:
    fields = trace_fields(coding.format, dict(coding.moved))
    if not coding.time_scalar:
        fields.pop("sctrh", None)
    wanted = {key: place for key, place in fields.items() if keys is None or key in keys}
    return _fields.record_type(wanted, coding.endian)


@dataclass(frozen=True)
class Store:
    """One file, with as little about it as reading needs, since it travels with each selection."""

    path: Path  # where the bytes are, which for a pipe is a copy
    name: str  # in messages
    endian: str
    header_size: int = 0  # bytes between a trace's position and its samples
    coding: HeaderCoding | None = None  # SEG-2 has none: its headers are parsed once and held

    def headers(self, positions: Array, keys: Iterable[str] | None) -> dict[str, Array]:
        """Some stored headers, or else all, of the traces at the given positions."""
        if self.coding is None:
            return {}
        size, parts = _fields.HEADER_SIZE, []
        in_order = (positions[1:] >= positions[:-1]).all()
        order = slice(None) if in_order else np.argsort(positions)
        ordered = positions[order]
        with self.path.open("rb") as file:
            if file.seek(0, 2) < ordered[-1] + size:
                raise self.shrunk()
            # Mapping touches only the pages that hold headers, and a window at a time keeps them
            # out of the process's memory.
            for places in np.split(ordered, np.flatnonzero(np.diff(ordered // _WINDOW)) + 1):
                start = int(places[0]) // mmap.ALLOCATIONGRANULARITY * mmap.ALLOCATIONGRANULARITY
                length = int(places[-1]) + size - start
                with mmap.mmap(
                    file.fileno(), length, offset=start, access=mmap.ACCESS_READ
                ) as view:
                    everywhere = np.ndarray(length - size + 1, f"V{size}", view, strides=(1,))
                    stored = everywhere[places - start]
                    del everywhere
                parts.append(self.coding.decode(stored.view(np.uint8).reshape(-1, size), keys))
        back = order if isinstance(order, slice) else np.argsort(order)
        return {key: join([part[key] for part in parts])[back] for key in parts[0]}

    def shrunk(self) -> FileFormatError:
        """The error for a file that no longer holds what its scan found."""
        return FileFormatError(f"{self.name}: the file became shorter while it was being read")


@dataclass
class Scan:
    """A file's traces, as its headers describe them. Each array has a value for each trace."""

    store: Store
    notes: Notes
    origin: Origin
    dt: float
    positions: Array  # in bytes
    lengths: Array  # in samples
    starts: Array  # the time of the first sample
    formats: Array  # of the samples, as places in `_samples.KINDS`
    gains: Array  # what the stored samples are multiplied by
    known: dict[str, Array]  # the headers that have been decoded so far

    def columns(self, keys: Iterable[str]) -> dict[str, Array]:
        """Headers in seconds and metres, with zeros for any that the file lacks."""
        if missing := [key for key in keys if key not in self.known]:
            self.known = self.store.headers(self.positions, missing) | self.known
        return {key: self.known.get(key, np.zeros(self.positions.size, int)) for key in keys}
