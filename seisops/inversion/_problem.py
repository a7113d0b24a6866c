"""An inverse problem, checked and brought to unit scale, since pylops' tolerances are absolute."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import peak
from seisops.inversion._system import System, cast, norm
from seisops.operators._base import check_chain, check_link, refuse_function

_HUBER = 2.0  # times the median residual: 1.35 standard deviations of Gaussian noise


class Problem:
    """The arguments of `invert` as a system in an unknown x, with data and operator of size one.

    Attributes
    ----------
    start : ndarray
        The x of the starting model.
    bound : float
        The square of the system's norm, at most.
    """

    def __init__(
        self,
        operator: Any,
        data: ArrayLike,
        *,
        damping: float,
        regularizers: Sequence[tuple[float, Any]],
        weights: ArrayLike | None,
        live: ArrayLike | None,
        preconditioner: Any,
        initial: ArrayLike | None,
        exact_gain: bool,
    ) -> None:
        self._operator = operator = _linear("operator", operator)
        self._data = _shaped("data", data, operator.dimsd)
        self._precision = np.finfo(self._data.dtype).dtype
        self._trust = _trust(weights, live, self._data.shape).astype(self._precision)
        self._scale = peak(np.abs(self._data.reshape(-1) * self._trust)).item()
        self._target = self._data.reshape(-1) * (self._trust > 0) / self._scale
        self._origin: Array = np.zeros(operator.shape[1], self._precision)
        if initial is not None:
            self._origin = _shaped("initial", initial, operator.dims).reshape(-1) / self._scale

        penalties = [_penalty(pair, operator) for pair in regularizers]
        goals = [np.zeros(op.shape[0]) for _, op in penalties]
        self._chain, self._basis = operator, None
        if preconditioner is not None:  # x then stands for a change to the starting model
            self._basis = _linear("preconditioner", preconditioner)
            check_link(operator, self._basis)
            self._chain = operator @ self._basis
            self._target = self._target - operator.matvec(self._origin)
            goals = [-op.matvec(self._origin) for _, op in penalties]
            penalties = [(weight, op @ self._basis) for weight, op in penalties]
        size = self._chain.shape[1]
        _checks.fits_in_memory("the inversion", 12 * (size + self._data.size) * self._data.itemsize)
        self._dtype = cast(self._chain.rmatvec(self._target), self._precision).dtype

        steps = 12 if exact_gain or damping or penalties else 1
        self._unit = self._gain(self._trust, self._chain, steps)
        self._rows = [(weight / self._gain(1.0, op, steps), op) for weight, op in penalties]
        self._goals = [
            self._unit * w * goal for (w, _), goal in zip(self._rows, goals, strict=True)
        ]
        if damping:  # as rows, since pylops' CGLS misapplies its own damping to a starting model
            self._rows.append((damping, None))
            self._goals.append(np.zeros(size))
        self.bound = 1 + damping**2 + sum(weight**2 for weight, _ in penalties)
        start = self._origin * self._unit if self._basis is None else np.zeros(size)
        self.start: Array = start.astype(self._dtype)

    def _gain(self, weights: Any, operator: Any, steps: int) -> float:
        block = System([(weights, operator)], self._chain.shape[1], self._dtype)
        return norm(block.matvec, block.rmatvec, operator.shape[0], steps) or 1.0

    def equations(self, robust_at: Array | None = None) -> tuple[System, Array]:
        """The system and its right-hand side, reweighted for Huber's misfit at an x if given."""
        weights = self._trust if robust_at is None else self._huber(robust_at)
        blocks = [(weights / self._unit, self._chain), *self._rows]
        right = np.concatenate([weights * self._target, *self._goals]).astype(self._data.dtype)
        return System(blocks, self._chain.shape[1], self._dtype), right

    def _huber(self, x: Array) -> Array:
        trust, predicted = self._trust, self._chain.matvec(x / self._unit)
        residual = np.abs(trust * (self._target - predicted))
        floor = 0.01 * np.sqrt(np.mean(np.abs(trust * predicted) ** 2)) + 1e-30
        knee = max(_HUBER * np.median(residual[trust > 0]) if trust.any() else 0, floor)
        return (trust * np.sqrt(knee / np.maximum(residual, knee))).astype(trust.dtype)

    def model(self, x: Array) -> Array:
        """The model that x stands for, shaped unless the data came flat."""
        model = x / self._unit
        if self._basis is not None:
            model = self._origin + self._basis.matvec(model)
        flat = self._data.ndim == 1 and len(self._operator.dimsd) > 1
        return cast(model * self._scale, self._precision).reshape(
            -1 if flat else self._operator.dims
        )

    def residual(self, model: Array) -> Array:
        """What a model leaves of the data."""
        predicted = self._operator.matvec(model.reshape(-1)).reshape(self._data.shape)
        return (self._data - predicted).astype(self._data.dtype)


def _trust(weights: ArrayLike | None, live: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """A flat weight for each sample, of at most one."""
    given = _checks.array("weights", 1.0 if weights is None else weights, least=0)
    scaled = _checks.per_sample("weights", given / peak(given), shape)
    return (scaled * _checks.live(live, shape)).reshape(-1)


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
