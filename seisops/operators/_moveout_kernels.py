"""Kernels that read traces along hyperbolas. Times are in samples throughout."""

from typing import NamedTuple

import numpy as np

from seisops._checks import Array
from seisops._jit import kernel, lanes, load, store, total
from seisops._numerics import kaiser_sinc

DEAD = -1.0  # the position of a sample that is not live
NO_MUTE = -1e300
_TAPS = lanes(8)
_PHASES = 512  # the nearest of these is within 0.001 sample, and the table stays in cache
_LEAD = 3  # taps before the sample at or below the position

SINC = kaiser_sinc(np.arange(8) - _LEAD - np.arange(_PHASES)[:, None] / _PHASES, 4, beta=5.0)
SINC /= SINC.sum(axis=1, keepdims=True)
LINEAR = np.empty((0, 8))  # an empty table asks for linear interpolation


class Hyperbolas(NamedTuple):
    """Travel times for each trace of a batch of gathers."""

    offsets: Array  # (gathers, nx), unsigned
    first: Array  # (gathers, nx), the earliest position that holds data
    slowness2: Array  # (functions, nt), squared samples per metre
    slope: Array  # (functions, nt), half the derivative of slowness2
    z0: float  # the time of the first sample
    min_rate: float  # the least dt/dz that is live, or NO_MUTE


@kernel
def locate(position: Array, curves: Hyperbolas, gather: int, trace: int, function: int) -> None:
    """Find where each output sample of one trace is read."""
    x2, first = curves.offsets[gather, trace] ** 2, curves.first[gather, trace]
    slowness2, slope = curves.slowness2[function], curves.slope[function]
    z0, min_rate, last = curves.z0, curves.min_rate, position.size - 1.0
    if x2 == 0:
        for i in range(position.size):
            position[i] = i if i >= first else DEAD
        return
    for i in range(position.size):
        z = z0 + i
        t = np.sqrt(z * z + x2 * slowness2[i])
        p = t - z0
        inside = (z > -1e-9) & (p >= first) & (p <= last + 1e-9)
        position[i] = p if inside & (z + x2 * slope[i] >= min_rate * t) else DEAD


@kernel
def _invert(position: Array) -> None:
    """Turn t(z) into z(t). Where travel times cross, the deeper reflector wins."""
    forward = position.copy()
    position[:] = DEAD
    j = position.size - 1
    for i in range(position.size - 1, 0, -1):
        early, late = forward[i - 1], forward[i]
        if 0 <= early < late:
            j = min(j, int(late + 1e-9))
            while j >= early - 1e-9:
                position[j] = max(i - (late - j) / (late - early), 0.0)
                j -= 1


@kernel
def _positions(position: Array, curves: Hyperbolas, row: int, inverse: bool) -> None:
    gather, trace = divmod(row, curves.offsets.shape[1])
    locate(position, curves, gather, trace, gather % len(curves.slowness2))
    if inverse:
        _invert(position)


@kernel
def _read(out: Array, padded: Array, position: Array, table: Array) -> None:
    if table.size:
        for i in range(out.size):
            if position[i] >= 0:
                k = int(position[i] * _PHASES + 0.5)
                weights = load(table, k % _PHASES * 8, _TAPS)
                out[i] += total(load(padded, k // _PHASES, _TAPS) * weights)
    else:
        for i in range(out.size):
            if position[i] >= 0:
                k = int(position[i])
                share = position[i] - k
                out[i] += (1 - share) * padded[k + _LEAD] + share * padded[k + _LEAD + 1]


@kernel
def _spread(values: Array, padded: Array, position: Array, table: Array) -> None:
    if table.size:
        # Neighbouring samples write to overlapping vectors, which stalls the processor.
        for phase in range(16):
            for i in range(phase, values.size, 16):
                if position[i] >= 0:
                    k = int(position[i] * _PHASES + 0.5)
                    weights = load(table, k % _PHASES * 8, _TAPS)
                    j = k // _PHASES
                    store(padded, j, load(padded, j, _TAPS) + weights * values[i])
    else:
        for i in range(values.size):
            if position[i] >= 0:
                k = int(position[i])
                share = position[i] - k
                padded[k + _LEAD] += (1 - share) * values[i]
                padded[k + _LEAD + 1] += share * values[i]


@kernel
def correct(
    start: int,
    stop: int,
    curves: Hyperbolas,
    inverse: bool,
    table: Array,
    average: bool,
    data: Array,
    out: Array,
) -> None:
    """Fill each row of `out` with one corrected trace, or with the stack of a gather's."""
    nt, per_row = data.shape[1], len(data) // len(out)
    position, padded = np.empty(nt), np.zeros(nt + 8, data.dtype)
    fold, middle = np.empty(nt, np.int32), padded[_LEAD:]
    for row in range(start, stop):
        target = out[row]
        target[:] = 0
        fold[:] = 0
        for trace in range(row * per_row, (row + 1) * per_row):
            _positions(position, curves, trace, inverse)
            for i in range(nt):
                middle[i] = data[trace, i]
            _read(target, padded, position, table)
            if average:
                for i in range(nt):
                    fold[i] += position[i] >= 0
        if average:
            for i in range(nt):
                target[i] /= max(fold[i], 1)


@kernel
def spread(
    start: int, stop: int, curves: Hyperbolas, inverse: bool, table: Array, data: Array, out: Array
) -> None:
    """The adjoint of `correct` without averaging."""
    nt, per_row = data.shape[1], len(out) // len(data)
    position, padded = np.empty(nt), np.empty(nt + 8, data.dtype)
    middle = padded[_LEAD:]
    for trace in range(start, stop):
        _positions(position, curves, trace, inverse)
        padded[:] = 0
        _spread(data[trace // per_row], padded, position, table)
        for i in range(nt):
            out[trace, i] = middle[i]


@kernel
def count_live(start: int, stop: int, curves: Hyperbolas, inverse: bool, out: Array) -> None:
    """Add to each row of `out` the live samples of one trace, or of a gather's."""
    nt, per_row = out.shape[1], curves.offsets.size // len(out)
    position = np.empty(nt)
    for trace in range(start * per_row, stop * per_row):
        _positions(position, curves, trace, inverse)
        target = out[trace // per_row]
        for i in range(nt):
            target[i] += position[i] >= 0
