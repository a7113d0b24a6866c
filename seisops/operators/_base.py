"""The base class that gives every operator its shapes, precision and error messages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pylops
import scipy.sparse.linalg
from numpy.typing import DTypeLike

from seisops import _checks
from seisops._checks import Array, Shape


class Operator(pylops.LinearOperator):
    """A real pylops operator on shaped arrays. Subclass it to add an operator.

    A subclass defines ``_apply(x)`` and ``_apply_adjoint(y)``. Each is given a contiguous array
    of the right shape and precision, which it must not change, and returns a new one.

    Beyond pylops' base class, a float32 operator stays float32 through all algebra, chains
    compare whole shapes and not just sizes, and ``@`` refuses non-finite samples.

    Parameters
    ----------
    dims : tuple of int
        The shape of the input.
    dimsd : tuple of int, optional
        The shape of the output, if it differs.
    dtype : {float32, float64}
        The precision of the result in both directions.
    name : str, optional
        The symbol shown by ``pylops.utils.describe``. By default, the class name.
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        dimsd: int | Sequence[int] | None = None,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(
            dims=_checks.dims(dims),
            dimsd=_checks.dims(dims if dimsd is None else dimsd),
            dtype=_checks.precision(dtype),
            name=name or type(self).__name__,
        )
        _checks.fits_in_memory(f"applying {self!r}", sum(self.shape) * self.dtype.itemsize)

    def _apply(self, x: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define _apply")

    def _apply_adjoint(self, y: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define _apply_adjoint")

    def _matvec(self, x: Array) -> Array:
        return self._call(self._apply, x, self.dims)

    def _rmatvec(self, x: Array) -> Array:
        return self._call(self._apply_adjoint, x, self.dimsd)

    def _call(self, method: Any, x: Array, shape: Shape) -> Array:
        if np.iscomplexobj(x):
            return self._call(method, x.real, shape) + 1j * self._call(method, x.imag, shape)
        y = method(np.ascontiguousarray(x, dtype=self.dtype).reshape(shape))
        y = np.asarray(y, dtype=self.dtype).reshape(-1)
        return y.copy() if np.may_share_memory(x, y) else y

    def __repr__(self) -> str:
        return f"<{self.name}: {self.dims} -> {self.dimsd}, {self.dtype}>"

    def dot(self, x: Any) -> Any:
        """Apply the operator to an array, chain it with another, or scale it: the same as ``@``."""
        if isinstance(x, pylops.LinearOperator | scipy.sparse.linalg.LinearOperator):
            check_link(self, pylops.aslinearoperator(x))
            return _combine(super().dot(x), f"{self.name} @ {_name(x)}")
        if np.isscalar(x):
            return _combine(super().dot(x), f"{x!r} * {self.name}")
        refuse_function(x)
        if scipy.sparse.issparse(x):
            return super().dot(x)
        x = np.asarray(x)
        if x.dtype.kind not in "biufc":
            raise TypeError(f"{self.name} applies to arrays of numbers, got {x.dtype} data")
        _checks.finite(f"the input of {self.name}", x)
        if x.shape == self.dims:  # whatever a solver in another thread did to pylops' N-d flag
            return self.matvec(x.reshape(-1)).reshape(self.dimsd)
        if x.shape[:-1] == self.dims or (x.ndim in (1, 2) and len(x) == self.shape[1]):
            return super().dot(x)
        raise ValueError(f"{self.name} takes an array of shape {self.dims}, got shape {x.shape}")

    def __rmul__(self, x: Any) -> Any:
        refuse_function(x)
        return self.dot(x) if np.isscalar(x) else NotImplemented

    def __neg__(self) -> Any:
        return self.dot(-1)

    def __pow__(self, power: int) -> Any:
        check_link(self, self)
        return _combine(super().__pow__(power), f"({self.name}) ** {power}")

    def __add__(self, x: Any) -> Any:
        refuse_function(x)
        if isinstance(x, pylops.LinearOperator) and not (
            _same(self.dims, x.dims) and _same(self.dimsd, x.dimsd)
        ):
            raise ValueError(
                f"cannot add {self.name}, {self.dims} -> {self.dimsd}, to {_name(x)}, "
                f"{x.dims} -> {x.dimsd}: the shapes differ"
            )
        return _combine(super().__add__(x), f"({self.name} + {_name(x)})")

    def _adjoint(self) -> "Operator":
        return _Adjoint(self)

    _transpose = _adjoint


class SelfAdjoint(Operator):
    """An operator that is its own adjoint."""

    def _apply_adjoint(self, y: Array) -> Array:
        return self._apply(y)


class _Adjoint(Operator):
    def __init__(self, operator: Operator) -> None:
        name = f"({operator.name}).H" if " " in operator.name else f"{operator.name}.H"
        super().__init__(operator.dimsd, operator.dims, dtype=operator.dtype, name=name)
        self._operator = operator
        self.clinear = operator.clinear

    def _matvec(self, x: Array) -> Array:
        return self._operator._rmatvec(x)

    def _rmatvec(self, x: Array) -> Array:
        return self._operator._matvec(x)

    def _adjoint(self) -> Operator:
        return self._operator


class _Combination(Operator):
    """A sum, product or multiple made by pylops, which keeps the guarantees of `Operator`."""

    def __init__(self, operator: pylops.LinearOperator, name: str) -> None:
        super().__init__(operator.dims, operator.dimsd, dtype=operator.dtype, name=name)
        self._operator = operator
        self.args, self.clinear = operator.args, operator.clinear

    def _apply(self, x: Array) -> Array:
        return self._operator._matvec(x.reshape(-1))

    def _apply_adjoint(self, y: Array) -> Array:
        return self._operator._rmatvec(y.reshape(-1))


def _combine(result: Any, name: str) -> Any:
    real = result is not NotImplemented and result.dtype in (np.float32, np.float64)
    return _Combination(result, name) if real else result


def _name(operator: Any) -> str:
    if isinstance(operator, Operator):
        return operator.name
    return type(operator).__name__.strip("_")


def _same(a: Shape, b: Shape) -> bool:
    """Whether two shapes hold the same array. A flat shape fits any other of its size."""
    if len(a) == 1 or len(b) == 1:
        return bool(np.prod(a) == np.prod(b))
    return [n for n in a if n != 1] == [n for n in b if n != 1]


def check_link(after: pylops.LinearOperator, before: pylops.LinearOperator) -> None:
    """Refuse ``after @ before`` unless the shapes at the join agree."""
    if not _same(after.dims, before.dimsd):
        raise ValueError(
            f"cannot chain {_name(after)} @ {_name(before)}: {_name(before)} gives shape "
            f"{before.dimsd}, but {_name(after)} takes shape {after.dims}"
        )


def check_chain(operator: Any) -> None:
    """Check every join of a chain, including those that pylops made by size alone."""
    parts = [part for part in getattr(operator, "args", ()) if hasattr(part, "dimsd")]
    if type(operator).__name__ == "_ProductLinearOperator":
        check_link(*parts)
    for part in parts:
        check_chain(part)


def refuse_function(x: Any) -> None:
    """Explain that a plain function has no place in a chain."""
    if callable(x) and not hasattr(x, "shape"):
        name = getattr(getattr(x, "func", x), "__name__", type(x).__name__)
        if isinstance(x, type) and issubclass(x, pylops.LinearOperator):
            raise TypeError(f"{name} is a class: build the operator first, as {name}(...)")
        raise TypeError(
            f"{name} is a function, not a linear operator, so it has no adjoint and cannot be "
            f"inside a chain. Nonlinear steps belong after the chain: {name}(chain @ data, ...)"
        )
