"""Kernels that read boxes and triangles along hyperbolas. Times are in samples.

A box is the difference of a trace's running sum at its two ends, so its cost does not depend on
its width, and a triangle is two such differences of the double sum. The sums are float64
whatever the data are. They are kept as cells of (value, slope), so that a reading between
samples is one product of pairs.
"""

import numpy as np

from seisops._checks import Array
from seisops._gathers import Members
from seisops._jit import inline, kernel, lanes, load, store
from seisops.operators._moveout_kernels import Hyperbolas, limits, position_at

BOXCAR, TRIANGLE, CLASSIC = range(3)
_PAIR = lanes(2)


@inline
def _excess(p: float) -> float:
    """How far the interpolated double sum of ones lies above its parabola."""
    share = p - np.floor(p)
    return 0.5 * share * (1 - share)


@kernel
def _differences(
    cells: Array,
    weights: Array,
    curves: Hyperbolas,
    spacing: Array,
    antialias: float,
    footprint: int,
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
    zero, half, one = real(0), real(0.5), real(1)

    def measure(i: int) -> tuple[float, float]:
        p = position_at(z[i], slowness2[i], slope[i], known)
        gap = np.sqrt(z[i] * z[i] + far2 * slowness2[i]) - abs(p + z0)
        return p, one + factor * gap if p >= 0 else one

    def place(k: int, p: float, weight: float) -> None:
        inside = p if p > 0 else zero
        whole = np.floor(inside if inside < end else end)
        cells[k] = np.int32(whole + whole)  # a flat index, with two values to a cell
        weights[2 * k], weights[2 * k + 1] = weight, weight * (inside - whole)

    if footprint == BOXCAR:
        for i in range(z.size):
            p, width = measure(i)
            height = (one if p >= 0 else zero) / width
            place(2 * i, p + half + half * width, height)
            place(2 * i + 1, p + half - half * width, -height)
    elif footprint == TRIANGLE:
        for i in range(z.size):
            p, width = measure(i)
            area = width**2 + _excess(p + width) - 2 * _excess(p) + _excess(p - width)
            place(2 * i, p + (1 - 2 * flank) * width, (p >= 0) / area)
            place(2 * i + 1, p, -1.0 * (p >= 0) / area)
    else:
        for i in range(z.size):
            p, width = measure(i)
            low, high, t = np.floor(p + 0.5), np.floor(p + width + 0.5), p + z0
            used = (i > 0) & (p >= 0) & (t > 0) & (low < high) & (high < end - 1)
            amplitude = np.sqrt(end / t) * z[i] / t / (high - low) if used else 0.0
            place(2 * i, high, amplitude)
            place(2 * i + 1, low, -amplitude)


@kernel
def stack(
    start: int,
    stop: int,
    curves: Hyperbolas,
    members: Members,
    spacing: Array,
    antialias: float,
    footprint: int,
    data: Array,
    out: Array,
) -> None:
    """Sum footprints over traces, into `out` of shape (gathers, functions per gather, nt)."""
    nt, (order, starts) = data.shape[1], members
    cells, weights = np.empty(2 * nt, np.int32), np.empty(4 * nt, curves.z.dtype)
    running, summed = np.empty((np.diff(starts).max(), nt + 1, 2)), np.empty((nt, 2))
    for job in range(start, stop):
        gather, row = divmod(job, out.shape[1])
        traces = order[starts[gather] : starts[gather + 1]]
        if job == start or row == 0:
            for j, trace in enumerate(traces):
                once = twice = 0.0
                for i in range(nt + 1):
                    sample = data[trace, i] if i < nt else 0.0
                    if footprint == TRIANGLE:
                        running[j, i, 0], running[j, i, 1] = twice, once + sample
                    else:
                        running[j, i, 0], running[j, i, 1] = once, sample
                    once += sample
                    twice += once
        summed[:] = 0
        for j, trace in enumerate(traces):
            sums = running[j]
            for flank in range(2 if footprint == TRIANGLE else 1):
                _differences(
                    cells, weights, curves, spacing, antialias, footprint, flank, trace, row
                )
                for i in range(nt):
                    late = load(sums, cells[2 * i], _PAIR) * load(weights, 4 * i, _PAIR)
                    early = load(sums, cells[2 * i + 1], _PAIR) * load(weights, 4 * i + 2, _PAIR)
                    store(summed, 2 * i, load(summed, 2 * i, _PAIR) + late + early)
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
    data: Array,
    out: Array,
) -> None:
    """The adjoint of `stack`: place spikes at the ends of each difference, then sum them."""
    nt, (order, starts) = out.shape[1], members
    cells, weights = np.empty(2 * nt, np.int32), np.empty(4 * nt, curves.z.dtype)
    sums, eighth = np.empty((nt + 1, 2)), nt // 8

    def add(values: Array, i: np.uint64) -> None:
        for k in (i + i, i + i + np.uint64(1)):
            spike = load(weights, k + k, _PAIR) * values[i]
            store(sums, cells[k], load(sums, cells[k], _PAIR) + spike)

    gather = np.searchsorted(starts, start, side="right") - 1
    for place in range(start, stop):
        trace, gather = order[place], gather + (place == starts[gather + 1])
        sums[:] = 0
        for row in range(data.shape[1]):
            values = data[gather, row]
            for flank in range(2 if footprint == TRIANGLE else 1):
                _differences(
                    cells, weights, curves, spacing, antialias, footprint, flank, trace, row
                )
                # Neighbours often share a cell and would wait for each other, so take turns.
                for i in range(eighth):
                    for part in range(8):
                        add(values, np.uint64(i + part * eighth))
                for i in range(8 * eighth, nt):
                    add(values, np.uint64(i))
        once, twice = sums[nt, 0], sums[nt, 1]
        for i in range(nt - 1, -1, -1):
            if footprint == TRIANGLE:
                twice += once + sums[i, 1]
                out[trace, i] = twice
            else:
                out[trace, i] = once + sums[i, 1]
            once += sums[i, 0]
