"""Hyperbolic events as an operator: the transform of the default demultiple."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft

from seisops._core import Array
from seisops.operators._base import Operator
from seisops.operators._moveout import _event_kernels as kernels
from seisops.wavelets import Wavelet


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


class HyperbolicEvents(Operator):
    """Amplitudes (velocities, apexes, 2) to the live samples of a gather, in single precision.

    Each event is the wavelet and its quadrature, with an amplitude for each, laid without stretch
    along one hyperbola. `columns` are the samples of `t` at which the apexes lie. The forward skips
    events of no amplitude, and `refit` touches only those it is given, so sparse panels are cheap.
    """

    def __init__(
        self,
        t: Array,
        offsets: Array,
        velocities: Array,
        columns: Array,
        wavelet: Wavelet,
        live: Array,
    ) -> None:
        super().__init__((velocities.size, columns.size, 2), live.shape, dtype="f4")
        dt = t[1] - t[0]
        self._pulses, lead = _pulses(wavelet)
        self._pad = self._pulses.shape[-1] + int(np.ceil(max(lead, 0)))
        self._live = self._padded(live)
        self._apexes = (t[columns] / dt).astype("f4")
        self._slownesses = ((velocities * dt) ** -2).astype("f4")
        self._traces = np.float32(offsets**2), np.float32(t[0] / dt + lead - self._pad)

    def _padded(self, gather: Array) -> Array:
        return np.pad(gather.astype("f4"), ((0, 0), (self._pad, self._pad)))

    def _scan(self, traces: Array, pulses: Array) -> Array:
        return kernels.scan(traces, pulses, self._apexes, self._slownesses, *self._traces)

    def _events(self, rows: Array, columns: Array) -> tuple[Any, ...]:
        return self._pulses, self._apexes[columns], self._slownesses[rows], *self._traces

    def _apply(self, x: Array) -> Array:
        rows, columns = np.nonzero(x.any(axis=-1))
        out = np.zeros_like(self._live)
        kernels.spread(out, self._live, *self._events(rows, columns), x[rows, columns])
        return out[:, self._pad : -self._pad]

    def _apply_adjoint(self, y: Array) -> Array:
        return self._scan(self._padded(y) * self._live, self._pulses)

    def energies(self) -> Array:
        """The squared norm of each event's two columns of the operator."""
        return self._scan(self._live, self._pulses**2)

    def refit(
        self, amplitudes: Array, residual: Array, gains: Array, energies: Array, cost: Any
    ) -> Iterator[Array]:
        """Coordinate descent with an L1 penalty, in place on `amplitudes`: each sweep's residual.

        It sweeps the events in use, and those whose gain is over `cost` and the best nearby.
        """
        columns, rows = np.nonzero(kernels.choose(gains, amplitudes, cost))
        left, found = self._padded(residual), amplitudes[rows, columns]
        pulses, *events = self._events(rows, columns)
        places = kernels.locate(*events, np.float32(left.shape[1] - pulses.shape[2]))
        energies = energies[rows, columns]
        while True:
            kernels.descend(left, self._live, pulses, places, found, energies, cost)
            amplitudes[rows, columns] = found
            yield left[:, self._pad : -self._pad]
