"""Name the traces whose headers give a place, a height or a CMP that the others contradict."""

from collections.abc import Mapping

import numpy as np

from seisops._core import Array, warn
from seisops._survey import far_off, mended_heights
from seisops.io._traces._options import override

_FEWEST_OFFSETS = 12  # distinct ones, among which a wild one can be told
_MOST_TRACES = 200_000  # whose CMPs are compared with their midpoints
# The midpoints of a CMP lie within half a bin along the line, and a little more where it bends.
_SCATTER = 2.0  # bins
_UNEXPLAINED = 0.05  # of the variance of the midpoints: more than feathering or bends leave


def named(headers: Mapping[str, Array], which: Array) -> str:
    """The first of some traces by its record and channel, and a count of the others."""
    row, others = int(which.argmax()), int(which.sum()) - 1
    record, channel = headers["fldr"][row], headers["tracf"][row]
    name = f"record {record}, channel {channel}" if record else f"trace {row + 1}"
    return name + (f" (and {others} more traces)" if others else "")


def describe_strays(headers: Mapping[str, Array], stray: Array) -> str:
    """Words for the sources or receivers that `stray_ends` found."""
    side = int(not stray[0].any())
    x, y = (headers["sg"[side] + axis][stray[side].argmax()] for axis in "xy")
    return (
        f"the {('source', 'receiver')[side]} of {named(headers, stray[side])} is at x = {x:.10g}, "
        f"y = {y:.10g}, far from the rest of the line"
    )


def wild_offsets(offsets: Array, live: Array) -> Array:
    """True for the live traces whose offsets are out of all proportion to the others'."""
    wild, distances = np.zeros(live.size, bool), np.abs(offsets[live])
    # Mirrored, their middle is the source, so the near offsets are never the odd ones.
    wild[live] = far_off(np.append(distances, -distances))[: distances.size]
    return wild & (wild.any() and np.unique(offsets[live & ~wild]).size >= _FEWEST_OFFSETS)


def check_cmps(headers: Mapping[str, Array], ends: Array, placed: Array, name: str) -> None:
    """Warn if the traces that share a CMP number do not share a midpoint."""
    rows = np.flatnonzero(placed)[:_MOST_TRACES]
    (sources, receivers), cdp = ends[:, rows], headers["cdp"][rows]
    if not np.ptp(cdp) or (sources == sources[0]).all():
        return
    midpoints, which = (sources + receivers) / 2, np.unique(cdp, return_inverse=True)[1]
    midpoints -= midpoints.mean()
    sums = np.bincount(which, midpoints.real) + 1j * np.bincount(which, midpoints.imag)
    centres = sums / np.bincount(which)
    misses = midpoints - centres[which]
    # Only what lies along each trace's own direction counts: bends scatter midpoints sideways.
    along = np.abs((misses * np.exp(-1j * np.angle(receivers - sources))).real)
    scatter, step = np.median(along), np.median(np.abs(np.diff(centres)))
    if scatter > _SCATTER * step + 1e-3 and np.mean(along**2) > _UNEXPLAINED * np.var(midpoints):
        warn(
            f"{name}: the cdp headers contradict the coordinates, since the midpoints of one CMP "
            f"lie some {2 * scatter:.3g} m apart; the headers are used, unless "
            f"{override('bin_size')} makes new CMPs from the coordinates"
        )


def settle_heights(
    headers: Mapping[str, Array], ends: Array, along: Array, placed: Array, name: str
) -> dict[str, Array]:
    """The elevation columns in which a station had a wild height, with its neighbours' instead."""
    settled, rows = {}, np.flatnonzero(placed)
    for side, key in enumerate(("selev", "gelev")):
        heights = headers[key][rows].astype(float)
        if not np.ptp(heights) or heights.max() <= 0:  # a gun or a cable is not on the ground
            continue
        places, first, station = np.unique(ends[side, rows], return_index=True, return_inverse=True)
        mended, bad = mended_heights(places, along[side, rows[first]], heights[first])
        if bad.any():
            wild = np.zeros(placed.size, bool)
            wild[rows] = bad[station] & (heights == heights[first][station])
            settled[key] = headers[key].astype(float)
            settled[key][wild] = mended[station[wild[rows]]]
            warn(
                f"{name}: the {('source', 'receiver')[side]} of {named(headers, wild)} has an "
                f"elevation of {headers[key][wild][0]:g} m, far from its neighbours'; it takes "
                f"theirs, {settled[key][wild][0]:.5g} m"
            )
    return settled
