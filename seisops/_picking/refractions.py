"""Scans of a line's shots for head waves and diving waves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from seisops._batches import map_batches
from seisops._core import divide, evenly, group, is_live
from seisops._picking.analysis import VelocityAnalysis
from seisops._picking.line import scanner_for, spectra_of
from seisops._picking.scales import signal_frequency
from seisops._survey import MOST_PLACES, Survey
from seisops.io import Source
from seisops.spectrum import Peak, Spectrum
from seisops.traces import Traces

_GRADIENTS = 21  # twentieths of the range: each is a whole scan
_MOST_BENT = 4  # K t, at which a diving wave has sped up almost fourfold
# The intercepts that are scanned, as shares of the record. A diving wave starts at the shot. A head
# wave starts later, or early if its refractor dips.
_EARLIEST, _LATEST_DIVING, _LATEST_HEAD = -0.1, 0.1, 0.5


def scan_arrivals(
    analysis: VelocityAnalysis,
    moveout: str,
    gradient_range: tuple[float, float] | None,
    time_range: tuple[float, float] | None,
    gather: Traces,
) -> Spectrum:
    """Condition one gather, and scan it along straight lines or the curves of a gradient."""
    t, far = gather.t, np.abs(gather.offsets).max()
    spectra = spectra_of(gather)
    # From a wave that only just crosses the spread, to one that does so in half a period.
    limits = (
        far / t[-1],
        max(
            2 * far * signal_frequency(np.fft.rfftfreq(t.size, gather.dt), spectra), 4 * far / t[-1]
        ),
    )
    scanner = scanner_for(analysis, spectra, t, gather.dt, gather.offsets, limits=limits)
    length, gradients = np.ptp(t), None
    if moveout == "gradient":
        least, most = gradient_range or (0, _MOST_BENT / t[-1])
        gradients = np.linspace(least, most, _GRADIENTS)
    usual = _EARLIEST * length, (_LATEST_HEAD if gradients is None else _LATEST_DIVING) * t[-1]
    return scanner.spectrum(
        gather, moveout=moveout, gradient=gradients, time_range=time_range or usual
    )


def scan_shots(
    analysis: VelocityAnalysis,
    source: Source,
    moveout: str,
    gradient_range: tuple[float, float] | None,
    time_range: tuple[float, float] | None,
) -> tuple[str, Iterator[tuple[int, Spectrum]]]:
    """Whether the gathers are shots or CMPs, and the numbers and scans of some along the line."""
    by = Survey(source).natural_order
    if by == "section":
        raise ValueError("the traces have no offsets to scan along: give a geometry (--geometry)")
    live = np.flatnonzero(is_live(source.index["trid"]))
    numbers, gathers = group(Survey(source).labels(by)[live])
    usable = [i for i, rows in enumerate(gathers) if rows.size >= 3]
    if not usable:
        raise ValueError("no gather has the three live traces that a scan needs")
    every = analysis.every
    chosen = usable[::every] if every else [usable[i] for i in evenly(len(usable), MOST_PLACES)]
    scan = partial(scan_arrivals, analysis, moveout, gradient_range, time_range)
    spectra = map_batches(scan, source, [live[gathers[i]] for i in chosen], label="Scanning")
    return by, zip(numbers[chosen].tolist(), spectra, strict=True)


def strongest_arrivals(spectrum: Spectrum, count: int) -> list[Peak]:
    """The best peaks of a scan. A wavelet's tails are coherent too, so power helps place them."""
    assert spectrum.power is not None
    weights = divide(spectrum.power, spectrum.power.max()) ** 0.25
    peaks = replace(spectrum, values=spectrum.values * weights).peaks(count)

    def value(peak: Peak) -> float:
        axes = spectrum.gradients, spectrum.velocities, spectrum.times
        where = zip(axes, (peak.gradient, peak.velocity, peak.time), strict=True)
        return float(spectrum.values[*(np.abs(a - x).argmin() for a, x in where if a is not None)])

    return [peak._replace(value=value(peak)) for peak in peaks]
