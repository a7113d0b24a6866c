"""Where along a line to analyse velocities, and which traces to use there."""

from __future__ import annotations

import numpy as np

from seisops._core import Array, evenly, group
from seisops._survey.survey import Survey

MOST_PLACES = 40
_ENOUGH_TRACES, _PLENTY_TRACES = 60, 200
_ENOUGH_SPREAD = 0.6  # of the line's range of offsets
_WIDEST = 50  # CMPs on each side


class Neighbourhoods:
    """The supergather about any CMP of a line: of a given width, or else as wide as it need be."""

    def __init__(self, survey: Survey, width: int | None) -> None:
        self.distance, self.live = np.abs(survey.column("offset")), survey.live
        # Dead and auxiliary traces may have any offset, and the latter any CMP.
        rows = np.flatnonzero(survey.seismic | ~survey.seismic.any())
        self.cdps, members = group(survey.column("cdp")[rows])
        self._gathers = [rows[gather] for gather in members]
        self._near, self._far = np.percentile(self.distance[self.live | ~self.live.any()], [2, 98])
        self._halves = range(_WIDEST + 1) if width is None else [width // 2]

    def suffices(self, rows: Array) -> bool:
        """Whether there are enough traces, over most of the offsets and the near ones."""
        x, span = self.distance[rows[self.live[rows]]], self._far - self._near
        spread = x.size >= _ENOUGH_TRACES and np.ptp(x) >= _ENOUGH_SPREAD * span
        return bool(spread and x.min() <= self._near + 0.05 * span)

    def around(self, cdp: int, room: int = 0) -> tuple[int, Array]:
        """The width and rows of the narrowest that suffices, or a wider while there is room."""
        centre = int(np.searchsorted(self.cdps, cdp))
        for half in self._halves:
            rows = np.concatenate(self._gathers[max(centre - half, 0) : centre + half + 1])
            if self.suffices(rows) and (2 * half + 3 > room or rows.size >= _PLENTY_TRACES):
                break
        return 2 * half + 1, rows


def choose_supergathers(survey: Survey, every: int | None, width: int | None) -> dict[int, Array]:
    """The rows of the supergather at each place. `VelocityAnalysis.supergathers` explains."""
    line = Neighbourhoods(survey, width)
    cdps, distance, live = line.cdps, line.distance, line.live
    middle = cdps.size // 2
    step = every or max(min(line.around(cdps[middle])[0], 25), -(-cdps.size // MOST_PLACES) | 1)
    sized = {int(cdp): line.around(cdp, step) for cdp in cdps[middle % step :: step]}
    found = {cdp: rows for cdp, (_, rows) in sized.items()}
    if width is None and (good := [cdp for cdp, rows in found.items() if line.suffices(rows)]):
        # Near an end, only a very wide supergather has all the offsets. They then come from
        # different places, so that any dip passes for moveout.
        widest = 2 * np.median([sized[cdp][0] for cdp in good]) + 3
        return {cdp: found[cdp] for cdp in good if sized[cdp][0] <= widest}
    quality = {cdp: live[rows].sum() * np.ptp(distance[rows]) for cdp, rows in found.items()}
    least = 0.3 * np.median(list(quality.values()))
    return {cdp: rows for cdp, rows in found.items() if quality[cdp] >= least}


def thinned(survey: Survey, rows: Array, most: int) -> Array:
    """At most `most` of the live rows, spread evenly in offset."""
    rows = rows[survey.live[rows]]
    order = np.argsort(np.abs(survey.column("offset")[rows]), kind="stable")
    return np.sort(rows[order[evenly(rows.size, most)]])
