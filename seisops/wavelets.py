"""Wavelets, and the standard ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, kaiser_sinc, trapezoid

__all__ = ["Wavelet", "damped_sine", "ormsby", "ricker"]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Wavelet:
    """A short time series that knows where time zero is.

    Parameters
    ----------
    samples : array_like, shape (n,)
        Amplitudes.
    dt : float
        Sample interval in seconds.
    t0 : float
        The time of ``samples[0]`` in seconds: negative for a zero-phase wavelet.

    Examples
    --------
    >>> print(Wavelet([-0.5, 1, -0.5], 0.004, t0=-0.004).t)
    [-0.004  0.     0.004]
    """

    samples: Array
    dt: float
    t0: float

    def __init__(self, samples: ArrayLike, dt: float, t0: float = 0.0) -> None:
        checks.freeze(
            self,
            samples=checks.array("samples", samples, ndim=1),
            dt=checks.number("dt", dt, above=0),
            t0=checks.number("t0", t0),
        )

    def __repr__(self) -> str:
        size, step = self.samples.size, 1e3 * self.dt
        return f"<Wavelet: {size} samples of {step:g} ms, from {self.t0:g} s>"

    @property
    def t(self) -> Array:
        """Sample times in seconds, shape (n,)."""
        return self.t0 + self.dt * np.arange(self.samples.size)

    def spectrum(self, frequencies: ArrayLike) -> Array:
        """Evaluate the Fourier transform, with phase measured from time zero.

        Parameters
        ----------
        frequencies : array_like
            Frequencies in Hz.

        Returns
        -------
        ndarray
            Complex values in the shape of `frequencies`, with the sign of `numpy.fft`.
        """
        turn = -2j * np.pi * checks.array("frequencies", frequencies)
        return np.polyval(self.samples[::-1], np.exp(turn * self.dt)) * np.exp(turn * self.t0)

    def convolve(self, other: Wavelet) -> Wavelet:
        """Convolve with another wavelet.

        Parameters
        ----------
        other : Wavelet
            A wavelet of the same sample interval.

        Returns
        -------
        Wavelet
        """
        checks.instance("other", other, Wavelet)
        if not np.isclose(other.dt, self.dt, rtol=1e-6, atol=0):
            raise ValueError(f"other must have dt = {self.dt:g} s, got {other.dt:g}: resample it")
        return Wavelet(np.convolve(self.samples, other.samples), self.dt, self.t0 + other.t0)

    def resample(self, dt: float) -> Wavelet:
        """Resample without aliasing, keeping amplitudes.

        Parameters
        ----------
        dt : float
            The new sample interval in seconds.

        Returns
        -------
        Wavelet
        """
        dt = checks.number("dt", dt, above=0)
        if np.isclose(dt, self.dt, rtol=1e-6, atol=0):
            return self
        coarse, reach = max(dt, self.dt), 12
        first, last = self.t0 - reach * coarse, self.t[-1] + reach * coarse
        checks.fits_in_memory("resampling", 64 * self.samples.size * (last - first) / dt)
        times = dt * np.arange(np.floor(first / dt), np.ceil(last / dt) + 1)
        weights = kaiser_sinc((times[:, None] - self.t) / coarse, reach, beta=7.0)
        return Wavelet(weights @ self.samples * self.dt / coarse, dt, times[0])


def _frequency(frequency: float, dt: float) -> float:
    nyquist = 0.5 / checks.number("dt", dt, above=0)
    return checks.number("frequency", frequency, above=0, below=nyquist)


def ricker(frequency: float, dt: float, *, length: float | None = None) -> Wavelet:
    """Make a zero-phase Ricker wavelet of unit peak.

    Parameters
    ----------
    frequency : float
        Peak frequency in Hz.
    dt : float
        Sample interval in seconds.
    length : float, optional
        Duration in seconds. The default, three periods, loses nothing measurable.

    Returns
    -------
    Wavelet

    Notes
    -----
    ``w(t) = (1 - 2a) exp(-a)``, with ``a = (π frequency t)²``.

    Examples
    --------
    >>> wavelet = ricker(25, 0.004)
    >>> print(wavelet.samples.max(), wavelet.t[wavelet.samples.argmax()])
    1.0 0.0
    """
    frequency = _frequency(frequency, dt)
    half = (checks.sample_count("length", 3 / frequency if length is None else length, dt) + 1) // 2
    square = (np.pi * frequency * dt * np.arange(-half, half + 1)) ** 2
    return Wavelet((1 - 2 * square) * np.exp(-square), dt, -half * dt)


def ormsby(corners: ArrayLike, dt: float, *, length: float = 0.4) -> Wavelet:
    """Make a zero-phase wavelet of unit peak whose spectrum is a trapezoid.

    Parameters
    ----------
    corners : array_like, shape (4,)
        Low cut, low pass, high pass and high cut, in Hz.
    dt : float
        Sample interval in seconds.
    length : float
        Duration in seconds.

    Returns
    -------
    Wavelet

    Examples
    --------
    >>> gains = np.abs(ormsby([5, 10, 40, 60], 0.004).spectrum([25, 50]))
    >>> print((gains[1] / gains[0]).round(1))
    0.5
    """
    corners = checks.corners(corners, checks.number("dt", dt, above=0))
    half = checks.sample_count("length", length, dt, least=2) // 2
    size = max(1 << 15, 16 * half)
    pulse = np.fft.irfft(trapezoid(np.fft.rfftfreq(size, dt), corners), size)
    return Wavelet(pulse[np.arange(-half, half + 1)] / pulse[0], dt, -half * dt)


def damped_sine(
    frequency: float, damping: float, dt: float, *, phase: float = 0.0, length: float | None = None
) -> Wavelet:
    """Make the causal airgun pulse ``exp(-damping t²) sin(2π frequency t + phase)``.

    Parameters
    ----------
    frequency : float
        Frequency in Hz.
    damping : float
        Gaussian damping in 1/s².
    dt : float
        Sample interval in seconds.
    phase : float
        Phase in radians.
    length : float, optional
        Duration in seconds. By default, until the envelope has fallen to a millionth.

    Returns
    -------
    Wavelet

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> damped_sine(45, 2500, 0.001, length=0.08)
    <Wavelet: 81 samples of 1 ms, from 0 s>
    """
    frequency = _frequency(frequency, dt)
    damping = checks.number("damping", damping, above=0)
    length = max(float(np.sqrt(np.log(1e6) / damping)), dt) if length is None else length
    t = dt * np.arange(checks.sample_count("length", length, dt) + 1)
    angle = 2 * np.pi * frequency * t + checks.number("phase", phase)
    return Wavelet(np.exp(-damping * t**2) * np.sin(angle), dt)
