"""The mute step."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal

import numpy as np

from seisops import operators
from seisops._core import (
    MUTE_HEADERS,
    Array,
    Parameter,
    Stored,
    documented,
    has_zones,
    warn,
    zone_headers,
)
from seisops.flow._step import SampleStep, describe
from seisops.io import MuteTimes, Source, read_mutes
from seisops.traces import Traces

_MUTES = Stored("mutes.csv", read_mutes)
Picks = Sequence[tuple[float, float]] | MuteTimes | None


def _key(edge: MuteTimes, headers: Mapping[str, Array]) -> str:
    """The header that numbers an edge's shots. On a line without shotpoints, the records serve."""
    return "fldr" if edge.key == "ep" and not np.any(headers.get("ep", 0)) else edge.key


@documented
@dataclass(frozen=True)
class Mute(SampleStep):
    """Zero the top of each trace, its bottom, or a zone between. Stacks leave muted samples out.

    The edge of the mute is the line ``time + |offset| / velocity``, or else follows `picks`.
    """

    by = "trace"
    look_for = "The mute should take the noise, and leave the reflections beside it."

    time: Annotated[float, Parameter("The edge at zero offset.", "s")] = 0.0
    velocity: Annotated[
        float | None,
        Parameter(
            "The apparent velocity of the edge. Without it the edge is flat.", "m/s", above=0
        ),
    ] = None
    taper: Annotated[
        float, Parameter("The length of the ramp on the live side of the edge.", "s", least=0)
    ] = 0.02
    _: KW_ONLY
    picks: Annotated[
        Picks,
        Parameter(
            "The edge as pairs of offset in metres and time in seconds; or a file of them, which "
            "may differ from shot to shot, or hold the xmute= and tmute= of Seismic Unix.",
            stored=_MUTES,
        ),
    ] = None
    side: Annotated[
        Literal["top", "bottom", "between"] | None,
        Parameter(
            "Mute above the edge, below it, or between it and the edge in until. By default the "
            "top, unless until is given or the file of picks says otherwise."
        ),
    ] = None
    until: Annotated[
        Picks, Parameter("The lower edge of a zone, given as picks are.", stored=_MUTES)
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.picks is not None and (self.time or self.velocity is not None):
            raise ValueError("give the edge as time and velocity, or as picks, but not both")
        if (self.until is not None) != (self._side == "between"):
            raise ValueError('side = "between" and until, the lower edge, go together')
        self._edges()

    @property
    def _side(self) -> str:
        in_file = getattr(self.value("picks"), "side", None)
        return self.side or ("between" if self.until is not None else in_file or "top")

    def _edges(self) -> list[MuteTimes | None]:
        edges = [self.value("picks"), self.value("until")]
        return [
            edge
            if isinstance(edge, MuteTimes | None)
            else MuteTimes.single(*np.reshape(sorted(map(tuple, edge)), (-1, 2)).T)
            for edge in edges
        ]

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets, unless the edge is flat; and the shot numbers, if it differs by shot."""
        picked = [edge for edge in self._edges() if edge is not None]
        keys = [edge.key for edge in picked if len(edge.picks) > 1 and edge.key != "ep"]
        return ("offset", *keys) if picked or self.velocity is not None else ()

    @property
    def makes(self) -> tuple[str, ...]:
        """The start and end of a mute that is not at the top, so that a stack can leave it out."""
        return () if self._side == "top" else MUTE_HEADERS

    def _check_line(self, source: Source, made: Collection[str]) -> None:
        """Notice picks whose shots are numbered otherwise than the line's."""
        for edge in self._edges():
            if edge is None or len(edge.picks) < 2 or edge.key in made:
                continue
            key = _key(edge, source.columns(edge.key))
            have = source.columns(key)[key]
            first, last = edge.picks[0][0], edge.picks[-1][0]
            gap = max(first - have.max(), have.min() - last)
            if key != edge.key and (gap > 0 or not have.any()):
                raise ValueError(
                    f"the mute is picked at shotpoints {first} to {last}, but the header 'ep' is "
                    f"missing or all zero, and the records are {have.min()} to {have.max()}"
                )
            problem = (
                f"the mute is picked at {edge.key} {first} to {last}, but the line has {edge.key} "
                f"{have.min()} to {have.max()}"
            )
            # A few records may be from any part of the line that was picked.
            if gap > max(last - first, np.ptp(have)) and 2 * np.ptp(have) >= last - first:
                raise ValueError(
                    f"{problem}; head the column fldr, ep or cdp, whichever header numbers them"
                )
            if gap > 0:
                warn(f"{problem}, so the nearest picks serve for all of it")

    def __str__(self) -> str:
        words = super().__str__()
        return words if self.picks is None else words.replace(f" time={describe(self.time)}", "")

    def _times(self, edge: MuteTimes | None, gather: Traces) -> Array:
        if edge is not None:
            if (latest := max(max(times) for _, _, times in edge.picks)) > 10 * max(
                gather.t[-1], 2
            ):
                raise ValueError(f"the times of a mute are in seconds, got {latest:g}")
            return edge(gather.headers.get(_key(edge, gather.headers), 0), gather.offsets)
        moveout = 0 if self.velocity is None else np.abs(gather.offsets) / self.velocity
        return np.broadcast_to(self.time + moveout, len(gather))

    def apply(self, gather: Traces) -> operators.Mute | Traces:
        """Return the mute for `gather` as an operator, or the traces with it noted in headers."""
        (upper, lower), data, t = self._edges(), gather.data, gather.t
        start, stop = self._times(upper, gather), np.full(len(gather), t[-1])
        options: dict[str, Any] = {"taper": self.taper, "dtype": data.dtype}
        if self._side == "top":
            return operators.Mute(data.shape, t, before=start, **options)
        muted = operators.Mute(data.shape, t, after=start, **options) @ data
        if lower is not None:
            stop = self._times(lower, gather)
            muted += operators.Mute(data.shape, t, before=stop, **options) @ data
            muted[stop <= start] = data[stop <= start]  # where the edges cross there is no zone
        zone = zone_headers(start.clip(max=t[-1]), stop.clip(0, t[-1]))
        if has_zones(gather):  # a trace keeps the mark of an earlier zone if it gets no new one
            zone = {k: np.where(times > 0, times, gather.headers[k]) for k, times in zone.items()}
        return gather.replace(muted, **zone)
