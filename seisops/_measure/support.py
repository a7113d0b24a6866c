"""How far independent parts of a line agree that a reflection is there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from seisops import operators, transforms
from seisops._batches import map_batches
from seisops._core import Array, checks, divide, group, is_live, keep_mutes, peak, ramp
from seisops._measure._support_kernels import partial_stacks
from seisops.io import Source, as_source
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

_CMPS, _PERIODS = 15, 4  # of the window: some hundred independent samples
_PER_PERIOD = 5  # samples of the stacks, which holds a band up to 2.5 times its middle
# Periods after the shot in which its own waves have not yet drawn apart; and in which, without the
# near offsets, the ringing of a head wave would pass for a reflection.
_NEAR_FIELD, _FIRST_ARRIVALS = 5.5, 8.0
# For this many periods, a hyperbola can follow a head wave over two thirds of its offsets. The near
# third then agrees by luck alone, and modelled head waves reach this support.
_EARLY, _EARLY_CHANCE = 11, 0.75
_LEAST_FOLD = 4  # thinner CMPs are merged with their neighbours
_SHORTEST = 0.2  # of the line's range of offsets: over less, any long wave agrees with itself
_LAGS = 2.8, -4.4, 6.2  # periods: longer than a wavelet, and no multiples of each other
_FALSE_ALARM = 1e-3  # the share of a section without reflections that passes the chance level
_LEAST_CHANCE = 0.1  # that of white noise: a model's silences would measure less
_MOST_CHANCE = 0.95  # which a record too short to be shifted is given
_TILTS = np.arange(-2, 5) / 2  # periods. Waves that mimic a hyperbola touch its steeper part
_STRAIGHTER = 1.05, 1.25  # a line's power over the hyperbola's: where support fades, and ends
_SILENT = 1e-3  # of a CMP's strongest amplitude: less is only the ripple of filters
_LEAST_PATCH = 1.0  # windows at twice the chance level, or more of them at less
_AGC_PERIODS = 10  # over which traces are balanced, so that no noisy one rules its third
_LEAST_LIVE = 0.4  # of a window: one that is mostly muted would agree by chance more often
_LEVELS = 200  # of the histogram from which the chance level is read
_WEIGHED = 1_000_000  # points at a time, so that a long line needs no copies of its support
_PART = 4_000_000  # samples that are read at once


class Patch(NamedTuple):
    """A connected part of a section that can be believed."""

    cdps: tuple[int, int]
    times: tuple[float, float]
    weight: float


@dataclass(frozen=True, eq=False)
class Support:
    """Where a stack can be believed, as `reflection_support` gives it.

    Attributes
    ----------
    values : ndarray, shape (n, m)
        From 0 to 1. Call the object for them at other CMPs and times.
    cdps, t : ndarray, shapes (n,) and (m,)
        The CMP numbers and the times in seconds of the values.
    chance : float
        The value that one point in a thousand exceeds, when the parts are shifted out of step.
    """

    values: Array
    cdps: Array
    t: Array
    chance: float
    _inner_edge: float = 0.0  # m/s: that of the slow waves, if most support is from outside them
    _patched: tuple[Array, Array] | None = None  # `_weighed`, if that was settled before a shift

    def __call__(self, cdps: ArrayLike, t: ArrayLike) -> Array:
        """The values at CMP numbers and times in seconds, as (cdps, t), and 0 outside `t`."""
        places = np.interp(np.ravel(cdps), self.cdps, np.arange(self.cdps.size))
        rows, which = np.unique(places.round().astype(int), return_inverse=True)
        times = checks.array("t", t, ndim=1)
        return np.array([np.interp(times, self.t, self.values[i], 0, 0) for i in rows], "f4")[which]

    @property
    def believed(self) -> Array:
        """True in the patches above `chance` that are too large or too strong to be luck."""
        labels, weights = self._weighed
        return (weights >= _LEAST_PATCH)[labels]

    @cached_property
    def _weighed(self) -> tuple[Array, Array]:
        """Each point's patch, and each patch's excess over chance, summed over its windows."""
        if self._patched is not None:
            return self._patched
        labels, count = ndimage.label(self.values > self.chance)
        # Fisher's transform gives a correlation the same scatter at every level.
        early = np.arange(self.t.size) < _EARLY * _PER_PERIOD
        level = np.where(early, max(self.chance, _EARLY_CHANCE), self.chance)
        sums, step = np.zeros(count + 1), max(_WEIGHED // self.t.size, 1)
        for rows in (slice(first, first + step) for first in range(0, len(labels), step)):
            excess = np.arctanh(self.values[rows].clip(0, 0.99)) / np.arctanh(level) - 1
            sums += np.bincount(labels[rows].ravel(), excess.clip(0).ravel(), sums.size)
        return labels, sums / (min(_CMPS, self.cdps.size) * _PERIODS * _PER_PERIOD)

    @property
    def _weight(self) -> float:
        """That of the heaviest patch, which is 1 or more if anything is believed."""
        return float(self._weighed[1].max()) / _LEAST_PATCH

    def _delayed(self, seconds: Array) -> Support:
        """The same, with each CMP later by its own time, on an axis that holds it all."""
        step, (labels, weights) = self.t[1] - self.t[0], self._weighed
        lags = np.round(seconds / step).astype(int)
        t = self.t[0] + step * np.arange(lags.min(), lags.max() + self.t.size)
        places = np.arange(lags.size)[:, None], lags[:, None] - lags.min() + np.arange(self.t.size)
        values, moved = (np.zeros((lags.size, t.size), old.dtype) for old in (self.values, labels))
        values[places], moved[places] = self.values, labels
        return replace(self, values=values, t=t, _patched=(moved, weights))

    def _patches(self) -> list[Patch]:
        """The patches that are believed, heaviest first."""
        labels, weights = self._weighed
        found = [
            Patch(
                (int(self.cdps[rows][0]), int(self.cdps[rows][-1])),
                (float(self.t[times][0]), float(self.t[times][-1])),
                float(weight),
            )
            for (rows, times), weight in zip(ndimage.find_objects(labels), weights[1:], strict=True)
            if weight >= _LEAST_PATCH
        ]
        return sorted(found, key=lambda patch: -patch.weight)


def reflection_support(
    line: Traces | Source,
    velocity: float | VelocityFunction | VelocityField,
    band: ArrayLike,
    *,
    max_stretch: float = 0.5,
    buried_below: float | None = None,
) -> Support:
    """Measure where the near, middle and far offsets of a line agree on a reflection.

    Continuity is no evidence: ground roll stacks to continuous beds, and f-x filtering makes any
    noise continuous. But a reflection tells the same story at all its offsets.

    Parameters
    ----------
    line : Traces or seisops.io.Source
        The line as it reaches the stack, not corrected for moveout, in any order. It is read a
        part at a time.
    velocity : float, VelocityFunction or VelocityField
        The stacking velocities in m/s.
    band : array_like, shape (4,)
        The corners in Hz of the band of the reflections, as for `seisops.operators.Bandpass`.
    max_stretch : float
        Leave out samples that moveout delays by more than this fraction of their time.
    buried_below : float, optional
        The velocity in m/s of slow waves that bury the near offsets. Where the reflections are
        over twice as fast, the traces ahead of those waves may also give support by themselves.

    Returns
    -------
    Support

    Notes
    -----
    The traces are filtered and balanced. Each CMP's live samples are split by offset into thirds,
    which are stacked apart. The support is the least of the three correlations between them, in a
    window of 15 CMPs and four periods, and is zero where that is negative. It is zero too

    - where a straight line stacks clearly better than the hyperbola, as along a head wave;
    - within 5.5 periods of the shot, where its own waves lie on top of each other;
    - in CMPs with under a fifth of the line's range of offsets.

    The chance level is measured by shifting the thirds against each other in time. That keeps the
    line's band, ringing and continuity. Velocities and statics that were fitted to the same traces
    raise the agreement a little more, so a patch is believed only if its excess over chance adds up
    to a whole window at twice that level. In the first eleven periods, where head waves can lie
    along a hyperbola, only support above 0.75 counts towards that.

    Multiples and echoes from the side are reflections too, and are supported if they were picked.

    Examples
    --------
    >>> from seisops import modelling, wavelets
    >>> t, offsets = 0.004 * np.arange(300), np.tile(50.0 * np.arange(1, 13), 20)
    >>> data = modelling.event_gather(t, offsets, [(0.6, 2000, 1)], wavelets.ricker(25, 0.004))
    >>> data += 0.3 * np.random.default_rng(0).standard_normal(data.shape)
    >>> line = Traces(data, t, {"offset": offsets, "cdp": np.arange(240) // 12})
    >>> support = reflection_support(line, 2000, (8, 15, 40, 55))
    >>> support(10, [0.6, 1.0]) > support.chance
    array([[ True, False]])
    """
    source = as_source(line)
    corners = checks.corners(band, source.dt)
    if not isinstance(velocity, VelocityField | VelocityFunction):
        velocity = VelocityFunction([0.0], [checks.number("velocity", velocity, above=0)])
    field = velocity if isinstance(velocity, VelocityField) else VelocityField({0: velocity})
    edge = 0.0 if buried_below is None else checks.number("buried_below", buried_below, above=0)
    rows = np.flatnonzero(is_live(source.index["trid"]))
    distance = np.abs(source.index["offset"][rows])
    if not distance.any():
        raise ValueError("support is measured on live traces before the stack, which have offsets")
    cdps, cmp_of, folds = np.unique(
        source.index["cdp"][rows], return_inverse=True, return_counts=True
    )
    merged = int(np.ceil(_LEAST_FOLD / np.percentile(folds, 75)))
    members = group(cmp_of // merged)[1]
    ranges = np.array([np.ptp(distance[gather]) for gather in members])
    centres = cdps[np.minimum(np.arange(len(members)) * merged + merged // 2, cdps.size - 1)]

    # The middle of the band. One that reaches down to 0 Hz is taken to span three or four octaves.
    period = 1 / np.sqrt(max(corners[1], corners[2] / 8, corners[3] / 16) * corners[2:].mean())
    t = np.arange(0, max(source.t[-1], period), period / _PER_PERIOD)
    measure = _Measure(
        field, corners, float(period), t, checks.number("max_stretch", max_stretch, above=0), edge
    )
    size = max(_PART * len(members) // (rows.size * source.t.size), 4 * _CMPS)
    spans = [(max(i - _CMPS // 2, 0), i, i + size) for i in range(0, len(members), size)]
    parts = [slice(first, end + _CMPS // 2) for first, _, end in spans]
    results = map_batches(
        measure,
        source,
        [rows[np.concatenate(members[part])] for part in parts],
        [np.array([gather.size for gather in members[part]]) for part in parts],
        [centres[part] for part in parts],
        [(ranges >= _SHORTEST * np.percentile(ranges, 90))[part] for part in parts],
        [slice(own - first, end - first) for first, own, end in spans],
        label="Measuring support",
    )
    values, counts, gains = zip(*results, strict=True)
    exceeded = np.cumsum(np.sum(counts, axis=0)[::-1])[::-1]
    level = np.count_nonzero(exceeded > _FALSE_ALARM * exceeded[0]) / exceeded.size
    chance = float(np.clip(level if exceeded[0] else 1, _LEAST_CHANCE, _MOST_CHANCE))
    return Support(np.concatenate(values), centres, t, chance, edge if sum(gains) > 0 else 0.0)


@dataclass(frozen=True, eq=False)
class _Measure:
    velocities: VelocityField
    corners: Array
    period: float
    t: Array
    max_stretch: float
    edge: float

    def __call__(
        self, traces: Traces, folds: Array, cdps: Array, long_enough: Array, own: slice
    ) -> tuple[Array, Array, float]:
        """Some CMPs' support, its histogram by chance, and the gain from the slow waves' edge."""
        data, dt, distances = traces.data / peak(traces.data), traces.dt, np.abs(traces.offsets)
        data = operators.Bandpass(data.shape, dt, self.corners, dtype="f4") @ data
        data = transforms.agc(keep_mutes(traces, data), dt, max(_AGC_PERIODS * self.period, 2 * dt))
        order = np.lexsort((distances, np.repeat(np.arange(folds.size), folds)))
        gathers = data[order], (float(traces.t[0]), dt), distances[order], np.r_[0, folds.cumsum()]
        speeds = np.ascontiguousarray(self.velocities(cdps, self.t), float)

        found = []
        for edge in dict.fromkeys((0.0, self.edge)):
            thirds = np.zeros((3, *speeds.shape), np.float32)
            lines = np.zeros((_TILTS.size, *speeds.shape), np.float32)
            limits, tilts = (self.max_stretch, edge), self.period * _TILTS
            partial_stacks(*gathers, self.t, speeds, limits, tilts, thirds, lines)
            late = self.t >= (_FIRST_ARRIVALS if edge else _NEAR_FIELD) * self.period
            live = long_enough[:, None] & late & (speeds > 2 * edge) & (thirds[0] != 0)
            found.append(_agreements(thirds, lines, live)[:, own])
        best = np.max(found, axis=0)
        counts = np.histogram(best[1:][best[1:] >= 0], _LEVELS, (0, 1))[0]
        # Cubes let the well supported places decide.
        gain = np.sum(found[-1][0].clip(0) ** 3 - found[0][0].clip(0) ** 3)
        return best[0].clip(0), counts, float(gain)


def _mean(values: Array) -> Array:
    size = _CMPS, _PERIODS * _PER_PERIOD + 1
    return ndimage.uniform_filter(values, size, mode="constant", axes=(-2, -1))


def _agreements(thirds: Array, lines: Array, live: Array) -> Array:
    """The support, and then the agreement at each lag. Where there is too little to tell, -1."""
    straighter = divide(_mean(lines**2).max(axis=0), _mean(thirds.sum(axis=0) ** 2))
    thirds = thirds * live
    sizes = np.sqrt(_mean(thirds**2).clip(0))
    sizes += _SILENT * sizes.max(axis=(0, 2), keepdims=True)
    across = _mean(np.ones(live.shape, np.float32)).max(axis=1, keepdims=True)
    enough = _mean(live.astype(np.float32)) > _LEAST_LIVE * across
    found = []
    for lag in (0, *(round(lag * _PER_PERIOD) for lag in _LAGS)):
        parts, scales = (
            np.array([near, np.roll(middle, lag, -1), np.roll(far, -lag, -1)])
            for near, middle, far in (thirds, sizes)
        )
        pairs = divide(_mean(parts * np.roll(parts, 1, 0)), scales * np.roll(scales, 1, 0))
        counted = live & enough & np.roll(enough, lag, -1) & np.roll(enough, -lag, -1)
        found.append(np.where(counted, pairs.min(axis=0).clip(0, 1), -1))
    found[0] *= ramp((_STRAIGHTER[1] - straighter) / np.ptp(_STRAIGHTER))
    return np.array(found, np.float32)
