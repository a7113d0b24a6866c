"""Surface-consistent amplitude balancing."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from seisops._batches import batches, map_batches
from seisops._core import Array, Parameter, Stored, documented
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.io import Edited, Source, as_source, read_gains, write_gains
from seisops.statics import StationTable
from seisops.traces import Traces


@documented
@dataclass(frozen=True)
class SurfaceBalance(Step):
    """Even out strong and weak sources and receivers, with one gain for each station.

    Unlike AGC it keeps the changes of amplitude with time, offset and geology.
    """

    by = "line"
    wraps = "seisops.inversion.surface_amplitudes"
    needs = ("offset", "cdp")
    makes = ()
    all_traces = True
    _settled_by = "table"
    look_for = "A gain far from its neighbours' marks a misfire, or a badly planted geophone."

    _: KW_ONLY
    window: Annotated[
        tuple[float, float] | None, Parameter("The times to measure. By default, all.", "s")
    ] = None
    table: Annotated[
        StationTable | None,
        Parameter(
            "Gains to apply as they are, such as an edited NAME.gains.csv.",
            stored=Stored("gains.csv", read_gains, write_gains),
        ),
    ] = None

    @property
    def outcome(self) -> str:
        """The size of the gains."""
        if (table := self.value("table")) is None or not (
            len(table.sources) and len(table.receivers)
        ):
            return ""
        return (
            f"Gains of {table.sources.values.std():.1f} dB rms at {len(table.sources)} sources and "
            f"{table.receivers.values.std():.1f} dB at {len(table.receivers)} receivers."
        )

    def prepare(self, source: Source) -> SurfaceBalance:
        """Find the gains of the line in `source`, unless there is a table."""
        if self.table is not None:
            return self
        from seisops.inversion import split_levels, time_window

        source = as_source(source)
        survey, rows, levels = Survey(source), batches(source), np.zeros(len(source))
        measure = partial(_levels, time_window(source.t, self.window, 1))
        found = map_batches(measure, source, rows, label="Measuring amplitudes")
        levels[np.concatenate(rows)] = np.concatenate(list(found))
        scales = split_levels(
            levels, source.index["offset"], source.index["cdp"], survey.station_numbers
        )
        return replace(self, table=survey.table([np.round(-20 * np.log10(s), 3) for s in scales]))

    def apply(self, gather: Source) -> Source:
        """Return the whole line, `gather`, with its gains applied."""
        if self.table is None:
            return self.prepare(gather).apply(gather)
        source = as_source(gather)
        decibels = Survey(source).look_up(self.value("table"), "gains").sum(axis=0)
        return Edited(source, {}, 10 ** (decibels / 20))

    def picture(self, before: Traces | None = None, after: Traces | None = None) -> Any:
        """Draw the gains by station, above a gather `before` and `after` them if given."""
        from seisops.plot import station_values

        gathers = {} if before is None or after is None else {"Before": before, "After": after}
        return station_values(self.value("table"), gathers, quantity="gain")


def _levels(window: slice, traces: Traces) -> Array:
    from seisops.inversion import rms_levels

    return traces.live * rms_levels(traces.data[:, window])
