"""Inversion of any pylops chain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, progress_bar, warn
from seisops.inversion._damping import cross_validated
from seisops.inversion._misfit import Misfit, StreamedMisfit
from seisops.inversion._priors import Priors
from seisops.inversion._problem import Problem
from seisops.inversion._system import length

_REWEIGHTINGS = 6  # solves for a robust misfit, of which the first has no weights
_SAME_START = 1e-4  # above the rounding of a model that was scaled there and back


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
        that of the prior model, which is zero unless given.
    converged : bool
        Whether the tolerance or the noise level was reached.
    stopped_by : {"tolerance", "noise", "callback", "iterations"}
        The argument of `invert` that ended it. An interpolation that could not fill some traces
        says ``"unfilled"``.
    objective : float or None
        The value at `model` of the sum that `invert` minimises, with the weights of the last
        reweighting. A denoiser adds nothing to it. None if another solver did the work.
    coefficients : ndarray or None
        With a preconditioner P, the p of ``model = prior + P @ p``.
    damping : float
        The damping that was given or chosen.
    """

    model: Array
    residual: Array
    history: Array
    converged: bool
    stopped_by: str = "tolerance"
    _: KW_ONLY
    objective: float | None = None
    coefficients: Array | None = None
    damping: float = 0.0
    _memory: dict[str, Any] = field(default_factory=dict)  # of the solver, for resuming

    def __repr__(self) -> str:
        states = {
            "noise": "reached the noise level",
            "callback": "stopped by the callback",
            "unfilled": "traces left unfilled",
        }
        state = states.get(self.stopped_by, "converged" if self.converged else "not converged")
        misfit = f", misfit {self.history[-1]:.3g}" if self.history.size else ""
        return f"<Result: {state} after {self.history.size} iterations{misfit}>"


def invert(
    operator: Any,
    data: Any,
    *,
    damping: float | Literal["auto"] = 0.0,
    sparsity: float = 0.0,
    sparse: Sequence[tuple[Any, ...]] = (),
    reweight: int = 0,
    denoiser: Callable[[Array], Any] | tuple[float, Callable[[Array], Any]] | None = None,
    iterations: int = 100,
    tolerance: float = 1e-4,
    regularizers: Sequence[tuple[Any, ...]] = (),
    weights: ArrayLike | None = None,
    live: ArrayLike | None = None,
    robust: bool = False,
    preconditioner: Any = None,
    initial: ArrayLike | Result | None = None,
    prior: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    noise: float | None = None,
    callback: Callable[[Array], object] | None = None,
    progress: bool = False,
) -> Result:
    """Find the model that an operator maps closest to the data.

    The adjoint of a chain only approximates its inverse. Inversion undoes what the adjoint
    leaves: the wavelet, the stretch, the imprint of missing traces. Damping, sparsity and the
    weights of all penalties are relative, so scaling the data or the operator only scales the
    answer.

    Parameters
    ----------
    operator : pylops.LinearOperator
        Any chain from model to data.
    data : array_like or Traces
        In the operator's output shape. The result keeps its precision.
    damping : float or "auto"
        The penalty on the model's distance from `prior`. Components that the operator passes at
        less than this fraction of its largest gain are suppressed. ``"auto"`` chooses it by
        cross-validation, for about ten times the work. That takes the weighted noise to be white,
        and looks at the quadratic terms alone. A model that lies where the operator is weak, as a
        very smooth one does under a wavelet, needs a thousand `iterations` or more, and may even
        be taken for noise. A warning tells of either.
    sparsity : float
        The penalty on the L1 norm of that distance, as a fraction of that which makes it zero.
    sparse : sequence of (weight, operator) or (weight, operator, target)
        Operators S for which ``S @ model`` should be mostly zero, or mostly equal to a target. A
        derivative makes the model blocky. The weights are on the scale of `sparsity`.
    reweight : int
        Solve this many times more, each time easing the L1 penalties on the values that came out
        large. That gives back the amplitude which the penalty takes from them.
    denoiser : callable or (weight, callable)
        A function that takes a model and returns a cleaner one. It serves as the prior, and need
        not be linear. A weight below the default of 1 trusts it less, and the data more.
    iterations : int
        The most iterations to run, in each reweighting.
    tolerance : float
        Stop when the gradient has fallen to this fraction of its size at `prior`; or, with an L1
        penalty, a denoiser or bounds, when a step changes the model by less than this fraction.
    regularizers : sequence of (weight, operator) or (weight, operator, target)
        Operators R for which ``R @ model`` should be small, or close to a target of R's output
        shape. A weight of 1 gives R the same largest gain as `operator`.
    weights : array_like, optional
        Multiplies the residual of each sample or each trace.
    live : array_like of bool, optional
        The samples or traces to fit. By default all, or the live traces of a `Traces`.
    robust : bool
        Use Huber's misfit, by reweighting, so that bursts of noise have little pull. Each of up
        to six reweightings may take `iterations` iterations.
    preconditioner : pylops.LinearOperator, optional
        An operator P, to solve for p in ``model = prior + P @ p``. Damping and sparsity then act
        on p, so P can be the transform in which the model is sparse. If P is complex but the
        operator and the data are real, the model is real.
    initial : array_like or Result, optional
        The starting model: by default `prior`. With a preconditioner it is the prior too. A
        `Result` resumes that run where it stopped, with the same settings or with others.
    prior : array_like, optional
        The model to fall back on where the data say nothing. By default, zero.
    bounds : (low, high), optional
        Limits on a real model, each a number, an array that broadcasts to the model, or None.
        They cannot be used with a preconditioner.
    noise : float, optional
        The root mean square of the noise, in the data's units. Stop once the residual of the
        live samples, averaged with `weights`, is this small: going on would only fit noise. It
        cannot be used with `sparse`, `reweight` or `denoiser`, which act after the data are fitted.
    callback : callable, optional
        Called with the current model after each iteration. It stops the inversion by returning
        True, or by raising StopIteration.
    progress : bool
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    Result

    Notes
    -----
    With A the operator, W the weights, m₀ the prior and g the largest gain of WA, it minimises::

        |W (d - A m)|² + (damping g)² |m - m₀|² + Σ (weight g / |R|)² |R m - target|²
            + 2 c sparsity |m - m₀|₁ + 2 c Σ (weight / |S|) |S m - target|₁

    where ``c = max|(WA)ᴴ W (d - A m₀)|``, and W is scaled to a largest weight of one.

    The solver is conjugate gradients (CGLS), or with `sparsity` or `bounds` FISTA, which
    needs more iterations. Each iteration applies the operator and its adjoint once. Finding g
    takes twelve more, unless there is no penalty and no bound. With `sparse` or `denoiser` the
    solver is ADMM, each of whose iterations takes up to twenty of conjugate gradients. A denoiser
    that is the proximal map of a function f adds ``2 (weight g)² f(m)`` to the sum.

    References
    ----------
    The solvers are those of Hestenes and Stiefel (1952) and of Beck and Teboulle (2009).

    Examples
    --------
    >>> from seisops.operators import Ghost
    >>> ghost = Ghost(4, 0.004, 0.004, reflection=-0.5)
    >>> data = ghost @ np.array([1.0, 2, 3, 4])
    >>> invert(ghost, data).model.round(3)
    array([1., 2., 3., 4.])
    >>> invert(ghost, data, bounds=(0, 3)).model.round(1)
    array([0.9, 1.8, 2.5, 3. ])
    """
    tolerance = checks.number("tolerance", tolerance, least=0)
    iterations = checks.count("iterations", iterations)
    noise = None if noise is None else checks.number("noise", noise, least=0)
    automatic = isinstance(damping, str) and bool(checks.choice("damping", damping, ("auto",)))
    priors = Priors(sparsity, sparse, reweight, denoiser, bounded=bounds is not None)
    if noise is not None and (sparse or reweight or denoiser is not None):
        raise ValueError(
            "noise cannot be used with sparse, reweight or a denoiser: the data would be fitted, "
            "and the run stopped, before those had acted"
        )
    earlier = None
    if isinstance(initial, Result):
        earlier, initial = initial, initial.model if preconditioner is None else None
    misfit = data if isinstance(data, StreamedMisfit) else Misfit(operator, data, weights, live)
    problem = Problem(
        misfit,
        damping=0.0 if automatic else checks.number("damping", damping, least=0),
        regularizers=regularizers,
        preconditioner=preconditioner,
        initial=initial,
        prior=prior,
        bounds=bounds,
        exact_gain=automatic or not priors.quadratic,
    )
    priors.attach(problem)
    if earlier is not None and preconditioner is not None:
        problem.resume(earlier.model, earlier.coefficients)
    x, history, memory = problem.start, [], _memory_of(earlier, problem.start)
    passes, doubt = max(_REWEIGHTINGS if robust else 1, 1 + reweight), ""
    with progress_bar(progress) as bar:
        task = bar.add_task("Inverting", total=passes * iterations)
        for done in range(passes):
            distrusts = robust and (done or earlier)
            if automatic and (robust or not done):
                if distrusts:  # or the bursts would still count as noise to be damped
                    problem.distrust_outliers(x, power=1)
                problem.damping, doubt = cross_validated(problem, iterations)
            if distrusts:
                problem.distrust_outliers(x)
            system, right = problem.equations()
            size = system.energy(right) or 1.0
            if done:
                memory = priors.next_pass(x, memory, reweight=done <= reweight)
            states = priors.solve(system, right, x, memory)
            for step, (x, residual, unsettled) in enumerate(states):
                if step and not np.isfinite(unsettled):
                    raise ValueError("the inversion diverged: check the operator with a dot test")
                if step:
                    history.append((system.energy(residual) / size) ** 0.5)
                    bar.advance(task)
                if step and callback is not None and asks_to_stop(callback, problem.model(x)):
                    reason = "callback"
                elif noise is not None and problem.rms(residual) <= noise:
                    reason = "noise"
                elif unsettled <= tolerance:
                    reason = "tolerance"
                elif step == iterations:
                    reason = "iterations"
                else:
                    continue
                break
            if reason in ("callback", "noise"):
                break
    if automatic and priors.quadratic and reason == "iterations":
        doubt = (  # the trials had as few, so whatever they found is in doubt too
            f"{iterations} iterations are too few for automatic damping, so its choice of "
            f"{problem.damping:.1g} and the model may both be far from the best: allow more"
        )
    if doubt:  # of the last pass alone, since bursts may swamp the first
        warn(doubt)
    model = problem.model(x)
    return Result(
        model,
        misfit.residual(model),
        np.array(history),
        reason in ("tolerance", "noise"),
        reason,
        objective=(system.energy(residual) + 2 * priors.cost(x)) * misfit.scale * misfit.scale,
        coefficients=problem.coefficients(x),
        damping=problem.damping,
        _memory={**memory, "x": x},
    )


def _memory_of(earlier: Result | None, start: Array) -> dict[str, Any]:
    """What the solver of an earlier run kept, if that is in the units of this one."""
    x = None if earlier is None else earlier._memory.get("x")
    if earlier is None or x is None or (x.shape, x.dtype) != (start.shape, start.dtype):
        return {}
    return dict(earlier._memory) if length(x - start) <= _SAME_START * length(x) else {}


def asks_to_stop(callback: Callable[[Array], object], model: Array) -> bool:
    """Only True itself stops, so that a callback may return what it likes, such as a plot."""
    try:
        answer = callback(model)
    except StopIteration:
        return True
    return isinstance(answer, bool | np.bool_) and bool(answer)
