"""The passes over a line that pick its velocities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from seisops._batches import map_batches
from seisops._core import (
    Array,
    NothingToPickError,
    check_seconds,
    checks,
    evenly,
    silenced,
    threads,
    warn,
)
from seisops._picking.anchoring import followed
from seisops._picking.evidence import Events, Panel
from seisops._picking.scales import (
    Band,
    measurable_range,
    neighbour_spectra,
    signal_frequency,
    trial_count,
)
from seisops._picking.scanner import Scanner
from seisops._picking.trend import SIGNIFICANT, Guide, Trend
from seisops._survey import MOST_PLACES, Survey, thinned, usual_spacing
from seisops.io import Source, read_velocities
from seisops.spectrum import Spectrum
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

if TYPE_CHECKING:
    from seisops._picking.analysis import VelocityAnalysis

_MOST_TRACES = 400  # of one place: more would cost time, and hardly sharpen a peak
_FLAT = "the gathers are flat without any moveout, so they may be corrected already (--no-nmo)"
_NO_MOVEOUT = 1e5  # m/s: so fast that NMO moves nothing
_FIRST_LOOK = 8  # places, for the band and the range of velocities
# Where to centre the band, over the signal's frequency. Its upper part resolves velocity best. The
# others are tried if that shows little, as under statics or ground roll.
_SHIFTS = 1.45, 0.85, 2.4, 4.0, 6.5
_MARGINS = 0.65, 1.6  # of the range that is picked, about the velocities of the first look
_STRONG = 0.6  # a peak of this strength is kept in that range even if the first look passed it by
_ONE_GATHER = SIGNIFICANT - 1.5  # it has so little to pool that it gets the benefit of some doubt
_PROMISING = SIGNIFICANT - 1  # a first look at few places, which the rest may bring to significance
_SHARED_SPREAD = 0.8  # spreads: the distance over which CMPs still share most of their ray paths
_AT_LIMITS, _TOO_MANY = (1.01, 0.97), 0.3  # picks that are held by the scan's ends, and their share
_FEWEST_PERIODS = 8  # in a record: a longer period would leave no room between windows
_GAIN_PERIODS = 3  # in the AGC window: a short one lifts primaries between multiples


@dataclass(frozen=True, eq=False)
class Findings:
    """A line's picks, and the evidence for them."""

    velocities: VelocityField
    trend: VelocityFunction | None  # None if there was only a guide to return
    significance: float  # of the trend's best reflection, in standard deviations above chance
    pooled: Spectrum
    places: int  # that were pooled
    scanner: Scanner  # what was measured: .band.edges, .band.period, .velocities, .agc, .window


def examine(analysis: VelocityAnalysis, source: Source) -> Findings:
    """Measure what the analysis leaves open, pick the trend, and then each place."""
    check_seconds(analysis, source.t)
    places, guide = places_of(analysis, source), guide_of(analysis, source)
    cdps = np.array(list(places))
    main = cdps[evenly(cdps.size, MOST_PLACES + 1)]
    scanner = measure_scanner(analysis, source, [places[cdp] for cdp in main])
    batches = [places[cdp] for cdp in main]
    scans = map_batches(scanner.panel, source, batches, label="Scanning velocities")
    panels = dict(zip(main.tolist(), scans, strict=True))
    pooled = reduce(add, panels.values())
    trend = Trend.of(pooled, main, analysis.reject_multiples, guide)
    judges = list(panels.values())
    if analysis.measure not in ("semblance", "energy_normalized"):  # only these have known odds
        plain = replace(scanner, measure="semblance")
        judges = list(map_batches(plain.panel, source, batches, label="Judging the peaks"))
    significance = 0.0 if trend is None else trend.significance_in(judges)
    evidence = pooled.spectrum(), len(panels), scanner
    limits = analysis.velocity_range or (0.0, np.inf)
    needed = SIGNIFICANT if np.ptp(source.index["cdp"]) else _ONE_GATHER
    if trend is None or significance < needed:
        if guide is None and pooled.is_flat:
            warn(_FLAT)
            fastest = VelocityFunction([0.0], [min(limits[1], _NO_MOVEOUT)])
            return Findings(VelocityField({int(main[0]): fastest}), None, significance, *evidence)
        if guide is None and analysis.velocity_range is not None:
            return _outside_range(analysis, source, analysis.velocity_range)
        if guide is None:
            raise _nothing(
                f"the peaks stand {significance:.1f} standard deviations above chance, "
                f"and {needed} are needed",
            )
        return Findings(_held(guide.field, limits), None, significance, *evidence)

    if pooled.is_flat:
        warn(_FLAT)
    elif significance < SIGNIFICANT:
        warn("the gather's reflections hardly stand out from chance, so look at the picks")

    spacing = usual_spacing(cdps) or 1.0
    reach = analysis.smooth * max(_SHARED_SPREAD * Survey(source).spread_length, 2 * spacing)
    # The trend may fit a place badly, as it does over a sloping sea floor. So places are picked
    # twice: the second time near what they and their neighbours found at first.
    first = trend.field(_pick_panels(trend, panels, None), reach, limits)
    found = _pick_panels(trend, panels, first)
    others = [cdp for cdp in places if cdp not in found]
    pick, rows = partial(_pick_place, scanner, trend, first), [places[cdp] for cdp in others]
    picked = map_batches(pick, source, rows, others, label="Picking velocities")
    found.update(zip(others, picked, strict=True))
    field = trend.field(dict(sorted(found.items())), reach, limits)
    if analysis.refine and not pooled.is_flat:
        from seisops._picking.refinement import refined

        field = refined(field, source, places, scanner, reach, limits, guide)
    speeds, (low, high) = trend.picks.velocities, np.multiply(_AT_LIMITS, limits)
    if np.mean((speeds < low) | (speeds > high)) > _TOO_MANY:
        warn(
            f"many picks lie at the limits of the scan, {limits[0]:g} and {limits[1]:g} m/s: the "
            "gathers may be corrected already (--no-nmo), be in feet (--units), or need another "
            "velocity_range (--velocity-range)"
        )
    return Findings(field, trend.picks, significance, *evidence)


def _pick_panels(
    trend: Trend, panels: Mapping[int, Panel], first: VelocityField | None
) -> dict[int, Events]:
    cdps, points = list(panels), sum(panel.pairs.size for panel in panels.values())

    def pick(start: int, stop: int) -> list[Events]:
        return [trend.primaries(cdp, panels[cdp], first) for cdp in cdps[start:stop]]

    return dict(zip(cdps, chain(*threads.run(pick, len(cdps), points)), strict=True))


def _pick_place(
    scanner: Scanner, trend: Trend, first: VelocityField, gather: Traces, cdp: int
) -> Events:
    return trend.primaries(cdp, scanner.panel(gather), first)


def _outside_range(
    analysis: VelocityAnalysis, source: Source, limits: tuple[float, float]
) -> Findings:
    """Picks held to a range in which there are no reflections, if there are some elsewhere."""
    found = examine(replace(analysis, velocity_range=None), source)
    if found.trend is None:  # the gathers are flat, as has been said
        return replace(found, velocities=_held(found.velocities, limits))
    warn(
        f"no reflections stand out within the limits of the scan, {limits[0]:g} and {limits[1]:g} "
        f"m/s, but some do from {found.trend.velocities.min():.0f} to "
        f"{found.trend.velocities.max():.0f} m/s: the picks are held to the limits, so check the "
        "velocity_range (--velocity-range), and whether lengths are in feet (--units)"
    )
    return replace(found, velocities=_held(found.velocities, limits))


def _held(field: VelocityField, limits: tuple[float, float]) -> VelocityField:
    functions = field.functions.items()
    return VelocityField(
        {c: VelocityFunction(f.times, f.velocities.clip(*limits)) for c, f in functions}
    )


def _nothing(reason: str) -> NothingToPickError:
    return NothingToPickError(
        f"no velocities could be picked, as there are no coherent reflections: {reason}. "
        "Check the geometry and that the gathers are not corrected already (--no-nmo), or give a "
        "velocity or a file of picks"
    )


def places_of(analysis: VelocityAnalysis, source: Source) -> dict[int, Array]:
    """The rows to read at each place that has three live traces at more than one offset."""
    survey = Survey(source)
    found = {c: thinned(survey, r, _MOST_TRACES) for c, r in analysis.supergathers(source).items()}
    distance = np.abs(source.index["offset"])
    found = {cdp: rows for cdp, rows in found.items() if rows.size >= 3 and np.ptp(distance[rows])}
    if not found or source.t[-1] <= 0:
        raise _nothing("the CMPs have too few live traces or offsets")
    return found


def guide_of(analysis: VelocityAnalysis, source: Source | None = None) -> Guide | None:
    """The analysis' guide, read from its file if need be."""
    given = analysis.guide
    if given is None:
        return None
    if isinstance(given, VelocityFunction):
        given = VelocityField({0: given})
    field = given if isinstance(given, VelocityField) else read_velocities(given)
    return Guide(field if source is None else followed(field, source), analysis.tolerance)


def measure_scanner(analysis: VelocityAnalysis, source: Source, places: Sequence[Array]) -> Scanner:
    """A scanner for a line, from a first look at a few of its places."""
    few = [places[i] for i in evenly(len(places), _FIRST_LOOK)]
    spectra = reduce(add, map_batches(spectra_of, source, few, label="Measuring the band"))
    offsets = source.index["offset"][np.concatenate(few)]
    if analysis.bandpass is not None and analysis.velocity_range is not None:  # nothing to try
        return scanner_for(analysis, spectra, source.t, source.dt, offsets)
    # Only semblance has a known distribution for noise, and it is the quickest measure.
    plain = replace(analysis, measure="semblance", rigid=False, count=None)
    best, speeds, shift = -1.0, None, _SHIFTS[0]
    for trial in _SHIFTS if analysis.bandpass is None else _SHIFTS[:1]:
        wide = scanner_for(plain, spectra, source.t, source.dt, offsets, trial)
        panel = reduce(add, map_batches(wide.panel, source, few, label="Finding the velocities"))
        trend = Trend.of(panel, np.zeros(1), analysis.reject_multiples, None)
        if trend is not None and (significance := trend.significance_in([panel])) > best:
            events = panel.events(panel.strength)
            speeds, strong = trend.picks.velocities, events.velocities[events.strengths > _STRONG]
            speeds = np.r_[
                speeds, strong[(strong > speeds.min() / 2) & (strong < 2 * speeds.max())]
            ]
            best, shift = significance, trial
        # Strong ground roll can pass for the signal, so climb for as long as that helps.
        if best >= 2 * SIGNIFICANT and (trial == _SHIFTS[0] or trial != shift):
            break
    if speeds is not None and best >= _PROMISING and analysis.guide is None:
        limits = _MARGINS[0] * speeds.min(), _MARGINS[1] * speeds.max()
        return scanner_for(analysis, spectra, source.t, source.dt, offsets, shift, limits)
    return scanner_for(analysis, spectra, source.t, source.dt, offsets, shift)


def spectra_of(gather: Traces) -> Array:
    """What a supergather adds to the measurement of the band."""
    return neighbour_spectra(silenced(gather).data, gather.dt, gather.offsets)


def scanner_for(
    analysis: VelocityAnalysis,
    spectra: Array,
    t: Array,
    dt: float,
    offsets: Array,
    shift: float = 1.0,
    limits: tuple[float, float] | None = None,
) -> Scanner:
    """A scanner with the analysis' settings, and what it leaves open measured or given here.

    The band is centred at `shift` times the signal's frequency, and `limits` are in m/s.
    """
    frequencies = np.fft.rfftfreq(t.size, dt)
    if analysis.bandpass is None:
        centre = shift * signal_frequency(frequencies, spectra)
        band = Band.about(frequencies, spectra, min(centre, 0.5 * frequencies[-1]))
    else:
        band = Band.between(frequencies, spectra, checks.corners(analysis.bandpass, dt))
    period = min(band.period, np.ptp(t) / _FEWEST_PERIODS)
    if analysis.velocity_range is not None:
        low, high = analysis.velocity_range
    elif (guide := guide_of(analysis)) is not None:
        speeds = np.concatenate([f.velocities for f in guide.field.functions.values()])
        low, high = speeds.min() * (1 - guide.tolerance), speeds.max() * (1 + guide.tolerance)
    else:
        low, high = limits or measurable_range(np.abs(offsets), t[-1], period)
    count = trial_count(low, high, np.abs(offsets).max(), t[-1], period)
    return Scanner(
        band,
        _GAIN_PERIODS * period if isinstance(analysis.agc, str) else analysis.agc,
        np.geomspace(low, high, analysis.count or count),
        analysis.window or period,
        analysis.measure,
        analysis.rigid,
        analysis.max_stretch,
    )
