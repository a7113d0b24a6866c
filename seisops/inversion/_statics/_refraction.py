"""Refraction statics: the delay at each station, from the times of head waves."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from seisops._core import Array, NothingToPickError, checks, divide, huber_weights
from seisops._measure import Layout, breaks_on, usual_error
from seisops._survey import Survey
from seisops.breaks import FirstBreaks
from seisops.inversion._statics._branches import CONTRAST, find_branches
from seisops.inversion._statics._decomposition import (
    Matrix,
    Term,
    between,
    by_rows,
    decompose,
    shared_by,
    smooth_in,
    total_of,
)
from seisops.statics import Refractor

_ROUNDS = 3  # each with the relief, the holes and the weights that the last one gave
_ITERATIONS = 60  # in each round, which starts from the last
_USUAL_RATIO = 0.4  # of the weathering's velocity to the rock's. From 0.3 to 0.5, statics move 12%
_LATERAL = 0.01  # the expected change of the refractor's slowness: see `_terms`
_REAL = 3 * _LATERAL  # a change that the errors of picks, which neighbours share, do not mimic
_BENDS = (0.5, 0.75)  # of the range of distances: where deeper, faster rock may take over
_BROAD = 4  # pieces to the longest path, of the trend that stations without picks follow
_REDUNDANCY = 1.5  # picks for each station, below which a good fit proves nothing
_WORST = 0.08  # of the time that the head wave takes to cross the spread: the most usual misfit
_PRECISION = 1e-3  # of that time: no pick is taken to be better
_DEEP = 2  # depths of its hole, within which a shot's wave comes from below rather than along
_OWN_DELAY = 0.25  # of the stations' scatter: what a shot is expected to add to the ground's delay
_DIVING, _CLIMBING = 0.1, 0.25  # of the slowness: expected of each bend, and of each metre of hill
_HILL_PIECES = 3  # of the range of distances, over which the cost of a hill may change
_PLAIN = 2  # usual errors by which a delay must stand out, to show weathering by itself
_LEAST_DELAY = 0.02  # of the crossing time: the same for picks that have next to no error
_CLASSES = 20  # of distance, with equal numbers of picks, whose misfits are compared
_CLASS_PICKS = 20  # at least in each, so that chance does not treble its misfit
_ASTRAY = 3.0  # times the misfit of nearer picks: skipped cycles cause more, and weaker onsets less
_MOST = 0.75  # of a class's picks show its misfit: the fit itself copes with a few wild ones
_HARMLESS = 0.005  # of the crossing time: thrice this costs less than losing stations' only picks
_KEPT = 1 / 3  # of the head waves, the nearest, always stay: velocity needs a range of distances
_SLOWEST = 20.0  # m/s: slower than any wave in any ground


def refraction_statics(
    line: Any,
    breaks: FirstBreaks,
    *,
    weathering_velocity: float | None = None,
    offsets: tuple[float, float] | None = None,
    upholes: bool = True,
) -> Refractor:
    """Find the weathering and the rock beneath it from first breaks, by delay times.

    Unlike residual statics, this finds delays that change more slowly than the length of a spread.

    Parameters
    ----------
    line : Traces or seisops.io.Source
        Only its headers are read: positions, and any elevations, shot depths and uphole times.
    breaks : seisops.FirstBreaks
        The picks, each weighted by its quality.
    weathering_velocity : float, optional
        In m/s. By default it comes from the upholes, or else the direct wave. With neither it is
        taken as 0.4 of the refractor's, since the statics depend little on it.
    offsets : (float, float), optional
        The distances in metres between which picks are head waves. By default, all that lie well
        beyond the crossover, up to any distance from which they fit far worse than nearer ones.
    upholes : bool
        Use the uphole times, if there are any.

    Returns
    -------
    seisops.statics.Refractor

    Raises
    ------
    seisops.transforms.NothingToPickError
        If the picks are too few, show no slow layer, or fit no refractor.

    Notes
    -----
    A head wave arrives at ``d(source) + d(receiver) + ∫ dx / V``. The delay d is one function along
    the line, less what a shot's hole saves. Two further terms let the wave dive into faster rock
    at long offsets, and cut through hills. All are linear, and are fitted with Huber's weights.
    Weathering of velocity v is ``d v / sqrt(1 - v²/V²)`` thick.
    """
    solve = partial(_solve, line, breaks, weathering_velocity, offsets, upholes)
    model, fit = solve(np.inf)
    if offsets is None and (reach := fit.reach()) < np.inf:
        with suppress(NothingToPickError):  # if the nearer picks give no model, the first stands
            model, fit = solve(reach)
    _require_fit(fit, model.weathering_from)
    return model


def _solve(
    line: Any,
    breaks: FirstBreaks,
    weathering_velocity: float | None,
    offsets: tuple[float, float] | None,
    upholes: bool,
    reach: float,
) -> tuple[Refractor, _Fit]:
    """The model of the picks that are nearer than `reach`, however badly it fits."""
    survey = Survey(line)
    layout, (times, quality) = Layout.of(survey), breaks_on(survey, breaks)
    h = survey.columns("gelev", "sdepth", "sut")
    uphole = h["sut"] * (h["sdepth"] > 0) * upholes
    within = layout.distance < reach
    branches = find_branches(layout, np.where(within, times, np.nan))
    if branches.head < _SLOWEST and np.nanmedian(times) > line.t[-1]:
        raise NothingToPickError(
            f"the first breaks travel at {branches.head:.2g} m/s, and come after the traces end: "
            "check that their times are in seconds"
        )
    start = max(branches.start, _DEEP * np.median(h["sdepth"][quality > 0]))
    near, far = (start, np.inf) if offsets is None else checks.interval("offsets", offsets)
    used = within & (quality > 0) & (layout.distance >= near) & (layout.distance <= far)
    heads, sources, receivers = layout.only(used), *survey.stations
    _require_coverage(heads)

    if weathering_velocity is not None:
        slow, origin = checks.number("weathering_velocity", weathering_velocity, above=0), "given"
    elif (timed := survey.live & (uphole > 0)).any():
        slow, origin = float(np.median(h["sdepth"][timed] / uphole[timed])), "upholes"
    elif branches.direct is not None:
        slow, origin = branches.direct, "direct wave"
    else:
        slow, origin = _USUAL_RATIO * branches.head, "assumed"

    x = receivers.position
    ground = _station_means(receivers.number, h["gelev"], survey.live, x)
    fit = _Fit(heads, times[used], quality[used], x)
    saved, base = np.zeros(used.size), ground
    for _ in range(_ROUNDS):
        fit.improve(saved[used], base)
        if not (fast := float(divide(1.0, np.median(fit.slowness)))) > CONTRAST * slow:
            raise NothingToPickError(
                f"the first breaks show no refractor: at {fast:.0f} m/s they are hardly faster "
                f"than the weathering, at {slow:.0f} m/s"
            )
        per_metre = np.sqrt(1 / slow**2 - 1 / fast**2)  # of weathering, the delay
        vertical = (1 / slow - 1 / fast) / per_metre  # the static for each second of delay
        base = ground - fit.delays / per_metre
        under_shot = np.interp(layout.source, x, fit.delays)
        saved = np.where(
            uphole > 0,
            np.maximum(uphole - h["sdepth"] / fast, 0) / vertical,
            under_shot.clip(0, h["sdepth"] * per_metre),
        )

    own = np.zeros(layout.shot.max() + 1)
    own[np.unique(heads.shot)] = fit.shots
    below = under_shot + own[layout.shot] - saved
    at_sources = _station_means(sources.number, below, survey.live, sources.position)
    misfits = np.full(used.size, np.nan)
    misfits[used] = fit.misfits
    model = Refractor(
        x,
        ground,
        fit.delays,
        np.maximum(ground - base, 0),
        1 / fit.slowness,
        slow,
        origin,
        survey.table([-vertical * at_sources, -vertical * fit.delays]),
        *(values[quality > 0] for values in (layout.distance, times, misfits)),
    )
    return model, fit


def _require_coverage(heads: Layout) -> None:
    shots = min(np.unique(heads.source.round(2)).size, np.unique(heads.shot).size)
    stations = np.unique(heads.station).size
    if (
        min(shots, stations) < 2
        or heads.shot.size < _REDUNDANCY * (shots + stations)
        or not np.ptp(heads.distance)
    ):
        raise NothingToPickError(
            f"there are too few head waves for refraction statics: {heads.shot.size} picks, from "
            f"{shots} shot points into {stations} receivers"
        )


def _require_fit(fit: _Fit, origin: str) -> None:
    error = usual_error(fit.misfits)
    if error > _WORST * fit.crossing or fit.slowness.min() <= 0:
        raise NothingToPickError(
            f"the first breaks fit no refractor: they miss the best one by {1e3 * error:.3g} ms"
        )
    # With no other sign of a slow layer, the delays must stand clear of the picks' errors.
    if origin == "assumed" and np.median(fit.delays) < max(
        _PLAIN * error, _LEAST_DELAY * fit.crossing
    ):
        raise NothingToPickError(
            "the first breaks show no weathering: they lead straight to the shot"
        )


def _station_means(numbers: Array, values: Array, live: Array, positions: Array) -> Array:
    """The mean at each station. One with no live trace takes it from its neighbours."""
    counts = np.bincount(numbers, live)
    means = divide(np.bincount(numbers, values * live), counts)
    return np.interp(positions, positions[counts > 0], means[counts > 0])


def _lengths(edges: Array, starts: Array, ends: Array) -> Any:
    """The matrix of the length of each path within each cell."""
    low, high = np.minimum(starts, ends)[:, None], np.maximum(starts, ends)[:, None]
    first, last = ((np.searchsorted(edges, x) - 1).clip(0, edges.size - 2) for x in (low, high))
    cells = first + np.arange((last - first).max() + 1)
    inside, cells = cells <= last, np.minimum(cells, last)
    lengths = inside * (np.minimum(high, edges[cells + 1]) - np.maximum(low, edges[cells]))
    return by_rows(lengths, cells, edges.size - 1)


class _Fit:
    """Delays and slownesses at the stations `x`, as departures from one straight line."""

    def __init__(self, heads: Layout, times: Array, quality: Array, x: Array) -> None:
        self._heads, self._x, self._quality = heads, x, quality
        distance = heads.distance
        self._slope, self._intercept = np.polyfit(distance, times, 1, w=np.sqrt(quality))
        self._left = times - self._slope * distance - self._intercept
        self.crossing = abs(self._slope) * float(distance.max())
        self.misfits, self._found = self._left, list[Array]()
        self._knots = np.unique(heads.station, return_index=True)[0]
        ends = np.concatenate([heads.source, heads.receiver])
        # Beyond the last shot a change of velocity is a change of delay, so no cell lies there.
        cells = max(round(np.ptp(heads.source) / distance.max()), 1)  # as long as the longest path
        edges = np.linspace(heads.source.min(), heads.source.max(), cells + 1)
        self._centres = (edges[1:] + edges[:-1]) / 2
        self._beyond = np.maximum([edges[0] - x, x - edges[-1]], 0)
        self._edges = np.array([ends.min(), *edges[1:-1], ends.max()])
        pieces = max(round(_BROAD * np.ptp(ends) / distance.max()), 1)
        self._broad = np.linspace(ends.min(), ends.max(), pieces + 1)
        self._fixed = self._terms()

    def _terms(self) -> list[Term]:
        """The causes of a head wave's time, each with the size that is expected of it.

        A change of velocity is held tightly, since errors that neighbouring picks share could
        pass for one. Thousands of picks still overrule that where the change is real.
        """
        heads, distance = self._heads, self._heads.distance
        spread = usual_error(self._left) + _PRECISION * self.crossing
        bends = distance.min() + np.ptp(distance) * np.array(_BENDS)

        def at_both_ends(knots: Array) -> Matrix:
            return Matrix(between(knots, heads.source) + between(knots, heads.receiver))

        def columns(values: Array) -> Matrix:
            return Matrix(scipy.sparse.csr_array(values))

        slope = abs(self._slope)
        return [
            Term(at_both_ends(self._broad), self.crossing),
            Term(at_both_ends(self._x[self._knots]), spread),
            Term(shared_by(heads.shot), _OWN_DELAY * spread),
            Term(columns(distance[:, None]), slope),
            Term(Matrix(_lengths(self._edges, heads.source, heads.receiver)), _LATERAL * slope),
            Term(columns(np.maximum(distance[:, None] - bends, 0)), _DIVING * slope),
        ]

    def _relief(self, base: Array) -> tuple[Term, Array]:
        """What the shape of the refractor adds: a term for hills, and the time along its slope."""
        heads, x, distance = self._heads, self._x, self._heads.distance
        area = np.append(0, np.cumsum(np.diff(x) * (base[1:] + base[:-1]) / 2))
        ends = np.array([heads.source, heads.receiver]).clip(x[0], x[-1])
        heights, span = np.interp(ends, x, base), ends[1] - ends[0]
        rock = divide(np.diff(np.interp(ends, x, area), axis=0)[0], span)
        # A wave must climb to ends that stand above the rock between them.
        above = (heights.sum(axis=0) - 2 * rock) * (span != 0)
        longer = np.hypot(distance, heights[1] - heights[0]) - distance
        hills = smooth_in(distance, np.ptp(distance) / _HILL_PIECES, above)
        return Term(hills, _CLIMBING * abs(self._slope)), self._slope * longer

    def improve(self, saved: Array, base: Array) -> None:
        """Fit again, given the time that each hole `saved`, and the refractor's elevation."""
        hills, slant = self._relief(base)
        terms, values = [*self._fixed, hills], self._left + saved - slant
        floor = _PRECISION * self.crossing
        weights = self._quality * huber_weights(self.misfits, floor)
        noise = max(usual_error(self.misfits), floor)
        self._found = decompose(
            values, terms, weights, noise, initial=self._found or None, iterations=_ITERATIONS
        )
        self.misfits = values - total_of(terms, self._found)

    def reach(self) -> float:
        """The distance from which picks fit far worse than nearer ones; or infinity.

        Where the head wave fades into noise, picks stray to later cycles, each shot in its own way.
        """
        distance = self._heads.distance
        order = np.argsort(distance, kind="stable")
        classes = np.array_split(order, np.clip(order.size // _CLASS_PICKS, 1, _CLASSES))
        errors = np.array([np.quantile(np.abs(self.misfits[rows]), _MOST) for rows in classes])
        for k in range(int(_KEPT * len(classes)) + 1, len(classes)):
            usual = max(np.median(errors[:k]), _HARMLESS * self.crossing)
            if min(errors[k], np.median(errors[k:])) > _ASTRAY * usual:
                return float(distance[classes[k][0]])
        return np.inf

    @property
    def delays(self) -> Array:
        """Seconds, at each station."""
        broad, own, _, _, lateral, *_ = self._found
        # Beyond the end shots, the velocity under them holds only if it differs beyond doubt from
        # the line's. Otherwise the line's holds, and the time that they differ by is a delay.
        ends = lateral[[0, -1]] - lateral.mean()
        doubt = np.minimum(divide(_REAL * self._slope, ends) ** 2, 1)
        return (
            self._intercept / 2
            + (doubt * ends) @ self._beyond
            + np.interp(self._x, self._broad, broad)
            + np.interp(self._x, self._x[self._knots], own)
        )

    @property
    def shots(self) -> Array:
        """Each shot's delay beyond that of the ground where it stands."""
        return self._found[2]

    @property
    def slowness(self) -> Array:
        """Of the top of the refractor, in s/m at each station."""
        overall, lateral = self._found[3:5]
        return self._slope + overall + np.interp(self._x, self._centres, lateral)
