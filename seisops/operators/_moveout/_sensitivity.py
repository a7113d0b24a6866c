"""The derivatives of the hyperbolic operators with respect to velocity."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from seisops._core import Array, divide, threads
from seisops._survey import Gathers
from seisops.operators._base import Operator
from seisops.operators._derivatives._chains import Through
from seisops.operators._derivatives._rules import Linear, Pointwise, summed_to
from seisops.operators._moveout import _nmo_kernels, _stack_kernels
from seisops.operators._moveout._hyperbolas import Moveout


def _add(gathers: Gathers, weights: Array, data: Array) -> Array:
    """The weighted sum of each gather's traces."""
    rows = np.ascontiguousarray(data, weights.dtype).reshape(len(weights), -1)
    out = np.zeros((len(gathers), rows.shape[1]), weights.dtype)
    threads.run(_stack_kernels.add, len(out), rows.size, gathers.members, weights, rows, out)
    return out


def _copy(gathers: Gathers, weights: Array, stacks: Array) -> Array:
    """The adjoint of `_add`."""
    rows = np.array(stacks, weights.dtype, order="C").reshape(len(gathers), -1)
    out = np.empty((len(weights), rows.shape[1]), weights.dtype)
    threads.run(_stack_kernels.copy, len(out), out.size, gathers.index, weights, rows, out)
    return out


@dataclass(frozen=True, eq=False)
class _ToTraces:
    """From a change of velocity to `weights` times the change of ln v, on each trace."""

    velocity: Array  # as the caller shaped it
    table: tuple[int, ...]  # the shape that it broadcasts to, with a row for each function
    users: Gathers  # the traces of each function
    weights: Array  # (n, nt), or (n, 1)

    def forward(self, change: Array) -> Array:
        relative = change.reshape(self.velocity.shape) / self.velocity
        return _copy(self.users, self.weights, np.broadcast_to(relative, self.table))

    def backward(self, samples: Array) -> Array:
        rows = _add(self.users, self.weights, samples).reshape(self.table)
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
    ones, after, weights = np.ones((n, 1), dtype), None, None
    if stack is not None:
        sums = partial(_add, gathers, ones), partial(_copy, gathers, ones)
        after = Linear(dims, (*gathers.shape, nt), *sums, dtype)
        if np.ndim(stack):
            weights = _copy(gathers, ones, np.asarray(stack)).reshape(dims)
    if shifts is not None:
        weights = shifts.reshape(dims) if weights is None else weights * shifts.reshape(dims)
    if len(curves.slowness2) == 1:  # one function for all, which broadcasting will spread
        inverse = (1 / velocity.reshape(-1)).astype(dtype)
        weights = inverse if weights is None else weights * inverse
        return Pointwise(dims, (velocity.size,), slopes, after, weights)
    return Pointwise(dims, dims, slopes, after, weights, _to_traces(moveout, ones))


def _to_traces(moveout: Moveout, weights: Array) -> _ToTraces:
    dims, _, curves, velocity = moveout
    count = len(curves.slowness2)
    leading = dims[:-2] if len(dims) > 2 and count > 1 else velocity.shape[:-1]
    users = Gathers((curves.function.size, 1), curves.function)
    return _ToTraces(velocity, (*leading, dims[-1]), users, weights)


def _positions(moveout: Moveout, inverse: bool) -> Array:
    out = np.empty((moveout.curves.function.size, moveout.dims[-1]))
    threads.run(_nmo_kernels.positions, len(out), out.size, moveout.curves, inverse, out)
    return out


def _shifts(moveout: Moveout, dtype: np.dtype) -> Array:
    out = np.empty((moveout.curves.function.size, moveout.dims[-1]), dtype)
    threads.run(_nmo_kernels.shifts, len(out), out.size, moveout.curves, out)
    return out


def _reading(moveout: Moveout, table: Array, inverse: bool, dtype: np.dtype) -> Linear:
    options: dict[str, Any] = {"table": table.astype(dtype), "stacked": False, "inverse": inverse}
    both = partial(moveout.correct, **options), partial(moveout.spread, **options)
    return Linear(moveout.dims, moveout.dims, *both, dtype)


def of_correction(moveout: Moveout, table: Array, stack: Array | float | None) -> Pointwise:
    """The derivative of NMO: the trace's slope where it is read, times how far that place moves."""
    slopes = _reading(moveout, _nmo_kernels.slopes_of(table), False, table.dtype)
    return by_velocity(moveout, slopes, _shifts(moveout, table.dtype), stack)


def of_inverse(moveout: Moveout, table: Array) -> Pointwise:
    """The derivative of inverse NMO. Where t(z) moves by dt, z(t) moves by ``-dt / t'(z)``."""
    dims, dtype = moveout.dims, table.dtype
    times, z = _positions(moveout, False), _positions(moveout, True)
    later = np.ceil(z).astype(np.intp).clip(1, dims[-1] - 1)
    early, late = (np.take_along_axis(times, i, axis=1) for i in (later - 1, later))
    weights = divide(-1.0, (late - early) * ((z >= 0) & (early >= 0) & (late > early)))
    between = _reading(moveout, _nmo_kernels.LINEAR, True, dtype)
    expand = Through(_to_traces(moveout, _shifts(moveout, dtype)), between)
    slopes = _reading(moveout, _nmo_kernels.slopes_of(table), True, dtype)
    return Pointwise(dims, dims, slopes, None, weights.astype(dtype).reshape(dims), expand)
