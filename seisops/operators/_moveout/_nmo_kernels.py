"""Kernels that read traces along hyperbolas. Times are in samples throughout."""

from typing import Any, NamedTuple

import numpy as np

from seisops._core import Array, fold_pair, helper, inline, kaiser_sinc, kernel, lanes, load, store
from seisops._survey import Members

DEAD = -1.0  # the position of a sample that is not live
NO_MUTE = -1e25
_ONE, _TWO, _FOUR, _TAPS = (lanes(count) for count in (1, 2, 4, 8))
_SEGMENTS = 128  # straight pieces that follow each weight to 2e-5, in a table that stays in cache
_LEAD = 3  # taps before the sample at or below the position
_BETA = 5.0  # of the Kaiser window: eight taps then err by under 0.5% up to 60% of Nyquist


def sinc_weights(steps: int) -> Array:
    """The weights of eight samples, for a reading at each step from the fourth to the fifth."""
    distances = np.arange(8) - _LEAD - np.linspace(0, 1, steps + 1)[:, None]
    weights = kaiser_sinc(distances, 4, _BETA)
    return weights / weights.sum(axis=1, keepdims=True)


_WEIGHTS = sinc_weights(_SEGMENTS)
# Each row has eight weights and their steps to the next row. To take the nearest row would make
# the result a staircase in velocity.
SINC = np.hstack([_WEIGHTS[:-1], np.diff(_WEIGHTS, axis=0)])
LINEAR = np.empty((0, 8))  # an empty table asks for linear interpolation


def slopes_of(table: Array) -> Array:
    """The table that reads a trace's slope, per sample, where `table` reads its value."""
    slopes = np.zeros_like(SINC)
    if table.size:
        slopes[:, :8] = _SEGMENTS * SINC[:, 8:]
    else:
        slopes[:, _LEAD : _LEAD + 2] = -1, 1
    return slopes


class Hyperbolas(NamedTuple):
    """Travel times for each of n traces."""

    offsets: Array  # (n,), unsigned
    first: Array  # (n,), the earliest position that holds data
    function: Array  # (n,), the row of slowness2 that the trace uses
    slowness2: Array  # (functions, nt), squared samples per metre
    slope: Array  # (functions or 1, nt), half the derivative of slowness2
    z: Array  # (nt,), the output times, in the precision that positions are to have
    min_rate: float  # the least dt/dz that is live, or NO_MUTE


@inline
def limits(curves: Hyperbolas, trace: int) -> Any:
    """What `position_at` needs to know of a trace, in the precision of the geometry."""
    real, z = curves.z.dtype.type, curves.z
    x2, first = real(curves.offsets[trace] ** 2), real(curves.first[trace])
    earliest = real(-1e-9 if x2 > 0 else -np.inf)  # at zero offset even negative times are kept
    return x2, z[0], first, real(z.size - 1 + 1e-9), earliest, real(curves.min_rate), real(DEAD)


@inline
def position_at(z: float, slowness2: float, slope: float, trace: Any) -> float:
    """Where the output sample at time `z` is read, or DEAD."""
    x2, z0, first, last, earliest, min_rate, dead = trace
    t = np.sqrt(z * z + x2 * slowness2)  # the travel time
    p = (t if x2 > 0 else z) - z0
    # dt/dz = (z + x² slope) / t, and a wavelet is stretched by its reciprocal.
    unstretched = (z + x2 * slope >= min_rate * t) | (x2 == 0)
    return p if (z > earliest) & (p >= first) & (p <= last) & unstretched else dead


@inline
def gather_of(place: int, starts: Array, earliest: int) -> int:
    """The gather of a place in the members' order. np.searchsorted is slow to compile."""
    while starts[earliest + 1] <= place:
        earliest += 1
    return earliest


@helper
def _invert(position: Array, forward: Array) -> None:
    """Turn t(z) into z(t), and keep the first in `forward`. Where times cross, the deeper wins."""
    for i in range(position.size):
        forward[i], position[i] = position[i], DEAD
    j = position.size - 1
    for i in range(position.size - 1, 0, -1):
        early, late = forward[i - 1], forward[i]
        if 0 <= early < late:
            j = min(j, int(late + 1e-9))
            while j >= early - 1e-9:
                position[j] = i - min(max((late - j) / (late - early), 0.0), 1.0)
                j -= 1


@helper
def _positions(
    position: Array, spare: Array, curves: Hyperbolas, trace: int, inverse: bool
) -> None:
    function, z, known = curves.function[trace], curves.z, limits(curves, trace)
    slowness2, slope = curves.slowness2[function], curves.slope[function % len(curves.slope)]
    for i in range(position.size):
        position[i] = position_at(z[i], slowness2[i], slope[i], known)
    if inverse:
        _invert(position, spare)


@kernel
def recoils(start: int, stop: int, curves: Hyperbolas, out: Array) -> None:
    """Fill `out` with ``-1 / t'(z)``, at the z that inverse NMO reads for each of its samples."""
    nt = out.shape[1]
    z, t = np.empty(nt), np.empty(nt)
    for trace in range(start, stop):
        _positions(z, t, curves, trace, np.bool_(True))
        for i in range(nt):
            later = min(max(int(np.ceil(z[i])), 1), nt - 1)
            early, late = t[later - 1], t[later]
            out[trace, i] = -1 / (late - early) if z[i] >= 0 and 0 <= early < late else 0


@kernel
def shifts(start: int, stop: int, curves: Hyperbolas, out: Array) -> None:
    """Fill `out` with the change of each travel time per unit of ln v, which is -x² / (v² t)."""
    z = curves.z
    for trace in range(start, stop):
        x2, slowness2 = curves.offsets[trace] ** 2, curves.slowness2[curves.function[trace]]
        for i in range(z.size):
            lag2 = x2 * slowness2[i]
            out[trace, i] = -lag2 / np.sqrt(z[i] * z[i] + lag2) if x2 > 0 else 0.0


@helper
def _read(
    out: Array, padded: Array, position: Array, steps: Array, shares: Array, table: Array
) -> None:
    """Add interpolated samples to `out`, which has room for `steps`, a multiple of eight."""

    def term(i: int) -> Any:
        row = steps[i] % _SEGMENTS * 16
        weights = load(table, row, _TAPS) + load(table, row + 8, _TAPS) * shares[i]
        return load(padded, steps[i] // _SEGMENTS, _TAPS) * weights

    def four_terms(i: int) -> Any:
        first, second = (
            fold_pair(term(i), term(i + 1), _ONE),
            fold_pair(term(i + 2), term(i + 3), _ONE),
        )
        return fold_pair(first, second, _TWO)

    if table.size:
        zeros = position.size + 8.0  # where a dead sample is read, without a branch
        for i in range(position.size):
            fine = (position[i] if position[i] >= 0 else zeros) * _SEGMENTS
            whole = np.floor(fine)
            steps[i], shares[i] = np.int64(whole), fine - whole
        for i in range(0, steps.size, 8):
            store(out, i, load(out, i, _TAPS) + fold_pair(four_terms(i), four_terms(i + 4), _FOUR))
    else:
        for i in range(position.size):
            if position[i] >= 0:
                k = int(position[i])
                share = position[i] - k
                out[i] += (1 - share) * padded[k + _LEAD] + share * padded[k + _LEAD + 1]


@helper
def _spread(values: Array, padded: Array, position: Array, table: Array) -> None:
    if table.size:
        # Neighbouring samples write to overlapping vectors, which stalls the processor.
        for phase in range(16):
            for i in range(phase, values.size, 16):
                if position[i] >= 0:
                    fine = position[i] * _SEGMENTS
                    k, share = int(fine), fine - np.floor(fine)
                    row, j = k % _SEGMENTS * 16, k // _SEGMENTS
                    weights = load(table, row, _TAPS) + load(table, row + 8, _TAPS) * share
                    store(padded, j, load(padded, j, _TAPS) + weights * values[i])
    else:
        for i in range(values.size):
            if position[i] >= 0:
                k = int(position[i])
                share = position[i] - k
                padded[k + _LEAD] += (1 - share) * values[i]
                padded[k + _LEAD + 1] += share * values[i]


@kernel
def _correct(
    start: int,
    stop: int,
    curves: Hyperbolas,
    members: Members,
    inverse: bool,
    table: Array,
    average: bool,
    data: Array,
    out: Array,
    places: Array,
    steps: Array,
    work: Array,
) -> None:
    nt, (order, starts) = data.shape[1], members
    position, padded, summed, shares, fold = places[0], work[0], work[1], work[2], work[3]
    middle = padded[_LEAD:]
    for row in range(start, stop):
        for i in range(nt):
            summed[i], fold[i] = 0, not average
        for place in range(starts[row], starts[row + 1]):
            trace = order[place]
            _positions(position, places[1], curves, trace, inverse)
            for i in range(nt):
                middle[i] = data[trace, i]
            _read(summed, padded, position, steps, shares, table)
            if average:
                for i in range(nt):
                    fold[i] += np.float32(position[i] >= 0)
        for i in range(nt):
            out[row, i] = summed[i] / fold[i] if fold[i] else 0


def correct(start: int, stop: int, curves: Hyperbolas, *arguments: Any) -> None:
    """Fill each row of `out` with the sum of its corrected members: one trace, or a gather.

    The arguments are those of `_correct`. Making its work space here saves compiling that.
    """
    nt, out = curves.z.size, arguments[-1]
    steps, work = np.zeros(-(-nt // 8) * 8, np.int64), np.zeros((4, nt + 16), out.dtype)
    _correct(start, stop, curves, *arguments, np.empty((2, nt)), steps, work)


@kernel
def spread(
    start: int,
    stop: int,
    curves: Hyperbolas,
    members: Members,
    inverse: bool,
    table: Array,
    data: Array,
    out: Array,
) -> None:
    """The adjoint of `correct` without averaging. Each job is a place in the members' order."""
    nt, (order, starts) = data.shape[1], members
    position, spare, padded = np.empty(nt), np.empty(nt), np.empty(nt + 8, data.dtype)
    middle = padded[_LEAD:]
    row = 0
    for place in range(start, stop):
        trace, row = order[place], gather_of(place, starts, row)
        _positions(position, spare, curves, trace, inverse)
        padded[:] = 0
        _spread(data[row], padded, position, table)
        for i in range(nt):
            out[trace, i] = middle[i]


@kernel
def count_live(
    start: int, stop: int, curves: Hyperbolas, members: Members, inverse: bool, out: Array
) -> None:
    """Add to each row of `out` the live samples of its members."""
    nt, (order, starts) = out.shape[1], members
    position, spare = np.empty(nt, curves.z.dtype), np.empty(nt, curves.z.dtype)
    for row in range(start, stop):
        target = out[row]
        for place in range(starts[row], starts[row + 1]):
            _positions(position, spare, curves, order[place], inverse)
            for i in range(nt):
                target[i] += position[i] >= 0
