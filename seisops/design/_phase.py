"""Wavelets designed from wavelets, and wavelet processing."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from seisops._core import Array, checks, divide, peak
from seisops.design._wiener import (
    FILTER_LENGTH,
    PREWHITENING,
    Design,
    Window,
    prediction_error,
    spiking_deconvolution,
)
from seisops.operators import Convolve, Gain, Operator
from seisops.wavelets import Wavelet

_INVERSE_LENGTHS = 20  # of the wavelet: an inverse rings for long wherever the spectrum has a notch
_LONGEST_INVERSE = 8000  # samples, since the cost goes as the square


def samples_of(wavelet: Wavelet) -> Array:
    """The samples of a wavelet that has some energy."""
    checks.instance("wavelet", wavelet, Wavelet)
    if not wavelet.samples.any():
        raise ValueError("wavelet must have some energy, got all zeros")
    return wavelet.samples


def _zero_phase(amplitudes: Array, half: int, dt: float) -> Wavelet:
    return Wavelet(np.fft.irfft(amplitudes)[np.arange(-half, half + 1)], dt, -half * dt)


def wiener_transform(
    wavelet: Wavelet, *, length: float = FILTER_LENGTH, prewhitening: float = PREWHITENING
) -> Wavelet:
    """Find the spiking filter of a wavelet, which depends only on its amplitude spectrum.

    Parameters
    ----------
    wavelet : Wavelet
        Any wavelet.
    length : float
        The filter's length in seconds.
    prewhitening : float
        The fraction added to the zero lag of the autocorrelation.

    Returns
    -------
    Wavelet
        Causal and minimum phase, with a first sample of 1.

    Notes
    -----
    The filter f solves ``R f = (1, 0, 0, ...)`` up to scale, where R is the Toeplitz matrix of the
    wavelet's autocorrelation.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> print(wiener_transform(Wavelet([1, 0.5], 0.004), prewhitening=0).samples[:3].round(3))
    [ 1.   -0.5   0.25]
    """
    design = Design(samples_of(wavelet).copy(), wavelet.dt)
    count = checks.sample_count("length", length, wavelet.dt)
    return Wavelet(prediction_error(design, 1, count, prewhitening), wavelet.dt)


def minimum_phase(wavelet: Wavelet, *, prewhitening: float = 1e-6) -> Wavelet:
    """Find the minimum-phase wavelet with the same amplitude spectrum, as W(W(wavelet)).

    Parameters
    ----------
    wavelet : Wavelet
        Any wavelet.
    prewhitening : float
        The floor under the power spectrum, as a fraction of its mean.

    Returns
    -------
    Wavelet
        Causal, with the length and energy of `wavelet`.

    Notes
    -----
    W is `wiener_transform`. A spiking filter is always minimum phase, so its own inverse is too.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> print(minimum_phase(Wavelet([0.5, 1], 0.004)).samples.round(3))
    [1.  0.5]
    """
    samples, dt = samples_of(wavelet), wavelet.dt
    long = min(_INVERSE_LENGTHS * samples.size, _LONGEST_INVERSE) * dt
    inverse = wiener_transform(wavelet, length=long, prewhitening=prewhitening)
    again = wiener_transform(inverse, length=max(long, samples.size * dt), prewhitening=0)
    kept = again.samples[: samples.size]
    return Wavelet(kept * np.linalg.norm(samples) / np.linalg.norm(kept), dt)


def phase_compensator(
    wavelet: Wavelet, *, length: float = FILTER_LENGTH, prewhitening: float = PREWHITENING
) -> Wavelet:
    """Find the filter that takes spiking-deconvolved data to zero phase.

    Deconvolution leaves the all-pass ``g = wavelet * W(wavelet)`` in the data, and correlating
    with g removes it.

    Parameters
    ----------
    wavelet : Wavelet
        The source signature as recorded, instrument included.
    length, prewhitening : float
        Those of the deconvolution: seconds, and a fraction.

    Returns
    -------
    Wavelet
        g reversed in time, with a greatest gain of 1: ready for `Convolve`.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> wavelet = Wavelet([0.5, 1], 0.004)
    >>> spike = wavelet.convolve(wiener_transform(wavelet)).convolve(phase_compensator(wavelet))
    >>> print(spike.t[np.abs(spike.samples) > 0.05].round(6) + 0)
    [0.]
    """
    g = wiener_transform(wavelet, length=length, prewhitening=prewhitening).convolve(wavelet)
    gain = np.abs(np.fft.rfft(g.samples, 8 * g.samples.size)).max()
    return Wavelet(g.samples[::-1] / gain, g.dt, -g.t[-1])


def matched_filter(wavelet: Wavelet, *, length: float | None = None) -> Wavelet:
    """Find the zero-phase wavelet with the same amplitude spectrum.

    Parameters
    ----------
    wavelet : Wavelet
        Any wavelet.
    length : float, optional
        The result's length in seconds: by default four times that of `wavelet`.

    Returns
    -------
    Wavelet
        Symmetric about time zero.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> matched = matched_filter(Wavelet([0.5, 1, -0.8], 0.004))
    >>> np.allclose(matched.samples, matched.samples[::-1])
    True
    """
    samples = samples_of(wavelet)
    size = 4 * samples.size if length is None else checks.sample_count("length", length, wavelet.dt)
    spectrum = np.fft.rfft(samples, 16 * max(size, samples.size))
    return _zero_phase(np.abs(spectrum), size // 2, wavelet.dt)


def estimate_wavelet(data: ArrayLike, dt: float, *, length: float = FILTER_LENGTH) -> Wavelet:
    """Estimate a zero-phase wavelet from traces, assuming that their reflectivity is white.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        Traces. Each live one counts equally, whatever its amplitude.
    dt : float
        Sample interval in seconds.
    length : float
        The wavelet's length in seconds.

    Returns
    -------
    Wavelet
        Of unit peak. `minimum_phase` gives its causal equivalent.

    Notes
    -----
    Its amplitude spectrum is the root of the traces' mean power spectrum, smoothed by tapering
    their autocorrelation.

    Examples
    --------
    >>> from seisops.wavelets import ricker
    >>> noise = np.random.default_rng(0).standard_normal(5000)
    >>> wavelet = estimate_wavelet(np.convolve(noise, ricker(25, 0.004).samples), 0.004)
    >>> print(np.abs(wavelet.spectrum([5, 25, 60])).argmax())
    1
    """
    design = Design(data, dt)
    count = design.samples("length", length)
    auto = design.autocorrelation(count + 1).reshape(-1, count + 1)
    if not auto.any():
        raise ValueError("data must have some energy to estimate a wavelet from, got all zeros")
    mean = divide(auto, auto[:, :1]).mean(axis=0)
    tapered = np.concatenate([mean[:0:-1], mean]) * signal.windows.parzen(2 * count + 1)
    wavelet = _zero_phase(np.abs(np.fft.rfft(tapered, 16 * count)) ** 0.5, count // 2, dt)
    return Wavelet(wavelet.samples / peak(wavelet.samples), dt, wavelet.t0)


def instrument_response(
    dt: float,
    *,
    low_cut: tuple[float, float] | None = None,
    high_cut: tuple[float, float] | None = None,
) -> Wavelet:
    """Model a recording system as causal Butterworth filters.

    A measured response is read with `seisops.read_wavelet` instead.

    Parameters
    ----------
    dt : float
        Sample interval in seconds.
    low_cut, high_cut : (float, float), optional
        The -3 dB frequency in Hz, and the slope in dB per octave, rounded to a multiple of 6.

    Returns
    -------
    Wavelet
        The impulse response, until it has decayed to a millionth of its peak.

    Examples
    --------
    >>> response = instrument_response(0.001, high_cut=(128, 36))
    >>> print(np.abs(response.spectrum([30, 128])).round(2))
    [1.   0.71]
    """
    dt = checks.number("dt", dt, above=0)
    response = signal.unit_impulse(1 << 15)
    for name, kind, cut in (("low_cut", "highpass", low_cut), ("high_cut", "lowpass", high_cut)):
        if cut is not None:
            if np.shape(cut) != (2,):
                raise ValueError(f"{name} must be a pair (Hz, dB per octave), got {cut!r}")
            corner = checks.number(f"the {name} frequency", cut[0], above=0, below=0.5 / dt)
            order = round(checks.number(f"the {name} slope", cut[1], least=6, below=200) / 6)
            sections = signal.butter(order, corner, kind, fs=1 / dt, output="sos")
            response = signal.sosfilt(sections, response)
    return Wavelet(response[: np.flatnonzero(np.abs(response) > 1e-6 * peak(response))[-1] + 1], dt)


def wavelet_processing(
    data: ArrayLike,
    dt: float,
    wavelet: Wavelet,
    *,
    output: Wavelet | None = None,
    rate: float = 0.0,
    length: float = FILTER_LENGTH,
    prewhitening: float = PREWHITENING,
    compensator_prewhitening: float | None = None,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> Operator:
    """Design the chain that takes marine data to zero phase.

    Spiking deconvolution assumes a minimum-phase wavelet, and an airgun's is not. It leaves a
    delay and a distortion, which this chain removes because it knows the wavelet.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        The traces from which the deconvolution is designed.
    dt : float
        Sample interval in seconds.
    wavelet : Wavelet
        The source signature as recorded, instrument included.
    output : Wavelet, optional
        The wavelet to leave in the data. By default, the `matched_filter` of `wavelet`.
    rate : float
        The gain ``exp(rate t)`` applied first, in 1/s.
    length : float
        The length of the spiking filters in seconds.
    prewhitening : float
        The fraction added to the zero lag of the data's autocorrelation.
    compensator_prewhitening : float, optional
        The same for the wavelet's, from which the phase compensator is made. By default it is
        `prewhitening`. Noise prewhitens the data but not the wavelet, so on noisy data try the
        noise's share of the energy.
    window : (start, end), optional
        The design window in seconds, for all traces or for each. By default, the whole trace.
    t0 : float
        The time of the first sample in seconds.
    per : {"trace", "gather"}
        Design a spiking filter for each trace, or one for each gather.

    Returns
    -------
    Operator
        With the shape and precision of `data`.

    Notes
    -----
    The chain is ``matched filter @ phase compensator @ spiking deconvolution @ gain``.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    A wavelet that starts at 0.2 s becomes a symmetric one that peaks there.

    >>> wavelet = Wavelet([0.5, 1.0, -0.8], 0.004)
    >>> trace = np.convolve(np.eye(150)[50], wavelet.samples)
    >>> print((wavelet_processing(trace, 0.004, wavelet) @ trace).argmax())
    50
    """
    given = Design(data, dt, t0=t0)
    traces, dt, t0 = given.data, given.dt, given.t0
    samples_of(wavelet)
    wavelet = wavelet.resample(dt)
    t = t0 + dt * np.arange(traces.shape[-1])
    gain = Gain(traces.shape, t, rate=rate, dtype=traces.dtype)
    spiking = spiking_deconvolution(
        gain @ traces, dt, length=length, prewhitening=prewhitening, window=window, t0=t0, per=per
    )
    band = matched_filter(wavelet) if output is None else output
    band = Wavelet(samples_of(band) / peak(band.samples), band.dt, band.t0).resample(dt)
    if compensator_prewhitening is not None:
        prewhitening = checks.number("compensator_prewhitening", compensator_prewhitening, least=0)
    finish = phase_compensator(wavelet, length=length, prewhitening=prewhitening).convolve(band)
    return Convolve(traces.shape, finish, dtype=traces.dtype) @ spiking @ gain
