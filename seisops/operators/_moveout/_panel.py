"""The quick form of a velocity panel, for boxes that are only a few samples wide."""

from __future__ import annotations

from functools import partial

import numpy as np

from seisops._core import Array, Shape, threads
from seisops.operators._derivatives._rules import Linear
from seisops.operators._moveout._nmo_kernels import Hyperbolas
from seisops.operators._moveout._panel_kernels import BLOCK, Panel, model, stack

_WIDEST = 32  # samples in the average box at time zero: beyond this, running sums are quicker


def narrow_panel(dims: Shape, curves: Hyperbolas, spacing: Array, antialias: float) -> Panel | None:
    """The geometry of a panel with a row for each of the curves' functions, if it is narrow."""
    slowness2, z = curves.slowness2[:, 0].copy(), curves.z
    if antialias * spacing.mean() * np.sqrt(slowness2).mean() > _WIDEST:
        return None
    ends = [x.reshape(-1, dims[-2]) for x in (curves.offsets, curves.offsets + spacing)]
    beyond = np.arange(1, 1 + -z.size % BLOCK, dtype=z.dtype)
    padded = np.append(z, z[-1] + beyond)
    offsets2 = (np.stack(ends, axis=1) ** 2).astype(z.dtype)
    index = np.arange(padded.size, dtype=z.dtype)
    return Panel(offsets2, slowness2, padded, index, z.size, antialias)


def box_sums(panel: Panel, dims: Shape, dimsd: Shape, rates: bool = False) -> Linear:
    """The sum of the boxes over traces, or with `rates` its change per unit of ln v."""
    both = partial(_stack, panel, rates), partial(_model, panel, rates)
    return Linear(dims, dimsd, *both, panel.z.dtype)


def _stack(panel: Panel, rates: bool, x: Array) -> Array:
    (gathers, _, nx), nv, nt = panel.offsets2.shape, panel.slowness2.size, panel.nt
    traces = np.zeros((gathers, nx, nt + 2 * BLOCK), x.dtype)
    traces[..., BLOCK:-BLOCK] = x.reshape(gathers, nx, nt)
    out = np.empty((gathers * nv, panel.z.size), x.dtype)
    threads.run(stack, len(out), nv * x.size, panel, rates, traces, out)
    return out[:, :nt]


def _model(panel: Panel, rates: bool, y: Array) -> Array:
    (gathers, _, nx), nv, nt = panel.offsets2.shape, panel.slowness2.size, panel.nt
    rows = np.zeros((gathers * nv, panel.z.size), y.dtype)
    rows[:, :nt] = y.reshape(-1, nt)
    out = np.zeros((gathers, nx, nt + 2 * BLOCK), y.dtype)
    threads.run(model, gathers * nx, nx * y.size, panel, rates, rows, out)
    return out.reshape(gathers * nx, -1)[:, BLOCK:-BLOCK]
