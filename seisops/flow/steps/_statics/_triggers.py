"""Correcting records whose clock did not start at the shot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from seisops._core import MUTE_HEADERS, Parameter, documented
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow.steps._statics._shifted import Shifted
from seisops.io import Source, as_source


@documented
@dataclass(frozen=True)
class Triggers(Step):
    """Correct records that were triggered early or late, as ``seisops breaks`` names them.

    This mends the clock and is no static, so the headers of statics are left as they are.
    """

    by = "line"
    needs = ()
    makes = MUTE_HEADERS
    all_traces = True
    look_for = "The first breaks of these records should now start from time zero at the shot."

    errors: Annotated[
        Sequence[tuple[int, float]],
        Parameter(
            "Pairs of a record and the seconds by which it started too soon. Its events move up."
        ),
    ] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        records = [record for record, _ in self.errors]
        if twice := [record for record in records if records.count(record) > 1]:
            raise ValueError(f"record {twice[0]} has two errors: keep one")

    def hands_on(self, given: Step) -> dict[str, Any]:
        """The ``"triggers"`` that were `given`, so that later statics do not correct them again."""
        return {"triggers": dict(self.errors)}

    def apply(self, gather: Source) -> Source:
        """Return the whole line, `gather`, with those records shifted."""
        source = as_source(gather)
        records, shifts = Survey(source).labels("shot"), np.zeros(len(source))
        for record, error in self.errors:
            if record not in records:
                raise ValueError(f"the line has no record {record}")
            if abs(error) > np.ptp(source.t):
                raise ValueError(f"the errors are in seconds, but record {record} has {error:g}")
            shifts[records == record] = -error
        return Shifted(source, shifts)
