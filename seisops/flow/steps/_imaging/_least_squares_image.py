"""Least-squares migration of a line that is not held in memory."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from seisops._core import Array
from seisops.flow._invert_line import Builder, LineMisfit, Piece
from seisops.inversion import LEAST_SQUARES_PASSES, invert, shaping_for
from seisops.io import Source
from seisops.operators import Kirchhoff, Migration
from seisops.traces import Traces


class _ImageOnly(LineMisfit):
    def residual(self, model: Array) -> Array:
        """Nothing, since no one looks at it and it would cost another demigration."""
        return np.empty(0)


def _demigration(columns: Array, plan: Kirchhoff, traces: Traces) -> Piece:
    return Piece(Migration(plan).H, plan.fade(traces.data), columns)


def least_squares_image(
    plan: Kirchhoff, source: Source, parts: Sequence[Array], iterations: int | None
) -> Array:
    """What `seisops.inversion.least_squares_migration` gives, by the passes of `invert_line`."""

    def builder_for(rows: Array) -> Builder:
        # A trace's weight depends on its neighbours, so a batch takes its part of the whole plan.
        return partial(_demigration, *plan.only(rows))

    misfit = _ImageOnly(source, parts, builder_for, 1.0 * plan.used, plan.shape[1:], "Migrating")
    shaping, count = shaping_for(plan, misfit.adjoint), iterations or LEAST_SQUARES_PASSES
    return invert(misfit.operator, misfit, preconditioner=shaping, iterations=count).model
