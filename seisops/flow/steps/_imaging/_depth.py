"""Conversion of a section to depth."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import repeat
from typing import Annotated, Any

import numpy as np

from seisops import operators
from seisops._batches import batches, map_batches
from seisops._core import MUTE_HEADERS, Array, Parameter, checks, documented, is_auxiliary
from seisops.flow._step import Step
from seisops.flow._velocity_step import VelocityStep
from seisops.flow.steps._statics._datum import LEVEL, datum_due
from seisops.flow.steps._statics._final_datum import before_final_datum
from seisops.io import Source, as_source, concatenate
from seisops.traces import Traces
from seisops.velocity import smooth_along_line


@documented
@dataclass(frozen=True)
class Depth(VelocityStep):
    """Stretch a section from time to depth, by Dix's interval velocities.

    It moves nothing sideways, so migrate first. The output is marked as depth, in metres below a
    flat datum whose elevation is in the ``gdel`` header. If the ground rises above that datum, the
    depths start below zero.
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
    datum: Annotated[
        float | None,
        Parameter(
            "The elevation of zero depth. By default the flat datum that the statics were given, "
            "or else the highest point of the floating one.",
            "m",
        ),
    ] = None
    _level: float | None = field(default=None, repr=False, compare=False)

    @property
    def outcome(self) -> str:
        """The elevation from which depths are measured, if the headers give any."""
        return "" if self._level is None else f"Elevation is {self._level:g} m less the depth."

    def hands_on(self, given: Step) -> dict[str, Any]:
        """The velocities, and that no ``"datum"`` is still to be applied, whatever was `given`."""
        return {**super().hands_on(given), "datum": None}

    def prepare(self, source: Source) -> Step:
        """Check that there are velocities, since the section in `source` has none to pick."""
        if self.analysis is not None:
            raise ValueError(
                "velocities cannot be picked from a section: give a file of picks, or one number"
            )
        return replace(self, _level=self._zero(as_source(source)))

    def _zero(self, source: Source) -> float | None:
        h = source.columns("gdel", "swevel", "trid")
        datums = h["gdel"][~is_auxiliary(h["trid"])]
        if self.datum is not None or not (datums.any() or h["swevel"].any()):
            return self.datum
        if (due := datum_due(source)) is not None:
            return due
        return float(np.ceil(datums.max()) if np.ptp(datums) > LEVEL else datums[0].round(2))

    def apply(self, gather: Source | Traces) -> Traces:
        """Return the whole section in `gather`, with depths in place of times."""
        from seisops.operators import depth_axis, depths

        source = as_source(gather)
        source = source[~is_auxiliary(source.index["trid"])]
        zero, source = self._zero(source), before_final_datum(source)[0]
        # How far below zero depth each trace's time zero lies.
        drop = np.zeros(len(source)) if zero is None else zero - source.columns("gdel")["gdel"]
        drop = np.where(np.abs(drop) > LEVEL, drop, 0)
        cdps, which = np.unique(source.index["cdp"], return_inverse=True)
        rms = self._rms(cdps, source.t)
        depth = depths(source.t, rms)
        dz = depth_axis(depth, self.dz)[1]
        top = dz * min(np.floor(drop.min() / dz), 0)
        bottom = (depth[which, -1] + drop).max() if self.max_depth is None else self.max_depth
        z = top + depth_axis(np.array([bottom - top]), dz)
        checks.fits_in_memory("the section in depth", 16.0 * len(source) * z.size)
        parts = batches(source)
        extras = (rms[which[r]] for r in parts), (drop[r] for r in parts), repeat(z, len(parts))
        section = concatenate(
            list(map_batches(_convert, source, parts, *extras, label="Converting"))
        )
        return section if zero is None else section.replace(sdel=zero, gdel=zero)

    def _rms(self, cdps: Array, t: Array) -> Array:
        """Velocities whose v²t is mixed between picks, so that every layer stays possible."""
        from seisops.operators import dix_rms

        velocities, squares = self.velocities, []
        for cdp, picks in velocities.functions.items():
            try:
                squares.append(dix_rms(picks, t) ** 2)
            except ValueError as error:
                raise ValueError(f"the picks at CMP {cdp}: {error}") from None
        reach = self.smoothing * np.ptp(cdps)
        return np.sqrt(smooth_along_line(np.array(squares), velocities.cdps, reach, cdps))


def _convert(traces: Traces, velocity: Array, drop: Array, z: Array) -> Traces:
    shape, dtype = traces.data.shape, traces.data.dtype
    data = operators.TimeToDepth(shape, traces.t, velocity, z - z[0], dtype=dtype) @ traces.data
    if (drop != z[0]).any():
        data = operators.Shift(data.shape, z[1] - z[0], drop - z[0], dtype=dtype) @ data
    times = (*MUTE_HEADERS, "delrt", "tstat", "sstat", "gstat", "d1", "f1")
    headers = {key: values for key, values in traces.headers.items() if key not in times}
    return Traces(data, z, headers, origin=replace(traces.origin, domain="depth"))
