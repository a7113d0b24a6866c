"""The derivatives of the hyperbolic operators with respect to velocity."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from seisops._core import Array, threads
from seisops._survey import Gathers
from seisops.operators._base import Operator
from seisops.operators._derivatives._chains import Through
from seisops.operators._derivatives._rules import Linear, Pointwise, summed_to
from seisops.operators._moveout import _nmo_kernels
from seisops.operators._moveout._hyperbolas import Moveout
from seisops.operators._moveout._stack_kernels import copied, summed


@dataclass(frozen=True, eq=False)
class _ToTraces:
    """From a change of velocity to `weights` times the change of ln v, on each trace."""

    velocity: Array  # as the caller shaped it
    table: tuple[int, ...]  # the shape that it broadcasts to, with a row for each function
    users: Gathers  # the traces of each function
    weights: Array  # (n, nt), or (n, 1)
    dtype: np.dtype

    def forward(self, change: Array) -> Array:
        relative = change.reshape(self.velocity.shape) / self.velocity
        rows = np.array(np.broadcast_to(relative, self.table), self.dtype, order="C")
        return copied(self.users, self.weights, rows)

    def backward(self, samples: Array) -> Array:
        traces = np.ascontiguousarray(samples.real, self.dtype)
        rows = summed(self.users, self.weights, traces).reshape(self.table)
        return (summed_to(self.velocity.shape, rows) / self.velocity).reshape(-1)


def by_velocity(
    moveout: Moveout, slopes: Operator, shifts: Array | None, stack: Array | float | None
) -> Pointwise:
    """The derivative of an operator that reads each trace along its hyperbolas.

    Per unit of ln v, what is read changes by ``shifts * (slopes @ data)``. If the operator goes on
    to add up each gather, `stack` is the factor on that sum.
    """
    dims, gathers, curves, velocity = moveout
    n, nt, dtype = curves.function.size, dims[-1], slopes.dtype
    ones, after, weights = np.ones((n, 1), bool), None, None
    if stack is not None:
        sums = partial(summed, gathers, ones), partial(copied, gathers, ones)
        after = Linear(dims, (*gathers.shape, nt), *sums, dtype)
        if np.ndim(stack):
            weights = copied(gathers, ones, np.asarray(stack, dtype)).reshape(dims)
    if shifts is not None:
        weights = shifts.reshape(dims) if weights is None else weights * shifts.reshape(dims)
    if len(curves.slowness2) == 1:  # one function for all, which broadcasting will spread
        inverse = (1 / velocity.reshape(-1)).astype(dtype)
        weights = inverse if weights is None else weights * inverse
        return Pointwise(dims, (velocity.size,), slopes, after, weights)
    return Pointwise(dims, dims, slopes, after, weights, _to_traces(moveout, ones, dtype))


def _to_traces(moveout: Moveout, weights: Array, dtype: np.dtype) -> _ToTraces:
    dims, _, curves, velocity = moveout
    count = len(curves.slowness2)
    leading = dims[:-2] if len(dims) > 2 and count > 1 else velocity.shape[:-1]
    users = Gathers((curves.function.size, 1), curves.function)
    return _ToTraces(velocity, (*leading, dims[-1]), users, weights, dtype)


def _tabulated(kernel: Callable[..., None], moveout: Moveout, dtype: np.dtype) -> Array:
    out = np.empty((moveout.curves.function.size, moveout.dims[-1]), dtype)
    threads.run(kernel, len(out), out.size, moveout.curves, out)
    return out


def _reading(moveout: Moveout, table: Array, inverse: bool, dtype: np.dtype) -> Linear:
    options: dict[str, Any] = {"table": table.astype(dtype), "stacked": False, "inverse": inverse}
    both = partial(moveout.correct, **options), partial(moveout.spread, **options)
    return Linear(moveout.dims, moveout.dims, *both, dtype)


def of_correction(moveout: Moveout, table: Array, stack: Array | float | None) -> Pointwise:
    """The derivative of NMO: the trace's slope where it is read, times how far that place moves."""
    slopes = _reading(moveout, _nmo_kernels.slopes_of(table), False, table.dtype)
    shifts = _tabulated(_nmo_kernels.shifts, moveout, table.dtype)
    return by_velocity(moveout, slopes, shifts, stack)


def of_inverse(moveout: Moveout, table: Array) -> Pointwise:
    """The derivative of inverse NMO. Where t(z) moves by dt, z(t) moves by ``-dt / t'(z)``."""
    dims, dtype = moveout.dims, table.dtype
    shifts = _tabulated(_nmo_kernels.shifts, moveout, dtype)
    weights = _tabulated(_nmo_kernels.recoils, moveout, dtype)
    between = _reading(moveout, _nmo_kernels.LINEAR, True, dtype)
    expand = Through(_to_traces(moveout, shifts, dtype), between)
    slopes = _reading(moveout, _nmo_kernels.slopes_of(table), True, dtype)
    return Pointwise(dims, dims, slopes, None, weights.reshape(dims), expand)
