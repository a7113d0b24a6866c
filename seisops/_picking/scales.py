"""What a velocity scan needs to know of the data's scale: a band, a period and a range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from seisops._core import Array, divide, ramp, trapezoid, unmuted
from seisops._measure import GAIN_WINDOWS, period_of_spectrum
from seisops.operators import ZeroPhaseFilter
from seisops.transforms import agc

_WATER_LEVEL = 0.01  # of the peak power: whitening lifts nothing by more than 20 dB
_RIPPLE = 0.003  # of a trace's strongest event
_MOST_LIFT = 4.0  # of a quiet window, against those about it
_FINEST, _COARSEST = 0.006, 0.025  # steps of ln v
_TRIALS = 24, 320  # the fewest that show the shape of a peak, and the most that are quick
_ABOUT = 8  # windows, over which it is judged whether one is quiet
_EARLIEST = 0.02  # of the record: events are taken to fade as t², but not from time zero itself
_TAPER = 0.05  # of the record, at each end, against leakage in its spectrum
_OCTAVES = 0.4  # to each side, in smoothing a spectrum: wider than a reverberation's ripple
_SMOOTHED = 0.55  # the width of that, over the frequency
_FEWEST_SMOOTHED = 5  # frequencies
_FAINT, _FALLBACK = 0.15, 1e-3  # of the best agreement, which is ignored; and the weight of power
_LINE = 3  # times the power about it, above which a peak is a line such as hum
_NEAR_AND_FAR = 15, 98  # percentiles of distance, which a few stray traces do not move
_LEAST_REACH = 1 / 8  # of the spread, which the slowest wave must cross within the record
_LEAST_CROSSING = 1.5  # periods, that the fastest takes to cross it all
_LEAST_RANGE = 4  # the ratio of the two, even on a short spread
_DISTANCES = 1000  # that are told apart: far finer than any spread's channels


def centred(data: Array, live: Array) -> Array:
    """Traces less the recorder's bias, which would make a step at each end of them."""
    mean = divide(data.sum(axis=-1, dtype=np.float64), live.sum(axis=-1))
    return (data - mean[:, None].astype(data.dtype)) * live


def balance(data: Array, dt: float, window: float, live: Array | None = None) -> Array:
    """AGC that leaves quiet what lies between strong events: their tails and filters' ripples."""
    short, long = (agc(data, dt, max(n * window, 2 * dt), live=live) for n in (1, _ABOUT))
    # True reflections fade with time, so what counts as a ripple after an event does too.
    size, gain = np.abs(data), np.linspace(_EARLIEST, 1, data.shape[-1], dtype=data.dtype) ** 2
    before = np.maximum.accumulate(size * gain, axis=-1) / gain
    ripple = _RIPPLE * np.maximum(
        before, np.maximum.accumulate(size[..., ::-1], axis=-1)[..., ::-1]
    )
    lifted, lifted_ripple = divide(short, long) / _MOST_LIFT, ripple * divide(short, data)
    return short / np.sqrt(1 + lifted**2 + lifted_ripple**2)


def by_distance(data: Array, offsets: Array) -> tuple[Array, Array]:
    """Sum traces of equal distance, in order. They agree on any wave, so are no evidence of one."""
    distance = np.abs(offsets)
    labels = np.round(divide(distance, distance.max()) * _DISTANCES)
    order = np.argsort(labels, kind="stable")
    ends = np.flatnonzero(np.diff(labels[order], prepend=-1, append=np.inf))
    counts, means = np.diff(ends), np.add.reduceat(distance[order], ends[:-1]) / np.diff(ends)
    if counts.size == order.size:
        return data[order], means
    weights = np.repeat(counts**-0.5, counts).astype(data.dtype)
    return sparse.csr_array((weights, order, ends)) @ data, means


def neighbour_spectra(data: Array, dt: float, offsets: Array) -> Array:
    """Against frequency: power, the part that neighbours in offset share, and that part's variance.

    Noise differs from one offset to the next, and reflections hardly do. So the ratio of the first
    two shows the band of the signal before any velocity is known. Sum the results of many gathers.
    """
    nt = data.shape[-1]
    balanced, distance = by_distance(
        balance(centred(data, unmuted(data)), dt, nt * dt / GAIN_WINDOWS), offsets
    )
    edges = ramp(np.minimum(np.arange(nt), np.arange(nt)[::-1]) / (_TAPER * nt))
    spectra = fft.rfft(balanced * edges.astype(balanced.dtype))
    # Moveout between neighbours grows with x², so the closest pairs in x² say most.
    pairs = np.argsort(np.diff(distance**2), kind="stable")[: (distance.size + 1) // 2]
    shared = (spectra[pairs] * spectra[pairs + 1].conj()).real.astype(np.float64)
    power = np.mean(np.abs(spectra) ** 2, axis=0, dtype=np.float64) * max(pairs.size, 1)
    return np.array([power, shared.sum(axis=0), (shared**2).sum(axis=0)])


def signal_frequency(frequencies: Array, spectra: Array) -> float:
    """The middle of the band in which neighbours agree, in Hz, from `neighbour_spectra`."""
    power, shared, variance = _over_octaves(spectra)
    counts = np.maximum(_SMOOTHED * np.arange(power.size), _FEWEST_SMOOTHED)
    chance = np.sqrt(variance.clip(0) / counts)
    signal = divide(shared - chance, power + _WATER_LEVEL * power.max())
    signal = np.maximum(signal - _FAINT * signal.max(), 0) + _FALLBACK * divide(power, power.max())
    logs = np.log(frequencies.clip(frequencies[1]))
    return float(np.exp(np.average(logs, weights=signal * frequencies**0.5 + 1e-300)))


@dataclass(frozen=True, eq=False)
class Band:
    """A zero-phase filter, and the power spectrum that it leaves."""

    frequencies: Array
    gain: Array
    power: Array

    @classmethod
    def between(cls, frequencies: Array, spectra: Array, corners: Array) -> Band:
        """A band-pass filter with four corners in Hz."""
        gain = trapezoid(frequencies, corners)
        return cls(frequencies, gain, spectra[0] * gain**2)

    @classmethod
    def about(cls, frequencies: Array, spectra: Array, centre: float) -> Band:
        """A filter that leaves a smooth hump of power, some two octaves wide, about a frequency."""
        power = _over_octaves(spectra[:1])[0]
        # Only a narrow line, such as mains hum, is followed closely. Following the ripple of
        # reverberations would put false events ahead of the true ones.
        level = np.maximum(power, spectra[0] / _LINE) + _WATER_LEVEL * power.max()
        hump = np.exp(-2 * np.log2(np.maximum(frequencies / centre, 1e-3)) ** 2)
        gain = np.sqrt(divide(hump, level))
        gain = divide(gain, gain.max())
        return cls(frequencies, gain, spectra[0] * gain**2)

    @property
    def edges(self) -> tuple[float, float]:
        """The frequencies in Hz between which nine tenths of the power lie."""
        total = np.cumsum(self.power)
        low, high = np.interp([0.05 * total[-1], 0.95 * total[-1]], total, self.frequencies)
        return float(low), float(high)

    @property
    def period(self) -> float:
        """The period in seconds at the middle of the band."""
        return period_of_spectrum(self.frequencies, self.power)

    def freedom(self, window: float) -> float:
        """How many independent samples of noise a window holds."""
        lags = np.linspace(0, window, 32)
        shares = divide(self.power, self.power.sum())
        correlation = np.cos(2 * np.pi * lags[:, None] * self.frequencies) @ shares
        return float(1 / max(np.average(correlation**2, weights=window - lags), 1e-3))

    def apply(self, data: Array, dt: float, every: int = 1) -> Array:
        """Filter traces, and keep one sample in `every` without aliasing."""

        def response(frequencies: Array) -> Array:
            gain = np.interp(frequencies, self.frequencies, self.gain)
            return gain * ramp(4 * (1 - 2 * every * dt * frequencies)) if every > 1 else gain

        filtered = ZeroPhaseFilter(data.shape, dt, response, dtype=data.dtype) @ data
        return np.ascontiguousarray(filtered[..., ::every])


def _over_octaves(spectra: Array) -> Array:
    """Running means over some octaves to each side, and at least two samples."""
    index = np.arange(spectra.shape[-1])
    low = np.clip(np.minimum(index * 2.0**-_OCTAVES, index - 2).round(), 0, None).astype(int)
    high = np.clip(np.maximum(index * 2.0**_OCTAVES, index + 2).round(), 0, index[-1]).astype(int)
    sums = np.pad(np.cumsum(spectra, axis=-1), ((0, 0), (1, 0)))
    return (sums[:, high + 1] - sums[:, low]) / (high + 1 - low)


def measurable_range(distances: Array, last_time: float, period: float) -> tuple[float, float]:
    """The slowest and fastest velocities that offsets and times could show, in m/s.

    Anything slower reaches few traces before the record ends. Anything faster has less than half
    a period of moveout, even early in the record.
    """
    near, far = np.percentile(distances[distances > 0], _NEAR_AND_FAR)
    slowest = max(near, _LEAST_REACH * far) / last_time
    return float(slowest), float(max(far / (_LEAST_CROSSING * period), _LEAST_RANGE * slowest))


def trial_count(low: float, high: float, far: float, last_time: float, period: float) -> int:
    """How many velocities, spaced by ratio, leave no peak between them."""
    # A step δ in ln v moves the far trace by about δ x²/(v² t), which the stretch mute keeps
    # below half of t. That should be no more than a third of a period.
    step = np.clip(period / 3 / (0.5 * min(far / low, last_time)), _FINEST, _COARSEST)
    return int(np.clip(np.log(high / low) / step, *_TRIALS))
