"""How fast the energy of a shot's strong waves travels."""

import numpy as np
from scipy import fft

from seisops._core import evenly, peak, ramp
from seisops._measure.period import dominant_period
from seisops.traces import Traces

_TRACES, _RINGS = 480, 48  # that are measured; and the ranges of distance in which they are pooled
_SLOWER = np.arange(0.25, 4.3, 0.125)  # octaves: wet soil carries ground roll at 1/15 of its P wave
_WIDTH = 0.25  # octaves to either side: ground roll is no narrower
_FEWEST = 6  # distances and times, over which a wave must be seen to travel
_RISE = 2.0  # as a ratio of powers: the wave is then as strong as all else at its time
_SILENT = 1e-12  # of a trace's peak power: the rounding of single precision


def strongest_velocity(shots: Traces) -> float:
    """The velocity in m/s of the strongest arrival, on the nearer half of the traces."""
    distance = np.abs(shots.offsets)
    counted = (distance > 0) & shots.data.any(axis=1)
    if not counted.any():
        raise ValueError("every trace away from the source is silent, so no wave can be followed")
    near = counted & (distance <= np.median(distance[counted]))
    gain = np.sqrt(shots.t.clip(0)).astype(shots.dtype)  # for the spreading of a surface wave
    times = shots.t[np.abs(shots.data[near] * gain).argmax(axis=1)]
    x, times = distance[near], times.clip(shots.dt)
    slowness, outer = np.median(times / x), x > np.median(x)
    if outer.any():
        # The source's own delay makes distance over time too slow, and does not change the slope.
        rise, run = (np.median(values[outer]) - np.median(values[~outer]) for values in (times, x))
        slowness = np.clip(rise / run, slowness / 2, slowness)
    return float(1 / slowness)


def velocity_behind(shots: Traces, first: float) -> float | None:
    """The velocity in m/s of the next wave to stand out behind one of velocity `first`, if any.

    Dynamite's first breaks outshine its ground roll, but not at the same times or frequencies. So
    this takes the power in the lower half of the band, and divides out what is usual for each time
    and for each distance. Reflections and noisy channels go with that. A wave that travels is left
    as a ridge, along which distance over time is constant.
    """
    distance, t = np.abs(shots.offsets), shots.t
    rows = np.flatnonzero((distance > 0) & shots.data.any(axis=1))
    rows = rows[np.argsort(distance[rows], kind="stable")][evenly(rows.size, _TRACES)]
    x, data = distance[rows], shots.data[rows] / peak(shots.data[rows], axis=1)
    period, size = dominant_period(data, shots.dt), fft.next_fast_len(t.size * 5 // 4, real=True)
    low_pass = ramp(3 - 4 * period * fft.rfftfreq(size, shots.dt)).astype(data.dtype)
    step = max(round(period / shots.dt), 1)
    t = t[: t.size // step * step].reshape(-1, step)
    low = fft.irfft(fft.rfft(data, size) * low_pass, size)[:, : t.size].reshape(x.size, *t.shape)

    starts, counts = np.unique(np.round(_RINGS * x / x[-1]), True, return_counts=True)[1:]
    levels = np.add.reduceat(np.log(np.mean(low**2, axis=2) + _SILENT), starts) / counts[:, None]
    x = np.add.reduceat(x, starts) / counts
    octaves = np.log2(first * t.mean(axis=1).clip(shots.dt) / x[:, None])
    levels = np.ma.array(levels, mask=octaves < 0)
    for axis in (0, 1, 0):  # Tukey's median polish
        levels -= np.ma.median(levels, axis, keepdims=True)

    rays = np.abs(octaves - _SLOWER[:, None, None]) < _WIDTH
    seen = np.minimum(*(rays.any(axis).sum(axis=1) for axis in (1, 2))) >= _FEWEST
    heights = np.array([levels.data[ray].mean() for ray in rays[seen]])
    risen = heights - np.minimum.accumulate(heights) >= np.log(_RISE)
    crests = np.flatnonzero(risen[:-1] & (np.diff(heights) < 0))
    return float(first / 2 ** _SLOWER[seen][crests[0]]) if crests.size else None
