"""A weighted, regularised problem as one linear map of about unit norm."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seisops._core import Array


def cast(values: Array, precision: np.dtype) -> Array:
    """Flat values in the working precision. Much of pylops turns float32 into float64."""
    kind = np.result_type(precision, 1j) if np.iscomplexobj(values) else precision
    return np.asarray(values, dtype=kind).reshape(-1)


def is_complex(item: Any) -> bool:
    """Whether an array or an operator is complex."""
    return np.dtype(item.dtype).kind == "c"


def energy(values: Array) -> float:
    """The sum of squared magnitudes."""
    return float(np.vdot(values, values).real)


class Basis:
    """The map from the unknowns to a change of the model: a preconditioner, or nothing.

    For a real model it takes the real part. That is linear over the real numbers, which is all
    that the solvers need, and its adjoint is the real part too.
    """

    def __init__(self, operator: Any, real: bool) -> None:
        self._operator, self._real = operator, real

    def forward(self, x: Array) -> Array:
        """The change of the model that x stands for."""
        model = x if self._operator is None else self._operator.matvec(x)
        return model.real if self._real else model

    def adjoint(self, model: Array) -> Array:
        """The adjoint of `forward`."""
        model = model.real if self._real else model
        return model if self._operator is None else self._operator.rmatvec(model)


class System:
    """Blocks of ``weights * operator @ basis``, one above another, and then ``damping * x``."""

    energy = staticmethod(energy)

    def __init__(
        self,
        blocks: Sequence[tuple[Any, Any]],
        basis: Basis,
        precision: np.dtype,
        damping: float = 0.0,
    ) -> None:
        self._blocks, self._basis, self._damping = list(blocks), basis, damping
        self._precision, self._ends = precision, np.cumsum([op.shape[0] for _, op in blocks])

    def forward(self, x: Array) -> Array:
        """Apply every block."""
        model = self._basis.forward(x)
        parts = [weights * op.matvec(model) for weights, op in self._blocks]
        if self._damping:
            parts.append(self._damping * x)
        return cast(parts[0] if len(parts) == 1 else np.concatenate(parts), self._precision)

    def adjoint(self, y: Array) -> Array:
        """The adjoint of `forward`."""
        *parts, rest = np.split(y, self._ends)
        if np.iscomplexobj(y):  # one complex block makes all complex, which a real one may refuse
            pairs = zip(self._blocks, parts, strict=True)
            parts = [p if is_complex(op) or p.imag.any() else p.real for (_, op), p in pairs]
        models = [op.rmatvec(w * part) for (w, op), part in zip(self._blocks, parts, strict=True)]
        x = self._basis.adjoint(sum(models[1:], models[0]))
        if self._damping:
            x = x + self._damping * (rest if np.iscomplexobj(x) or rest.imag.any() else rest.real)
        return cast(x, self._precision)


class NormalSystem:
    """A system whose data are too large to hold, known by the product ``A.H @ A @ x`` alone.

    The data ``A @ x`` are stood for by two rows, x and that product. Such pairs add and scale as
    the data would, and give their adjoint and their energy, which is all that `cgls` asks.
    """

    def __init__(self, normal: Callable[[Array], Array]) -> None:
        self._normal = normal

    def forward(self, x: Array) -> Array:
        """What stands for the data of x."""
        return np.array([x, self._normal(x)])

    def adjoint(self, y: Array) -> Array:
        """The adjoint of the data that y stands for."""
        return y[1]

    def energy(self, y: Array) -> float:
        """The energy of data that `forward` made."""
        return float(np.vdot(*y).real)


def norm(
    forward: Callable[[Array], Array], adjoint: Callable[[Array], Array], size: int, steps: int
) -> float:
    """Estimate an operator's largest gain, from below, by power iteration.

    pylops' estimates start from the global random state, so they differ from run to run.
    """
    vector, gain = np.random.default_rng(0).standard_normal(size), 0.0
    for _ in range(steps):
        for apply in (adjoint, forward):
            vector = apply(vector)
            gain = float(np.linalg.norm(np.abs(vector).astype(np.float64)))
            if gain == 0:
                return 0.0
            vector = vector / gain
    return gain
