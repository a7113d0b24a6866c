"""The footprint of antialiased stacking and of migration: boxes read from running sums.

A box is the difference of a trace's running sum at its two ends, so its cost does not depend on
its width, and a triangle is two such differences of the double sum. The sums are float64
whatever the data are. They are kept as cells of (value, slope), so that a reading between
samples is one product of pairs. Times are in samples.

A kernel first describes one difference for each output sample, in two `cells` and four
`weights`, with `place` or `place_box`. It then calls `read`, or for the adjoint `spread`.
"""

import numpy as np

from seisops._core import Array, checks, helper, inline, lanes, load, store

_PAIR = lanes(2)
_MOST_ANTIALIAS = 1e6  # wider than any record, and still far from overflow in float32


def checked_antialias(value: float) -> float:
    """The multiplier on a footprint's width."""
    return checks.number("antialias", value, least=0, below=_MOST_ANTIALIAS)


@helper
def integrate(trace: Array, sums: Array, double: bool) -> None:
    """Fill the nt + 1 cells of `sums` with a trace's running sum, or with its double sum."""
    once = twice = 0.0
    for i in range(trace.size + 1):
        sample = trace[i] if i < trace.size else 0.0
        if double:
            sums[i, 0], sums[i, 1] = twice, once + sample
        else:
            sums[i, 0], sums[i, 1] = once, sample
        once += sample
        twice += once


@helper
def integrate_back(sums: Array, trace: Array, double: bool) -> None:
    """The adjoint of `integrate`: sum spikes from the end, which turns them into footprints."""
    once, twice = sums[trace.size, 0], sums[trace.size, 1]
    for i in range(trace.size - 1, -1, -1):
        if double:
            twice += once + sums[i, 1]
            trace[i] = twice
        else:
            trace[i] = once + sums[i, 1]
        once += sums[i, 0]


@inline
def place(cells: Array, weights: Array, k: int, p: float, weight: float, end: float) -> None:
    """Make term `k` the running sum at position `p`, times `weight`. The trace stops at `end`."""
    inside = p if p > 0 else weights.dtype.type(0)
    whole = np.floor(inside if inside < end else end)
    cells[k] = np.int32(whole + whole)  # a flat index, with two values to a cell
    weights[2 * k], weights[2 * k + 1] = weight, weight * (inside - whole)


@inline
def place_box(
    cells: Array, weights: Array, i: int, p: float, width: float, height: float, end: float
) -> None:
    """Make output sample `i` a box centred on `p`. One sample wide, it interpolates linearly."""
    half = weights.dtype.type(0.5)
    place(cells, weights, 2 * i, p + half + half * width, height, end)
    place(cells, weights, 2 * i + 1, p + half - half * width, -height, end)


@inline
def place_rate(
    cells: Array, weights: Array, k: int, p: float, d_p: float, w: float, d_w: float, end: float
) -> None:
    """The derivative of `place`, given those of the position and of the weight `w`."""
    zero = end - end
    inside, pull = max(p, zero), w * d_p * (p > zero)
    whole = np.floor(min(inside, end))
    cells[k] = np.int32(whole + whole)
    weights[2 * k], weights[2 * k + 1] = d_w, d_w * (inside - whole) + pull


@inline
def box_rate(p: tuple, width: tuple, area: tuple, half: float) -> tuple:
    """A box's late end, early end and height, each followed by its derivative.

    Its centre, width and area each come with their own.
    """
    per_width = (half + half) / width[0]
    height, reach, d_reach = area[0] * per_width, half * width[0], half * width[1]
    middle, d_height = p[0] + half, (area[1] - height * width[1]) * per_width
    return middle + reach, p[1] + d_reach, middle - reach, p[1] - d_reach, height, d_height


@inline
def read(sums: Array, cells: Array, weights: Array, summed: Array, count: int) -> None:
    """Add `count` differences to as many pairs of `summed`. Each pair's total is a sample."""
    for i in range(count):
        late = load(sums, cells[2 * i], _PAIR) * load(weights, 4 * i, _PAIR)
        early = load(sums, cells[2 * i + 1], _PAIR) * load(weights, 4 * i + 2, _PAIR)
        store(summed, 2 * i, load(summed, 2 * i, _PAIR) + late + early)


@inline
def _add_spikes(sums: Array, cells: Array, weights: Array, values: Array, i: np.uint64) -> None:
    for k in (i + i, i + i + np.uint64(1)):
        spike = load(weights, k + k, _PAIR) * values[i]
        store(sums, cells[k], load(sums, cells[k], _PAIR) + spike)


@inline
def spread(sums: Array, cells: Array, weights: Array, values: Array) -> None:
    """The adjoint of `read`: place a spike at each end of the difference of each of `values`."""
    eighth = values.size // 8
    # Neighbours often share a cell and would wait for each other, so take turns.
    for i in range(eighth):
        for part in range(8):
            _add_spikes(sums, cells, weights, values, np.uint64(i + part * eighth))
    for i in range(8 * eighth, values.size):
        _add_spikes(sums, cells, weights, values, np.uint64(i))
