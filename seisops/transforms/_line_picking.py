"""Picks for a whole line: its trend first, and then what each place adds to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from seisops._checks import Array
from seisops.transforms._evidence import Events, Panel
from seisops.transforms._paths import Rules, dix_between
from seisops.transforms._picking import guided
from seisops.transforms._velocity_fits import believable, corners, departures
from seisops.velocity import VelocityField, VelocityFunction

SIGNIFICANT = 6.0  # standard deviations. Among a panel's many points, noise reaches about 4.5.
_NEAR_TREND, _FAR_FROM_TREND = 0.06, 0.35  # in ln v, and what a peak beyond that is still worth
_NODES = 48  # in time, of the departures from the trend
_TOLERANCE = 0.004  # of the picks, as straight lines that follow a smooth curve


@dataclass(frozen=True, eq=False)
class Guide:
    """Velocities that picks must stay within a fraction of."""

    field: VelocityField
    tolerance: float


@dataclass(frozen=True, eq=False)
class Trend:
    """The velocities that a line has in common, picked on the pooled panel of many places."""

    picks: VelocityFunction
    significance: float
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
        return cls(picks, float(events.sigmas.max()), rules, guide, cdps)

    def at(self, cdp: int, t: Array) -> Array:
        """The trend, varying along the line as the guide does."""
        velocities = dix_between(self.picks.times, self.picks.velocities, t)
        if self.guide is None:
            return velocities
        return velocities * self.guide.field(cdp, t) / self.guide.field(self.cdps, t).mean(axis=0)

    def primaries(self, cdp: int, panel: Panel) -> Events:
        """Pick one place. Peaks near the trend are preferred, but strong ones can lead it away."""
        away = np.log(panel.velocities[:, None] / self.at(cdp, panel.times)) / _NEAR_TREND
        preference = _FAR_FROM_TREND + (1 - _FAR_FROM_TREND) * np.exp(-0.5 * away**2)
        if self.guide is not None:
            expected = self.guide.field(cdp, panel.times)
            preference *= guided(panel.velocities, expected, self.guide.tolerance)
        events = self.rules.primaries(replace(panel), preference)  # a copy: its caches are large
        return events.take(events.sigmas > 0.5 * SIGNIFICANT)

    def field(
        self, found: Mapping[int, Events], reach: float, limits: tuple[float, float]
    ) -> VelocityField:
        """Join the picks of all places into a field, smooth over `reach` CMPs and within limits."""
        every_time = np.concatenate([self.picks.times, *(e.times for e in found.values())])
        first, last = every_time.min(), every_time.max()
        gap = self.rules.separation / 2
        nodes = np.geomspace(first + 0.1 * last, 1.1 * last + gap, _NODES) - 0.1 * last
        parts = [
            (e.times, np.log(e.velocities / self.at(cdp, e.times)), e.errors)
            for cdp, e in found.items()
        ]
        changes = departures(np.array(list(found)), nodes, reach, parts)
        t, functions = np.linspace(first, last + gap, 400), {}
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
        times = list(events.times[[0, -1]]) if events.times.size else []
        spaced = [(time, self.rules.separation) for time in self.picks.times[[0, -1]]]
        strongest = events.times[np.argsort(-events.strengths, kind="stable")]
        for time, apart in [*spaced, *((time, 0.08 * last) for time in strongest)]:
            if all(abs(time - other) >= apart for other in times):
                times.append(time)
        return np.array(times)


def _decimals(value: float) -> int:
    """The decimals that give a number two significant figures."""
    return 1 - int(np.floor(np.log10(value)))
