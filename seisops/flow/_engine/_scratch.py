"""Where traces wait between passes: on disk or in memory, without the rounding of a header."""

import copy
from pathlib import Path
from typing import Any

import numpy as np

from seisops._core import Array
from seisops.io import INDEXED, Loaded, Source, concatenate, index_of, read_records, write_records
from seisops.traces import Traces

_BLOCK = 1 << 14  # traces whose headers are read at a time


class Memory:
    """Traces gathered in memory."""

    def __init__(self) -> None:
        self._rows: list[Array] = []
        self._parts: list[Traces] = []

    def put(self, rows: Array, traces: Traces) -> None:
        """Take traces as the given rows."""
        self._rows.append(rows)
        self._parts.append(traces)

    def finish(self) -> Source:
        """The traces, in order of row."""
        rows, traces, self._parts = np.concatenate(self._rows), concatenate(self._parts), []
        return Loaded(traces if (np.diff(rows) > 0).all() else traces[np.argsort(rows)])


class Scratch(Source):
    """A file of samples and one of headers, filled by `put`, closed by `finish`, and then read."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._samples, self._headers = folder / "samples", folder / "headers"
        self._samples.touch()
        self._headers.touch()
        self._indexed: list[dict[str, Array]] = []

    def put(self, rows: Array, traces: Traces) -> None:
        """Write traces as the given rows. The first batch fixes the headers and time axis."""
        if not self._indexed:
            self.t, self.dt, self.origin = traces.t, traces.dt, traces.origin
            self._kinds = {key: column.dtype for key, column in traces.headers.items()}
        if extra := set(traces.headers) - set(self._kinds):
            raise ValueError(
                f"every gather must have the same headers, but only some have {sorted(extra)}"
            )
        headers = np.zeros((len(self._kinds) + 1, len(traces)))  # a spare, in case there are none
        for i, (key, kind) in enumerate(self._kinds.items()):
            if key in traces.headers:
                headers[i] = column = traces.headers[key]
                if column.dtype != kind:
                    self._kinds[key] = np.result_type(kind, column)
        for path, values, stored in (
            (self._samples, traces.data, "f4"),
            (self._headers, headers.T, "f8"),
        ):
            table = np.ascontiguousarray(values, stored)
            records = table.view(f"V{table[0].nbytes}")[:, 0]
            with path.open("r+b") as file:
                write_records(file, rows * records.itemsize, records)
        self._indexed.append({"rows": rows, **index_of(traces)})

    def finish(self) -> Source:
        """Build the index."""
        order = np.argsort(np.concatenate([part["rows"] for part in self._indexed]))
        self.index = {
            key: np.concatenate([part[key] for part in self._indexed])[order] for key in INDEXED
        }
        self._rows, self._indexed = np.arange(order.size), []
        return self

    def __getitem__(self, rows: Any) -> "Scratch":
        selection = copy.copy(self)
        selection._rows = np.atleast_1d(self._rows[rows])
        selection.index = {key: np.atleast_1d(column[rows]) for key, column in self.index.items()}
        return selection

    def _read_headers(self, rows: Array, keys: Any) -> dict[str, Array]:
        size = 8 * (len(self._kinds) + 1)
        table = read_records(self._headers, rows * size, size).view("f8").T
        kinds = enumerate(self._kinds.items())
        return {key: table[i].astype(kind) for i, (key, kind) in kinds if key in keys}

    def columns(self, *keys: str) -> dict[str, Array]:
        """Read some headers, without the samples."""
        found = {key: self.index.get(key, np.zeros(len(self), int)) for key in keys}
        if stored := (set(keys) - set(self.index)) & set(self._kinds):
            blocks = np.split(self._rows, range(_BLOCK, len(self), _BLOCK))
            parts = [self._read_headers(rows, stored) for rows in blocks]
            found.update({key: np.concatenate([part[key] for part in parts]) for key in stored})
        return found

    def read(self) -> Traces:
        """Load the traces."""
        size = 4 * self.t.size
        data = read_records(self._samples, self._rows * size, size).view("f4")
        headers = self._read_headers(self._rows, self._kinds)
        return Traces(data, self.t, headers, dt=self.dt, origin=self.origin)
