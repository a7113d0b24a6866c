"""Kernels of the weighted sum over traces."""

from seisops._checks import Array
from seisops._jit import kernel


@kernel
def add(start: int, stop: int, weights: Array, gathers: Array, out: Array) -> None:
    """Add each gather's weighted traces to its row of `out`."""
    for g in range(start, stop):
        for j in range(gathers.shape[1]):
            target, trace, weight = out[g], gathers[g, j], weights[g, j]
            for i in range(trace.size):
                target[i] += weight[i] * trace[i]


@kernel
def copy(start: int, stop: int, weights: Array, stacks: Array, out: Array) -> None:
    """The adjoint of `add`."""
    for g in range(start, stop):
        for j in range(out.shape[1]):
            target, trace, weight = out[g, j], stacks[g], weights[g, j]
            for i in range(trace.size):
                target[i] = weight[i] * trace[i]
