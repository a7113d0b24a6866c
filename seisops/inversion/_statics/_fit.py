"""The search for one delay at each source and each receiver.

Sweeps find the right cycle: each station in turn takes the peak of its traces' summed correlations
with their pilots. Least-squares steps then settle the fractions of a cycle, and decide what is not
a static at all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisops._core import Array, divide, vertex
from seisops._measure import usual_error
from seisops.inversion._statics._decomposition import (
    Term,
    decompose,
    shared_by,
    smooth_in,
    total_of,
)
from seisops.inversion._statics._kernels import padded
from seisops.inversion._statics._line import SMOOTHING, Conditioning, StaticsLine
from seisops.inversion._statics._pilots import Spectra
from seisops.operators import Operator

_CLEAR = 3.0  # standard deviations by which a peak, or a gain in power, must stand out from chance
_WORTHWHILE = 1.02  # the least gain in stack power for which traces are worth moving
_VELOCITY_ERROR = 0.004  # the expected relative error of velocities that were given
_PICK_ERROR = 0.05  # and of the trend of those that were picked
_MOVEOUT_ERROR = 0.004  # periods: the expected departure of reflections from hyperbolas
_RANDOM = 0.3  # how much of the lags is taken for noise; the rest is misfit yet to be explained
_ITERATIONS = 24  # of CGLS, which finds short wavelengths first: more would add only drift
_OFFSET_PIECES = 8  # of the range of offsets, in which moveout may depart from hyperbolas
_LOCAL, _BROAD = 0.25, 1.5  # spreads between the knots of an error in velocity, and of its trend
_FIRST, _SECOND = 5.0, 2.0  # priorities in the claim on the lags. That of the statics is 1
_CURVES = range(-6, 19)  # half periods of moveout left at the farthest offset; multiples lag
_CURVE_BAND = 0.8  # dominant frequencies, below which such steps cannot miss an event
_CURVE_GAIN = 1.5  # times the usual stack power: a curve that stacks no better follows no event
_SHARED = 0.02  # the coherence that each frequency is granted, so that none is shut out by chance
_FLOOR = 0.03  # of a spectrum's peak: weaker frequencies are not raised to an equal say
_FADED = 1.4  # times a band's edge, where its taper has fallen to 2%
_LAGS = 16  # tried in each period: enough for a parabola to find the peak
_STATIONS = 512  # are correlated at a time, to bound memory
_ENVELOPE_BAND = 0.6  # dominant frequencies, below which envelopes have their power
_BANDS = (0.5, 0.7, 1.0)  # dominant frequencies: each band finds the cycle for the next
_TINY = 1 / 400  # periods: the least size expected of statics, so that they can start to grow
_UNMISSABLE = 1 / 8  # periods rms: statics that would cost the stack nearly half its power
_MOST = 0.7  # of the traces
_WITHIN_CYCLE = 0.2  # periods rms. Skipped cycles would scatter delays evenly over one: 0.29


class Verdict(NamedTuple):
    """How the delays did on traces that took no part in finding them."""

    gain: float
    helps: bool
    credible: bool  # whether they rest on reflections: a search will align pure noise too


class _AgainstPilots(Operator):
    """Each trace's time less the weighted mean time in its pilot, in which structure drops out."""

    def __init__(self, line: StaticsLine, weights: Array) -> None:
        super().__init__(weights.size)
        self._cmp, self._weights = line.cmp, weights
        self._mixing = line.mixing.astype(float)  # which is symmetric
        self._share = divide(1, self._mixing @ np.bincount(line.cmp, weights))

    def _apply(self, x: Array) -> Array:
        means = self._share * (self._mixing @ np.bincount(self._cmp, self._weights * x))
        return x - means[self._cmp]

    def _apply_adjoint(self, y: Array) -> Array:
        sums = self._mixing @ (self._share * np.bincount(self._cmp, y))
        return y - self._weights * sums[self._cmp]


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
        self._by_offset = smooth_in(line.offsets, np.ptp(line.offsets) / _OFFSET_PIECES)
        self._omega = (2 * np.pi * self.frequencies).astype(np.float32)
        steps = max(round(_LAGS * max_shift / self.period), 2)
        self._tried = max_shift / steps * np.arange(-steps - 1, steps + 2)  # lags
        phase = np.outer(self._omega, self._tried.astype(np.float32))
        self._waves = np.cos(phase), np.sin(phase)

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
            Term(smooth_in(cmp, _LOCAL * spread, response[1]), _VELOCITY_ERROR, _SECOND),
        ]
        if not self._trusted:
            # The broad trend of picks is doubted, and gets the first claim on the lags. Otherwise
            # the statics would make up for its errors, and the next picks would confirm those.
            trend = smooth_in(cmp, _BROAD * spread, response[1])
            self._moveouts.append(Term(trend, _PICK_ERROR, _FIRST))
        self._moveout = np.zeros(cmp.size)
        self._solved: list[Array] | None = None
        self._curve = self._strongest_curve()
        if self._curve.any():
            scaled = smooth_in(cmp, _BROAD * spread, self._curve / np.abs(self._curve).max())
            self._moveouts.append(Term(scaled, self.period / 2, _FIRST))

    def _strongest_curve(self) -> Array:
        """The moveout left on the strongest events, if they are far from flat, for each trace.

        Multiples can be much stronger than the primaries, and have the same statics. Comparing the
        traces along their curve puts them to use. Otherwise statics would try to flatten them.
        """
        step = self.period / 2 * divide(self.line.offsets, np.abs(self.line.offsets).max()) ** 2
        powers = self._spectra.powers(step, _CURVES, self._count_below(_CURVE_BAND))
        best = int(powers[1:-1].argmax()) + 1
        if abs(_CURVES[best]) < 2 or powers[best] <= _CURVE_GAIN * np.median(powers):
            return 0 * step
        return (_CURVES[best] + vertex(*powers[best - 1 : best + 2])) * step

    def _count_below(self, dominant: float) -> int:
        """How many of the frequencies lie below so many dominant ones."""
        return max(int(np.searchsorted(self.frequencies, dominant / self.period)), 2)

    def shifts(self) -> Array:
        """How far the delays move each corrected trace from where the spectra have it."""
        return self._stretch * (self.totals - self._removed)

    def _weigh(self, shared: Array, power: Array) -> Array:
        """Trust each frequency by how much the traces and their pilots share there."""
        shared, traces, pilots = gaussian_filter1d(np.vstack([shared, power]), SMOOTHING)
        signal = shared.clip(0) + _SHARED * np.sqrt(traces * pilots)
        traces, pilots = (each + _FLOOR * each.max() for each in (traces, pilots))
        weights = divide(signal, traces * pilots)
        weights[0] = 0
        return divide(weights, weights.max())

    def sweep(self, below: float = np.inf, spectra: Spectra | None = None) -> Array:
        """Move the sources, then the receivers, using frequencies `below` so many dominant ones.

        Return what the traces shared with their pilots at each frequency, before the last move.
        """
        count = self._count_below(_FADED * below)
        taper = np.exp(-((self.frequencies[:count] * self.period / below) ** 4))
        for side, delays in zip(self.line.stations, self.delays, strict=True):
            sums, power = np.zeros((delays.size, 3, padded(count)), "f4"), np.zeros((2, count))
            shifts = self.shifts() + self._moveout + self._curve
            for block, moved in (spectra or self._spectra).aligned(shifts, count, self.taking_part):
                power += block.compare(moved, side[block.rows], sums)[:, :count]
            sums = sums[..., :count]
            shared = sums[:, 0].sum(axis=0, dtype=float)
            self._weights = self._weigh(shared, power) * taper
            for first in range(0, delays.size, _STATIONS):
                some = slice(first, first + _STATIONS)
                self._pick(sums[some], delays[some])
            # A delay common to all stations cannot be seen, and must not use up their range.
            delays[delays != 0] -= delays[side].mean()
        return shared

    def _pick(self, sums: Array, delays: Array) -> None:
        """Move stations to the peaks of their correlations, if those stand out from chance."""
        count, lags, weights = sums.shape[2], self._tried, self._weights.astype(np.float32)
        # The correlations of the traces as they were before their stations' own delays.
        phase = delays[:, None].astype(np.float32) * self._omega[:count]
        real, imag = weights * sums[:, 0], weights * sums[:, 1]
        cos, sin = np.cos(phase), np.sin(phase)
        even, odd = (wave[:count] for wave in self._waves)
        correlations = (real * cos + imag * sin) @ even + (real * sin - imag * cos) @ odd
        scores = divide(correlations, np.sqrt(sums[:, 2] @ self._weights**2 / 2)[:, None])
        # The log-likelihood of each lag, for which a far peak must be the clearer one.
        usual = max(usual_error(delays), self.period / 4)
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
        for bands in ((), _BANDS):
            self.delays = [np.zeros_like(delays) for delays in self.delays]
            for _ in range(2 * bool(bands)):
                self.sweep(_ENVELOPE_BAND, envelopes)
            for below in (*bands, np.inf, np.inf):
                shared = self.sweep(below)
            tried.append((self.delays, shared, self._weights))
            sides = zip(self.delays, self.line.stations, strict=True)
            if not bands and all(_are_small(delays[side] / self.period) for delays, side in sides):
                return
        weights = tried[0][2] + tried[1][2]
        self.delays, _, self._weights = max(tried, key=lambda one: one[1] @ weights)

    def _lags(self, shifts: Array) -> tuple[Array, Array]:
        """How late each trace is against its pilot, within a cycle, and how sure that is."""
        omega = self._omega
        slope, bend = (np.asarray(self._weights * omega**n, "f4") for n in (1, 2))
        lags, sharpness = np.zeros((2, shifts.size))
        for block, moved in self._spectra.aligned(shifts, None, self.taking_part):
            rows, cross = block.rows, np.zeros((block.cmp.size, 3, padded(omega.size)), "f4")
            block.compare(moved, np.arange(len(cross)), cross)
            cross = cross[..., : omega.size]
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
        return max(float(np.sqrt(variance)), _TINY * self.period)

    def refine(self) -> None:
        """Split the traces' lags among sources, receivers and errors of moveout."""
        line, moved = self.line, self._stretch * self.totals + self._moveout
        lags, weights = self._lags(self.shifts() + self._moveout + self._curve)
        if not lags.any():
            return
        relative = _AgainstPilots(line, weights)
        terms = [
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
        self._moveout = total_of(self._moveouts, found[2:])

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
        large = self.totals.std() > _UNMISSABLE * self.period
        return Verdict(gain, helps, helps or (_beyond_chance(after - own) and not (harms or large)))


def _beyond_chance(values: Array) -> bool:
    """Whether numbers that are independent from CMP to CMP are positive on the whole."""
    return bool(values.sum() > _CLEAR * values.std() * np.sqrt(values.size))


def _are_small(periods: Array) -> bool:
    """Whether the stations of most traces found a peak, and within a fraction of a cycle."""
    return bool(np.mean(periods != 0) > _MOST and periods.std() < _WITHIN_CYCLE)
