"""The one object that answers a line's questions of geometry."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from seisops._core import Array, group, is_auxiliary, is_live, warn
from seisops._survey.orders import headers_behind, is_gather
from seisops._survey.spacing import spread_length, usual_spacing
from seisops._survey.stacks import STACK_KEYS, is_stack
from seisops._survey.stations import PLACING_KEYS, Positions, Stations, positions, stations, strays
from seisops.statics import StationTable, StationValues
from seisops.traces import Origin

_COORDINATES = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
STACK_ORDER = 4  # the binary header's code for the order of a stack


class Places(NamedTuple):
    """Metres along the line: of each CMP of an image, and of the two ends of each trace."""

    cdps: Array
    x: Array
    sources: Array
    receivers: Array
    spacing: float


class Survey:
    """The geometry of a Source, of Traces, or of a mapping of header columns.

    Nothing is read until it is asked for, and no samples ever are. A question that the headers
    cannot answer raises ValueError, which says what they lack.
    """

    def __init__(self, line: Any, origin: Origin | None = None) -> None:
        self._line, self._origin = line, origin or getattr(line, "origin", Origin())

    def columns(self, *keys: str) -> dict[str, Array]:
        """Some headers of every trace, with zeros for those that the line lacks."""
        headers = self._line
        if not isinstance(headers, Mapping):
            if hasattr(headers, "read"):
                return dict(headers.columns(*keys))
            size, headers = len(headers), headers.headers
        else:
            size = max(map(np.size, headers.values()), default=0)
        return {key: np.broadcast_to(headers.get(key, 0), size) for key in keys}

    def column(self, key: str) -> Array:
        """One header of every trace."""
        return self.columns(key)[key]

    @cached_property
    def live(self) -> Array:
        """False for dead and auxiliary traces."""
        return is_live(self.column("trid"))

    @cached_property
    def seismic(self) -> Array:
        """False for auxiliary traces."""
        return ~is_auxiliary(self.column("trid"))

    @cached_property
    def is_stack(self) -> bool:
        """Whether the line is stacked."""
        said = dict(self._origin.binary).get("tsort") == STACK_ORDER
        return is_stack(self.columns(*STACK_KEYS), said)

    def labels(self, by: str) -> Array:
        """The gather that each trace is in."""
        if by == "shot":
            record, point = self.columns("fldr", "ep").values()
            return point if np.ptp(record) == 0 < np.ptp(point) else record
        if by in ("source", "receiver"):
            return self.stations[by == "receiver"].number + 1
        (key,) = headers_behind(by)
        return self.column(key)

    @cached_property
    def trace_names(self) -> tuple[Array, Array]:
        """Each trace's record and channel. If channels repeat, its place in the record serves."""
        records, channels = self.labels("shot"), self.column("tracf")
        if np.unique(records.astype(np.int64) * 2**32 + channels).size < records.size:
            channels = np.empty(records.size, int)
            for rows in group(records)[1]:
                channels[rows] = 1 + np.arange(rows.size)
        return records, channels

    def has_gathers(self, by: str) -> bool:
        """Whether the gathers are large enough to filter across."""
        return not is_gather(by) or np.unique(self.labels(by), return_counts=True)[1].max() >= 3

    @property
    def natural_order(self) -> str:
        """By shot; or by CMP if shots are too small; or as a section if there are no offsets."""
        if not self.column("offset").any():
            return "section"
        return "cmp" if self.has_gathers("cmp") and not self.has_gathers("shot") else "shot"

    def typical_rows(self, by: str | None = None, most: int = 3000) -> Array:
        """The rows of the fullest gather nearest the line's middle, or of a section's middle."""
        rows, by = np.arange(self.live.size), by or self.natural_order
        if is_gather(by):
            gathers = group(self.labels(by))[1]
            fold = max(map(len, gathers))
            fullest = [gather for gather in gathers if gather.size == fold]
            rows = fullest[len(fullest) // 2]
        return rows[max(rows.size - most, 0) // 2 :][:most]

    @cached_property
    def _placing(self) -> dict[str, Array]:
        return self.columns(*PLACING_KEYS)

    def positions(self, bin_size: float | None = None) -> Positions:
        """Where each trace lies along the line. `bin_size` is used if the coordinates are not."""
        return positions(self._placing, bin_size)

    @cached_property
    def stations(self) -> tuple[Stations, Stations]:
        """The source stations and the receiver stations."""
        return stations(self._placing)

    @property
    def station_numbers(self) -> list[Array]:
        """Each trace's source station, and its receiver station, from 0."""
        return [side.number for side in self.stations]

    @cached_property
    def offset_step(self) -> float:
        """The usual distance between channels, in metres."""
        return usual_spacing(np.abs(self.column("offset")[self.live]))

    @cached_property
    def midpoints(self) -> Array:
        """Metres along the line. If no header gives the bin size, it is half the step of offset."""
        try:
            placed = self.positions()
        except ValueError:
            return self.offset_step / 2 * self.column("cdp")
        return (placed.source + placed.receiver) / 2

    @cached_property
    def spread_length(self) -> float:
        """How many CMP numbers a usual shot covers, or 0 if the headers do not tell shots apart."""
        shots, cdps = (self.labels(by)[self.seismic] for by in ("shot", "cmp"))
        return spread_length(shots, cdps) if shots.size and np.ptp(shots) else 0.0

    def image_places(self, stack: bool, spacing: float | None) -> Places:
        """Place a line without auxiliary traces for migration. `spacing` overrules coordinates."""
        h = dict(self._placing)
        if stack:
            h["offset"] = np.zeros(self.live.size)
        cdps, first, which = np.unique(h["cdp"], return_index=True, return_inverse=True)
        if cdps.size < 2:
            raise ValueError(
                f"migration needs two or more CMPs, but every trace has the cdp header {cdps[0]}"
            )
        step = usual_spacing(cdps)
        if spacing is not None:
            h = {key: values for key, values in h.items() if key not in _COORDINATES}
        try:
            found = positions(h, spacing and spacing / step)
        except ValueError:
            recorded = float(np.abs(self.column("d2")).max())  # Seismic Unix's trace spacing
            if not (stack and 0 < recorded < np.inf):
                raise ValueError(
                    "the headers do not say how far apart the CMPs are, since they have no "
                    "coordinates that can be trusted: give the CMP spacing in metres (--spacing)"
                ) from None
            found = positions(h, recorded / step)
        else:
            if spacing is None and stack and (lost := h["cdp"][strays(h)]).size:
                others = f" and {lost.size - 1} more" if lost.size > 1 else ""
                warn(
                    f"the coordinates of CMP {lost[0]}{others} are missing or far from the line, "
                    "so the neighbouring CMPs give the place"
                )
        x = found.cmp[first]
        ends = (x[which], x[which]) if stack else (found.source, found.receiver)
        return Places(cdps, x, *ends, abs(found.bin_size) * step)

    def table(self, values: Sequence[Array]) -> StationTable:
        """A table of a value for each source station, and one for each receiver station."""
        sides = zip((side.place for side in self.stations), values, strict=True)
        return StationTable(*(StationValues(p.real, column, p.imag) for p, column in sides))

    def look_up(self, table: StationTable, what: str, quiet: bool = False) -> Array:
        """Each trace's value in a table: a row for its source, and a row for its receiver."""
        found, missing, matches = [], [], 0
        for kind, side in zip(("sources", "receivers"), self.stations, strict=True):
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
