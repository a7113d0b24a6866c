"""Antialiased stacking along hyperbolas: one velocity function, or a panel of velocities."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks, _threads
from seisops._checks import Array, Shape
from seisops._numerics import divide
from seisops.operators import _antialias_kernels as kernels
from seisops.operators._base import Operator
from seisops.operators._geometry import count_live, hyperbolas
from seisops.operators._moveout_kernels import Hyperbolas
from seisops.velocity import VelocityLike

_FOOTPRINTS = {"boxcar": kernels.BOXCAR, "triangle": kernels.TRIANGLE, "classic": kernels.CLASSIC}


def _local_spacing(offsets: Array) -> Array:
    """The mean distance from each offset to the distinct ones on either side of it."""
    order = np.argsort(offsets, axis=-1)
    x = np.take_along_axis(offsets, order, axis=-1)
    gaps = np.diff(x, axis=-1)
    edge = np.full((len(x), 1), np.inf)
    below = np.hstack([-edge, np.where(gaps > 0, x[:, :-1], -np.inf)])
    above = np.hstack([np.where(gaps > 0, x[:, 1:], np.inf), edge])
    below = np.maximum.accumulate(below, axis=-1)
    above = np.minimum.accumulate(above[:, ::-1], axis=-1)[:, ::-1]
    sides = np.array([x - below, above - x])
    found = np.isfinite(sides)
    spacing = divide(np.where(found, sides, 0).sum(axis=0), found.sum(axis=0))
    return np.take_along_axis(spacing, np.argsort(order, axis=-1), axis=-1)


class _FootprintSum(Operator):
    """A sum of footprints over traces, times the subclass's `_scale`."""

    _scale: Array | float

    def _set_footprints(
        self, curves: Hyperbolas, spacing: ArrayLike | None, antialias: float, footprint: str
    ) -> None:
        if spacing is None:
            dx = _local_spacing(curves.offsets)
        else:
            dx = _checks.per_trace("spacing", spacing, self.dims, least=0)
        if footprint == "boxcar":  # the others magnify an error of position too much for float32
            names = ("z", "slowness2", "slope")
            curves = curves._replace(
                **{k: getattr(curves, k).astype(self.dtype, copy=False) for k in names}
            )
        self._curves = curves
        self._settings = (
            curves,
            np.array(dx, order="C").reshape(curves.offsets.shape),
            _checks.number("antialias", antialias, least=0, below=1e6),
            _FOOTPRINTS[_checks.choice("footprint", footprint, _FOOTPRINTS)],
        )
        self._gathers: Shape = (*curves.offsets.shape, self.dims[-1])
        self._panels: Shape = (len(curves.offsets), -1, self.dims[-1])
        self._work = self.shape[0] * self.dims[-2]

    def _apply(self, x: Array) -> Array:
        out = np.empty(self.dimsd, self.dtype)
        arrays = x.reshape(self._gathers), out.reshape(self._panels)
        _threads.run(kernels.stack, out.size // self.dims[-1], self._work, *self._settings, *arrays)
        out *= self._scale
        return out

    def _apply_adjoint(self, y: Array) -> Array:
        out = np.empty(self._gathers, self.dtype)
        arrays = (y * self._scale).reshape(self._panels), out
        _threads.run(kernels.model, out.size // self.dims[-1], self._work, *self._settings, *arrays)
        return out


class AntialiasedStack(_FootprintSum):
    """Correct moveout and stack without aliasing: (..., nx, nt) to (..., nt).

    Each trace is read over a footprint as wide as the moveout to the next trace. The adjoint
    models a gather from a reflectivity trace.

    Parameters
    ----------
    t, offsets, velocity, max_stretch, mute
        As for `NMO`: seconds, metres and m/s.
    antialias : float
        A multiplier on the moveout between traces. Zero leaves a footprint of one sample.
    footprint : {"boxcar", "triangle", "classic"}
        The first two have unit area, are centred on the travel time, and are averaged over the
        live traces. ``"classic"`` is Claerbout's published operator sample for sample: it is
        one-sided, so it shifts events, and it sums traces with divergence and obliquity weights.
    spacing : float or array_like, shape (..., nx), optional
        Trace spacing in metres. By default, the mean gap to the neighbouring absolute offsets.
    dtype, name
        As for `Operator`.

    Notes
    -----
    The box's width, and the triangle's half-width, is ``dt + antialias (t(|x| + dx) - t(|x|))``.
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike,
        *,
        antialias: float = 1.0,
        footprint: str = "boxcar",
        spacing: ArrayLike | None = None,
        max_stretch: float | None = None,
        mute: ArrayLike | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        dims, curves = hyperbolas(t, offsets, velocity, max_stretch, mute)
        super().__init__(dims, (*dims[:-2], dims[-1]), dtype=dtype, name=name)
        self._set_footprints(curves, spacing, antialias, footprint)
        self._scale = 1.0
        if footprint != "classic":
            self._scale = (1 / np.maximum(self.fold, 1)).astype(self.dtype)

    @cached_property
    def fold(self) -> Array:
        """The number of live traces at each output sample, shape (..., nt)."""
        return count_live(self._curves, self.dimsd, np.int32)


class VelocityStack(_FootprintSum):
    """The hyperbolic Radon transform on true offsets: (..., nx, nt) to (..., nv, nt).

    Row v is the antialiased sum along hyperbolas of constant velocity v, divided by nx. The
    adjoint models a gather from a velocity panel. Travel times are computed as they are needed,
    so there are no large tables.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres.
    velocities : array_like, shape (nv,)
        Velocities in m/s.
    antialias, footprint, spacing
        As for `AntialiasedStack`.
    dtype, name
        As for `Operator`.
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocities: ArrayLike,
        *,
        antialias: float = 1.0,
        footprint: str = "boxcar",
        spacing: ArrayLike | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        panel = _checks.array("velocities", np.atleast_1d(velocities), ndim=1, above=0)
        _checks.fits_in_memory(f"a panel of {panel.size} velocities", 24 * panel.size * np.size(t))
        dims, curves = hyperbolas(t, offsets, panel[:, None], scan=True)
        super().__init__(dims, (*dims[:-2], panel.size, dims[-1]), dtype=dtype, name=name)
        self._set_footprints(curves, spacing, antialias, footprint)
        self._scale = 1 / dims[-2]
