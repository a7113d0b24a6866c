"""Steps that need velocities, which may have to be picked first."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from seisops.flow._analysis import VelocityAnalysis
from seisops.flow._gathers import as_source
from seisops.flow._parameters import Parameter, Stored, documented
from seisops.flow._step import SampleStep, Step
from seisops.io import Source, read_velocities, write_velocities
from seisops.velocity import VelocityField, VelocityFunction

PICKS = Stored("picks.csv", read_velocities, write_velocities)
_VELOCITY = Parameter(
    'A file of picks, or one velocity. With "auto" they are picked from the line, unless an '
    "earlier step has picked some. A VelocityAnalysis, or a table of its keys, picks afresh.",
    "m/s",
    above=0,
    stored=PICKS,
)


@documented
@dataclass(frozen=True)
class VelocityStep(SampleStep):
    """The base of steps that need velocities. Its `prepare` picks them, if none were given.

    A subclass finds them in `velocities`.
    """

    velocity: Annotated[
        Literal["auto"] | float | VelocityFunction | VelocityField | VelocityAnalysis, _VELOCITY
    ] = "auto"

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets."""
        return ("offset",)

    @property
    def analysis(self) -> VelocityAnalysis | None:
        """The picking that must be done before this step can run, if any."""
        if isinstance(self.velocity, VelocityAnalysis):
            return self.velocity
        return VelocityAnalysis() if self._is_auto else None

    @property
    def velocities(self) -> VelocityField:
        """The velocities in m/s, to be called with CMP numbers and times."""
        if not self._has_velocities:
            raise ValueError(f"{self.name} has no velocities yet: give some, or call prepare first")
        given = self.value("velocity")
        if not isinstance(given, VelocityField | VelocityFunction):
            given = VelocityFunction([0.0], [given])
        return given if isinstance(given, VelocityField) else VelocityField({0: given})

    @property
    def _is_auto(self) -> bool:
        return isinstance(self.velocity, str) and self.velocity == "auto"

    def prepare(self, source: Source) -> Step:
        """Pick velocities, unless the step has some.

        Parameters
        ----------
        source : seisops.io.Source or Traces
            The line as it reaches this step.

        Returns
        -------
        VelocityStep
        """
        if self.analysis is None:
            return self
        return replace(self, velocity=self.analysis.pick(as_source(source)))

    def _inherit(self, picked: VelocityField | None, used: VelocityField | None) -> VelocityStep:
        """The step with the velocities that earlier steps last picked or used, if it takes them.

        Corrected or stacked traces cannot be picked, so steps on those take whatever was used.
        """
        if self.analysis is None:
            return self
        if self.moveout == "restores" or (self._is_auto and "offset" not in self.needs):
            return self if used is None else replace(self, velocity=used)
        return replace(self, velocity=picked) if self._is_auto and picked is not None else self

    @property
    def _has_velocities(self) -> bool:
        return not (self._is_auto or isinstance(self.velocity, VelocityAnalysis))
