"""Inversion of any pylops chain, with pylops' solvers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike
from pylops.optimization.cls_basic import CGLS
from pylops.optimization.cls_sparsity import FISTA
from rich.console import Console
from rich.progress import Progress

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import peak
from seisops.inversion._system import System, norm
from seisops.operators._base import check_chain, check_link, refuse_function

_REWEIGHTINGS = 6
_HUBER = 2.0  # times the median residual: 1.35 standard deviations of Gaussian noise

Steps = Iterator[tuple[Array, float, float]]  # the model, its misfit, and how far from settled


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
        Show a progress bar.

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
    operator = _linear("operator", operator)
    observed = _shaped("data", data, operator.dimsd)
    precision, shape = np.finfo(observed.dtype).dtype, observed.shape
    damping = _checks.number("damping", damping, least=0)
    sparsity = _checks.number("sparsity", sparsity, least=0, below=1)
    tolerance = _checks.number("tolerance", tolerance, least=0)
    iterations = _checks.count("iterations", iterations)
    trust = _checks.live(live, shape).astype(precision)
    if weights is not None:
        given = _checks.array("weights", weights, least=0)
        trust *= _checks.per_sample("weights", given / peak(given), shape)
    penalties = [_penalty(pair, operator) for pair in regularizers]

    # pylops' tolerances are absolute, so the solvers see data and operator at unit scale.
    trust = trust.reshape(-1)
    scale = peak(np.abs(observed.reshape(-1) * trust)).item()
    target = observed.reshape(-1) * (trust > 0) / scale
    origin: Array = np.zeros(operator.shape[1], precision)
    if initial is not None:
        origin = _shaped("initial", initial, operator.dims).reshape(-1) / scale
    if preconditioner is None:
        chain, targets = operator, [target]
    else:
        preconditioner = _linear("preconditioner", preconditioner)
        check_link(operator, preconditioner)
        chain = operator @ preconditioner
        targets = [target - operator.matvec(origin), *(-op.matvec(origin) for _, op in penalties)]
        penalties = [(weight, op @ preconditioner) for weight, op in penalties]
    size = chain.shape[1]
    _checks.fits_in_memory("the inversion", 12 * (size + target.size) * observed.itemsize)
    complex_model = np.iscomplexobj(chain.rmatvec(target))
    dtype = np.result_type(precision, 1j) if complex_model else precision

    def gain(weight: Any, op: Any) -> float:
        block = System([(weight, op)], size, dtype)
        steps = 12 if damping or sparsity or penalties else 1
        return norm(block.matvec, block.rmatvec, op.shape[0], steps) or 1.0

    unit = gain(trust, chain)
    extra = [(weight / gain(1.0, op), op) for weight, op in penalties]
    rest = np.zeros(sum(op.shape[0] for _, op in extra) + size * (damping > 0), precision)
    if targets[1:]:
        shifts = np.concatenate(
            [unit * w * b for (w, _), b in zip(extra, targets[1:], strict=True)]
        )
        rest = np.concatenate([shifts, rest[shifts.size :]])
    # As rows of the system, since pylops' CGLS misapplies its own damping to a starting model.
    extra += [(damping, None)] * (damping > 0)

    def model_of(x: Array) -> Array:
        model = x / unit if preconditioner is None else origin + preconditioner.matvec(x / unit)
        kind = np.result_type(precision, 1j) if np.iscomplexobj(model) else precision
        flat = observed.ndim == 1 and len(operator.dimsd) > 1
        return (model * scale).astype(kind).reshape(-1 if flat else operator.dims)

    x = (origin * unit if preconditioner is None else np.zeros(size)).astype(dtype)
    history: list[float] = []
    passes, current, converged = _REWEIGHTINGS if robust else 1, trust, False
    with Progress(console=Console(stderr=True), disable=not progress, transient=True) as bar:
        task = bar.add_task("Inverting", total=passes * iterations)
        for remaining in reversed(range(passes)):
            system = System([(current / unit, chain), *extra], size, dtype)
            right = np.concatenate([current * targets[0], rest]).astype(observed.dtype)
            # Each block's gain is known, and Huber's weights only lower the first.
            bound = 1 + damping**2 + sum(weight**2 for weight, _ in penalties)
            steps = (
                _fista(system, right, x, sparsity, bound, iterations)
                if sparsity
                else _cgls(system, right, x)
            )
            _, _, unsettled = next(steps)
            for step in islice(steps, iterations if unsettled > tolerance else 0):
                x, misfit, unsettled = step
                history.append(misfit / (float(np.linalg.norm(right)) or 1.0))
                bar.advance(task)
                if callback is not None:
                    callback(model_of(x))
                if not unsettled > tolerance:
                    break
            if not np.isfinite(unsettled):
                raise ValueError("the inversion diverged: check the operator with a dot test")
            converged = unsettled <= tolerance
            if remaining:
                current = _huber(trust, chain.matvec(x / unit), targets[0])
    model = model_of(x)
    residual = (observed - operator.matvec(model.reshape(-1)).reshape(shape)).astype(observed.dtype)
    return Result(model, residual, np.array(history), bool(converged))


def _cgls(system: System, right: Array, x: Array) -> Steps:
    """The starting model, then each iterate. The solver classes leave pylops' flags alone."""
    solver = CGLS(system)
    x = solver.setup(right, x0=x, tol=0)
    reference = float(np.linalg.norm(system.rmatvec(right))) or float(np.sqrt(solver.kold)) or 1.0
    while True:
        gradient = float(np.sqrt(solver.kold)) / reference
        # At rounding level a further step would divide zero by zero.
        yield x, solver.cost[-1], 0.0 if gradient < np.finfo(system.dtype).eps else gradient
        x = solver.step(x)


def _fista(
    system: System, right: Array, x: Array, sparsity: float, bound: float, iterations: int
) -> Steps:
    """The starting model, then each iterate. `bound` is the square of the system's norm."""
    threshold = 2 * sparsity * float(np.abs(system.rmatvec(right)).max())
    solver = FISTA(system)
    x = solver.setup(right, x0=x, niter=iterations, eps=threshold, alpha=0.9 / bound)
    ahead, cost = x.copy(), np.inf
    yield x, np.nan, np.inf
    while True:
        had_momentum = solver.t > 1
        moved, ahead, change = solver.step(x, ahead)
        # pylops reports twice the penalty that it minimises.
        penalty = threshold * float(np.abs(moved).sum()) / 2
        if solver.cost[-1] - penalty > cost * (1 + 1e-4):
            # Start again without momentum. If there was none, the norm was underestimated.
            solver.t, ahead, solver.iiter = 1.0, x.copy(), solver.iiter - 1
            if not had_momentum:
                solver.alpha, solver.thresh = solver.alpha / 2, solver.thresh / 2
                cost = cost if solver.alpha * bound > 1e-6 else np.inf
            continue
        x, cost = moved, solver.cost[-1] - penalty
        misfit = np.sqrt(max(2 * (cost - penalty), 0))
        yield x, float(misfit), float(change) / (float(np.linalg.norm(x)) or 1.0)


def _huber(trust: Array, predicted: Array, target: Array) -> Array:
    """Weights that turn least squares into Huber's misfit, at the present residual."""
    residual = np.abs(trust * (target - predicted))
    floor = 0.01 * np.sqrt(np.mean(np.abs(trust * predicted) ** 2)) + 1e-30
    knee = max(_HUBER * np.median(residual[trust > 0]) if trust.any() else 0, floor)
    return (trust * np.sqrt(knee / np.maximum(residual, knee))).astype(trust.dtype)


def _linear(name: str, operator: Any) -> pylops.LinearOperator:
    refuse_function(operator)
    if not hasattr(operator, "rmatvec"):
        raise TypeError(f"{name} must be a pylops LinearOperator, got {type(operator).__name__}")
    check_chain(operator)
    return pylops.aslinearoperator(operator)


def _penalty(pair: Any, operator: pylops.LinearOperator) -> tuple[float, pylops.LinearOperator]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(f"each of regularizers must be a pair (weight, operator), got {pair!r}")
    regularizer = _linear("a regularizer", pair[1])
    check_link(regularizer, pylops.Identity(operator.dims))
    return _checks.number("a regularizer's weight", pair[0], least=0), regularizer


def _shaped(name: str, values: ArrayLike, shape: Sequence[int]) -> Array:
    """Finite real or complex values with an operator's shape, unless one of the two is flat."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        _checks.finite(name, array)
    else:
        array = _checks.samples(name, array)
    flat = 1 in (array.ndim, len(shape))
    if array.size != np.prod(shape) or not (flat or array.shape == tuple(shape)):
        raise ValueError(f"{name} must have the operator's shape {tuple(shape)}, got {array.shape}")
    return array
