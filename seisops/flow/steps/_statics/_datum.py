"""What the steps share that move sources and receivers to a datum, flat or floating."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from seisops._core import MUTE_HEADERS, Array, Parameter, divide, warn
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow.steps._statics._shifted import STATIC_HEADERS, Shifted, whole_milliseconds
from seisops.io import FOOT, Source, as_source
from seisops.traces import Traces
from seisops.velocity import smooth_along_line

DATUM = Parameter(
    "The elevation to move to. By default the headers' datum, or else the mean elevation of the "
    "receivers.",
    "m",
)
REDO = Parameter("Take out whatever tstat says was applied, and apply these statics instead.")
FLOATING = Parameter(
    "Stop at a smooth datum that follows the ground, and leave the flat one until after the stack. "
    "By default, only if the flat one is so far from the ground that it would spoil moveout."
)
FAR = 0.05  # of the record's length: such a shift changes velocities at its middle by a twentieth
_BINS = 8  # in which elevations are averaged, to each length of smoothing


@dataclass(frozen=True)
class DatumStatics(Step):
    """A step that gives each trace a source static and a receiver static, once."""

    by = "line"
    makes = (*STATIC_HEADERS, "sdel", "gdel", "swevel", *MUTE_HEADERS)
    all_traces = True

    if TYPE_CHECKING:  # each step declares these among its own parameters
        datum: float | None = field(default=None, kw_only=True)
        redo: bool = field(default=False, kw_only=True)
        floating: bool | None = field(default=None, kw_only=True)
    _applied: Any = field(default=None, repr=False, compare=False, kw_only=True)
    _outcome: str = field(default="", repr=False, compare=False, kw_only=True)

    @abstractmethod
    def _statics(
        self, source: Source, survey: Survey, quiet: bool = False
    ) -> tuple[Array, dict[str, Array]]:
        """Each trace's source static and receiver static, and the headers that say how."""

    @property
    def _sign_of_tstat(self) -> int:
        return 1

    @property
    def outcome(self) -> str:
        """The range of the statics, and the datum."""
        return self._outcome

    def hands_on(self, given: Step) -> dict[str, Any]:
        """The flat ``"datum"``, if one was given, for a later `FinalDatum`."""
        return {} if self.datum is None else {"datum": self.datum}

    def prepare(self, source: Source) -> Self:
        """Work out the statics of the line in `source`, to report and draw them."""
        source = as_source(source)
        survey = Survey(source)
        statics, headers = self._statics(source, survey, quiet=True)
        if not (due := self._due(source, survey)).any():
            return replace(self, _outcome="Nothing was shifted: tstat says that it has been.")
        totals = 1e3 * statics.sum(axis=0)[due]
        outcome = f"Shifted traces by {totals.min():.1f} to {totals.max():.1f} ms"
        if headers:
            low, high = headers["gdel"][due].min(), headers["gdel"][due].max()
            outcome += (
                f", to a datum at {low:g} m"
                if low == high
                else (f", to a datum that floats from {low:.1f} to {high:.1f} m")
            )
        means = [
            divide(np.bincount(side, due * values), np.bincount(side, due))
            for side, values in zip(survey.station_numbers, statics, strict=True)
        ]
        return replace(self, _applied=survey.table(means), _outcome=f"{outcome}.")

    def apply(self, gather: Source) -> Source:
        """Return the whole line, `gather`, moved to the datum."""
        source = as_source(gather)
        survey = Survey(source)
        statics, headers = self._statics(source, survey)
        due = self._due(source, survey)
        if done := np.sum(survey.seismic & ~due):
            warn(
                f"{done} traces were left alone, since their tstat headers say that statics have "
                "been applied; redo replaces those"
            )
        totals = statics.sum(axis=0)
        headers.update(
            zip(STATIC_HEADERS, whole_milliseconds(np.array([*statics, totals])), strict=True)
        )
        old = source.columns(*headers)
        applied = self._sign_of_tstat * old["tstat"]
        # What was recorded as applied is known only to the millisecond, so the same is not redone.
        shifts = np.where(
            (applied != 0) & np.isclose(applied, headers["tstat"]), 0, totals - applied
        )
        headers = {key: np.where(due, new, old[key]) for key, new in headers.items()}
        return Shifted(source, due * shifts, **headers)

    def picture(self, before: Traces | None = None, after: Traces | None = None) -> Any:
        """Draw the statics by station; gathers `before` and `after` are unused."""
        from seisops.plot import station_values

        return None if self._applied is None else station_values(self._applied)

    def _due(self, source: Source, survey: Survey) -> Array:
        """The traces to shift. Whole records are judged, since one trace's total may be zero."""
        records = survey.labels("shot")
        done = records[survey.seismic & (source.columns("tstat")["tstat"] != 0)]
        return survey.seismic & (self.redo | ~np.isin(records, done))

    def _to_datum(
        self, source: Source, survey: Survey, statics: Array, velocity: Array, quiet: bool
    ) -> tuple[Array, dict[str, Array]]:
        """Carry statics on from elevation zero to the datum, through rock of this `velocity`."""
        h, live, length = source.columns("gelev", "sdel", "gdel"), survey.live, np.ptp(source.t)
        datums = np.array([h["sdel"], h["gdel"]], float)
        if self.datum is not None or not datums.any():
            datums[:] = round(h["gelev"][live].mean()) if self.datum is None else self.datum
        longest = np.abs((statics + datums / velocity).sum(axis=0))[live].max()
        if longest > length and not self.floating:
            raise ValueError(
                f"statics of up to {longest:.3g} s would move traces off their time axis: check "
                f"the datum against the elevations, {h['gelev'][live].min():g} to "
                f"{h['gelev'][live].max():g} m"
            )
        if self.floating is not False and not survey.is_stack:
            ground = _smooth_ground(survey, h["gelev"])
            gap = np.abs((datums - ground).sum(axis=0) / velocity)[live].mean()
            if self.floating is None and gap > FAR * length and not quiet:
                level = f"{datums[1, live].mean():g}"
                warn(
                    f"the datum at {level} m lies {1e3 * gap:.0f} ms from the ground, which would "
                    "spoil moveout, so the traces were left at a floating datum. After the stack, "
                    f"apply final-datum (seisops statics --final-datum {level})"
                )
            if self.floating or gap > FAR * length:
                datums[:] = ground
        stored = velocity / (FOOT if source.origin.units == "ft" else 1)
        recorded = velocity * np.round(stored) / stored  # the header holds whole numbers
        return statics + datums / velocity, {
            "sdel": datums[0],
            "gdel": datums[1],
            "swevel": recorded,
        }


def _smooth_ground(survey: Survey, elevations: Array) -> Array:
    """The floating datum at each trace's CMP, which changes little within a spread."""
    placed, live = survey.positions(), survey.live
    reach = np.abs(placed.receiver - placed.source)[live].max()
    if not reach:
        return elevations
    bins = np.unique(np.round(_BINS * placed.receiver[live] / reach), return_inverse=True)[1]
    x, height = (
        np.bincount(bins, v[live]) / np.bincount(bins) for v in (placed.receiver, elevations)
    )
    smooth = smooth_along_line(height[:, None], x, reach, x)[:, 0]
    return np.interp(placed.cmp, x, smooth).round(2)
