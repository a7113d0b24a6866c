"""The step that sets headers."""

from __future__ import annotations

import ast
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from seisops._core import Array, Parameter, checks, documented
from seisops.flow._step import Step
from seisops.io import TRACE_FIELDS, Edited, Source, as_source

_KEYS = {*TRACE_FIELDS["segy"], *TRACE_FIELDS["su"]} - {"ns", "dt"}
_OPERATIONS: dict[Any, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_FUNCTIONS: dict[str, tuple[Any, int]] = {
    "abs": (np.abs, 1),
    "round": (lambda x: np.floor(x + 0.5), 1),  # halves go up, so that bins are all one width
    "floor": (np.floor, 1),
    "sqrt": (np.sqrt, 1),
    "hypot": (np.hypot, 2),
    "where": (np.where, 3),
}


def _evaluate(node: ast.expr, column: Any) -> Array:
    """The value of arithmetic on headers. Nothing else in Python is allowed."""
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float() as value):
            return np.array(value, float)
        case ast.Name(id=key):
            checks.keys("header", [key], [*sorted(_KEYS), "n"])
            return np.asarray(column(key), float)
        case ast.BinOp(left, op, right) if type(op) in _OPERATIONS:
            function, parts = _OPERATIONS[type(op)], [left, right]
        case ast.Compare(left, [test], [right]) if type(test) in _OPERATIONS:
            function, parts = _OPERATIONS[type(test)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATIONS:
            function, parts = _OPERATIONS[type(sign)], [operand]
        case ast.Call(ast.Name(id=name), args, []) if _FUNCTIONS.get(name, (0, -1))[1] == len(args):
            function, parts = _FUNCTIONS[name][0], args
        case _:
            raise ValueError(
                f"cannot work out {ast.unparse(node)!r}: use numbers, headers, arithmetic, one "
                f"comparison at a time, and {', '.join(_FUNCTIONS)}"
            )
    with np.errstate(all="ignore"):
        return np.asarray(function(*(_evaluate(part, column) for part in parts)), float)


def _formula(key: str, value: Any) -> ast.expr:
    try:
        return ast.parse(str(value).strip(), mode="eval").body
    except SyntaxError:
        raise ValueError(
            f"the value of {key} must be a number or a formula, got {value!r}"
        ) from None


@documented
@dataclass(frozen=True)
class SetHeaders(Step):
    """Set headers to numbers, or to formulas of other headers, in metres and seconds.

    A formula may use arithmetic, comparisons, ``abs``, ``round``, ``floor``, ``sqrt``, ``hypot``,
    ``where(test, a, b)``, and ``n``, the trace's place in the line from 0. The headers are set in
    the order given, so a formula sees those set before it.
    """

    name = "headers"
    by = "line"
    all_traces = True
    look_for = "The samples do not change: check the stacking chart instead."

    values: Annotated[
        Mapping[str, Any],
        Parameter('A value for each key: { trid = 1, cdp = "round((sx + gx) / 25)" }.'),
    ]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.keys("header", self.values, sorted(_KEYS - {"delrt"}))
        for key, value in self.values.items():
            _evaluate(_formula(key, value), lambda _: 1)

    @property
    def makes(self) -> tuple[str, ...]:
        """The keys of `values`."""
        return tuple(self.values)

    def apply(self, gather: Source) -> Source:
        """Return the line in `gather` with the new headers."""
        line, new = as_source(gather), dict[str, Array]()

        def column(key: str) -> Array:
            if key == "n":
                return np.arange(len(line))
            return new[key] if key in new else line.columns(key)[key]

        for key, value in self.values.items():
            result = np.broadcast_to(_evaluate(_formula(key, value), column), len(line))
            if (bad := np.flatnonzero(~(np.abs(result) < 2**53))).size:
                raise ValueError(f"{key} = {value} gives {result[bad[0]]} for trace {bad[0] + 1}")
            whole = (result % 1 == 0).all()
            if not whole and key in ("cdp", "fldr", "ep", "tracf", "trid"):
                raise ValueError(f"{key} = {value} gives fractions: put it in round() or floor()")
            new[key] = result.astype(int) if whole else result
        return Edited(line, new)
