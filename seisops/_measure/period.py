"""The dominant period, from which every other length of time takes its scale."""

import numpy as np
from scipy import fft

from seisops import transforms
from seisops._core import Array, peak
from seisops.traces import Traces

GAIN_WINDOWS = 8  # along a trace, for a slow AGC that only keeps one time from ruling


def period_of_spectrum(frequencies: Array, power: Array) -> float:
    """The period in seconds at the middle of a power spectrum.

    The mean is taken over octaves, so that a floor of noise up to the Nyquist frequency drags it
    little. Silence is given half that frequency.
    """
    weights = power[1:].clip(0).astype(float)
    if not weights.any():
        return float(2 / frequencies[-1]) if frequencies[-1] else np.inf
    return float(np.exp(-np.average(np.log(frequencies[1:]), weights=weights)))


def dominant_period(data: Array, dt: float) -> float:
    """The same of some traces, in which the strongest count most."""
    spectra = fft.rfft(data / peak(data)).reshape(-1, data.shape[-1] // 2 + 1)
    return period_of_spectrum(fft.rfftfreq(data.shape[-1], dt), (np.abs(spectra) ** 2).sum(axis=0))


def balanced(traces: Traces, window: float | None = None) -> Array:
    """Traces after AGC: by default a slow one, which only keeps one time from ruling."""
    window = window or np.ptp(traces.t) / GAIN_WINDOWS
    return transforms.agc(traces.data, traces.dt, max(window, 2 * traces.dt))


def balanced_period(traces: Traces) -> float:
    """The dominant period of raw traces, with all traces and times counting alike."""
    return dominant_period(balanced(traces), traces.dt)
