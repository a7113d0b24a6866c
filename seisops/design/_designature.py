"""From a known source signature to a short, zero-phase wavelet."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisops._core import checks, ramp
from seisops.design._phase import samples_of
from seisops.operators import Ghost
from seisops.wavelets import Wavelet

_SINC_TAIL = 9  # samples by which a delay of part of a sample outlasts its whole part
_DEEPEST_NOTCH = 1e-3  # of the peak amplitude: a deeper one would rule the mean of the logarithm


def as_recorded(wavelet: Wavelet, ghost_delays: ArrayLike, instrument: Wavelet | None) -> Wavelet:
    """A source pulse with its ghosts, and through the instrument."""
    if instrument is not None:
        wavelet = wavelet.convolve(instrument)
    for delay in np.atleast_1d(ghost_delays):
        reach = int(checks.number("ghost_delay", delay, least=0, below=10) / wavelet.dt)
        padded = np.pad(wavelet.samples, (0, reach + _SINC_TAIL))
        wavelet = Wavelet(Ghost(padded.size, wavelet.dt, delay) @ padded, wavelet.dt, wavelet.t0)
    return wavelet


def designature_filter(
    signature: Wavelet,
    *,
    output: Wavelet | None = None,
    length: float = 0.06,
    prewhitening: float = 0.003,
) -> Wavelet:
    """Find the filter that turns a signature into a short zero-phase wavelet, with no bubble.

    Unlike spiking deconvolution it takes nothing from the data. So it does not need white
    reflectivity or a minimum-phase source, and it treats every trace alike.

    Parameters
    ----------
    signature : Wavelet
        The signature as the data hold it, with its ghosts and the instrument, at their sample
        interval. Its time zero becomes the peak of the output.
    output : Wavelet, optional
        The wavelet to leave. By default it has the signature's own spectrum, without the ripple
        that the bubble puts in it, so that no band is raised much above its level in the data.
    length : float
        Echoes in the signature later than this many seconds are taken out of the default output.
        Keep it below the period of the bubble.
    prewhitening : float
        The floor under the signature's power spectrum, as a fraction of its smooth level. It
        keeps the filter from raising noise in the notches.

    Returns
    -------
    Wavelet
        Two-sided, and ready for `seisops.operators.Convolve`.

    Notes
    -----
    With S the signature's spectrum and O the output's, the filter is
    ``O conj(S) / (|S|² + prewhitening A²)``. A is ``|S|`` smoothed, by cutting the Fourier
    transform of its logarithm at `length`. It is also the default O.

    Examples
    --------
    >>> gun = Wavelet(np.eye(100)[0] + 0.5 * np.eye(100)[30], 0.004)  # a pulse and its bubble
    >>> left = gun.convolve(designature_filter(gun))
    >>> print(left.t[np.abs(left.samples) > 0.02].round(6))
    [0.]
    """
    samples, dt = samples_of(signature), signature.dt
    kept = checks.sample_count("length", length, dt)
    prewhitening = checks.number("prewhitening", prewhitening, above=0)
    half = 2 * (samples.size + kept) + round(abs(signature.t0) / dt)
    if output is not None:
        samples_of(output)
        output = output.resample(dt)
        half += round(np.abs(output.t).max() / dt)
    size = 2 * fft.next_fast_len(4 * half, real=True)
    f = fft.rfftfreq(size, dt)
    spectrum = signature.spectrum(f)
    amplitude = np.abs(spectrum)
    lags = np.abs(fft.fftfreq(size, 1 / size))
    cepstrum = fft.irfft(np.log(np.hypot(amplitude, _DEEPEST_NOTCH * amplitude.max())))
    smooth = np.exp(fft.rfft(cepstrum * ramp(2 - 2 * lags / kept)).real)
    wanted = smooth if output is None else output.spectrum(f)
    response = wanted * spectrum.conj() / (amplitude**2 + prewhitening * smooth**2)
    taps = np.arange(-half, half + 1)
    return Wavelet(fft.irfft(response)[taps] * ramp(4 - 4 * np.abs(taps) / half), dt, -half * dt)
