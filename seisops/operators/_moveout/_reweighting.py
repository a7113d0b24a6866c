"""The derivative of a stack with respect to its weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from seisops._core import Array, Shape, compact_rows, threads
from seisops.operators._derivatives._rules import Derivative, Response, by_parts, summed_to
from seisops.operators._moveout import _stack_kernels as kernels

if TYPE_CHECKING:
    from seisops.operators._moveout._stack import Stack


@dataclass(frozen=True, eq=False)
class ByWeights(Derivative):
    """More weight on a trace adds more of it, and so leaves the others less of a mean."""

    stack: Stack
    aligned: Shape  # a shape for the change that broadcasts to the traces'

    def at(self, x: Array, adjoint: bool) -> Response:
        return by_parts(partial(_OfStacks if adjoint else _OfTraces, self), x, self.stack.dtype)

    def rows(self, samples: Array) -> Array:
        """Traces or stacks as the kernels take them."""
        return np.ascontiguousarray(samples, self.stack.dtype).reshape(-1, self.stack.dims[-1])

    def by_trace(self, weights: Array) -> Array:
        """Weights or their change, with a row for each trace."""
        aligned = weights.astype(self.stack.dtype, copy=False).reshape(self.aligned)
        return compact_rows(np.broadcast_to(aligned, self.stack.dims))

    def means(self, traces: Array) -> Array:
        """What the traces lose their weight to: their mean, or in a plain sum nothing."""
        stack = self.stack
        return self.rows(stack._apply(traces) if stack._normalize else np.zeros(stack.dimsd))

    def run(self, kernel: Callable[..., None], change: Array, *arrays: Array) -> None:
        """Run a kernel of a change of the live weights over the gathers."""
        stack = self.stack
        given = stack._gathers.members, stack._mask, self.by_trace(change)
        threads.run(kernel, len(stack._gathers), stack.shape[1], *given, *arrays)

    def gradient(self, traces: Array, means: Array, stacks: Array) -> Array:
        """The gradient of ``<stacks, stack @ traces>``."""
        stack, nt = self.stack, traces.shape[1]
        is_constant = self.aligned[-1:] in ((), (1,))
        out = np.empty((len(traces), kernels.SUMS if is_constant else nt), stack.dtype)
        arrays = stack._mask, traces, means, stacks * stack._scale, out
        threads.run(kernels.departures, len(out), traces.size, stack._gathers.index, *arrays)
        return summed_to(self.aligned, out.reshape(*stack.dims[:-1], -1)).reshape(-1)


class _OfTraces:
    """The response of ``stack @ traces``."""

    def __init__(self, rule: ByWeights, traces: Array) -> None:
        self.rule, self.traces = rule, rule.rows(traces)
        self.means = rule.means(self.traces)

    def forward(self, change: Array) -> Array:
        out = np.zeros_like(self.means)
        self.rule.run(kernels.pull, change, self.traces, self.means, out)
        return (out * self.rule.stack._scale).reshape(-1)

    def backward(self, samples: Array) -> Array:
        return self.rule.gradient(self.traces, self.means, self.rule.rows(samples))


class _OfStacks:
    """The response of ``stack.H @ stacks``."""

    def __init__(self, rule: ByWeights, stacks: Array) -> None:
        self.rule, self.stacks = rule, rule.rows(stacks)
        self.weights = rule.by_trace(rule.stack._built_from["weights"])

    def forward(self, change: Array) -> Array:
        stack = self.rule.stack
        out, gains = self.rule.rows(np.empty(stack.dims, stack.dtype)), self.stacks * stack._scale
        losses = gains * stack._scale * stack._normalize
        self.rule.run(kernels.share_out, change, self.weights, gains, losses, out)
        return out.reshape(-1)

    def backward(self, samples: Array) -> Array:
        traces = self.rule.rows(samples)
        return self.rule.gradient(traces, self.rule.means(traces), self.stacks)
