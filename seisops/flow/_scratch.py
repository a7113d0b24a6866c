"""Traces held on disk between stages, without the rounding of a SEG-Y header."""

import copy
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from seisops._checks import Array
from seisops.io import Source
from seisops.io._files import read_records, write_records
from seisops.io._source import INDEXED, index_of
from seisops.traces import Traces


class Scratch(Source):
    """A file of records that is filled by `put`, closed by `finish`, and then read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._indexed: list[dict[str, Array]] = []

    def put(self, file: BinaryIO, rows: Array, traces: Traces) -> None:
        """Write traces as the given rows. The first batch fixes the headers and time axis."""
        if not self._indexed:
            self.t, self.dt, self.origin = traces.t, traces.dt, traces.origin
            self._kinds = {key: column.dtype for key, column in traces.headers.items()}
            self._record = np.dtype(
                [("headers", "f8", len(self._kinds)), ("data", "f4", self.t.shape)]
            )
        if extra := set(traces.headers) - set(self._kinds):
            raise ValueError(
                f"every gather must have the same headers, but only some have {sorted(extra)}"
            )
        records = np.zeros(len(traces), self._record)
        records["data"] = traces.data
        for i, key in enumerate(self._kinds):
            records["headers"][:, i] = traces.headers.get(key, 0)
        write_records(file, rows * records.itemsize, records)
        self._indexed.append({"rows": rows, **index_of(traces)})

    def finish(self) -> None:
        """Build the index."""
        order = np.argsort(np.concatenate([part["rows"] for part in self._indexed]))
        self.index = {
            key: np.concatenate([part[key] for part in self._indexed])[order] for key in INDEXED
        }
        self._rows, self._indexed = np.arange(order.size), []

    def __getitem__(self, rows: Any) -> "Scratch":
        selection = copy.copy(self)
        selection._rows = self._rows[rows]
        selection.index = {key: column[rows] for key, column in self.index.items()}
        return selection

    def read(self) -> Traces:
        """Load the traces."""
        order, size = np.argsort(self._rows), self._record.itemsize
        records = read_records(self._path, self._rows[order] * size, size).view(self._record)[:, 0]
        back = np.argsort(order)
        columns = zip(self._kinds.items(), records["headers"][back].T, strict=True)
        headers = {key: column.astype(kind) for (key, kind), column in columns}
        return Traces(records["data"][back], self.t, headers, dt=self.dt, origin=self.origin)
