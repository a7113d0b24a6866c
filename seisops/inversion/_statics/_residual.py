"""Surface-consistent residual statics."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, warn
from seisops.inversion._statics._decomposition import station_labels, time_window
from seisops.inversion._statics._line import Conditioning, StaticsLine
from seisops.inversion._statics._rounds import find_statics
from seisops.operators import velocity_over
from seisops.velocity import VelocityField, VelocityFunction, VelocityLike

_SHORTEST = 16  # samples in a window: a few cycles of the briefest wavelet


@dataclass(frozen=True, eq=False)
class ResidualStatics:
    """The delays that `residual_statics` found. A positive one means that the traces are late.

    Attributes
    ----------
    delays : ndarray, shape (n,)
        The delay of each trace in seconds: its source's plus its receiver's.
        ``Shift(dims, dt, -delays)`` takes it out.
    sources, receivers : ndarray
        The stations' labels, in rising order.
    source_delays, receiver_delays : ndarray
        The delay of each of those stations, in seconds.
    gain : float
        Stack power after the statics over that before, on traces that were kept out of the search.
    helps : bool
        Whether that gain is above 2%, and more than chance would give.
    """

    delays: Array
    sources: Array
    receivers: Array
    source_delays: Array
    receiver_delays: Array
    gain: float
    helps: bool

    def __repr__(self) -> str:
        return (
            f"<ResidualStatics: {1e3 * self.source_delays.std():.2g} ms rms at {self.sources.size} "
            f"sources, {1e3 * self.receiver_delays.std():.2g} ms at {self.receivers.size} "
            f"receivers, gain {self.gain:.2f}>"
        )


def residual_statics(
    data: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    velocity: VelocityLike | VelocityField | None = None,
    *,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
    max_shift: float | None = None,
    max_stretch: float | None = 0.5,
    bandpass: Sequence[float] | None = None,
    rounds: int = 6,
) -> ResidualStatics:
    """Find the delay at each source and each receiver that makes the stack strongest.

    Loose ground near the surface holds back every trace that starts or ends in it. Traces that
    should add up in a CMP then cancel. Since the delay belongs to the place, all of a station's
    traces measure it together, which works where a single trace is too noisy to time.

    Parameters
    ----------
    data : Traces or array_like, shape (n, nt)
        A line in any order, before moveout correction. Traces bring their own `t`, `offsets`,
        `sources`, `receivers`, `groups` and `live`.
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (n,)
        Offsets in metres.
    velocity : float, array_like, VelocityFunction or VelocityField
        Stacking velocity in m/s. An array has shape (nt,), or a row for each CMP.
    sources, receivers : array_like, shape (n,)
        A label for each trace's source station and receiver station, such as its position.
    groups : array_like, shape (n,)
        Each trace's CMP number.
    live : array_like of bool, shape (n,), optional
        The traces to learn from.
    window : (float, float), optional
        The zero-offset times to learn from, in seconds. By default all, each weighted by how
        coherent the traces are there.
    max_shift : float, optional
        The largest delay at one station, in seconds. By default 1.5 dominant periods.
    max_stretch : float or None
        Ignore samples that moveout correction stretches by more than this fraction.
    bandpass : sequence of 4 floats, optional
        The corners in Hz of a filter for the search. By default the band comes from the data.
    rounds : int
        The most times to correct the line afresh and improve the delays. It stops sooner once
        they have settled.

    Returns
    -------
    ResidualStatics
        If the fold is too low to separate sources from receivers, or the traces hold only noise, a
        warning says so and every delay is zero.

    Notes
    -----
    The line is corrected by ``NMO @ Shift`` and balanced. Each trace is compared with a pilot: the
    stack of its CMP and two more on each side, without the traces that share its source or its
    receiver. Stations move to the peak of their traces' summed correlations, starting from
    envelopes and low frequencies, which have no cycles to skip. The lags that remain are then split
    by least squares::

        lag = source + receiver + structure(cmp) + moveout error(cmp, offset)

    Delays that vary more slowly than the length of a spread look just like the last two terms.
    They are damped to zero, so that the section keeps its structure.

    References
    ----------
    Ronen, J., and Claerbout, J., 1985, Surface-consistent residual statics estimation by
    stack-power maximization: Geophysics, 50, 2759-2767.

    Examples
    --------
    >>> t = 0.004 * np.arange(200)
    >>> s, r = 50.0 * np.indices((12, 12)).reshape(2, -1)  # every source into every receiver
    >>> arrival = np.hypot(0.4, (r - s) / 2000) + 0.012 * (r == 300)  # one receiver is late
    >>> lag = 80 * (t - arrival[:, None])
    >>> data = (1 - 2 * lag**2) * np.exp(-(lag**2))
    >>> found = residual_statics(data, t, r - s, 2000, sources=s, receivers=r, groups=(s + r) // 50)
    >>> round(1e3 * float(found.receiver_delays[6] - found.receiver_delays[5]))
    12
    """
    t, offsets = checks.axis(data, "t", t), checks.axis(data, "offsets", offsets)
    labels, numbers, cmps, alive = station_labels(data, sources, receivers, groups, live)
    samples = checks.samples("data", data)
    times, _ = checks.time_axis(t, samples.shape[1])
    offsets = checks.per_trace("offsets", offsets, samples.shape)
    field = _as_field(velocity, times, np.unique(cmps))
    conditioning = conditioning_for(times, window, max_stretch, bandpass)
    if max_shift is not None:
        checks.number("max_shift", max_shift, above=0, below=np.ptp(times))

    def scan(function: Callable[..., Any], batches: Any, extras: Iterator[Any]) -> Iterator[Any]:
        return map(function, (samples[rows] for rows in batches), extras)

    line = StaticsLine(scan, times, np.flatnonzero(alive), offsets, cmps, numbers)
    found = find_statics(line, conditioning, field, max_shift, checks.count("rounds", rounds))
    if found.refusal:
        warn(f"no statics were found: {found.refusal}")
    at_sources, at_receivers = found.delays
    delays = at_sources[numbers[0]] + at_receivers[numbers[1]]
    return ResidualStatics(
        delays, labels[0], labels[1], at_sources, at_receivers, found.gain, found.helps
    )


def conditioning_for(
    t: Array, window: Any, max_stretch: float | None, bandpass: Sequence[float] | None
) -> Conditioning:
    """Check the options that say which part of the traces to learn from."""
    if bandpass is not None:
        checks.corners(bandpass, t[1] - t[0])
    return Conditioning(t, time_window(t, window, _SHORTEST), max_stretch, bandpass)


def _as_field(velocity: Any, t: Array, cmps: Array) -> VelocityField:
    if velocity is None:
        raise ValueError("velocity is missing: give one, or let seisops.flow.Statics pick it")
    if isinstance(velocity, VelocityField):
        return velocity
    rows = np.atleast_2d(velocity_over("velocity", velocity, t))
    if rows.shape[:-1] not in ((1,), cmps.shape):
        raise ValueError(
            f"velocity must have one row, or one for each of {cmps.size} CMPs, got {rows.shape}"
        )
    return VelocityField({c: VelocityFunction(t, row) for c, row in zip(cmps, rows, strict=False)})
