"""A sparse hyperbolic Radon solver that works only on the events it has found."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisops._core import Array, checks, divide, peak, progress_bar
from seisops._measure import period_of_spectrum
from seisops.inversion._invert import Result, asks_to_stop
from seisops.operators import EventDescent, HyperbolicEvents
from seisops.wavelets import Wavelet

_THRESHOLDS = 8  # from the strongest event down to the weakest that is wanted
_SWEEPS = 6  # over the events found, between two scans of the panel
_LEAST_GAIN = 0.04  # of the gain at the end, so that the first samples are not silenced
_WEAKEST = 1e-6  # of the strongest event: anything less is rounding in single precision
_APEXES = 5  # to a period, which is enough since the quadrature fills in between them
_REACH = 0.5  # periods: the default pulse ends at the troughs on each side of its peak


def _short_pulse(power: Array, nt: int, dt: float, period: float) -> Wavelet:
    """The central lobes of the zero-phase wavelet that has the power spectrum of some traces."""
    lags = np.arange(-int(_REACH * period), int(_REACH * period) + 1)
    amplitudes = np.sqrt(power) + 1e-30
    taper = np.cos(0.5 * np.pi * lags / (_REACH * period + 1))
    return Wavelet(fft.irfft(amplitudes, nt)[lags] * taper, dt, dt * lags[0])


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
        self.data, self.live = data, checks.live(live, data.shape)
        # Without a gain the shallow events would set a threshold that the deep ones never reach.
        self.gain = np.maximum(t, _LEAST_GAIN * np.abs(t).max())
        self.gain /= peak(data * self.gain * self.live).item()
        gained = (data * self.gain * self.live).astype("f4")
        power = (np.abs(fft.rfft(gained)) ** 2).sum(axis=0)
        period = min(period_of_spectrum(fft.rfftfreq(t.size), power), t.size)  # in samples
        self.columns = np.arange(np.searchsorted(t, 0), t.size, max(round(period / _APEXES), 1))
        pulse = wavelet or _short_pulse(power, t.size, dt, period)
        self.events = HyperbolicEvents(t, offsets, velocities, self.columns, pulse, self.live)
        self._descent = EventDescent(self.events, gained)
        self.residual, self.amplitudes = self._descent.residual, self._descent.amplitudes

    def solve(
        self,
        sparsity: float,
        iterations: int,
        tolerance: float = 1e-3,
        noise: float | None = None,
        callback: Callable[[Array], object] | None = None,
        progress: bool = False,
    ) -> Result:
        """Find the events, strongest first. An iteration is one sweep over those found."""
        sparsity = checks.number("sparsity", sparsity, least=0, below=1)
        iterations = checks.count("iterations", iterations)
        tolerance = checks.number("tolerance", tolerance, least=0)
        noise = None if noise is None else checks.number("noise", noise, least=0)
        history, reason = [], "tolerance"
        with progress_bar(progress) as bar:
            task = bar.add_task("Inverting", total=iterations)
            for misfit, fall in self._sweeps(sparsity, iterations):
                history.append(misfit)
                bar.advance(task)
                if callback is not None and asks_to_stop(callback, self._panel()):
                    reason = "callback"
                elif noise is not None and self._rms() <= noise:
                    reason = "noise"
                elif fall <= tolerance:
                    reason = "tolerance"
                elif len(history) == iterations:
                    reason = "iterations"
                else:
                    continue
                break
        residual = np.where(self.live, self._restore(self.residual), self.data)
        converged = reason in ("tolerance", "noise")
        return Result(self._panel(), residual, np.array(history), converged, reason)

    def _sweeps(self, sparsity: float, iterations: int) -> Iterator[tuple[float, float]]:
        """Each sweep's relative misfit, and the fall in its square if the fit may end there."""
        descent, size, misfit = self._descent, float(np.linalg.norm(self.residual)), 1.0
        weakest, levels = max(sparsity, _WEAKEST), min(_THRESHOLDS, iterations)
        sweeps = min(iterations // levels, _SWEEPS)
        for level in count(1) if size else ():
            descent.choose(descent.strongest * weakest ** min(level / levels, 1))
            before = misfit
            for sweep in range(1, sweeps + 1):
                misfit = descent.sweep() / size
                judged = level >= levels and sweep == sweeps
                yield misfit, before**2 - misfit**2 if judged else np.inf

    def _panel(self) -> Array:
        panel = np.zeros((self.events.dims[1], self.gain.size), self.data.dtype)
        panel[:, self.columns] = self.amplitudes[..., 0].T / self.gain[self.columns]
        return panel

    def _rms(self) -> float:
        return float(
            np.sqrt(np.mean(np.square(self._restore(self.residual)[self.live], dtype=float)))
        )

    def _restore(self, gained: Array) -> Array:
        return divide(gained, self.gain).astype(self.data.dtype)

    def model(self, wanted: Array) -> Array:
        """The gather of those events for which `wanted`, of the panel's shape, is true."""
        return self._restore(self.events @ (self.amplitudes * wanted.T[self.columns, :, None]))
