"""The path of primary reflections through a velocity panel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from seisops._core import Array, divide, kernel
from seisops._picking.evidence import Events, Panel, over_hills
from seisops._picking.fits import between_picks

# A path gains about 1 from the panel's strongest reflection, and these are its costs. Changes of
# velocity are in ln v.
_CORNER, _WEAK_CORNER = 0.07, 0.4  # for each corner, and more for one on a weak peak
_RISE, _FALL = 6.0, 10.0  # times the squared change of interval velocity from layer to layer
_FIRST_RISE = 0.4  # the same for the first step, which at a sea floor or under soil is large
_SLOW_LAYER = 10.0  # times how much slower a layer is than the rms velocity above it
_FAST_LAYER, _USUAL_CONTRAST = 20.0, 0.4  # times the square of how much faster than is usual
_UNEXPLAINED, _FRINGE = 0.7, 0.25  # times how much a faster peak passes the path's, and a margin
_MISSED = 2.5  # times the strong peaks above the first corner
_MOST_COST = 0.6  # of a rise, or of a fast layer
_WEAK_END = 1.5  # for a first or last corner on a weak peak, whose velocity is then held
_SAME_VELOCITY, _SAME_KIND = 0.025, 0.5  # peaks further apart are different kinds of wave
_LAGGING = 0.4  # what is left of a peak that is slower than a strong one above it
_REPEATED = 0.15  # what is left of a peak whose velocity was met far above it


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
        width = np.hypot(0.015, 0.6 * np.minimum(events.widths, 0.1))
        closeness = np.exp(-0.5 * (np.log(path / events.velocities) / width) ** 2)
        support = events.strengths * closeness
        beyond = (events.times < corners.times[0]) | (events.times > corners.times[-1])
        near = (closeness > 0.4) & (support > np.where(beyond, 0.4, 0.15))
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
        price = _CORNER + _WEAK_CORNER * (1 - events.strengths) ** 4
        slow, fall = (_SLOW_LAYER, _FALL) if self.reject_multiples else (0.3, 1.0)

        # Dix's formula for the layer from each row's event down to each column's.
        moment, thickness = v**2 * t, t - t[:, None]
        squared = (moment - moment[:, None]) / np.where(thickness > 0, thickness, 1)
        low, high = self.interval_bounds
        possible = (thickness >= self.separation) & (squared >= low**2) & (squared <= high**2)
        possible &= squared > (0.5 * v[:, None]) ** 2
        layer = 0.5 * np.log(np.where(possible, squared, 1))
        gain = np.where(possible, 0.0, -np.inf)
        grid = (np.ascontiguousarray(part, float) for part in (rewards, panel.times, borders**2))
        _add_rewards(*grid, t, columns, moment, squared, gain)
        contrast = layer - np.log(v)[:, None]
        unusual = _limited(_FAST_LAYER * np.maximum(contrast - _USUAL_CONTRAST, 0) ** 2)
        gain -= price + self.smoothness * (slow * np.maximum(-contrast, 0) + unusual)

        # Beyond the ends the velocity is only held, so a path can lose there but not gain.
        level = rewards[np.searchsorted(borders, v)]
        after = np.arange(panel.times.size) - columns[:, None]
        level = np.where(np.abs(after) <= panel.reach, level, np.minimum(level, 0))
        weak = _WEAK_END * (1 - events.strengths) ** 7
        # Above the first reflection and its own ringing, nothing can be a multiple.
        missed = _MISSED * np.maximum(strength.max(axis=0) - 2 * _FRINGE, 0) / panel.reach
        level = np.where(after < -panel.reach, -missed * (after < -4 * panel.reach), level)
        head = (level * (after < 0)).sum(axis=1) - price - weak
        tail = (level * (after >= 0)).sum(axis=1) - weak

        total, previous = np.full((n, n), -np.inf), np.zeros((n, n), int)
        for j in range(n):  # the best way into each layer below event j: from above, or to start
            change = layer[j] - np.append(layer[:j, j], np.log(v[j]))[:, None]
            rise = np.append(np.full(j, _RISE), _FIRST_RISE)[:, None]
            cost = self.smoothness * np.where(
                change > 0, _limited(rise * change**2), fall * change**2
            )
            offers = np.append(total[:j, j], head[j])[:, None] - cost
            total[j], previous[j] = gain[j] + offers.max(axis=0), offers.argmax(axis=0)
        total += tail
        if total.max() <= (head + tail).max():
            return events.take(np.array([(head + tail).argmax()]))
        chain = list(np.unravel_index(total.argmax(), total.shape))
        while (above := previous[chain[0], chain[1]]) != chain[0]:
            chain.insert(0, above)
        return events.take(np.array(chain))


@kernel
def _add_rewards(
    rewards: Array,
    times: Array,
    squared_borders: Array,
    t: Array,
    columns: Array,
    moment: Array,
    squared: Array,
    gain: Array,
) -> None:
    """Add to the gain of each possible layer the rewards that its velocity curve passes."""
    for i in range(t.size):
        for j in range(t.size):
            if gain[i, j] < 0:
                continue
            row = 0
            for k in range(columns[i], columns[j]):
                path = (moment[i] + squared[i, j] * (times[k] - t[i])) / times[k]
                while row < squared_borders.size and squared_borders[row] < path:
                    row += 1
                while row > 0 and squared_borders[row - 1] >= path:
                    row -= 1
                gain[i, j] += rewards[row, k]


def _limited(cost: Array) -> Array:
    """A cost that levels off, so that strong reflections can show even basalt under mud."""
    return cost / (1 + cost / _MOST_COST)


def _fastest_within(strength: Array, panel: Panel, low: float, high: float) -> Array:
    """At each point, the greatest strength that is faster by `low` to `high` in ln v."""
    logs = np.log(panel.velocities[: panel.count])
    step = np.median(np.diff(logs)) if logs.size > 1 else np.inf
    first, last = (int(np.clip(round(x / step), -logs.size, logs.size)) for x in (low, high))
    size = last - first + 1
    padded = np.pad(strength, ((max(-first, 0), max(last, 0)), (0, 0)))
    ahead = maximum_filter1d(padded, size, axis=0, origin=-(size // 2))
    return ahead[max(first, 0) :][: len(strength)]


def _without_multiples(panel: Panel, strength: Array) -> Array:
    """Lower the hills that are no faster than a peak above them: primaries get faster with time.

    A surface multiple has the velocity of its primary, and comes at least twice as late. A peg-leg
    is slower than its primary.
    """
    peaks, where = np.zeros_like(strength), panel.peaks(strength)
    peaks[where] = strength[where]
    earlier = np.maximum.accumulate(peaks, axis=1)
    above = np.searchsorted(panel.times, panel.times / 1.7).clip(0, panel.times.size - 1)
    same = _fastest_within(earlier[:, above] * (above > 0), panel, -_SAME_VELOCITY, _SAME_VELOCITY)
    repeats = (1 - _REPEATED) * np.clip((same - 0.25) / 0.3, 0, 1)
    faster = _fastest_within(earlier, panel, 2 * _SAME_VELOCITY, _SAME_KIND / 2)
    lags = (1 - _LAGGING) * np.clip((faster - np.maximum(0.5, 0.7 * strength)) / 0.25, 0, 1)
    summits = strength == over_hills(strength, strength)
    return strength * (1 - over_hills(strength, np.maximum(repeats, lags) * summits))


def _reverberates(window: float, picks: Events, events: Events, t: Array, v: Array) -> Array:
    """Which points lie on the train of multiples of the first pick that is seen to have one."""
    for time, velocity, strength, width, _ in zip(*picks, strict=True):
        slack = 0.03 + min(width, 0.04)
        order = np.round(events.times / time)
        echoes = (order >= 2) & (np.abs(events.times - order * time) < window + 0.1 * events.times)
        echoes &= (np.abs(np.log(events.velocities / velocity)) < slack) & (events.strengths > 0.3)
        if strength > 0.3 and echoes.any():
            return (t > 1.4 * time) & (np.abs(np.log(v / velocity)) < slack)
    return np.zeros(np.broadcast(t, v).shape, bool)
