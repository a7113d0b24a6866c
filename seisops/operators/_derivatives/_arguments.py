"""How an operator comes to know its parameters: it keeps the arguments that built it."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from seisops._core import Array, checks

DERIVATIVE = "_derivative_"  # followed by a parameter's name, it is the method that gives one


def differentiable(kind: type) -> set[str]:
    """The names for which a class has a derivative that can be trusted.

    Someone's subclass that builds or applies itself in its own way inherits none, since its
    `delay` need not mean what that of its parent does.
    """
    names: set[str] = set()
    for base in kind.__mro__:
        own = vars(base)
        names |= {key.removeprefix(DERIVATIVE) for key in own if key.startswith(DERIVATIVE)}
        is_ours = base.__module__.startswith("seisops.")
        if not is_ours and own.keys() & {"__init__", "_apply", "_apply_adjoint"}:
            break
    return names


def remembering(build: Callable[..., None]) -> Callable[..., None]:
    """A constructor that also keeps its arguments, as `_built_from`.

    The constructor may leave there its own forms of some, such as a velocity function's values.
    """
    signature = inspect.signature(build)

    @wraps(build)
    def remember(self: Any, *args: Any, **kwargs: Any) -> None:
        build(self, *args, **kwargs)
        if type(self).__init__ is remember:  # and not a parent's, reached through super()
            bound = signature.bind(None, *args, **kwargs)
            bound.apply_defaults()
            resolved = vars(self).get("_built_from", {})
            self._built_from = {
                name: resolved[name] if name in resolved else _snapshot(value)
                for name, value in bound.arguments.items()
            }

    return remember


def _snapshot(value: Any) -> Any:
    """A value that later changes to the caller's own cannot reach."""
    if isinstance(value, np.ndarray):
        return checks.constant(value)
    return copy.deepcopy(value) if isinstance(value, list) else value


def own_parameters(operator: Any) -> dict[str, Array]:
    """The parameters of one operator, which is not a chain, as read-only arrays."""
    found = {}
    for name, value in getattr(operator, "_built_from", {}).items():
        if name in operator._differentiable and value is not None:
            found[name] = np.asarray(getattr(value, "samples", value), np.float64).view()
            found[name].flags.writeable = False
    return found


def rebuilt(operator: Any, values: dict[str, Any]) -> Any:
    """A new operator of the same class, with some of its arguments changed."""
    signature = inspect.signature(type(operator).__init__)
    bound = inspect.BoundArguments(signature, operator._built_from | values)
    return type(operator)(*bound.args[1:], **bound.kwargs)
