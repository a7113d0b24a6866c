"""Traces that can be read a few at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seisops._core import Array
from seisops.traces import Origin, Traces

INDEXED = ("fldr", "ep", "cdp", "offset", "trid")


class Source(ABC):
    """A line of traces, with an index of the headers that group them. See `open_traces`.

    Indexing selects traces without reading them, and a selection of a file is small enough to
    send to another process.

    Attributes
    ----------
    t : ndarray, shape (nt,)
        Sample times in seconds.
    dt : float
        Sample interval in seconds.
    index : mapping of str to ndarray, shape (n,)
        The ``fldr``, ``ep``, ``cdp``, ``offset`` and ``trid`` headers, with offsets in metres.
    origin : Origin
        The file's format, units and file headers.
    path : Path or None
        The file or folder, unless the traces come from a list, a pattern, a pipe or memory.

    Notes
    -----
    A source of your own needs these attributes, `read`, and indexing. It is faster with its own
    `columns`, since the one here has to read the samples too.

    Examples
    --------
    >>> import os, tempfile, seisops
    >>> traces = Traces(np.ones((3, 5)), 0.004 * np.arange(5), {"cdp": [7, 8, 7], "gelev": 12})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     seisops.write(os.path.join(folder, "line.sgy"), traces)
    ...     with seisops.io.open_traces(folder) as source:
    ...         gather = source[source.index["cdp"] == 7]
    ...         len(gather), gather.columns("gelev")["gelev"].tolist()
    (2, [12.0, 12.0])
    """

    t: Array
    dt: float
    index: Mapping[str, Array]
    origin: Origin
    path: Path | None = None

    def __len__(self) -> int:
        return len(self.index["cdp"])

    @abstractmethod
    def __getitem__(self, rows: Any) -> Source:
        """Select traces by slice, index array or boolean mask."""

    @abstractmethod
    def read(self) -> Traces:
        """Load the traces.

        Returns
        -------
        Traces
        """

    def columns(self, *keys: str) -> dict[str, Array]:
        """Read some headers of every trace, without holding the samples.

        Parameters
        ----------
        *keys : str
            Seismic Unix keys, such as ``"sx"``.

        Returns
        -------
        dict of str to ndarray, shape (n,)
            In seconds and metres. A header that the traces lack is zero.
        """
        found = {key: self.index[key] for key in keys if key in self.index}
        if wanted := [key for key in keys if key not in found]:
            size = (1 << 21) // self.t.size + 1
            parts = []
            for start in range(0, len(self), size):
                part = self[start : start + size].read()
                parts.append([part.headers.get(key, np.zeros(len(part), int)) for key in wanted])
            found.update(zip(wanted, map(np.concatenate, zip(*parts, strict=True)), strict=True))
        return found

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that the traces come from."""
        return () if self.path is None else (self.path,)

    @property
    def file_numbers(self) -> Array:
        """Each trace's file, as a place in `files`, shape (n,)."""
        return np.zeros(len(self), int)


def index_of(traces: Traces) -> dict[str, Array]:
    """The indexed headers, with zeros for any that the traces lack."""
    return {key: traces.headers.get(key, np.zeros(len(traces), int)) for key in INDEXED}


class Loaded(Source):
    """Traces that are in memory already."""

    def __init__(self, traces: Traces) -> None:
        self._traces, self.index = traces, index_of(traces)
        self.t, self.dt, self.origin = traces.t, traces.dt, traces.origin

    def __getitem__(self, rows: Any) -> Loaded:
        return Loaded(self._traces[rows])

    def read(self) -> Traces:
        """Return the traces."""
        return self._traces

    def columns(self, *keys: str) -> dict[str, Array]:
        """Return some headers, with zeros for any that the traces lack."""
        return {key: self._traces.headers.get(key, np.zeros(len(self), int)) for key in keys}


class Edited(Source):
    """A source with some headers replaced, and with each trace multiplied by a gain if given."""

    def __init__(
        self, source: Source, headers: Mapping[str, Array], gains: Array | None = None
    ) -> None:
        self._source, self._gains = source, gains
        self._headers = {key: np.broadcast_to(v, len(source)) for key, v in headers.items()}
        self.t, self.dt, self.origin, self.path = source.t, source.dt, source.origin, source.path
        self.index = {key: self._headers.get(key, column) for key, column in source.index.items()}

    def __getitem__(self, rows: Any) -> Edited:
        headers = {key: column[rows] for key, column in self._headers.items()}
        gains = None if self._gains is None else np.atleast_1d(self._gains[rows])
        return Edited(self._source[rows], headers, gains)

    def read(self) -> Traces:
        """Load the traces, and edit them."""
        traces = self._source.read()
        if self._gains is None or (self._gains == 1).all():
            return traces.replace(**self._headers)
        gains = self._gains.astype(traces.data.dtype)[:, None]
        return traces.replace(traces.data * gains, **self._headers)

    def columns(self, *keys: str) -> dict[str, Array]:
        """Read some headers of every trace, as edited."""
        found = self._source.columns(*(key for key in keys if key not in self._headers))
        return {key: self._headers[key] if key in self._headers else found[key] for key in keys}

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that the traces come from."""
        return self._source.files

    @property
    def file_numbers(self) -> Array:
        """Each trace's file, as a place in `files`."""
        return self._source.file_numbers

    @property
    def sample_format(self) -> str | None:
        """How the files store their samples, if the traces come from files."""
        return getattr(self._source, "sample_format", None)


def concatenate(parts: Sequence[Traces]) -> Traces:
    """Join traces that share a time axis. A header that some of them lack is zero there."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        check_same_axis(first.t, part.t)
    keys = dict.fromkeys(key for part in parts for key in part.headers)
    headers = {
        key: np.concatenate([part.headers.get(key, np.zeros(len(part), int)) for part in parts])
        for key in keys
    }
    data = np.concatenate([part.data for part in parts])
    return Traces(data, first.t, headers, dt=first.dt, origin=first.origin)


def check_same_axis(t: Array, other: Array) -> None:
    """Refuse to mix traces on different time axes."""
    if t.shape != other.shape or not np.allclose(t, other, rtol=0, atol=1e-9):
        first, second = (
            f"{axis.size} samples from {axis[0]:g} to {axis[-1]:g} s" for axis in (t, other)
        )
        raise ValueError(f"all traces must share a time axis, got {first}, and {second}")


def as_source(line: Source | Traces) -> Source:
    """A line as a Source, whichever way it was given."""
    return Loaded(line) if isinstance(line, Traces) else line
