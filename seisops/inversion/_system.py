"""A weighted, regularised problem as one operator of about unit norm."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pylops

from seisops._checks import Array


def cast(values: Array, precision: np.dtype) -> Array:
    """Flat values in the working precision. Much of pylops turns float32 into float64."""
    kind = np.result_type(precision, 1j) if np.iscomplexobj(values) else precision
    return np.asarray(values, dtype=kind).reshape(-1)


class System(pylops.LinearOperator):
    """Blocks of ``weights * operator``, one above another, in a fixed precision.

    A block without an operator is the identity. Solvers make models in the system's `dtype`,
    so that is the model's, even where the data's differs.
    """

    def __init__(self, blocks: Sequence[tuple[Any, Any]], size: int, dtype: np.dtype) -> None:
        self._blocks, self._precision = list(blocks), np.finfo(dtype).dtype
        self._ends = np.cumsum([size if op is None else op.shape[0] for _, op in blocks])
        super().__init__(shape=(int(self._ends[-1]), size), dtype=dtype)

    def _matvec(self, x: Array) -> Array:
        parts = [w * (x if op is None else op.matvec(x)) for w, op in self._blocks]
        return cast(parts[0] if len(parts) == 1 else np.concatenate(parts), self._precision)

    def _rmatvec(self, y: Array) -> Array:
        pairs = zip(self._blocks, np.split(y, self._ends[:-1]), strict=True)
        parts = [w * part if op is None else op.rmatvec(w * part) for (w, op), part in pairs]
        return cast(sum(parts[1:], parts[0]), self._precision)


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
