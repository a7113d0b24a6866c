"""The base classes that give every operator its shapes, precision and error messages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pylops
import scipy.sparse.linalg
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, Shape, checks, warn
from seisops.operators._derivatives import _arguments

_PYLOPS = pylops.LinearOperator
_PRODUCT = type(pylops.Identity(1) @ pylops.Identity(1))
_LONGEST_NAME = 120  # characters in a repr
_SAME_INTERVAL = 1e-3  # as a fraction: the interval of a float32 time axis is no better


class _Parameters:
    """`Operator.parameters`. Unlike a property, it lets a subclass set its own attribute."""

    def __get__(self, operator: Operator | None, kind: type | None = None) -> Any:
        from seisops.operators._derivatives._chains import parameters_of

        return self if operator is None else parameters_of(operator)


class Operator(pylops.LinearOperator):
    """A real pylops operator on shaped arrays. Subclass it to add an operator.

    A subclass defines ``_apply(x)`` and ``_apply_adjoint(y)``. Each is given a contiguous array
    of the right shape and precision, which it must not change, and returns a new one.

    To make an argument ``q`` of its constructor a parameter, it also defines ``_derivative_q()``.
    That returns the change of the operator per unit of q, which is another operator. If q has a
    value for each output trace or sample, each value scales its own part of that operator's
    output. For any other array, return a list with an operator for each value.

    Beyond pylops' base class, a float32 operator stays float32 through all algebra, chains
    compare whole shapes and not just sizes, and ``@`` refuses non-finite samples. ``@`` takes an
    array or a `seisops.Traces`, and returns an array.

    Parameters
    ----------
    dims : tuple of int
        The shape of the input.
    dimsd : tuple of int, optional
        The shape of the output, if it differs.
    dtype : {"float64", "float32"}
        The precision of the result in both directions.
    name : str, optional
        The operator's name in a chain. By default, the class name.

    Attributes
    ----------
    forceflat : bool or None
        Set it to make ``@`` return flat vectors, as in pylops. Chains and adjoints inherit it.
    parameters : dict of str to ndarray
        The values that `replace` can change and `jacobian` can differentiate, named as the
        constructor names them. A velocity function is its values on the time axis, and a wavelet
        its samples. A chain has those of its parts. Where two share a name, the parts' own names
        tell them apart, as in ``"Ghost.delay"``.

    Notes
    -----
    The adjoint of A is the operator for which ``<A x, y> = <x, A.H y>`` for every x and y.
    `seisops.testing.dot_test` checks that.

    Examples
    --------
    >>> class Integrate(Operator):
    ...     def _apply(self, x):
    ...         return np.cumsum(x, axis=-1)
    ...
    ...     def _apply_adjoint(self, y):
    ...         return np.cumsum(y[..., ::-1], axis=-1)[..., ::-1]
    >>> Integrate(3).H @ Integrate(3) @ [1, 0, 0]
    array([3., 2., 1.])
    """

    _precisions: tuple[str, ...] = ("float32", "float64")
    _time_steps: tuple[float | None, float | None] | None = None  # of input and output, if known
    _differentiable: frozenset[str] = frozenset()
    _curves: tuple[str, ...] = ()  # the parameters that may be smooth functions of time
    _built_from: dict[str, Any]

    parameters = _Parameters()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._differentiable = frozenset(_arguments.differentiable(cls))
        if cls._differentiable:
            cls.__init__ = _arguments.remembering(cls.__init__)  # type: ignore[method-assign]

    def __init__(
        self,
        dims: int | Sequence[int],
        dimsd: int | Sequence[int] | None = None,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        dims = checks.dims(dims)
        super().__init__(
            dims=dims,
            dimsd=dims if dimsd is None else checks.dims(dimsd),
            dtype=checks.precision(dtype, self._precisions),
            name=name or type(self).__name__,
        )
        checks.fits_in_memory(f"applying {self!r}", sum(self.shape) * self.dtype.itemsize)

    def _apply(self, x: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define _apply")

    def _apply_adjoint(self, y: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define _apply_adjoint")

    def _matvec(self, x: Array) -> Array:
        return self._call(self._apply, x, self.dims, self.dimsd)

    def _rmatvec(self, x: Array) -> Array:
        return self._call(self._apply_adjoint, x, self.dimsd, self.dims)

    def _call(self, method: Callable[[Array], Array], x: Array, given: Shape, due: Shape) -> Array:
        if not isinstance(x, np.ndarray) and type(x).__module__.startswith("jax"):
            from seisops.operators._derivatives._jax import jax_function

            # pylops' JaxOperator traces this call, and a traced array has no values to read.
            y = jax_function(self if method == self._apply else self.H)(x.reshape(given))
            return y.reshape(-1)
        real = self.dtype.kind == "f"
        if real and np.iscomplexobj(x):
            parts = [self._call(method, part, given, due) for part in (x.real, x.imag)]
            return parts[0] + 1j * parts[1]
        result = method(np.ascontiguousarray(x, dtype=self.dtype).reshape(given))
        y, size = np.asarray(result), math.prod(due)
        # A flat vector or a table of traces is unambiguous, but a transposed array is not.
        if result is None or not (_same(y.shape, due) or y.shape == (size // due[-1], due[-1])):
            found = "None" if result is None else f"shape {y.shape}"
            raise ValueError(f"{self._label(method)} must return shape {due}, got {found}")
        if real and y.dtype.kind == "c":
            raise TypeError(
                f"{self._label(method)} returned {y.dtype}, but the operator is {self.dtype}: "
                "return the real part, or derive the class from ComplexOperator"
            )
        y = y.astype(self.dtype, copy=False).reshape(-1)
        return y.copy() if np.may_share_memory(x, y) else y

    def _call_mixed(self, method: Callable[[Array], Array], x: Array, *_: Shape) -> Array:
        """The call of a complex chain, whose ends may be real, as they are beside a real FFT."""
        y = method(x)
        return y.astype(
            self.dtype if np.iscomplexobj(y) else np.finfo(self.dtype).dtype, copy=False
        )

    def _label(self, method: Callable[[Array], Array]) -> str:
        return f"{self.name}.{'_apply' if method == self._apply else '_apply_adjoint'}"

    def __repr__(self) -> str:
        name, half = self.name, _LONGEST_NAME // 2
        if len(name) > _LONGEST_NAME:
            name = f"{name[:half]} ... {name[-half:]}"
        return f"<{name}: {self.dims} -> {self.dimsd}, {self.dtype}>"

    def dot(self, x: Any) -> Any:
        """Apply the operator to an array, chain it with another, or scale it: the same as ``@``."""
        if isinstance(x, _PYLOPS | scipy.sparse.linalg.LinearOperator):
            check_link(self, pylops.aslinearoperator(x))
            _compare_steps(self.name, _steps(self)[0], _name(x), _steps(x)[1])
            return _Combination(_PYLOPS.dot, (self, x), f"{self.name} @ {_name(x)}")
        if np.isscalar(x):
            return _Combination(_PYLOPS.dot, (self, x), f"{x!s} * {self.name}")
        refuse_function(x)
        if scipy.sparse.issparse(x):
            return super().dot(x)
        if hasattr(x, "headers") and self._time_steps is not None:
            _compare_steps(self.name, self._time_steps[0], "the traces", x.dt)
        x = np.asarray(x)
        if x.dtype.kind not in "biufc":
            raise TypeError(f"{self.name} applies to arrays of numbers, got {x.dtype} data")
        checks.finite(f"the input of {self.name}", x)
        if x.shape == self.dims:
            # Solvers turn pylops' N-d switch off for the whole process. They pass only vectors,
            # so shaped input is from someone else, perhaps in another thread, and stays shaped.
            shaped = x.ndim > 1 or pylops.get_ndarray_multiplication()
            y = self.matvec(x.reshape(-1))
            return y.reshape(self.dimsd) if shaped and not self.forceflat else y
        if x.shape[:-1] == self.dims or (x.ndim in (1, 2) and len(x) == self.shape[1]):
            return super().dot(x.reshape(self.shape[1], -1) if self.forceflat and x.ndim > 2 else x)
        is_line = len(self.dims) == 3 and x.shape == self.dims[1:] == self.dims[::2]
        raise ValueError(
            f"{self.name} takes an array of shape {self.dims}, got shape {x.shape}"
            + (". For a line, build it with the CMP of each trace as groups" if is_line else "")
        )

    def __rmul__(self, x: Any) -> Any:
        refuse_function(x)
        return self.dot(x) if np.isscalar(x) else NotImplemented

    def __neg__(self) -> Any:
        return self.dot(-1)

    def __pow__(self, power: int) -> Any:
        check_link(self, self)
        if not np.isscalar(power):
            return NotImplemented
        return _Combination(_PYLOPS.__pow__, (self, power), f"({self.name}) ** {power!s}")

    def __add__(self, x: Any) -> Any:
        refuse_function(x)
        if not isinstance(x, _PYLOPS | scipy.sparse.linalg.LinearOperator):
            return NotImplemented
        x = pylops.aslinearoperator(x)
        if not (_same(self.dims, x.dims) and _same(self.dimsd, x.dimsd)):
            raise ValueError(
                f"cannot add {self.name}, {self.dims} -> {self.dimsd}, to {_name(x)}, "
                f"{x.dims} -> {x.dimsd}: the shapes differ"
            )
        _compare_steps(self.name, _steps(self)[0], _name(x), _steps(x)[0])
        return _Combination(_PYLOPS.__add__, (self, x), f"({self.name} + {_name(x)})")

    def __radd__(self, x: Any) -> Any:
        return self if np.isscalar(x) and x == 0 else NotImplemented  # which is how sum() starts

    def replace(self, **values: Any) -> Operator:
        """Return the same operator or chain, with other values of some of its `parameters`.

        Parameters
        ----------
        **values
            By name, in any form that the constructor takes. A wavelet may be just its samples.

        Returns
        -------
        Operator

        Examples
        --------
        >>> from seisops.operators import Ghost
        >>> Ghost(4, 0.004, 0.004).replace(delay=0.008) @ [1, 0, 0, 0]
        array([ 1.,  0., -1.,  0.])
        """
        from seisops.operators._derivatives._chains import replaced

        return replaced(self, values)

    def _with_arguments(self, values: dict[str, Any]) -> Operator:
        return _arguments.rebuilt(self, values)

    def jacobian(self, name: str, x: ArrayLike) -> Operator:
        """Return the derivative of ``self @ x`` with respect to one of its `parameters`.

        Parameters
        ----------
        name : str
            The parameter.
        x : array_like or Traces
            The operator's input, which is held still.

        Returns
        -------
        Operator
            From a small change of the parameter to the change of the output. Its input has the
            parameter's shape, or (1,) for a number. Its adjoint turns a residual into a gradient.

        Notes
        -----
        Mutes and the live fold count as fixed. No matrix is formed.

        Examples
        --------
        >>> from seisops.operators import Ghost
        >>> Ghost(3, 0.004, 0.004).jacobian("reflection", [1, 2, 3]) @ 0.1
        array([0. , 0.1, 0.2])
        """
        from seisops.operators._derivatives._chains import Jacobian

        return Jacobian(self, name, x)

    def adjoint(self) -> Operator:
        """Return the adjoint operator: the same as ``.H``."""
        return _Adjoint(self)

    def transpose(self) -> Any:
        """Return the transpose, which for a real operator is the adjoint: the same as ``.T``."""
        return self.adjoint() if self.dtype.kind == "f" else super().transpose()

    H = property(lambda self: self.adjoint(), doc="The adjoint, which is not the inverse.")
    T = property(lambda self: self.transpose(), doc="The transpose.")

    def tosparse(self) -> Any:
        """Return the operator as a SciPy CSR matrix, at the cost of one call for each column."""
        return pylops.LinearOperator(self, forceflat=True).tosparse()

    def as_pylops(self) -> pylops.LinearOperator:
        """Return the same expression, with pylops' own products, sums and adjoints as its joins.

        ``pylops.utils.describe`` looks inside those classes only, and shows any other chain as
        one symbol. The result lacks the checks of shape and precision that `Operator` adds.

        Returns
        -------
        pylops.LinearOperator
        """
        return self


class ComplexOperator(Operator):
    """An `Operator` on complex arrays, such as spectra. Subclass it in the same way.

    Parameters
    ----------
    dims : tuple of int
        The shape of the input.
    dimsd : tuple of int, optional
        The shape of the output, if it differs.
    dtype : {"complex128", "complex64"}
        The precision of the result in both directions.
    name : str, optional
        The operator's name in a chain. By default, the class name.

    Notes
    -----
    The adjoint is the conjugate transpose, so ``_apply_adjoint`` conjugates every coefficient.

    Examples
    --------
    >>> class Rotate(ComplexOperator):
    ...     def _apply(self, x):
    ...         return 1j * x
    ...
    ...     def _apply_adjoint(self, y):
    ...         return -1j * y
    >>> Rotate(1) @ [2]
    array([0.+2.j])
    """

    _precisions = ("complex64", "complex128")

    def __init__(
        self,
        dims: int | Sequence[int],
        dimsd: int | Sequence[int] | None = None,
        *,
        dtype: DTypeLike = "complex128",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dimsd, dtype=dtype, name=name)


class SelfAdjoint(Operator):
    """An operator that is its own adjoint."""

    def _apply_adjoint(self, y: Array) -> Array:
        return self._apply(y)


class _Adjoint(Operator):
    _precisions = Operator._precisions + ComplexOperator._precisions

    def __init__(self, operator: Operator) -> None:
        name = f"({operator.name}).H" if " " in operator.name else f"{operator.name}.H"
        super().__init__(operator.dimsd, operator.dims, dtype=operator.dtype, name=name)
        self.args = (operator,)
        self.clinear, self.forceflat = operator.clinear, operator.forceflat
        if operator._time_steps is not None:
            self._time_steps = operator._time_steps[1], operator._time_steps[0]

    @property
    def _operator(self) -> Operator:
        return self.args[0]

    def _matvec(self, x: Array) -> Array:
        return self._operator._rmatvec(x)

    def _rmatvec(self, x: Array) -> Array:
        return self._operator._matvec(x)

    def adjoint(self) -> Operator:
        return self._operator if self.forceflat == self._operator.forceflat else _Adjoint(self)

    def as_pylops(self) -> pylops.LinearOperator:
        return _PYLOPS.adjoint(self._operator.as_pylops())


class _Combination(Operator):
    """A sum, product, power or multiple made by pylops, which keeps the checks of `Operator`."""

    _precisions = _Adjoint._precisions

    def __init__(self, join: Callable[..., Any], operands: tuple[Any, Any], name: str) -> None:
        joined = join(*operands)
        dtype = joined.dtype
        if np.isscalar(operands[1]) and np.iscomplexobj(operands[1]):
            dtype = np.result_type(operands[0].dtype, 1j)
        super().__init__(joined.dims, joined.dimsd, dtype=dtype, name=name)
        self._time_steps = _joined_steps(joined)
        self._join, self._joined, self.args = join, joined, joined.args
        self.clinear, self.forceflat = joined.clinear, joined.forceflat

    def _apply(self, x: Array) -> Array:
        return self._joined.matvec(x.reshape(-1))

    def _apply_adjoint(self, y: Array) -> Array:
        return self._joined.rmatvec(y.reshape(-1))

    def _call(self, method: Callable[[Array], Array], x: Array, given: Shape, due: Shape) -> Array:
        call = super()._call if self.dtype.kind == "f" else self._call_mixed
        return call(method, x, given, due)

    def as_pylops(self) -> pylops.LinearOperator:
        return self._join(*(x.as_pylops() if isinstance(x, Operator) else x for x in self.args))


def _name(operator: Any) -> str:
    if isinstance(operator, Operator):
        return operator.name
    if isinstance(operator, _PRODUCT):
        return " @ ".join(map(_name, operator.args))
    return type(operator).__name__.strip("_")


def _steps(operator: Any) -> tuple[float | None, float | None]:
    """The sample intervals of an operator's input and output, as far as it knows them."""
    return getattr(operator, "_time_steps", None) or (None, None)


def _joined_steps(joined: Any) -> tuple[float | None, float | None] | None:
    """The sample intervals at the ends of one of pylops' products, sums, multiples or powers."""
    known = [part for part in joined.args if getattr(part, "_time_steps", None)]
    if not known:
        return None
    if not isinstance(joined, _PRODUCT):
        return _steps(known[0])
    after, before = joined.args
    # A part that has no interval of its own, and keeps the traces' length, keeps theirs.
    first = before if before in known or before.dims[-1] != before.dimsd[-1] else after
    last = after if after in known or after.dims[-1] != after.dimsd[-1] else before
    return _steps(first)[0], _steps(last)[1]


def _compare_steps(one: str, dt: float | None, other: str, other_dt: float | None) -> None:
    if dt and other_dt and abs(dt - other_dt) > _SAME_INTERVAL * dt:
        warn(
            f"the sample interval is {dt:g} s for {one}, but {other_dt:g} s for {other}, so times "
            "and frequencies will be wrong: give both the same interval, in seconds"
        )


def _same(a: Shape, b: Shape) -> bool:
    """Whether two shapes hold the same array. A flat shape fits any other of its size."""
    if len(a) == 1 or len(b) == 1:
        return math.prod(a) == math.prod(b)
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
    if isinstance(operator, _PRODUCT):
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
