"""What the first breaks of a line have in common, and the records that do not share it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seisops._core import Array, divide, group, medians
from seisops._survey import Survey

_MEDIAN_SIZE = 0.67449  # of a Gaussian variable, in standard deviations
_CLASSES = 40  # of distance, at most, which follow the curve of time against distance
_SWEEPS = 4  # of medians, by which they have settled
_FEWEST = 3  # picks, for a median to outvote a wrong one
_SURE = 5.0  # standard deviations: chance then names no record among thousands
_LEAST_TRIGGER = 0.3  # periods. A smaller error cannot be told from a change in the ground
_NEAREST = 4  # traces of a shot, whose times depend least on the ground
_LEAST_MOVE = 1.5  # receiver intervals. The bend between two branches can mimic a smaller move
_MUCH_BETTER = 0.5  # of its misfit must go, if a shot is to be called misplaced
_FITTING = 2.0  # times the usual misfit: with more left there, its picks are merely wrong
_JUMP = 0.75  # periods: most of a skipped cycle, which is the least step to another event
_ALIKE = 0.5  # of a trigger's error: the most by which its near traces may differ from its far ones


class Layout(NamedTuple):
    """For each trace: its shot and its receiver station from 0, and where they stand in metres."""

    shot: Array
    station: Array
    source: Array
    receiver: Array

    @classmethod
    def of(cls, survey: Survey) -> Layout:
        """The layout of a line."""
        shot = np.unique(survey.labels("shot"), return_inverse=True)[1]
        placed = survey.positions()
        return cls(shot, survey.stations[1].number, placed.source, placed.receiver)

    @property
    def distance(self) -> Array:
        """From the source to the receiver."""
        return np.abs(self.receiver - self.source)

    def only(self, rows: Array) -> Layout:
        """Some of the traces."""
        return Layout(*(column[rows] for column in self))


def usual_error(misfit: Array) -> float:
    """The standard deviation of Gaussian misfits, from their median size, which outliers spare."""
    return float(np.median(np.abs(misfit))) / _MEDIAN_SIZE


class Pattern(NamedTuple):
    """Times as a curve against distance, plus a time for each shot and one for each station."""

    distances: Array
    curve: Array
    shots: Array
    stations: Array

    @classmethod
    def fit(cls, layout: Layout, times: Array, used: Array) -> Pattern:
        """By repeated medians, which hold when a third of the picks are on another event."""
        some, times = layout.only(used), times[used]
        # The curve bends most near the shot, so the classes are narrowest there.
        distance = some.distance
        root = np.sqrt(divide(distance, distance.max()))
        classes = np.unique(np.round(_CLASSES * root), return_inverse=True)[1]
        distances = medians(classes, distance, classes.max() + 1)
        curve, left = np.zeros(distances.size), times
        found = cls(distances, curve, *(np.zeros(labels.max() + 1) for labels in layout[:2]))
        for _ in range(_SWEEPS):
            curve += medians(classes, left, curve.size)
            left = times - found(some)
            for part, labels, fewest in (
                (found.shots, some.shot, 1),
                (found.stations, some.station, _FEWEST),
            ):
                change = medians(labels, left, part.size, fewest)
                part += change
                left -= change[labels]
        return found

    def __call__(self, layout: Layout) -> Array:
        """The time expected on each trace."""
        return self.along(layout.distance) + self.shots[layout.shot] + self.stations[layout.station]

    def along(self, distance: Array) -> Array:
        """The curve, carried on at the slope of its farther half."""
        x, t, middle = self.distances, self.curve, self.curve.size // 2
        slope = (t[-1] - t[middle]) / (x[-1] - x[middle] or np.inf)
        return np.interp(distance, x, t) + slope * np.maximum(distance - x[-1], 0)


def trigger_errors(layout: Layout, times: Array, pattern: Pattern, period: float) -> Array:
    """How many seconds late each shot's picks are because of its trigger: zero for most.

    Slow ground under a shot delays its far traces, and the receivers beside it just as much. Only
    a trigger delays the shot and not those receivers, and its nearest traces as much as the rest.
    """
    picked = np.isfinite(times)
    some = layout.only(picked)
    shots, members = group(some.shot)
    errors = np.zeros(pattern.shots.size)
    if shots.size < _FEWEST:
        return errors
    stations, first = np.unique(some.station, return_index=True)
    places = np.array([some.source[rows[0]] for rows in members])
    far = pattern.shots[shots] - np.interp(places, some.receiver[first], pattern.stations[stations])
    distance, all_rows = layout.distance, group(layout.shot)[1]
    late = times - pattern.along(distance)
    nearest = (all_rows[k][np.argsort(distance[all_rows[k]])[:_NEAREST]] for k in shots)
    beside = [late[rows][picked[rows]] for rows in nearest]
    near = np.array([np.median(own) if own.size else 0.0 for own in beside])
    far, near = far - np.median(far), near - np.median(near)
    wrong = np.abs(far) > max(_SURE * usual_error(far), _LEAST_TRIGGER * period)
    wrong &= np.abs(near - far) < _ALIKE * np.abs(far)
    wrong &= np.array([own.size >= _FEWEST for own in beside])
    errors[shots[wrong]] = far[wrong]
    return errors


def out_of_step(pattern: Pattern, period: float) -> Array:
    """How much later than the rest each shot is, if that is more than the ground explains."""
    apart = pattern.shots - np.median(pattern.shots)
    return apart * (np.abs(apart) > max(_SURE * usual_error(apart), period))


def first_jump(pattern: Pattern, period: float) -> float | None:
    """The last distance before the times jump to a later wave, if they do.

    First arrivals speed up with distance, so no stretch of them is slower than all before it.
    """
    x, t = pattern.distances, np.maximum.accumulate(pattern.curve + np.median(pattern.shots))
    k = np.arange(_FEWEST, x.size - _FEWEST)
    # From the shot, and from the first pick, in case every trigger was late.
    slowness = np.maximum(t[k] / x[k], (t[k] - t[0]) / (x[k] - x[0]))
    late = t[k + 1] - t[k] - slowness * (x[k + 1] - x[k])
    jumps = k[late > _JUMP * period]
    return float(x[jumps[0]]) if jumps.size else None


def position_errors(layout: Layout, times: Array) -> Array:
    """How many metres farther along the line each shot's picks put it: zero for most.

    A shot off the end of its spread cannot be checked, since there a move looks like a delay.
    """
    picked = np.isfinite(times)
    pattern, some = Pattern.fit(layout, times, picked), layout.only(picked)
    own = times[picked] - pattern.stations[some.station]
    usual = np.abs(times[picked] - pattern(some)).mean()
    errors = np.zeros(pattern.shots.size)
    for shot, rows in zip(*group(some.shot), strict=True):
        receivers, logged = np.unique(some.receiver[rows]), some.source[rows[0]]
        if receivers.size < 2 * _FEWEST:
            continue
        trials = np.append(logged, np.linspace(receivers[0], receivers[-1], 2 * receivers.size - 1))
        left = own[rows] - pattern.along(np.abs(some.receiver[rows] - trials[:, None]))
        misfits = np.abs(left - left.mean(axis=1, keepdims=True)).mean(axis=1)
        best = misfits.argmin()
        interval = np.median(np.diff(receivers))
        moved = abs(trials[best] - logged) >= _LEAST_MOVE * interval
        # The trials are half an interval apart, which leaves a misfit even of perfect picks.
        allowed = _FITTING * usual + np.ptp(pattern.along(np.array([0, interval / 2])))
        if (
            moved
            and misfits[best] <= allowed
            and max(misfits[best], usual) < _MUCH_BETTER * misfits[0]
        ):
            errors[shot] = trials[best] - logged
    return errors
