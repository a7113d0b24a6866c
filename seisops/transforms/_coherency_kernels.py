"""Kernels of coherency scans. Times are in samples.

Every measure is a ratio of two window sums of terms, and each term needs only a few sums over
traces. No measure loops over pairs of traces.
"""

from typing import Any, NamedTuple

import numpy as np

from seisops._checks import Array
from seisops._jit import inline, kernel, load, store

MEASURES = (
    "semblance",
    "ab_semblance",
    "crosscorrelation",
    "energy_normalized",
    "statistical",
    "amplitude",
    "signed_amplitude",
    "normalized_amplitude",
)
SEMBLANCE, AB, CROSS, ENERGY, STATISTICAL, AMPLITUDE, SIGNED, NORMALIZED = range(len(MEASURES))


class Scan(NamedTuple):
    """The trajectories and windows shared by gathers of one geometry."""

    measure: int
    hyperbolic: bool  # t = hypot(z, lag), or else t = z + lag
    lags: Array  # (trajectories, nx)
    trend: Array  # (nx,) offsets at unit scale, for AB semblance
    live: Array  # (nx, nt)
    spans: Array  # (trajectories, 2) the output times inside the corridor
    z0: float  # the first output time
    t0: float  # the time of the traces' first sample
    step: int
    half: int  # of the window
    min_rate: float  # the least z / t that is live


class Panels(NamedTuple):
    """Results of shape (gathers, trajectories, times), zero until they are filled."""

    values: Array
    fold: Array
    power: Array


@kernel
def _locate(index: Array, share: Array, scan: Scan, lag: float, z0: float, step: int) -> None:
    """Find the sample before each point of a trajectory, or -1, and the fraction past it."""
    t0, last, min_rate = scan.t0, scan.live.shape[1] - 1 + 1e-9, scan.min_rate
    for i in range(index.size):
        z = z0 + i * step
        t = np.sqrt(z * z + lag * lag) if scan.hyperbolic else z + lag
        p = t - t0
        inside = (p > -1e-9) & (p <= last) & ((z >= min_rate * t - 1e-9) | (not scan.hyperbolic))
        index[i] = np.int32(p) if inside else -1
        share[i] = p - np.trunc(p)


@inline
def _terms(measure: int, a: Any, b: Any, c: Any, m: float, sx: float, sxx: float) -> Any:
    """Numerator and denominator terms from a = Σf, b = Σf², c = Σ|f| or Σxf, and the fold."""
    if measure == SEMBLANCE:
        return a * a, b * m
    if measure == AB:  # the energy of the best straight line through the amplitudes
        mean = sx / max(m, 1.0)
        spread = sxx - sx * mean
        slope = c - a * mean
        return a * a + slope * slope * (m / spread if spread > 1e-9 else 0.0), b * m
    if measure in (ENERGY, STATISTICAL):
        return a * a - b, b * (m - 1.0)
    one = a * 0.0 + 1.0
    if measure == CROSS:
        return (a * a - b) * 0.5, one
    if measure == SIGNED:
        return a + 0.0, one
    return max(a, a * -1.0), c + 0.0 if measure == NORMALIZED else one


@kernel
def moving(
    start: int,
    stop: int,
    scan: Scan,
    data: Array,
    members: Array,
    scale: Array,
    width: Any,
    out: Any,
) -> None:
    """Scan with windows over corrected samples.

    The gathers in `members` share a geometry, so they ride side by side in the lanes of a
    vector. Each job is one trajectory through one vector's worth of gathers.
    """
    nx, nt = scan.live.shape
    lanes, measure, size = len(width), scan.measure, 2 * scan.half + 1
    nz = (out.values.shape[2] - 1) * scan.step + size
    packed, sums = np.zeros((nx, nt + 1, lanes), data.dtype), np.empty((3, nz, lanes), data.dtype)
    a, b, c, result = sums[0], sums[1], sums[2], np.zeros((3, lanes), data.dtype)
    index, share = np.empty(nz, np.int32), np.empty(nz, data.dtype)
    m, sx, sxx = np.empty(nz), np.zeros(nz), np.zeros(nz)
    zero, third = load(result, 0, width), measure in (AB, NORMALIZED)
    for job in range(start, stop):
        block, v = divmod(job, len(scan.lags))
        riders = members[block * lanes : (block + 1) * lanes]
        if job == start or v == 0:
            for j in range(nx):
                for lane, g in enumerate(riders):
                    for i in range(nt):
                        packed[j, i, lane] = data[g, j, i] / scale[g] if scan.live[j, i] else 0.0
        first, end = scan.spans[v]
        if first >= end:
            continue
        n, z0 = (end - 1 - first) * scan.step + size, scan.z0 + first * scan.step - scan.half
        sums[:, :n] = 0
        m[:], sx[:], sxx[:] = 0, 0, 0
        for j in range(nx):
            _locate(index[:n], share, scan, scan.lags[v, j], z0, 1)
            trace, live, x = packed[j], scan.live[j], scan.trend[j]
            for i in range(n):
                k, at = index[i], i * lanes
                if k >= 0 and live[np.uint64(k + (share[i] > 0.5))]:
                    before = load(trace, k * lanes, width)
                    f = before + (load(trace, (k + 1) * lanes, width) - before) * share[i]
                    store(a, at, load(a, at, width) + f)
                    store(b, at, load(b, at, width) + f * f)
                    m[i] += 1
                    if third:
                        extra = f * x if measure == AB else max(f, zero - f)
                        store(c, at, load(c, at, width) + extra)
                        sx[i] += x
                        sxx[i] += x * x
        for i in range(n):
            at = i * lanes
            f = load(a, at, width)
            top, bottom = _terms(
                measure, f, load(b, at, width), load(c, at, width), m[i], sx[i], sxx[i]
            )
            store(a, at, top)
            store(b, at, bottom)
            store(c, at, f * f * (1 / (size * max(m[i], 1.0) ** 2)))
        for i in range(first, end):
            low = (i - first) * scan.step
            for row in range(3):
                summed = zero
                for k in range(low, low + size):
                    summed += load(sums, (row * nz + k) * lanes, width)
                store(result, row * lanes, summed)
            for lane, g in enumerate(riders):
                out.values[g, v, i] = result[0, lane] / result[1, lane] if result[1, lane] else 0.0
                out.fold[g, v, i], out.power[g, v, i] = m[low + scan.half], result[2, lane]


@kernel
def windowed(
    start: int,
    stop: int,
    scan: Scan,
    data: Array,
    members: Array,
    scale: Array,
    rigid: bool,
    out: Any,
) -> None:
    """Scan by cutting a window from each trace for each output time.

    A rigid window is cut from the recorded trace, and a moving one from the corrected trace.
    Each job is one trajectory through one gather.
    """
    nx, nt = scan.live.shape
    measure, half, size, count = scan.measure, scan.half, 2 * scan.half + 1, out.values.shape[2]
    nz = (count - 1) * scan.step + size
    padded, corrected, cut = np.zeros((nx, nt + size)), np.zeros(nz + 1), np.empty(size)
    index, share = np.empty(nz, np.int32), np.empty(nz)
    sums, counts = np.empty((count, 4, size)), np.empty((count, 3))
    for job in range(start, stop):
        member, v = divmod(job, len(scan.lags))
        g = members[member]
        if job == start or v == 0:
            for j in range(nx):
                for i in range(nt):
                    padded[j, half + i] = data[g, j, i] / scale[g] if scan.live[j, i] else 0.0
        first, end = scan.spans[v]
        sums[:], counts[:] = 0, 0
        for j in range(nx):
            _locate(index, share, scan, scan.lags[v, j], scan.z0 - half, 1)
            trace, x = padded[j], scan.trend[j]
            for i in range(nz):
                if index[i] >= 0 and not scan.live[j, index[i] + (share[i] > 0.5)]:
                    index[i] = -1
                k = index[i] + half
                inside = index[i] >= 0
                corrected[i] = trace[k] + share[i] * (trace[k + 1] - trace[k]) if inside else 0.0
            source = trace if rigid else corrected
            for i in range(first, end):
                centre = i * scan.step + half
                if index[centre] < 0:
                    continue
                low, past = (index[centre], share[centre]) if rigid else (centre - half, 0.0)
                energy = 0.0
                for k in range(size):
                    before = source[np.uint64(low + k)]
                    cut[k] = before + past * (source[np.uint64(low + k + 1)] - before)
                    energy += cut[k] ** 2
                if measure == STATISTICAL and energy < 1e-300:
                    continue
                unit = 1 / np.sqrt(energy) if measure == STATISTICAL else 1.0
                for k in range(size):
                    f = cut[k] * unit
                    sums[i, 0, k] += f
                    sums[i, 1, k] += f * f
                    sums[i, 2, k] += f * x if measure == AB else abs(f)
                    sums[i, 3, k] += cut[k]
                counts[i, 0] += 1
                counts[i, 1] += x
                counts[i, 2] += x * x
        for i in range(first, end):
            m, sx, sxx = counts[i]
            top = bottom = power = 0.0
            for k in range(size):
                terms = _terms(measure, sums[i, 0, k], sums[i, 1, k], sums[i, 2, k], m, sx, sxx)
                top, bottom, power = top + terms[0], bottom + terms[1], power + sums[i, 3, k] ** 2
            out.values[g, v, i] = top / bottom if bottom else 0.0
            out.fold[g, v, i], out.power[g, v, i] = m, power / (size * max(m, 1.0) ** 2)
