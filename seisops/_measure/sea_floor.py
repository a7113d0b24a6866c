"""Finding the sea floor by its multiple."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from seisops._core import Array, checks, divide, peak, vertex
from seisops._measure.first_arrivals import onset_strength
from seisops._measure.period import dominant_period
from seisops._survey import Survey
from seisops.traces import Traces

SEA_FLOOR_PLACES = 24  # along the line

# Choosing the traces at a place.
_FEWEST, _MOST = 4, 32  # offsets: two more than a hyperbola's unknowns, and as many as are of use
_NEAR = 0.05  # the share of the traces, by offset, above whose midpoints a place may lie
_SEARCHED = 12 * _MOST  # traces about a place, since one offset comes only in every few CMPs
_SAME_OFFSET = 400  # parts of the spread: offsets within one part count as one

# Following an event. Lengths of time are in dominant periods.
_STRONG = 0.25  # of the greatest amplitude, after a gain for spreading
_EVENTS = 3  # that are tried, since the direct wave and a head wave may come first
_RISE = 2  # from an event's onset to its peak, at most
_TRIALS = 8, 16, 400  # slownesses: for each period of the greatest moveout, fewest and most
_LOBES = 0.75  # to each side of a peak, which takes in its first side lobes
_WIDEST = 1.1  # direct time over reflection time: the offsets beyond it are at wide angles
_COHERENT = 0.5  # the least semblance: most of the energy is then on the hyperbola
_LEAST_MOVEOUT = 0.5  # across the gather, without which it shows no velocity
_LEAST_DELAY = 1.5  # of the multiple: any sooner, it is the reflection's own tail

# Matching it with its multiple.
_ALIKE = 0.6  # the least correlation of the reflection with its reversed multiple
_MOST_LAG = 1.25  # the time of the pulse's peak after its onset is not doubled in the multiple
_SIDE_LOBE = 0.7  # a little more than the half period at which a side lobe lies


@dataclass(frozen=True, eq=False)
class SeaFloor:
    """The sea floor under a line, as `find_sea_floor` gives it.

    Attributes
    ----------
    positions, times : ndarray, shape (n,)
        Places along the line in metres, and the two-way vertical time in the water at each, in
        seconds. That time is also the period of the water layer's multiples.
    velocity : float
        The moveout velocity of the reflection in m/s, which is that of the water.
    """

    positions: Array
    times: Array
    velocity: float

    def __call__(self, positions: ArrayLike) -> Array:
        """Interpolate the two-way time in seconds, at positions in metres."""
        return np.interp(checks.array("positions", positions), self.positions, self.times)


class _Gather:
    """Near traces in order of offset, with times in samples after the shot."""

    def __init__(self, traces: Array, offsets: Array, start: float, period: float) -> None:
        self.traces, self.offsets, self.start, self.period = traces, offsets, start, period

    def along(self, times: Array, cycles: float) -> Array:
        """Windows of `cycles` periods to each side of the times, which are (..., traces)."""
        half = int(np.ceil(cycles * self.period))
        columns = (times - self.start)[..., None] + np.arange(-half, half + 1)
        rows = np.broadcast_to(np.arange(times.shape[-1])[:, None], columns.shape)
        return ndimage.map_coordinates(self.traces, [rows, columns], order=1)

    def onsets(self) -> Array:
        """The times of the first few strong events on the nearest trace."""
        envelope = np.abs(signal.hilbert(self.traces[0]))
        envelope *= np.sqrt(np.maximum(self.start + np.arange(envelope.size), 0))
        strength = onset_strength(self.traces[:1], self.period)[0]
        peaks = signal.find_peaks(envelope, _STRONG * envelope.max(), distance=max(self.period, 1))
        # A peak is an event of its own if power rose just before it, and otherwise a coda's swell.
        rise = round(_RISE * self.period)
        found = np.array([k for k in peaks[0] if strength[max(k - rise, 0) : k].max() > 0], int)
        found = found[:_EVENTS]
        return self.start + found + vertex(*(envelope[found + k] for k in (-1, 0, 1)))

    def follow(self, onset: float, count: int) -> tuple[float, float]:
        """The slowness of the best hyperbola through the onset, and its semblance."""
        x = self.offsets[:count]
        # Beyond this the apex would be before the shot, or the event would leave the record.
        steepest = min(onset / max(x[0], x[1] - x[0]), (self.start + self.traces.shape[1]) / x[-1])
        each, fewest, most = _TRIALS
        trials = int(np.clip(each * steepest * x[-1] / self.period, fewest, most))
        slownesses = np.linspace(0, steepest, trials)
        times = np.sqrt(onset**2 + (x**2 - x[0] ** 2) * slownesses[:, None] ** 2)
        windows = self.along(times, _LOBES)
        power = (windows.sum(axis=1) ** 2).sum(axis=-1)
        best = int(np.clip(power.argmax(), 1, trials - 2))
        semblance = divide(power[best], x.size * (windows[best] ** 2).sum())
        return slownesses[1] * (best + float(vertex(*power[best - 1 : best + 2]))), float(semblance)

    def floor(self, onset: float) -> tuple[float, float] | None:
        """The apex and slowness at `onset`, if a reflection there comes again as a multiple."""
        slowness, _ = self.follow(onset, _FEWEST + 2)  # a first guess, from the nearest traces
        # At wide angles the reflection changes phase, and head waves cross it.
        steep = np.searchsorted(self.offsets * slowness, _WIDEST * onset)
        count = int(np.clip(steep, _FEWEST, self.offsets.size))
        slowness, semblance = self.follow(onset, count)
        x = self.offsets[:count]
        apex = np.sqrt(max(onset**2 - (x[0] * slowness) ** 2, 0))
        # A multiple meets the same angles over more offsets, where no primary keeps up with it.
        first, second, third = (
            np.hypot(order * apex, self.offsets[self.offsets <= order * x[-1]] * slowness)
            for order in (1, 2, 3)
        )
        moved_out = first[-1] - first[0] > _LEAST_MOVEOUT * self.period
        if (
            semblance < _COHERENT
            or not moved_out
            or second[0] - first[0] < _LEAST_DELAY * self.period
        ):
            return None
        pulse = self.along(first, 1).mean(axis=0)
        # A strong primary may lie on the first multiple. The second, reversed twice, then tells.
        reversed_, upright = -self.likeness(pulse, second), self.likeness(pulse, third)
        likeness = max(reversed_, upright) if reversed_ > -_ALIKE else 0
        return (apex, slowness) if likeness > _ALIKE else None

    def likeness(self, pulse: Array, times: Array) -> float:
        """The signed correlation of the traces with a pulse, at its best lag near the times."""
        # The pulse reaches one period each way, and its lags and their side lobes two more.
        windows = np.lib.stride_tricks.sliding_window_view(self.along(times, 3), pulse.size, -1)
        products = windows.sum(axis=0) @ pulse
        # Side lobes do not count, since a neighbouring event's have the opposite sign.
        size = np.abs(products)
        main = size == ndimage.maximum_filter1d(size, 2 * round(_SIDE_LOBE * self.period) + 1)
        main &= np.abs(np.arange(size.size) - size.size // 2) <= _MOST_LAG * self.period
        if not main.any():
            return 0.0
        lag = int((size * main).argmax())
        norms = np.sqrt(times.size) * np.linalg.norm(windows[:, lag]) * np.linalg.norm(pulse)
        return float(divide(products[lag], norms))


def near_gathers(offsets: Array, midpoints: Array, places: int) -> dict[float, Array]:
    """For places along a line, the rows of the closest trace at each of the shortest offsets."""
    near = offsets <= np.quantile(offsets, _NEAR)
    gathers = {}
    for place in np.unique(np.quantile(midpoints[near], np.linspace(0, 1, places), method="lower")):
        close = np.argsort(np.abs(midpoints - place), kind="stable")[:_SEARCHED]
        step = np.ptp(offsets[close]) / _SAME_OFFSET or 1.0
        first = np.unique(np.round(offsets[close] / step), return_index=True)[1]
        gathers[float(place)] = close[first[:_MOST]]
    return gathers


def find_sea_floor(
    data: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    midpoints: ArrayLike = 0.0,
    *,
    places: int = SEA_FLOOR_PLACES,
) -> SeaFloor | None:
    """Pick the sea floor on a marine line or gather, and measure the velocity of the water.

    The sea floor is known by its multiple. It is an early, strong reflection that comes again at
    twice the time, with the same velocity, and reversed by the sea surface. No velocity or depth
    is assumed, so a tank model is found as well as a survey.

    Parameters
    ----------
    data : array_like, shape (n, nt), or Traces
        Uncorrected traces in any order. Those flagged as dead are left out.
    t : array_like, shape (nt,)
        Seconds after the shot. `Traces` bring their own.
    offsets : array_like, shape (n,)
        Metres. `Traces` bring their own.
    midpoints : array_like, shape (n,)
        Each trace's position along the line in metres. Leave it out for one gather, or for
        `Traces`, which bring their own.
    places : int
        How many places along the line to try.

    Returns
    -------
    SeaFloor or None
        None unless half the places tried show the reflection and its multiple. That is so on
        land, after NMO or demultiple, and in water so shallow that the two run together.

    Examples
    --------
    >>> from seisops import modelling, wavelets
    >>> t, offsets = 0.004 * np.arange(300), 25.0 * np.arange(4, 28)
    >>> events = [(0.4, 1500, 0.3), (0.8, 1500, -0.09)]
    >>> gather = modelling.event_gather(t, offsets, events, wavelets.ricker(25, 0.004))
    >>> floor = find_sea_floor(gather, t, offsets)
    >>> print(f"{floor.times[0]:.2f} s, {round(floor.velocity, -1):.0f} m/s")
    0.40 s, 1500 m/s
    """
    t, offsets = checks.axis(data, "t", t), checks.axis(data, "offsets", offsets)
    traces = checks.samples("data", data, 2)
    times, dt = checks.time_axis(t, traces.shape[-1])
    x = np.abs(checks.per_trace("offsets", offsets, traces.shape)).reshape(-1)
    flagged_live: Array | bool = True
    if isinstance(data, Traces):
        flagged_live = data.live
        if not np.ndim(midpoints) and not midpoints:
            midpoints = Survey(data).midpoints
    y = checks.per_trace("midpoints", midpoints, traces.shape).reshape(-1)
    traces = traces.reshape(-1, times.size)
    live = np.flatnonzero(traces.any(axis=-1) & flagged_live)
    if live.size < _FEWEST:
        return None
    gathers = near_gathers(x[live], y[live], checks.count("places", places))
    period = dominant_period(traces[live[[rows[0] for rows in gathers.values()]]], dt)

    found = []
    for place, among_live in gathers.items():
        rows = live[among_live]
        if rows.size >= _FEWEST:
            samples = np.float64(traces[rows]) / peak(traces[rows])
            gather = _Gather(samples, x[rows], times[0] / dt, period / dt)
            event = next(filter(None, map(gather.floor, gather.onsets())), None)
            found += [(place, *event)] if event else []
    if 2 * len(found) < len(gathers):
        return None
    positions, apexes, slownesses = np.transpose(found)
    return SeaFloor(
        positions,
        dt * ndimage.median_filter(apexes, 3, mode="nearest"),  # which drops a lone wrong pick
        float(1 / (dt * np.median(slownesses))),
    )
