"""An operator as a function of NumPy arrays, which is what JAX and PyTorch call back to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pylops

from seisops._core import Array, Shape
from seisops.operators._base import refuse_function
from seisops.operators._derivatives._chains import Jacobian, replaced, slot_of


class Batched:
    """``operator.replace(**values) @ x`` and its gradients, over any leading axes.

    The methods take x and then the values of `names`, all with the same leading axes.
    """

    def __init__(self, operator: Any, names: Sequence[str] = ()) -> None:
        self.operator, self.names = operator, list(names)
        self.shapes = [tuple(operator.dims), *(slot_of(operator, n).value.shape for n in names)]

    @staticmethod
    def check(operator: Any) -> None:
        """Refuse anything but an operator from real arrays to real arrays."""
        refuse_function(operator)
        if not isinstance(operator, pylops.LinearOperator):
            raise TypeError(f"operator must be a linear operator, got {type(operator).__name__}")
        if np.dtype(operator.dtype).kind == "c":
            rows, columns = operator.shape
            y = operator.matvec(np.zeros(columns))
            if np.iscomplexobj(y) or np.iscomplexobj(operator.rmatvec(np.zeros(rows))):
                raise TypeError(f"operator must take and return real arrays, got {operator!r}")

    def batch_of(self, given: Mapping[str, Shape]) -> Shape:
        """The leading axes that arrays of these shapes, by name, broadcast to."""
        leading = []
        for (name, shape), due in zip(given.items(), self.shapes, strict=True):
            split = len(shape) - len(due)
            if split < 0 or tuple(shape[split:]) != due:
                raise ValueError(
                    f"{name} must have shape {due}, after any axes of a batch, got {tuple(shape)}"
                )
            leading.append(tuple(shape[:split]))
        try:
            return np.broadcast_shapes(*leading)
        except ValueError:
            raise ValueError(
                f"the batches of {' and '.join(given)} must agree, got shapes {leading}"
            ) from None

    def _items(self, x: Array, values: Sequence[Array]) -> Iterator[tuple[Shape, Any]]:
        """The index of each item and its operator, which is rebuilt only when values change."""
        operator, last = self.operator, None
        for index in np.ndindex(x.shape[: x.ndim - len(self.shapes[0])]):
            own = [value[index] for value in values]
            if own and (last is None or not all(map(np.array_equal, own, last))):
                operator = replaced(self.operator, dict(zip(self.names, own, strict=True)))
            last = own
            yield index, operator

    def forward(self, x: Any, *values: Any) -> Array:
        """The output, in the precision of x."""
        x, dimsd = np.asarray(x), tuple(self.operator.dimsd)
        out = np.empty(x.shape[: x.ndim - len(self.shapes[0])] + dimsd, x.dtype)
        for index, operator in self._items(x, [np.asarray(value) for value in values]):
            out[index] = operator.matvec(x[index].reshape(-1)).reshape(dimsd)
        return out

    def backward(self, y: Any, x: Any, *values: Any) -> tuple[Array, ...]:
        """The gradients of ``<y, output>`` with respect to x and to each value."""
        y, (x, *given) = np.asarray(y), (np.asarray(a) for a in (x, *values))
        gradients = tuple(np.empty(a.shape, a.dtype) for a in (x, *given))
        for index, operator in self._items(x, given):
            maps = operator, *(Jacobian(operator, name, x[index]) for name in self.names)
            for gradient, each, shape in zip(gradients, maps, self.shapes, strict=True):
                gradient[index] = each.rmatvec(y[index].reshape(-1)).reshape(shape)
        return gradients
