"""Field statics: corrections to a datum that are known before any reflection is looked at."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np

from seisops._core import Array, Parameter, Stored, documented
from seisops._survey import Survey
from seisops.flow.steps._statics._datum import (
    DATUM,
    FLOATING,
    REDO,
    DatumStatics,
    source_elevations,
)
from seisops.io import Source, read_statics
from seisops.statics import StationTable, datum_statics

_SURVEY = ("selev", "gelev", "sdepth", "sut", "gut", "swevel")


@documented
@dataclass(frozen=True)
class FieldStatics(DatumStatics):
    """Move every source and receiver to a datum, so that hills do not show as structure.

    The statics come from the elevations, source depths and uphole times in the headers; or ready
    made, from the headers or a table. An SPS file, given as the line's geometry, fills all of those
    headers. Afterwards ``sstat``, ``gstat`` and ``tstat`` say what was applied, to the nearest
    millisecond. A record whose ``tstat`` is not zero has had its statics, and is left alone.
    """

    look_for = "Statics should mirror the ground; a lone spike is likely a slip in the survey."

    _: KW_ONLY
    datum: Annotated[float | None, DATUM] = None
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
    redo: Annotated[bool, REDO] = False
    floating: Annotated[bool | None, FLOATING] = None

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
        if self.floating and self._ready_made:
            raise ValueError(
                "floating is for statics that come from elevations, not ready-made ones"
            )

    @property
    def _sign_of_tstat(self) -> int:
        return -1 if self.reverse and self.from_headers else 1

    @property
    def _ready_made(self) -> bool:
        return self.from_headers or self.table is not None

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
        if self.replacement_velocity is None and not (h["swevel"][live] > 0).all():
            ready = (
                " Or set from_headers, since sstat or gstat holds statics."
                if h["sstat"].any() or h["gstat"].any()
                else ""
            )
            raise ValueError(f"give a replacement_velocity: the swevel header has none.{ready}")
        if self.replacement_velocity is None:  # which a dead trace may lack
            velocity = np.where(h["swevel"] > 0, h["swevel"], np.median(h["swevel"][live]))
        else:
            velocity = np.full(live.size, float(self.replacement_velocity))
        holes = _holes_at_receivers(h, survey) if self.upholes else {}
        statics = [
            datum_statics(source_elevations(survey, quiet), 0, velocity, depth=h["sdepth"]),
            datum_statics(h["gelev"], 0, velocity, **holes),
        ]
        return self._to_datum(source, survey, np.array(statics), velocity, quiet)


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
