"""Where a line's sources, receivers and CMPs lie, from whatever its headers can be trusted for.

Coordinates are used if they agree with the offsets. If they do not, a trace's CMP and offset
still say where its two ends were, once the shots have shown how wide a CMP is.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seisops._core import Array, is_live
from seisops._survey.axis import LineAxis, fit_axis
from seisops._survey.spacing import usual_spacing
from seisops._survey.strays import give_offsets, off_track, stray_ends

PLACING_KEYS = (
    "fldr",
    "ep",
    "cdp",
    "offset",
    "trid",
    "sx",
    "sy",
    "gx",
    "gy",
    "cdpx",
    "cdpy",
    "counit",
)
ARC_SECONDS, DEGREES, DMS = 2, 3, 4  # codes of the counit header
_METRES_PER_DEGREE = 111_195.0
_REGION = 10  # degrees from the middle of a line, beyond which a place is no part of it


class Positions(NamedTuple):
    """Metres along the line for each trace, rising with the CMP number.

    The source and the receiver stand half the offset to either side of the trace's midpoint, so
    they are the true offset apart on a crooked line too.
    """

    source: Array
    receiver: Array
    cmp: Array  # the centre of the trace's bin
    bin_size: float  # from one CMP number to the next; 0 if there is only one


class Stations(NamedTuple):
    """The distinct places at which sources, or receivers, stood."""

    number: Array  # of each trace's station, from 0 upwards along the line
    position: Array  # of each station, in metres along the line
    place: Array  # of each station, as x + iy in metres, or its position if coordinates are junk


class _Layout(NamedTuple):
    positions: Positions
    ends: Array  # (2, n) sources and receivers on the map, or on the real axis
    along: Array  # (2, n) the same, along the line
    shots: Array
    live: Array
    stray: Array  # traces that were placed by their other headers, since their coordinates are wild


def positions(headers: Mapping[str, Array], bin_size: float | None = None) -> Positions:
    """Place every trace of a line or a stack, from the columns in `PLACING_KEYS`.

    `bin_size` is used only if the coordinates are not. ValueError says what is missing.
    """
    return _layout(headers, bin_size).positions


def strays(headers: Mapping[str, Array]) -> Array:
    """True for the live traces whose coordinates are missing or wild, among others that are not."""
    return _layout(headers, None).stray


def stations(
    headers: Mapping[str, Array], bin_size: float | None = None
) -> tuple[Stations, Stations]:
    """Number the source stations and the receiver stations, from the columns in `PLACING_KEYS`.

    Receivers that drift, as a streamer's do, are gathered into stations one group interval long.
    """
    _, ends, along, shots, live, _ = _layout(headers, bin_size)
    interval = usual_spacing(along[1, live], shots[live], ends[1, live])
    return _numbered(ends[0], along[0], interval / 4), _numbered(ends[1], along[1], interval)


def arc_seconds(values: Array, counit: Array) -> Array:
    """Coordinates, with any that are stored as DDDMMSS.ss turned into seconds of arc."""
    if not np.any(counit == DMS):
        return values
    size = np.abs(values)
    seconds = np.sign(values) * (3600 * (size // 1e4) + 60 * (size % 1e4 // 100) + size % 100)
    return np.where(counit == DMS, seconds, values)


def ground(headers: Mapping[str, Array], live: Array) -> Array:
    """Sources and receivers as complex numbers in metres, shape (2, n)."""
    x, y = np.array([[headers["sx"], headers["gx"]], [headers["sy"], headers["gy"]]], dtype=float)
    code = headers["counit"][live][0]
    if code not in (ARC_SECONDS, DEGREES, DMS):
        return x + 1j * y
    east, north = arc_seconds(np.array([x, y]), code) / (1 if code == DEGREES else 3600)
    if np.abs(east).max() > 360 or np.abs(north).max() > 90:
        return x + 1j * y
    given = ((x != 0) | (y != 0)) & live
    if not given.any():
        return x + 1j * y
    away = np.hypot(_turn(east - np.median(east[given])), north - np.median(north[given]))
    near = away < _REGION
    # Neither a pair of headers that is not in use, nor one wild place, may set the latitude.
    sound = near & live if (near & live).any() else given
    across = _turn(east - east[sound][0]) * np.cos(np.radians(north[sound].mean()))
    return _METRES_PER_DEGREE * (across + 1j * north) * (near | (x != 0) | (y != 0))


def _turn(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180


def _layout(headers: Mapping[str, Array], bin_size: float | None) -> _Layout:
    size = len(next(iter(headers.values()), ()))
    if not size:
        raise ValueError("the traces have no headers that place them on a line")
    h = {key: np.asarray(headers.get(key, np.zeros(size, int))) for key in PLACING_KEYS}
    live = is_live(h["trid"])
    live = live if live.any() else ~live
    cdp, distance = h["cdp"], np.abs(h["offset"])
    shots = np.unique(h["fldr"] + 1j * h["ep"], return_inverse=True)[1]
    ends = _trusted_ends(h, live, shots)
    if ends is None:
        bin_size = bin_size or _bin_size(cdp[live], distance[live], shots[live])
        middle = bin_size * cdp
        half = _sides(middle, h["offset"], shots, live) * distance / 2
        along = np.array([middle - half, middle + half])
        found = Positions(along[0], along[1], middle, bin_size)
        return _Layout(found, along + 0j, along, shots, live, np.zeros(size, bool))

    wild = _wild_ends(ends, cdp, h["offset"], live)
    stray = wild[0] | wild[1]
    sound, midpoints = live & ~stray, ends.mean(axis=0)
    axis = fit_axis(*ends[:, sound]).rising_with(midpoints[sound], cdp[sound])
    along, middle = axis.along(ends), axis.along(midpoints)
    centres, step = _bin_centres(middle, cdp, sound)
    if stray.any():
        # Such a trace lies about its CMP, on the side that its offset's sign has on the others.
        sense = -1 if np.sum((h["offset"] * (along[1] - along[0]))[sound]) < 0 else 1
        reach = sense * h["offset"] * np.array([[-1], [1]])
        along = np.where(
            wild, np.where(wild[::-1], centres + reach / 2, along[::-1] + reach), along
        )
        ends, middle = (
            np.where(wild, axis.point(along), ends),
            np.where(stray, along.mean(0), middle),
        )
    half = np.where(along[1] < along[0], -0.5, 0.5) * np.abs(ends[1] - ends[0])
    found = Positions(middle - half, middle + half, centres, step)
    if not (placed := live | ends.all(axis=0)).all():  # dead traces may have no coordinates
        along = np.where(placed, along, along[:, live][:, :1])
        ends = np.where(placed, ends, ends[:, live][:, :1])
    return _Layout(found, ends, along, shots if shots.any() else _labels(ends[0]), live, stray)


def _wild_ends(ends: Array, cdp: Array, offsets: Array, live: Array) -> Array:
    """Which sources and receivers are far from the line, or in a stack from the next CMPs."""
    if (ends[0] != ends[1])[live].any() or np.unique(cdp[live]).size < live.sum():
        return stray_ends(ends, live, offsets)
    wild = np.zeros(ends.shape, bool)
    wild[:, live] = off_track(ends[0, live], cdp[live])
    return wild & (wild[0].sum() < live.sum() - 1)


def _labels(values: Array) -> Array:
    return np.unique(np.round(values, 3), return_inverse=True)[1]


def _trusted_ends(h: Mapping[str, Array], live: Array, shots: Array) -> Array | None:
    """The traces' ends on the map, unless the other headers contradict them."""
    ends, distance, cdp = ground(h, live), np.abs(h["offset"]), h["cdp"][live]
    if not distance[live].any() and np.unique(cdp).size == cdp.size:
        # A stack may have its position in any pair of coordinates, and strays in the others.
        centres = ground({**h, "sx": h["cdpx"], "sy": h["cdpy"]}, live)[0]
        for points in (centres, ends.mean(axis=0) * ends.any(axis=1).all(), *ends):
            if np.unique(points[live]).size > cdp.size / 2 and points.any():
                return np.array([points, points])
        return None
    if not ends.any() or (distance[live].any() and not give_offsets(ends[:, live], distance[live])):
        return None
    # Coordinates that are measured from each shot put every shot in one place.
    if np.unique(ends[0, live]).size == 1 and np.unique(cdp).size > np.unique(ends[1, live]).size:
        return None if shots.any() else ends
    return ends


def _bin_size(cdp: Array, distance: Array, shots: Array) -> float:
    """Within a shot, the midpoint moves half as far as the receiver."""
    if not np.ptp(cdp) and cdp[0]:
        return 0.0
    order = np.lexsort((distance, cdp, shots))
    rates = []
    for lag in (1, 4):  # four traces apart, neither rounding nor wide bins bias the rate
        a, b = order[:-lag], order[lag:]
        pairs = (shots[a] == shots[b]) & (cdp[a] != cdp[b]) & shots.any()
        found = np.abs(distance[b] - distance[a])[pairs] / (cdp[b] - cdp[a])[pairs] / 2
        if found.any():
            usual = np.median(found[found > 0])
            rates.append(found[np.abs(found - usual) <= 0.1 * usual + 1e-9])
    if not (rates := [found for found in rates if found.size]):
        raise ValueError(
            "the traces cannot be placed along the line: their coordinates are missing or "
            "disagree with their offsets, and their shot, cdp and offset headers do not give "
            "the distance between CMPs; give the line's geometry, or that distance"
        )
    return float(rates[-1].mean())


def _sides(middle: Array, offset: Array, shots: Array, live: Array) -> Array:
    """+1 where the receiver is ahead of the source, whatever the offsets' signs mean."""
    half, count = np.abs(offset) / 2, shots.max() + 1
    if not shots.any() or not np.ptp(middle):
        return np.where(offset < 0, -1, 1)
    # The source is at `behind` if any receiver is ahead of it, and at `ahead` if any is behind.
    behind, ahead = np.full(count, -np.inf), np.full(count, np.inf)
    np.maximum.at(behind, shots[live], (middle - half)[live])
    np.minimum.at(ahead, shots[live], (middle + half)[live])
    misfits = [
        np.bincount(shots[live], np.abs(np.abs(middle - source[shots]) - half)[live], count)
        for source in (behind, ahead)
    ]
    sides = np.where(middle < np.where(misfits[0] <= misfits[1], behind, ahead)[shots], -1, 1)
    # A shot of one trace could be on either side, so it follows the signs of the others.
    lone = (np.bincount(shots[live], minlength=count) < 2)[shots]
    signs = np.where(offset < 0, -1, 1)
    return np.where(lone, signs * (1 if np.sum((sides * signs)[~lone]) >= 0 else -1), sides)


def _bin_centres(middle: Array, cdp: Array, live: Array) -> tuple[Array, float]:
    """Each trace's CMP position, evenly spaced if the midpoints allow, and the spacing."""
    numbers, which = np.unique(cdp[live], return_inverse=True)
    means = np.bincount(which, middle[live]) / np.bincount(which)
    if numbers.size == 1:
        return (np.full(cdp.size, means[0]) if numbers[0] else middle), 0.0
    slope, start = np.polyfit(numbers - numbers[0], means, 1)
    even = start + slope * (numbers - numbers[0])
    if np.abs(even - means).max() <= slope * np.median(np.diff(numbers)):
        return np.round(start + slope * (cdp - numbers[0]), 6), round(float(slope), 9)
    centres = LineAxis(means + 0j, numbers).scaled(cdp).real
    return centres, float(np.median(np.diff(means) / np.diff(numbers)))


def _numbered(points: Array, along: Array, interval: float) -> Stations:
    """Stations for points that may scatter by a fraction of the `interval` between them."""
    which = _labels(points)
    places = np.bincount(which, along) / np.bincount(which)
    order = np.argsort(places, kind="stable")
    places, ranks = places[order], np.argsort(order)
    starts = np.flatnonzero(np.diff(places, prepend=-np.inf) > interval / 4)
    widest = (np.maximum.reduceat(places, starts) - places[starts]).max()
    if not interval or (points.imag.any() and places.size < 1.2 * starts.size):
        number = ranks[which]  # surveyed places, of which a few are side by side at a bend
    elif widest < 0.75 * interval:
        number = np.searchsorted(starts, ranks[which], "right") - 1
    else:
        number = _labels(np.round((along - places[0]) / interval))
    position, x, y = (
        np.bincount(number, values) / np.bincount(number)
        for values in (along, points.real, points.imag)
    )
    return Stations(number, position, x + 1j * y)
