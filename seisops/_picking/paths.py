"""The path of primary reflections through a velocity panel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from seisops._core import Array, divide
from seisops._picking import _path_kernels as kernels
from seisops._picking.evidence import Events, Panel
from seisops._picking.fits import USUAL_CONTRAST, between_picks
from seisops._picking.hills import greatest_within, over_hills

# A path gains about 1 from the panel's strongest reflection, and these are its costs. Changes of
# velocity are in ln v.
_CORNER, _WEAK_CORNER = 0.07, 0.4  # for each corner, and more for one on a weak peak
_RISE, _FALL = 6.0, 10.0  # times the squared change of interval velocity from layer to layer
_FIRST_RISE = 0.4  # the same for the first step, which at a sea floor or under soil is large
_SLOW_LAYER = 10.0  # times how much slower a layer is than the rms velocity above it
_FAST_LAYER = 20.0  # times the square of how much faster than is usual
_UNEXPLAINED, _FRINGE = 0.7, 0.25  # times how much a faster peak passes the path's, and a margin
_MISSED = 2.5  # times the strong peaks above the first corner
_MOST_COST = 0.6  # of a rise, or of a fast layer
_WEAK_END = 1.5  # for a first or last corner on a weak peak, whose velocity is then held
_SAME_VELOCITY, _SAME_KIND = 0.025, 0.5  # peaks further apart are different kinds of wave
_LAGGING = 0.4  # what is left of a peak that is slower than a strong one above it
_REPEATED = 0.15  # what is left of a peak whose velocity was met far above it
_FREE_LAYER, _FREE_FALL = 0.3, 1.0  # _SLOW_LAYER and _FALL, when multiples are not rejected
_CORNER_POWER, _END_POWER = 4, 7  # of a peak's weakness, so that only the weakest pay much
_SLOWEST_LAYER = 0.5  # of the rms velocity above it: no path may have a slower one
_RINGING = 4  # windows above the first corner, in which a peak may be that reflection's own

# No theory gives the following either: they were set on modelled marine and land lines.
# An event lies on the path if it is close to it, in a width that grows with that of its peak.
_PATH_WIDTH, _OF_WIDTH, _WIDEST = 0.015, 0.6, 0.1
_CLOSENESS, _SUPPORT, _SUPPORT_BEYOND = 0.4, 0.15, 0.4  # the least, inside the corners and out
# A multiple comes so many times as late as its primary, or later. That is 2, less its peg-legs.
_REPEAT_TIME = 1.7
_REPEAT_RAMP = 0.25, 0.3  # the strength above at which a repeat starts to count, and the ramp
_LAG_FOOT, _LAG_SHARE, _LAG_RAMP = 0.5, 0.7, 0.25  # the same of a faster peak, and of its own
# A train of multiples: the strength of its members, their slack in ln v and in time, and its start.
_TRAIN_STRENGTH, _TRAIN_SLACK, _TRAIN_WIDEST, _TRAIN_DRIFT, _TRAIN_START = 0.3, 0.03, 0.04, 0.1, 1.4


@dataclass(frozen=True)
class Rules:
    """What makes a path believable. `seisops.transforms.pick_velocities` explains each."""

    separation: float
    reject_multiples: bool = True
    smoothness: float = 1.0
    interval_bounds: tuple[float, float] = (0.0, np.inf)

    def primaries(
        self, panel: Panel, allowed: Array | float = 1.0, doubt: Array | float = 0.0
    ) -> Events:
        """The events along the best path, if any.

        The strength at each point of the panel is multiplied by `allowed`. It is then lowered by
        `doubt`, which rules out weak peaks and not strong ones.
        """
        allowed, doubt = (np.asarray(each, np.float32) for each in (allowed, doubt))
        strength = panel.strength * allowed
        strength = divide(strength, strength.max())

        def doubted(strength: Array) -> Array:
            return strength * (1 - divide(doubt, over_hills(strength, strength))).clip(0)

        events = panel.events(doubted(strength))
        if self.reject_multiples:
            strength = _without_multiples(panel, strength)
        if not (left := doubted(strength)).any():
            return events.take(np.zeros(0, int))
        corners = self._best_path(panel, left, strength)
        if self.reject_multiples:
            reverberates = partial(_reverberates, panel.window, corners, events)
            if reverberates(corners.times, corners.velocities).any():
                strength = strength * ~reverberates(panel.times, panel.velocities[:, None])
                corners = self._best_path(panel, doubted(strength), strength)

        # The corners are as few as will do, so other events along the way are picked too.
        path = between_picks(corners.times, corners.velocities, events.times)
        width = np.hypot(_PATH_WIDTH, _OF_WIDTH * np.minimum(events.widths, _WIDEST))
        closeness = np.exp(-0.5 * (np.log(path / events.velocities) / width) ** 2)
        support = events.strengths * closeness
        beyond = (events.times < corners.times[0]) | (events.times > corners.times[-1])
        near = (closeness > _CLOSENESS) & (support > np.where(beyond, _SUPPORT_BEYOND, _SUPPORT))
        every = Events(*map(np.concatenate, zip(corners, events, strict=True)))
        kept = list(range(corners.times.size))
        for i in np.argsort(-support, kind="stable"):
            if near[i] and np.abs(every.times[kept] - events.times[i]).min() >= self.separation:
                kept.append(corners.times.size + i)
        return every.take(np.array(sorted(kept, key=lambda i: every.times[i])))

    def _rewards(self, panel: Panel, strength: Array, rivals: Array) -> Array:
        """What a path gains at each point of the panel."""
        if not self.reject_multiples:
            return strength / panel.reach
        # Multiples account for a peak on the slow side. Nothing does for one on the fast side,
        # unless it is so far away as to be another kind of wave.
        faster = _fastest_within(rivals, panel, 0.0, _SAME_KIND)
        return (strength - _UNEXPLAINED * np.maximum(faster - rivals - _FRINGE, 0)) / panel.reach

    def _best_path(self, panel: Panel, strength: Array, rivals: Array) -> Events:
        """The corners of the best path, by dynamic programming over pairs of events.

        A pair is a layer with an interval velocity, so that a change from one layer to the next
        can be charged for. That is what rules out a zigzag.
        """
        events = panel.events(strength)
        t, v, n = events.times, events.velocities, events.times.size
        rewards, columns = self._rewards(panel, strength, rivals), np.searchsorted(panel.times, t)
        borders = np.sqrt(panel.velocities[1:] * panel.velocities[:-1])
        price = _CORNER + _WEAK_CORNER * (1 - events.strengths) ** _CORNER_POWER
        slow, fall = (_SLOW_LAYER, _FALL) if self.reject_multiples else (_FREE_LAYER, _FREE_FALL)

        # Dix's formula for the layer from each row's event down to each column's.
        moment, thickness = v**2 * t, t - t[:, None]
        squared = (moment - moment[:, None]) / np.where(thickness > 0, thickness, 1)
        low, high = self.interval_bounds
        possible = (thickness >= self.separation) & (squared >= low**2) & (squared <= high**2)
        possible &= squared > (_SLOWEST_LAYER * v[:, None]) ** 2
        layer = 0.5 * np.log(np.where(possible, squared, 1))
        gain = np.where(possible, 0.0, -np.inf)
        grid = (np.ascontiguousarray(part, float) for part in (rewards, panel.times, borders**2))
        kernels.add_rewards(*grid, t, columns, moment, squared, gain)
        contrast = layer - np.log(v)[:, None]
        unusual = _limited(_FAST_LAYER * np.maximum(contrast - USUAL_CONTRAST, 0) ** 2)
        gain -= price + self.smoothness * (slow * np.maximum(-contrast, 0) + unusual)

        # Beyond the ends the velocity is only held, so a path can lose there but not gain.
        level = rewards[np.searchsorted(borders, v)]
        after = np.arange(panel.times.size) - columns[:, None]
        level = np.where(np.abs(after) <= panel.reach, level, np.minimum(level, 0))
        weak = _WEAK_END * (1 - events.strengths) ** _END_POWER
        # Above the first reflection and its own ringing, nothing can be a multiple.
        missed = _MISSED * np.maximum(strength.max(axis=0) - 2 * _FRINGE, 0) / panel.reach
        level = np.where(after < -panel.reach, -missed * (after < -_RINGING * panel.reach), level)
        head = (level * (after < 0)).sum(axis=1) - price - weak
        tail = (level * (after >= 0)).sum(axis=1) - weak

        total, previous = gain, np.zeros((n, n), int)
        costs = self.smoothness, _RISE, _FIRST_RISE, fall, _MOST_COST
        kernels.join_layers(layer, np.log(v), head, tuple(map(float, costs)), total, previous)
        total += tail
        if total.max() <= (head + tail).max():
            return events.take(np.array([(head + tail).argmax()]))
        chain = list(np.unravel_index(total.argmax(), total.shape))
        while (above := previous[chain[0], chain[1]]) != chain[0]:
            chain.insert(0, above)
        return events.take(np.array(chain))


def _limited(cost: Array) -> Array:
    """A cost that levels off, so that strong reflections can show even basalt under mud."""
    return cost / (1 + cost / _MOST_COST)


def _fastest_within(strength: Array, panel: Panel, low: float, high: float) -> Array:
    """At each point, the greatest strength that is faster by `low` to `high` in ln v."""
    logs = np.log(panel.velocities[: panel.count])
    step = np.median(np.diff(logs)) if logs.size > 1 else np.inf
    first, last = (int(np.clip(round(x / step), -logs.size, logs.size)) for x in (low, high))
    return greatest_within(strength, first, last, axis=0)


def _without_multiples(panel: Panel, strength: Array) -> Array:
    """Lower the hills that are no faster than a peak above them: primaries get faster with time.

    A surface multiple has the velocity of its primary, and comes at least twice as late. A peg-leg
    is slower than its primary.
    """
    peaks, where = np.zeros_like(strength), panel.peaks(strength)
    peaks[where] = strength[where]
    earlier = np.maximum.accumulate(peaks, axis=1)
    above = np.searchsorted(panel.times, panel.times / _REPEAT_TIME).clip(0, panel.times.size - 1)
    same = _fastest_within(earlier[:, above] * (above > 0), panel, -_SAME_VELOCITY, _SAME_VELOCITY)
    repeats = (1 - _REPEATED) * np.clip((same - _REPEAT_RAMP[0]) / _REPEAT_RAMP[1], 0, 1)
    faster = _fastest_within(earlier, panel, 2 * _SAME_VELOCITY, _SAME_KIND / 2)
    lead = faster - np.maximum(_LAG_FOOT, _LAG_SHARE * strength)
    lags = (1 - _LAGGING) * np.clip(lead / _LAG_RAMP, 0, 1)
    summits = strength == over_hills(strength, strength)
    return strength * (1 - over_hills(strength, np.maximum(repeats, lags) * summits))


def _reverberates(window: float, picks: Events, events: Events, t: Array, v: Array) -> Array:
    """Which points lie on the train of multiples of the first pick that is seen to have one."""
    for time, velocity, strength, width, _ in zip(*picks, strict=True):
        slack, order = _TRAIN_SLACK + min(width, _TRAIN_WIDEST), np.round(events.times / time)
        echoes = (order >= 2) & (events.strengths > _TRAIN_STRENGTH)
        echoes &= np.abs(events.times - order * time) < window + _TRAIN_DRIFT * events.times
        echoes &= np.abs(np.log(events.velocities / velocity)) < slack
        if strength > _TRAIN_STRENGTH and echoes.any():
            return (t > _TRAIN_START * time) & (np.abs(np.log(v / velocity)) < slack)
    return np.zeros(np.broadcast(t, v).shape, bool)
