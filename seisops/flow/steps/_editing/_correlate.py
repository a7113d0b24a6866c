"""The step that correlates vibroseis records."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated

import numpy as np

from seisops import operators
from seisops._core import Array, Parameter, Stored, documented, is_auxiliary, warn
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow.steps._editing import _sweeps
from seisops.io import Source, as_source
from seisops.traces import Traces
from seisops.wavelets import Wavelet


@documented
@dataclass(frozen=True)
class Correlate(Step):
    """Correlate vibroseis records with their sweep, and keep the listening time.

    With no sweep given, it takes each record's pilot channel if the headers mark one, or else
    makes the sweep that they describe. Put it before a geometry step, which leaves pilots out.

    See Also
    --------
    seisops.operators.Correlate : The equation.
    """

    by = "shot"
    all_traces = True
    makes = ("corr", "trid")
    look_for = "The long trains of the sweep should have become short, symmetric pulses."

    sweep: Annotated[
        Wavelet | None,
        Parameter(
            "The sweep: a table of time and amplitude, or a trace file of one trace.",
            stored=Stored("sweep.txt", _sweeps.read_sweep),
        ),
    ] = None
    _: KW_ONLY
    pilot: Annotated[
        int | None, Parameter("The channel (tracf) on which each record has its sweep.")
    ] = None
    frequencies: Annotated[
        tuple[float, float] | None,
        Parameter("Where a linear sweep starts and ends, in place of the headers' values.", "Hz"),
    ] = None
    sweep_length: Annotated[
        float | None,
        Parameter("How long the sweep is. By default from the headers or the pilot.", "s", above=0),
    ] = None
    length: Annotated[
        float | None,
        Parameter("How much to keep. By default the record less the sweep.", "s", above=0),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(way is not None for way in (self.sweep, self.pilot, self.frequencies)) > 1:
            raise ValueError("give only one of sweep, pilot and frequencies")
        if self.sweep is not None and self.sweep_length is not None:
            raise ValueError("a sweep that is given whole has its own length: omit sweep_length")

    def prepare(self, source: Source) -> Step:
        """Find where the sweep of the line in `source` is, and how long it is."""
        line = as_source(source)
        said = _sweeps.sweep_headers(line)
        if said.correlated == _sweeps.CORRELATED:
            warn("the headers say that the records are correlated already")
        if self.sweep is not None or self.frequencies is not None:
            return self
        pilot = _sweeps.pilot_channel(line) if self.pilot is None else self.pilot
        if pilot is None:
            if not (said.start and said.end and (self.sweep_length or said.length)):
                raise ValueError(
                    "there is no sweep to correlate with: no channel is marked as a pilot, and the "
                    "headers do not give both its frequencies and its length. Give the correlate "
                    "step a sweep (a file), a pilot (a channel) or frequencies"
                )
            return self
        step = replace(self, pilot=pilot, sweep_length=self.sweep_length or said.length or None)
        if step.sweep_length is None:  # all records must be cut alike, so one pilot gives it
            shots = Survey(line).labels("shot")
            sweep = step._sweep_of(line[shots == shots[0]].read())
            step = replace(step, sweep_length=round(sweep.t[-1] + sweep.dt, 9))
        return step

    def _pilot_row(self, gather: Traces) -> int:
        channels, trid = Survey(gather).columns("tracf", "trid").values()
        rows = np.flatnonzero(channels == self.pilot)
        if is_auxiliary(trid[rows]).any():  # auxiliary channels may be numbered apart
            rows = rows[is_auxiliary(trid[rows])]
        if not rows.size:
            raise ValueError(
                f"the record has no channel {self.pilot}; a geometry leaves out auxiliary "
                "channels, so correlate before it is given"
            )
        for row in rows:
            if _sweeps.is_sweep(gather.data[row]):
                return int(row)
        raise ValueError(f"channel {self.pilot} does not hold a sweep")

    def _sweep_of(self, gather: Traces) -> Wavelet:
        if self.sweep is not None:
            given: Wavelet = self.value("sweep")
            sweep = given.resample(gather.dt)
            # Resampling leaves ripples at both ends, which must not move or shorten the record.
            first, last = np.searchsorted(sweep.t + sweep.dt / 4, given.t[[0, -1]] + [0, given.dt])
            return Wavelet(sweep.samples[first:last], sweep.dt, sweep.t[first])
        if self.pilot is not None:
            samples = gather.data[self._pilot_row(gather)]
            return _sweeps.trimmed(samples, gather.t, gather.dt, self.sweep_length or 0)
        said = _sweeps.sweep_headers(gather)
        if self.frequencies is not None:
            said = said._replace(start=self.frequencies[0], end=self.frequencies[1], kind=0)
        if not (length := self.sweep_length or said.length):
            raise ValueError("the headers do not say how long the sweep is: give sweep_length")
        return said._replace(length=length).wavelet(gather.dt)

    def apply(self, gather: Traces) -> Traces:
        """Return the record in `gather`, correlated."""
        sweep, dt = self._sweep_of(gather), gather.dt
        start = round(gather.t[0] - sweep.t0, 9)
        nt = None if self.length is None else max(round((self.length - start) / dt) + 1, 1)
        correlate = operators.Correlate(gather.shape, sweep.samples, nt=nt, dtype=gather.dtype)
        headers: dict[str, Array | int] = {**gather.headers, "corr": _sweeps.CORRELATED}
        if self.pilot is not None:  # so that no stack takes it in
            trid = np.array(gather.headers.get("trid", np.ones(len(gather), int)))
            if not is_auxiliary(trid[row := self._pilot_row(gather)]):
                trid[row] = _sweeps.PILOT_CODES[0]
            headers["trid"] = trid
        binary = {**dict(gather.origin.binary), "hcorr": _sweeps.CORRELATED}
        origin = replace(gather.origin, binary=tuple(binary.items()))
        t = start + dt * np.arange(correlate.dimsd[-1])
        return Traces(correlate @ gather.data, t, headers, dt=dt, origin=origin)
