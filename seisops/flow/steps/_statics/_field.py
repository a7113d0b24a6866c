"""Field statics: corrections to a datum that are known before any reflection is looked at."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any

import numpy as np

from seisops._core import MUTE_HEADERS, Array, Parameter, Stored, divide, documented, warn
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow.steps._statics._shifted import STATIC_HEADERS, Shifted, whole_milliseconds
from seisops.io import FOOT, Source, as_source, read_statics
from seisops.statics import StationTable, datum_statics
from seisops.traces import Traces

_SURVEY = ("selev", "gelev", "sdepth", "sut", "gut", "sdel", "gdel", "swevel")


@documented
@dataclass(frozen=True)
class FieldStatics(Step):
    """Move every source and receiver to a datum, so that hills do not show as structure.

    The statics come from the elevations, source depths and uphole times in the headers; or ready
    made, from the headers or a table. An SPS file, given as the line's geometry, fills all of those
    headers. Afterwards ``sstat``, ``gstat`` and ``tstat`` say what was applied, to the nearest
    millisecond. A record whose ``tstat`` is not zero has had its statics, and is left alone.
    """

    by = "line"
    makes = (*STATIC_HEADERS, "sdel", "gdel", "swevel", *MUTE_HEADERS)
    all_traces = True
    look_for = "Statics should mirror the ground; a lone spike is likely a slip in the survey."

    _: KW_ONLY
    datum: Annotated[
        float | None,
        Parameter(
            "The elevation to move to. By default the headers' datum, or else the mean elevation "
            "of the receivers.",
            "m",
        ),
    ] = None
    replacement_velocity: Annotated[
        float | None,
        Parameter(
            "The velocity between the datum and the ground, or the bottom of the shot holes. By "
            "default the headers' subweathering velocity.",
            "m/s",
            above=0,
        ),
    ] = None
    upholes: Annotated[
        bool, Parameter("Time the ground beneath the receivers by the nearest shots' uphole times.")
    ] = True
    from_headers: Annotated[
        bool, Parameter("Apply the sstat and gstat headers, as an SPS file fills them.")
    ] = False
    table: Annotated[
        StationTable | None,
        Parameter(
            "A table of ready-made statics, laid out as NAME.statics.csv is.",
            stored=Stored("field-statics.csv", read_statics),
        ),
    ] = None
    reverse: Annotated[
        bool,
        Parameter(
            "Ready-made statics are positive upward, as Seismic Unix's are. Ours are negative."
        ),
    ] = False
    redo: Annotated[
        bool,
        Parameter("Take out whatever tstat says was applied, and apply these statics instead."),
    ] = False
    _applied: Any = field(default=None, repr=False, compare=False)
    _outcome: str = field(default="", repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        from_elevations = self.datum is not None or self.replacement_velocity is not None
        if from_elevations + self.from_headers + (self.table is not None) > 1:
            raise ValueError(
                "field statics come from one of: a datum and replacement_velocity, from_headers, "
                "or a table"
            )
        if self.reverse and not self._ready_made:
            raise ValueError("reverse is for statics that come from_headers or from a table")

    @property
    def _ready_made(self) -> bool:
        return self.from_headers or self.table is not None

    @property
    def outcome(self) -> str:
        """The range of the statics, and the datum."""
        return self._outcome

    def prepare(self, source: Source) -> FieldStatics:
        """Work out the statics of the line in `source`, to report and draw them."""
        source = as_source(source)
        survey = Survey(source)
        statics, headers = self._statics(source, survey, quiet=True)
        if not (due := self._due(source, survey)).any():
            return replace(self, _outcome="Nothing was shifted: tstat says that it has been.")
        totals = 1e3 * statics.sum(axis=0)[due]
        outcome = f"Shifted traces by {totals.min():.1f} to {totals.max():.1f} ms"
        if headers and np.ptp(headers["gdel"][due]) == 0:
            outcome += f", to a datum at {headers['gdel'][due][0]:g} m"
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
        # What was recorded as applied is known only to the millisecond, so the same is not redone.
        shifts = np.where(
            (old["tstat"] != 0) & np.isclose(old["tstat"], headers["tstat"]),
            0,
            totals - old["tstat"],
        )
        headers = {key: np.where(due, new, old[key]) for key, new in headers.items()}
        return Shifted(source, due * shifts, **headers)

    def picture(self, before: Traces | None = None, after: Traces | None = None) -> Any:
        """Draw the statics by station; gathers `before` and `after` are unused."""
        from seisops.plot import station_values

        return None if self._applied is None else station_values(self._applied)

    def _due(self, source: Source, survey: Survey) -> Array:
        """The traces to shift. Whole records are judged, since one trace's total may be zero."""
        records = Survey(source).labels("shot")
        done = records[survey.seismic & (source.columns("tstat")["tstat"] != 0)]
        return survey.seismic & (self.redo | ~np.isin(records, done))

    def _statics(
        self, source: Source, survey: Survey, quiet: bool = False
    ) -> tuple[Array, dict[str, Array]]:
        """Each trace's source static and receiver static, and the headers that say how."""
        sign = -1 if self.reverse else 1
        if self.table is not None:
            return sign * survey.look_up(self.value("table"), "statics", quiet), {}
        h = source.columns(*_SURVEY, "sstat", "gstat")
        if self.from_headers:
            if not (h["sstat"].any() or h["gstat"].any()):
                raise ValueError("the sstat and gstat headers are all zero, so hold no statics")
            return sign * np.array([h["sstat"], h["gstat"]]), {}

        live = survey.live
        if not any(h[key][live].any() for key in ("selev", "gelev", "sdepth")):
            raise ValueError(
                "the elevations are missing: selev and gelev are all zero. Give the line an SPS "
                "file as its geometry, or give a table of statics"
            )
        if self.replacement_velocity is None and not h["swevel"][live].all():
            ready = (
                " Or set from_headers, since sstat or gstat holds statics."
                if h["sstat"].any() or h["gstat"].any()
                else ""
            )
            raise ValueError(f"give a replacement_velocity: the swevel header has none.{ready}")
        velocity = np.maximum(h["swevel"], 1.0)
        if self.replacement_velocity is not None:
            velocity = np.full(live.size, float(self.replacement_velocity))
        datums = h["sdel"], h["gdel"]
        if self.datum is not None or not (h["sdel"].any() or h["gdel"].any()):
            level = round(h["gelev"][live].mean()) if self.datum is None else self.datum
            datums = (np.full(live.size, float(level)),) * 2
        holes = _holes_at_receivers(h, survey) if self.upholes else {}
        statics = [
            datum_statics(h["selev"], datums[0], velocity, depth=h["sdepth"]),
            datum_statics(h["gelev"], datums[1], velocity, **holes),
        ]
        longest = np.abs(sum(statics))[live].max()
        if longest > np.ptp(source.t):
            raise ValueError(
                f"statics of up to {longest:.3g} s would move traces off their time axis: check "
                f"the datum against the elevations, {h['gelev'][live].min():g} to "
                f"{h['gelev'][live].max():g} m"
            )
        stored = velocity / (FOOT if source.origin.units == "ft" else 1)
        recorded = velocity * np.round(stored) / stored  # the header holds whole numbers
        return np.array(statics), {"sdel": datums[0], "gdel": datums[1], "swevel": recorded}


def _holes_at_receivers(h: dict[str, Array], survey: Survey) -> dict[str, Array]:
    """The depth and uphole time that a hole would have at each receiver, between the real holes."""
    timed = survey.live & (h["sut"] > 0) & (h["sdepth"] > 0)
    if not timed.any():
        return {}
    shots, receivers = survey.stations
    holes, which = np.unique(shots.number[timed], return_inverse=True)
    depth, uphole = (
        np.interp(
            receivers.position[receivers.number],
            shots.position[holes],
            np.bincount(which, h[key][timed]) / np.bincount(which),
        )
        for key in ("sdepth", "sut")
    )
    return {"depth": depth, "uphole": np.where(h["gut"] > 0, h["gut"], uphole)}
