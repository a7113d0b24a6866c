"""The support as traces, shaped as the section."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from seisops._batches import split_rows
from seisops._core import Array
from seisops._measure import Support
from seisops.flow import SUPPORT_CARD
from seisops.io import INDEXED, Source, Writer, replacing
from seisops.traces import Traces


class SupportLine(Source):
    """A section's headers, with samples that are made from its support as they are read."""

    def __init__(self, support: Support, first: Traces, headers: Mapping[str, Array]) -> None:
        self._support, self._first, self._headers = support, first, headers
        self.t, self.dt, self.origin = first.t, first.dt, first.origin
        self.index = {key: headers[key] for key in INDEXED}

    @classmethod
    def like(cls, section: Source, support: Support) -> SupportLine:
        """The support at each trace and time of a section."""
        first = section[:1].read()
        return cls(support, first, section.columns(*{*INDEXED, *first.headers}))

    def __getitem__(self, rows: Any) -> SupportLine:
        headers = {key: np.atleast_1d(column[rows]) for key, column in self._headers.items()}
        return SupportLine(self._support, self._first, headers)

    def columns(self, *keys: str) -> dict[str, Array]:
        """Return some headers, with zeros for any that the section lacks."""
        return {key: self._headers.get(key, np.zeros(len(self), int)) for key in keys}

    def read(self) -> Traces:
        """Make the traces."""
        data = self._support(self.index["cdp"], self.t)
        return Traces(data, self.t, self._headers, dt=self.dt, origin=self.origin)

    def write(self, path: Path, write: Mapping[str, Any]) -> None:
        """Write it as SEG-Y, with the section's other options."""
        options = {key: value for key, value in write.items() if key != "format"}
        writer = Writer(path, history=[SUPPORT_CARD], **options)
        with replacing(path) as draft, draft.open("wb") as file:
            for rows in split_rows(self, np.arange(len(self)), None):
                writer.put(file, rows, self[rows].read())
