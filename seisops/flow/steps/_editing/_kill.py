"""The step that kills bad traces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np

from seisops._batches import batches, map_batches
from seisops._core import DEAD, Array, Parameter, Stored, documented, group, is_live, silenced, warn
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.io import Edited, Source, as_source, read_trace_list, write_trace_list
from seisops.traces import Traces


def _examine(traces: Traces, records: Array) -> Array:
    from seisops._measure import examine_shot

    data = silenced(traces).data
    offsets = traces.headers.get("offset", np.zeros(len(traces)))
    return np.hstack([examine_shot(data[rows], offsets[rows]) for rows in group(records)[1]])


@documented
@dataclass(frozen=True)
class Kill(Step):
    """Kill bad traces: zero them and flag them as dead, so that no stack counts them.

    With no list given, it finds them. A dead trace is 30 times weaker than its neighbours in the
    shot. A noisy one is 4 times stronger than they are, for most of its length. A reversed one
    correlates with them with the wrong sign. The list is saved, to be edited and given back.
    """

    by = "line"
    makes = ("trid",)
    all_traces = True
    look_for = "Only dead, noisy or reversed traces should be gone."

    traces: Annotated[
        Sequence[Sequence[Any]] | None,
        Parameter(
            "Pairs of record and channel, or a table with those two columns.",
            stored=Stored("edits.csv", read_trace_list, write_trace_list),
        ),
    ] = None
    channels: Annotated[Sequence[int], Parameter("Channels to kill in every record.")] = ()
    records: Annotated[Sequence[int], Parameter("Records to kill whole.")] = ()
    find: Annotated[
        Sequence[Literal["dead", "noisy", "reversed"]] | None,
        Parameter("The faults to look for: by default all three, or none if a list is given."),
    ] = None
    flip: Annotated[
        bool, Parameter('Turn over the traces whose fault is "reversed", rather than kill them.')
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for row in self._listed:
            if len(row) < 2 or not all(isinstance(n, int | np.integer) for n in row[:2]):
                raise ValueError(f"traces must hold pairs of record and channel, got {row!r}")

    @property
    def _listed(self) -> list[Any]:
        return [] if self.traces is None else list(self.value("traces"))

    @property
    def _wanted(self) -> Sequence[str]:
        given = self.traces is not None or len(self.channels) or len(self.records)
        return (() if given else ("dead", "noisy", "reversed")) if self.find is None else self.find

    @property
    def outcome(self) -> str:
        """How many traces of each fault there are."""
        counts = Counter((*row, "")[2] or "listed" for row in self._listed)
        words = ", ".join(f"{count} {fault}" for fault, count in sorted(counts.items()))
        return f"Bad traces: {words or 'none'}." if self.traces is not None else ""

    def prepare(self, source: Source) -> Step:
        """Find the bad traces of the line in `source`, unless they were listed."""
        if not self._wanted:
            return self
        from seisops._measure import Evidence, judge_traces

        source = as_source(source)
        (records, channels), shots = Survey(source).trace_names, batches(source, "shot")
        labels = (records[rows] for rows in shots)
        parts = map_batches(_examine, source, shots, labels, label="Finding bad traces")
        level, excess, partner, agreement = np.hstack(list(parts))
        numberings, rows = [channels], np.concatenate(shots)
        with suppress(ValueError):  # with no geometry, a fault is followed by its channel alone
            numberings.append(Survey(source).labels("receiver"))
        faults = judge_traces(
            Evidence(level, excess, partner.astype(int), agreement),
            source.index["offset"][rows],
            [numbering[rows] for numbering in numberings],
        )
        found = [
            (int(records[row]), int(channels[row]), fault)
            for fault in self._wanted
            for row in rows[faults[fault] & is_live(source.index["trid"][rows])]
        ]
        return replace(self, traces=[*self._listed, *sorted(found)], find=())

    def apply(self, gather: Source) -> Source:
        """Return the line in `gather` with its bad traces killed."""
        line = as_source(gather)
        (records, channels), trid = Survey(line).trace_names, line.index["trid"]
        names = records.astype(np.int64) * 2**32 + channels
        listed = np.array([row[0] * 2**32 + row[1] for row in self._listed], np.int64)
        turned = np.array([self.flip and "reversed" in row[2:] for row in self._listed], bool)
        for what, wanted, present in (
            ("traces", listed, names),
            ("channels", self.channels, channels),
            ("records", self.records, records),
        ):
            if missing := np.count_nonzero(~np.isin(wanted, present)):
                warn(f"{missing} of the {what} listed to be killed are not in the line")
        killed = np.isin(names, listed[~turned]) | np.isin(channels, self.channels)
        killed = (killed | np.isin(records, self.records)) & is_live(trid)
        gains = np.where(killed, 0, np.where(np.isin(names, listed[turned]), -1, 1))
        return Edited(line, {"trid": np.where(killed, DEAD, trid)}, gains)
