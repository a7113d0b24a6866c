"""Kernels that explain a gather by a few hyperbolic events.

An event is a short pulse and its quadrature, laid without stretch along one hyperbola. `pulses`
holds both at `PHASES` fractions of a sample, as (PHASES, 2, length). Traces are padded by one
pulse at each end, times are in samples from the start of the padding, and `weights` are 1 where
a sample is fitted and 0 elsewhere. Slownesses are squared, in samples per metre.
"""

from typing import Any, NamedTuple

import numpy as np

from seisops._core import Array, helper, inline, kernel, lanes, load, store

PHASES = 16  # an event is then placed to a thirtieth of a sample
WIDTH = 16  # samples of a pulse that are handled at once: the widest register
_LANES, _PHASED, _PAIR = lanes(WIDTH), lanes(2 * PHASES), lanes(2)
_ZERO = np.float32(0)


class Curves(NamedTuple):
    """The hyperbolas of a panel. An event is numbered by its flat index in (apexes, slownesses)."""

    apexes: Array
    slownesses: Array
    squares: Array  # of the offsets
    origin: np.float32  # the time of an event whose pulse starts on the first sample
    last: np.float32  # the last sample on which one can start


@inline
def _locate(places: Array, curves: Curves, apex: float, one: float, many: Array) -> None:
    """Where a pulse starts, in fractions of a sample.

    That is for `one` slowness at `many` squared offsets, or for one of those at many slownesses.
    """
    for i in range(many.size):
        time = np.sqrt(apex * apex + many[i] * one) - curves.origin
        places[i] = np.int32(np.float32(PHASES) * min(time, curves.last) + np.float32(0.5))


@helper
def _follow(places: Array, curves: Curves, event: int) -> None:
    """Where an event's pulse starts on each trace."""
    j, v = event // curves.slownesses.size, event % curves.slownesses.size
    _locate(places, curves, curves.apexes[j], curves.slownesses[v], curves.squares)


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
def scan(traces: Array, taps: Array, curves: Curves, matches: Array, out: Array) -> None:
    """Fill `out`, of (events, 2), with the correlation of the traces with every event.

    Far more events cross a trace than it has samples. So it is first correlated with the pulse at
    every fraction of a sample, in `matches` of (starts, PHASES, 2), where each event looks up its
    share. `taps` are the pulses as (length, PHASES, 2).
    """
    places = np.empty(curves.slownesses.size, np.int32)
    for event in range(len(out)):
        out[event, 0] = out[event, 1] = 0
    for i in range(len(traces)):
        for start in range(len(matches)):
            sums = load(taps, 0, _PHASED) * traces[i, start]
            for k in range(1, len(taps)):
                sums += load(taps, 2 * PHASES * k, _PHASED) * traces[i, start + k]
            store(matches, 2 * PHASES * start, sums)
        for j in range(curves.apexes.size):
            _locate(places, curves, curves.apexes[j], curves.squares[i], curves.slownesses)
            for v in range(places.size):
                at = 2 * (j * places.size + v)
                store(out, at, load(out, at, _PAIR) + load(matches, 2 * places[v], _PAIR))


@kernel
def spread(traces: Array, weights: Array, pulses: Array, curves: Curves, amplitudes: Array) -> None:
    """Add to the traces each event that has an amplitude."""
    places = np.empty(len(traces), np.int32)
    for event in range(len(amplitudes)):
        if amplitudes[event, 0] != 0 or amplitudes[event, 1] != 0:
            _follow(places, curves, event)
            _add(traces, weights, pulses, places, amplitudes[event, 0], amplitudes[event, 1])


@kernel
def choose(
    sums: Array, energies: Array, amplitudes: Array, cost: float, gains: Array, events: Array
) -> int:
    """List and count the events in use, and those that would gain over `cost` and most nearby.

    `gains` is room for the squared gains, as (apexes, slownesses).
    """
    (size, count), found = gains.shape, 0
    for j in range(size):
        for v in range(count):
            e = np.uint64(j * count + v)
            gains[j, v] = (sums[e, 0] * sums[e, 0] + sums[e, 1] * sums[e, 1]) / energies[e]
    for j in range(size):
        before, here, after = gains[max(j - 1, 0)], gains[j], gains[min(j + 1, size - 1)]
        for v in range(count):
            e, best = np.uint64(j * count + v), here[v] > cost * cost
            if best:
                for u in range(max(v - 1, 0), min(v + 2, count)):
                    best &= here[v] >= max(before[u], here[u], after[u])
            if best or amplitudes[e, 0] != 0 or amplitudes[e, 1] != 0:
                events[found], found = e, found + 1
    return found


@kernel
def descend(
    residual: Array,
    weights: Array,
    pulses: Array,
    curves: Curves,
    events: Array,
    amplitudes: Array,
    energies: Array,
    cost: float,
) -> float:
    """Refit each event of a list in turn, and shrink it. Return the energy of the residual."""
    places, spare = np.empty(len(residual), np.int32), np.empty(2 * WIDTH, np.float32)
    for e in events:
        _follow(places, curves, e)
        a, b = _correlate(residual, pulses, places, spare)
        old_a, old_b = amplitudes[e, 0], amplitudes[e, 1]
        a, b = old_a + a / energies[e], old_b + b / energies[e]
        size = np.sqrt(energies[e] * (a * a + b * b))
        kept = np.float32(1) - cost / size if size > cost else _ZERO
        a, b = kept * a, kept * b
        if a != old_a or b != old_b:
            _add(residual, weights, pulses, places, old_a - a, old_b - b)
            amplitudes[e, 0], amplitudes[e, 1] = a, b
    energy = 0.0
    for trace in range(len(residual)):
        for k in range(residual.shape[1]):
            energy += residual[trace, k] * residual[trace, k]
    return energy
