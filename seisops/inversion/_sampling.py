"""Drawing models that fit the data, for error bars."""

from __future__ import annotations

from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops._core import Array, checks, progress_bar, warn
from seisops.inversion._misfit import linear, shaped
from seisops.inversion._solvers import solved
from seisops.inversion._system import Basis, System, length
from seisops.operators import check_link


def sample(
    operator: Any,
    data: ArrayLike,
    *,
    noise: ArrayLike,
    prior_std: ArrayLike,
    draws: int = 100,
    prior: ArrayLike | None = None,
    preconditioner: Any = None,
    live: ArrayLike | None = None,
    iterations: int = 1000,
    tolerance: float = 0.02,
    seed: int | np.random.Generator = 0,
    progress: bool = False,
) -> Array:
    """Draw models that fit the data as well as the noise allows.

    Where they differ, the data do not decide. Their standard deviation is the error bar of each
    sample, and any other measure of the model gets its error bar in the same way.

    Parameters
    ----------
    operator : pylops.LinearOperator
        Any chain from a real model to real data.
    data : array_like or Traces
        In the operator's output shape. The result keeps its precision.
    noise : float or array_like
        The standard deviation of the noise in the data's units: one, or one for each trace or
        each sample. It is taken to be Gaussian and uncorrelated.
    prior_std : float or array_like
        How far each sample of the model may be from `prior`, before the data are seen: a standard
        deviation, in the model's units.
    draws : int
        How many models. Their deviation is good to about ``1 / sqrt(2 draws)`` of itself.
    prior : array_like, optional
        The model that is expected before the data are seen. By default, zero.
    preconditioner : pylops.LinearOperator, optional
        A real operator P, for a prior whose samples are correlated: ``model = prior + P @ p``.
        `prior_std` is then that of p.
    live : array_like of bool, optional
        The samples or traces to fit. By default all, or the live traces of a `Traces`.
    iterations : int
        The most iterations for each draw. A warning tells if they are too few.
    tolerance : float
        The error allowed in a draw, as a root mean square in its own standard deviations.
    seed : int or numpy.random.Generator
        Of the random numbers.
    progress : bool
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    ndarray, shape (draws, *operator.dims)

    Notes
    -----
    Each draw is the damped least-squares model for the data plus fresh noise, with a prior that is
    itself drawn at random. For a linear operator those are exact draws from the Gaussian posterior.
    The error bars are only as true as `noise`, `prior_std` and the operator.

    Examples
    --------
    One measurement, as sure as the prior, halves the variance:

    >>> models = sample(pylops.Identity(1000), np.ones(1000), noise=1, prior_std=1, draws=20)
    >>> print(models.mean().round(1), models.var().round(1))
    0.5 0.5
    """
    operator = linear("operator", operator)
    samples = checks.samples("data", shaped("data", data, operator.dimsd))
    draws, iterations = checks.count("draws", draws), checks.count("iterations", iterations)
    tolerance = checks.number("tolerance", tolerance, above=0)
    checks.fits_in_memory(f"{draws} draws", draws * operator.shape[1] * samples.itemsize)
    deviations = checks.per_sample("noise", checks.array("noise", noise, above=0), samples.shape)
    weights = (checks.live(checks.live_of(data, live), samples.shape) / deviations).reshape(-1)
    spread = _spread(operator, preconditioner, prior_std)
    unknowns = spread.rmatvec(operator.rmatvec(weights))
    if np.iscomplexobj(unknowns) or np.iscomplexobj(operator.matvec(spread.matvec(unknowns))):
        raise ValueError(
            "sample needs a real model and real data, but the operator or preconditioner is complex"
        )
    centre = np.zeros(operator.shape[1])
    if prior is not None:
        centre = checks.samples("prior", shaped("prior", prior, operator.dims)).reshape(-1)

    # In units of the noise and of the prior's deviation, the damping is one.
    system = System([(weights, operator)], Basis(spread, real=True), np.dtype(float), 1.0)
    zeros, short = np.zeros(spread.shape[1]), []

    def fit(misfit: Array) -> Array:
        # No eigenvalue is under one, so the gradient bounds the error in posterior deviations.
        right = np.concatenate([misfit, zeros])
        wanted = tolerance * zeros.size**0.5 / (length(system.adjoint(right)) or 1.0)
        state = solved(system, right, zeros, wanted, iterations)
        if not np.isfinite(state.unsettled):
            raise ValueError("the inversion diverged: check the operator with a dot test")
        short.append(state.unsettled > wanted)
        return state.x

    best = fit(weights * (samples.reshape(-1) - operator.matvec(centre)))
    random, models = np.random.default_rng(seed), np.empty((draws, centre.size), samples.dtype)
    with progress_bar(progress) as bar:
        for model in bar.track(models, description="Drawing models"):
            guess, error = random.standard_normal(zeros.size), random.standard_normal(weights.size)
            departure = guess + fit(error - system.forward(guess)[: weights.size])
            model[:] = centre + spread.matvec(best + departure)
    if any(short):
        warn(
            f"{sum(short)} of {len(short)} inversions had not converged after {iterations} "
            "iterations, so the error bars may be wrong: allow more iterations"
        )
    return models.reshape(draws, *operator.dims)


def _spread(operator: Any, preconditioner: Any, prior_std: ArrayLike) -> Any:
    """The operator that turns white noise into the prior's departures from its mean."""
    basis = pylops.Identity(operator.dims) if preconditioner is None else preconditioner
    check_link(operator, basis := linear("preconditioner", basis))
    sizes = checks.broadcast("prior_std", checks.array("prior_std", prior_std, least=0), basis.dims)
    return basis @ pylops.Diagonal(sizes.reshape(-1))
