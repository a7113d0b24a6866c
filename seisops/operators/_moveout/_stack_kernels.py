"""Kernels of the weighted sum over traces. Weights have a column for each sample, or only one."""

from seisops._core import Array, kernel
from seisops._survey import Members


@kernel
def add(start: int, stop: int, members: Members, weights: Array, data: Array, out: Array) -> None:
    """Add each gather's weighted traces to its row of `out`."""
    order, starts = members
    for g in range(start, stop):
        for j in order[starts[g] : starts[g + 1]]:
            target, trace, weight = out[g], data[j], weights[j]
            for i in range(trace.size):
                target[i] += (weight[i] if weight.size > 1 else weight[0]) * trace[i]


@kernel
def copy(start: int, stop: int, gather: Array, weights: Array, stacks: Array, out: Array) -> None:
    """The adjoint of `add`, given the gather that each trace belongs to."""
    for j in range(start, stop):
        target, trace, weight = out[j], stacks[gather[j]], weights[j]
        for i in range(trace.size):
            target[i] = (weight[i] if weight.size > 1 else weight[0]) * trace[i]
