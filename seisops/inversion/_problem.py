"""An inverse problem, checked and brought to unit scale, so that every weight is relative."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops._core import Array, checks, huber_weights
from seisops.inversion._misfit import LEAST_KNEE, Misfit, StreamedMisfit, linear, shaped
from seisops.inversion._system import Basis, ByParts, System, cast, energy, is_complex, length, norm
from seisops.operators import Operator, check_link

POWER_STEPS = 12  # which find a gain to within a few percent
_SAME_MODEL = 1e-3  # far above rounding, and far below what another prior would change


class Problem:
    """The arguments of `invert` as a system in an unknown x, with data and operator of size one.

    The model is ``scale * (origin + basis(x) / unit)``: `scale` is the size of the data, `unit`
    the gain of the operator, and `origin` the model that damping and sparsity pull towards.

    Attributes
    ----------
    start : ndarray
        The x of the starting model.
    bounds : pair of ndarray, or None
        The lowest and highest x.
    damping : float
        The weight of x itself in the system. It may be changed, given `exact_gain`.
    """

    def __init__(
        self,
        misfit: Misfit | StreamedMisfit,
        *,
        damping: float,
        regularizers: Sequence[tuple[Any, ...]],
        preconditioner: Any,
        initial: ArrayLike | None,
        prior: ArrayLike | None,
        bounds: Any,
        exact_gain: bool,
    ) -> None:
        self.misfit, self.damping = misfit, damping
        self._operator = operator = misfit.operator
        self._precision, self._scale = misfit.precision, misfit.scale
        self._stand_in = misfit if isinstance(misfit, StreamedMisfit) else None
        self._size, self._preconditioner = operator.shape[1], preconditioner
        if preconditioner is not None:
            self._preconditioner = preconditioner = linear("preconditioner", preconditioner)
            check_link(operator, preconditioner)
            self._size = preconditioner.shape[1]
            prior, initial = _origin_for_basis(prior, initial, bounds), None
        self._target = misfit.target
        checks.fits_in_memory(
            "the inversion", 12 * (self._size + self._target.size) * self._target.itemsize
        )
        given = (self._model_like("prior", prior), self._model_like("initial", initial))
        real = _has_real_model(operator, self._target) and not any(map(is_complex, given))
        self._real, self._origin, self._weights = real, given[0], misfit.trust
        self._basis = Basis(self._for_model(preconditioner), real)
        self._target = self._unexplained()

        penalties = self._penalties("regularizers", regularizers)
        steps = POWER_STEPS if exact_gain or damping or penalties else 1
        self._unit = self._gain_of_operator(steps)
        self._rows = [(weight / self._gain(op), op) for weight, op, _ in penalties]
        self._goals = [
            self._goal(weight, op, goal)
            for (weight, op), (_, _, goal) in zip(self._rows, penalties, strict=True)
        ]
        self._rows_norm2 = sum(entry[0] ** 2 for entry in penalties)

        start = np.zeros(self._size) if initial is None else (given[1] - given[0]) * self._unit
        self._limits = None if bounds is None else limits_of("bounds", bounds, operator.dims)
        self.bounds: tuple[Array, Array] | None = None
        if self._limits is not None:
            if not real:
                raise ValueError("bounds need a real model, but the operator or data are complex")
            low, high = (self._unit * (b / self._scale - self._origin) for b in self._limits)
            self.bounds = cast(low, self._precision), cast(high, self._precision)
            start = np.clip(start, low, high)
        self.start = cast(start, self._precision)

    @property
    def norm2(self) -> float:
        """The square of the system's norm, at most."""
        return 1 + self.damping**2 + self._rows_norm2

    def _model_like(self, name: str, values: ArrayLike | None) -> Array:
        """A model on the scale of the problem, or zeros."""
        if values is None:
            return np.zeros(self._operator.shape[1], self._precision)
        return shaped(name, values, self._operator.dims).reshape(-1) / self._scale

    def _unexplained(self) -> Array:
        """What the origin leaves of the data."""
        target = self.misfit.target
        return target - self._operator.matvec(self._origin) if self._origin.any() else target

    def _for_model(self, operator: Any) -> Any:
        """An operator, or None, that can be given this problem's model."""
        fit = operator is None or self._real or is_complex(operator)
        return operator if fit else ByParts(operator)

    def _penalties(self, name: str, entries: Any) -> list[tuple[float, Any, Array | float]]:
        found = _penalties(name, entries, self._operator)
        return [(weight, self._for_model(op), target) for weight, op, target in found]

    def _block(self, weights: Any, operator: Any) -> System:
        return System([(weights, operator)], self._basis, self._precision)

    def _gain(self, operator: Any) -> float:
        block = self._block(1.0, operator)
        return norm(block.forward, block.adjoint, operator.shape[0], POWER_STEPS) or 1.0

    def _gain_of_operator(self, steps: int) -> float:
        misfit, block = self.misfit, self._block(self.misfit.trust, self._operator)
        if self._stand_in is not None and steps == 1:  # its order of size is not worth a pass
            return length(block.adjoint(misfit.target)) or 1.0
        return norm(block.forward, block.adjoint, misfit.noise(0), steps, misfit.length) or 1.0

    def _goal(self, weight: float, operator: Any, target: Array | float) -> Array:
        """The value of a block at which an operator gives its target."""
        return self._unit * weight * (target / self._scale - operator.matvec(self._origin))

    def measures(self, sparse: Sequence[tuple[Any, ...]]) -> list[tuple[float, System, Array]]:
        """For each L1 penalty its weight, a system of unit gain, and what that should give."""
        found = []
        for weight, operator, target in self._penalties("sparse", sparse):
            scale = 1 / self._gain(operator)
            goal = cast(self._goal(scale, operator, target), self._precision)
            found += [(weight, self._block(scale, operator), goal)] if weight else []
        return found

    def denoising(
        self, denoiser: Callable[[Array], Any]
    ) -> tuple[System, Callable[[Array], Array]]:
        """A system of unit gain from x to the model, and the denoiser in that system's units."""
        dims = self._operator.dims
        same = self._for_model(pylops.Identity(dims))
        gain = 1.0 if self._preconditioner is None else self._gain(same)

        def denoise(values: Array) -> Array:
            model = (self._origin + self._basis.kept(values) * gain / self._unit) * self._scale
            answer = denoiser(cast(model, self._precision).reshape(dims))
            if answer is None or isinstance(answer, tuple):
                raise TypeError(f"denoiser must return one array, got {type(answer).__name__}")
            cleaned = self._model_like("the denoiser's result", answer)
            return cast((cleaned - self._origin) * self._unit / gain, self._precision)

        return self._block(1 / gain, same), denoise

    def equations(self) -> tuple[System, Array]:
        """The system, and its right-hand side."""
        blocks = [(self._weights / self._unit, self._operator), *self._rows]
        right = self._weights * self._target if self._stand_in is None else self._target
        if self._goals or self.damping:
            rest = np.zeros(self._size if self.damping else 0, self._precision)
            right = np.concatenate([right, *self._goals, rest])
        system = System(blocks, self._basis, self._precision, self.damping, self._stand_in)
        return system, cast(right, self._precision)

    def distrust_outliers(self, x: Array, power: float = 0.5) -> None:
        """Weight the data for Huber's misfit at x or, with a power of 1, clip their outliers."""
        if self._stand_in is None:
            self._weights = self._huber(x, power)
        else:
            self._stand_in.distrust_outliers(self.model(x), power)
            self._target = self._unexplained()

    def _huber(self, x: Array, power: float) -> Array:
        trust = self.misfit.trust
        predicted = self._operator.matvec(self._basis.forward(x / self._unit))
        floor = LEAST_KNEE * np.sqrt(np.mean(np.abs(trust * predicted) ** 2)) + 1e-30
        weights = huber_weights(trust * (self._target - predicted), floor, trust > 0)
        return (trust * weights**power).astype(trust.dtype)

    def rms(self, residual: Array) -> float:
        """The weighted root mean square of the data's part of a residual, in the data's units."""
        left = residual[: self._target.size]
        return self._scale * self.misfit.mean_square(left, self._weights) ** 0.5

    def model(self, x: Array) -> Array:
        """The model that x stands for, shaped unless the data came flat."""
        model = (self._origin + self._basis.forward(x / self._unit)) * self._scale
        if self._limits is not None:  # rescaling may have rounded a value past its bound
            model = np.clip(model, *self._limits)
        return cast(model, self._precision).reshape(-1 if self.misfit.flat else self._operator.dims)

    def energy_in_model(self, x: Array) -> float:
        """The energy of the change that x makes to the model, up to a constant factor."""
        return energy(self._basis.forward(x))

    def coefficients(self, x: Array) -> Array | None:
        """The input of the preconditioner that x stands for, if there is one."""
        if self._preconditioner is None:
            return None
        return (x * (self._scale / self._unit)).reshape(self._preconditioner.dims)

    def resume(self, model: Array, coefficients: Array | None) -> None:
        """Start from the coefficients of an earlier result, which must still give its model."""
        if coefficients is not None and coefficients.size == self._size:
            self.start = cast(coefficients * (self._unit / self._scale), self._precision)
            again, before = self.model(self.start).ravel(), model.ravel()
            if again.size == before.size and length(again - before) <= _SAME_MODEL * length(before):
                return
        raise ValueError(
            "to resume a result, give the preconditioner and the prior that it was found with; or "
            "give its model as initial, to start afresh from there"
        )


def _has_real_model(operator: Any, data: Array) -> bool:
    """A pylops dtype does not tell: a real FFT is complex, but its model is real."""
    if isinstance(operator, Operator):
        return not (is_complex(operator) or is_complex(data))
    return not is_complex(operator.rmatvec(data))


def _origin_for_basis(prior: ArrayLike | None, initial: ArrayLike | None, bounds: Any) -> Any:
    """With a preconditioner, the unknowns are a change to one model, and start at zero."""
    if bounds is not None:
        raise ValueError(
            "bounds cannot be kept through a preconditioner: use a regularizer in its place"
        )
    if prior is not None and initial is not None:
        raise ValueError(
            "with a preconditioner the inversion starts from the prior: give prior or initial, "
            "not both"
        )
    return initial if prior is None else prior


def limits_of(name: str, bounds: Any, dims: tuple[int, ...]) -> tuple[Array, Array]:
    """The lowest and highest of each value in an array of shape `dims`, flat."""
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise TypeError(
            f"{name} must be a pair (low, high), with None for no limit, got {bounds!r}"
        )
    limits, each = [], f"each of {name}"
    for side, open_end in zip(bounds, (-np.inf, np.inf), strict=True):
        values = np.asarray(open_end if side is None else side)
        if values.dtype.kind not in "iuf" or np.isnan(values).any() or (values == -open_end).any():
            raise ValueError(f"{each} must be real numbers or None, got {side!r}")
        values = values.reshape(dims) if values.shape == (np.prod(dims),) else values
        limits.append(checks.broadcast(each, values, dims).astype(float).reshape(-1))
    low, high = limits
    if (low > high).any():
        i = int(np.argmax(low > high))
        raise ValueError(f"{name} must have low <= high, got {low[i]:g} and {high[i]:g}")
    return low, high


def _penalties(name: str, entries: Any, operator: Any) -> list[tuple[float, Any, Array | float]]:
    """The weight, operator and flat target of each of `regularizers` or `sparse`."""
    if hasattr(entries, "rmatvec") or not hasattr(entries, "__iter__"):
        raise TypeError(f"{name} must be a list of pairs (weight, operator), got {entries!r}")
    found, one = [], "a regularizer" if name == "regularizers" else "a sparse measure"
    for entry in entries:
        if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
            raise TypeError(
                f"each of {name} must be a pair (weight, operator), or a triple with a target, "
                f"got {entry!r}"
            )
        measure = linear(one, entry[1])
        check_link(measure, pylops.Identity(operator.dims))
        target = entry[2] if len(entry) == 3 and entry[2] is not None else 0.0
        if np.ndim(target):
            goal: Array | float = shaped(f"{one}'s target", target, measure.dimsd).ravel()
        else:
            goal = checks.number(f"{one}'s target", target)
        found.append((checks.number(f"{one}'s weight", entry[0], least=0), measure, goal))
    return found
