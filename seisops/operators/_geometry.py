"""Validated travel-time geometry, which the hyperbolic operators share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks, _threads
from seisops._checks import Array, Shape
from seisops.operators import _moveout_kernels as kernels
from seisops.operators._moveout_kernels import Hyperbolas
from seisops.velocity import VelocityField, VelocityLike


def velocity_over(name: str, velocity: VelocityLike, t: Array) -> Array:
    """A velocity in any accepted form as an array of shape ``(..., nt)``."""
    if isinstance(velocity, VelocityField):
        raise TypeError(
            f"{name} is a VelocityField, which varies along the line: pass field(cdp, t)"
        )
    values = _checks.array(name, velocity(t) if callable(velocity) else velocity, above=0)
    return _checks.broadcast(name, values, (*values.shape[:-1], t.size))


def spread_of(offsets: ArrayLike | None) -> Array:
    """Offsets of shape ``(..., nx)``."""
    if offsets is None:
        raise ValueError("offsets are missing: give one for each trace, in metres")
    return np.atleast_1d(_checks.array("offsets", offsets))


def hyperbolas(
    t: ArrayLike,
    offsets: ArrayLike,
    velocity: VelocityLike,
    max_stretch: float | None = None,
    mute: ArrayLike | None = None,
    *,
    scan: bool = False,
) -> tuple[Shape, Hyperbolas]:
    """The shape of the gathers, and their hyperbolas.

    With `scan`, every velocity function applies to every gather. Otherwise there is one for
    all gathers, or one for each.
    """
    times, dt = _checks.time_axis(t)
    x = np.abs(spread_of(offsets))
    velocities = velocity_over("velocity", velocity, times)
    try:
        batch = np.broadcast_shapes(x.shape[:-1], () if scan else velocities.shape[:-1])
    except ValueError:
        raise ValueError(
            f"offsets and velocity must describe the same gathers, got shapes {x.shape} and "
            f"{velocities.shape}"
        ) from None
    dims = (*batch, x.shape[-1], times.size)
    if not scan and velocities.size > times.size:
        velocities = np.broadcast_to(velocities, (*batch, times.size))
    slowness2 = np.divide(1 / dt, velocities, order="C").reshape(-1, times.size)
    slowness2 *= slowness2
    slope: Any
    if max_stretch is None:
        min_rate, slope = kernels.NO_MUTE, np.zeros((1, times.size))
    else:
        min_rate = 1 / (1 + _checks.number("max_stretch", max_stretch, least=0))
        slope = np.gradient(slowness2, 2.0, axis=-1)
    first = (_checks.per_trace("mute", times[0] if mute is None else mute, dims) - times[0]) / dt
    return dims, Hyperbolas(
        offsets=np.array(np.broadcast_to(x, dims[:-1]), order="C").reshape(-1, dims[-2]),
        first=np.array(np.maximum(first - 1e-9, 0), order="C").reshape(-1, dims[-2]),
        slowness2=slowness2,
        slope=slope,
        z=times[0] / dt + np.arange(times.size),
        min_rate=min_rate,
    )


def count_live(curves: Hyperbolas, shape: Shape, dtype: type, *, inverse: bool = False) -> Array:
    """Live samples: of each trace if `shape` is that of the gathers, else of each gather."""
    counts: Array = np.zeros(shape, dtype)
    rows = counts.reshape(-1, shape[-1])
    work = curves.offsets.size * shape[-1]
    _threads.run(kernels.count_live, len(rows), work, curves, inverse, rows)
    counts.flags.writeable = False
    return counts
