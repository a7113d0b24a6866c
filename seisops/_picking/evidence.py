"""Coherency as evidence for reflections: pooled over gathers, and weighed against chance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisops._core import Array, divide, peak, vertex
from seisops._picking.hills import greatest_around, over_hills
from seisops.spectrum import Spectrum

_MOST_EVENTS = 120  # of a panel: the search for a path costs the cube of this
_UNKNOWN_FOLD = 50  # for a spectrum that gives none: so high that chance counts for little
_LEAST_FOLD = 3  # any two traces can be lined up
_FLATTER = 3  # times the best score with moveout, which gathers that are not corrected never have
_LOWER_QUARTILE = -0.6745  # of the normal distribution
_MOST_SCATTER = 1.5  # of a panel's width that counts twice: sidelobes of reflections widen it too
_CLOSE = 1e-3, 0.99  # limits of the coherency, which keep its logarithm finite
_CHANCE = 3.3  # standard deviations about which a peak begins to count
_AT_EDGE = 0.3  # the worth of a maximum at the edge of a scan, which is a slope that leads out

# The factors of a peak's strength. No theory gives their sizes: they were set on modelled lines.
_FOLD_POWER = 0.3  # of the pairs; 0 would go by significance alone, and 0.5 by coherency alone
_SHARE_POWERS = 0.1, 0.6  # of the share of pairs that a velocity reaches, first and last in time
_AMPLITUDE_POWER, _WAVELET = 0.3, 4  # of the power against that nearby, within so many windows
_LONE_POWER, _RIVALS = 0.35, 8  # of the lift for having no rival within so many windows
_FAINTEST_LONE = 0.15  # of the best peak: weaker ones are lifted no further
_GATE_SHARE, _GATE_FOOT = 0.55, 0.7  # the gate's most, of the best peak's sigmas; where it opens
_MARGIN_WINDOWS, _MARGIN_SHARE = 1.5, 0.05  # the lesser is left out at the end of the record,
_TOP_MARGINS = 1.3  # and this many times as much at its start, where direct waves are
_HILL_POWER = 0.6  # of a hill's height: below 1, it lifts the weak ones
# Those of a peak's error in ln v, likewise.
_LEAST_ERROR = 0.004  # that of the grid and of the hyperbola itself
_LEAST_SHARE, _WEAKEST = 0.1, 0.05  # of its width, by which it errs; and of strength that counts
_LEVEL, _WIDE = 0.8, 5  # of its height, at which it is measured; and the trials that make it wide
# A peak rings if it is this much weaker than one that is near in time and in moveout, and if the
# panel between the two keeps this share of its strength.
_RING_WEAKER, _RING_WINDOWS, _RING_MOVEOUT, _RING_JOINED = 1.15, 5, 0.05, 0.5


class Events(NamedTuple):
    """Peaks of a panel in order of time, each a possible reflection."""

    times: Array
    velocities: Array
    strengths: Array  # from 0 to 1
    widths: Array  # half the width of the peak near its top, in ln v
    sigmas: Array  # how far it stands above chance, in standard deviations

    def take(self, which: Array) -> Events:
        """Some of the events."""
        return Events(*(column[which] for column in self))

    @property
    def errors(self) -> Array:
        """The likely error of each velocity in ln v: more for a wide, noisy or weak peak."""
        share = np.hypot(np.maximum(_LEAST_SHARE, self.widths), 1 / np.maximum(self.sigmas, 1))
        error = np.hypot(_LEAST_ERROR, share * self.widths)
        return error / np.sqrt(np.maximum(self.strengths, _WEAKEST))


@dataclass(frozen=True, eq=False)
class Panel:
    """Sums over gathers, of shape (nv, nt). Add panels to pool their evidence.

    With M live traces and r the mean correlation of their pairs, each gather adds M(M - 1)r to
    `agreement` and M(M - 1) to `pairs`. For balanced traces these are the numerator and the
    denominator of the energy-normalised measure.
    """

    times: Array
    velocities: Array
    window: float
    agreement: Array
    pairs: Array
    fold: Array
    power: Array
    freedom: float  # the independent samples of noise in a window
    guards: int  # the last velocities are far too fast, and only show what needs no moveout

    @classmethod
    def of(
        cls, spectrum: Spectrum, freedom: float = 3.0, guards: int = 0, faint: float = 0
    ) -> Panel:
        """The evidence of one gather, or the sum of that of several, from a scan with any measure.

        Agreement fades where the stack's power falls below the share `faint` of its greatest.
        """
        values, measure, each = spectrum.values, spectrum.measure, (-2, -1)
        if spectrum.fold is None:
            fold, measure = np.full(values.shape, _UNKNOWN_FOLD, np.float32), "crosscorrelation"
        else:
            fold = (spectrum.fold * (spectrum.fold >= 2)).astype(np.float32)
        pairs = fold * (fold - 1)
        if measure in ("energy_normalized", "statistical"):
            agreement = pairs * values
        elif measure in ("semblance", "normalized_amplitude"):
            agreement = fold * (fold * values ** (1 if measure == "semblance" else 2) - 1)
        elif measure == "ab_semblance":
            # A free slope also fits a brush with an event, so only a close fit counts in full.
            excess = divide(fold * values - 2, fold - 2) * (fold > 2)
            agreement = pairs * excess * np.abs(excess)
        else:  # these grow with amplitude, so the best of them is taken as perfect agreement
            scaled = values / peak(values, each)
            energy = scaled if measure == "crosscorrelation" else scaled * np.abs(scaled)
            agreement = energy * pairs.max(each, keepdims=True) * (fold > 0)
        power = np.ones_like(fold) if spectrum.power is None else spectrum.power
        power = power / peak(power, each)
        if faint:
            agreement = np.where(agreement > 0, agreement * power / (power + faint), agreement)
        agreement, pairs, fold, power = (
            part.reshape(-1, *part.shape[-2:]).sum(axis=0, dtype=np.float32)
            for part in (agreement, pairs, fold, power)
        )
        axes = spectrum.times, spectrum.velocities, spectrum.window
        return cls(*axes, agreement, pairs, fold, power, freedom, guards)

    def __add__(self, other: Panel) -> Panel:
        names = ("agreement", "pairs", "fold", "power")
        return replace(self, **{name: getattr(self, name) + getattr(other, name) for name in names})

    @property
    def count(self) -> int:
        """The number of velocities that may be picked."""
        return self.velocities.size - self.guards

    @cached_property
    def reach(self) -> int:
        """The window in steps of time."""
        return max(int(np.searchsorted(self.times, self.times[0] + 0.99 * self.window)), 1)

    @property
    def coherency(self) -> Array:
        """The mean correlation of all pairs of traces."""
        return divide(self.agreement, self.pairs)

    @property
    def is_flat(self) -> bool:
        """Whether the traces agree far better with no moveout than with any that was scanned."""
        score = self._score
        return bool(self.guards and score[-1].max() > _FLATTER * self._from_moveout(score).max())

    def spectrum(self) -> Spectrum:
        """The pooled measure, to draw. Its fold is that of one gather with as many pairs."""
        rows = slice(self.count)
        fold = np.round(0.5 + np.sqrt(0.25 + self.pairs[rows])).astype(np.int32)
        return Spectrum(
            self.coherency[rows],
            self.times,
            self.velocities[rows],
            fold * (fold > 1),
            measure="energy_normalized",
            window=self.window,
        )

    @property
    def _score(self) -> Array:
        """The agreement over the scatter that chance gives it, but for a constant."""
        return divide(self.agreement, np.sqrt(self.pairs))

    def _from_moveout(self, score: Array) -> Array:
        """A score, less what every higher velocity gives too: that has no moveout to measure."""
        flat = np.maximum(np.minimum.accumulate(score[::-1], axis=0)[::-1], 0)
        # Without guards the scan may end on the flank of a true peak.
        gained = np.maximum(score - (flat if self.guards else flat / 2), 0)
        gained *= self.fold >= _LEAST_FOLD
        gained[self.count :] = 0
        return gained

    @cached_property
    def sigmas(self) -> Array:
        """How far each point stands above chance, in standard deviations.

        For noise the scores follow χ², which a cube root makes nearly normal.
        """
        gathers = np.maximum(divide(self.fold**2, self.pairs + self.fold), 1)

        def normal(score: Array, independent: Array) -> Array:
            variance = 2 / (9 * self.freedom * independent)
            return (np.cbrt(1 + score / np.sqrt(gathers)) - 1 + variance) / np.sqrt(variance)

        # Surface waves line up by accident in the same way in every gather, and pooling does not
        # lessen that. How far the panel falls below zero shows how much the gathers are alike.
        score = self._score
        usual = normal(score, gathers)[self.fold >= _LEAST_FOLD * gathers]
        width = max(np.median(usual[usual < 0]) / _LOWER_QUARTILE, 1) if (usual < 0).any() else 1
        scatter = width * min(width, _MOST_SCATTER)
        # Coherency cannot pass 1, so near it chance does less than χ² allows.
        close = np.clip(self.coherency, *_CLOSE)
        score = self._from_moveout(score * -np.log1p(-close) / close)
        return normal(score, np.maximum(gathers / scatter, 1)).astype(np.float32, copy=False)

    @cached_property
    def strength(self) -> Array:
        """How strongly each point speaks for a reflection, from 0 to 1."""
        # Low fold counts against a peak, but less than in full: the first reflection has little.
        # Later ones should reach most of the traces that any velocity does.
        share = divide(self.pairs, self.pairs.max(axis=0))
        powers = np.linspace(*_SHARE_POWERS, self.times.size, dtype=np.float32)
        height = divide(self._from_moveout(self._score), self.pairs**_FOLD_POWER) * share**powers
        # A wavelet's faint tails are as coherent as its centre, so let amplitude place the pick.
        nearby = greatest_around(self.power, _WAVELET * self.reach // 2)
        height *= divide(self.power, nearby) ** _AMPLITUDE_POWER
        # A reflection that has no rival near its time need not be as strong as the best.
        rival = greatest_around(height.max(axis=0), _RIVALS * self.reach // 2)
        height *= (
            divide(rival.max(), np.maximum(rival, _FAINTEST_LONE * rival.max())) ** _LONE_POWER
        )
        gate = min(_CHANCE, _GATE_SHARE * self.sigmas.max())
        height *= np.clip(divide(self.sigmas, gate) - _GATE_FOOT, 0, 1)
        margin = min(_MARGIN_WINDOWS * self.window, _MARGIN_SHARE * np.ptp(self.times))
        height *= (self.times > _TOP_MARGINS * margin) & (self.times < self.times[-1] - margin)
        # Each hill is lifted as a whole, so that weak ones count and all stay sharp.
        summit = over_hills(height, height)
        edges = height[[0, self.count - 1], None]
        worth = np.where((summit == edges).any(axis=0), np.float32(_AT_EDGE), np.float32(1))
        strength = (worth * summit) ** _HILL_POWER * divide(height, summit) ** 2
        return divide(strength, strength.max())

    def peaks(self, strength: Array) -> tuple[Array, Array]:
        """The rows and columns of the best peaks of `strength`, in order of time."""
        nearby = greatest_around(greatest_around(strength, 1, axis=0), (self.reach + 1) // 2)
        tops = np.flatnonzero((strength == nearby) & (strength > 0))
        rows, columns = np.divmod(tops, self.times.size)
        best = np.argsort(-strength[rows, columns], kind="stable")[:_MOST_EVENTS]
        best = best[np.argsort(columns[best], kind="stable")]
        best = best[~self._rings(rows[best], columns[best])]
        return rows[best], columns[best]

    def events(self, strength: Array) -> Events:
        """The peaks of `strength`, which is the panel's own with any preferences applied."""
        rows, columns = self.peaks(strength)
        strengths = strength[rows, columns].astype(np.float64)
        score = divide(*(sums[: self.count, columns] for sums in (self.agreement, self.pairs)))
        logs, steps = np.log(self.velocities[: self.count]), np.array([[-1], [0], [1]])

        along = vertex(*strength[rows, np.clip(columns + steps, 0, self.times.size - 1)])
        # The weights have moved the peak a little, so climb to that of the coherency itself.
        for _ in range(3):
            around = np.clip(rows + steps[[1, 0, 2]], 0, logs.size - 1)
            rows = np.choose(np.take_along_axis(score, around, 0).argmax(axis=0), around)
        velocities, widths = _centres(score, rows, logs)
        return Events(
            np.interp(columns + along, np.arange(self.times.size), self.times),
            velocities,
            strengths,
            widths,
            self.sigmas[rows, columns].astype(np.float64),
        )

    def _rings(self, rows: Array, columns: Array) -> Array:
        """Which peaks are a stronger one's ringing: of the same moveout, and joined to it."""
        own, moveout = (
            self.strength[rows, columns],
            self.velocities[rows] ** 2 * self.times[columns],
        )
        between = self.strength[(rows + rows[:, None]) // 2, (columns + columns[:, None]) // 2]
        close = np.abs(columns - columns[:, None]) <= _RING_WINDOWS * self.reach
        alike = np.abs(np.log(moveout / moveout[:, None])) < _RING_MOVEOUT
        ruled = np.minimum(between / _RING_JOINED, own / _RING_WEAKER) > own[:, None]
        return (close & alike & ruled).any(axis=1)


def _centres(profiles: Array, rows: Array, logs: Array) -> tuple[Array, Array]:
    """The velocity of each column's peak, and half its width in ln v near its top."""
    columns, index = np.arange(rows.size), np.arange(logs.size)[:, None]
    above = profiles - _LEVEL * profiles[rows, columns]
    first = np.where((above < 0) & (index < rows), index + 1, 0).max(axis=0)
    end = np.where((above < 0) & (index > rows), index, logs.size).min(axis=0)
    borders = np.r_[logs[0], (logs[1:] + logs[:-1]) / 2, logs[-1]]
    around = profiles[np.clip(rows + np.array([[-1], [0], [1]]), 0, logs.size - 1), columns]
    top = np.exp(np.interp(rows + vertex(*around), index[:, 0], logs))
    # Noise moves the top of a wide peak more than its middle. It is symmetric in 1/v².
    squares = np.exp(-2 * logs)[:, None]
    weights = above * ((index >= first) & (index < end)) * squares * np.diff(borders)[:, None]
    wide = (end - first >= _WIDE) & (first > 0) & (end < logs.size) & (weights.sum(axis=0) > 0)
    middle = np.sqrt(divide(weights.sum(axis=0), (weights * squares).sum(axis=0)).clip(0))
    return np.where(wide, middle, top), (borders[end] - borders[first]) / 2
