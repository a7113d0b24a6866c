"""Steps that keep part of a line: some of its traces, or some of their samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from seisops import operators
from seisops._core import Parameter, documented, move
from seisops.flow._step import SampleStep, Step
from seisops.io import (
    ReadOptions,
    Source,
    as_source,
    rejected_rows,
    select_conditions,
    selected_rows,
)
from seisops.traces import Traces


@documented
@dataclass(frozen=True)
class Select(Step):
    """Keep the traces whose headers have given values, and drop the others."""

    by = "line"
    makes = ()
    keeps_traces = False
    all_traces = True
    look_for = "The traces that are left should be those that you meant."

    where: Annotated[
        Mapping[str, Any] | str,
        Parameter(
            'For each header a number, a list, or a range with both its ends: { cdp = "100:200", '
            'fldr = [3, 5] }, or as text, "cdp=100:200,fldr=3,5". A trace must meet them all.'
        ),
    ]
    reject: Annotated[bool, Parameter("Drop those traces instead, and keep the others.")] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not select_conditions(ReadOptions(select=self.where)):
            raise ValueError("where must name at least one header")

    def apply(self, gather: Source) -> Source:
        """Return the chosen traces of the line in `gather`."""
        line, wanted = as_source(gather), select_conditions(ReadOptions(select=self.where))
        headers = line.columns("trid", *(key for key, _, _ in wanted))
        if not self.reject:
            return line[selected_rows(headers, wanted, "the line")]
        if not (rows := np.setdiff1d(np.arange(len(line)), rejected_rows(headers, wanted))).size:
            raise ValueError("every trace meets the condition, so rejecting them leaves none")
        return line[rows]


@documented
@dataclass(frozen=True)
class Window(SampleStep):
    """Keep the samples between two times, and drop the others."""

    by = "trace"
    all_traces = True
    look_for = "The reflections that matter should all be inside the window."

    start: Annotated[float | None, Parameter("The first time to keep.", "s")] = None
    stop: Annotated[float | None, Parameter("The last time to keep.", "s")] = None

    def apply(self, gather: Traces) -> Traces:
        """Return the traces of `gather`, shortened."""
        data = gather.data
        cut = operators.TimeWindow(data.shape, gather.t, self.start, self.stop, dtype=data.dtype)
        return Traces(cut @ data, cut.t, gather.headers, dt=gather.dt, origin=gather.origin)


@documented
@dataclass(frozen=True)
class Resample(SampleStep):
    """Change the sample interval. Frequencies that a longer one cannot hold are removed first."""

    by = "trace"
    all_traces = True
    look_for = "The reflections should look the same as before."

    dt: Annotated[float, Parameter("The new sample interval.", "s", above=0)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dt >= 0.25:
            raise ValueError(f"dt is in seconds, got {self.dt:g}")

    def apply(self, gather: Traces) -> Traces:
        """Return the traces of `gather` at the new interval."""
        resample = operators.Resample(gather.data.shape, gather.t, self.dt, dtype=gather.data.dtype)
        data = move(resample, gather)
        return Traces(data, resample.t, gather.headers, dt=self.dt, origin=gather.origin)
