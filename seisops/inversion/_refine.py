"""Finding an operator's parameters and its model together."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from warnings import catch_warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, minimize

from seisops._core import Array, SeisopsWarning, checks, divide, huber_weights, peak, warn
from seisops.inversion._invert import invert
from seisops.inversion._misfit import LEAST_KNEE, shaped, trust_of
from seisops.inversion._problem import POWER_STEPS
from seisops.inversion._refine_unknowns import Unknowns
from seisops.inversion._system import energy, norm
from seisops.operators import Batched, Jacobian, Linear, replaced, slot_of

_FIRST_STEP = 0.3  # of the data: the change that goes with a twentieth of a cycle
_PROBES = 8  # random vectors, which find each unknown's effect to within about a quarter
_ROUNDS = 3  # of the search, if there are weights to renew between them
_MODEL_ITERATIONS = 200  # at most. Each model starts from the last, and so needs far fewer
_INDEPENDENT = 0.25  # of the samples: seismic noise fills about this much of the band
_ROUGH = 0.01  # the tolerance of a model that only has to show which of two misfits is lower
# For a whole line: tighter settings take twice the time, and do not change its stack.
_QUICK_DAMPING, _QUICK_TOLERANCE, _QUICK_STEPS = 0.03, 1e-4, 25
_EXACT = 1e-30  # added to a misfit, so that an exact fit has a logarithm
_FAINT = 1e-4  # of the mean effect: an unknown that has less is not sent far by its scale
_STALLED = 0.003  # of the squared misfit. The edges of mutes, as they move, hide smaller gains.
_SCAN_STEP, _SCAN_REACH = 2.0, 10  # radians of phase, and steps: three cycles each way
_BETTER = 0.98  # of the squared misfit: two minima that differ by less are as good as each other
# Of explained to unexplained energy, over that for scrambled data. Noise gives 1, and up to 2 once
# the parameters have been fitted to it.
_ABOVE_CHANCE = 3.0


@dataclass(frozen=True, eq=False)
class Refined:
    """The outcome of `refine`.

    Attributes
    ----------
    parameters : dict of str to ndarray
        The values that were found, under the names that they were asked for by.
    model : ndarray
        The model that goes with them.
    operator : pylops.LinearOperator
        The operator with those values.
    residual : ndarray
        ``data - operator @ model``, unweighted.
    history : ndarray
        The weighted misfit with its penalties, at the start and after each step, as a fraction of
        that of an empty model.
    converged : bool
        Whether the search came to rest, fits better than chance, and a coarse scan about the start
        found nothing better. That scan moves a parameter as a whole or trace by trace, so it can
        miss one event that has skipped a cycle.
    stopped_by : {"tolerance", "bounds", "iterations", "stalled", "local minimum", "no fit"}
        Why it ended. With "bounds" it came to rest, but a bound holds some value back. With
        "stalled" it found no way down, though the gradient says that there is one. With "no fit"
        the data do not bear the values out: scrambled traces fit about as well, or a parameter
        has ceased to matter.
    """

    parameters: dict[str, Array]
    model: Array
    operator: Any
    residual: Array
    history: Array
    converged: bool
    stopped_by: str

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        state += " at a bound" if self.stopped_by == "bounds" else ""
        return (
            f"<Refined {', '.join(self.parameters)}: {state} after {self.history.size - 1} steps, "
            f"misfit {self.history[0]:.3g} to {self.history[-1]:.3g}>"
        )


def refine(
    operator: Any,
    data: ArrayLike,
    names: str | Sequence[str],
    *,
    bounds: Any = None,
    knots: Any = None,
    basis: Any = None,
    model: ArrayLike | None = None,
    damping: float = 0.02,
    weights: ArrayLike | None = None,
    live: ArrayLike | None = None,
    robust: bool = False,
    iterations: int = 200,
    tolerance: float = 1e-6,
) -> Refined:
    """Find the parameters of an operator, and the model, that together best explain the data.

    `invert` asks what went into a chain. This also asks for the chain: its velocities, statics or
    ghost delay. It starts from the values that the operator has, and goes downhill from there. So
    the start must put the events within about a third of a period of where they are.

    Parameters
    ----------
    operator : pylops.LinearOperator
        A chain from a real model to real data, with the starting values.
    data : array_like or Traces
        In the operator's output shape.
    names : str or sequence of str
        Which of ``operator.parameters`` to find.
    bounds : (low, high), optional
        Limits on the parameter, each a number, an array or None. For several parameters, this and
        the next two are dicts by name.
    knots : int or tuple of int, optional
        Make the change a spline with this many coefficients along the parameter's last axis, or
        along its last few. By default a velocity function has 24 along time, and every other
        value is free.
    basis : pylops.LinearOperator or array_like, optional
        Make the change ``basis @ c`` for some c, such as statics that are sums of a source's term
        and a receiver's. It cannot be used with bounds.
    model : array_like, optional
        The model, if it is known. Only the parameters are then found.
    damping : float
        The penalty on the model, as in `invert`.
    weights : array_like, optional
        Multiplies the residual of each sample or each trace.
    live : array_like of bool, optional
        The samples or traces to fit. By default all, or the live traces of a `Traces`.
    robust : bool
        Use Huber's misfit, by reweighting, so that bursts of noise have little pull.
    iterations : int
        The most steps to take. With `robust`, each of three reweightings may take that many.
    tolerance : float
        Stop when a step lowers the squared misfit by less than this fraction.

    Returns
    -------
    Refined
        If it has not converged, there is a `seisops.SeisopsWarning` too.

    Notes
    -----
    The method is variable projection. For each trial p it solves for the model, which leaves::

        E(p) = min over m of |W (d - A(p) m)|² + (damping g)² |m|²

    with g the largest gain of WA at the start. As m is the best model, the gradient of E is that
    with m held still, ``-2 Jᵀ W² (d - A m)``, where J is ``A.jacobian(name, m)``. L-BFGS-B takes
    the steps, with each unknown scaled by its effect on the data.

    A velocity function changes by a fraction that is smooth in time, and is expected to drift by
    about 5% down the trace. That counts for more as the misfit is larger, and it carries the
    change across times that have no reflections.

    Examples
    --------
    >>> from seisops import modelling, operators, wavelets
    >>> t, x, pulse = 0.004 * np.arange(200), 50.0 * np.arange(16), wavelets.ricker(25, 0.004)
    >>> gather = modelling.event_gather(t, x, [(0.4, 2000, 1)], pulse)
    >>> spread = operators.NMOStack(t, x, 2060, normalize=False).H
    >>> found = refine(operators.Convolve(gather.shape, pulse) @ spread, gather, "velocity")
    >>> print(found.parameters["velocity"].round(-1))
    2000.0
    """
    Batched.check(operator)
    names = [names] if isinstance(names, str) else list(names)
    slots = {(id(slot.owner), slot.name) for slot in (slot_of(operator, name) for name in names)}
    if not names or len(slots) < len(names):
        raise ValueError(f"names must name one or more parameters, each once, got {names}")
    iterations = checks.count("iterations", iterations)
    tolerance = checks.number("tolerance", tolerance, above=0)
    given = {"bounds": bounds, "knots": knots, "basis": basis}
    options = [_by_name(label, value, names) for label, value in given.items()]
    unknowns = [Unknowns.of(operator, name, *(o.get(name) for o in options)) for name in names]
    damping, robust = checks.number("damping", damping, least=0), checks.flag("robust", robust)
    fit = _Fit(operator, data, model, damping, weights, checks.live_of(data, live))

    search, history = _Search(fit, unknowns, tolerance), list[float]()
    with catch_warnings(action="ignore", category=SeisopsWarning):  # of values that are only tried
        for _ in range(_ROUNDS if robust else 1):
            if robust:
                fit.reweight()
            reason = search.run(iterations)
            history += search.history[bool(history) :]
        converged = reason in ("tolerance", "bounds")
        rival = search.better_start() if converged else None
    if not converged:
        advice = "allow more iterations" if reason == "iterations" else "check it by gradient_test"
        warn(f"{' and '.join(names)} did not converge: start nearer, give bounds, or {advice}")
    elif rival is not None:
        converged, reason = False, "local minimum"
        warn(f"{rival} came to rest in a local minimum, as other values fit better: start nearer")
    elif not search.is_borne_out():
        converged, reason = False, "no fit"
        warn(
            f"the data do not bear out the {' and '.join(names)} that was found: start nearer, "
            "or use a chain whose model has fewer values than the data"
        )
    return Refined(
        search.values(search.c),
        fit.scale * fit.model.reshape(operator.dims),
        fit.operator,
        fit.scale * fit.residual.reshape(fit.shape),
        np.array(history),
        converged,
        reason,
    )


def nearest_minimum(
    operator: Any, data: Array, name: str, bounds: Any, weights: Array, robust: bool
) -> tuple[Array, float]:
    """A rough `refine` that seeks no other minimum: the value that it finds, and E there."""
    fit = _Fit(operator, data, None, _QUICK_DAMPING, weights, None)
    if robust:
        fit.reweight()
    search = _Search(fit, [Unknowns.of(operator, name, bounds, None, None)], _QUICK_TOLERANCE)
    search.run(_QUICK_STEPS)
    misfit = search.history[-1] ** 2 * fit.size * fit.scale**2
    return search.values(search.c)[name], misfit


def _by_name(label: str, value: Any, names: list[str]) -> Mapping[str, Any]:
    if isinstance(value, Mapping):
        checks.keys(f"name in {label}", value, names)
        return value
    if value is not None and len(names) > 1:
        raise TypeError(f"with several parameters, {label} must be a dict by name, got {value!r}")
    return {names[0]: value}


class _Fit:
    """The best model for each operator that it is given, on data of unit size."""

    def __init__(
        self, operator: Any, data: Any, model: Any, damping: float, weights: Any, live: Any
    ) -> None:
        self.start, self.shape = operator, np.shape(np.asarray(data))
        self._precision = np.finfo(operator.dtype).dtype
        samples = shaped("data", checks.samples("data", data), operator.dimsd).reshape(-1)
        trust = trust_of(weights, live, self.shape).astype(self._precision)
        if not (samples * trust).any():
            raise ValueError("data must have some live samples that are not zero, got none")
        self.scale = peak(samples * trust).item()
        self._data = (samples / self.scale).astype(self._precision)
        self._trust = self.weights = trust
        self._is_known, self._damping = model is not None, 0.0
        if self._is_known:
            known = shaped("model", checks.samples("model", model), operator.dims)
            self.model = known.reshape(-1) / self.scale
        else:
            self.model, self.operator = np.zeros(operator.shape[1], self._precision), operator
            rows = samples.size + self.model.size
            self._damping = damping * norm(self._forward, self._adjoint, rows, POWER_STEPS)
        self.solve(operator, _ROUGH)

    def _forward(self, model: Array) -> Array:
        return np.concatenate([self.weights * self.operator.matvec(model), self._damping * model])

    def _adjoint(self, both: Array) -> Array:
        samples, model = np.split(both, [self._data.size])
        return self.operator.rmatvec(self.weights * samples) + self._damping * model

    def solve(self, operator: Any, tolerance: float) -> float:
        """Fit the model, from the last one. Return E as a fraction of that of an empty model."""
        self.operator = operator
        if not self._is_known:
            # `invert` would measure its damping against each new operator, and move the goal.
            right = np.concatenate([self.weights * self._data, np.zeros_like(self.model)])
            system = Linear(
                self.model.shape, right.shape, self._forward, self._adjoint, self._precision
            )
            self.model = invert(
                system, right, initial=self.model, tolerance=tolerance, iterations=_MODEL_ITERATIONS
            ).model
        self.residual = self._data - operator.matvec(self.model)
        parts = self.weights * self.residual, self._damping * self.model
        return sum(energy(part.astype(np.float64)) for part in parts) / self.size

    @property
    def size(self) -> float:
        """The energy of the weighted data."""
        return energy((self.weights * self._data).astype(np.float64))

    def by_trace(self, operator: Any) -> Array:
        """The squared misfit of each trace under another operator, with the model held still."""
        left = self.weights * (self._data - operator.matvec(self.model))
        return np.sum(left.reshape(operator.dimsd) ** 2, axis=-1)

    def by_chance(self) -> float:
        """What `solve` returns for the same traces, each rolled by a time of its own."""
        nt = min(self.shape[-1], self.operator.dimsd[-1])  # either of them may be flat
        traces = (self._data * (self.weights > 0)).reshape(-1, nt)
        lags = np.random.default_rng(0).uniform(0.1, 0.9, len(traces)) * nt
        other = copy.copy(self)
        other._data = np.concatenate(list(map(np.roll, traces, lags.astype(int))))
        if not other.size:
            return 1.0
        if not self._is_known:
            other.model = np.zeros_like(self.model)
        return other.solve(self.operator, _ROUGH) + _EXACT

    def reweight(self) -> None:
        """Take the weights of Huber's misfit for the present residual."""
        trust, floor = self._trust, LEAST_KNEE * np.sqrt(self.size / self._data.size)
        huber = huber_weights(trust * self.residual, floor, (trust > 0) & (self._data != 0))
        self.weights = (trust * np.sqrt(huber)).astype(self._precision)


class _Search:
    """L-BFGS-B on the logarithm of the misfit, which weighs it against what is expected."""

    def __init__(self, fit: _Fit, unknowns: list[Unknowns], tolerance: float) -> None:
        self._fit, self._unknowns, self._tolerance = fit, unknowns, tolerance
        self._low = np.concatenate([u.low.reshape(-1) for u in unknowns])
        self._high = np.concatenate([u.high.reshape(-1) for u in unknowns])
        self._ends = np.cumsum([u.low.size for u in unknowns])[:-1]
        self._samples = _INDEPENDENT * np.count_nonzero(fit.weights)
        self.c, self.history = np.zeros(self._low.size), list[float]()

    def _parts(self, c: Array) -> list[tuple[Unknowns, Array]]:
        return list(zip(self._unknowns, np.split(c, self._ends), strict=True))

    def values(self, c: Array) -> dict[str, Array]:
        """The parameters that the unknowns stand for."""
        return {u.name: u.value(part) for u, part in self._parts(c)}

    def _solve(self, c: Array) -> float:
        operator = replaced(self._fit.start, self.values(c))
        # The misfit's error goes as the square of the model's.
        self._misfit = self._fit.solve(operator, 0.1 * self._tolerance**0.5) + _EXACT
        return self._misfit

    def _pulled_back(self, samples: Sequence[Array]) -> Array:
        """The adjoint of the weighted Jacobian of all the unknowns, on each of some samples."""
        fit, columns = self._fit, []
        for u in self._unknowns:
            jacobian = Jacobian(fit.operator, u.name, fit.model)
            columns.append([u.gradient(jacobian.rmatvec(fit.weights * y)) for y in samples])
        return np.hstack(columns)

    def _objective(self, c: Array) -> tuple[float, Array]:
        misfit, fit = self._solve(c), self._fit
        slope = -2 * self._pulled_back([fit.weights * fit.residual])[0] / (misfit * fit.size)
        surprises, slopes = zip(*(u.surprise(part) for u, part in self._parts(c)), strict=True)
        value = np.log(misfit) + sum(surprises) / self._samples
        return float(value), slope + 2 * np.concatenate(slopes) / self._samples

    def _scales(self) -> Array:
        """The change of each unknown that alone would change the data by `_FIRST_STEP`."""
        fit, misfit = self._fit, self._solve(self.c)
        probes = np.random.default_rng(0).choice([-1, 1], (_PROBES, fit.weights.size)).astype("i1")
        effects = np.mean(self._pulled_back(list(probes)) ** 2, axis=0) / fit.size
        for u, part in self._parts(effects):
            if not part.any():
                raise ValueError(f"the data say nothing of {u.name}: changing it changes no sample")
            part += u.curvature * misfit / self._samples
            part += _FAINT * part.mean()
        return _FIRST_STEP / np.sqrt(effects)

    def run(self, iterations: int) -> str:
        """Go downhill from `c`, and say what stopped it."""
        scales, origin = self._scales(), self.c
        self.history, start = [self._misfit**0.5], np.log(self._misfit)

        def objective(x: Array) -> tuple[float, Array]:
            try:
                value, slope = self._objective(origin + scales * x)
            except ValueError:  # a value that the operator refuses, such as a negative delay
                if not x.any():
                    raise
                return 1.0, np.zeros_like(x)
            return value - start, scales * slope

        low, high = ((limit - origin) / scales for limit in (self._low, self._high))
        found = minimize(
            objective,
            np.zeros_like(origin),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(low, high),
            callback=lambda _: self.history.append(self._misfit**0.5),
            options={
                "maxiter": iterations,
                "ftol": self._tolerance,
                "gtol": 0,
                "maxcor": 30,
                "maxls": 8,
            },
        )
        self.c = origin + scales * found.x
        slope = objective(found.x)[1]
        held = ((found.x <= low) & (slope > 0)) | ((found.x >= high) & (slope < 0))
        if found.status == 1:
            return "iterations"
        # What Newton's step would take off the misfit, if the unknowns were independent.
        promise = energy(slope[~held]) * self._misfit / (2 * _FIRST_STEP) ** 2
        if promise > max(_STALLED, 100 * self._tolerance) and self._misfit > self._tolerance:
            return "stalled"
        return "bounds" if held.any() else "tolerance"

    def is_borne_out(self) -> bool:
        """Whether the data are explained better than by chance, and each parameter matters."""
        fit = self._fit
        found, chance = (max(1 / misfit - 1, 0) for misfit in (self._misfit, fit.by_chance()))
        # A known model explains none of scrambled data, but each unknown fits one sample of noise.
        chance = max(chance, self.c.size / self._samples)
        slopes = self._pulled_back([fit.weights * fit.residual, fit.weights])
        matter = all(part.any() for _, part in self._parts(np.abs(slopes).sum(axis=0)))
        return matter and found > _ABOVE_CHANCE * chance

    def _has_skipped_traces(self, u: Unknowns, step: Array) -> bool:
        """Whether some traces, which have values of their own, fit the model better elsewhere."""
        fit, found = self._fit, self.values(self.c)[u.name]
        if found.shape != fit.operator.dimsd[:-1] or u.low.shape != found.shape:
            return False
        least = own = fit.by_trace(fit.operator)
        for count in range(-2 * _SCAN_REACH, 2 * _SCAN_REACH + 1):
            value = np.clip(found + count * step, *u.limits)
            with suppress(ValueError):
                least = np.minimum(least, fit.by_trace(replaced(fit.operator, {u.name: value})))
        return bool((own - least).sum() > (1 - _BETTER) * self._misfit * fit.size)

    def better_start(self) -> str | None:
        """The name of a parameter whose start, moved as a whole, fits better than what was found.

        That is how a search shows that it has skipped a cycle. `fit` is left as it was.
        """
        found, fit = self._misfit, copy.copy(self._fit)
        for u in self._unknowns:
            jacobian, whole = Jacobian(self._fit.operator, u.name, self._fit.model), u.uniform
            effect = energy(fit.weights * jacobian.matvec(u.change(whole).reshape(-1)))
            modelled = energy(fit.weights * self._fit.operator.matvec(self._fit.model))
            step = _SCAN_STEP * np.sqrt(divide(modelled, effect))
            if self._has_skipped_traces(u, step / 2):
                return u.name
            for count in (*range(1, _SCAN_REACH), *range(-1, -_SCAN_REACH, -1)):
                values = self.values(self.c) | {u.name: u.value(count * step * whole)}
                with suppress(ValueError):
                    if fit.solve(replaced(fit.start, values), _ROUGH) < _BETTER * found:
                        return u.name
        return None
