"""Conjugate gradients and FISTA, a step at a time.

pylops' own versions keep their residual and momentum to themselves and have no bounds, and its
FISTA applies the operator three times in a step where two are enough.

A solver may be given a `memory`: a dictionary in which it keeps what it carries from step to step,
and from which it goes on if an earlier run left something there.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from seisops._core import Array
from seisops.inversion._system import Augmented, System, energy

_SAME_SLOPE = 1e-3  # a resumed run whose gradient differs by more has been given another problem

_SAFE_STEP = 0.9  # of FISTA's longest, since the norm is estimated from below
_RISE = 1e-4  # of the cost: more is an overshoot, and less may be rounding
_SHORTEST_STEP = 1e-6  # of the longest: a cost that still rises does so whatever the step


class State(NamedTuple):
    """Where a solver stands. The arrays are not changed by later steps."""

    x: Array
    residual: Array
    unsettled: float  # what the tolerance is compared with


def residual_at(system: System | Augmented, right: Array, x: Array) -> Array:
    """What x leaves of the right-hand side. A start from zero costs nothing."""
    return right - system.forward(x) if x.any() else right


def cgls(
    system: System | Augmented, right: Array, x: Array, memory: dict[str, Any] | None = None
) -> Iterator[State]:
    """The starting model, then each iterate of conjugate gradients on the normal equations."""
    residual = residual_at(system, right, x)
    direction = system.adjoint(residual)
    slope = energy(direction)
    reference = (energy(system.adjoint(right)) if x.any() else 0.0) or slope or 1.0
    memory = {} if memory is None else memory
    if abs(memory.get("slope", np.inf) - slope) < _SAME_SLOPE * slope:
        direction = memory["direction"]
    while True:
        memory.update(slope=slope, direction=direction)
        gradient = float(np.sqrt(slope / reference))
        # At rounding level a further step would divide zero by zero.
        yield State(x, residual, 0.0 if gradient < np.finfo(x.dtype).eps else gradient)
        change = system.forward(direction)
        step = slope / (system.energy(change) or np.nan)
        x, change = x + step * direction, step * change
        residual = residual - change
        downhill = system.adjoint(residual)
        slope, before = energy(downhill), slope
        direction = downhill + slope / before * direction
        del change, downhill  # or they would be held while the next step makes its own


def solved(
    system: System | Augmented, right: Array, x: Array, tolerance: float, iterations: int
) -> State:
    """The iterate at which conjugate gradients reach a tolerance, or run out of iterations."""
    states = enumerate(cgls(system, right, x))
    return next(s for step, s in states if step == iterations or s.unsettled <= tolerance)


def fista(
    system: System,
    right: Array,
    x: Array,
    penalty: float | Array,
    bounds: tuple[Array, Array] | None,
    norm2: float,
    memory: dict[str, Any] | None = None,
) -> Iterator[State]:
    """The starting model, then each iterate of accelerated proximal gradients.

    It minimises half the squared misfit plus ``Σ penalty |x|``, within bounds. `norm2` is an
    estimate of the square of the system's norm.
    """
    residual = residual_at(system, right, x)
    ahead, residual_ahead = x, residual
    step, t, cost = _SAFE_STEP / norm2, 1.0, np.inf
    memory = {} if memory is None else memory
    if "ahead" in memory:
        ahead, t = memory["ahead"], memory["t"]
        residual_ahead = residual_at(system, right, ahead)
        cost = system.energy(residual) / 2 + l1(x, penalty)
    yield State(x, residual, np.inf)
    while True:
        moved = shrink(ahead + step * system.adjoint(residual_ahead), step * penalty)
        if bounds is not None:
            moved = np.clip(moved, *bounds)
        left = right - system.forward(moved)
        reached = system.energy(left) / 2 + l1(moved, penalty)
        if reached > cost * (1 + _RISE) + system.rounding:
            # Start again without momentum. If there was none, the norm was underestimated.
            if t == 1:
                step /= 2
                cost = cost if step * norm2 > _SHORTEST_STEP else np.inf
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
        memory.update(ahead=ahead, t=t)
        yield State(x, residual, (energy(change) / (energy(x) or 1.0)) ** 0.5)


def l1(x: Array, weights: float | Array) -> float:
    """The weighted sum of magnitudes."""
    if isinstance(weights, np.ndarray):
        return float(np.vdot(weights, np.abs(x)))
    return weights * float(np.abs(x).sum())


def shrink(x: Array, threshold: float | Array) -> Array:
    """Move each value towards zero by the threshold, keeping its sign or phase."""
    if not np.any(threshold):
        return x
    if np.iscomplexobj(x):
        return x * (1 - threshold / np.maximum(np.abs(x), threshold))
    return x - np.clip(x, -threshold, threshold)
