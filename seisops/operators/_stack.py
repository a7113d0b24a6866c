"""The linear stack."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import divide
from seisops.operators import _stack_kernels as kernels
from seisops.operators._base import Operator
from seisops.operators._moveout import NMO


class Stack(Operator):
    """Average the traces of each gather: (..., nx, nt) to (..., nt).

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt).
    live : array_like of bool, optional
        The samples, shape (..., nx, nt), or the traces, shape (..., nx), that take part.
    weights : array_like, optional
        A weight for each sample or for each trace.
    normalize : bool
        Divide by the sum of the live weights, which without `weights` is the live fold.
    dtype, name
        As for `Operator`.

    Notes
    -----
    The adjoint copies the stacked trace to every live trace, with the same weights and divisor.
    ``Stack(nmo.dims, live=nmo.live) @ nmo`` runs as one `NMOStack`.

    Examples
    --------
    >>> Stack((2, 2), live=[[True, True], [False, True]]) @ np.array([[1, 2], [9, 4]])
    array([1., 3.])
    """

    def __init__(
        self,
        dims: Sequence[int],
        *,
        live: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = _checks.dims(dims, 2)
        super().__init__(shape, (*shape[:-2], shape[-1]), dtype=dtype, name=name)
        self._mask = None if live is None else _checks.constant(np.asarray(live))
        self._weights = None
        self._normalize = bool(normalize)
        mask = _checks.live(self._mask, shape)
        if weights is not None:
            values = _checks.array("weights", weights, least=0 if normalize else None)
            self._weights = _checks.per_sample("weights", values.astype(self.dtype), shape) * mask

    @property
    def fold(self) -> Array:
        """The number of live traces at each output sample, shape (..., nt)."""
        return _checks.live(self._mask, self.dims).sum(axis=-2)

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Sample weights, shape (gathers, nx, nt), and the scale of each output sample."""
        weights = _checks.live(self._mask, self.dims) if self._weights is None else self._weights
        scale = np.ones(self.dimsd, self.dtype)
        if self._normalize:
            scale = divide(scale, weights.sum(axis=-2, dtype=self.dtype))
        weights = np.ascontiguousarray(weights).reshape(-1, *self.dims[-2:])
        return weights, scale.reshape(-1, self.dims[-1])

    def _apply(self, x: Array) -> Array:
        weights, scale = self._factors
        out = np.zeros_like(scale)
        _threads.run(kernels.add, len(out), x.size, weights, x.reshape(weights.shape), out)
        return out * scale

    def _apply_adjoint(self, y: Array) -> Array:
        weights, scale = self._factors
        out = np.empty(weights.shape, self.dtype)
        _threads.run(kernels.copy, len(out), out.size, weights, y.reshape(scale.shape) * scale, out)
        return out

    def dot(self, x: Any) -> Any:
        """Apply the operator to an array, chain it with another, or scale it: the same as ``@``."""
        is_mean = self._weights is None and self._normalize
        if is_mean and isinstance(x, NMO) and (x.dims, x.dtype) == (self.dims, self.dtype):
            fused = x._fused_with_mean(self._mask)
            if fused is not None:
                return fused
        return super().dot(x)
