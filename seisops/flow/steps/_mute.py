"""The mute step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from seisops import operators
from seisops.flow._parameters import Parameter, documented
from seisops.flow._step import SampleStep
from seisops.traces import Traces


@documented
@dataclass(frozen=True)
class Mute(SampleStep):
    """Zero each trace before ``time + |offset| / velocity``. Stacks leave muted samples out."""

    by = "trace"

    time: Annotated[float, Parameter("The edge of the mute at zero offset.", "s")] = 0.0
    velocity: Annotated[
        float | None,
        Parameter(
            "The apparent velocity of the edge. Without it the edge is flat.", "m/s", above=0
        ),
    ] = None
    taper: Annotated[float, Parameter("The length of the ramp at the edge.", "s", least=0)] = 0.02

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets, unless the edge is flat."""
        return () if self.velocity is None else ("offset",)

    def apply(self, gather: Traces) -> operators.Mute:
        """Return the mute for the traces of `gather`, as an operator."""
        edge: Any = self.time
        if self.velocity is not None:
            edge += np.abs(gather.offsets) / self.velocity
        data = gather.data
        return operators.Mute(data.shape, gather.t, before=edge, taper=self.taper, dtype=data.dtype)
