"""The search for one delay at each source and each receiver.

Sweeps find the right cycle: each station in turn takes the peak of its traces' summed correlations
with their pilots. Least-squares steps then settle the fractions of a cycle, and decide what is not
a static at all.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pylops
from scipy.ndimage import gaussian_filter1d

from seisops._core import Array, divide, vertex
from seisops.inversion._statics._decomposition import Matrix, Term, decompose, shared_by, smooth_in
from seisops.inversion._statics._line import Conditioning, StaticsLine
from seisops.inversion._statics._pilots import Spectra
from seisops.operators import Stack

_CLEAR = 3.0  # standard deviations by which a peak, or a gain in power, must stand out from chance
_WORTHWHILE = 1.02  # the least gain in stack power for which traces are worth moving
_VELOCITY_ERROR = 0.004  # the expected relative error of velocities that were given
_PICK_ERROR = 0.05  # and of the trend of those that were picked
_MOVEOUT_ERROR = 0.004  # periods: the expected departure of reflections from hyperbolas
_RANDOM = 0.3  # how much of the lags is taken for noise; the rest is misfit yet to be explained
_ITERATIONS = 24  # of CGLS, which finds short wavelengths first: more would add only drift


class Verdict(NamedTuple):
    """How the delays did on traces that took no part in finding them."""

    gain: float
    helps: bool
    credible: bool  # whether they rest on reflections: a search will align pure noise too


class Fit:
    """The delays so far, and the two ways to improve them on one reading of the line."""

    def __init__(
        self, line: StaticsLine, conditioning: Conditioning, max_shift: float, trusted: bool
    ) -> None:
        self.line, self.period, self.max_shift = line, conditioning.period, max_shift
        self._trusted = trusted
        self.frequencies = conditioning.frequencies
        self.delays = [np.zeros(used.size) for used in line.used]
        self.taking_part: Array | None = None
        self._weights = np.ones(self.frequencies.size)
        # Each station's neighbours, whatever the stations are called.
        middles = (np.bincount(side, line.cmp) / np.bincount(side) for side in line.stations)
        self._orders = [np.argsort(middle, kind="stable") for middle in middles]
        self._by_cmp = shared_by(line.cmp)
        self._by_offset = smooth_in(line.offsets, np.ptp(line.offsets) / 8)

    @property
    def totals(self) -> Array:
        """The delay of each trace."""
        return self.delays[0][self.line.stations[0]] + self.delays[1][self.line.stations[1]]

    def start(self, spectra: Spectra, response: Array) -> None:
        """Turn to spectra from which the present delays have been taken out."""
        self._spectra, self._removed, self._stretch = spectra, self.totals, response[0]
        self._shares = [shared_by(side, self._stretch) for side in self.line.stations]
        cmp, spread = self.line.cmp, self.line.spread
        self._moveouts = [
            Term(self._by_offset, _MOVEOUT_ERROR * self.period),
            Term(smooth_in(cmp, spread / 4, response[1]), _VELOCITY_ERROR, 2.0),
        ]
        if not self._trusted:
            # The broad trend of picks is doubted, and gets the first claim on the lags. Otherwise
            # the statics would make up for its errors, and the next picks would confirm those.
            self._moveouts.append(Term(smooth_in(cmp, 1.5 * spread, response[1]), _PICK_ERROR, 5.0))
        self._moveout = np.zeros(cmp.size)
        self._solved: list[Array] | None = None
        self._curve = self._strongest_curve()
        if self._curve.any():
            scaled = smooth_in(cmp, 1.5 * spread, self._curve / np.abs(self._curve).max())
            self._moveouts.append(Term(scaled, self.period / 2, 5.0))

    def _strongest_curve(self) -> Array:
        """The moveout left on the strongest events, if they are far from flat, for each trace.

        Multiples can be much stronger than the primaries, and have the same statics. Comparing the
        traces along their curve puts them to use. Otherwise statics would try to flatten them.
        """
        shape = divide(self.line.offsets, np.abs(self.line.offsets).max()) ** 2
        steps = np.arange(-6, 19)
        low = max(int(np.searchsorted(self.frequencies, 0.8 / self.period)), 2)
        powers = self._spectra.powers(shape, steps * self.period / 2, low)
        best = int(powers[1:-1].argmax()) + 1
        if abs(steps[best]) < 2 or powers[best] <= 1.5 * np.median(powers):
            return 0 * shape
        return (steps[best] + vertex(*powers[best - 1 : best + 2])) * self.period / 2 * shape

    def shifts(self) -> Array:
        """How far the delays move each corrected trace from where the spectra have it."""
        return self._stretch * (self.totals - self._removed)

    def _weigh(self, shared: Array, power: Array) -> Array:
        """Trust each frequency by how much the traces and their pilots share there."""
        shared, traces, pilots = gaussian_filter1d(np.vstack([shared, power]), 3)
        signal = shared.clip(0) + 0.02 * np.sqrt(traces * pilots)
        weights = divide(signal, (traces + 0.03 * traces.max()) * (pilots + 0.03 * pilots.max()))
        weights[0] = 0
        return divide(weights, weights.max())

    def sweep(self, below: float = np.inf, spectra: Spectra | None = None) -> Array:
        """Move the sources, then the receivers, using frequencies `below` so many dominant ones.

        Return what the traces shared with their pilots at each frequency, before the last move.
        """
        relative = self.frequencies * self.period / below
        count = max(int(np.searchsorted(relative, 1.4)), 2)
        omega = 2 * np.pi * self.frequencies[:count]
        steps = max(round(16 * self.max_shift / self.period), 2)
        lags = self.max_shift / steps * np.arange(-steps - 1, steps + 2)
        for side, delays in zip(self.line.stations, self.delays, strict=True):
            sums, power = np.zeros((delays.size, 3, count), np.float32), np.zeros((2, count))
            shifts = self.shifts() + self._moveout + self._curve
            for block, moved in (spectra or self._spectra).aligned(shifts, count, self.taking_part):
                power += block.compare(moved, side[block.rows], sums)
            shared = sums[:, 0].sum(axis=0, dtype=float)
            self._weights = self._weigh(shared, power) * np.exp(-(relative[:count] ** 4))
            for first in range(0, delays.size, 512):
                some = slice(first, first + 512)
                self._pick(sums[some], omega, lags, delays[some])
            # A delay common to all stations cannot be seen, and must not use up their range.
            delays[delays != 0] -= delays[side].mean()
        return shared

    def _pick(self, sums: Array, omega: Array, lags: Array, delays: Array) -> None:
        """Move stations to the peaks of their correlations, if those stand out from chance."""
        cross = (sums[:, 0] + 1j * sums[:, 1]) * np.exp(-1j * np.outer(delays, omega))
        correlations = ((cross * self._weights) @ np.exp(1j * np.outer(omega, lags))).real
        scores = divide(correlations, np.sqrt(sums[:, 2] @ self._weights**2 / 2)[:, None])
        # The log-likelihood of each lag, for which a far peak must be the clearer one.
        usual = max(1.5 * np.median(np.abs(delays)), self.period / 4)
        odds = scores * scores.max(axis=1, keepdims=True) - (lags / usual) ** 2 / 2
        best = odds[:, 1:-1].argmax(axis=1) + 1
        before, peak, after = np.take_along_axis(scores, best[:, None] + [-1, 0, 1], 1).T
        clear = peak > _CLEAR
        delays[clear] = (lags[best] + (lags[1] - lags[0]) * vertex(before, peak, after))[clear]

    def search(self, envelopes: Spectra) -> None:
        """Find the right cycle from nothing, in two ways, and keep the better.

        Starting from envelopes and low frequencies survives large delays, but is misled by any
        ground roll that is left. Starting from the whole band is the reverse.
        """
        tried = []
        for bands in ((), (0.5, 0.7, 1.0)):
            self.delays = [np.zeros_like(delays) for delays in self.delays]
            for _ in range(2 * bool(bands)):
                self.sweep(0.6, envelopes)
            for below in (*bands, np.inf, np.inf):
                shared = self.sweep(below)
            tried.append((self.delays, shared, self._weights))
            # Skipped cycles would scatter the delays evenly over a period: 0.29 of it, rms.
            sides = zip(self.delays, self.line.stations, strict=True)
            if not bands and all(_are_small(delays[side] / self.period) for delays, side in sides):
                return
        weights = tried[0][2] + tried[1][2]
        self.delays, _, self._weights = max(tried, key=lambda one: one[1] @ weights)

    def _lags(self, shifts: Array) -> tuple[Array, Array]:
        """How late each trace is against its pilot, within a cycle, and how sure that is."""
        omega = 2 * np.pi * self.frequencies
        slope, bend = (np.asarray(self._weights * omega**n, "f4") for n in (1, 2))
        lags, sharpness = np.zeros((2, shifts.size))
        for block, moved in self._spectra.aligned(shifts, None, self.taking_part):
            rows, cross = block.rows, np.zeros((block.cmp.size, 3, omega.size), np.float32)
            block.compare(moved, np.arange(len(cross)), cross)
            # Newton's step towards the correlation's peak, with its envelope for the curvature.
            sharpness[rows] = np.hypot(cross[:, 0] @ bend, cross[:, 1] @ bend)
            lags[rows] = -block.foreign * divide(cross[:, 1] @ slope, sharpness[rows])
        return lags, divide(sharpness, sharpness.mean())

    def _size(self, side: int, weights: Array) -> float:
        """The expected size of a static, from the differences between neighbouring stations.

        Errors of velocity and structure are smooth, and add nothing to those.
        """
        order = self._orders[side]
        trust = np.bincount(self.line.stations[side], weights)[order]
        trust = np.minimum(trust[1:], trust[:-1])
        variance = divide(trust @ np.diff(self.delays[side][order]) ** 2, 2 * trust.sum())
        return max(float(np.sqrt(variance)), self.period / 400)

    def refine(self) -> None:
        """Split the traces' lags among sources, receivers and errors of moveout."""
        line, moved = self.line, self._stretch * self.totals + self._moveout
        lags, weights = self._lags(self.shifts() + self._moveout + self._curve)
        if not lags.any():
            return
        # A lag is a trace's time less the mean time in its pilot, so structure drops out of it.
        mixing = line.mixing.astype(float)
        mixing = mixing * divide(1, mixing @ np.bincount(line.cmp, weights))[:, None]
        gather = Stack((lags.size, 1), groups=line.cmp, weights=weights, normalize=False)
        relative = pylops.Identity((lags.size, 1)) - self._by_cmp @ Matrix(mixing) @ gather
        terms: list[Any] = [
            *(Term(op, self._size(i, weights)) for i, op in enumerate(self._shares)),
            *self._moveouts,
        ]
        found = self._solved = decompose(
            lags + relative.matvec(moved),
            terms,
            weights,
            _RANDOM * float(np.sqrt(np.mean(weights * lags**2))),
            seen_through=relative,
            initial=self._solved,
            iterations=_ITERATIONS,
        )
        self.delays = [delays.clip(-self.max_shift, self.max_shift) for delays in found[:2]]
        errors = zip(self._moveouts, found[2:], strict=True)
        self._moveout = np.sum([term.operator.matvec(x) for term, x in errors], axis=0)

    def judge(self) -> Verdict:
        """Try the delays on the traces that took no part in finding them."""
        assert self.taking_part is not None
        unseen, cmp = ~self.taking_part, self.line.cmp
        (own, before), (_, after) = (
            [np.bincount(cmp, unseen * part) for part in self._spectra.contributions(shifts)]
            for shifts in (np.zeros(cmp.size), self.shifts())
        )
        gain = float(after.sum() / before.sum()) if before.sum() > 0 else 1.0
        helps = gain > _WORTHWHILE and _beyond_chance(after - before)
        harms = gain < 1 / _WORTHWHILE and _beyond_chance(before - after)
        # Real statics of this size would have made a gain that no one could miss.
        large = self.totals.std() > self.period / 8
        return Verdict(gain, helps, helps or (_beyond_chance(after - own) and not (harms or large)))


def _beyond_chance(values: Array) -> bool:
    """Whether numbers that are independent from CMP to CMP are positive on the whole."""
    return bool(values.sum() > _CLEAR * values.std() * np.sqrt(values.size))


def _are_small(periods: Array) -> bool:
    """Whether the stations of most traces found a peak, and within a fraction of a cycle."""
    return bool(np.mean(periods != 0) > 0.7 and periods.std() < 0.2)
