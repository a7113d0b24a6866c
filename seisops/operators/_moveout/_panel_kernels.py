"""Kernels that sum narrow boxes into a panel of constant velocities. Times are in samples.

The running sums of `_footprint` cost the same at any width, but go a sample at a time. Here a
vector holds the boxes of `BLOCK` successive panel samples. They lie at nearly the same lag behind
their own times, so a few whole vectors of a trace, one for each lag, cover all of them.

With `rates`, a kernel gives the derivative with respect to ln v.
"""

from typing import Any, NamedTuple

import numpy as np

from seisops._core import (
    Array,
    aligned,
    helper,
    if_at_most,
    inline,
    kernel,
    lanes,
    load,
    quotient,
    sqrt,
    store,
)

BLOCK = 16  # samples: a cache line of float32
_LANES = lanes(BLOCK)
_SLACK = 0.01  # samples, which is more than rounding in float32 moves the end of a box


class Panel(NamedTuple):
    """The geometry of a panel, in the precision of the data."""

    offsets2: Array  # (gathers, 2, nx): the square of each offset, and of that plus the spacing
    slowness2: Array  # (nv,)
    z: Array  # the times, continued to a whole number of blocks
    numbers: Array  # of those samples
    nt: int
    antialias: float


@helper
def _find_lags(squares: Array, panel: Panel, i: int, lags: Array) -> None:
    """The range of lags that holds the block from sample `i`, on each of some hyperbolas."""
    real = lags.dtype.type
    top, bottom = max(panel.z[i], real(0)), max(panel.z[i + BLOCK - 1], real(0))
    half, factor = real(0.5), real(0.5 * panel.antialias)
    least, most = real(1 - BLOCK - i), real(panel.nt - i)
    for k in range(lags.shape[1]):
        # Both the lag and the width of a box fall with time.
        t = np.sqrt(top * top + squares[0, k])
        reach = real(0.5 + _SLACK) + factor * (np.sqrt(top * top + squares[1, k]) - t)
        early = np.sqrt(bottom * bottom + squares[0, k]) - bottom + half - reach
        late, first = t - top + half + reach, np.floor(early)
        # A count from the length alone seldom changes with k, so the processor can foresee it.
        lags[0, k], lags[1, k] = max(first, least), min(first + real(1) + late - early, most)


@inline
def _block(panel: Panel, i: int) -> Any:
    """What `_boxes` needs to know of the block from sample `i`."""
    z, index = load(panel.z, i, _LANES), load(panel.numbers, i, _LANES)
    zero = index - index
    begun = if_at_most(zero - 1e-9, z, zero + 1, zero)
    return (
        zero,
        z * z,
        index,
        begun,
        zero + panel.z[0],
        zero + (panel.nt - 1),
        zero + panel.antialias,
    )


@inline
def _boxes(block: Any, near: float, far: float, rates: bool) -> Any:
    """The heights of a block of boxes, and their ends as lags, for `_up_to`."""
    zero, z2, index, begun, z0, last, antialias = block
    t, far_t = sqrt(z2 + near), sqrt(z2 + far)
    p, live = (t - z0, begun) if near > 0 else (index, zero + 1)  # zero offset keeps negative times
    middle, width = p - (index - 0.5), (far_t - t) * antialias + 1
    height = quotient(if_at_most(p, last, live, zero), width)
    moves = widens = zero
    if rates:
        moves = quotient(zero - near, max(t, zero + 1e-30))
        widens = (quotient(zero - far, max(far_t, zero + 1e-30)) - moves) * antialias
    changes = moves - widens * 0.5, moves + widens * 0.5, widens * height
    return height, (middle - width * 0.5, middle + width * 0.5, zero, changes)


@inline
def _up_to(lag: Any, ends: Any, rates: bool) -> Any:
    """How much of each box lies before a lag, but for a constant, or the change of that."""
    early, late, zero, (d_early, d_late, growth) = ends
    inside = min(max(lag, early), late)
    if not rates:
        return inside
    moves = if_at_most(lag, early, d_early, if_at_most(lag, late, zero, d_late))
    return moves - (inside - early) * growth


@kernel
def _stack(
    start: int, stop: int, panel: Panel, rates: bool, work: Array, data: Array, out: Array
) -> None:
    """`work` has room for the near and far ``x² / v²`` of each hyperbola, and for its lags."""
    (_, nx, length), nv = data.shape, panel.slowness2.size
    squares, lags, one = work[0], work[1], data.dtype.type(1)
    for job in range(start, stop):
        gather, row = job // nv, job % nv
        for side in range(2):
            for k in range(nx):
                squares[side, k] = panel.offsets2[gather, side, k] * panel.slowness2[row]
        for i in range(0, panel.z.size, BLOCK):
            _find_lags(squares, panel, i, lags)
            block = _block(panel, i)
            total = zero = block[0]
            for k in range(nx):
                if not lags[0, k] < lags[1, k]:  # it is after the end of the record
                    continue
                height, ends = _boxes(block, squares[0, k], squares[1, k], rates)
                j = (gather * nx + k) * length + BLOCK + i + np.int64(lags[0, k])
                at, end = lags[0, k], lags[1, k]  # as integers, they would unroll the short loop
                lag, area = zero + at, zero
                before = _up_to(lag, ends, rates)
                while at < end:
                    lag, at = lag + 1, at + one
                    after = _up_to(lag, ends, rates)
                    area += (after - before) * load(data, j, _LANES)
                    before, j = after, j + 1
                total += area * height
            store(out, job * panel.z.size + i, total)


@kernel
def _model(
    start: int,
    stop: int,
    panel: Panel,
    rates: bool,
    work: Array,
    sums: Array,
    data: Array,
    out: Array,
) -> None:
    (_, nx, length), nv = out.shape, panel.slowness2.size
    zero = load(panel.numbers, 0, _LANES) * 0
    squares, lags, one = work[0], work[1], data.dtype.type(1)
    for job in range(start, stop):
        gather, trace = job // nx, job % nx
        for side in range(2):
            for k in range(nv):
                squares[side, k] = panel.offsets2[gather, side, trace] * panel.slowness2[k]
        for i in range(0, panel.z.size, BLOCK):
            _find_lags(squares, panel, i, lags)
            block = _block(panel, i)
            for k in range(nv):
                if not lags[0, k] < lags[1, k]:
                    continue
                height, ends = _boxes(block, squares[0, k], squares[1, k], rates)
                values = height * load(data, (gather * nv + k) * panel.z.size + i, _LANES)
                j = (BLOCK + i + np.int64(lags[0, k])) * BLOCK
                at, end = lags[0, k], lags[1, k]
                lag = zero + at
                before = _up_to(lag, ends, rates)
                while at < end:
                    lag, at = lag + 1, at + one
                    after = _up_to(lag, ends, rates)
                    store(sums, j, load(sums, j, _LANES) + (after - before) * values)
                    before, j = after, j + BLOCK
        for phase in range(BLOCK):
            for first in range(phase, BLOCK + panel.nt, BLOCK):
                place = job * length + first
                store(out, place, load(out, place, _LANES) + load(sums, first * BLOCK, _LANES))
                store(sums, first * BLOCK, zero)


def stack(start: int, stop: int, panel: Panel, rates: bool, data: Array, out: Array) -> None:
    """Fill rows of the panels `out` from traces that have a block of zeros at each end."""
    _stack(start, stop, panel, rates, np.empty((2, 2, data.shape[1]), out.dtype), data, out)


def model(start: int, stop: int, panel: Panel, rates: bool, data: Array, out: Array) -> None:
    """The adjoint of `stack`, which adds to some traces of `out`."""
    # Vectors that overlap would wait for each other, so there is one for each starting sample.
    sums = aligned((BLOCK + panel.nt + 1, BLOCK), out.dtype)
    work = np.empty((2, 2, panel.slowness2.size), out.dtype)
    _model(start, stop, panel, rates, work, sums, data, out)
