"""Where along a line to analyse velocities, and which traces to use there."""

from __future__ import annotations

import numpy as np

from seisops._checks import Array
from seisops._numerics import group
from seisops._trace_codes import is_live
from seisops.io import Source

MOST_PLACES = 40
_ENOUGH_TRACES, _PLENTY_TRACES = 60, 200
_ENOUGH_SPREAD = 0.6  # of the line's range of offsets
_WIDEST = 50  # CMPs on each side


def supergathers(source: Source, every: int | None, width: int | None) -> dict[int, Array]:
    """The rows of the supergather at each place. `VelocityAnalysis.supergathers` explains."""
    cdps, gathers = group(source.index["cdp"])
    distance, live = np.abs(source.index["offset"]), is_live(source.index["trid"])
    near, far = np.percentile(distance, [2, 98])

    def suffices(rows: Array) -> bool:
        x = distance[rows[live[rows]]]
        spread = x.size >= _ENOUGH_TRACES and np.ptp(x) >= _ENOUGH_SPREAD * (far - near)
        return bool(spread and x.min() <= near + 0.05 * (far - near))

    def around(centre: int, room: int = 0) -> tuple[int, Array]:
        """The narrowest that suffices, or a wider one while there is room before the next."""
        for half in range(_WIDEST + 1) if width is None else [width // 2]:
            rows = np.concatenate(gathers[max(centre - half, 0) : centre + half + 1])
            if suffices(rows) and (2 * half + 3 > room or rows.size >= _PLENTY_TRACES):
                break
        return 2 * half + 1, rows

    middle = cdps.size // 2
    step = every or max(min(around(middle)[0], 25), -(-cdps.size // MOST_PLACES) | 1)
    sized = {int(cdps[i]): around(i, step) for i in range(middle % step, cdps.size, step)}
    found = {cdp: rows for cdp, (_, rows) in sized.items()}
    if width is None and (good := [cdp for cdp, rows in found.items() if suffices(rows)]):
        # Near an end, only a very wide supergather has all the offsets. They then come from
        # different places, so that any dip passes for moveout.
        widest = 2 * np.median([sized[cdp][0] for cdp in good]) + 3
        return {cdp: found[cdp] for cdp in good if sized[cdp][0] <= widest}
    quality = {cdp: live[rows].sum() * np.ptp(distance[rows]) for cdp, rows in found.items()}
    least = 0.3 * np.median(list(quality.values()))
    return {cdp: rows for cdp, rows in found.items() if quality[cdp] >= least}


def evenly(count: int, most: int) -> Array:
    """At most `most` of `count` positions, each from the middle of an equal share."""
    most = min(count, most)
    return ((np.arange(most) + 0.5) * count / most).astype(int)


def thinned(source: Source, rows: Array, most: int) -> Array:
    """At most `most` of the live rows, spread evenly in offset."""
    rows = rows[is_live(source.index["trid"][rows])]
    order = np.argsort(np.abs(source.index["offset"][rows]), kind="stable")
    return np.sort(rows[order[evenly(rows.size, most)]])


def spread_length(source: Source) -> float:
    """How many CMP numbers a usual shot covers, or zero if the headers do not tell shots apart."""
    shots = group(source.index["fldr"])[1]
    lengths = [np.ptp(source.index["cdp"][shots[i]]) for i in evenly(len(shots), 50)]
    return float(np.median(lengths)) if len(shots) > 1 else 0.0
