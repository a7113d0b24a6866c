"""Kernels of the weighted sum over traces. Weights have a column for each sample, or only one."""

import numpy as np

from seisops._core import Array, compact_rows, inline, kernel, lanes, load, store, threads
from seisops._survey import Gathers, Members

SUMS = 32  # kept side by side along a trace, since a single one would wait for each addition
_LANES = lanes(SUMS)


@inline
def _at(weight: Array, i: int) -> float:
    return weight[i] if weight.size > 1 else weight[0]


@kernel
def _add(start: int, stop: int, members: Members, weights: Array, data: Array, out: Array) -> None:
    order, starts = members
    for g in range(start, stop):
        for place in range(starts[g], starts[g + 1]):
            target, trace, weight = out[g], data[order[place]], weights[order[place]]
            for i in range(trace.size):
                target[i] += _at(weight, i) * trace[i]


@kernel
def _copy(start: int, stop: int, gather: Array, weights: Array, stacks: Array, out: Array) -> None:
    for j in range(start, stop):
        target, trace, weight = out[j], stacks[gather[j]], weights[j]
        for i in range(trace.size):
            target[i] = _at(weight, i) * trace[i]


def summed(gathers: Gathers, weights: Array, traces: Array) -> Array:
    """The weighted sum of each gather's contiguous traces, shape (gathers, nt)."""
    rows = traces.reshape(len(weights), -1)
    out = np.zeros((len(gathers), rows.shape[1]), rows.dtype)
    threads.run(_add, len(out), rows.size, gathers.members, compact_rows(weights), rows, out)
    return out


def copied(gathers: Gathers, weights: Array, stacks: Array) -> Array:
    """The adjoint of `summed`, shape (n, nt)."""
    rows = stacks.reshape(len(gathers), -1)
    out = np.empty((len(weights), rows.shape[1]), rows.dtype)
    threads.run(_copy, len(out), out.size, gathers.index, compact_rows(weights), rows, out)
    return out


@kernel
def pull(
    start: int,
    stop: int,
    members: Members,
    live: Array,
    change: Array,
    data: Array,
    means: Array,
    out: Array,
) -> None:
    """Add to each row of `out` its live samples' departures from their mean, times `change`."""
    order, starts = members
    for g in range(start, stop):
        for j in order[starts[g] : starts[g + 1]]:
            target, mean, trace, mask, more = out[g], means[g], data[j], live[j], change[j]
            for i in range(trace.size):
                target[i] += _at(mask, i) * _at(more, i) * (trace[i] - mean[i])


@kernel
def share_out(
    start: int,
    stop: int,
    members: Members,
    live: Array,
    change: Array,
    weights: Array,
    gains: Array,
    losses: Array,
    out: Array,
) -> None:
    """Give each live sample its gather's `gains` times its own change of weight.

    Take from it the `losses`, times its weight and the change of the whole gather's. `weights`
    has the shape of `change`.
    """
    nt, (order, starts) = out.shape[1], members
    total = np.empty(nt, out.dtype)
    for g in range(start, stop):
        gain, loss, rows = gains[g], losses[g], order[starts[g] : starts[g + 1]]
        total[:] = 0
        for j in rows:
            mask, more = live[j], change[j]
            for i in range(nt):
                total[i] += _at(mask, i) * _at(more, i)
        for i in range(nt):
            total[i] *= loss[i]
        for j in rows:
            target, mask, more, weight = out[j], live[j], change[j], weights[j]
            if more.size > 1:  # written out, since LLVM would not vectorise so many choices
                for i in range(nt):
                    target[i] = _at(mask, i) * (more[i] * gain[i] - weight[i] * total[i])
            else:
                for i in range(nt):
                    target[i] = _at(mask, i) * (more[0] * gain[i] - weight[0] * total[i])


@kernel
def departures(
    start: int,
    stop: int,
    gather: Array,
    live: Array,
    data: Array,
    means: Array,
    stacks: Array,
    out: Array,
) -> None:
    """Fill `out` with each live sample's departure from its mean, times that of `stacks`.

    If `out` has not a column for each sample, it has `SUMS` columns, which add up to their total.
    """
    nt = data.shape[1]
    spare = np.zeros(nt + SUMS, out.dtype)
    for j in range(start, stop):
        trace, mask, mean, stack = data[j], live[j], means[gather[j]], stacks[gather[j]]
        target = out[j] if out.shape[1] == nt else spare
        for i in range(nt):
            target[i] = _at(mask, i) * stack[i] * (trace[i] - mean[i])
        if out.shape[1] != nt:
            total = load(spare, 0, _LANES)
            for i in range(SUMS, nt, SUMS):
                total += load(spare, i, _LANES)
            store(out, j * SUMS, total)
