"""Conjugate gradients and FISTA, a step at a time.

pylops' own versions keep their residual and momentum to themselves and have no bounds, and its
FISTA applies the operator three times in a step where two are enough.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from seisops._core import Array
from seisops.inversion._system import NormalSystem, System, energy


class State(NamedTuple):
    """Where a solver stands. The arrays are not changed by later steps."""

    x: Array
    residual: Array
    unsettled: float  # what the tolerance is compared with


def _residual(system: System | NormalSystem, right: Array, x: Array) -> Array:
    return right - system.forward(x) if x.any() else right


def cgls(system: System | NormalSystem, right: Array, x: Array) -> Iterator[State]:
    """The starting model, then each iterate of conjugate gradients on the normal equations."""
    residual = _residual(system, right, x)
    direction = system.adjoint(residual)
    slope = energy(direction)
    reference = (energy(system.adjoint(right)) if x.any() else 0.0) or slope or 1.0
    while True:
        gradient = float(np.sqrt(slope / reference))
        # At rounding level a further step would divide zero by zero.
        yield State(x, residual, 0.0 if gradient < np.finfo(x.dtype).eps else gradient)
        change = system.forward(direction)
        step = slope / (system.energy(change) or np.nan)
        x, residual = x + step * direction, residual - step * change
        downhill = system.adjoint(residual)
        slope, before = energy(downhill), slope
        direction = downhill + slope / before * direction


def fista(
    system: System,
    right: Array,
    x: Array,
    sparsity: float,
    bounds: tuple[Array, Array] | None,
    norm2: float,
) -> Iterator[State]:
    """The starting model, then each iterate of accelerated proximal gradients.

    It minimises half the squared misfit plus an L1 penalty, within bounds. `norm2` is an
    estimate of the square of the system's norm.
    """
    penalty = sparsity * float(np.abs(system.adjoint(right)).max()) if sparsity else 0.0
    residual = _residual(system, right, x)
    ahead, residual_ahead = x, residual
    step, t, cost = 0.9 / norm2, 1.0, np.inf
    yield State(x, residual, np.inf)
    while True:
        moved = _shrink(ahead + step * system.adjoint(residual_ahead), step * penalty)
        if bounds is not None:
            moved = np.clip(moved, *bounds)
        left = right - system.forward(moved)
        reached = energy(left) / 2 + penalty * float(np.abs(moved).sum())
        if reached > cost * (1 + 1e-4):
            # Start again without momentum. If there was none, the norm was underestimated.
            if t == 1:
                step /= 2
                cost = cost if step * norm2 > 1e-6 else np.inf
            t, ahead, residual_ahead = 1.0, x, residual
            continue
        change = moved - x
        if bounds is not None and np.vdot(ahead - moved, change) > 0:
            t = 1.0  # the momentum has carried it past the minimum
        later = (1 + (1 + 4 * t * t) ** 0.5) / 2
        momentum = (t - 1) / later
        # The residual is linear in the model, so looking ahead costs no application.
        ahead, residual_ahead = moved + momentum * change, left + momentum * (left - residual)
        x, residual, t, cost = moved, left, later, reached
        yield State(x, residual, (energy(change) / (energy(x) or 1.0)) ** 0.5)


def _shrink(x: Array, threshold: float) -> Array:
    """Move each value towards zero by the threshold, keeping its sign or phase."""
    if not threshold:
        return x
    if np.iscomplexobj(x):
        return x * (1 - threshold / np.maximum(np.abs(x), threshold))
    return x - np.clip(x, -threshold, threshold)


def solve_normal(
    normal: Callable[[Array], Array], right: Array, iterations: int, tolerance: float = 1e-4
) -> Array:
    """Solve ``normal(x) = right`` by the same conjugate gradients, without holding any data."""
    zeros = np.zeros_like(right)
    states = enumerate(cgls(NormalSystem(normal), np.array([zeros, right]), zeros))
    return next(s.x for step, s in states if step == iterations or s.unsettled <= tolerance)
