"""Steps that scale and filter each trace: gain, band-pass and AGC."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from seisops import operators, transforms
from seisops._core import Array, Parameter, documented, keep_mutes
from seisops.flow._step import SampleStep, through
from seisops.traces import Traces


@documented
@dataclass(frozen=True)
class Gain(SampleStep):
    """Make up for the fading of waves with time, by multiplying by ``t^power exp(rate t)``."""

    by = "trace"
    look_for = "Deep reflections should now be about as strong as shallow ones."

    power: Annotated[float, Parameter("Multiply by time to this power.")] = 0.0
    rate: Annotated[float, Parameter("Multiply by the exponential of this times time.", "1/s")] = (
        0.0
    )

    def apply(self, gather: Traces) -> operators.Gain:
        """Return the gain for the traces of `gather`, as an operator."""
        data = gather.data
        return operators.Gain(
            data.shape, gather.t, power=self.power, rate=self.rate, dtype=data.dtype
        )


@documented
@dataclass(frozen=True)
class Bandpass(SampleStep):
    """Keep a band of frequencies, with a zero-phase trapezoid filter. Mutes stay muted."""

    by = "trace"

    corners: Annotated[
        tuple[float, float, float, float],
        Parameter("The filter's low cut, low pass, high pass and high cut.", "Hz", least=0),
    ]

    def apply(self, gather: Traces) -> Array:
        """Return the filtered samples of `gather`."""
        data = gather.data
        band = operators.Bandpass(data.shape, gather.dt, self.corners, dtype=data.dtype)
        return keep_mutes(gather, through(band, gather))


@documented
@dataclass(frozen=True)
class AGC(SampleStep):
    """Even out amplitudes, by dividing each sample by the level of those around it."""

    by = "trace"
    look_for = "Strong noise should no longer outweigh the reflections around it."

    window: Annotated[float, Parameter("The length of the AGC window.", "s", above=0)] = 0.5

    def apply(self, gather: Traces) -> Array:
        """Return the balanced samples of `gather`."""
        return transforms.agc(gather.data, gather.dt, self.window)
