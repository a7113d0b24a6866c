"""First breaks on one side of one shot: followed outward, and then timed by their waveform."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisops._core import Array, divide, peak, vertex
from seisops._measure import _onset_kernels as kernels
from seisops._measure.first_arrivals import change_points, onset_strength

_COARSE = 16  # samples to a period are kept: an onset needs four times the band of its wavelet
_FINE = 32  # samples to a period in the windows that are compared
_DRIFT = 0.25  # of the dominant frequency: anything slower is drift
_JUMP = 2.0  # the score that a path gives up to jump by one period
_STRAY = 1.0  # and, on each trace, to lie a period from where the rest of the line puts it
_SEARCH = 1.5  # periods to each side of that place
_NEIGHBOURS = 3  # traces to each side, which make a trace's pilot
_BEFORE, _AFTER = 1.0, 0.75  # periods about the onset in which waveforms are compared
_SLIDE = 0.3  # periods that a trace may move to match its pilot: short of the opposite lobe
_PART = 0.7  # of that move is made, since the neighbours are moving towards this trace too
_SHAPE = 1.5  # the score of a perfect likeness to the line's wavelet: that of a fair onset
_QUIET = 0.6  # periods before the onset that show the noise
_VISIBLE = 0.03  # of the first cycle's peak: where a stack is seen to leave its baseline
_FAINT = 0.008  # the same for one clean trace, whose start no stacking has blurred
_CLEAN = 0.02  # of that peak: noise that begins to hide these points
_MAIN = 0.7  # of the greatest lobe: more than a side lobe reaches
_ROOM = 3.0  # periods to each side of a rough onset, which leave room to align it
_ROUNDS = 3  # of aligning waveforms to their mean, by which it has settled


class Side(NamedTuple):
    """Traces in order of distance from their shot, thinned to what their period needs."""

    data: Array
    t0: float
    dt: float
    period: float  # in samples

    @classmethod
    def of(cls, data: Array, t0: float, dt: float, period: float) -> Side:
        """Condition raw traces, whose first arrivals have this `period` in seconds."""
        samples = period / dt
        step, smoothing = max(int(samples / _COARSE), 1), max(round(1.5 * samples / _COARSE), 1)
        out = np.empty((len(data), -(-data.shape[1] // step)), np.float32)
        leak = 1 - np.exp(-2 * np.pi * _DRIFT / samples)
        kernels.condition(np.float32(data / peak(data, 1)), smoothing, leak, step, out)
        return cls(out, t0, dt * step, samples / step)

    def follow(self, distances: Array) -> tuple[Array, Array]:
        """Rough times of the first onsets, and the strength of each.

        A first arrival comes no sooner with distance, and its mean speed from the shot never
        falls. Between those two slopes the path is free, so that no velocity is assumed.
        """
        strength, scores = self._scores()
        shrink = divide(np.append(distances[0], distances[:-1]), distances).astype(float)
        path = kernels.best_path(scores, shrink, -self.t0 / self.dt, _JUMP / self.period)
        return self.t0 + self.dt * path, strength[np.arange(path.size), path]

    def refine(self, expected: Array, wavelet: Array, causal: bool) -> tuple[Array, Array, Array]:
        """Near the `expected` times: the onsets, their strengths, and their pilots' likeness.

        The line's `wavelet` keeps every pick on the same lobe, even where noise hides the first.
        Only a `causal` one has a start that is worth timing on each trace.
        """
        strength, scores = self._scores()
        step, half = self.period / _FINE, round(_SEARCH * _FINE)
        centres = (expected - self.t0) / self.dt
        near = kernels.windows(scores, centres - half * step, step, 2 * half + 1)
        wide = self._windows(centres, _BEFORE + _SEARCH, _AFTER + _SEARCH)
        near += _SHAPE * kernels.correlations(wide, np.tile(wavelet, (len(wide), 1)))
        near -= _STRAY * np.abs(np.arange(-half, half + 1)) / _FINE
        path = kernels.best_path(np.float32(near), np.ones(len(near)), 0.0, 2 * _JUMP / _FINE)
        at = centres + (path - half) * step
        around = kernels.windows(strength, at - self.period / 2, step, _FINE)
        wide = self._windows(at, _BEFORE + _SLIDE, _AFTER + _SLIDE)
        own = self._windows(at, _BEFORE, _AFTER)
        slide, likeness = _match(wide, _mixed(own) - own)
        at = at + _PART * slide * step
        if causal:
            moves = _onsets(_mixed(self._windows(at, _QUIET, _AFTER)), _VISIBLE)
            at = at + step * ndimage.median_filter(moves, 2 * _NEIGHBOURS + 1, mode="mirror")
            at = at + step * _onsets(self._windows(at, _QUIET, _AFTER), _FAINT)
        return self.t0 + self.dt * at, around.max(axis=1), likeness

    def waveforms(self, times: Array) -> Array:
        """Long windows about rough onsets, for `common_wavelet`."""
        return self._windows((times - self.t0) / self.dt, _ROOM, _ROOM)

    def _scores(self) -> tuple[Array, Array]:
        strength = onset_strength(self.data, self.period)
        scores = np.empty_like(strength)
        kernels.first_onset_scores(strength, round(self.period), scores)
        return strength, scores

    def _windows(self, at: Array, before: float, after: float) -> Array:
        return _cut(self.data, at, before, after, self.period / _FINE)


def common_wavelet(waveforms: Array) -> tuple[Array, float]:
    """The arrival that some `Side.waveforms` share, and the periods to its main peak."""
    at = np.full(len(waveforms), _ROOM * _FINE)
    for _ in range(_ROUNDS):
        mean = _cut(waveforms, at, _BEFORE, _AFTER).mean(axis=0)
        wide = _cut(waveforms, at, _BEFORE + 0.5, _AFTER + 0.5)
        at += _match(wide, np.tile(mean, (at.size, 1)))[0]
        stack = _cut(waveforms, at, _BEFORE, _AFTER).mean(axis=0, keepdims=True)
        lead = round(_BEFORE * _FINE)
        at += change_points(stack / peak(stack), lead + _FINE // 2, _VISIBLE**2) - lead
    size = np.abs(_cut(waveforms, at, 0, _ROOM - 1).mean(axis=0))
    main = np.argmax((size > _MAIN * size.max()) & (size >= np.append(size[1:], 0)))
    advance = np.arctan(_DRIFT) / (2 * np.pi)  # of a peak, by the filter that took out drift
    return _cut(waveforms, at, _BEFORE, _AFTER).mean(axis=0), float(main / _FINE + advance)


def _cut(data: Array, at: Array, before: float, after: float, step: float = 1.0) -> Array:
    """Windows from so many periods before the samples `at` to so many after, at unit peak."""
    lead = round(before * _FINE)
    found = kernels.windows(data, at - lead * step, step, lead + round(after * _FINE))
    return found / peak(found, 1)


def _match(wide: Array, pilots: Array) -> tuple[Array, Array]:
    """How far from the middle of each row its pilot fits best, and their correlation there."""
    likeness = kernels.correlations(wide, pilots)
    rows, best, most = np.arange(len(wide)), likeness.argmax(axis=1), likeness.shape[1] // 2
    inside = (best > 0) & (best < 2 * most)
    around = (likeness[rows, (best + k).clip(0, 2 * most)] for k in (-1, 0, 1))
    slide = inside * (best - most + vertex(*around))
    return slide, np.where(inside, likeness[rows, best], likeness[:, most])


def _onsets(rows: Array, visible: float) -> Array:
    """How far each window's own onset is from its zero, in so far as noise lets that be seen."""
    rows, lead, most = rows / peak(rows, 1), round(_QUIET * _FINE), round(_SLIDE * _FINE)
    rows = rows - rows[:, : lead // 2].mean(axis=1, keepdims=True)  # slow noise moves the baseline
    found = change_points(rows, lead + most, visible**2)
    before = np.arange(rows.shape[1]) < found[:, None]
    noise = divide((rows**2 * before).sum(axis=1), found)
    return (found - lead) * (np.abs(found - lead) <= most) / (1 + (noise / _CLEAN**2) ** 2)


def _mixed(rows: Array) -> Array:
    """The sum of each row and its neighbours."""
    return ndimage.convolve1d(rows, np.ones(2 * _NEIGHBOURS + 1), axis=0, mode="constant")
