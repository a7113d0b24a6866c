"""Splitting a number measured on each trace among its source, its receiver and other causes."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from seisops._core import Array, checks, divide
from seisops._survey import Survey, spread_length
from seisops.inversion._solvers import solved
from seisops.inversion._system import energy
from seisops.operators import Operator

_TOLERANCE = 1e-5  # of the first gradient: far below the error of any pick or lag
_LEAST_SPREAD = 4.0  # CMPs, which leave something to smooth over


def station_labels(
    data: Any, sources: Any, receivers: Any, groups: Any, live: Any
) -> tuple[Sequence[Array], Sequence[Array], Array, Array]:
    """The source and receiver stations, each trace's place among them, its CMP, and if it is live.

    What is not given comes from the headers.
    """
    if np.ndim(data) != 2:
        raise ValueError(f"data must be a line of shape (n, nt), got shape {np.shape(data)}")
    given = {"sources": sources, "receivers": receivers, "groups": groups}
    if hasattr(data, "headers"):
        if sources is None or receivers is None:
            for name, side in zip(given, Survey(data).stations, strict=False):
                given[name] = side.position[side.number] if given[name] is None else given[name]
        given["groups"] = data.headers.get("cdp") if groups is None else groups
    for name, labels in given.items():
        if labels is None:
            raise ValueError(f"{name} are missing: give a label for each trace")
        if checks.array(name, labels).shape != (len(data),):
            raise ValueError(
                f"{name} must hold a label for each of the {len(data)} traces, got shape "
                f"{np.shape(labels)}"
            )
    alive = checks.live(checks.live_of(data, live), (len(data), 1))[:, 0]
    if not alive.any():
        raise ValueError("none of the traces is live")
    *sides, cmps = map(np.asarray, given.values())
    labels, numbers = zip(*(np.unique(side, return_inverse=True) for side in sides), strict=True)
    return labels, numbers, cmps, alive


def time_window(t: Array, window: Any, least: int) -> slice:
    """The samples within a window, which must hold at `least` so many. None is all after zero."""
    start, end = (0, np.inf) if window is None else checks.interval("window", window)
    inside = np.flatnonzero((t >= start) & (t <= end))
    if inside.size < least:
        raise ValueError(
            f"the window must hold {least} or more samples, but it holds {inside.size} of those "
            f"from {t[0]:g} to {t[-1]:g} s"
        )
    return slice(inside[0], inside[-1] + 1)


class Matrix(Operator):
    """A sparse matrix, applied to a column of numbers."""

    def __init__(self, matrix: Any) -> None:
        super().__init__((matrix.shape[1], 1), (matrix.shape[0], 1))
        self.matrix = matrix.tocsr()

    def _apply(self, x: Array) -> Array:
        return self.matrix @ x.ravel()

    def _apply_adjoint(self, y: Array) -> Array:
        return self.matrix.T @ y.ravel()


class Term(NamedTuple):
    """One cause: an operator from its unknowns to the traces, and their expected size."""

    operator: Matrix
    size: float
    priority: float = 1.0  # above 1, a solver that stops early gives this term the first claim


def by_rows(values: Array, columns: Array, width: int) -> Any:
    """The sparse matrix that has each row of `values` in those `columns` of its own."""
    starts = columns.shape[1] * np.arange(len(columns) + 1)
    parts = np.ravel(values).astype(float), columns.ravel(), starts
    return scipy.sparse.csr_array(parts, shape=(len(columns), width))


def between(knots: Array, x: Array, scale: Array | float = 1.0) -> Any:
    """The matrix that interpolates from rising knots to x, times its `scale`, with level ends."""
    place = np.interp(x, knots, np.arange(knots.size))
    left = np.minimum(place.astype(int), knots.size - 2)
    weights = np.stack([(left + 1 - place) * scale, (place - left) * scale], axis=1)
    return by_rows(weights, left[:, None] + [0, 1], knots.size)


def shared_by(labels: Array, scale: Array | float = 1.0) -> Matrix:
    """The operator that copies one number for each group to its traces, times their `scale`."""
    groups, index = np.unique(labels, return_inverse=True)
    return Matrix(by_rows(scale * np.ones(index.size), index[:, None], groups.size))


def smooth_in(x: Array, spacing: float, scale: Array | float = 1.0) -> Matrix:
    """The operator from values about `spacing` apart to each trace's x, times its `scale`."""
    pieces = max(round(float(divide(np.ptp(x), spacing))), 1)
    return Matrix(between(np.linspace(0, 1, pieces + 1), divide(x - x.min(), np.ptp(x)), scale))


def total_of(terms: Sequence[Term], unknowns: Sequence[Array]) -> Array:
    """What the terms together put on each trace."""
    return np.sum([term.operator.matrix @ x for term, x in zip(terms, unknowns, strict=True)], 0)


class _System(Operator):
    """The weighted sum of the terms, above the rows that keep each unknown to its expected size.

    The unknowns are scaled to have equal influence, so that ragged fold does not slow the solver.
    """

    def __init__(self, terms: Sequence[Term], weights: Array, noise: float, seen: Any) -> None:
        self._roots, self._seen = np.sqrt(weights), seen
        matrices = [term.operator.matrix for term in terms]
        counts = [matrix.shape[1] for matrix in matrices]
        self.cuts = np.cumsum(counts)[:-1]
        self._terms = scipy.sparse.hstack(matrices, format="csr")
        self._transposed = self._terms.T  # a view, which takes time to make
        damping = noise / np.repeat([term.size for term in terms], counts)
        influence = np.concatenate([(weights * (m @ np.ones(m.shape[1]))) @ m for m in matrices])
        priority = np.repeat([term.priority for term in terms], counts)
        self.scale = divide(priority, np.sqrt(influence + damping**2))
        self._damping = damping * self.scale
        super().__init__(sum(counts), weights.size + sum(counts))

    def _apply(self, x: Array) -> Array:
        total = self._terms @ (x * self.scale)
        total = total if self._seen is None else self._seen._apply(total)
        return np.concatenate([self._roots * total, self._damping * x])

    def _apply_adjoint(self, y: Array) -> Array:
        total = self._roots * y[: self._roots.size]
        total = total if self._seen is None else self._seen._apply_adjoint(total)
        return (self._transposed @ total) * self.scale + self._damping * y[self._roots.size :]


def decompose(
    values: Array,
    terms: Sequence[Term],
    weights: Array,
    noise: float,
    *,
    seen_through: Any = None,
    initial: Sequence[Array] | None = None,
    iterations: int = 100,
) -> list[Array]:
    """The likeliest unknowns of each term, for `values` whose error at unit weight is `noise`.

    If the measurement does not see the sum of the terms itself, `seen_through` is the operator
    from that sum to the values. What the values cannot tell apart is shared among the terms by
    their expected sizes, or left at zero.
    """
    system = _System(terms, weights, noise, seen_through)
    right = np.concatenate([np.sqrt(weights) * values, np.zeros(system.shape[1])])
    start = divide(0.0 if initial is None else np.concatenate(initial), system.scale)
    # The system is scaled already, and so small that `invert` would mostly be checking it.
    bare: Any = SimpleNamespace(forward=system._apply, adjoint=system._apply_adjoint, energy=energy)
    found = solved(bare, right, start, _TOLERANCE, iterations).x
    return np.split(found * system.scale, system.cuts)


def reach_of_sources(sources: Array, cmp: Array) -> float:
    """The spread's length in CMPs."""
    return max(spread_length(sources, cmp) + 1, _LEAST_SPREAD)
