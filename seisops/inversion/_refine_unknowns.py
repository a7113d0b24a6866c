"""The unknowns of `refine`: how a few numbers stand for the change of a parameter."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pylops
from scipy import sparse
from scipy.interpolate import BSpline

from seisops._core import Array, checks
from seisops.inversion._problem import limits_of
from seisops.operators import Linear, slot_of

_KNOTS = 24  # down a velocity function: about as many as a trace has strong reflections
# What is expected of a start's relative error: its size, and how far it drifts from end to end.
# Where no reflection says otherwise, these make the change follow that of its neighbours.
_USUAL_ERROR, _USUAL_DRIFT = 0.1, 0.05


@dataclass(frozen=True, eq=False)
class Unknowns:
    """One parameter, as ``start + unit * (basis @ c)`` with c between `low` and `high`."""

    name: str
    start: Array
    unit: Array | float
    basis: Any
    limits: tuple[Array, Array]  # of the parameter
    low: Array
    high: Array
    smooth_axes: tuple[int, ...] = ()  # of c, if it holds the knots of splines

    @classmethod
    def of(cls, operator: Any, name: str, bounds: Any, knots: Any, basis: Any) -> Unknowns:
        """The unknowns that the arguments of `refine` ask for."""
        slot = slot_of(operator, name)
        start = slot.value
        limits = _limits(name, bounds, start)
        if basis is not None:
            if knots is not None or bounds is not None:
                raise ValueError(f"a basis for {name} goes with neither knots nor bounds")
            if not hasattr(basis, "rmatvec"):
                dense = not sparse.issparse(basis)
                basis = pylops.MatrixMult(checks.array("basis", basis, ndim=2) if dense else basis)
            if basis.shape[0] != start.size:
                raise ValueError(
                    f"the basis must give the {start.size} values of {name}, got {basis.shape[0]}"
                )
            open_end = np.full(basis.shape[1], np.inf)
            return cls(name, start, 1.0, basis, limits, -open_end, open_end)
        low, high = (limit - start for limit in limits)
        if knots is None and not slot.is_curve:
            return cls(name, start, 1.0, pylops.Identity(start.size), limits, low, high)

        counts = np.atleast_1d(_KNOTS if knots is None else knots).tolist()
        if len(counts) > start.ndim:
            raise ValueError(f"{name} has shape {start.shape}, too few axes for knots={knots}")
        axes = tuple(range(start.ndim - len(counts), start.ndim))
        splines = {
            axis: _splines(start.shape[axis], checks.count("knots", count))
            for axis, count in zip(axes, counts, strict=True)
        }
        unit = start if slot.is_curve else 1.0
        low, high = low / unit, high / unit
        # Splines are positive and add up to one, so bounds that each knot keeps, their sum keeps.
        for axis, matrix in splines.items():
            reach = [np.flatnonzero(column) for column in matrix.T]
            low = np.stack([low.take(rows, axis).max(axis) for rows in reach], axis)
            high = np.stack([high.take(rows, axis).min(axis) for rows in reach], axis)
        back = {axis: matrix.T for axis, matrix in splines.items()}
        basis = Linear(
            low.shape, start.shape, partial(_along, splines), partial(_along, back), float
        )
        return cls(name, start, unit, basis, limits, low, high, axes if slot.is_curve else ())

    @property
    def uniform(self) -> Array:
        """The c that moves the parameter as a whole."""
        return np.ones(self.low.size)

    def change(self, c: Array) -> Array:
        """The change of the parameter that c stands for."""
        return np.asarray(self.unit * self.basis.matvec(c).reshape(self.start.shape))

    def value(self, c: Array) -> Array:
        """The parameter that c stands for."""
        return np.asarray(np.clip(self.start + self.change(c), *self.limits))

    def gradient(self, of_parameter: Array) -> Array:
        """A gradient with respect to the parameter, as one with respect to c."""
        return self.basis.rmatvec((self.unit * of_parameter.reshape(self.start.shape)).reshape(-1))

    def surprise(self, c: Array) -> tuple[float, Array]:
        """How unusual a velocity's change is, in squared deviations, and half the slope of that."""
        if not self.smooth_axes:
            return 0.0, np.zeros_like(c)
        knots = c.reshape(self.low.shape)
        slope = knots * self._stiffness(None)
        for axis in self.smooth_axes:
            ends = {"prepend": 0, "append": 0}
            slope -= np.diff(np.diff(knots, axis=axis), axis=axis, **ends) * self._stiffness(axis)
        return float(np.vdot(knots, slope)), slope.reshape(-1)

    @property
    def curvature(self) -> float:
        """Half the second derivative of `surprise` with respect to one knot."""
        return sum(2 * self._stiffness(axis) for axis in self.smooth_axes)

    def _stiffness(self, axis: int | None) -> float:
        """The weight on the square of each knot, or of each step along an axis."""
        count = np.prod([self.low.shape[a] for a in self.smooth_axes])
        if axis is None:
            return float(1 / (count * _USUAL_ERROR**2))
        return float(self.low.shape[axis] ** 2 / (count * _USUAL_DRIFT**2))


def _splines(size: int, count: int) -> Array:
    """Evenly spaced B-splines, cubic if there are enough, as the columns of a matrix."""
    if count >= size:
        return np.eye(size)
    degree = min(count - 1, 3)
    places = np.linspace(0, count - degree, size)
    return BSpline.design_matrix(places, np.arange(-degree, count + 1.0), degree).toarray()


def _along(matrices: dict[int, Array], values: Array) -> Array:
    for axis, matrix in matrices.items():
        values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
    return values


def _limits(name: str, bounds: Any, start: Array) -> tuple[Array, Array]:
    flat = limits_of(
        f"the bounds of {name}", (None, None) if bounds is None else bounds, start.shape
    )
    low, high = (limit.reshape(start.shape) for limit in flat)
    if not ((low <= start) & (start <= high)).all():
        raise ValueError(
            f"{name} must start within its bounds, got values of {start.min():g} to "
            f"{start.max():g}, and bounds of {low.min():g} and {high.max():g}"
        )
    return low, high
