"""A first look at a line: rough velocities, whether they are of reflections, and their band."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple
from warnings import catch_warnings

import numpy as np

from seisops import flow
from seisops._core import Array, NothingToPickError, evenly, is_live
from seisops._measure import (
    Support,
    balanced_period,
    reflection_share,
    reflection_support,
    signal_band,
    strongest_velocity,
)
from seisops._picking import examine
from seisops._survey import Survey
from seisops.io import Source, as_source
from seisops.operators import Bandpass
from seisops.process._plan import rounded, some_cmps, some_stretches
from seisops.traces import Traces
from seisops.velocity import VelocityField

Corners = tuple[float, float, float, float]
AGC_PERIODS = 10  # on land: a shorter window would flatten the reflections themselves
MAX_STRETCH = 0.5  # on land, which is the stack's own default
_ABOUT = np.array([0.45, 0.65, 1.5, 2.0])  # the corners of a trial band, over its middle
_FEWEST_PERIODS = 10  # in a record, for any of it to be clear of the shot
_MOST_BANDS = 6  # octaves that are tried
_CLEAR = 3.5  # times the velocity of a wave's energy, which even its phase does not reach
_PLAIN = 4.0  # a patch of support this many times the least needs no second opinion
_ROUGH = 10  # places, which are enough to pool for a trend
_HIGHEST = 0.24  # cycles a sample: about this, a trial band still ends below the Nyquist frequency
_SAMPLES_PER_PERIOD = 4  # at a band's high cut: with fewer, moveout would interpolate badly
_LONGEST_STEP = 0.25  # seconds: a longer interval would be taken for milliseconds
_TRIED = 300  # traces, which are enough to tell how fast the strongest wave is
# Waves arrive ahead of their strongest part, and sound in air ahead of slower ground roll. So they
# bury all that is slower than so many times their velocity, or this share of the reflections'.
_AHEAD, _LEAST_EDGE = 1.3, 0.25
_RUN, _OF_PERIOD = 4, 1.5  # CMPs in a row, for the band; and its period, as picks favour the top


class Look(NamedTuple):
    """Velocities that were picked about one frequency, and the support that they have there."""

    velocities: VelocityField
    frequency: float
    support: Support | None = None
    scanned: tuple[float, float] | None = None  # m/s: the range in which they were picked

    @property
    def weight(self) -> float:
        """How well it is supported: 1 or more if it can be believed."""
        return 0.0 if self.support is None else self.support._weight

    @property
    def is_plain(self) -> bool:
        """Whether most of the line is so well supported that a few places show what all would."""
        support = self.support if self.weight >= _PLAIN else None
        return support is not None and bool(support.believed.any(axis=1).mean() > 0.5)

    @property
    def corners(self) -> Corners:
        """Those of a band about its frequency."""
        return tuple(self.frequency * _ABOUT)

    @property
    def slowest(self) -> float:
        """The lowest velocity at a usual place, in m/s."""
        return float(np.median([f.velocities.min() for f in self.velocities.functions.values()]))


class RoughAnalysis(flow.VelocityAnalysis):
    """Picking at few places, for a step that needs only the trend of a plain line."""

    def supergathers(self, source: Source | Traces) -> dict[int, Array]:
        """Some of the usual places: at least two to a spread, over which picks are smoothed."""
        places = list(super().supergathers(source).items())
        spreads = (places[-1][0] - places[0][0]) / max(Survey(source).spread_length, 1)
        return dict(places[i] for i in evenly(len(places), max(_ROUGH, int(2 * spreads) + 1)))


def first_look(line: Source) -> Look | None:
    """Pick velocities, and if they are not supported try each octave in turn.

    The picker is drawn to the most coherent band, which may be that of the ground roll.
    """
    return best_look(line, chain([None], octaves(line)))


def best_look(line: Source, bands: Iterable[Corners | None]) -> Look | None:
    """The best supported look in some bands, or else the first. None is the picker's own band."""
    sample, looks = some_stretches(line), list[Look]()
    for corners in bands:
        # Later picking warns of whatever matters.
        with suppress(NothingToPickError), catch_warnings(action="ignore"):
            source = sample if corners is None else _sampled_for(sample, corners)
            analysis = flow.VelocityAnalysis(bandpass=corners)
            found = examine(analysis, line if corners is None else source)
            look = Look(found.velocities, min(1 / found.scanner.band.period, _HIGHEST / source.dt))
            support = measure_support(source, look.velocities, look.corners)
            low, high = found.scanner.velocities[[0, -1]].tolist()
            looks.append(look._replace(support=support, scanned=(low, high)))
            if looks[-1].weight >= _PLAIN:
                break
    best = max(looks, key=lambda look: look.weight, default=None)
    return best if best is None or best.weight >= 1 else looks[0]


def octaves(line: Source) -> Iterator[Corners]:
    """Bands of an octave, upward from where most of the power is."""
    lowest = max(1 / balanced_period(some_cmps(line)) / 2, _FEWEST_PERIODS / line.t[-1])
    for middle in lowest * 2.0 ** np.arange(_MOST_BANDS):
        if middle * _ABOUT[-1] <= 0.5 / line.dt:
            yield tuple(middle * _ABOUT)


def _sampled_for(line: Source, corners: Corners) -> Source:
    """A short line with no more samples than a band needs."""
    every = int(1 / (_SAMPLES_PER_PERIOD * corners[-1] * line.dt))
    if every < 2 or every * line.dt >= _LONGEST_STEP:
        return line
    return as_source(flow.Flow([flow.Resample(every * line.dt)]).apply(line.read()))


def measure_support(
    line: Source | Traces,
    velocities: VelocityField,
    corners: Corners,
    max_stretch: float = MAX_STRETCH,
) -> Support:
    """The support of a line, allowing for slow waves that bury its near offsets in this band."""
    source = as_source(line)
    rows = np.flatnonzero(is_live(source.index["trid"]))
    some = source[np.sort(np.random.default_rng(0).permutation(rows)[:_TRIED])].read()
    slow = strongest_velocity(
        some.replace(Bandpass(some.data.shape, some.dt, corners, dtype="f4") @ some)
    )
    usual = np.median([np.median(f.velocities) for f in velocities.functions.values()])
    edge = max(_AHEAD * slow, _LEAST_EDGE * usual) if usual > _CLEAR * slow else None
    return reflection_support(line, velocities, corners, max_stretch=max_stretch, buried_below=edge)


def find_band(line: Source, look: Look) -> Corners:
    """The corners of the band in which the reflections of a first look have a fair share."""
    support = look.support if look.weight >= 1 else None
    if support is not None:
        believed = np.interp(line.index["cdp"], support.cdps, support.believed.any(axis=1)) > 0
        line = line[np.flatnonzero(believed)]
    cmps = some_cmps(line, run=_RUN)
    f, share, error = reflection_share(cmps, look.velocities, _OF_PERIOD / look.frequency, support)
    low_cut, low_pass, high_pass, high_cut = map(
        rounded, signal_band(f, share, error, look.frequency)
    )
    return low_cut, low_pass, high_pass, min(high_cut, float(f[-1]))
