"""The last shift, from a floating datum to a flat one."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from seisops._core import MUTE_HEADERS, Array, Parameter, divide, documented
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow.steps._statics._datum import FAR, LEVEL, datum_due
from seisops.flow.steps._statics._shifted import STATIC_HEADERS, Shifted, whole_milliseconds
from seisops.io import Edited, Source, as_source
from seisops.traces import Traces


@documented
@dataclass(frozen=True)
class FinalDatum(Step):
    """Move a section from its floating datum to a flat one. Put it after the stack and migration.

    It reads the floating datum and the replacement velocity from the headers, where field statics
    or refraction statics left them. Afterwards ``sdel`` and ``gdel`` hold the flat datum, and
    ``tstat`` the shift. If that is over a twentieth of the record, the time axis grows to hold it.
    """

    by = "line"
    needs = ()
    makes = ("tstat", "sdel", "gdel", *MUTE_HEADERS)
    all_traces = True
    look_for = "Reflectors should no longer mirror the broad shape of the ground."

    datum: Annotated[
        float | None,
        Parameter(
            "The elevation to move to. By default the one given to the earlier statics, or else "
            "the mean of the floating datum.",
            "m",
        ),
    ] = None
    _outcome: str = field(default="", repr=False, compare=False)

    @property
    def outcome(self) -> str:
        """The range of the shifts, and the datum."""
        return self._outcome

    def hands_on(self, given: Step) -> dict[str, Any]:
        """That no ``"datum"`` is still to be applied, whatever was `given`."""
        return {"datum": None}

    def prepare(self, source: Source) -> FinalDatum:
        """Settle the datum for the section in `source`."""
        datum, shifts = self._shifts(as_source(source))
        span = f"{1e3 * shifts.min():.1f} to {1e3 * shifts.max():.1f} ms"
        outcome = f"Shifted traces by {span}, to a datum at {datum:g} m."
        return replace(self, datum=datum, _outcome=outcome)

    def apply(self, gather: Source) -> Source:
        """Return the whole section, `gather`, moved to the datum."""
        source = as_source(gather)
        datum, shifts = self._shifts(source)
        if np.abs(shifts).max() > FAR * np.ptp(source.t):
            # Headers hold the first time in whole milliseconds.
            unit = Fraction(1e3 * source.dt).limit_denominator(1000).denominator
            before = unit * int(np.ceil(max(-shifts.min(), 0) / source.dt / unit))
            source = _Padded(source, before, int(np.ceil(max(shifts.max(), 0) / source.dt)))
        total = source.columns("tstat")["tstat"] + whole_milliseconds(shifts)
        level = np.full(len(source), datum)
        return Shifted(source, shifts, tstat=total, sdel=level, gdel=level)

    def picture(self, before: Traces | None = None, after: Traces | None = None) -> None:
        """Leave it to the report to draw the traces `before` and `after`."""

    def _shifts(self, source: Source) -> tuple[float, Array]:
        h, survey = source.columns("sdel", "gdel", "swevel"), Survey(source)
        if not (known := survey.seismic & (h["swevel"] > 0)).any():
            raise ValueError(
                "the traces are at no datum, since their swevel headers are zero: apply field "
                "statics from elevations, or refraction statics, before the stack"
            )
        due = datum_due(source)
        own = (h["sdel"] + h["gdel"]) / 2 if due is None else h["gdel"]
        usual = own[known].mean().round(0 if np.ptp(own[known]) > LEVEL else 2)
        datum = float(next(value for value in (self.datum, due, usual) if value is not None))
        datum += 0.0  # rounding may have left minus zero, which would be printed so
        shifts = known * divide(2 * (datum - own), h["swevel"])
        if np.abs(shifts).max() > 2 * np.ptp(source.t):
            raise ValueError(
                f"a datum at {datum:g} m is {np.abs(shifts).max():.3g} s from the traces' own, "
                f"which is near {h['gdel'][known].mean():.0f} m: check it"
            )
        return datum, shifts


def _final_shifts(section: Source) -> Array:
    """What `FinalDatum` did. Other programs leave a stack its first trace's statics instead."""
    h = section.columns("swevel", *STATIC_HEADERS)
    return h["tstat"] * (h["swevel"] > 0) * (not (h["sstat"].any() or h["gstat"].any()))


def before_final_datum(section: Source) -> tuple[Source, Array]:
    """A section back at the datum from which its velocities are timed, and the shifts undone."""
    h = section.columns("gdel", "swevel", "tstat")
    shifts = _final_shifts(section)
    if not shifts.any() or not Survey(section).is_stack:
        return section, 0 * shifts
    datum = h["gdel"] - shifts * h["swevel"] / 2
    return Shifted(section, -shifts, sdel=datum, gdel=datum, tstat=h["tstat"] - shifts), shifts


def levelled(line: Source, stack: bool) -> tuple[Source, Array, Array]:
    """A line moved up to the highest point of its floating datum, on an axis that holds it all.

    With it come the shifts, and how much later each trace then is than its velocities are timed.
    """
    h = line.columns("gdel", "swevel")
    if not (known := h["swevel"] > 0).any():
        return line, np.zeros(len(line)), np.zeros(len(line))
    final = _final_shifts(line) if stack else np.zeros(len(line))
    floating = h["gdel"] - final * h["swevel"] / 2
    delays = divide(2 * (floating[known].max() - floating), h["swevel"])
    if not (shifts := delays - final).any():
        return line, shifts, delays
    padded = _Padded(line, 0, int(np.ceil(max(shifts.max(), 0) / line.dt)))
    return Shifted(padded, shifts), shifts, delays


class _Padded(Edited):
    """A line with so many more samples, of zero, before and after its own."""

    def __init__(self, source: Source, before: int, after: int) -> None:
        super().__init__(source, {})
        self._widths = before, after
        self.t = source.t[0] + source.dt * np.arange(-before, source.t.size + after)

    def __getitem__(self, rows: Any) -> _Padded:
        return _Padded(self._source[rows], *self._widths)

    def read(self) -> Traces:
        """Load the traces, and lengthen them."""
        traces = self._source.read()
        headers = {key: values for key, values in traces.headers.items() if key != "delrt"}
        data = np.pad(traces.data, ((0, 0), self._widths))
        return Traces(data, self.t, headers, dt=self.dt, origin=traces.origin)
