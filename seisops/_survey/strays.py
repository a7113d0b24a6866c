"""Finding the few coordinates and heights that cannot be right, so that none sets a line's scale.

Places on the map are complex numbers, ``x + iy``, in metres.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisops._core import Array

# A stray is this many times further from the middle of a line than any of the line is. The far
# shots of a refraction spread stand a few times as far, and a slipped digit hundreds of times.
_FAR = 20
_BULK = 0.75  # of the distinct places: so many are the line, whatever the others are
_FEWEST = 5  # distinct places, among which an odd one can be told
_SAMPLE = 2000  # places that are enough to find the middle of a line
_JUMP = 10  # usual steps: no cable, and no ground, leaves its course by so much for one station
_LEAST_SPIKE = 2.0  # metres of height, below which a bank or a ditch may be real
_UNSURVEYED = (0, -999, -999.9, -999.25, -9999, 9999, 9999.9)  # what is written for no height


def far_off(points: Array) -> Array:
    """True for the places that are cut off from all the rest by far more than the line's length."""
    none = np.zeros(points.shape, bool)
    some = points.ravel()[:: points.size // _SAMPLE + 1]
    if points.size < _FEWEST:
        return none
    middle = np.median(some.real) + 1j * np.median(some.imag)
    distances = np.abs(points - middle)
    if distances.max() <= _FAR * np.median(np.abs(some - middle)):
        return none
    ranked = np.sort(np.abs(np.unique(points) - middle))
    if ranked.size < _FEWEST:
        return none
    outer = ranked[int(_BULK * ranked.size) - 1 :]
    gaps = np.flatnonzero(outer[1:] > _FAR * outer[:-1])
    return distances > outer[gaps[0]] if gaps.size else none


def stray_ends(ends: Array, live: Array, offsets: Array | None = None) -> Array:
    """Which sources and receivers of live traces are wild, shape (2, n).

    They are those that are `far_off`, or twice as far from each other as the `offsets` ever say.
    If those of most traces are, the coordinates are of two kinds, and none is singled out.
    """
    stray, points = np.zeros(ends.shape, bool), ends[:, live]
    wild = far_off(points)
    if offsets is not None and give_offsets(points, offsets[live]):
        apart, reach = np.abs(points[1] - points[0]), np.abs(offsets[live]).max()
        if reach and (odd := (apart > 2 * reach + 1) & ~wild.any(axis=0)).any():
            # The end at fault is the one that no sound trace shares.
            wild |= np.array([odd & ~np.isin(side, side[~odd]) for side in points])
    stray[:, live] = wild
    return stray & (2 * stray.any(axis=0).sum() < live.sum())


def give_offsets(ends: Array, offsets: Array) -> bool:
    """Whether the sources and receivers of some traces are, for most, their offsets apart."""
    apart, distance = np.abs(ends[1] - ends[0]), np.abs(offsets)
    longest = np.quantile(distance, 0.99, method="higher")
    return bool(np.mean(np.abs(apart - distance) <= 1 + 0.02 * distance + 0.01 * longest) >= 0.8)


def _running_median(values: Array) -> Array:
    """The median of five, which keeps slopes and steps and loses one or two odd values."""
    return np.median(sliding_window_view(np.pad(values, 2, mode="reflect"), 5), axis=1)


def off_track(points: Array, numbers: Array) -> Array:
    """True for the stations that are far from those that are numbered just before and after."""
    stray = far_off(points)
    if np.sum(points == 0) > 1:  # several cannot all be at the origin
        stray |= points == 0
    rows = np.flatnonzero(~stray)[np.argsort(numbers[~stray], kind="stable")]
    track, gaps = points[rows], np.diff(numbers[rows])
    if rows.size < _FEWEST or not gaps.all():
        return stray
    usual = np.quantile(np.abs(np.diff(track)) / gaps, _BULK)
    widest = sliding_window_view(np.pad(gaps, 2, mode="edge"), 4).max(axis=1)
    course = _running_median(track.real) + 1j * _running_median(track.imag)
    stray[rows] = (np.abs(track - course) > _JUMP * usual * widest) & (usual > 0)
    return stray


def mended_heights(places: Array, keys: Array, heights: Array) -> tuple[Array, Array]:
    """Stations' heights with their neighbours' in place of NaNs and spikes, and which those are.

    The `keys` put the `places` in order along the line. A spike is far higher than the ground's
    usual steps, and steeper than 45 degrees.
    """
    order, along = np.argsort(keys, kind="stable"), np.zeros(places.size)
    along[order[1:]] = np.cumsum(np.abs(np.diff(places[order])))
    bad = np.isnan(heights)
    rows = order[~bad[order]]
    if rows.size >= _FEWEST:
        known = heights[rows]
        rough, step = (np.quantile(np.abs(np.diff(v)), _BULK) for v in (known, along[rows]))
        spike = max(_JUMP * rough, step, _LEAST_SPIKE)
        bad[rows] = np.abs(known - _running_median(known)) > spike
        # A lone station across a gap, such as a far shot, has had room to climb.
        sound = rows[~bad[rows]]
        for k in rows[bad[rows]] if sound.size else ():
            near = sound[np.abs(along[sound] - along[k]).argmin()]
            bad[k] = abs(heights[k] - heights[near]) > abs(along[k] - along[near])
        for mark in _UNSURVEYED:  # which may last for many stations
            marked = known == mark
            if 0 < marked.mean() < 0.5 and np.abs(known[~marked] - mark).min() > spike:
                bad[rows[marked]] = True
    if not (rows := rows[~bad[rows]]).size:
        return np.nan_to_num(heights), np.zeros(bad.size, bool)
    return np.where(bad, np.interp(along, along[rows], heights[rows]), heights), bad
