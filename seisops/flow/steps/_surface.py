"""What the steps that work by station share: a line's stations, and its traces once shifted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from seisops import _stations, operators
from seisops._checks import Array
from seisops._errors import warn
from seisops._numerics import unmuted
from seisops._trace_codes import is_auxiliary, is_live
from seisops.io import Source
from seisops.io._source import Edited
from seisops.statics import StationTable, StationValues
from seisops.traces import Traces

STATIC_HEADERS = ("sstat", "gstat", "tstat")


class Surface:
    """The stations of a line's sources and receivers."""

    def __init__(self, source: Source) -> None:
        self.sides = _stations.stations(source.columns(*_stations.KEYS))
        self.numbers = [side.number for side in self.sides]
        self.live = is_live(source.index["trid"])
        self.seismic = ~is_auxiliary(source.index["trid"])

    def table(self, values: Sequence[Array]) -> StationTable:
        """A table of a value for each source station, and one for each receiver station."""
        sides = zip((side.place for side in self.sides), values, strict=True)
        return StationTable(*(StationValues(p.real, column, p.imag) for p, column in sides))

    def look_up(self, table: StationTable, what: str, quiet: bool = False) -> Array:
        """Each trace's value in a table: a row for its source, and a row for its receiver."""
        found, missing, matches = [], [], 0
        for kind, side in zip(("sources", "receivers"), self.sides, strict=True):
            listed = getattr(table, kind)
            rows = listed.rows_for(side.place.real, side.place.imag)
            found.append(np.append(listed.values, 0.0)[rows][side.number] * self.seismic)
            matches += np.sum(rows >= 0)
            if (absent := np.unique(side.number[self.live & (rows < 0)[side.number]])).size:
                first = side.place[absent[0]]
                missing.append(
                    f"{absent.size} of the {rows.size} {kind} (the first is at "
                    f"x = {first.real:.10g} m, y = {first.imag:.10g} m)"
                )
        if not matches:
            raise ValueError(
                f"the table of {what} does not fit this line: it lacks {' and '.join(missing)}"
            )
        if missing and not quiet:
            warn(f"the table has no {what} for {' and '.join(missing)}; they were taken as zero")
        return np.array(found)


def whole_milliseconds(seconds: Array) -> Array:
    """Times as headers hold them. Few programs read the scalar that would allow finer ones."""
    return np.round(seconds * 1e3) / 1e3 + 0.0


class Shifted(Edited):
    """A line whose traces are delayed, each by its own time, as they are read."""

    def __init__(self, source: Source, shifts: Array, **headers: Array) -> None:
        super().__init__(source, headers)
        self._shifts = shifts

    def __getitem__(self, rows: Any) -> Shifted:
        headers = {key: column[rows] for key, column in self._headers.items()}
        return Shifted(self._source[rows], np.atleast_1d(self._shifts[rows]), **headers)

    def read(self) -> Traces:
        """Load the traces, and shift them. Mutes move too, and stay exactly zero."""
        traces, shifts = super().read(), self._shifts
        if not shifts.any():
            return traces
        old, nt = traces.data, traces.t.size
        new = operators.Shift(old.shape, traces.dt, shifts, dtype=old.dtype) @ old
        if (muted := np.flatnonzero(~old.all(axis=1))).size:
            came_from = np.arange(nt) - np.rint(shifts[muted, None] / traces.dt).astype(int)
            new[muted] *= np.take_along_axis(unmuted(old[muted]), came_from.clip(0, nt - 1), 1)
        mutes = {
            key: np.where(times != 0, np.maximum(times + whole_milliseconds(shifts), 0), 0)
            for key in ("muts", "mute")
            if np.any(times := traces.headers.get(key, 0))
        }
        return traces.replace(new, **mutes)
