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


class ByParts:
    """A real operator, given the real and imaginary parts of a complex model in turn.

    Many of pylops' operators would drop the imaginary part.
    """

    def __init__(self, operator: Any) -> None:
        self._operator, self.dtype = operator, np.result_type(operator.dtype, 1j)
        self.shape, self.dims = operator.shape, operator.dims

    def matvec(self, x: Array) -> Array:
        """Apply the operator."""
        return self._operator.matvec(x.real) + 1j * self._operator.matvec(x.imag)

    def rmatvec(self, y: Array) -> Array:
        """Apply its adjoint."""
        return self._operator.rmatvec(y.real) + 1j * self._operator.rmatvec(y.imag)


class Basis:
    """The map from the unknowns to a change of the model: a preconditioner, or nothing.

    For a real model it takes the real part. That is linear over the real numbers, which is all
    that the solvers need, and its adjoint is the real part too.
    """

    def __init__(self, operator: Any, real: bool) -> None:
        self._operator, self._real = operator, real

    def forward(self, x: Array) -> Array:
        """The change of the model that x stands for."""
        return self.kept(x if self._operator is None else self._operator.matvec(x))

    def kept(self, model: Array) -> Array:
        """The real part, if the model is real."""
        return model.real if self._real else model

    def adjoint(self, model: Array) -> Array:
        """The adjoint of `forward`."""
        model = self.kept(model)
        return model if self._operator is None else self._operator.rmatvec(model)


class System:
    """Blocks of ``weights * operator @ basis``, one above another, and then ``damping * x``.

    If the first block's rows only stand for data, `stand_in` is what measures them.
    """

    def __init__(
        self,
        blocks: Sequence[tuple[Any, Any]],
        basis: Basis,
        precision: np.dtype,
        damping: float = 0.0,
        stand_in: Any = None,
    ) -> None:
        self._blocks, self._basis, self._damping = list(blocks), basis, damping
        self._precision, self._ends = precision, np.cumsum([op.shape[0] for _, op in blocks])
        self._stand_in = stand_in
        #: The error that `energy` may have, however small its result.
        self.rounding = 0.0 if stand_in is None else stand_in.rounding

    def energy(self, y: Array) -> float:
        """The energy of what `forward` makes, or of a residual."""
        if self._stand_in is None:
            return energy(y)
        return self._stand_in.energy(y[: self._ends[0]]) + energy(y[self._ends[0] :])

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


class Augmented:
    """A system with others beneath it, each times a number."""

    def __init__(
        self, first: System, others: Sequence[tuple[float, Any]], sizes: Sequence[int]
    ) -> None:
        self._first, self._others, self._ends = first, others, np.cumsum(sizes)[:-1]

    def forward(self, x: Array) -> Array:
        """Apply every system."""
        below = (weight * system.forward(x) for weight, system in self._others)
        return np.concatenate([self._first.forward(x), *below])

    def adjoint(self, y: Array) -> Array:
        """The adjoint of `forward`."""
        parts = np.split(y, self._ends)
        if np.iscomplexobj(y):  # one complex system must not make the others' x complex
            parts = [part if part.imag.any() else part.real for part in parts]
        top, *below = parts
        pairs = zip(self._others, below, strict=True)
        return sum(
            (w * system.adjoint(part) for (w, system), part in pairs), self._first.adjoint(top)
        )

    def energy(self, y: Array) -> float:
        """The energy of what `forward` makes."""
        return self._first.energy(y[: self._ends[0]]) + energy(y[self._ends[0] :])


def length(values: Array) -> float:
    """The root of the energy, in double precision so that no scale overflows."""
    return float(np.linalg.norm(np.abs(values).astype(np.float64)))


def norm(
    forward: Callable[[Array], Array],
    adjoint: Callable[[Array], Array],
    start: int | Array,
    steps: int,
    length_of_data: Callable[[Array], float] = length,
) -> float:
    """Estimate an operator's largest gain, from below, by power iteration.

    It starts from some data, or from this many random samples. pylops' estimates start from the
    global random state, so they differ from run to run.
    """
    vector = start if isinstance(start, np.ndarray) else np.random.default_rng(0).normal(size=start)
    gain = 0.0
    for _ in range(steps):
        for apply, measure in ((adjoint, length), (forward, length_of_data)):
            vector = apply(vector)
            gain = measure(vector)
            if gain == 0:
                return 0.0
            vector = vector / gain
    return gain
