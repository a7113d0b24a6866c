"""Moving picks until the gathers that they model best fit the recorded ones.

A scan reads velocities off the peaks of stretched wavelets, on a grid. Here each place is modelled
as reflectivity that is moved out and then convolved with the line's wavelet, so that every offset
counts, and the velocity goes to the nearest minimum of the misfit.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from seisops._batches import map_batches
from seisops._core import Array, divide, evenly, live_samples, peak, vertex
from seisops._picking.fits import corners
from seisops._picking.scanner import Scanner
from seisops._picking.trend import Guide
from seisops.inversion import line_wavelet, nearest_minimum
from seisops.io import Source
from seisops.operators import Convolve, NMOStack
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction, smooth_along_line
from seisops.wavelets import Wavelet

_REACH = 0.06  # the most that a round may change a velocity by. Multiples lie beyond it.
_FOLLOW = 0.0005  # of the velocity: how closely the new picks follow the curve that was found
_ROUNDS = 2  # the second has a wavelet that was estimated with better velocities
_SAMPLE_PLACES = 2  # from which the wavelet and its lag are found
_LAG_STEP, _MOST_LAG_STEPS = 0.4, 4  # periods: a wavelet peaks within about one of its onset
_CLEARLY_BETTER = 0.001  # of the misfit: ten times the tolerance of each fit
_WATER = 1400.0, 1560.0  # m/s: above a first pick in this range, the velocity stays as it is
_SLOWEST = 0.8  # of the first pick: the least that the velocity may fall to above it
_GAIN_PERIODS = 8  # a gain that changes faster would reshape the wavelet
_FAR = 75  # the percentile of the offsets that stands for the far ones
_EARLIEST = 4  # lags: nearer to time zero, a lag would change the velocity out of all proportion
_QUIET = 1e-3  # of the greatest power: the gain lifts nothing by more than 30 dB


def refined(
    field: VelocityField,
    source: Source,
    places: Mapping[int, Array],
    scanner: Scanner,
    reach: float,
    limits: tuple[float, float],
    guide: Guide | None,
) -> VelocityField:
    """Refine the picks at each place, and smooth the changes over `reach` CMPs.

    The picks stay within `limits`, and near the guide.
    """
    t, cdps, period = source.t, np.array(list(places)), scanner.band.period
    curves = np.array([_extended(field.functions[cdp], t, 2 * period) for cdp in cdps])
    heard = np.flatnonzero([source[rows].read().data.any() for rows in places.values()])
    some = heard[evenly(heard.size, _SAMPLE_PLACES)]
    samples = [_levelled(source[places[cdp]].read(), period) for cdp in cdps[some]]
    for done in range(_ROUNDS):
        wavelet = _wavelet(samples, curves[some])
        if not done and (lag := _lag(samples, curves[some], wavelet, period)):
            wavelet, far = _later(wavelet, lag), _far(samples)
            curves = _at_onsets(curves, t, lag, far)
        work, rows = partial(_change, wavelet, period), list(places.values())
        changes = map_batches(work, source, rows, list(curves), label="Refining velocities")
        curves *= np.exp(smooth_along_line(np.array(list(changes)), cdps, reach, cdps))
    functions = {}
    for cdp, values in zip(cdps.tolist(), curves, strict=True):
        curve, picked = VelocityFunction(t, values), field.functions[cdp].times
        ends = np.array([max(t[0], 0), min(picked[-1] + 2 * period, t[-1])])
        times = corners(curve, ends, _FOLLOW, period / 2)
        low, high = limits
        if guide is not None:
            expected = guide.field(cdp, times)
            low, high = np.clip(
                np.outer([1 - guide.tolerance, 1 + guide.tolerance], expected), *limits
            )
        functions[cdp] = VelocityFunction(times, np.clip(curve(times), low, high))
    return VelocityField(functions)


def _extended(function: VelocityFunction, t: Array, span: float) -> Array:
    """Velocities on t, with their slope carried up to time zero, and `span` seconds further down.

    The first and last picks lie on reflections, which a kink there would spoil.
    """
    (first, last), top = function.times[[0, -1]], function.velocities[0]
    inside = np.clip(t, first, last)
    beyond = np.clip(t, first if _WATER[0] < top < _WATER[1] else 0, last + span)
    values = 2 * function(inside) - function(2 * inside - beyond)
    return np.maximum(values, _SLOWEST * function(inside))


def _levelled(gather: Traces, period: float) -> Traces:
    """The live traces, under one slow gain that lets deep reflections count."""
    gather = gather[gather.live]
    data, size = gather.data / peak(gather.data), max(int(_GAIN_PERIODS * period / gather.dt), 1)
    power = divide((data**2).sum(axis=0), live_samples(gather).sum(axis=0))
    power = uniform_filter1d(uniform_filter1d(power, size), size).clip(0)
    return gather.replace(divide(data, np.sqrt(power + _QUIET * power.max())).astype(np.float32))


def _wavelet(gathers: list[Traces], curves: Array) -> Wavelet:
    counts = [len(gather) for gather in gathers]
    return line_wavelet(
        np.concatenate([gather.data for gather in gathers]),
        gathers[0].t,
        np.concatenate([gather.offsets for gather in gathers]),
        np.repeat(curves, counts, axis=0),
        groups=np.concatenate([g.headers["cdp"] * len(gathers) + i for i, g in enumerate(gathers)]),
        live=np.concatenate([live_samples(gather) for gather in gathers]),
    )


def _far(gathers: list[Traces]) -> float:
    return float(np.percentile(np.abs(np.concatenate([g.offsets for g in gathers])), _FAR))


def _later(wavelet: Wavelet, lag: float) -> Wavelet:
    return Wavelet(wavelet.samples, wavelet.dt, wavelet.t0 + lag)


def _at_onsets(curves: Array, t: Array, lag: float, far: float) -> Array:
    """The velocities of reflections that begin `lag` before the hyperbolas that were picked.

    Both give the same time at zero offset and at `far`, or where the stretch mute had ended.
    """
    z = np.maximum(t, _EARLIEST * abs(lag))
    picked = np.array([np.interp(t + lag, t, curve) for curve in curves])
    x = np.minimum(far, picked * z)
    return x / np.sqrt((np.hypot(z + lag, x / picked) - lag) ** 2 - z**2)


def _lag(gathers: list[Traces], curves: Array, wavelet: Wavelet, period: float) -> float:
    """How long after its onset a reflection was picked: the lag at which far offsets fit best.

    A lag trades against velocity along a narrow valley, which descent alone would not follow.
    """

    def fits(starts: Array, pulse: Wavelet) -> list[tuple[Array, float]]:
        # Huber's weights would differ from trial to trial, and the misfits would not compare.
        return [_fit(g, v, pulse, robust=False) for g, v in zip(gathers, starts, strict=True)]

    def misfit(lag: float) -> float:
        starts = _at_onsets(curves, gathers[0].t, lag, _far(gathers)) if lag else curves
        found = np.array([curve for curve, _ in fits(starts, _later(wavelet, lag))])
        # The first wavelet was fitted without a lag, so each trial gets one of its own.
        return sum(left for _, left in fits(found, _wavelet(gathers, found)))

    step = _LAG_STEP * period
    misfits = [misfit(0.0)]
    for count in range(1, _MOST_LAG_STEPS + 1):
        misfits.append(misfit(count * step))
        if misfits[-1] > misfits[-2]:
            is_clear = misfits[-2] < (1 - _CLEARLY_BETTER) * misfits[0]
            return float(step * (count - 1 + vertex(*misfits[-3:]))) if is_clear else 0.0
    return 0.0  # a misfit that only falls says that the moveout is no hyperbola


def _fit(gather: Traces, start: Array, wavelet: Wavelet, robust: bool) -> tuple[Array, float]:
    """One velocity function for CMPs that each have their own reflectivity, and its misfit."""
    cmps = gather.headers["cdp"]
    stack = NMOStack(gather.t, gather.offsets, start, groups=cmps, normalize=False, dtype="f4")
    chain = Convolve(gather.shape, wavelet, dtype="f4") @ stack.H
    bounds = start * (1 - _REACH), start * (1 + _REACH)
    return nearest_minimum(chain, gather.data, "velocity", bounds, live_samples(gather), robust)


def _change(wavelet: Wavelet, period: float, gather: Traces, start: Array) -> Array:
    """The change of ln v at one place."""
    if not gather.data[gather.live].any():
        return np.zeros_like(start)
    return np.log(_fit(_levelled(gather, period), start, wavelet, robust=True)[0] / start)
