"""An inverse problem, checked and brought to unit scale, so that every weight is relative."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops._core import Array, checks, huber_weights, peak
from seisops.inversion._system import Basis, System, cast, energy, is_complex, norm
from seisops.operators import Operator, check_chain, check_link, refuse_function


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
    norm2 : float
        The square of the system's norm, at most.
    """

    def __init__(
        self,
        operator: Any,
        data: ArrayLike,
        *,
        damping: float,
        regularizers: Sequence[tuple[Any, ...]],
        weights: ArrayLike | None,
        live: ArrayLike | None,
        preconditioner: Any,
        initial: ArrayLike | None,
        prior: ArrayLike | None,
        bounds: Any,
        exact_gain: bool,
    ) -> None:
        self._operator = operator = _linear("operator", operator)
        self._data = _shaped("data", data, operator.dimsd)
        self._precision = np.finfo(self._data.dtype).dtype
        trust = _trust(weights, checks.live_of(data, live), self._data.shape)
        self._trust = trust.astype(self._precision)
        self._scale = peak(np.abs(self._data.reshape(-1) * self._trust)).item()
        self._damping, self._size = damping, operator.shape[1]
        if preconditioner is not None:
            preconditioner = _linear("preconditioner", preconditioner)
            check_link(operator, preconditioner)
            self._size = preconditioner.shape[1]
            prior, initial = _origin_for_basis(prior, initial, bounds), None
        checks.fits_in_memory(
            "the inversion", 12 * (self._size + self._data.size) * self._data.itemsize
        )
        given = (self._model_like("prior", prior), self._model_like("initial", initial))
        self._target = self._data.reshape(-1) * (self._trust > 0) / self._scale
        real = _has_real_model(operator, self._target) and not any(map(is_complex, given))
        self._basis, self._origin = Basis(preconditioner, real), given[0]
        if self._origin.any():
            self._target = self._target - operator.matvec(self._origin)

        penalties = [_penalty(entry, operator) for entry in regularizers]
        steps = 12 if exact_gain or damping or penalties else 1
        self._unit = self._gain(self._trust, operator, steps)
        self._rows = [(weight / self._gain(1.0, op, steps), op) for weight, op, _ in penalties]
        self._goals = [
            self._unit * weight * (goal / self._scale - op.matvec(self._origin))
            for (weight, op), (_, _, goal) in zip(self._rows, penalties, strict=True)
        ]
        self._goals += [np.zeros(self._size, self._precision)] if damping else []
        self.norm2 = 1 + damping**2 + sum(entry[0] ** 2 for entry in penalties)

        start = np.zeros(self._size) if initial is None else (given[1] - given[0]) * self._unit
        self._limits = None if bounds is None else _bounds(bounds, operator.dims)
        self.bounds: tuple[Array, Array] | None = None
        if self._limits is not None:
            if not real:
                raise ValueError("bounds need a real model, but the operator or data are complex")
            low, high = (self._unit * (b / self._scale - self._origin) for b in self._limits)
            self.bounds = cast(low, self._precision), cast(high, self._precision)
            start = np.clip(start, low, high)
        self.start = cast(start, self._precision)

    def _model_like(self, name: str, values: ArrayLike | None) -> Array:
        """A model on the scale of the problem, or zeros."""
        if values is None:
            return np.zeros(self._operator.shape[1], self._precision)
        return _shaped(name, values, self._operator.dims).reshape(-1) / self._scale

    def _gain(self, weights: Any, operator: Any, steps: int) -> float:
        block = System([(weights, operator)], self._basis, self._precision)
        return norm(block.forward, block.adjoint, operator.shape[0], steps) or 1.0

    def equations(self, robust_at: Array | None = None) -> tuple[System, Array, Array]:
        """The system, its right-hand side, and the weight of each sample of the data.

        Given an x, the weights are those of Huber's misfit there.
        """
        weights = self._trust if robust_at is None else self._huber(robust_at)
        blocks = [(weights / self._unit, self._operator), *self._rows]
        right = cast(np.concatenate([weights * self._target, *self._goals]), self._precision)
        return System(blocks, self._basis, self._precision, self._damping), right, weights

    def _huber(self, x: Array) -> Array:
        trust, predicted = self._trust, self._operator.matvec(self._basis.forward(x / self._unit))
        floor = 0.01 * np.sqrt(np.mean(np.abs(trust * predicted) ** 2)) + 1e-30
        weights = huber_weights(trust * (self._target - predicted), floor, trust > 0)
        return (trust * np.sqrt(weights)).astype(trust.dtype)

    def misfit(self, residual: Array, weights: Array) -> float:
        """The weighted root mean square of the data's part of a residual, in the data's units."""
        return self._scale * (energy(residual[: weights.size]) / (energy(weights) or 1.0)) ** 0.5

    def model(self, x: Array) -> Array:
        """The model that x stands for, shaped unless the data came flat."""
        model = (self._origin + self._basis.forward(x / self._unit)) * self._scale
        if self._limits is not None:  # rescaling may have rounded a value past its bound
            model = np.clip(model, *self._limits)
        flat = self._data.ndim == 1 and len(self._operator.dimsd) > 1
        return cast(model, self._precision).reshape(-1 if flat else self._operator.dims)

    def residual(self, model: Array) -> Array:
        """What a model leaves of the data."""
        predicted = self._operator.matvec(model.reshape(-1)).reshape(self._data.shape)
        return cast(self._data - predicted, self._precision).reshape(self._data.shape)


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


def _bounds(bounds: Any, dims: tuple[int, ...]) -> tuple[Array, Array]:
    """The lowest and highest value of each sample of the model, flat."""
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise TypeError(
            f"bounds must be a pair (low, high), with None for no limit, got {bounds!r}"
        )
    limits = []
    for side, open_end in zip(bounds, (-np.inf, np.inf), strict=True):
        values = np.asarray(open_end if side is None else side)
        if values.dtype.kind not in "iuf" or np.isnan(values).any() or (values == -open_end).any():
            raise ValueError(f"each of bounds must be real numbers or None, got {side!r}")
        values = values.reshape(dims) if values.shape == (np.prod(dims),) else values
        limits.append(checks.broadcast("each of bounds", values, dims).astype(float).reshape(-1))
    low, high = limits
    if (low > high).any():
        i = int(np.argmax(low > high))
        raise ValueError(f"bounds must have low <= high, got {low[i]:g} and {high[i]:g}")
    return low, high


def _trust(weights: ArrayLike | None, live: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """A flat weight for each sample, of at most one."""
    given = checks.array("weights", 1.0 if weights is None else weights, least=0)
    scaled = checks.per_sample("weights", given / peak(given), shape)
    return (scaled * checks.live(live, shape)).reshape(-1)


def _linear(name: str, operator: Any) -> pylops.LinearOperator:
    refuse_function(operator)
    if not hasattr(operator, "rmatvec"):
        raise TypeError(f"{name} must be a pylops LinearOperator, got {type(operator).__name__}")
    check_chain(operator)
    return pylops.aslinearoperator(operator)


def _penalty(entry: Any, operator: pylops.LinearOperator) -> tuple[float, Any, Array | float]:
    """A regularizer's weight, operator and flat target."""
    if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
        raise TypeError(
            "each of regularizers must be a pair (weight, operator), or a triple with a target, "
            f"got {entry!r}"
        )
    regularizer = _linear("a regularizer", entry[1])
    check_link(regularizer, pylops.Identity(operator.dims))
    target = entry[2] if len(entry) == 3 and entry[2] is not None else 0.0
    if np.ndim(target):
        goal: Array | float = _shaped("a regularizer's target", target, regularizer.dimsd).ravel()
    else:
        goal = checks.number("a regularizer's target", target)
    return checks.number("a regularizer's weight", entry[0], least=0), regularizer, goal


def _shaped(name: str, values: ArrayLike, shape: Sequence[int]) -> Array:
    """Finite real or complex values with an operator's shape, unless one of the two is flat."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        checks.finite(name, array)
    else:
        array = checks.samples(name, array)
    flat = 1 in (array.ndim, len(shape))
    if array.size != np.prod(shape) or not (flat or array.shape == tuple(shape)):
        raise ValueError(f"{name} must have the operator's shape {tuple(shape)}, got {array.shape}")
    return array
