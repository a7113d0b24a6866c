"""Velocity functions, their interpolation along a line, and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks

__all__ = [
    "VelocityField",
    "VelocityFunction",
    "VelocityLike",
    "alias_velocities",
    "interval_velocities",
    "refractor_depth",
    "rms_velocities",
]


@dataclass(frozen=True, eq=False, init=False)
class VelocityFunction:
    """Velocity against time: linear between picks, and constant beyond them.

    Parameters
    ----------
    times : array_like, shape (n,)
        Increasing zero-offset times in seconds.
    velocities : array_like, shape (n,)
        Velocities in m/s.

    Examples
    --------
    >>> VelocityFunction([0.5, 1.5], [1500, 2500])([0.0, 1.0])
    array([1500., 2000.])
    """

    times: Array
    velocities: Array

    def __init__(self, times: ArrayLike, velocities: ArrayLike) -> None:
        times, velocities = _picks(times, velocities)
        checks.freeze(self, times=times, velocities=velocities)

    def __repr__(self) -> str:
        return f"<VelocityFunction: {_summary([self])}>"

    def __call__(self, t: ArrayLike) -> Array:
        """Return the velocity in m/s at times `t` in seconds, in the shape of `t`."""
        return np.interp(np.asarray(t, dtype=np.float64), self.times, self.velocities)


VelocityLike: TypeAlias = ArrayLike | VelocityFunction


@dataclass(frozen=True, eq=False, init=False)
class VelocityField:
    """Velocity functions along a line: linear between CMPs, and constant beyond them.

    Parameters
    ----------
    functions : mapping of int to VelocityFunction
        The function at each analysed CMP. A single one holds everywhere.

    Attributes
    ----------
    cdps : ndarray, shape (n,)
        The analysed CMP numbers, in rising order.

    Examples
    --------
    >>> slow, fast = VelocityFunction([1], [2000]), VelocityFunction([1], [3000])
    >>> field = VelocityField({10: slow, 20: fast})
    >>> field(15, [0.5])
    array([2500.])
    """

    functions: Mapping[int, VelocityFunction]
    cdps: Array

    def __init__(self, functions: Mapping[int, VelocityFunction]) -> None:
        if not functions:
            raise ValueError("functions must hold at least one VelocityFunction, got none")
        for function in functions.values():
            checks.instance("each of functions", function, VelocityFunction)
        ordered = dict(sorted(functions.items()))
        checks.freeze(self, functions=ordered, cdps=np.array(list(ordered)))

    def __repr__(self) -> str:
        first, last = self.cdps[[0, -1]]
        where = f"CMP {first}" if first == last else f"{self.cdps.size} CMPs from {first} to {last}"
        return f"<VelocityField: {where}, {_summary(list(self.functions.values()))}>"

    def __call__(self, cdp: ArrayLike, t: ArrayLike) -> Array:
        """Return velocities in m/s at times `t` in seconds, shape ``cdp.shape + t.shape``."""
        place = np.interp(checks.array("cdp", cdp), self.cdps, np.arange(self.cdps.size))
        left = np.floor(place).astype(int)
        right = np.minimum(left + 1, self.cdps.size - 1)
        needed = np.union1d(left, right)
        table = np.array([self.functions[key](t) for key in self.cdps[needed]])
        before, after = (table[np.searchsorted(needed, side)] for side in (left, right))
        share = np.reshape(place - left, np.shape(place) + (1,) * np.ndim(t))
        return before + share * (after - before)

    def smooth(self, radius: int = 1) -> VelocityField:
        """Smooth along the line, with a median and then a weighted mean over neighbours.

        Both act on v²t, whose slope is the squared interval velocity, so bounds on interval
        velocity survive. Each function keeps its own pick times, and gains the earliest and the
        latest of its neighbours'.

        Parameters
        ----------
        radius : int
            How many analysed CMPs on each side take part.

        Returns
        -------
        VelocityField

        Examples
        --------
        >>> speeds = {1: 2000, 2: 2000, 3: 3000, 4: 2000, 5: 2000}
        >>> field = VelocityField({cdp: VelocityFunction([1], [v]) for cdp, v in speeds.items()})
        >>> field.smooth()(3, [1.0])
        array([2000.])
        """
        radius = checks.count("radius", radius, least=0)
        functions = list(self.functions.values())
        smoothed = {}
        for i, (cdp, own) in enumerate(self.functions.items()):
            nearby = functions[max(i - radius, 0) : i + radius + 1]
            # Reach as far up and down as the neighbours' picks do.
            span = [min(f.times[0] for f in nearby), max(f.times[-1] for f in nearby)]
            times = np.union1d(own.times, span)
            medians = [
                np.median([_squared(functions[k], times) for k in _around(j, radius, functions)], 0)
                for j in _around(i, radius, functions)
            ]
            weights = np.bartlett(len(medians) + 2)[1:-1]
            smoothed[cdp] = VelocityFunction(times, np.sqrt(np.average(medians, 0, weights)))
        return VelocityField(smoothed)


def _summary(functions: list[VelocityFunction]) -> str:
    t, v = np.hstack([(f.times, f.velocities) for f in functions])
    if t.size == 1:
        return f"{v[0]:g} m/s at {t[0]:g} s"
    return f"{t.size} picks, {t.min():g} to {t.max():g} s, {v.min():g} to {v.max():g} m/s"


def _around(centre: int, radius: int, items: list[VelocityFunction]) -> range:
    """A window that stays centred near the ends, so that it leaves a trend as it is."""
    reach = min(radius, centre, len(items) - 1 - centre)
    return range(centre - reach, centre + reach + 1)


def _squared(function: VelocityFunction, times: Array) -> Array:
    """v² with the interval velocity, not the velocity, constant between picks."""
    moment = np.interp(times, function.times, function.velocities**2 * function.times)
    inside = (times > max(function.times[0], 0)) & (times < function.times[-1])
    return np.where(inside, moment / np.where(inside, times, 1), function(times) ** 2)


def _picks(times: ArrayLike, velocities: ArrayLike) -> tuple[Array, Array]:
    times = checks.increasing("times", times)
    velocities = checks.array("velocities", np.atleast_1d(velocities), above=0)
    if velocities.shape != times.shape:
        raise ValueError(
            f"velocities must have the shape of times, {times.shape}, got {velocities.shape}"
        )
    return times, velocities


def interval_velocities(times: ArrayLike, velocities: ArrayLike) -> Array:
    """Convert RMS velocities to interval velocities by Dix's formula.

    Parameters
    ----------
    times : array_like, shape (n,)
        Two-way time to the base of each layer, in seconds.
    velocities : array_like, shape (n,)
        RMS velocities in m/s.

    Returns
    -------
    ndarray, shape (n,)
        The velocity of the layer above each time, in m/s.

    Raises
    ------
    ValueError
        If the RMS velocity falls too fast for any real layer.

    Notes
    -----
    For flat layers, the one between times t₁ and t₂ has ``u² = (v₂² t₂ - v₁² t₁) / (t₂ - t₁)``.
    An error in a pick is magnified by about t / (t₂ - t₁), so close picks give wild values.

    Examples
    --------
    >>> interval_velocities([1.0, 2.0], [1000.0, 5000.0])
    array([1000., 7000.])
    """
    times, rms = _picks(checks.array("times", times, least=0), velocities)
    squares = np.concatenate([rms[:1] ** 2, np.diff(rms**2 * times) / np.diff(times)])
    if (squares <= 0).any():
        i = int(np.argmax(squares <= 0))
        raise ValueError(
            f"no interval velocity is possible between {times[i - 1]:g} s ({rms[i - 1]:g} m/s) and "
            f"{times[i]:g} s ({rms[i]:g} m/s): the later pick must exceed "
            f"{rms[i - 1] * np.sqrt(times[i - 1] / times[i]):.0f} m/s"
        )
    return np.sqrt(squares)


def rms_velocities(times: ArrayLike, velocities: ArrayLike) -> Array:
    """Convert interval velocities to RMS velocities, the inverse of `interval_velocities`.

    Parameters
    ----------
    times : array_like, shape (n,)
        Two-way time to the base of each layer, in seconds.
    velocities : array_like, shape (n,)
        Interval velocities in m/s.

    Returns
    -------
    ndarray, shape (n,)
        RMS velocities in m/s.

    Notes
    -----
    ``v² = Σ u² Δt / Σ Δt``, over the layers above each time.

    Examples
    --------
    >>> rms_velocities([1.0, 2.0], [1000.0, 7000.0])
    array([1000., 5000.])
    """
    times, layers = _picks(checks.array("times", times, least=0), velocities)
    moments = np.cumsum(layers**2 * np.diff(times, prepend=0))
    return np.concatenate([layers[:1], np.sqrt(moments[1:] / times[1:])])


def alias_velocities(velocity: ArrayLike, spacing: float, frequency: float) -> tuple[Array, Array]:
    """Predict the false peaks that spatial aliasing puts beside a linear event's velocity.

    Parameters
    ----------
    velocity : array_like
        The true apparent velocity in m/s.
    spacing : float
        Trace spacing in metres.
    frequency : float
        Dominant frequency in Hz.

    Returns
    -------
    slower, faster : ndarray
        Velocities in m/s whose moveout differs by one period per trace. `faster` is negative
        where the alias dips the other way, and infinite where it is flat.

    Notes
    -----
    With spacing D and frequency F they are ``D V / (D ± V / F)``.

    References
    ----------
    Said's thesis on seismic velocity analysis software.

    Examples
    --------
    >>> np.round(alias_velocities(5000, spacing=1000, frequency=28))
    array([4242., 6087.])
    """
    slowness = 1 / checks.array("velocity", velocity, above=0)
    cycle = 1 / checks.number("spacing", spacing, above=0)
    cycle /= checks.number("frequency", frequency, above=0)
    with np.errstate(divide="ignore"):
        return 1 / (slowness + cycle), 1 / (slowness - cycle)


def refractor_depth(intercepts: ArrayLike, velocities: ArrayLike) -> Array:
    """Find the depths of flat refractors from their intercept times.

    Parameters
    ----------
    intercepts : array_like, shape (n,)
        The intercept time of each head wave in seconds, shallowest first.
    velocities : array_like, shape (n + 1,)
        Increasing layer velocities in m/s, starting with the top layer.

    Returns
    -------
    ndarray, shape (n,)
        The depth of each refractor in metres.

    Notes
    -----
    The head wave of layer n has the intercept ``Σ 2 h sqrt(1/v² - 1/vₙ²)``, summed over the layers
    above it, each of thickness h and velocity v. This is solved for the thicknesses.

    Examples
    --------
    >>> refractor_depth([0.08], [1500, 2500]).round(1)
    array([75.])
    """
    times = checks.array("intercepts", np.atleast_1d(intercepts), ndim=1, above=0)
    slowness = 1 / checks.increasing("velocities", velocities, above=0)
    if slowness.size != times.size + 1:
        raise ValueError(
            f"velocities must hold {times.size + 1} values, one more than intercepts, "
            f"got {slowness.size}"
        )
    delays = 2 * np.sqrt(np.clip(slowness[:-1] ** 2 - slowness[1:, None] ** 2, 0, None))
    thicknesses = np.linalg.solve(delays, times)
    if (thicknesses <= 0).any():
        i = int(np.argmax(thicknesses <= 0))
        raise ValueError(f"the intercept {times[i]:g} s is too early for the layers above it")
    return np.cumsum(thicknesses)


def smooth_along_line(table: Array, picked: Array, reach: Array | float, cdps: Array) -> Array:
    """Smooth a table over (picked CMP, time) along the line, and interpolate it to `cdps`.

    At each time the weights fall to zero `reach` CMP numbers away, so picks that are farther
    apart are kept as they are. At the ends, where picks are worst, the average leans inwards.
    """
    times = np.arange(table.shape[1])
    reach = np.broadcast_to(reach, times.shape)
    low = np.searchsorted(picked, picked[:, None] - reach / 2, "left")
    high = np.searchsorted(picked, picked[:, None] + reach / 2, "right")
    for _ in range(2):
        sums = np.concatenate([np.zeros((1, times.size)), np.cumsum(table, axis=0)])
        table = (sums[high, times] - sums[low, times]) / (high - low)
    return np.transpose([np.interp(cdps, picked, column) for column in table.T])
