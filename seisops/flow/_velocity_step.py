"""Steps that need velocities, which may have to be picked first."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from seisops._core import Parameter, Stored, documented
from seisops._picking import VelocityAnalysis, followed, placed
from seisops.flow._step import SampleStep, Step
from seisops.io import Source, anchors_of, as_source, read_velocities, write_velocities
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
        """Pick velocities from the line in `source`, unless the step has some."""
        if self.analysis is None:
            return self
        return replace(self, velocity=self.analysis.pick(as_source(source)))

    def hands_on(self, given: Step) -> Mapping[str, Any]:
        """Return its velocities, which are also the latest picks unless they were `given`."""
        if not self._has_velocities:
            return {}
        names = ("velocities", "picks") if getattr(given, "analysis", None) else ("velocities",)
        return dict.fromkeys(names, self.velocities)

    def taking(self, found: Mapping[str, Any]) -> Step:
        """Return the step with the velocities that earlier ones `found`, if it has none."""
        # Corrected or stacked traces cannot be picked, so steps on those take whatever was used.
        cannot_pick = self.moveout == "restores" or (self._is_auto and "offset" not in self.needs)
        if self.analysis is None or not (cannot_pick or self._is_auto):
            return self
        earlier = found.get("velocities" if cannot_pick else "picks")
        return self if earlier is None else replace(self, velocity=earlier)

    def _fitted(self, line: Callable[[], Source]) -> Step:
        if "velocity" in self._idle or not anchors_of(picks := self.value("velocity")):
            return self
        return self if (moved := followed(picks, line())) is picks else self._with(moved)

    def _anchored(self, unprepared: Step, line: Callable[[], Source]) -> Step:
        if getattr(unprepared, "analysis", None) and isinstance(self.velocity, VelocityField):
            return self._with(placed(self.velocity, line()))
        return self

    def _with(self, picks: VelocityField) -> Step:
        step = copy.copy(self)
        object.__setattr__(step, "velocity", picks)
        return step

    @property
    def _shows_places(self) -> bool:
        return True

    @property
    def _has_velocities(self) -> bool:
        return not (self._is_auto or isinstance(self.velocity, VelocityAnalysis))
