"""What the steps share that move sources and receivers to a datum, flat or floating."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from seisops._core import MUTE_HEADERS, Array, Parameter, divide, evenly, is_live, warn
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow.steps._statics._shifted import STATIC_HEADERS, Shifted, whole_milliseconds
from seisops.io import FOOT, Edited, Source, as_source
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
    "The statics command does so unasked if the flat one is far enough to spoil moveout."
)
FAR = 0.05  # of the record's length: such a shift changes velocities at its middle by a twentieth
LEVEL = 0.005  # metres within which datums are the same: they are stored to a centimetre
_WAITED = "the traces were left at a floating datum, and seisops stack will move them on to it"
_WENT = "set floating, so that it is applied after the stack"
_LOOKED_AT = 64  # traces from along a line, which show its datum without reading every header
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
    # Not by default, since the times and picks given to later steps may be from the flat datum.
    _may_float: bool = field(default=False, repr=False, compare=False, kw_only=True)
    _due_datum: float | None = field(default=None, repr=False, compare=False, kw_only=True)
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
        """The flat ``"datum"`` that is still to be applied after the stack, or None."""
        return {} if self._applied is None else {"datum": self._due_datum}

    def prepare(self, source: Source) -> Self:
        """Work out the statics of the line in `source`, to report and draw them."""
        source = as_source(source)
        survey = Survey(source)
        statics, headers = self._statics(source, survey, quiet=True)
        if not (due := self._due(source, survey)).any():
            return replace(self, _outcome="Nothing was shifted: tstat says that it has been.")
        if (due & survey.live).any():  # the headers of dead traces may be blank
            due = due & survey.live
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
        waiting = datum_due(Edited(source, headers)) if headers else None
        table = survey.table(means)
        return replace(self, _applied=table, _due_datum=waiting, _outcome=f"{outcome}.")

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
        flat = self.datum if self.datum is not None else datum_due(source)
        if flat is not None or not datums.any():
            datums[:] = round(h["gelev"][live].mean()) if flat is None else flat
        longest = np.abs((statics + datums / velocity).sum(axis=0))[live].max()
        if longest > length and not self.floating:
            raise ValueError(
                f"statics of up to {longest:.3g} s would move traces off their time axis: check "
                f"the datum against the elevations, {h['gelev'][live].min():g} to "
                f"{h['gelev'][live].max():g} m"
            )
        reached = datums
        if self.floating is not False and not survey.is_stack:
            ground = _smooth_ground(survey, h["gelev"])
            gap = np.abs((datums - ground).sum(axis=0) / velocity)[live].mean()
            far = self.floating is None and gap > FAR * length
            waits = far and self._may_float and np.ptp(datums[:, live]) < LEVEL
            if far and not quiet:
                warn(
                    f"the datum at {datums[1, live].mean():g} m lies {1e3 * gap:.0f} ms from the "
                    f"ground, which spoils moveout: {_WAITED if waits else _WENT}"
                )
            if self.floating or waits:
                reached = np.array([ground, ground])
                due = datums[0, live][0] if waits else flat
                datums = reached if due is None else np.array([np.full(live.size, due), ground])
        stored = velocity / (FOOT if source.origin.units == "ft" else 1)
        recorded = velocity * np.round(stored) / stored  # the header holds whole numbers
        headers = {"sdel": datums[0], "gdel": datums[1], "swevel": recorded}
        return statics + reached / velocity, headers


def source_elevations(survey: Survey, quiet: bool) -> Array:
    """The ground at each trace's source, or at the receivers beside it if ``selev`` was not filled.

    Receivers below an elevation of zero may be under water, and their sources at its surface.
    """
    h, live, (sources, receivers) = survey.columns("selev", "gelev"), survey.live, survey.stations
    if not h["gelev"][live].any() and (h["selev"][live] > 0).all() and not quiet:
        warn("gelev is zero everywhere and selev is not, so the receivers' statics may be wrong")
    if h["selev"][live].any() or not (h["gelev"][live] > 0).all():
        return h["selev"]
    if not quiet:
        warn("selev is zero everywhere, so the sources were given the elevations of the receivers")
    stations, first = np.unique(receivers.number[live], return_index=True)
    ground = np.interp(sources.position, receivers.position[stations], h["gelev"][live][first])
    return ground[sources.number]


def datum_due(line: Source) -> float | None:
    """The flat datum for which traces wait: ``sdel``, while ``gdel`` follows the ground."""
    some = line[evenly(len(line), _LOOKED_AT)]
    h = some.columns("sdel", "gdel", "gelev", "swevel", "trid")
    if not (known := is_live(h["trid"]) & (h["swevel"] > 0)).any():
        return None
    flat, floating, ground = (h[key][known] for key in ("sdel", "gdel", "gelev"))
    follows = np.ptp(floating) > LEVEL or np.abs(floating - ground).max() < 2 * LEVEL
    filled = flat.any() and floating.any()  # another program may have left one of the two empty
    waits = (follows or filled) and np.ptp(flat) < LEVEL < np.abs(flat - floating).max()
    return float(flat[0].round(2)) if waits else None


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
