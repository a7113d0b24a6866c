"""Parameters, their replacement and their Jacobians, through products, sums and adjoints.

These are functions, so that they also serve a chain whose last join was made by pylops, and an
operator that has attributes of its own by the names of `Operator`'s methods.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops._core import Array, Shape, checks
from seisops.operators._base import Operator, _Adjoint, _Combination, _same
from seisops.operators._derivatives._arguments import DERIVATIVE, own_parameters
from seisops.operators._derivatives._rules import Response, apply, as_derivative

_PLAIN = pylops.LinearOperator(pylops.Identity(1))
_JOINS = {
    type(_PLAIN @ _PLAIN): "product",
    type(_PLAIN + _PLAIN): "sum",
    type(2 * _PLAIN): "multiple",
    type(_PLAIN**2): "power",
    type(_PLAIN.H): "adjoint",
    _Adjoint: "adjoint",
}


class Slot(NamedTuple):
    """One parameter of one part of a chain."""

    owner: Any
    name: str
    value: Array

    @property
    def is_curve(self) -> bool:
        """Whether it is a smooth function of time, along its last axis."""
        return self.name in self.owner._curves and self.value.shape[-1:] > (1,)


def _join_of(operator: Any) -> str | None:
    return _JOINS.get(type(operator._joined if isinstance(operator, _Combination) else operator))


def _leaves(operator: Any) -> Iterator[Any]:
    """The operators that a chain joins, from left to right."""
    if _join_of(operator):
        for part in operator.args:
            yield from _leaves(part)
    elif isinstance(operator, pylops.LinearOperator):
        yield operator


def _hides(operator: Any, part: Operator) -> bool:
    """Whether a part is also inside one of pylops' blocks or wrappers, where no rule follows it."""
    for leaf in _leaves(operator):
        for held in () if isinstance(leaf, Operator) else vars(leaf).values():
            for inner in held if isinstance(held, list | tuple) else [held]:
                if any(each is part for each in _leaves(inner)) or _hides(inner, part):
                    return True
    return False


def _slots(operator: Any) -> dict[str, Slot]:
    """Each parameter by its full name. A part that is used twice has its parameters once."""
    distinct = {id(leaf): leaf for leaf in _leaves(operator)}.values()
    owners = [leaf for leaf in distinct if isinstance(leaf, Operator) and own_parameters(leaf)]
    counts, seen, slots = Counter(owner.name for owner in owners), Counter[str](), {}
    for owner in owners:
        label = owner.name if counts[owner.name] == 1 else f"{owner.name}[{seen[owner.name]}]"
        seen[owner.name] += 1
        for name, value in own_parameters(owner).items():
            slots[f"{label}.{name}"] = Slot(owner, name, value)
    return slots


def parameters_of(operator: Any) -> dict[str, Array]:
    """The value of each parameter of a chain, by the shortest name that tells it apart."""
    slots = _slots(operator)
    counts = Counter(slot.name for slot in slots.values())
    return {s.name if counts[s.name] == 1 else full: s.value for full, s in slots.items()}


def slot_of(operator: Any, name: str) -> Slot:
    """The parameter of a chain that a short or full name means."""
    if not isinstance(name, str):
        raise TypeError(f"a parameter is named by a string, got {name!r}")
    slots = _slots(operator)
    found = [
        full
        for full, slot in slots.items()
        if name in (full, slot.name, f"{slot.owner.name}.{slot.name}")
    ]
    if len(found) == 1:
        slot = slots[found[0]]
        if _hides(operator, slot.owner):
            raise ValueError(
                f"{slot.owner.name} is also inside a block or wrapper of pylops, where its "
                f"{slot.name} cannot be changed: join it by @, + and .H alone"
            )
        return slot
    if found:
        raise ValueError(f"{name!r} could be {' or '.join(map(repr, found))}: say which")
    known = parameters_of(operator)
    offer = f"its parameters are {', '.join(known)}" if known else "it has none"
    raise ValueError(
        f"{operator!r} has no parameter {name!r}{checks.suggest(name, known)}: {offer}"
    )


def replaced(operator: Any, values: Mapping[str, Any]) -> Any:
    """The same chain with other values of some parameters. Its other parts are shared."""
    changes: dict[int, tuple[Operator, dict[str, Any]]] = {}
    for name, value in values.items():
        slot = slot_of(operator, name)
        own = changes.setdefault(id(slot.owner), (slot.owner, {}))[1]
        if slot.name in own:
            raise ValueError(f"{name!r} is given twice, under two names")
        own[slot.name] = value
    parts = {}
    for key, (old, own) in changes.items():
        new = parts[key] = old._with_arguments(own)
        if (new.dims, new.dimsd) != (old.dims, old.dimsd):
            raise ValueError(f"the new {' and '.join(own)} would turn {old!r} into {new!r}")
        new.name, new.forceflat = old.name, old.forceflat
    return _with_parts(operator, parts)


def _with_parts(operator: Any, parts: Mapping[int, Operator]) -> Any:
    if not _join_of(operator):
        return parts.get(id(operator), operator)
    new = copy.copy(operator)
    if isinstance(new, _Combination):
        new._joined = _with_parts(new._joined, parts)
        new.args = new._joined.args
    else:
        new.args = tuple(_with_parts(part, parts) for part in new.args)
        if hasattr(new, "A"):  # where pylops' adjoint keeps its operator
            new.A = new.args[0]
    return new


@dataclass(frozen=True, eq=False)
class Through:
    """A response, followed by an operator or by its adjoint."""

    inner: Response
    operator: Any
    adjoint: bool = False

    def forward(self, change: Array) -> Array:
        """The change of the samples."""
        return apply(self.operator, self.inner.forward(change), self.adjoint)

    def backward(self, samples: Array) -> Array:
        """The adjoint."""
        return self.inner.backward(apply(self.operator, samples, not self.adjoint))


@dataclass(frozen=True, eq=False)
class _Total:
    terms: Sequence[Response]

    def forward(self, change: Array) -> Array:
        first, *others = (term.forward(change) for term in self.terms)
        return sum(others, first)

    def backward(self, samples: Array) -> Array:
        first, *others = (term.backward(samples) for term in self.terms)
        return sum(others, first)


def _holds(operator: Any, slot: Slot) -> bool:
    return any(leaf is slot.owner for leaf in _leaves(operator))


def _response(operator: Any, slot: Slot, x: Array, adjoint: bool) -> Response:
    """The product rule, for an operator that holds the parameter."""
    join = _join_of(operator)
    if join is None:
        given = getattr(operator, DERIVATIVE + slot.name)()
        return as_derivative(operator, slot.name, slot.value, given).at(x, adjoint)
    if join == "adjoint":
        return _response(operator.args[0], slot, x, not adjoint)
    if join == "sum":
        return _Total([_response(a, slot, x, adjoint) for a in operator.args if _holds(a, slot)])
    first, second = operator.args
    if join == "multiple":
        return _response(first, slot, x * (np.conj(second) if adjoint else second), adjoint)
    if join == "power" and second == 0:
        return _response(first, slot, 0 * x, adjoint)
    factors = [first] * second if join == "power" else [second, first]
    factors = factors[::-1] if adjoint else factors  # in the order in which they act
    terms: list[Response] = []
    for i, factor in enumerate(factors):
        terms = [Through(_Total(terms), factor, adjoint)] if terms else []
        if _holds(factor, slot):
            terms.append(_response(factor, slot, x, adjoint))
        if any(_holds(later, slot) for later in factors[i + 1 :]):
            x = apply(factor, x, adjoint)
    return _Total(terms)


class Jacobian(Operator):
    """From a change of a parameter to the change of ``operator @ x``."""

    _precisions = _Adjoint._precisions
    dtype: np.dtype

    def __init__(self, operator: Any, name: str, x: ArrayLike) -> None:
        slot, x = slot_of(operator, name), np.asarray(x)
        if x.dtype.kind not in "biufc":
            raise TypeError(f"x must be an array of numbers, got {x.dtype} data")
        if not (x.ndim and _same(x.shape, operator.dims)):
            raise ValueError(
                f"x must be an input of the operator, of shape {operator.dims}, got {x.shape}"
            )
        checks.finite("x", x)
        dims, label = slot.value.shape or (1,), f"d({operator.name or 'chain'})/d({name})"
        super().__init__(dims, operator.dimsd, dtype=operator.dtype, name=label)
        self._real = np.finfo(self.dtype).dtype
        if np.iscomplexobj(x):
            self.dtype = np.result_type(self.dtype, 1j)
        x = x.astype(self.dtype if np.iscomplexobj(x) else self._real, copy=False).reshape(-1)
        self._response = _response(operator, slot, x, adjoint=False)
        # A parameter is real, even where the samples are not.
        self.clinear, self.args = self.dtype.kind == "f", (operator,)

    def _apply(self, x: Array) -> Array:
        return self._response.forward(x.real.astype(self._real, copy=False).reshape(-1))

    def _apply_adjoint(self, y: Array) -> Array:
        return self._response.backward(y.reshape(-1))

    def _call(self, method: Any, x: Array, given: Shape, due: Shape) -> Array:
        return (super()._call if self.clinear else self._call_mixed)(method, x, given, due)

    def __matmul__(self, change: Any) -> Any:
        is_number = np.isscalar(change) or getattr(change, "shape", None) == ()
        return self.dot(np.full(self.dims, change) if is_number else change)
