"""Measurements of a sample of a line, on which the choice of steps rests. None has a scale."""

import numpy as np
from scipy import fft, ndimage, stats

from seisops import operators, transforms
from seisops._checks import Array
from seisops._numerics import divide, ramp
from seisops.traces import Traces
from seisops.velocity import VelocityField

_LEAST_FOLD = 8


def _balanced(traces: Traces, window: float) -> Array:
    return transforms.agc(traces.data, traces.dt, max(window, 2 * traces.dt))


def dominant_period(traces: Traces) -> float:
    """The period in seconds below which half the power of the balanced traces lies."""
    data = _balanced(traces, np.ptp(traces.t) / 8)
    power = np.cumsum(np.mean(np.abs(fft.rfft(data - data.mean(axis=1, keepdims=True))) ** 2, 0))
    middle = max(int(np.searchsorted(power, power[-1] / 2)), 2)
    return traces.t.size * traces.dt / middle


def first_breaks(traces: Traces, period: float, slowest: float) -> tuple[Array, Array] | None:
    """Rising distances from the source and the time at which energy first arrives at each.

    There are none if the onsets do not come later with distance, or scatter about their trend.
    Nor are there if they do not start from the shot, as a reflection does not; or travel well
    below the `slowest` velocity of the reflections, as ground roll does.
    """
    size = max(round(period / traces.dt), 2)
    energy = np.square(
        divide(traces.data, np.abs(traces.data).max(axis=1, keepdims=True)), dtype=float
    )
    total = np.cumsum(energy, axis=1)
    ahead = (total[:, size:] - total[:, :-size]) / size
    behind = total[:, :-size] / np.arange(1, total.shape[1] - size + 1)
    # The onset is where the coming period is strongest against all that went before it.
    ratio = ahead / (behind + 1e-3 * ahead.max(axis=1, keepdims=True) + 1e-30)
    onset = traces.t[np.argmax(ratio >= 0.5 * ratio.max(axis=1, keepdims=True), axis=1) + size // 2]
    distance = np.abs(traces.offsets)
    bins = [b for b in np.array_split(np.argsort(distance, kind="stable"), 12) if b.size >= 3]
    if len(bins) < 4:
        return None
    x, times = (np.array([np.median(values[b]) for b in bins]) for values in (distance, onset))
    x, first = np.unique(x, return_index=True)
    times = times[first]
    scatter = np.median(np.abs(onset - np.interp(distance, x, times)))
    steady = x.size >= 4 and (np.diff(times) > -period / 2).all() and scatter < period
    if not steady or np.ptp(times) < period:
        return None
    from_shot = np.polyval(np.polyfit(x[:3], times[:3], 1), 0) < 2 * period
    in_time = (times < 2 * period + 1.35 * x / slowest).all()
    return (x, np.maximum.accumulate(times)) if from_shot and in_time else None


def has_silences(traces: Traces) -> bool:
    """Whether a typical trace has neither noise nor ringing, as a simple model has not.

    A good part of its samples are then 140 dB below its peak, which no recorder can hold.
    """
    sizes = np.abs(traces.data)
    # A mute is zeros that end abruptly, whereas a model's events fade through tiny values.
    faint = (sizes > 0) & (sizes < 1e-7 * sizes.max(axis=1, keepdims=True))
    return bool(np.median(faint.sum(axis=1) / np.count_nonzero(sizes, axis=1).clip(1)) > 0.2)


def decay_power(traces: Traces, period: float) -> float:
    """The power of time by which amplitudes fall, after the strongest arrival of each trace."""
    size = max(round(4 * period / traces.dt), 2)
    count = traces.t.size // size
    if count < 4:
        return 0.0
    blocks = traces.data[:, : count * size].reshape(len(traces), count, size).astype(float)
    levels, times = blocks.std(axis=-1), traces.t[size // 2 :: size][:count]
    after = (np.arange(count) > levels.argmax(axis=1)[:, None]) & (times > 0)
    after &= levels > 1e-5 * levels.max(axis=1, keepdims=True)
    usable = np.flatnonzero(after.sum(axis=1) >= 3)
    # Theil and Sen's slope is not led astray by a late burst, or by the floor of the noise.
    slopes = [
        stats.theilslopes(np.log(levels[i, after[i]]), np.log(times[after[i]]))[0]
        for i in usable[:: max(usable.size // 100, 1)]
    ]
    return float(-np.median(slopes)) if slopes else 0.0


def reflection_share(cmps: Traces, velocities: VelocityField, period: float) -> tuple[Array, Array]:
    """Frequencies, and at each the share of the power of some CMPs that is reflections.

    That is how much better the traces agree under the picked moveout than under wrong ones. Long
    waves and surface waves can agree from trace to trace too, but do so under any moveout.
    """
    nt, cdp = cmps.t.size, cmps.headers["cdp"]
    cdp = cdp - cdp % -(-_LEAST_FOLD * np.unique(cdp).size // cdp.size)  # thin CMPs are merged
    f = fft.rfftfreq(size := fft.next_fast_len(nt + nt // 4, real=True), cmps.dt)
    width = max(0.08 / period / f[1], 1)
    # The spectrum is flattened first, so that no band sets the balancing of the others.
    spectra = fft.rfft(_balanced(cmps, np.ptp(cmps.t) / 8), size)
    level = ndimage.gaussian_filter1d(np.abs(spectra).mean(axis=0), width)
    flat = fft.irfft(spectra / (level + 0.03 * level.max()), size)[:, :nt]
    data, picks = _balanced(cmps.replace(flat), 6 * period), velocities(np.unique(cdp), cmps.t)

    def moveout(scale: float) -> operators.NMO:
        return operators.NMO(cmps.t, cmps.offsets, scale * picks, groups=cdp, dtype=data.dtype)

    # Only where a wrong velocity would show: deep, short spreads have almost no moveout.
    speeds = picks.mean(axis=0)
    lag = np.hypot(cmps.t, np.percentile(np.abs(cmps.offsets), 75) / speeds) - np.abs(cmps.t)
    unstretched = ramp((cmps.t * speeds / (np.abs(cmps.offsets)[:, None] + 1e-9) - 1) * 2)
    window = (unstretched * np.minimum(lag / period, 1) ** 2).astype(data.dtype)
    total = operators.Stack(data.shape, groups=cdp, normalize=False, dtype=data.dtype)
    others = total.H @ (total @ window) - window  # how many traces each is compared with
    shares = []
    for scale in (1.0, 0.75, 1.5):
        corrected = window * (moveout(scale) @ data)
        own = np.square(np.abs(fft.rfft(corrected, size))).sum(axis=0)
        pairs = np.square(np.abs(fft.rfft(total @ corrected, size))).sum(axis=0) - own
        pairs, own = ndimage.gaussian_filter1d([pairs, own], width)
        shares.append(divide(pairs, own * np.average(others, weights=window**2 + 1e-30)))
    return f, shares[0] - np.mean(shares[1:], axis=0)


def signal_band(f: Array, share: Array) -> tuple[float, float, float, float]:
    """The corners of a filter around the frequencies at which reflections have a fair share.

    The low flank rises with the share, since surface waves and swell lie just below it. The high
    flank is generous, since statics and small errors of velocity hide high frequencies.
    """
    relative = share / share.max()
    low_pass = f[np.argmax(relative >= 0.75)]
    beneath = np.flatnonzero((f < low_pass) & (relative < 0.3))
    low_cut = np.clip(f[beneath[-1]] if beneath.size else 0, 0.4 * low_pass, 0.8 * low_pass)
    high_pass = np.clip(f[np.flatnonzero(relative >= 0.2)[-1]], 2 * low_pass, None)
    high_pass = min(high_pass, 0.75 * f[-1])
    low_cut, low_pass = min(low_cut, 0.25 * high_pass), min(low_pass, 0.5 * high_pass)
    return float(low_cut), float(low_pass), float(high_pass), float(1.28 * high_pass)
