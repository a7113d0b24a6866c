"""The forms that one operator's derivative takes.

A small change of a parameter changes an operator A by another operator, dA. A `Derivative` holds
the input still and gives the map from that change to ``dA @ x``, or to ``dA.H @ y``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pylops
from numpy.typing import DTypeLike

from seisops._core import Array, Shape, checks
from seisops.operators._base import Operator


class Response(Protocol):
    """A linear map from a real change of a parameter to flat samples, which may be complex."""

    def forward(self, change: Array) -> Array:
        """The change of the samples."""

    def backward(self, samples: Array) -> Array:
        """The adjoint, which is real and flat."""


class Derivative:
    """The derivative of one operator with respect to one of its parameters."""

    def at(self, x: Array, adjoint: bool) -> Response:
        """The response of ``A @ x``, or of ``A.H @ x``, for a flat x."""
        raise NotImplementedError


class Linear(Operator):
    """An operator made of two functions, for use inside a derivative."""

    def __init__(
        self,
        dims: Shape,
        dimsd: Shape,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        dtype: DTypeLike,
    ) -> None:
        super().__init__(dims, dimsd, dtype=dtype)
        self._forward, self._backward = forward, adjoint

    def _apply(self, x: Array) -> Array:
        return self._forward(x)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._backward(y)


def apply(operator: Any, x: Array, adjoint: bool = False) -> Array:
    """An operator or its adjoint applied to samples, flat. None stands for the identity."""
    x = x.reshape(-1)
    if operator is None:
        return x
    return operator.rmatvec(x) if adjoint else operator.matvec(x)


def summed_to(shape: Shape, values: Array) -> Array:
    """The adjoint of broadcasting from `shape`."""
    padded = (1,) * (values.ndim - len(shape)) + shape
    axes = tuple(i for i, n in enumerate(padded) if n == 1 and values.shape[i] > 1)
    return (values.sum(axes) if axes else values).reshape(shape)


def by_parts(respond: Callable[[Array], Response], x: Array, dtype: DTypeLike) -> Response:
    """A response to any x, from one to real samples, each of which it is given a copy of."""
    parts = (x.real, x.imag) if np.iscomplexobj(x) else (x,)
    return _Parts([respond(np.array(part, dtype)) for part in parts])


@dataclass(frozen=True, eq=False)
class _Parts:
    responses: Sequence[Response]  # to the real part, and to any imaginary one

    def forward(self, change: Array) -> Array:
        real, *imaginary = (response.forward(change) for response in self.responses)
        return real + 1j * imaginary[0] if imaginary else real

    def backward(self, samples: Array) -> Array:
        pairs = zip(self.responses, (np.real, np.imag), strict=False)
        first, *others = (response.backward(part(samples)) for response, part in pairs)
        return sum(others, first)


@dataclass(frozen=True, eq=False)
class Pointwise(Derivative):
    """``dA = after @ diag(weights * change) @ before``: the change scales samples on their way.

    Attributes
    ----------
    dims : tuple of int
        The shape of the samples that are scaled.
    aligned : tuple of int
        A shape for the change that broadcasts to `dims`.
    expand : Response, optional
        What takes the change to that shape, if reshaping does not.
    commutes : bool
        Whether the change could as well scale the input: it is one number, or one for each trace
        of an operator that keeps traces apart. The adjoint's response then needs no operator.
    """

    dims: Shape
    aligned: Shape
    before: Any = None
    after: Any = None
    weights: Array | None = None
    expand: Response | None = None
    commutes: bool = False

    def at(self, x: Array, adjoint: bool) -> Response:
        first, last = self.before, self.after
        if adjoint and not self.commutes:
            first, last = last, first
        values = apply(first, x, adjoint).reshape(self.dims)
        values = values.copy() if self.weights is None else values * self.weights
        return _Scaling(values, self.aligned, self.expand, last, adjoint)


def per_trace(operator: Operator, parameter: Array) -> Pointwise:
    """The derivative of a filter, from that `operator` which is its change per unit."""
    return Pointwise(operator.dims, (*parameter.shape, 1), operator, commutes=True)


def per_sample(name: str, parameter: Array, dims: Shape) -> Shape:
    """The aligned shape of a parameter that has a value for each sample, each trace, or all."""
    checks.per_sample(name, parameter, dims)
    by_trace = parameter.ndim and parameter.shape in (dims[:-1], dims[-2:-1])
    return (*parameter.shape, 1) if by_trace else parameter.shape


@dataclass(frozen=True, eq=False)
class _Scaling:
    values: Array
    aligned: Shape
    expand: Response | None
    last: Any
    adjoint: bool

    def forward(self, change: Array) -> Array:
        change = change if self.expand is None else self.expand.forward(change)
        return apply(self.last, self.values * change.reshape(self.aligned), self.adjoint)

    def backward(self, samples: Array) -> Array:
        samples = apply(self.last, samples, not self.adjoint).reshape(self.values.shape)
        if self.aligned[-1:] in ((), (1,)):
            products = np.vecdot(self.values, samples)[..., None]
        else:
            products = self.values.conj() * samples
        total = summed_to(self.aligned, products.real).reshape(-1)
        return total if self.expand is None else self.expand.backward(total)


@dataclass(frozen=True, eq=False)
class _Separate(Derivative):
    """``dA = Σ change[k] operators[k]``, which any parameter of a few values can use."""

    operators: Sequence[Any]

    def at(self, x: Array, adjoint: bool) -> Response:
        return _Weighted(self.operators, x.copy(), adjoint)


@dataclass(frozen=True, eq=False)
class _Weighted:
    operators: Sequence[Any]
    x: Array
    adjoint: bool

    def forward(self, change: Array) -> Array:
        pairs = zip(change, self.operators, strict=True)
        return np.asarray(sum(c * apply(op, self.x, self.adjoint) for c, op in pairs))

    def backward(self, samples: Array) -> Array:
        columns = (apply(op, self.x, self.adjoint) for op in self.operators)
        return np.array([np.vdot(column, samples).real for column in columns])


def as_derivative(operator: Operator, name: str, parameter: Array, given: Any) -> Derivative:
    """What an operator's ``_derivative_NAME`` returned, checked and in the general form."""
    if isinstance(given, Derivative):
        return given
    parts = list(given) if isinstance(given, list | tuple) else [given]
    label = f"{type(operator).__name__}._derivative_{name}"
    for part in parts:
        if not isinstance(part, pylops.LinearOperator) or part.shape != operator.shape:
            raise TypeError(
                f"{label} must return an operator from {operator.dims} to {operator.dimsd}, or a "
                f"list with one for each value of {name}, got {part!r}"
            )
    if len(parts) == parameter.size:
        return _Separate(parts)
    if isinstance(given, list | tuple):
        raise ValueError(
            f"{label} must return an operator for each of the {parameter.size} values "
            f"of {name}, got {len(parts)}"
        )
    return Pointwise(operator.dimsd, per_sample(name, parameter, operator.dimsd), given)
