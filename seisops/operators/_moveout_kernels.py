"""Kernels that read traces along hyperbolas. Times are in samples throughout."""

from typing import Any, NamedTuple

import numpy as np

from seisops._checks import Array
from seisops._jit import inline, kernel, lanes, load, store, total
from seisops._numerics import kaiser_sinc

DEAD = -1.0  # the position of a sample that is not live
NO_MUTE = -1e25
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
    z: Array  # (nt,), the output times, in the precision that positions are to have
    min_rate: float  # the least dt/dz that is live, or NO_MUTE


@inline
def limits(curves: Hyperbolas, gather: int, trace: int) -> Any:
    """What `position_at` needs to know of a trace, in the precision of the geometry."""
    real, z = curves.z.dtype.type, curves.z
    x2, first = real(curves.offsets[gather, trace] ** 2), real(curves.first[gather, trace])
    earliest = real(-1e-9 if x2 > 0 else -np.inf)  # at zero offset even negative times are kept
    return x2, z[0], first, real(z.size - 1 + 1e-9), earliest, real(curves.min_rate), real(DEAD)


@inline
def position_at(z: float, slowness2: float, slope: float, trace: Any) -> float:
    """Where the output sample at time `z` is read, or DEAD."""
    x2, z0, first, last, earliest, min_rate, dead = trace
    t = np.sqrt(z * z + x2 * slowness2)
    p = (t if x2 > 0 else z) - z0
    unstretched = (z + x2 * slope >= min_rate * t) | (x2 == 0)
    return p if (z > earliest) & (p >= first) & (p <= last) & unstretched else dead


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
    function, z, known = gather % len(curves.slowness2), curves.z, limits(curves, gather, trace)
    slowness2, slope = curves.slowness2[function], curves.slope[function]
    for i in range(position.size):
        position[i] = position_at(z[i], slowness2[i], slope[i], known)
    if inverse:
        _invert(position)


@kernel
def _quantise(steps: Array, position: Array) -> None:
    """Positions in steps of the sinc table. A dead one points at the padding's spare vector."""
    spare = (position.size + 8.0) * _PHASES
    for i in range(position.size):
        steps[i] = np.int64(position[i] * _PHASES + 0.5 if position[i] >= 0 else spare)


@kernel
def _read(out: Array, padded: Array, position: Array, steps: Array, table: Array) -> None:
    if table.size:
        _quantise(steps, position)
        for i in range(out.size):
            weights = load(table, steps[i] % _PHASES * 8, _TAPS)
            out[i] += total(load(padded, steps[i] // _PHASES, _TAPS) * weights)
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
    position, steps, padded = np.empty(nt), np.empty(nt, np.int64), np.zeros(nt + 16, data.dtype)
    fold, middle = np.empty(nt, np.int32), padded[_LEAD:]
    for row in range(start, stop):
        target = out[row]
        target[:] = 0
        fold[:] = 0
        for trace in range(row * per_row, (row + 1) * per_row):
            _positions(position, curves, trace, inverse)
            for i in range(nt):
                middle[i] = data[trace, i]
            _read(target, padded, position, steps, table)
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
    position = np.empty(nt, curves.z.dtype)
    for trace in range(start * per_row, stop * per_row):
        _positions(position, curves, trace, inverse)
        target = out[trace // per_row]
        for i in range(nt):
            target[i] += position[i] >= 0
