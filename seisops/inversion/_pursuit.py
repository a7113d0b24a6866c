"""A sparse hyperbolic Radon solver that works only on the events it has found."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import divide, peak
from seisops.design._sea_floor import mean_frequency
from seisops.inversion import _pursuit_kernels as kernels
from seisops.inversion._invert import Result
from seisops.wavelets import Wavelet

_THRESHOLDS = 8  # from the strongest event down to the weakest that is wanted
_SWEEPS = 6  # over the events found, between two scans of the panel
_REACH = 0.55  # periods: half the length of the default pulse


def _short_pulse(data: Array, dt: float, period: float) -> Wavelet:
    """The central lobes of the zero-phase wavelet that has the data's spectrum."""
    lags = np.arange(-int(_REACH * period), int(_REACH * period) + 1)
    amplitudes = np.sqrt((np.abs(fft.rfft(data)) ** 2).sum(axis=0)) + 1e-30
    taper = np.cos(0.5 * np.pi * lags / (_REACH * period + 1))
    return Wavelet(fft.irfft(amplitudes, data.shape[1])[lags] * taper, dt, dt * lags[0])


def _pulses(wavelet: Wavelet) -> tuple[Array, float]:
    """The kernels' table of unit pulses, and how many samples before its event each starts."""
    samples, first = wavelet.samples, wavelet.t0 / wavelet.dt
    energy = np.cumsum(samples**2)
    if not energy[-1]:
        raise ValueError("wavelet must have some energy, got all zeros")
    low, high = np.searchsorted(energy, energy[-1] * np.array([1e-4, 1 - 1e-4]))
    lead, span = -first - low, high - low + 2
    length = kernels.WIDTH * int(np.ceil(span / kernels.WIDTH))
    lead += (length - span) / 2
    f = fft.rfftfreq(4 * (samples.size + length))
    delays = first + lead + np.arange(kernels.PHASES)[:, None, None] / kernels.PHASES
    spectra = fft.rfft(samples, 2 * f.size - 2) * np.exp(-2j * np.pi * f * delays)
    pulses = fft.irfft(spectra * np.array([[1], [-1j]]))[..., :length]
    return (pulses / np.linalg.norm(pulses, axis=-1, keepdims=True)).astype("f4"), lead


class Pursuit:
    """One gather, and the events that have been found in it so far."""

    def __init__(
        self,
        data: Array,
        t: Array,
        offsets: Array,
        velocities: Array,
        wavelet: Wavelet | None,
        live: ArrayLike | None,
    ) -> None:
        dt = t[1] - t[0]
        self.data, self.live = data, _checks.live(live, data.shape)
        # Without a gain the shallow events would set a threshold that the deep ones never reach.
        self.gain = np.maximum(t, 0.04 * np.abs(t).max())
        self.gain /= peak(data * self.gain * self.live).item()
        gained = (data * self.gain * self.live).astype("f4")
        period = min(1 / (dt * mean_frequency(gained, dt)), t.size)
        self.pulses, lead = _pulses(wavelet or _short_pulse(gained, dt, period))
        self.pad = self.pulses.shape[-1] + int(np.ceil(max(lead, 0)))
        margins = (0, 0), (self.pad, self.pad)
        self.residual, self.weights = (
            np.pad(gained, margins),
            np.pad(np.float32(self.live), margins),
        )

        # The quadrature fills in between apexes, so they need only be a fifth of a period apart.
        self.columns = np.arange(np.searchsorted(t, 0), t.size, max(round(period / 5), 1))
        self.apexes = (t[self.columns] / dt).astype("f4")
        self.slownesses = ((velocities * dt) ** -2).astype("f4")
        self.traces = np.float32(offsets**2), np.float32(t[0] / dt + lead - self.pad)
        self.amplitudes = np.zeros((velocities.size, self.columns.size, 2), np.float32)

    def _scan(self, traces: Array, pulses: Array) -> Array:
        return kernels.scan(traces, pulses, self.apexes, self.slownesses, *self.traces)

    def _events(self, rows: Array, columns: Array) -> tuple[Any, ...]:
        return self.pulses, self.apexes[columns], self.slownesses[rows], *self.traces

    def solve(self, sparsity: float, iterations: int, tolerance: float) -> Result:
        """Find the events, strongest first."""
        sparsity = _checks.number("sparsity", sparsity, least=0, below=1)
        iterations = _checks.count("iterations", iterations)
        tolerance = _checks.number("tolerance", tolerance, least=0)
        # The floor keeps an event that barely touches the live samples from growing without bound.
        energies = self._scan(self.weights, self.pulses**2)
        energies = np.maximum(np.maximum(energies[..., 0], energies[..., 1]), np.float32(1))
        size, strongest = float(np.linalg.norm(self.residual)), 0.0
        sweeps = int(np.clip(iterations // _THRESHOLDS, 1, _SWEEPS))
        levels = min(_THRESHOLDS, iterations)
        history, settled = [1.0], not size
        while not settled and len(history) * sweeps <= iterations:
            sums = self._scan(self.residual, self.pulses)
            gains = np.sqrt((sums[..., 0] ** 2 + sums[..., 1] ** 2) / energies)
            strongest = strongest or float(gains.max(initial=0))
            cost = np.float32(strongest * max(sparsity, 1e-6) ** min(len(history) / levels, 1))
            columns, rows = np.nonzero(kernels.choose(gains, self.amplitudes, cost))
            found = self.amplitudes[rows, columns]
            args = *self._events(rows, columns), found, energies[rows, columns], cost, sweeps
            kernels.descend(self.residual, self.weights, *args)
            self.amplitudes[rows, columns] = found
            history.append(float(np.linalg.norm(self.residual)) / size)
            settled = len(history) > levels and history[-2] ** 2 - history[-1] ** 2 <= tolerance

        panel = np.zeros((self.slownesses.size, self.gain.size), self.data.dtype)
        panel[:, self.columns] = self.amplitudes[..., 0] / self.gain[self.columns]
        residual = np.where(self.live, self._restore(self.residual), self.data)
        return Result(panel, residual, np.repeat(history[1:], sweeps), settled)

    def _restore(self, padded: Array) -> Array:
        return divide(padded[:, self.pad : -self.pad], self.gain).astype(self.data.dtype)

    def model(self, wanted: Array) -> Array:
        """The gather of those events for which `wanted`, of the panel's shape, is true."""
        rows, columns = np.nonzero(wanted[:, self.columns] & self.amplitudes.any(axis=-1))
        out = np.zeros_like(self.residual)
        found = self.amplitudes[rows, columns]
        kernels.spread(out, self.weights, *self._events(rows, columns), found)
        return self._restore(out)
