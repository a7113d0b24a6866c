"""Validated travel-time geometry, which the hyperbolic operators share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, Shape, checks, divide, threads, units
from seisops._survey import Gathers, Members
from seisops.operators._moveout import _nmo_kernels as kernels
from seisops.operators._moveout._nmo_kernels import Hyperbolas
from seisops.velocity import VelocityField, VelocityLike

_LARGEST_SQUARE = 256  # gathers, in a batch that has as many traces in each


class Moveout(NamedTuple):
    """The shape of some traces, their gathers, their hyperbolas, and the velocity of those."""

    dims: Shape
    gathers: Gathers
    curves: Hyperbolas
    velocity: Array  # in the shape that it was given in, or a function's values

    def correct(
        self,
        data: Array,
        table: Array = kernels.SINC,
        *,
        stacked: bool,
        inverse: bool = False,
        average: bool = False,
    ) -> Array:
        """Read contiguous traces along their hyperbolas, and if `stacked` sum each gather's."""
        out = np.empty((*self.gathers.shape, self.dims[-1]) if stacked else self.dims, data.dtype)
        traces, rows = (a.reshape(-1, self.dims[-1]) for a in (data, out))
        settings = self.curves, self.members(stacked), inverse, table.astype(data.dtype, copy=False)
        threads.run(kernels.correct, len(rows), data.size, *settings, average, traces, rows)
        return out

    def spread(self, data: Array, table: Array, *, stacked: bool, inverse: bool = False) -> Array:
        """The adjoint of `correct`, without its average."""
        out = np.empty(self.dims, data.dtype)
        values, rows = (a.reshape(-1, self.dims[-1]) for a in (data, out))
        settings = self.curves, self.members(stacked), inverse, table
        threads.run(kernels.spread, len(rows), out.size, *settings, values, rows)
        return out

    def members(self, stacked: bool) -> Members:
        """The traces behind each row of a result: its gather's, or just the one."""
        return self.gathers.members if stacked else Members.regular(self.gathers.index.size, 1)

    def count_live(self, *, stacked: bool, inverse: bool = False) -> Array:
        """The live fold of each gather if `stacked`, and otherwise each trace's live samples."""
        shape = (*self.gathers.shape, self.dims[-1]) if stacked else self.dims
        counts = np.zeros(shape, np.int32 if stacked else np.uint8)
        rows = counts.reshape(-1, shape[-1])
        members = self.members(stacked)
        work = self.curves.offsets.size * shape[-1]
        threads.run(kernels.count_live, len(rows), work, self.curves, members, inverse, rows)
        counts.flags.writeable = False
        return counts if stacked else counts.view(bool)


def velocity_over(name: str, velocity: VelocityLike | VelocityField, t: Array) -> Array:
    """A velocity that needs no CMP numbers, as an array of shape ``(..., nt)``."""
    values = velocity_values(name, velocity, t)
    return checks.broadcast(name, values, (*values.shape[:-1], t.size))


def velocity_values(name: str, velocity: VelocityLike | VelocityField, t: Array) -> Array:
    """The same in the shape that it was given in, which for a function is that of `t`."""
    if isinstance(velocity, VelocityField):
        raise TypeError(
            f"{name} is a VelocityField, which varies along the line: pass field(cdp, t), or "
            "give the CMP of each trace as groups"
        )
    return checks.array(name, velocity(t) if callable(velocity) else velocity, above=0)


def spread_of(offsets: ArrayLike | None) -> Array:
    """Offsets of shape ``(..., nx)``."""
    if offsets is None:
        raise ValueError("offsets are missing: give one for each trace, in metres")
    return np.atleast_1d(checks.array("offsets", offsets))


def local_spacing(offsets: Array, gather: Array) -> Array:
    """The mean distance from each offset to the distinct ones on either side, in its gather."""
    order = np.lexsort((offsets, gather))
    x, label = offsets[order], gather[order]
    distinct = np.append(True, (np.diff(x) > 0) | (np.diff(label) > 0))
    joined = np.pad(np.diff(label[distinct]) == 0, 1).astype(float)
    gaps = np.pad(np.diff(x[distinct]), 1) * joined
    spacing = np.empty_like(offsets)
    spacing[order] = divide(gaps[:-1] + gaps[1:], joined[:-1] + joined[1:])[distinct.cumsum() - 1]
    return spacing


def assign_velocities(
    t: Array, x: Array, velocity: VelocityLike | VelocityField, groups: ArrayLike | None
) -> tuple[Shape, Gathers, Array, Array]:
    """The traces' shape, their gathers, a table of velocity functions, and each trace's row."""
    dims, gathers, table, rows, values = _assign(t, x, velocity, groups)
    units.moveout("velocity", values, x, t)
    return dims, gathers, table, rows


def _assign(
    t: Array, x: Array, velocity: VelocityLike | VelocityField, groups: ArrayLike | None
) -> tuple[Shape, Gathers, Array, Array, Array]:
    """What `assign_velocities` returns, and the velocity's values in their own shape."""
    if groups is not None:
        dims = (*x.shape, t.size)
        gathers = Gathers(dims, groups)
    if groups is not None and isinstance(velocity, VelocityField):
        values = velocity(np.asarray(gathers.labels), t)
    else:
        values = velocity_values("velocity", velocity, t)
    velocities = checks.broadcast("velocity", values, (*values.shape[:-1], t.size))
    if groups is None:
        dims = (*_batch_shape(x, velocities), x.shape[-1], t.size)
        gathers = Gathers(dims)
        if velocities.size > t.size:
            velocities = np.broadcast_to(velocities, (*gathers.shape, t.size))
    elif velocities.shape[:-1] not in ((), (1,), gathers.shape, x.shape):
        raise ValueError(
            f"velocity must have a row for each of the {len(gathers)} groups, or for each of "
            f"the {x.size} traces, got shape {velocities.shape}"
        )
    table, traces = velocities.reshape(-1, t.size), gathers.index.size
    rows = gathers.index if len(table) == len(gathers) else np.arange(traces) % len(table)
    return dims, gathers, table, rows, values


def _batch_shape(x: Array, velocities: Array) -> Shape:
    """The leading axes of a regular batch."""
    if x.ndim == 1 and velocities.shape[:-1] == x.shape and x.size > _LARGEST_SQUARE:
        raise ValueError(
            f"velocity has a row for each of the {x.size} offsets, which would make {x.size} "
            f"gathers of {x.size} traces. For a line, give the CMP of each trace as groups. For "
            "such a batch, pass offsets[None]"
        )
    try:
        return np.broadcast_shapes(x.shape[:-1], velocities.shape[:-1])
    except ValueError:
        raise ValueError(
            f"offsets and velocity must describe the same gathers, got shapes {x.shape} and "
            f"{velocities.shape}"
        ) from None


def _half_slope(rows: Array) -> Array:
    """``np.gradient(rows, 2, axis=1)``, without the copies that would slow a stack."""
    slope = np.empty_like(rows)
    np.subtract(rows[:, 2:], rows[:, :-2], out=slope[:, 1:-1])
    slope[:, [0, -1]] = 2 * (rows[:, [1, -1]] - rows[:, [0, -2]])
    slope *= 0.25
    return slope


def hyperbolas(
    t: ArrayLike,
    offsets: ArrayLike,
    velocity: VelocityLike | VelocityField,
    groups: ArrayLike | None = None,
    *,
    max_stretch: float | None = None,
    mute: ArrayLike | None = None,
    live: ArrayLike | None = None,
    scan: bool = False,
) -> Moveout:
    """Check the arguments that every hyperbolic operator takes.

    With `scan`, `velocity` is a column of constants, each for every gather, and `slowness2` stays
    a column.
    """
    times, dt = checks.time_axis(t)
    x = np.abs(spread_of(offsets))
    dims, gathers, table, rows, values = _assign(times, x, 1.0 if scan else velocity, groups)
    if scan:
        table = values = velocity_values("velocity", velocity, times)
    units.moveout("velocities" if scan else "velocity", values, x, times)
    slowness2 = np.divide(1 / dt, table, order="C")
    slowness2 *= slowness2
    min_rate, slope = kernels.NO_MUTE, np.zeros((1, times.size))
    if max_stretch is not None:
        min_rate = 1 / (1 + units.fraction("max_stretch", max_stretch, least=0))
        slope = _half_slope(slowness2)
    first = np.zeros(dims[:-1])
    if mute is not None:
        edges = units.times("mute", checks.per_trace("mute", mute, dims), times)
        first[:] = np.maximum((edges - times[0]) / dt - 1e-9, 0)
    if live is not None:
        alive = checks.broadcast("live", np.asarray(live), dims[:-1])
        first[~checks.live(alive, dims)[..., 0]] = np.inf
    curves = Hyperbolas(
        offsets=np.broadcast_to(x, dims[:-1]).flatten(),
        first=first.reshape(-1),
        function=rows,
        slowness2=slowness2,
        slope=slope,
        z=times[0] / dt + np.arange(times.size),
        min_rate=min_rate,
    )
    return Moveout(dims, gathers, curves, values)
