"""The terms of an inversion that are not quadratic, and the solver that they call for."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from seisops._core import Array, checks
from seisops.inversion._problem import Problem
from seisops.inversion._solvers import State, cgls, fista, l1, shrink
from seisops.inversion._splitting import Same, Term, admm
from seisops.inversion._system import System

_FIRST_STIFFNESS = 10.0  # times an L1 weight, so ADMM first shrinks by a tenth of the largest value
_BOUND_STIFFNESS = 0.1  # to start with, against an operator of unit gain
_KNEE = 0.25  # of a typical value, whose penalty reweighting thus cuts to a fifth


class Priors:
    """L1 penalties, bounds and a denoiser, in the units of a `Problem` once one is attached."""

    def __init__(
        self,
        sparsity: float,
        sparse: Sequence[tuple[Any, ...]],
        reweight: int,
        denoiser: Any,
        bounded: bool,
    ) -> None:
        self._sparsity = checks.number("sparsity", sparsity, least=0, below=1)
        self._sparse, self._denoiser = sparse, _weighted(denoiser)
        self._reweights = checks.count("reweight", reweight, 0) > 0
        if self._reweights and not (self._sparsity or sparse):
            raise ValueError("reweight eases an L1 penalty, so it needs sparsity or sparse")
        self.quadratic = not (self._sparsity or sparse or bounded or self._denoiser)

    def attach(self, problem: Problem) -> None:
        """Take the scales of a problem."""
        self._problem, self._measures = problem, problem.measures(self._sparse)
        self._others = []
        if self._denoiser is not None:
            system, denoise = problem.denoising(self._denoiser[1])
            self._others = [Term(system, lambda v, _: denoise(v), self._denoiser[0] ** 2, False)]
        # For x and then for each measure: the share of its penalty that each value bears.
        self._eased: list[Any] = [1.0] * (1 + len(self._measures))
        self._penalties: list[Any] = [0.0] * len(self._eased)

    def solve(
        self, system: System, right: Array, x: Array, memory: dict[str, Any]
    ) -> Iterator[State]:
        """The iterates of the simplest solver that will do."""
        weights, bounds = [self._sparsity, *(m[0] for m in self._measures)], self._problem.bounds
        penalised = weights, [goal.size for _, _, goal in self._measures]
        if self._reweights and memory.get("penalised") == penalised:
            self._eased = memory["eased"]
        memory.update(penalised=penalised, eased=self._eased)
        if any(weights):
            largest = float(np.abs(system.adjoint(right)).max())
            self._penalties = [w * largest * e for w, e in zip(weights, self._eased, strict=True)]
        own, *penalties = self._penalties
        if self._measures or self._others:
            terms = [
                Term(block, partial(_towards, goal, penalty, None), _FIRST_STIFFNESS * weight)
                for (weight, block, goal), penalty in zip(self._measures, penalties, strict=True)
            ]
            if self._sparsity or bounds is not None:
                stiffness = _FIRST_STIFFNESS * self._sparsity or _BOUND_STIFFNESS
                terms.append(Term(Same(), partial(_towards, 0.0, own, bounds), stiffness))
            return admm(system, right, x, terms + self._others, memory)
        if self._sparsity or bounds is not None:
            return fista(system, right, x, own, bounds, self._problem.norm2, memory)
        return cgls(system, right, x, memory)

    def _values(self, x: Array) -> list[Array]:
        return [x, *(block.forward(x) - goal for _, block, goal in self._measures)]

    def next_pass(self, x: Array, memory: dict[str, Any], reweight: bool) -> dict[str, Any]:
        """Ease the penalties on the large values of x, and keep the memory that still holds."""
        if reweight:
            self._eased = [_eased(np.abs(values)) for values in self._values(x)]
        return {key: memory[key] for key in ("copies", "steps") if key in memory}

    def cost(self, x: Array) -> float:
        """The L1 penalties at x."""
        return 0.0 if self.quadratic else sum(map(l1, self._values(x), self._penalties))


def _weighted(denoiser: Any) -> tuple[float, Any] | None:
    """A denoiser's weight and function, unless there is none."""
    if denoiser is None:
        return None
    is_pair = isinstance(denoiser, tuple | list) and len(denoiser) == 2
    weight, function = denoiser if is_pair else (1.0, denoiser)
    if not callable(function):
        raise TypeError(
            f"denoiser must be a function, or a pair (weight, function), got {denoiser!r}"
        )
    return checks.number("the denoiser's weight", weight, above=0), function


def _towards(
    goal: Any, penalty: Any, bounds: tuple[Array, Array] | None, values: Array, step: float
) -> Array:
    """The proximal map of the L1 distance from a goal, within bounds."""
    moved = goal + shrink(values - goal, step * penalty)
    return moved if bounds is None else np.clip(moved, *bounds)


def _eased(sizes: Array) -> Array | float:
    """The slope of ``log(size + knee)``, scaled to one at zero.

    The knee is a share of the size around which most of the L1 norm lies. That does not depend on
    how many values are zero, or nearly so.
    """
    if not sizes.any():
        return 1.0
    knee = _KNEE * np.vdot(sizes, sizes) / sizes.sum()
    return knee / (sizes + knee)
