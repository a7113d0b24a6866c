"""ADMM: least squares plus any number of terms, each known only by its proximal map.

pyproximal's solvers need steps chosen for the problem's scale, and data that are held in memory.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from seisops._core import Array
from seisops.inversion._solvers import State, residual_at, solved
from seisops.inversion._system import Augmented, System, energy

_INNER_STEPS = 20  # of conjugate gradients. With 10, what the data barely see lags far behind
_INNER_TOLERANCE = 0.02  # the fall in gradient at which those stop sooner
_RELAXATION = 1.6  # any value up to 2 converges for a convex term, and more than 1 does so sooner
_IMBALANCE = 5.0  # of a term's two residuals, beyond which its stiffness is doubled or halved
_RANGE = 1e3  # either way from a first stiffness, lest a term that is at rest drive it to a limit
_ADAPT_EVERY, _ADAPT_UNTIL = 3, 300  # iterations: convergence is sure once the stiffness is fixed


class Same:
    """The system that leaves x as it is."""

    def forward(self, x: Array) -> Array:
        """Return x."""
        return x

    adjoint = forward


class Term(NamedTuple):
    """A penalty on ``system.forward(x)``, which a spring ties to a copy that bears the penalty."""

    system: System | Same
    proximal: Callable[[Array, float], Array]  # of the values, and one over the stiffness
    stiffness: float
    adapts: bool = True  # False if the stiffness is part of the problem, as a denoiser's is


class _Copy(NamedTuple):
    values: Array
    tension: Array  # the sum of what the copy has so far differed by: the scaled dual variable
    stiffness: float


def admm(
    system: System, right: Array, x: Array, terms: Sequence[Term], memory: dict[str, Any]
) -> Iterator[State]:
    """The starting model, then each iterate of the alternating direction method of multipliers."""
    residual = residual_at(system, right, x)
    measured = [term.system.forward(x) for term in terms]
    copies = [_Copy(m, 0 * m, term.stiffness) for term, m in zip(terms, measured, strict=True)]
    kept, first = memory.get("copies", ()), 0
    if [copy.values.shape for copy in kept] == [m.shape for m in measured]:
        first = memory["steps"]
        copies = [
            copy if term.adapts else copy._replace(stiffness=term.stiffness)
            for term, copy in zip(terms, kept, strict=True)
        ]
    yield State(x, residual, np.inf)
    for step in count(first + 1):
        change, residual = _least_squares(system, residual, x, terms, copies, measured)
        x = x + change
        measured = [term.system.forward(x) for term in terms]
        adapt = step % _ADAPT_EVERY == 0 and step <= _ADAPT_UNTIL
        moves = [_move(*each, adapt) for each in zip(terms, copies, measured, strict=True)]
        copies = [copy for copy, _ in moves]
        memory.update(copies=copies, steps=step)
        unsettled = max(energy(change), *(gap for _, gap in moves))
        yield State(x, residual, (unsettled / (energy(x) or 1.0)) ** 0.5)


def _least_squares(
    system: System,
    residual: Array,
    x: Array,
    terms: Sequence[Term],
    copies: Sequence[_Copy],
    measured: Sequence[Array],
) -> tuple[Array, Array]:
    """A change of x that suits both the data and the copies, and the residual that it leaves."""
    springs = [(c.stiffness**0.5, term.system) for term, c in zip(terms, copies, strict=True)]
    pulls = [
        c.stiffness**0.5 * (c.values - c.tension - m) for c, m in zip(copies, measured, strict=True)
    ]
    whole = Augmented(system, springs, [part.size for part in (residual, *pulls)])
    right = np.concatenate([residual, *pulls])
    state = solved(whole, right, np.zeros_like(x), _INNER_TOLERANCE, _INNER_STEPS)
    return state.x, state.residual[: residual.size]


def _move(term: Term, copy: _Copy, measured: Array, adapt: bool) -> tuple[_Copy, float]:
    """The next copy, and the energy by which it differs from what it copies."""
    pulled = (
        copy.tension
        + measured
        + ((_RELAXATION - 1) * (measured - copy.values) if term.adapts else 0)
    )
    values = term.proximal(pulled, 1 / copy.stiffness)
    tension, gap, factor = pulled - values, energy(measured - values), 1.0
    if adapt and term.adapts and tension.any():
        # Each residual is relative to its own size, so that the rule has no units.
        apart = gap / (max(energy(measured), energy(values)) or 1.0)
        moving = energy(values - copy.values) / (energy(tension) or 1.0)
        if max(apart, moving) > _IMBALANCE**2 * min(apart, moving):
            factor = 2.0 if apart > moving else 0.5
    stiffness = min(max(copy.stiffness * factor, term.stiffness / _RANGE), term.stiffness * _RANGE)
    return _Copy(values, tension * (copy.stiffness / stiffness), stiffness), gap
