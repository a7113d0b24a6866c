"""How far apart traces are, and how much of the line a shot covers."""

import numpy as np

from seisops._core import Array, evenly, group

_SINGLE = 1.5  # times the median step: a longer one has passed over a missing trace
_SAME_PLACE = 1e-6  # metres
_SHOTS = 50  # whose lengths are measured


def usual_spacing(
    positions: Array, within: Array | None = None, places: Array | None = None
) -> float:
    """The usual distance between neighbours, or 0 if there are none.

    With `within`, only positions that share a label there are neighbours, as a shot's receivers
    are. Their distances are then measured between `places` on the map, if those are given.
    Without it, positions that scatter about one place, as the midpoints of a CMP do, count as one.
    """
    if within is None:
        steps = np.diff(_centres(np.sort(positions)))
    else:
        order = np.lexsort((positions, within))
        steps = np.abs(np.diff((positions if places is None else places)[order]))
        steps = steps[np.diff(within[order]) == 0]
    steps = steps[steps > _SAME_PLACE]
    # The mean of the single steps, which coordinates rounded to a metre do not bias.
    return float(steps[steps < _SINGLE * np.median(steps)].mean()) if steps.size else 0.0


def _centres(x: Array) -> Array:
    """The middle of each cluster of sorted positions."""
    gaps = np.sort(np.diff(np.unique(x)))
    if not gaps.size:
        return x[:1]
    # Gaps vote by their length, so scatter has little say. None may outvote the rest, so the hole
    # between two parts of a line cannot win either.
    votes = np.cumsum(np.minimum(gaps, gaps.sum() / np.sqrt(gaps.size) / 4))
    usual = gaps[np.searchsorted(votes, votes[-1] / 2)]
    cluster = np.cumsum(np.diff(x, prepend=x[0]) > usual / 2)
    return np.bincount(cluster, x) / np.bincount(cluster)


def spread_length(shots: Array, cmps: Array) -> float:
    """How many CMP numbers a usual shot covers, from its first to its last."""
    members = group(shots)[1]
    return float(np.median([np.ptp(cmps[members[i]]) for i in evenly(len(members), _SHOTS)]))
