"""The step that removes mains hum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from seisops import operators
from seisops._core import Array, Parameter, documented, keep_mutes, silenced
from seisops.flow._step import SampleStep, Step, describe, through
from seisops.io import Source, as_source
from seisops.traces import Traces

_SAMPLE = 1000  # traces in which to look for hum


@documented
@dataclass(frozen=True)
class Notch(SampleStep):
    """Remove the hum of power lines. Put it before any gain, which would make the hum grow."""

    by = "trace"
    look_for = "What was removed should be steady tones, and the spectrum should have no spikes."

    frequencies: Annotated[
        float | Sequence[float] | None,
        Parameter(
            "The tones to remove. By default, the harmonics of 50 or 60 Hz that stand out in the "
            "line's spectrum, if any do.",
            "Hz",
            above=0,
        ),
    ] = None
    width: Annotated[float, Parameter("How far a tone may wander.", "Hz", least=0)] = 0.5

    @property
    def outcome(self) -> str:
        """The tones."""
        return f"Hum at {describe(self.frequencies)} Hz." if self._tones.size else "No hum."

    @property
    def _tones(self) -> Array:
        return np.atleast_1d([] if self.frequencies is None else self.frequencies)

    def prepare(self, source: Source) -> Step:
        """Find the hum in the line in `source`, unless its frequencies were given."""
        if self.frequencies is not None:
            return self
        from seisops._measure import mains_hum

        source = as_source(source)
        rows = np.random.default_rng(0).permutation(len(source))[:_SAMPLE]
        sample = source[np.sort(rows)].read()
        return replace(self, frequencies=mains_hum(silenced(sample).data, sample.dt))

    def apply(self, gather: Traces) -> Array:
        """Return the samples of `gather` without the hum."""
        data = gather.data
        if not self._tones.size:
            return data
        notch = operators.Notch(
            data.shape, gather.dt, self._tones, width=self.width, dtype=data.dtype
        )
        return keep_mutes(gather, through(notch, gather))
