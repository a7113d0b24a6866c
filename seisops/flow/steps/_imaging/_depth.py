"""Conversion of a section to depth."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from itertools import repeat
from typing import Annotated

import numpy as np

from seisops import operators
from seisops._batches import batches, map_batches
from seisops._core import MUTE_HEADERS, Array, Parameter, checks, documented, is_auxiliary
from seisops.flow._step import Step
from seisops.flow._velocity_step import VelocityStep
from seisops.io import Source, as_source, concatenate
from seisops.traces import Traces
from seisops.velocity import smooth_along_line


@documented
@dataclass(frozen=True)
class Depth(VelocityStep):
    """Stretch a section from time to depth, by Dix's interval velocities.

    It moves nothing sideways, so migrate first. The output is marked as depth, in metres.
    """

    by = "line"
    needs = ()
    makes = None
    keeps_traces = False
    rehearses = False
    look_for = "Folds that were not there in time come from velocities that vary along the line."

    _: KW_ONLY
    dz: Annotated[
        float | None,
        Parameter("The depth step. By default, one that loses no detail.", "m", above=0),
    ] = None
    max_depth: Annotated[
        float | None,
        Parameter("The last depth. By default, that of the last sample.", "m", above=0),
    ] = None
    smoothing: Annotated[
        float,
        Parameter(
            "How far to smooth the velocities along the line, as a fraction of its length. Scatter "
            "in the picks would otherwise fold the reflectors.",
            least=0,
        ),
    ] = 0.2

    def prepare(self, source: Source) -> Step:
        """Check that there are velocities, since the section in `source` has none to pick."""
        if self.analysis is not None:
            raise ValueError(
                "velocities cannot be picked from a section: give a file of picks, or one number"
            )
        return self

    def apply(self, gather: Source | Traces) -> Traces:
        """Return the whole section in `gather`, with depths in place of times."""
        from seisops.operators import depth_axis, depths

        source = as_source(gather)
        source = source[~is_auxiliary(source.index["trid"])]
        cdps, which = np.unique(source.index["cdp"], return_inverse=True)
        rms = self._rms(cdps, source.t)
        z = depth_axis(depths(source.t, rms), self.dz)
        if self.max_depth is not None:
            z = depth_axis(np.array([self.max_depth]), z[1])
        checks.fits_in_memory("the section in depth", 16.0 * len(source) * z.size)
        parts = batches(source)
        velocities = (rms[which[rows]] for rows in parts)
        axes = repeat(z, len(parts))
        return concatenate(
            list(map_batches(_convert, source, parts, velocities, axes, label="Converting"))
        )

    def _rms(self, cdps: Array, t: Array) -> Array:
        """Velocities whose v²t is mixed between picks, so that every layer stays possible."""
        from seisops.operators import dix_rms

        field, squares = self.velocities, []
        for cdp, picks in field.functions.items():
            try:
                squares.append(dix_rms(picks, t) ** 2)
            except ValueError as error:
                raise ValueError(f"the picks at CMP {cdp}: {error}") from None
        reach = self.smoothing * np.ptp(cdps)
        return np.sqrt(smooth_along_line(np.array(squares), field.cdps, reach, cdps))


def _convert(traces: Traces, velocity: Array, z: Array) -> Traces:
    shape, dtype = traces.data.shape, traces.data.dtype
    data = operators.TimeToDepth(shape, traces.t, velocity, z, dtype=dtype) @ traces.data
    times = (*MUTE_HEADERS, "delrt", "tstat", "sstat", "gstat", "d1", "f1")
    headers = {key: values for key, values in traces.headers.items() if key not in times}
    return Traces(data, z, headers, origin=replace(traces.origin, domain="depth"))
