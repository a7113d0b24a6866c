"""Kernels that explain a gather by a few hyperbolic events.

An event is a short pulse and its quadrature, laid without stretch along one hyperbola. `pulses`
holds both at `PHASES` fractions of a sample, as (PHASES, 2, length). Traces are padded by one
pulse at each end, times are in samples from the start of the padding, and `weights` are 1 where
a sample is fitted and 0 elsewhere. Slownesses are squared, in samples per metre.
"""

from typing import Any

import numpy as np

from seisops._core import Array, inline, kernel, lanes, load, store

PHASES = 16
WIDTH = 16
_LANES = lanes(WIDTH)
_ZERO = np.float32(0)


@inline
def _locate(
    places: Array, apex: float, slowness: float, squares: Array, origin: float, last: float
) -> None:
    """Where an event's pulse starts on each trace, in fractions of a sample."""
    for i in range(squares.size):
        time = np.sqrt(apex * apex + squares[i] * slowness) - origin
        places[i] = np.int32(np.float32(PHASES) * min(time, last) + np.float32(0.5))


@inline
def _correlate(traces: Array, pulses: Array, places: Array, spare: Array) -> tuple[Any, Any]:
    """The sums along an event of the traces times the pulse, and times its quadrature."""
    size, length = traces.shape[1], pulses.shape[2]
    direct = quadrature = load(pulses, 0, _LANES) * _ZERO
    for k in range(0, length, WIDTH):
        for i in range(places.size):
            samples = load(traces, i * size + places[i] // PHASES + k, _LANES)
            row = 2 * length * (places[i] % PHASES) + k
            direct += samples * load(pulses, row, _LANES)
            quadrature += samples * load(pulses, row + length, _LANES)
    store(spare, 0, direct)
    store(spare, WIDTH, quadrature)
    a = b = _ZERO
    for k in range(WIDTH):
        a, b = a + spare[k], b + spare[WIDTH + k]
    return a, b


@inline
def _add(traces: Array, weights: Array, pulses: Array, places: Array, a: float, b: float) -> None:
    """Add an event with amplitudes a and b to the traces, through the weights."""
    size, length = traces.shape[1], pulses.shape[2]
    for k in range(0, length, WIDTH):
        for i in range(places.size):
            at = i * size + places[i] // PHASES + k
            row = 2 * length * (places[i] % PHASES) + k
            pulse = load(pulses, row, _LANES) * a + load(pulses, row + length, _LANES) * b
            store(traces, at, load(traces, at, _LANES) + pulse * load(weights, at, _LANES))


@kernel
def scan(
    traces: Array, pulses: Array, apexes: Array, slownesses: Array, squares: Array, origin: float
) -> Array:
    """The correlation of the traces with every event, as (slownesses, apexes, 2)."""
    out = np.empty((slownesses.size, apexes.size, 2), np.float32)
    places, spare = np.empty(squares.size, np.int32), np.empty(2 * WIDTH, np.float32)
    last = np.float32(traces.shape[1] - pulses.shape[2])
    for v in range(slownesses.size):
        for j in range(apexes.size):
            _locate(places, apexes[j], slownesses[v], squares, origin, last)
            out[v, j, 0], out[v, j, 1] = _correlate(traces, pulses, places, spare)
    return out


@kernel
def spread(
    traces: Array,
    weights: Array,
    pulses: Array,
    apexes: Array,
    slownesses: Array,
    squares: Array,
    origin: float,
    amplitudes: Array,
) -> None:
    """Add a list of events to the traces."""
    places = np.empty(squares.size, np.int32)
    last = np.float32(traces.shape[1] - pulses.shape[2])
    for e in range(apexes.size):
        _locate(places, apexes[e], slownesses[e], squares, origin, last)
        _add(traces, weights, pulses, places, amplitudes[e, 0], amplitudes[e, 1])


@kernel
def choose(gains: Array, amplitudes: Array, least: float) -> Array:
    """Mark the events in use, and those whose gain is over `least` and the best nearby."""
    count, size = gains.shape
    # By apex first, so that a sweep runs down the record.
    chosen = np.zeros((size, count), np.bool_)
    for v in range(count):
        for j in range(size):
            best = gains[v, j] > least
            if best:
                for u in range(max(v - 1, 0), min(v + 2, count)):
                    for k in range(max(j - 1, 0), min(j + 2, size)):
                        best &= gains[v, j] >= gains[u, k]
            chosen[j, v] = best or amplitudes[v, j, 0] != 0 or amplitudes[v, j, 1] != 0
    return chosen


@kernel
def locate(apexes: Array, slownesses: Array, squares: Array, origin: float, last: float) -> Array:
    """Where the pulse of each event of a list starts on each trace."""
    places = np.empty((apexes.size, squares.size), np.int32)
    for e in range(apexes.size):
        _locate(places[e], apexes[e], slownesses[e], squares, origin, last)
    return places


@kernel
def descend(
    residual: Array,
    weights: Array,
    pulses: Array,
    places: Array,
    amplitudes: Array,
    energies: Array,
    cost: float,
) -> None:
    """Refit each event of a list in turn, and shrink it: coordinate descent with an L1 penalty."""
    spare = np.empty(2 * WIDTH, np.float32)
    for e in range(len(places)):
        a, b = _correlate(residual, pulses, places[e], spare)
        old_a, old_b = amplitudes[e, 0], amplitudes[e, 1]
        a, b = old_a + a / energies[e], old_b + b / energies[e]
        size = np.sqrt(energies[e] * (a * a + b * b))
        kept = np.float32(1) - cost / size if size > cost else _ZERO
        a, b = kept * a, kept * b
        if a != old_a or b != old_b:
            _add(residual, weights, pulses, places[e], old_a - a, old_b - b)
            amplitudes[e, 0], amplitudes[e, 1] = a, b
