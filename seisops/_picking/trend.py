"""Picks for a whole line: its trend first, and then what each place adds to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy.ndimage import maximum_filter1d

from seisops._core import Array
from seisops._picking.evidence import Events, Panel
from seisops._picking.fits import SHALLOW, believable, between_picks, corners, departures
from seisops._picking.gather import guided
from seisops._picking.paths import Rules
from seisops.velocity import VelocityField, VelocityFunction

SIGNIFICANT = 5.5  # standard deviations. Among a panel's many points, noise reaches about 4.5.
_CHANCE_PEAK = 3.6  # what a further peak must pass to add to the significance
_NEAR = 0.04  # to the velocity expected, in ln v
_DOUBT_OFF_TREND, _DOUBT_OFF_NEIGHBOURS = 0.3, 0.4  # the strength that a peak beyond that loses
_NODES = 48  # in time, of the departures from the trend
_TOLERANCE = 0.004  # of the picks, as straight lines that follow a smooth curve
_CURVE_TIMES = 400  # at which that curve is made: finer than any two picks are apart
_FEW_TRACES = 0.3  # of the greatest fold: with less, a peak counts for half
_APART = 4  # windows, beyond which two peaks are separate evidence
_JUDGES = 7  # places whose own significance is taken: enough for a median
# In standard deviations, what a place's pick must pass: on the trend, and more for each unit of
# ln v away from it. The last is for a pick that may stand as the first or last of a function.
_KEPT, _KEPT_AWAY, _SURE = 0.5 * SIGNIFICANT, 10.0, 0.8 * SIGNIFICANT
_STRONG = 0.3  # the strength that such a pick must have as well
_LANDMARK_GAP = 0.06  # of the last time, so that a function has few enough picks to edit


@dataclass(frozen=True, eq=False)
class Guide:
    """Velocities that picks must stay within a fraction of."""

    field: VelocityField
    tolerance: float


@dataclass(frozen=True, eq=False)
class Trend:
    """The velocities that a line has in common, picked on the pooled panel of many places."""

    picks: VelocityFunction
    rules: Rules
    guide: Guide | None
    cdps: Array  # of the places that were pooled

    @classmethod
    def of(
        cls, pooled: Panel, cdps: Array, reject_multiples: bool, guide: Guide | None
    ) -> Trend | None:
        """Pick the trend, unless the panel has no peak."""
        rules = Rules(2 * pooled.window, reject_multiples)
        preference: Array | float = 1.0
        if guide is not None:
            expected = guide.field(cdps, pooled.times).mean(axis=0)
            preference = guided(pooled.velocities, expected, guide.tolerance)
        events = rules.primaries(pooled, preference)
        if not events.times.size:
            return None
        picks = believable(events.times, events.velocities, events.errors)
        return cls(picks, rules, guide, cdps)

    def significance_in(self, panels: Sequence[Panel]) -> float:
        """How many standard deviations above chance the peaks near the trend stand, together.

        Reflectors that dip are smeared by pooling, so a usual place's own may stand higher.
        """

        def best(panel: Panel) -> float:
            expected = between_picks(self.picks.times, self.picks.velocities, panel.times)
            near = np.abs(_away(panel, expected)) < 2 * _NEAR
            sigmas = panel.sigmas * near
            # On the few nearest traces, first breaks and surface waves pass for hyperbolas.
            full = panel.fold >= _FEW_TRACES * panel.fold.max()
            sigmas = np.where(full, sigmas, sigmas / 2).max(axis=0)
            tops = np.sort(sigmas[sigmas == maximum_filter1d(sigmas, _APART * panel.reach + 1)])
            return float(
                np.sqrt(tops[-1] ** 2 + np.maximum(tops[:-1] ** 2 - _CHANCE_PEAK**2, 0).sum())
            )

        some = panels[:: max(len(panels) // _JUDGES, 1)]
        return max(best(reduce(add, panels)), float(np.median([best(panel) for panel in some])))

    def at(self, cdp: int, t: Array) -> Array:
        """The trend, varying along the line as the guide does."""
        velocities = between_picks(self.picks.times, self.picks.velocities, t)
        if self.guide is None:
            return velocities
        return velocities * self.guide.field(cdp, t) / self.guide.field(self.cdps, t).mean(axis=0)

    def primaries(self, cdp: int, panel: Panel, first: VelocityField | None = None) -> Events:
        """Pick one place, with a slight preference for the trend or a firm one for `first`."""
        expected = self.at(cdp, panel.times) if first is None else first(cdp, panel.times)
        most = _DOUBT_OFF_TREND if first is None else _DOUBT_OFF_NEIGHBOURS
        doubt = most * (1 - np.exp(-0.5 * (_away(panel, expected) / _NEAR) ** 2))
        allowed: Array | float = 1.0
        if self.guide is not None:
            given = self.guide.field(cdp, panel.times)
            allowed = guided(panel.velocities, given, self.guide.tolerance)
        events = self.rules.primaries(panel, allowed, doubt)
        # The further a peak lies from what was expected, the surer it must be.
        gap = np.abs(np.log(events.velocities / np.interp(events.times, panel.times, expected)))
        return events.take(events.sigmas > _KEPT + _KEPT_AWAY * gap)

    def field(
        self, found: Mapping[int, Events], reach: float, limits: tuple[float, float]
    ) -> VelocityField:
        """Join the picks of all places into a field, smooth over `reach` CMPs and within limits."""
        every_time = np.concatenate([self.picks.times, *(e.times for e in found.values())])
        first, last = every_time.min(), every_time.max()
        gap, lead = self.rules.separation / 2, SHALLOW * last
        nodes = np.geomspace(first + lead, last + gap + lead, _NODES) - lead
        parts = [
            (e.times, np.log(e.velocities / self.at(cdp, e.times)), e.errors)
            for cdp, e in found.items()
        ]
        changes = departures(np.array(list(found)), nodes, reach, parts)
        t, functions = np.linspace(first, last + gap, _CURVE_TIMES), {}
        for (cdp, events), change in zip(found.items(), changes, strict=True):
            curve = VelocityFunction(t, self.at(cdp, t) * np.exp(np.interp(t, nodes, change)))
            times = corners(curve, self._landmarks(events, last), _TOLERANCE, gap)
            times = np.unique(times.round(_decimals(gap) + 1))
            velocities = believable(times, curve(times), _TOLERANCE).velocities
            if self.guide is not None:
                expected, slack = self.guide.field(cdp, times), self.guide.tolerance
                velocities = np.clip(velocities, expected * (1 - slack), expected * (1 + slack))
            velocities = velocities.round(_decimals(velocities.min()) + 2)
            functions[cdp] = VelocityFunction(times, np.clip(velocities, *limits))
        return VelocityField(functions)

    def _landmarks(self, events: Events, last: float) -> Array:
        """The times of a place's main reflections, and of the trend's ends: few enough to edit."""
        sure = events.times[(events.sigmas > _SURE) & (events.strengths > _STRONG)]
        ends = np.r_[sure, self.picks.times]
        times = [ends.min(), ends.max()] if np.ptp(ends) > self.rules.separation else [ends[0]]
        gap = max(_LANDMARK_GAP * last, self.rules.separation)
        for time in events.times[np.argsort(-events.strengths, kind="stable")]:
            if np.abs(time - np.array(times)).min() >= gap and ends.min() < time < ends.max():
                times.append(time)
        return np.array(times)


def _away(panel: Panel, expected: Array) -> Array:
    """How much faster each point of a panel is than expected at its time, in ln v."""
    return np.log(panel.velocities, dtype=np.float32)[:, None] - np.log(expected, dtype=np.float32)


def _decimals(value: float) -> int:
    """The decimals that give a number two significant figures."""
    return 1 - int(np.floor(np.log10(value)))
