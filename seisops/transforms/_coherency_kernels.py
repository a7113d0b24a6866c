"""Kernels of coherency scans. Times are in samples.

Every measure is a ratio of two window sums of terms, and each term needs only a few sums over
traces. No measure loops over pairs of traces.
"""

from typing import Any, NamedTuple, get_args

import numpy as np

from seisops._core import (
    Array,
    aligned,
    around,
    helper,
    if_at_most,
    inline,
    kernel,
    load,
    quotient,
    register,
    sqrt,
    store,
)
from seisops._survey import Members
from seisops.spectrum import Measure

MEASURES = get_args(Measure)
SEMBLANCE, AB, CROSS, ENERGY, STATISTICAL, AMPLITUDE, SIGNED, NORMALIZED = range(len(MEASURES))
_TIE = 1e-8  # samples: a time that only rounding puts past a limit is within it
_LEVEL = 1e-5  # of Σx²: offsets that spread less than this about their mean fix no slope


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
    steepest: float  # the least z / lag that the stretch mute leaves live


class Panels(NamedTuple):
    """Results of shape (gathers, trajectories, times), zero until they are filled."""

    values: Array
    fold: Array
    power: Array


@helper
def _reach(scan: Scan, lag: float, low: int, high: int) -> tuple[int, int]:
    """Of the corrected samples from `low` to `high`, the run that is recorded and not stretched."""
    earliest, latest = scan.t0 - _TIE, scan.t0 + scan.last + _TIE
    if not scan.hyperbolic:
        earliest, latest = earliest - lag, latest - lag
    elif lag <= latest:
        earliest = np.sqrt(earliest * earliest - lag * lag) if lag < earliest else 0.0
        earliest = max(earliest, lag * scan.steepest) - _TIE
        latest = np.sqrt(latest * latest - lag * lag)
    else:
        return low, low
    origin = scan.z0 - scan.half
    begin = min(max(np.ceil(earliest - origin), float(low)), float(high))
    return int(begin), int(min(max(np.floor(latest - origin) + 1, begin), float(high)))


@inline
def _terms(measure: int, a: float, b: float, m: float, c: float, sx: float, sxx: float) -> Any:
    """Numerator and denominator terms from a = Σf, b = Σf², the fold m, and c = Σ|f| or Σxf."""
    if measure == SEMBLANCE:
        return a * a, b * m
    if measure == AB:  # the energy of the best straight line through the amplitudes
        mean = sx / max(m, 1.0)
        spread = sxx - sx * mean
        slope = c - a * mean
        return a * a + slope * slope * (m / spread if spread > _LEVEL * sxx else 0.0), b * m
    if measure in (ENERGY, STATISTICAL):
        return a * a - b, b * (m - 1.0)
    if measure == CROSS:
        return (a * a - b) * 0.5, 1.0
    if measure == SIGNED:
        return a, 1.0
    return abs(a), c if measure == NORMALIZED else 1.0


@helper
def _pack(planes: Array, rows: Array, scan: Scan, data: Array, gather: int, lead: int) -> int:
    """Copy a gather's live traces at unit peak, and any sample mask. List and count their rows."""
    order, starts = scan.members
    live, scale, masked, fold = scan.live, scan.scale[gather], len(planes) > 1, 0
    for member in range(starts[gather], starts[gather + 1]):
        row = order[member]
        if masked:
            for i in range(data.shape[1]):
                planes[0, fold, np.uint64(lead + i)] = data[row, i] / scale if live[row, i] else 0.0
                planes[1, fold, np.uint64(lead + i)] = live[row, i]
        elif live[row, 0]:
            for i in range(data.shape[1]):
                planes[0, fold, np.uint64(lead + i)] = data[row, i] / scale
        else:
            continue
        rows[fold] = row
        fold += 1
    return fold


class _Work(NamedTuple):
    """What one thread needs to scan with moving windows, for nz corrected samples."""

    planes: Array  # (1 or 2, fold, samples), with a margin at each end
    rows: Array  # (fold,) where those traces came from
    axis: Array  # (nz,) each z, or its square for a hyperbola
    ramp: Array  # the numbers of a vector's lanes
    sums: Array  # (6, nz) the arguments of `_terms`
    joining: Array  # (nz,) the change, at each vector, in the count of traces that fill it
    windows: Array  # (2, nz) the measure and the power, each at its window's start


@inline
def _sum_traces(
    work: _Work, scan: Scan, v: int, fold: int, low: int, high: int, width: Any
) -> None:
    """Sum over traces along one trajectory, with neighbouring times in the lanes of a vector."""
    planes, rows, axis, ramp, sums, joining, _ = work
    n, nz, stride, curved = len(width), axis.size, planes.shape[2], scan.hyperbolic
    masked, third = len(planes) > 1, scan.measure == AB or scan.measure == NORMALIZED
    lane = load(ramp, 0, width)
    zero = lane * 0.0
    t0, half, one = zero + scan.t0, zero + 0.5, zero + 1.0
    for row in range(6 if third else 3):
        for i in range(low // n * n, high, n):
            store(sums, row * nz + i, zero)
    for j in range(fold):
        lag, at = scan.lags[v, rows[j]], j * stride + 2 * n
        begin, end = _reach(scan, lag, low, high)
        if begin == end:
            continue
        # Most vectors are live in every lane, and need only two sums.
        plain, until = (begin + n - 1) // n * n, end // n * n
        if masked or third or until < plain:
            until = plain
        joining[plain] += 1
        joining[until] -= 1
        # A root is slow, so it is begun two vectors before it is needed.
        start, shift = begin // n * n, zero + (lag * lag if curved else lag)
        t, following = load(axis, start, width) + shift, load(axis, start + n, width) + shift
        if curved:
            t, following = sqrt(t), sqrt(following)
        for i in range(start, end, n):
            place, t, following = t - t0, following, load(axis, i + 2 * n, width) + shift
            if curved:
                following = sqrt(following)
            before, after, share = around(planes, at, place)
            f = before + share * (after - before)
            if i < plain or i >= until:
                live = one
                if masked:  # a reading is live if the sample nearest to it is
                    before, after, share = around(planes, at + planes.size // 2, place - half)
                    live = if_at_most(share, zero, before, after)
                live = if_at_most(zero + float(begin - i), lane, live, zero)
                live = if_at_most(zero + float(end - i), lane, zero, live)
                f = f * live
                store(sums, 2 * nz + i, load(sums, 2 * nz + i, width) + live)
                if third:
                    x = live * scan.trend[rows[j]]
                    c = f * x if scan.measure == AB else max(f, zero - f)
                    store(sums, 3 * nz + i, load(sums, 3 * nz + i, width) + c)
                    store(sums, 4 * nz + i, load(sums, 4 * nz + i, width) + x)
                    store(sums, 5 * nz + i, load(sums, 5 * nz + i, width) + x * x)
            store(sums, i, load(sums, i, width) + f)
            store(sums, nz + i, load(sums, nz + i, width) + f * f)
    filled = 0.0
    for i in range(low // n * n, high + n, n):
        filled, joining[i] = filled + joining[i], 0
        store(sums, 2 * nz + i, load(sums, 2 * nz + i, width) + filled)


@inline
def _sum_windows(work: _Work, scan: Scan, low: int, high: int, width: Any) -> None:
    """Turn the sums over traces into terms, and sum those over each window."""
    sums, windows, n = work.sums, work.windows, len(width)
    size, nz = 2 * scan.half + 1, sums.shape[1]
    zero = load(work.ramp, 0, width) * 0.0
    for i in range(low // n * n, high, n):
        a, m = load(sums, i, width), load(sums, 2 * nz + i, width)
        mean = quotient(a, max(m, zero + 1.0))
        store(windows, nz + i, mean * mean)
        if scan.measure == SEMBLANCE:  # the usual measure has its terms made a vector at a time
            store(sums, i, a * a)
            store(sums, nz + i, load(sums, nz + i, width) * m)
    if scan.measure != SEMBLANCE:
        for k in range(np.uint64(low), np.uint64(high)):
            sums[0, k], sums[1, k] = _terms(
                scan.measure, sums[0, k], sums[1, k], sums[2, k], sums[3, k], sums[4, k], sums[5, k]
            )
    for i in range(low, high - size + 1, n):
        top = bottom = power = zero
        for at in range(i, i + size):
            top, bottom = top + load(sums, at, width), bottom + load(sums, nz + at, width)
            power = power + load(windows, nz + at, width)
        store(windows, i, if_at_most(bottom, zero, zero, quotient(top, bottom)))
        store(windows, nz + i, power * (1 / size))


@helper
def _keep(target: Array, source: Array, step: int) -> None:
    for i in range(target.size):
        target[i] = source[np.uint64(i * step)]


@kernel
def _moving(
    start: int, stop: int, scan: Scan, data: Array, work: _Work, width: Any, out: Panels
) -> None:
    step, half, fold, trials = scan.step, scan.half, 0, len(scan.lags)
    for job in range(start, stop):
        g, v = job // trials, job % trials
        if job == start or v == 0:
            fold = _pack(work.planes, work.rows, scan, data, g, np.int64(2 * len(width)))
        first, end = scan.spans[v, 0], scan.spans[v, 1]
        if first >= end:
            continue
        low, high = first * step, (end - 1) * step + 2 * half + 1
        _sum_traces(work, scan, v, fold, low, high, width)
        _sum_windows(work, scan, low, high, width)
        _keep(out.values[g, v, first:end], work.windows[0, low:], step)
        _keep(out.power[g, v, first:end], work.windows[1, low:], step)
        _keep(out.fold[g, v, first:end], work.sums[2, low + half :], step)


def moving(start: int, stop: int, scan: Scan, data: Array, out: Panels) -> None:
    """Scan with windows over corrected samples. Each job is one trajectory through one gather."""
    width, dtype, fold = register(data.dtype), data.dtype, np.diff(scan.members.starts).max()
    n, corrected = len(width), (out.values.shape[2] - 1) * scan.step + 2 * scan.half + 1
    nz = (corrected // n + 3) * n  # with room to look two vectors ahead
    z, table = scan.z0 - scan.half + np.arange(nz), aligned((9, nz), dtype)
    table[0] = np.maximum(z, 0) ** 2 if scan.hyperbolic else z
    # A vector that is live in one lane may reach its own width past either end of the trace.
    planes = np.zeros((min(scan.live.shape[1], 2), fold, data.shape[1] + 4 * n), dtype)
    rows, ramp = np.empty(fold, np.int64), np.arange(n, dtype=dtype)
    work = _Work(planes, rows, table[0], ramp, table[1:7], np.zeros(nz), table[7:])
    _moving(start, stop, scan, data, work, width, out)


@helper
def _locate(index: Array, share: Array, scan: Scan, lag: float) -> None:
    """Find the sample before each point of a trajectory, or -1, and the fraction past it."""
    begin, end = _reach(scan, lag, np.int64(0), index.size)
    for i in range(index.size):
        z = scan.z0 - scan.half + i
        p = (np.sqrt(z * z + lag * lag) if scan.hyperbolic else z + lag) - scan.t0
        index[i] = np.int32(p) if (begin <= i) & (i < end) else -1
        share[i] = p - index[i]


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
    index, share, rows = np.empty(nz, np.int32), np.empty(nz), np.empty(fold, np.int64)
    sums, counts = np.empty((count, 4, size)), np.empty((count, 3))
    for job in range(start, stop):
        g, v = divmod(job, len(scan.lags))
        if job == start or v == 0:
            fold = _pack(planes, rows, scan, data, g, half)
        first, end = scan.spans[v]
        sums[:], counts[:] = 0, 0
        for j, row in enumerate(rows[:fold]):
            _locate(index, share, scan, scan.lags[v, row])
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
                terms = _terms(measure, sums[i, 0, k], sums[i, 1, k], m, sums[i, 2, k], sx, sxx)
                top, bottom, power = top + terms[0], bottom + terms[1], power + sums[i, 3, k] ** 2
            out.values[g, v, i] = top / bottom if bottom else 0.0
            out.fold[g, v, i], out.power[g, v, i] = m, power / (size * max(m, 1.0) ** 2)
