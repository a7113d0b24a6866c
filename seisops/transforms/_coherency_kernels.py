"""Kernels of coherency scans. Times are in samples.

Every measure is a ratio of two window sums of terms, and each term needs only a few sums over
traces. No measure loops over pairs of traces.
"""

from typing import Any, NamedTuple

import numpy as np

from seisops._core import (
    Array,
    floor,
    head,
    if_at_most,
    inline,
    kernel,
    load,
    pick,
    quotient,
    sqrt,
    store,
)
from seisops._survey import Members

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
    """The trajectories and windows of a scan over n traces."""

    measure: int
    hyperbolic: bool  # t = hypot(z, lag), or else t = z + lag
    members: Members
    lags: Array  # (trajectories, n)
    trend: Array  # (n,) offsets at unit scale, for AB semblance
    live: Array  # (n, nt), or (n, 1) for whole traces
    scale: Array  # (gathers,) the largest live sample
    spans: Array  # (trajectories, 2) the output times inside the corridor
    z0: float  # the first output time
    t0: float  # the time of the traces' first sample
    last: float  # the position of their last
    step: int
    half: int  # of the window
    min_rate: float  # the least z / t that is live


class Panels(NamedTuple):
    """Results of shape (gathers, trajectories, times), zero until they are filled."""

    values: Array
    fold: Array
    power: Array


@kernel
def _locate(index: Array, share: Array, scan: Scan, lag: float, z0: float) -> None:
    """Find the sample before each point of a trajectory, or -1, and the fraction past it."""
    t0, last, min_rate = scan.t0, scan.last + 1e-9, scan.min_rate
    for i in range(index.size):
        z = z0 + i
        t = np.sqrt(z * z + lag * lag) if scan.hyperbolic else z + lag
        p = t - t0
        inside = (p > -1e-9) & (p <= last) & ((z >= min_rate * t - 1e-9) | (not scan.hyperbolic))
        index[i] = np.int32(p) if inside else -1
        share[i] = p - np.trunc(p)


@inline
def _terms(measure: int, a: float, b: float, c: float, m: float, sx: float, sxx: float) -> Any:
    """Numerator and denominator terms from a = Σf, b = Σf², c = Σ|f| or Σxf, and the fold m."""
    if measure == SEMBLANCE:
        return a * a, b * m
    if measure == AB:  # the energy of the best straight line through the amplitudes
        mean = sx / max(m, 1.0)
        spread = sxx - sx * mean
        slope = c - a * mean
        return a * a + slope * slope * (m / spread if spread > 1e-5 * sxx else 0.0), b * m
    if measure in (ENERGY, STATISTICAL):
        return a * a - b, b * (m - 1.0)
    if measure == CROSS:
        return (a * a - b) * 0.5, 1.0
    if measure == SIGNED:
        return a, 1.0
    return abs(a), c if measure == NORMALIZED else 1.0


@kernel
def _pack(planes: Array, scan: Scan, data: Array, gather: int, lead: int) -> Array:
    """Copy a gather's live traces at unit peak, and any sample mask, and return their rows."""
    order, starts = scan.members
    rows, scale = order[starts[gather] : starts[gather + 1]], scan.scale[gather]
    masked = scan.live.shape[1] > 1
    if not masked:
        rows = rows[scan.live[rows, 0]]
    for j, row in enumerate(rows):
        trace, samples = planes[0, j, lead:], data[row]
        for i in range(samples.size):
            trace[i] = samples[i] / scale
        if masked:
            mask, live = planes[1, j, lead:], scan.live[row]
            for i in range(samples.size):
                trace[i], mask[i] = trace[i] if live[i] else 0, live[i]
    return rows


@kernel
def _sum_traces(
    sums: Array, planes: Array, axis: Array, lags: Array, trend: Array, scan: Scan, span: Any
) -> None:
    """Sum over traces along one trajectory: the rows of `sums` are the arguments of `_terms`.

    Neighbouring output times ride in the lanes of a vector. A trajectory never gains more than
    one sample from each to the next, so all the lanes read from one short run of the trace, and
    a shuffle of that run takes the place of a separate fetch for each.
    """
    low, high, width = span
    real, row, stride = sums.dtype.type, sums.shape[1], planes.shape[2]
    masked, third = len(planes) > 1, scan.measure in (AB, NORMALIZED)
    zero = load(axis, 0, width) * 0
    one, half, earliest = zero + 1, zero + 0.5, zero + (scan.t0 - 1e-9)
    t0, last = real(scan.t0), real(scan.last)
    for i in range(low, high, len(width)):
        z, latest = load(axis, i, width), load(axis, row + i, width)
        a = b = c = m = sx = sxx = zero
        for j in range(lags.size):
            t = sqrt(z * z + lags[j] * lags[j]) if scan.hyperbolic else z + lags[j]
            p = min(max(t - t0, zero), last)
            k = np.int32(head(p))
            p -= np.floor(head(p))
            place = min(floor(p), len(width) - 1)
            share, at = p - place, j * stride + k
            before = pick(load(planes, at, width), place)
            f = before + share * (pick(load(planes, at + 1, width), place) - before)
            live = one
            if masked:  # a reading is live if the sample nearest to it is
                nearest = zero - floor(half - p)
                at += planes.shape[1] * stride + np.int32(head(nearest))
                live = pick(load(planes, at, width), min(nearest - head(nearest), len(width) - 1))
            live = if_at_most(t, latest, if_at_most(earliest, t, live, zero), zero)
            f *= live
            a, b, m = a + f, b + f * f, m + live
            if third:
                x = live * trend[j]
                c += f * x if scan.measure == AB else max(f, zero - f)
                sx, sxx = sx + x, sxx + x * x
        for n, total in enumerate((a, b, c, m, sx, sxx)):
            store(sums, n * row + i, total)


@kernel
def _sum_windows(windows: Array, sums: Array, scan: Scan, span: Any) -> None:
    """Fill `windows` with the measure, the fold and the power, each at its window's start."""
    low, high, width = span
    size, row, one = 2 * scan.half + 1, sums.shape[1], sums.dtype.type(1)
    a, b, c, m, sx, sxx = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    squares = windows[2]
    for n in range(np.uint64(low), np.uint64(high)):
        squares[n] = (a[n] / max(m[n], one)) ** 2
    if scan.measure == SEMBLANCE:  # with the usual measure as a constant, the loop vectorises
        for n in range(np.uint64(low), np.uint64(high)):
            a[n], b[n] = _terms(SEMBLANCE, a[n], b[n], one, m[n], one, one)
    else:
        for n in range(np.uint64(low), np.uint64(high)):
            a[n], b[n] = _terms(scan.measure, a[n], b[n], c[n], m[n], sx[n], sxx[n])
    for i in range(low, high - size + 1, len(width)):
        top, bottom, power = load(a, i, width), load(b, i, width), load(squares, i, width)
        for k in range(i + 1, i + size):
            top, bottom = top + load(a, k, width), bottom + load(b, k, width)
            power += load(squares, k, width)
        zero = bottom * 0
        store(windows, i, if_at_most(bottom, zero, zero, quotient(top, bottom)))
        store(windows, row + i, load(m, i + scan.half, width))
        store(squares, i, power * (1 / size))


@kernel
def _keep(target: Array, source: Array, step: int) -> None:
    for i in range(target.size):
        target[i] = source[i] if step == 1 else source[i * step]


@kernel
def moving(start: int, stop: int, scan: Scan, data: Array, width: Any, out: Any) -> None:
    """Scan with windows over corrected samples. Each job is one trajectory through one gather."""
    size, step, lanes = 2 * scan.half + 1, scan.step, len(width)
    nz = ((out.values.shape[2] - 1) * step + size + 2 * lanes) // lanes * lanes
    fold = np.diff(scan.members.starts).max()
    planes = np.zeros((min(scan.live.shape[1], 2), fold, data.shape[1] + lanes + 1), data.dtype)
    sums, windows = np.zeros((6, nz), data.dtype), np.zeros((3, nz), data.dtype)
    axis = np.empty((2, nz), data.dtype)  # each output time, and the latest time it may read
    for i in range(nz):
        z, latest = scan.z0 - scan.half + i, scan.t0 + scan.last + 1e-9
        if scan.hyperbolic:
            latest = min(latest, (z + 1e-9) / scan.min_rate) if z > -1e-9 else -np.inf
        axis[0, i], axis[1, i] = max(z, 0.0) if scan.hyperbolic else z, latest
    lags, trend = np.empty(fold, data.dtype), np.empty(fold, data.dtype)
    for job in range(start, stop):
        g, v = divmod(job, len(scan.lags))
        if job == start or v == 0:
            rows = _pack(planes, scan, data, g, 0)
        first, end = scan.spans[v]
        if first >= end:
            continue
        for j, row in enumerate(rows):
            lags[j], trend[j] = scan.lags[v, row], scan.trend[row]
        span = first * step, (end - 1) * step + size, width
        _sum_traces(sums, planes, axis, lags[: rows.size], trend, scan, span)
        _sum_windows(windows, sums, scan, span)
        _keep(out.values[g, v, first:end], windows[0, span[0] :], step)
        _keep(out.fold[g, v, first:end], windows[1, span[0] :], step)
        _keep(out.power[g, v, first:end], windows[2, span[0] :], step)


@kernel
def windowed(start: int, stop: int, scan: Scan, data: Array, rigid: bool, out: Any) -> None:
    """Scan by cutting a window from each trace for each output time.

    A rigid window is cut from the recorded trace, and a moving one from the corrected trace.
    Each job is one trajectory through one gather.
    """
    measure, half, size, count = scan.measure, scan.half, 2 * scan.half + 1, out.values.shape[2]
    nz, fold = (count - 1) * scan.step + size, np.diff(scan.members.starts).max()
    planes = np.zeros((min(scan.live.shape[1], 2), fold, data.shape[1] + size))
    corrected, cut = np.zeros(nz + 1), np.empty(size)
    index, share = np.empty(nz, np.int32), np.empty(nz)
    sums, counts = np.empty((count, 4, size)), np.empty((count, 3))
    for job in range(start, stop):
        g, v = divmod(job, len(scan.lags))
        if job == start or v == 0:
            rows = _pack(planes, scan, data, g, half)
        first, end = scan.spans[v]
        sums[:], counts[:] = 0, 0
        for j, row in enumerate(rows):
            _locate(index, share, scan, scan.lags[v, row], scan.z0 - half)
            trace, x = planes[0, j], scan.trend[row]
            for i in range(nz):
                k = index[i] + half
                if len(planes) > 1 and index[i] >= 0 and not planes[1, j, k + (share[i] > 0.5)]:
                    index[i] = -1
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
