"""The linear stack."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, compact_rows, divide
from seisops._survey import Gathers
from seisops.operators._base import Operator
from seisops.operators._derivatives._rules import Derivative, per_sample
from seisops.operators._moveout._nmo import NMO
from seisops.operators._moveout._reweighting import ByWeights
from seisops.operators._moveout._stack_kernels import copied, summed


def _acts_as(kind: type[Operator], operator: Any) -> bool:
    """Whether an operator is of a class, and not of a subclass that applies itself otherwise."""
    methods = ("_apply", "_apply_adjoint", "_matvec", "_rmatvec")
    own = type(operator)
    return issubclass(own, kind) and all(getattr(own, m) is getattr(kind, m) for m in methods)


class Stack(Operator):
    """Average the traces of each gather: (..., nx, nt) to (..., nt).

    What the corrected traces share is kept, and independent noise falls as the root of the fold.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt), or with `groups` of the line, (n, nt).
    groups : array_like, shape (n,), optional
        The CMP, shot or receiver of each trace, in any order. Each group gives one trace.
    live : array_like of bool, optional
        The samples, shape (..., nx, nt), or the traces, shape (..., nx), that take part.
    weights : array_like, optional
        A weight for each sample or for each trace.
    normalize : bool
        Divide by the sum of the live weights, which without `weights` is the live fold.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    groups : ndarray or None
        The label of each stacked trace, in rising order.

    Notes
    -----
    The stack is ``Σᵢ wᵢ dᵢ / Σᵢ wᵢ`` over the live traces. The adjoint copies the stacked trace to
    every live trace, with the same weights and divisor. ``Stack(nmo.dims, live=nmo.live) @ nmo``
    runs as one `NMOStack`.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, chapter 2, for the straight and weighted stacks.

    Examples
    --------
    >>> Stack((2, 2), live=[[True, True], [False, True]]) @ np.array([[1, 2], [9, 4]])
    array([1., 3.])
    >>> Stack((3, 2), groups=[8, 7, 8]) @ np.array([[1, 2], [9, 9], [3, 4]])
    array([[9., 9.],
           [2., 3.]])
    """

    def __init__(
        self,
        dims: Sequence[int],
        *,
        groups: ArrayLike | None = None,
        live: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = checks.dims(dims, 2)
        checks.fits_in_memory(f"a stack of shape {shape}", np.prod(shape, dtype=float) * 4)
        self._gathers = Gathers(shape, groups)
        super().__init__(shape, (*self._gathers.shape, shape[-1]), dtype=dtype, name=name)
        self.groups = self._gathers.labels
        self._given_mask = None if live is None else checks.constant(np.asarray(live))
        self._mask = self._weights = compact_rows(checks.live(self._given_mask, shape))
        self._normalize = bool(normalize)
        self._built_from = {"live": self._given_mask}
        if weights is not None:
            values = checks.array("weights", weights, least=0 if normalize else None)
            self._built_from["weights"] = values = values.astype(self.dtype)
            values = checks.per_sample("weights", values, shape)
            self._weights = compact_rows(values) * self._mask

    def _total(self, weights: Array) -> Array:
        """The sum of weights over each gather, shape (gathers, nt) or (gathers, 1)."""
        return self._gathers.reduce(weights, dtype=int if weights.dtype == bool else None)

    @property
    def fold(self) -> Array:
        """The number of live traces at each output sample, shape (..., nt)."""
        return self._total(self._mask).reshape(*self.dimsd[:-1], -1) + np.zeros(self.dimsd, int)

    @cached_property
    def _scale(self) -> Array | float:
        return divide(1, self._total(self._weights)).astype(self.dtype) if self._normalize else 1.0

    def _apply(self, x: Array) -> Array:
        out = summed(self._gathers, self._weights, x)
        out *= self._scale
        return out.reshape(self.dimsd)

    def _apply_adjoint(self, y: Array) -> Array:
        stacks = y.reshape(-1, self.dims[-1]) * self._scale
        return copied(self._gathers, self._weights, stacks).reshape(self.dims)

    def _derivative_weights(self) -> Derivative:
        return ByWeights(self, per_sample("weights", self._built_from["weights"], self.dims))

    def dot(self, x: Any) -> Any:
        """Apply the operator to an array, chain it with another, or scale it: the same as ``@``."""
        is_mean = self._weights is self._mask and self._normalize
        are_plain = is_mean and _acts_as(Stack, self) and _acts_as(NMO, x)
        if are_plain and (x.dims, x.dtype) == (self.dims, self.dtype):
            fused = x._fused_with_mean(self._given_mask, self._gathers)
            if fused is not None:
                return fused
        return super().dot(x)
