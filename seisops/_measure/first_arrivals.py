"""When energy first arrives: on one trace, and as a trend with offset."""

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, divide
from seisops.traces import Traces
from seisops.transforms import unit_trace


def first_break(trace: ArrayLike, dt: float, *, t0: float = 0.0) -> float:
    """Find where a trace changes from noise to signal, by Akaike's criterion.

    Parameters
    ----------
    trace : array_like, shape (nt,)
        A trace whose first arrival is not much weaker than its strongest.
    dt : float
        Sample interval in seconds.
    t0 : float
        The time of the first sample in seconds.

    Returns
    -------
    float
        The time in seconds.

    Notes
    -----
    The break is the sample k, of the n up to the first strong one, that minimises
    ``k log(power before k) + (n - k) log(power from k on)``.

    Examples
    --------
    >>> print(first_break([0, 0, 0, 0, 0, 1.0, -1, 1, -1], 0.004))
    0.02
    """
    samples = unit_trace("trace", trace)
    strong = int(np.argmax(np.abs(samples) > 0.5))
    energy = np.cumsum(np.append(0, samples[: strong + 4] ** 2))
    n, split = energy.size - 1, np.arange(strong + 1)
    quiet, loud = energy[split] / np.maximum(split, 1), (energy[-1] - energy[split]) / (n - split)
    criterion = split * np.log(quiet + 1e-5) + (n - split) * np.log(loud + 1e-5)
    return checks.number("t0", t0) + checks.number("dt", dt, above=0) * int(criterion.argmin())


def first_break_trend(traces: Traces, period: float, slowest: float) -> tuple[Array, Array] | None:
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
