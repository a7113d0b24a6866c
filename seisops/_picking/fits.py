"""Smooth velocities through uncertain picks: down one function, and along a line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from seisops._core import Array
from seisops.velocity import VelocityFunction

# Interval velocity tends to grow as a small power of time. These are that power, and how far its
# logarithm usually strays from that, up or down, over a span of ln t.
_COMPACTION, _USUAL_RISE, _USUAL_FALL, _USUAL_SPAN = 0.2, 0.1, 0.06, 0.15
_CLOCK = 2.2  # v²t is linear in (t + T) to this power if interval velocity grows by half up to T
USUAL_CONTRAST = 0.4  # the most by which a layer passes the rms velocity at its base, in ln v
# Gauss-Newton steps in ln v: so many, none too long to be near linear, until a pick's last digit.
_MOST_STEPS, _LONGEST_STEP, _SETTLED = 12, 0.3, 1e-3
_REWEIGHTINGS = 5  # of the picks along a line, by when the outliers have lost their weight
_DURATION = 0.7  # of a departure from the trend, in ln t
SHALLOW = 0.1  # of the last time, added to all, or shallow departures would last no time at all
_WIDER = 1.5  # times the rms departure, which the fit expects: it should not pull true ones in
_LEAST_DEPARTURE = 0.01  # that the fit along a line expects, in ln v


def between_picks(times: Array, velocities: Array, t: Array) -> Array:
    """Rms velocities at times `t`, for an interval velocity that grows as usual between picks.

    A straight line between two picks would cut the corner under a sea floor by several per cent.
    """
    inside = np.clip(t, times[0], times[-1])
    at, picked = ((time + times[-1]) ** _CLOCK for time in (inside, times))
    return np.sqrt(np.interp(at, picked, velocities**2 * times) / inside)


def believable(
    times: Array,
    velocities: Array,
    errors: Array | float,
    smoothness: float = 1.0,
    bounds: tuple[float, float] = (0.0, np.inf),
) -> VelocityFunction:
    """Move picks, within their errors in ln v, until their interval velocities stop zigzagging.

    Dix's formula magnifies small errors in close picks. So this fits the logarithms of the
    interval velocities by Gauss-Newton steps. The penalty on a change from layer to layer grows
    only linearly once it is large, so a true step, such as the sea floor, survives.
    """
    thickness, change = np.diff(times, prepend=0), np.diff(np.eye(times.size), axis=0)
    layers, errors = np.log(velocities), np.broadcast_to(errors, times.shape)
    apart = np.diff(np.log(times - thickness / 2))  # of the layers' middles
    for _ in range(_MOST_STEPS):
        moments = np.tril(np.exp(2 * layers) * thickness)
        totals = moments.sum(axis=1)
        misfit = (np.log(velocities) - 0.5 * np.log(totals / times)) / errors
        slopes = moments / (totals * errors)[:, None]
        steps = change @ layers - _COMPACTION * apart
        usual = np.where(steps < 0, _USUAL_FALL, _USUAL_RISE) * np.sqrt(apart / _USUAL_SPAN)
        weights = smoothness / usual / np.hypot(usual, steps)
        normal = slopes.T @ slopes + change.T @ (weights[:, None] * change)
        pull = slopes.T @ misfit - change.T @ (weights * steps)
        # Wide peaks at depth can lead to layers faster than any rock, unless these are resisted.
        excess = np.maximum(layers - 0.5 * np.log(totals / times) - USUAL_CONTRAST, 0)
        stiffness = smoothness * (excess > 0) / _USUAL_FALL**2
        update = np.linalg.solve(normal + np.diag(stiffness), pull - stiffness * excess)
        layers = layers + np.clip(update, -_LONGEST_STEP, _LONGEST_STEP)
        if np.abs(update).max() < _SETTLED:
            break
    speeds = np.r_[np.exp(layers[0]), np.clip(np.exp(layers[1:]), *bounds)]
    return VelocityFunction(times, np.sqrt(np.cumsum(speeds**2 * thickness) / times))


def departures(
    places: Array, nodes: Array, reach: float, found: Sequence[tuple[Array, Array, Array]]
) -> Array:
    """Fit a smooth field, of shape (places, nodes), to departures from a trend in ln v.

    `found` holds the times, departures and errors of each place's picks. The field is the likeliest
    one that has zero mean, and is correlated over `reach` along the line and over a share of the
    time. So a place with weak picks follows its neighbours, and one with none near it the trend.
    Picks that disagree with the rest, as those on a multiple do, lose their weight.
    """
    times, values, errors = (np.concatenate(column) for column in zip(*found, strict=True))
    if not times.size:
        return np.zeros((places.size, nodes.size))
    place = np.repeat(np.arange(places.size), [len(part[0]) for part in found])
    at = np.interp(times, nodes, np.arange(nodes.size)).clip(0, nodes.size - 1 - 1e-9)
    first, share = place * nodes.size + at.astype(int), at % 1
    sample = sparse.csr_array(
        (np.r_[1 - share, share], (np.tile(np.arange(at.size), 2), np.r_[first, first + 1])),
        shape=(at.size, places.size * nodes.size),
    )
    along = _precision(places / reach, smooth=True) if reach else sparse.identity(places.size)
    down = _precision(np.log(nodes + SHALLOW * nodes[-1]) / _DURATION, smooth=False)
    weights = errors**-2
    size = max(_WIDER * np.sqrt(np.average(values**2, weights=weights)), _LEAST_DEPARTURE)
    # Places within a spread of each other share shots and receivers, and so share their errors.
    sharing = max(reach / 3 / np.median(np.diff(places)), 1) if places.size > 1 else 1
    prior = sharing * sparse.kron(along, down) / size**2
    for _ in range(_REWEIGHTINGS):
        normal = sample.T @ sparse.diags(weights) @ sample + prior
        # Told that the matrix is symmetric and needs no pivots, it takes under half the time.
        factors = splu(normal.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        field = factors.solve(sample.T @ (weights * values))
        misfit = values - sample @ field
        scale = max(2 * np.median(np.abs(misfit) / errors), 1)
        weights = 1 / ((scale * errors) ** 2 + 0.5 * misfit**2)
    return field.reshape(places.size, nodes.size)


def _precision(x: Array, smooth: bool) -> sparse.spmatrix:
    """The inverse covariance, at points x, of a process of unit variance and correlation length.

    It is ``1 - d²/dx²`` by finite elements: once for a process with corners, and twice for a
    smooth one.
    """
    if x.size == 1:
        return sparse.identity(1)
    gaps = np.minimum(np.diff(x), 2)
    lengths = (np.r_[1, gaps] + np.r_[gaps, 1]) / 2
    slope = sparse.diags([-1.0, 1.0], [0, 1], shape=(gaps.size, x.size))
    once = sparse.diags(lengths) + slope.T @ sparse.diags(1 / gaps) @ slope
    return once @ sparse.diags(1 / lengths) @ once / 4 if smooth else once / 2


def corners(curve: VelocityFunction, start: Array, tolerance: float, gap: float) -> Array:
    """Add to some times until straight lines between them follow a curve within a fraction.

    No time is added beyond those given, or within `gap` of another.
    """
    times = np.unique(start)
    inside = (curve.times > times[0]) & (curve.times < times[-1])
    while True:
        error = np.abs(np.interp(curve.times, times, curve(times)) / curve.velocities - 1)
        error *= inside & (np.abs(curve.times - times[:, None]).min(axis=0) >= gap)
        if error.max() <= tolerance:
            return times
        times = np.union1d(times, curve.times[error.argmax()])
