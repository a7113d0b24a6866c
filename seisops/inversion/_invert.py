"""Inversion of any pylops chain, with pylops' solvers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks
from seisops._checks import Array
from seisops._progress import progress_bar
from seisops.inversion import _solvers
from seisops.inversion._problem import Problem

_REWEIGHTINGS = 6


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of an inversion.

    Attributes
    ----------
    model : ndarray
        The solution, in the operator's input shape.
    residual : ndarray
        ``data - operator @ model``, unweighted, in the shape of the data.
    history : ndarray, shape (iterations,)
        The weighted misfit after each iteration, with any quadratic penalties, as a fraction of
        the norm of the weighted data.
    converged : bool
        Whether the tolerance was met before the iterations ran out.
    """

    model: Array
    residual: Array
    history: Array
    converged: bool

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        misfit = f", misfit {self.history[-1]:.3g}" if self.history.size else ""
        return f"<Result: {state} after {self.history.size} iterations{misfit}>"


def invert(
    operator: Any,
    data: ArrayLike,
    *,
    damping: float = 0.0,
    sparsity: float = 0.0,
    iterations: int = 100,
    tolerance: float = 1e-4,
    regularizers: Sequence[tuple[float, Any]] = (),
    weights: ArrayLike | None = None,
    live: ArrayLike | None = None,
    robust: bool = False,
    preconditioner: Any = None,
    initial: ArrayLike | None = None,
    callback: Callable[[Array], object] | None = None,
    progress: bool = False,
) -> Result:
    """Find the model that an operator maps closest to the data.

    Every parameter is relative: scaling the data or the operator only scales the answer.

    Parameters
    ----------
    operator : pylops.LinearOperator
        Any chain from model to data.
    data : array_like
        In the operator's output shape. The result keeps its precision.
    damping : float
        The penalty on the model's norm. Components that the operator passes at less than this
        fraction of its largest gain are suppressed.
    sparsity : float
        The penalty on the model's L1 norm, as a fraction of that which makes the model zero.
    iterations : int
        The most iterations to run.
    tolerance : float
        Stop when the gradient has fallen to this fraction of its size at a zero model; or, with
        `sparsity`, when a step changes the model by less than this fraction.
    regularizers : sequence of (float, pylops.LinearOperator)
        Weights and operators R, to keep ``R @ model`` small. A weight of 1 gives R the same
        largest gain as `operator`.
    weights : array_like, optional
        Multiplies the residual of each sample or each trace.
    live : array_like of bool, optional
        The samples or traces to fit. The others are ignored.
    robust : bool
        Use Huber's misfit, by reweighting, so that bursts of noise have little pull. Each of up
        to six reweightings may take `iterations` iterations.
    preconditioner : pylops.LinearOperator, optional
        An operator P, to solve for p in ``model = initial + P @ p``. Damping and sparsity then
        act on p, so P can be the transform in which the model is sparse.
    initial : array_like, optional
        The starting model. By default, zero.
    callback : callable, optional
        Called with the current model after each iteration.
    progress : bool
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    Result

    Notes
    -----
    The solver is pylops' CGLS, or with `sparsity` its FISTA.

    Examples
    --------
    >>> from seisops.operators import Ghost
    >>> ghost = Ghost(4, 0.004, 0.004, reflection=-0.5)
    >>> invert(ghost, ghost @ np.array([1.0, 2, 3, 4])).model.round(3)
    array([1., 2., 3., 4.])
    """
    sparsity = _checks.number("sparsity", sparsity, least=0, below=1)
    tolerance = _checks.number("tolerance", tolerance, least=0)
    iterations = _checks.count("iterations", iterations)
    problem = Problem(
        operator,
        data,
        damping=_checks.number("damping", damping, least=0),
        regularizers=regularizers,
        weights=weights,
        live=live,
        preconditioner=preconditioner,
        initial=initial,
        exact_gain=sparsity > 0,
    )
    x, history, passes = problem.start, [], _REWEIGHTINGS if robust else 1
    with progress_bar(progress) as bar:
        task = bar.add_task("Inverting", total=passes * iterations)
        for done in range(passes):
            system, right = problem.equations(robust_at=x if done else None)
            size = float(np.linalg.norm(right)) or 1.0
            if sparsity:
                steps = _solvers.fista(system, right, x, sparsity, problem.bound, iterations)
            else:
                steps = _solvers.cgls(system, right, x)
            _, _, unsettled = next(steps)
            for _ in range(iterations):
                if not unsettled > tolerance:
                    break
                x, misfit, unsettled = next(steps)
                history.append(misfit / size)
                bar.advance(task)
                if callback is not None:
                    callback(problem.model(x))
            if not np.isfinite(unsettled):
                raise ValueError("the inversion diverged: check the operator with a dot test")
    model = problem.model(x)
    return Result(model, problem.residual(model), np.array(history), bool(unsettled <= tolerance))
