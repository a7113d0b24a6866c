"""Kernels that read boxes and triangles along hyperbolas. Times are in samples.

A footprint is a few weighted readings of a trace's running sum, so its cost does not depend on
its width. The running sums are float64 whatever the data are.
"""

import numpy as np

from seisops._checks import Array
from seisops._jit import inline, kernel
from seisops.operators._moveout_kernels import Hyperbolas, locate

BOXCAR, TRIANGLE, CLASSIC = range(3)


@inline
def _excess(p: float) -> float:
    """How far the interpolated double sum of ones lies above its parabola."""
    share = p - np.floor(p)
    return 0.5 * share * (1 - share)


@kernel
def _footprints(
    centre: Array,
    half: Array,
    height: Array,
    curves: Hyperbolas,
    spacing: Array,
    antialias: float,
    footprint: int,
    gather: int,
    trace: int,
    function: int,
) -> None:
    """Find each footprint's centre and half-width on the running sum, and its height."""
    nt, z0, slowness2 = centre.size, curves.z0, curves.slowness2[function]
    locate(centre, curves, gather, trace, function)
    far2 = (curves.offsets[gather, trace] + spacing[gather, trace]) ** 2
    for i in range(nt):
        gap = np.sqrt((z0 + i) ** 2 + far2 * slowness2[i]) - abs(centre[i] + z0)
        half[i] = 1 + antialias * gap if centre[i] >= 0 else 1.0
    if footprint == BOXCAR:
        for i in range(nt):
            height[i] = 1 / half[i] if centre[i] >= 0 else 0.0
            centre[i] += 0.5
            half[i] *= 0.5
    elif footprint == TRIANGLE:
        for i in range(nt):
            p, w = centre[i], half[i]
            area = w * w + _excess(p + w) - 2 * _excess(p) + _excess(p - w)
            height[i] = 1 / area if p >= 0 else 0.0
    else:
        for i in range(nt):
            t = centre[i] + z0
            low, high = np.floor(centre[i] + 0.5), np.floor(centre[i] + half[i] + 0.5)
            used = (i > 0) & (centre[i] >= 0) & (t > 0) & (low < high) & (high < nt - 1)
            height[i] = np.sqrt(nt / t) * (z0 + i) / t / (high - low) if used else 0.0
            centre[i], half[i] = (high + low) / 2, (high - low) / 2


@inline
def _split(p: float, last: float) -> tuple[np.uint64, float]:
    """The cell of a running sum that holds `p`, and how far `p` lies past its start."""
    p = max(p, 0.0)
    cell = np.floor(min(p, last))
    return np.uint64(cell), p - cell


@kernel
def stack(
    start: int,
    stop: int,
    curves: Hyperbolas,
    spacing: Array,
    antialias: float,
    footprint: int,
    data: Array,
    out: Array,
) -> None:
    """Sum footprints over traces, into `out` of shape (gathers, functions per gather, nt)."""
    _, nx, nt = data.shape
    centre, half, height, summed = np.empty(nt), np.empty(nt), np.empty(nt), np.empty(nt)
    cells = np.zeros((nx, nt + 1, 2))  # the running sum and its slope
    for job in range(start, stop):
        gather, row = divmod(job, out.shape[1])
        if job == start or row == 0:
            for trace in range(nx):
                once = twice = 0.0
                for i in range(nt + 1):
                    sample = data[gather, trace, i] if i < nt else 0.0
                    if footprint == TRIANGLE:
                        cells[trace, i, 0], cells[trace, i, 1] = twice, once + sample
                    else:
                        cells[trace, i, 0], cells[trace, i, 1] = once, sample
                    once += sample
                    twice += once
        summed[:] = 0
        for trace in range(nx):
            function = job % len(curves.slowness2)
            _footprints(
                centre, half, height, curves, spacing, antialias, footprint, gather, trace, function
            )
            sums = cells[trace]
            for i in range(nt):
                if height[i] != 0:
                    a, past_a = _split(centre[i] - half[i], nt)
                    b, past_b = _split(centre[i] + half[i], nt)
                    early = sums[a, 0] + past_a * sums[a, 1]
                    late = sums[b, 0] + past_b * sums[b, 1]
                    if footprint == TRIANGLE:
                        c, past_c = _split(centre[i], nt)
                        early = 2 * (sums[c, 0] + past_c * sums[c, 1]) - early
                    summed[i] += height[i] * (late - early)
        for i in range(nt):
            out[gather, row, i] = summed[i]


@kernel
def model(
    start: int,
    stop: int,
    curves: Hyperbolas,
    spacing: Array,
    antialias: float,
    footprint: int,
    data: Array,
    out: Array,
) -> None:
    """The adjoint of `stack`: place spikes at each footprint's corners, then sum them."""
    _, nx, nt = out.shape
    centre, half, height = np.empty(nt), np.empty(nt), np.empty(nt)
    sums = np.empty((nt + 1, 2))
    for job in range(start, stop):
        gather, trace = divmod(job, nx)
        sums[:] = 0
        for row in range(data.shape[1]):
            function = (gather * data.shape[1] + row) % len(curves.slowness2)
            _footprints(
                centre, half, height, curves, spacing, antialias, footprint, gather, trace, function
            )
            for i in range(nt):
                value = height[i] * data[gather, row, i]
                if value != 0:
                    b, past_b = _split(centre[i] + half[i], nt)
                    sums[b, 0] += value
                    sums[b, 1] += value * past_b
                    if footprint == TRIANGLE:
                        c, past_c = _split(centre[i], nt)
                        sums[c, 0] -= 2 * value
                        sums[c, 1] -= 2 * value * past_c
                    else:
                        value = -value
                    a, past_a = _split(centre[i] - half[i], nt)
                    sums[a, 0] += value
                    sums[a, 1] += value * past_a
        once, twice = sums[nt, 0], sums[nt, 1]
        for i in range(nt - 1, -1, -1):
            if footprint == TRIANGLE:
                twice += once + sums[i, 1]
                out[gather, trace, i] = twice
            else:
                out[gather, trace, i] = once + sums[i, 1]
            once += sums[i, 0]
