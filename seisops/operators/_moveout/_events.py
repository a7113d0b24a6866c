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

_TAIL = 1e-4  # of a wavelet's energy, which is cut from each end: 40 dB is finer than any fit


def _pulses(wavelet: Wavelet) -> tuple[Array, float]:
    """The kernels' table of unit pulses, and how many samples before its event each starts."""
    samples, first = wavelet.samples, wavelet.t0 / wavelet.dt
    energy = np.cumsum(samples**2)
    if not energy[-1]:
        raise ValueError("wavelet must have some energy, got all zeros")
    low, high = np.searchsorted(energy, energy[-1] * np.array([_TAIL, 1 - _TAIL]))
    lead, span = -first - low, high - low + 2
    length = kernels.WIDTH * int(np.ceil(span / kernels.WIDTH))
    lead += (length - span) / 2
    f = fft.rfftfreq(4 * (samples.size + length))
    delays = first + lead + np.arange(kernels.PHASES)[:, None, None] / kernels.PHASES
    spectra = fft.rfft(samples, 2 * f.size - 2) * np.exp(-2j * np.pi * f * delays)
    pulses = fft.irfft(spectra * np.array([[1], [-1j]]))[..., :length]
    return (pulses / np.linalg.norm(pulses, axis=-1, keepdims=True)).astype("f4"), lead


def _in_use(amplitudes: Array) -> Array:
    return (amplitudes[..., 0] != 0) | (amplitudes[..., 1] != 0)


class HyperbolicEvents(Operator):
    """Amplitudes (apexes, velocities, 2) to the live samples of a gather, in single precision.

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
        super().__init__((columns.size, velocities.size, 2), live.shape, dtype="f4")
        dt = t[1] - t[0]
        self._pulses, lead = _pulses(wavelet)
        self._pad = self._pulses.shape[-1] + int(np.ceil(max(lead, 0)))
        self._live = self._padded(live)
        self._apexes = (t[columns] / dt).astype("f4")
        self._slownesses = ((velocities * dt) ** -2).astype("f4")
        self._traces = np.float32(offsets**2), np.float32(t[0] / dt + lead - self._pad)

    def _padded(self, gather: Array) -> Array:
        padded = np.zeros((len(gather), gather.shape[1] + 2 * self._pad), np.float32)
        padded[:, self._pad : -self._pad] = gather
        return padded

    def _scan(self, traces: Array, pulses: Array) -> Array:
        taps = np.ascontiguousarray(pulses.transpose(2, 0, 1))
        matches = np.empty((traces.shape[1] - len(taps) + 1, *taps.shape[1:]), np.float32)
        out = np.zeros(self.dims, np.float32)
        kernels.scan(traces, taps, self._apexes, self._slownesses, *self._traces, matches, out)
        return out

    def _places(self, events: Array) -> Array:
        """Where the pulse starts on each trace, for events given by their flat index."""
        apexes, velocities = np.divmod(events, self._slownesses.size)
        last = np.float32(self._live.shape[1] - self._pulses.shape[2])
        places = np.empty((events.size, len(self._live)), np.int32)
        curves = self._apexes[apexes], self._slownesses[velocities]
        kernels.locate(*curves, *self._traces, last, places)
        return places

    def _apply(self, x: Array) -> Array:
        events, out = np.flatnonzero(_in_use(x)), np.zeros_like(self._live)
        amplitudes = x.reshape(-1, 2)[events]
        kernels.spread(out, self._live, self._pulses, self._places(events), amplitudes)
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

        It sweeps down the record. The events are those in use, and those whose gain is over `cost`
        and the best nearby.
        """
        kernels.choose(gains, cost, chosen := _in_use(amplitudes))
        events, listed = np.flatnonzero(chosen), amplitudes.reshape(-1, 2)
        left, found, places = self._padded(residual), listed[events], self._places(events)
        energies = energies.ravel()[events]
        while True:
            kernels.descend(left, self._live, self._pulses, places, found, energies, cost)
            listed[events] = found
            yield left[:, self._pad : -self._pad]
