"""Surface-consistent amplitudes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, divide, huber_weights, peak
from seisops.inversion._statics._decomposition import (
    Term,
    decompose,
    reach_of_sources,
    shared_by,
    smooth_in,
    station_labels,
    time_window,
    total_of,
)

_STATION, _OFFSET, _GEOLOGY, _NOISE = 0.5, 5.0, 0.1, 0.1  # expected sizes, in natural logarithms
_LEAST_KNEE = 0.01  # a misfit of 1% in amplitude is never an outlier
_OFFSETS = 48  # at which the decay with offset is found
_ROUNDS, _ITERATIONS = 4, 60  # of reweighting; and of the solver, which starts from the last round


@dataclass(frozen=True, eq=False)
class SurfaceAmplitudes:
    """The strengths that `surface_amplitudes` found. A typical station's is 1.

    Attributes
    ----------
    scales : ndarray, shape (n,)
        The strength of each trace's source times that of its receiver. Divide by it to balance.
    sources, receivers : ndarray
        The stations' labels, in rising order.
    source_scales, receiver_scales : ndarray
        The strength of each of those stations.
    """

    scales: Array
    sources: Array
    receivers: Array
    source_scales: Array
    receiver_scales: Array

    def __repr__(self) -> str:
        source, receiver = (
            20 * np.log10(s).std() for s in (self.source_scales, self.receiver_scales)
        )
        return (
            f"<SurfaceAmplitudes: {source:.2g} dB rms at {self.sources.size} sources, "
            f"{receiver:.2g} dB at {self.receivers.size} receivers>"
        )


def surface_amplitudes(
    data: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    *,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
) -> SurfaceAmplitudes:
    """Find how strong each source and each receiver is.

    Charges differ, and so does the coupling of geophones to the ground. Dividing by these strengths
    evens out a line, and unlike AGC it keeps the changes with time, offset and geology.

    Parameters
    ----------
    data : Traces or array_like, shape (n, nt)
        A line in any order. Traces bring their own `t`, `offsets`, `sources`, `receivers`,
        `groups` and `live`.
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (n,)
        Offsets in metres.
    sources, receivers : array_like, shape (n,)
        A label for each trace's source station and receiver station, such as its position.
    groups : array_like, shape (n,)
        Each trace's CMP number.
    live : array_like of bool, shape (n,), optional
        The traces to learn from. Those that are all zero never count.
    window : (float, float), optional
        The times to measure, in seconds. By default all.

    Returns
    -------
    SurfaceAmplitudes

    Notes
    -----
    The logarithm of each trace's rms amplitude is split as `residual_statics` splits its lags::

        log(rms) = source + receiver + decay(|offset|) + geology(cmp)

    The last two terms are smooth, and stay in the data. The fit is reweighted so that a few wild
    traces do not pull their stations.

    Examples
    --------
    >>> s, r = 50.0 * np.indices((12, 12)).reshape(2, -1)
    >>> strength = np.where(r == 300, 0.25, 1) / (100 + abs(r - s))  # one receiver is weak
    >>> data, t = strength[:, None] * np.ones(20), 0.004 * np.arange(20)
    >>> found = surface_amplitudes(data, t, r - s, sources=s, receivers=r, groups=(s + r) // 50)
    >>> round(float(found.receiver_scales[6] / found.receiver_scales[5]), 2)
    0.25
    """
    t, offsets = checks.axis(data, "t", t), checks.axis(data, "offsets", offsets)
    labels, numbers, cmps, alive = station_labels(data, sources, receivers, groups, live)
    samples = checks.samples("data", data)
    times, _ = checks.time_axis(t, samples.shape[1])
    offsets = checks.per_trace("offsets", offsets, samples.shape)
    levels = alive * rms_levels(samples[:, time_window(times, window, 1)])
    at_sources, at_receivers = split_levels(levels, offsets, cmps, numbers)
    scales = at_sources[numbers[0]] * at_receivers[numbers[1]]
    return SurfaceAmplitudes(scales, labels[0], labels[1], at_sources, at_receivers)


def rms_levels(data: Array) -> Array:
    """The rms amplitude of each trace, leaving out muted samples."""
    largest = peak(data, 1)
    squares = np.square(data / largest).sum(axis=1, dtype=float)
    return largest[:, 0] * np.sqrt(divide(squares, np.count_nonzero(data, axis=1)))


def split_levels(
    levels: Array, offsets: Array, cmps: Array, stations: Sequence[Array]
) -> list[Array]:
    """The strengths of sources and of receivers, numbered from 0. A level of zero is unknown."""
    known = levels > 0
    if not known.any():
        raise ValueError("the traces are all zero within the window")
    logs, sides = np.log(levels[known]), [side[known] for side in stations]
    logs -= np.median(logs)
    cmp = np.unique(cmps[known], return_inverse=True)[1]
    # Amplitude falls fastest at near offsets, so more of the curve's points are put there.
    reach = np.sqrt(np.abs(offsets[known]))
    terms = [
        *(Term(shared_by(side), _STATION) for side in sides),
        Term(smooth_in(reach, np.ptp(reach) / _OFFSETS), _OFFSET),
        Term(smooth_in(cmp, reach_of_sources(sides[0], cmp) / 4), _GEOLOGY),
    ]
    weights, found = np.ones(logs.size), None
    for _ in range(_ROUNDS):
        found = decompose(logs, terms, weights, _NOISE, initial=found, iterations=_ITERATIONS)
        weights = huber_weights(logs - total_of(terms, found), _LEAST_KNEE)
    assert found is not None
    return [
        np.exp(np.bincount(np.unique(side), part - np.median(part), whole.max() + 1))
        for side, part, whole in zip(sides, found, stations, strict=False)
    ]
