"""Hyperbolic events as an operator: the transform of the default demultiple."""

from __future__ import annotations

import numpy as np
from scipy import fft

from seisops._core import Array, aligned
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


class HyperbolicEvents(Operator):
    """Amplitudes (apexes, velocities, 2) to the live samples of a gather, in single precision.

    Each event is the wavelet and its quadrature, with an amplitude for each, laid without stretch
    along one hyperbola. `columns` are the samples of `t` at which the apexes lie. The forward skips
    events of no amplitude, so sparse panels are cheap.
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
        self._hyperbolas = kernels.Curves(
            (t[columns] / dt).astype("f4"),
            ((velocities * dt) ** -2).astype("f4"),
            (offsets**2).astype("f4"),
            np.float32(t[0] / dt + lead - self._pad),
            np.float32(self._live.shape[1] - self._pulses.shape[-1]),
        )
        self._taps = aligned((self._pulses.shape[-1], kernels.PHASES, 2), self._pulses.dtype)
        self._taps[:] = self._pulses.transpose(2, 0, 1)

    def _padded(self, gather: Array) -> Array:
        padded = np.zeros((len(gather), gather.shape[1] + 2 * self._pad), np.float32)
        padded[:, self._pad : -self._pad] = gather
        return padded

    def _scan(self, traces: Array, taps: Array) -> Array:
        matches = aligned((traces.shape[1] - len(taps) + 1, *taps.shape[1:]), taps.dtype)
        out = np.empty((self.shape[1] // 2, 2), np.float32)
        kernels.scan(traces, taps, self._hyperbolas, matches, out)
        return out

    def _apply(self, x: Array) -> Array:
        out = np.zeros_like(self._live)
        kernels.spread(out, self._live, self._pulses, self._hyperbolas, np.array(x.reshape(-1, 2)))
        return out[:, self._pad : -self._pad]

    def _apply_adjoint(self, y: Array) -> Array:
        return self._scan(self._padded(y) * self._live, self._taps).reshape(self.dims)


class EventDescent:
    """Coordinate descent with an L1 penalty, towards the `amplitudes` that explain a gather.

    Each method is one or two kernels and no NumPy, so that threads seldom wait for the interpreter.
    """

    def __init__(self, events: HyperbolicEvents, gather: Array) -> None:
        self._events, self._left = events, events._padded(gather) * events._live
        self.amplitudes = np.zeros(events.dims, np.float32)
        self.residual = self._left[:, events._pad : -events._pad]
        # The floor keeps an event that barely touches the live samples from growing without bound.
        direct, quadrature = events._scan(events._live, events._taps**2).T
        self._energies = np.maximum(np.maximum(direct, quadrature), np.float32(1))
        self._sums: Array | None = events._scan(self._left, events._taps)
        sizes = np.abs(self._sums.view(np.complex64)[:, 0]) / np.sqrt(self._energies)
        self.strongest = float(sizes.max(initial=0))  # the cost at which no event is worth fitting

    def choose(self, cost: float) -> None:
        """Take the events in use, and those that gain over `cost` and the most nearby."""
        events, self._cost = self._events, np.float32(cost)
        sums = events._scan(self._left, events._taps) if self._sums is None else self._sums
        gains, listed = np.empty(events.dims[:2], np.float32), np.empty(len(sums), np.int64)
        known = self._energies, self.amplitudes.reshape(-1, 2), self._cost
        self._chosen = listed[: kernels.choose(sums, *known, gains, listed)]

    def sweep(self) -> float:
        """Refit the chosen events, down the record, and return the norm of the `residual`."""
        events, self._sums = self._events, None
        fixed = events._live, events._pulses, events._hyperbolas, self._chosen
        known = self.amplitudes.reshape(-1, 2), self._energies, self._cost
        return float(kernels.descend(self._left, *fixed, *known) ** 0.5)
