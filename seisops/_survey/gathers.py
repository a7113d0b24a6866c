"""Which traces belong to which gather.

A regular batch, shape (..., nx, nt), and a line with a label on each trace, shape (n, nt), are
both seen as rows of traces with an index into them. So one kernel serves both, and no samples
are sorted or padded.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, Shape, checks


class Members(NamedTuple):
    """For kernels: gather g holds the rows ``order[starts[g] : starts[g + 1]]``."""

    order: Array
    starts: Array

    @classmethod
    def regular(cls, gathers: int, fold: int) -> Members:
        """Gathers of equal fold that follow one another."""
        return cls(np.arange(gathers * fold), fold * np.arange(gathers + 1))


class Gathers:
    """The gathers of data of a given shape.

    Attributes
    ----------
    labels : ndarray or None
        The distinct `groups` in rising order, or None for a regular batch.
    shape : tuple of int
        The leading axes of a result that has one entry for each gather.
    index : ndarray, shape (n,)
        The gather that each row belongs to.
    members : Members
        The rows of each gather, in their original order.
    """

    def __init__(self, dims: Shape, groups: ArrayLike | None = None) -> None:
        self.labels: Array | None = None
        if groups is None:
            self.shape = tuple(dims[:-2])
            self.members = Members.regular(len(self), dims[-2])
            self.index = self.members.order // dims[-2]
            return
        given = _labels(groups, dims)
        order = np.argsort(given, kind="stable")
        ranked = given[order]
        opens = np.concatenate([[True], ranked[1:] != ranked[:-1]])
        self.labels = checks.constant(ranked[opens])
        self.shape = self.labels.shape
        self.members = Members(order, np.append(np.flatnonzero(opens), given.size))
        self.index = np.empty_like(order)
        self.index[order] = np.cumsum(opens) - 1

    def __len__(self) -> int:
        return math.prod(self.shape)

    def reduce(self, values: Array, how: np.ufunc = np.add, dtype: Any = None) -> Array:
        """Combine the rows of each gather: (n, ...) to (gathers, ...)."""
        order, starts = self.members
        if self.labels is None:
            return how.reduce(values.reshape(len(self), -1, *values.shape[1:]), 1, dtype)
        return np.array([how.reduce(values[r], 0, dtype) for r in np.split(order, starts[1:-1])])

    def batches(self) -> Iterator[Array]:
        """The rows of the gathers of each fold, shape (gathers, fold), for batched NumPy."""
        order, starts = self.members
        folds = np.diff(starts)
        for fold in np.unique(folds):
            yield order[starts[:-1][folds == fold, None] + np.arange(fold)]


def _labels(groups: ArrayLike, dims: Shape) -> Array:
    labels = np.asarray(groups)
    if len(dims) != 2:
        raise ValueError(f"with groups, the traces must have shape (n, nt), got shape {dims}")
    if labels.shape != dims[:1]:
        found = f"shape {labels.shape}" if labels.ndim else repr(groups)
        raise ValueError(f"groups must hold a label for each of the {dims[0]} traces, got {found}")
    if labels.dtype.kind == "f":
        checks.finite("groups", labels)
    return labels
