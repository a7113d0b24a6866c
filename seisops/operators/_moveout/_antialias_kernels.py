"""Kernels that read boxes and triangles along hyperbolas. Times are in samples.

The footprints themselves are in `_footprint`. With `rates`, a kernel gives the derivative with
respect to ln v.
"""

import numpy as np

from seisops._core import Array, helper, inline, kernel
from seisops._survey import Members
from seisops.operators._moveout._footprint import (
    box_rate,
    integrate,
    integrate_back,
    place,
    place_box,
    place_rate,
    read,
    spread,
)
from seisops.operators._moveout._nmo_kernels import Hyperbolas, gather_of, limits, position_at

BOXCAR, TRIANGLE, CLASSIC = range(3)


@inline
def _excess(p: float) -> float:
    """How far the interpolated double sum of ones lies above its parabola."""
    share = p - np.floor(p)
    return 0.5 * share * (1 - share)


@inline
def _excess_rate(p: float, rate: float) -> float:
    """The derivative of `_excess`, where p changes at `rate`."""
    return (0.5 - (p - np.floor(p))) * rate


@helper
def _differences(
    cells: Array,
    weights: Array,
    curves: Hyperbolas,
    spacing: Array,
    antialias: float,
    footprint: int,
    rates: bool,
    flank: int,
    trace: int,
    row: int,
) -> None:
    """Find the two cells and four weights of each output sample's difference, on one trace."""
    function = curves.function[trace] + row  # a velocity panel has a function for each row
    z, slowness2, slope = (
        curves.z,
        curves.slowness2[function],
        curves.slope[function % len(curves.slope)],
    )
    known, real = limits(curves, trace), z.dtype.type
    far2 = real((curves.offsets[trace] + spacing[trace]) ** 2)
    z0, end, factor = z[0], real(z.size), real(antialias)
    zero, half, one, tiny = real(0), real(0.5), real(1), real(1e-30)

    def measure(i: int) -> tuple[float, float]:
        p = position_at(z[i], slowness2[i], slope[i], known)
        gap = np.sqrt(z[i] * z[i] + far2 * slowness2[i]) - abs(p + z0)
        return p, one + factor * gap if p >= 0 else one

    def changes(i: int, p: float) -> tuple[float, float]:
        """The change of the position and of the width, per unit of ln v."""
        near, far = known[0] * slowness2[i], far2 * slowness2[i]
        live = one if p >= 0 else zero
        moves = -near * live / max(p + z0, tiny)
        far_moves = -far * live / max(np.sqrt(z[i] * z[i] + far), tiny)
        return moves, factor * (far_moves - moves)

    if rates:
        if footprint == BOXCAR:
            for i in range(z.size):
                p, width = measure(i)
                moves, widens = changes(i, p)
                live = one if p >= 0 else zero
                late, d_late, early, d_early, top, d_top = box_rate(
                    (p, moves), (width, widens), (live, zero), half
                )
                place_rate(cells, weights, 2 * i, late, d_late, top, d_top, end)
                place_rate(cells, weights, 2 * i + 1, early, d_early, -top, -d_top, end)
        else:
            for i in range(z.size):
                p, width = measure(i)
                moves, widens = changes(i, p)
                area = width**2 + _excess(p + width) - 2 * _excess(p) + _excess(p - width)
                grows = 2 * (width * widens - _excess_rate(p, moves))
                grows += _excess_rate(p + width, moves + widens)
                grows += _excess_rate(p - width, moves - widens)
                side, height = 1 - 2 * flank, (p >= 0) / area
                edge, d_edge, growth = (
                    p + side * width,
                    moves + side * widens,
                    -height * grows / area,
                )
                place_rate(cells, weights, 2 * i, edge, d_edge, height, growth, end)
                place_rate(cells, weights, 2 * i + 1, p, moves, -height, -growth, end)
    elif footprint == BOXCAR:
        for i in range(z.size):
            p, width = measure(i)
            place_box(cells, weights, i, p, width, (one if p >= 0 else zero) / width, end)
    elif footprint == TRIANGLE:
        for i in range(z.size):
            p, width = measure(i)
            area = width**2 + _excess(p + width) - 2 * _excess(p) + _excess(p - width)
            place(cells, weights, 2 * i, p + (1 - 2 * flank) * width, (p >= 0) / area, end)
            place(cells, weights, 2 * i + 1, p, -1.0 * (p >= 0) / area, end)
    else:
        for i in range(z.size):
            p, width = measure(i)
            low, high, t = np.floor(p + 0.5), np.floor(p + width + 0.5), p + z0
            used = (i > 0) & (p >= 0) & (t > 0) & (low < high) & (high < end - 1)
            amplitude = np.sqrt(end / t) * z[i] / t / (high - low) if used else 0.0
            place(cells, weights, 2 * i, high, amplitude, end)
            place(cells, weights, 2 * i + 1, low, -amplitude, end)


@kernel
def stack(
    start: int,
    stop: int,
    curves: Hyperbolas,
    members: Members,
    spacing: Array,
    antialias: float,
    footprint: int,
    rates: bool,
    data: Array,
    out: Array,
) -> None:
    """Sum footprints over traces, into `out` of shape (gathers, functions per gather, nt)."""
    nt, (order, starts) = data.shape[1], members
    cells, weights = np.empty(2 * nt, np.int32), np.empty(4 * nt, curves.z.dtype)
    running, summed = np.empty((0, nt + 1, 2)), np.empty((nt, 2))
    for job in range(start, stop):
        gather, row = job // out.shape[1], job % out.shape[1]
        traces = order[starts[gather] : starts[gather + 1]]
        if traces.size > len(running):
            running = np.empty((traces.size, nt + 1, 2))
        summed[:] = 0
        for j, trace in enumerate(traces):
            sums = running[j]
            if job == start or row == 0:
                integrate(data[trace], sums, footprint == TRIANGLE)
            for flank in range(2 if footprint == TRIANGLE else 1):
                _differences(
                    cells, weights, curves, spacing, antialias, footprint, rates, flank, trace, row
                )
                read(sums, cells, weights, summed, nt)
        for i in range(nt):
            out[gather, row, i] = summed[i, 0] + summed[i, 1]


@kernel
def model(
    start: int,
    stop: int,
    curves: Hyperbolas,
    members: Members,
    spacing: Array,
    antialias: float,
    footprint: int,
    rates: bool,
    data: Array,
    out: Array,
) -> None:
    """The adjoint of `stack`: place spikes at the ends of each difference, then sum them."""
    nt, (order, starts) = out.shape[1], members
    cells, weights = np.empty(2 * nt, np.int32), np.empty(4 * nt, curves.z.dtype)
    sums = np.empty((nt + 1, 2))
    gather = 0
    for job in range(start, stop):
        trace, gather = order[job], gather_of(job, starts, gather)
        sums[:] = 0
        for row in range(data.shape[1]):
            values = data[gather, row]
            for flank in range(2 if footprint == TRIANGLE else 1):
                _differences(
                    cells, weights, curves, spacing, antialias, footprint, rates, flank, trace, row
                )
                spread(sums, cells, weights, values)
        integrate_back(sums, out[trace], footprint == TRIANGLE)
