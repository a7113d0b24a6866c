"""First breaks on each side of some shots: followed outward, and then timed by their waveform."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse

from seisops._core import Array, divide, peak, vertex
from seisops._measure import _onset_kernels as kernels
from seisops._measure.first_arrivals import change_points, onset_strength
from seisops.traces import Traces

_COARSE = 16  # samples to a period are kept: an onset needs four times the band of its wavelet
_FINE = 32  # samples to a period in the windows that are compared
_SMOOTHING = 1.5  # coarse samples: half the width of the triangle that prevents aliasing
_DRIFT = 0.25  # of the dominant frequency: anything slower is drift
_JUMP = 2.0  # the score that a path gives up to jump by one period
_FINE_JUMP = 2 * _JUMP  # the same against the expected times, which hold the real jumps already
_STRAY = 1.0  # the cost, on each trace, of lying a period from where the rest of the line puts it
_SEARCH = 1.5  # periods to each side of that place
_NEIGHBOURS = 3  # traces to each side, which make a trace's pilot and carry it if it is weak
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
_LOOSE = 0.5  # periods by which it may be moved in each round
_ROUNDS = 3  # of aligning waveforms to their mean, by which it has settled


class Sides:
    """The sides of some shots, end to end, thinned to what their first arrivals' period needs.

    The `rows` of the raw traces run outward from the shot on each side in turn, which `sides`
    labels. Only so many `samples` of each are used, and `period` is in seconds.
    """

    def __init__(
        self, traces: Traces, rows: Array, sides: Array, period: float, samples: int
    ) -> None:
        self._bounds = np.array([0, *np.flatnonzero(sides[1:] != sides[:-1]) + 1, rows.size])
        self.data, step = _thinned(traces.data, rows, period / traces.dt, samples)
        self.t0, self.dt = float(traces.t[0]), traces.dt * step
        self.period = period / self.dt  # in samples

    def follow(self, distances: Array) -> tuple[Array, Array]:
        """Rough times of the first onsets, and the strength of each.

        A first arrival comes no sooner with distance, and its mean speed from the shot never
        falls. Between those two slopes the path is free, so that no velocity is assumed.
        """
        strength, scores = self._scores()
        shrink = divide(np.append(0.0, distances[:-1]), distances)  # unused where a side starts
        path = self._best_path(scores, shrink, -self.t0 / self.dt, _JUMP / self.period)
        return self.t0 + self.dt * path, strength[np.arange(path.size), path]

    def refine(self, expected: Array, wavelet: Array, causal: bool) -> tuple[Array, Array, Array]:
        """Near the `expected` times: the onsets, their strengths, and their pilots' likeness.

        The line's `wavelet` keeps every pick on the same lobe, even where noise hides the first.
        Only a `causal` one has a start that is worth timing on each trace.
        """
        strength, scores = self._scores()
        step, half = self.period / _FINE, round(_SEARCH * _FINE)
        centres = (expected - self.t0) / self.dt
        near = _windows(scores, centres - half * step, step, 2 * half + 1)
        wide = self._cut(centres, _BEFORE + _SEARCH, _AFTER + _SEARCH)
        near += _SHAPE * _correlations(wide, wavelet[None])
        near -= _STRAY * np.abs(np.arange(-half, half + 1, dtype=np.float32)) / _FINE
        path = self._best_path(near, np.ones(len(near)), 0.0, _FINE_JUMP / _FINE)
        at = centres + (path - half) * step
        around = _windows(strength, at - self.period / 2, step, _FINE)
        wide, own = self._cut(at, _BEFORE + _SLIDE, _AFTER + _SLIDE), self._cut(at, _BEFORE, _AFTER)
        slide, likeness = _match(wide, self._mixing @ own - own)
        at = at + _PART * slide * step
        if causal:
            moves = _onsets(self._mixing @ self._cut(at, _QUIET, _AFTER), _VISIBLE)
            at = at + step * self.among_neighbours(moves)
            at = at + step * _onsets(self._cut(at, _QUIET, _AFTER), _FAINT)
        else:  # the scores lead the wavelet, from whose start its peak is measured
            wide = self._mixing @ self._cut(at, _BEFORE + _SLIDE, _AFTER + _SLIDE)
            at = at + step * _match(wide, wavelet[None])[0]
        return self.t0 + self.dt * at, around.max(axis=1), likeness

    def waveforms(self, times: Array) -> Array:
        """Long windows about rough onsets, for `common_wavelet`."""
        return self._cut((times - self.t0) / self.dt, _ROOM, _ROOM)

    def among_neighbours(self, values: Array) -> Array:
        """The median of each trace's value and those of its neighbours."""
        return np.sort(values[self._neighbours[0]], axis=1)[:, _NEIGHBOURS]

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        """The rows around each row, mirrored at the ends of its side, and which are not so."""
        counts = np.diff(self._bounds)
        first, last = (np.repeat(each, counts)[:, None] for each in (self._bounds[:-1], counts - 1))
        place = np.arange(first.size)[:, None] - first + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        mirrored = last - np.abs(place % np.maximum(2 * last, 1) - last)
        return first + mirrored, mirrored == place

    @cached_property
    def _mixing(self) -> Any:
        """The matrix that adds to each row its neighbours."""
        rows, real = self._neighbours
        parts = (
            real.ravel().astype(np.float32),
            rows.ravel(),
            np.arange(0, rows.size + 1, len(rows.T)),
        )
        return scipy.sparse.csr_array(parts, shape=(len(rows),) * 2)

    def _scores(self) -> tuple[Array, Array]:
        strength = onset_strength(self.data, self.period)
        scores = np.empty_like(strength)
        kernels.first_onset_scores(strength, round(self.period), scores)
        return strength, scores

    def _best_path(self, scores: Array, shrink: Array, zero: float, cost: float) -> Array:
        path, room = np.empty(len(scores), np.int64), np.empty((2, scores.shape[1]))
        for side in (slice(*ends) for ends in pairwise(self._bounds)):
            kernels.best_path(
                scores[side].astype(float), shrink[side], zero, cost, room, path[side]
            )
        return path

    def _cut(self, at: Array, before: float, after: float) -> Array:
        return _cut(self.data, at, before, after, self.period / _FINE)


def _thinned(data: Array, rows: Array, period: float, samples: int) -> tuple[Array, int]:
    """The first samples of some rows, smoothed and without drift, and the step at which they are.

    Drift is a level that leaks towards the trace, so taking it out is causal.
    """
    step, half = max(int(period / _COARSE), 1), max(round(_SMOOTHING * period / _COARSE), 1)
    keep = np.exp(-2 * np.pi * _DRIFT / period)
    # What the leak does within a step joins the triangle, so that only kept samples are made.
    leak = np.convolve([-1, 1], keep ** np.arange(step, 0, -1))
    taps = np.convolve(np.bartlett(2 * half + 1)[1:-1] / half, leak)
    taps = np.append(taps, np.zeros(-taps.size % kernels.WIDTH)).astype(np.float32)
    out = np.empty((rows.size, -(-min(samples, data.shape[1]) // step)), np.float32)
    room = np.zeros(out.shape[1] * step + taps.size + kernels.WIDTH, np.float32)
    data = np.ascontiguousarray(
        data if data.dtype == np.float32 else data / peak(data, 1), "f4"
    ).view()
    data.flags.writeable = False  # so that one compiled kernel serves every caller
    kernels.thin(data, rows, taps, step + half - 1, step, keep**step, room, out)
    return out, step


def common_wavelet(waveforms: Array) -> tuple[Array, float]:
    """The arrival that some `Sides.waveforms` share, and the periods to its main peak."""
    at = np.full(len(waveforms), _ROOM * _FINE)
    for _ in range(_ROUNDS):
        mean = _cut(waveforms, at, _BEFORE, _AFTER).mean(axis=0, keepdims=True)
        at += _match(_cut(waveforms, at, _BEFORE + _LOOSE, _AFTER + _LOOSE), mean)[0]
        stack = _cut(waveforms, at, _BEFORE, _AFTER).mean(axis=0, keepdims=True)
        lead = round(_BEFORE * _FINE)
        at += change_points(stack / peak(stack), lead + round(_LOOSE * _FINE), _VISIBLE**2) - lead
    size = np.abs(_cut(waveforms, at, 0, _ROOM - 1).mean(axis=0))
    main = np.argmax((size > _MAIN * size.max()) & (size >= np.append(size[1:], 0)))
    advance = np.arctan(_DRIFT) / (2 * np.pi)  # of a peak, by the filter that took out drift
    return _cut(waveforms, at, _BEFORE, _AFTER).mean(axis=0), float(main / _FINE + advance)


def _cut(data: Array, at: Array, before: float, after: float, step: float = 1.0) -> Array:
    """Windows from so many periods before the samples `at` to so many after, at unit peak."""
    lead = round(before * _FINE)
    return _windows(data, at - lead * step, step, lead + round(after * _FINE), scaled=True)


def _windows(data: Array, starts: Array, step: float, size: int, scaled: bool = False) -> Array:
    out = np.empty((len(data), size), np.float32)
    kernels.windows(data, starts, step, scaled, out)
    return out


def _correlations(wide: Array, pilots: Array) -> Array:
    out = np.empty((len(wide), wide.shape[1] - pilots.shape[1] + 1), np.float32)
    kernels.correlations(wide, pilots, out)
    return out


def _match(wide: Array, pilots: Array) -> tuple[Array, Array]:
    """How far from the middle of each row its pilot fits best, and their correlation there."""
    likeness = _correlations(wide, pilots)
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
