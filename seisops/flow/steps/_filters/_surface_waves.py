"""The step that subtracts surface waves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated

import numpy as np

from seisops import design, inversion
from seisops._core import Array, Parameter, documented, evenly, group
from seisops._survey import Survey
from seisops.flow._step import SampleStep
from seisops.io import Source, as_source
from seisops.traces import Traces

_SHOTS = 16  # on which the phase velocities are measured
_TRACES = 96  # of each, the nearest


@documented
@dataclass(frozen=True)
class SurfaceWaves(SampleStep):
    """Subtract ground roll and sound in air, by fitting them together with the reflections.

    Unlike an f-k fan it needs no even spacing, and takes aliased waves too. Put it before any
    deconvolution or AGC.
    """

    by = "shot"
    needs = ("offset",)
    needs_neighbours = True
    wraps = "seisops.inversion.separate_surface_waves"
    look_for = "What was removed should fan out from the shot, and hold no reflections."

    fastest: Annotated[
        float,
        Parameter("A velocity above the waves' and below the reflections'.", "m/s", above=0),
    ]
    _: KW_ONLY
    modes: Annotated[
        Sequence[Sequence[tuple[float, float]]] | None,
        Parameter(
            "For each mode, pairs of a frequency in Hz and a phase velocity in m/s. By default "
            "they are measured on shots from along the line.",
            above=0,
        ),
    ] = None

    @property
    def outcome(self) -> str:
        """The modes."""
        if self.modes is None:
            return ""
        found = (
            f"{mode[0][1]:.0f} m/s at {mode[0][0]:g} Hz to {mode[-1][1]:.0f} at {mode[-1][0]:g}"
            for mode in self.modes
        )
        return f"Phase velocities: {'; '.join(found) or 'no wave stands out from chance'}."

    def prepare(self, source: Source) -> SurfaceWaves:
        """Measure the phase velocities on shots of `source`, unless they were given."""
        if self.modes is not None:
            return self
        source = as_source(source)
        shots, distance = group(Survey(source).labels("shot"))[1], np.abs(source.index["offset"])
        rows = [
            shots[i][np.argsort(distance[shots[i]])[:_TRACES]] for i in evenly(len(shots), _SHOTS)
        ]
        found = design.phase_velocities(source[np.sort(np.concatenate(rows))].read(), self.fastest)
        modes = (tuple((float(f"{f:.3g}"), float(f"{c:.3g}")) for f, c in mode) for mode in found)
        return replace(self, modes=tuple(modes))

    def apply(self, gather: Traces) -> Array:
        """Return the samples of `gather` without the waves."""
        return inversion.separate_surface_waves(
            gather, fastest=self.fastest, modes=self.modes
        ).signal
