"""Antialiased stacking along hyperbolas: one velocity function, or a panel of velocities."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, Shape, checks, threads
from seisops.operators._base import Operator
from seisops.operators._derivatives._rules import Derivative, Linear, Pointwise
from seisops.operators._moveout import _antialias_kernels as kernels
from seisops.operators._moveout._footprint import checked_antialias
from seisops.operators._moveout._hyperbolas import Moveout, hyperbolas, local_spacing
from seisops.operators._moveout._nmo_kernels import Hyperbolas
from seisops.operators._moveout._panel import box_sums, narrow_panel
from seisops.operators._moveout._sensitivity import by_velocity
from seisops.velocity import VelocityField, VelocityLike

_FOOTPRINTS = {"boxcar": kernels.BOXCAR, "triangle": kernels.TRIANGLE, "classic": kernels.CLASSIC}


def _sum(settings: tuple[Any, ...], shape: Shape, x: Array) -> Array:
    out, nt = np.empty(shape, x.dtype), shape[-1]
    traces, rows = x.reshape(-1, nt), out.reshape(settings[1].starts.size - 1, -1, nt)
    threads.run(kernels.stack, out.size // nt, x.size * rows.shape[1], *settings, traces, rows)
    return out


def _model(settings: tuple[Any, ...], shape: Shape, y: Array) -> Array:
    out, nt = np.empty(shape, y.dtype), shape[-1]
    rows, traces = y.reshape(settings[1].starts.size - 1, -1, nt), out.reshape(-1, nt)
    threads.run(kernels.model, len(traces), out.size * rows.shape[1], *settings, rows, traces)
    return out


class _FootprintSum(Operator):
    """A sum of footprints over traces, times the subclass's `_scale`."""

    _scale: Array | float

    def _set_footprints(
        self, moveout: Moveout, spacing: ArrayLike | None, antialias: float, footprint: str
    ) -> None:
        dims, gathers, curves, _ = moveout
        if spacing is None:
            dx = local_spacing(curves.offsets, gathers.index)
        else:
            dx = checks.per_trace("spacing", spacing, dims, least=0).flatten()
        if footprint == "boxcar":  # the others magnify an error of position too much for float32
            names = ("z", "slowness2", "slope")
            curves = curves._replace(
                **{k: getattr(curves, k).astype(self.dtype, copy=False) for k in names}
            )
        self._moveout = moveout._replace(curves=curves)
        self._spacing = dx
        self._antialias = checked_antialias(antialias)
        self._footprint = checks.choice("footprint", footprint, _FOOTPRINTS)

    def _apply(self, x: Array) -> Array:
        return self._sums._apply(x).reshape(self.dimsd) * self._scale

    def _apply_adjoint(self, y: Array) -> Array:
        return self._sums._apply_adjoint(y * self._scale)

    @cached_property
    def _sums(self) -> Linear:
        return self._footprints(self._moveout.curves, stacked=True, rates=False)

    def _footprints(self, curves: Hyperbolas, stacked: bool, rates: bool) -> Linear:
        """The footprints on each trace or summed, or with `rates` their change per unit of ln v."""
        if rates and self._footprint == "classic":
            raise ValueError(
                "the classic footprint lies on whole samples, so it has no derivative in velocity: "
                "use footprint='boxcar'"
            )
        members, shape = self._moveout.members(stacked), self.dimsd if stacked else self.dims
        form = _FOOTPRINTS[self._footprint], rates
        settings = curves, members, self._spacing, self._antialias, *form
        both = partial(_sum, settings, shape), partial(_model, settings, self.dims)
        return Linear(self.dims, shape, *both, self.dtype)


class AntialiasedStack(_FootprintSum):
    """Correct moveout and stack without aliasing: (..., nx, nt) to (..., nt).

    Where a hyperbola is steep, it crosses many samples between one trace and the next, and a
    plain stack turns what it skips into noise. Here each trace is read over a footprint as wide
    as that moveout. The adjoint models a gather from a reflectivity trace.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres. Leading axes make a batch of gathers.
    velocity : float, array_like, VelocityFunction or VelocityField
        Stacking velocity in m/s: one function, or a row for each gather or group.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    antialias : float
        A multiplier on the moveout between traces. Zero leaves a footprint of one sample.
    footprint : {"boxcar", "triangle", "classic"}
        The first two have unit area, are centred on the travel time, and are averaged over the
        live traces. ``"classic"`` is Claerbout's published operator sample for sample: it is
        one-sided, so it shifts events, and it sums traces with divergence and obliquity weights.
    spacing : float or array_like, shape (..., nx), optional
        Trace spacing in metres. By default, the mean gap to the neighbouring absolute offsets.
    max_stretch : float, optional
        Leave out samples stretched by more than this fraction. By default none are.
    mute : array_like, shape (..., nx), optional
        The time in seconds before which each trace holds no data, and does not count in the fold.
    live : array_like of bool, shape (..., nx), optional
        False for dead traces, which do not count in the fold.
    normalize : bool
        Divide by the live fold. Without it the traces are summed, and the adjoint models each
        reflection with its full area on every trace. The classic footprint is always a sum.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    groups : ndarray or None
        The label of each stacked trace, in rising order.

    Notes
    -----
    The box's width, and the triangle's half-width, is ``dt + antialias (t(|x| + dx) - t(|x|))``,
    where t(x) is the travel time and dx the trace spacing.

    References
    ----------
    Claerbout, J. F., 2000, NMO and stack with a rectangle footprint: Stanford Exploration Project.

    Examples
    --------
    A spike in the stack is modelled as a wider, lower box on the farther trace.

    >>> t = 0.004 * np.arange(200)
    >>> gather = AntialiasedStack(t, [0, 600], 2000, spacing=50).H @ (t == 0.4)
    >>> np.count_nonzero(gather.round(9), axis=1)
    array([3, 5])
    """

    _curves = ("velocity",)

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike | VelocityField,
        *,
        groups: ArrayLike | None = None,
        antialias: float = 1.0,
        footprint: str = "boxcar",
        spacing: ArrayLike | None = None,
        max_stretch: float | None = None,
        mute: ArrayLike | None = None,
        live: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        moveout = hyperbolas(
            t, offsets, velocity, groups, max_stretch=max_stretch, mute=mute, live=live
        )
        dims, gathers = moveout.dims, moveout.gathers
        super().__init__(dims, (*gathers.shape, dims[-1]), dtype=dtype, name=name)
        self.groups = gathers.labels
        self._set_footprints(moveout, spacing, antialias, footprint)
        self._scale = 1.0
        if checks.flag("normalize", normalize) and footprint != "classic":
            self._scale = (1 / np.maximum(self.fold, 1)).astype(self.dtype)
        self._time_steps = (checks.time_axis(t)[1],) * 2
        self._built_from = {"velocity": moveout.velocity}

    def _derivative_velocity(self) -> Derivative:
        rates = self._footprints(self._moveout.curves, stacked=False, rates=True)
        return by_velocity(self._moveout, rates, None, self._scale)

    @cached_property
    def fold(self) -> Array:
        """The number of live traces at each output sample, shape (..., nt)."""
        return self._moveout.count_live(stacked=True)


class VelocityStack(_FootprintSum):
    """The hyperbolic Radon transform on true offsets: (..., nx, nt) to (..., nv, nt).

    It sorts the events of a gather by velocity, so that multiples can be told from primaries.
    The adjoint models a gather from a velocity panel. Travel times are computed as they are
    needed, so there are no large tables.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres.
    velocities : array_like, shape (nv,)
        Velocities in m/s.
    antialias : float
        Each trace is read over one sample, plus this many times the moveout to the next trace.
    footprint : {"boxcar", "triangle", "classic"}
        The shape of that reading, which `AntialiasedStack` describes.
    spacing : float or array_like, shape (..., nx), optional
        Trace spacing in metres. By default, the mean gap to the neighbouring absolute offsets.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    The panel is ``m(v, z) = Σᵢ dᵢ(sqrt(z² + xᵢ² / v²)) / nx``, with each trace averaged over its
    footprint.

    References
    ----------
    Claerbout, J. F., 2000, NMO and stack with a rectangle footprint: Stanford Exploration
    Project, for the footprint.

    Examples
    --------
    >>> t, x = 0.004 * np.arange(250), 50.0 * np.arange(20)
    >>> gather = np.exp(-(((t - np.hypot(0.4, x[:, None] / 2000)) / 0.01) ** 2))
    >>> panel = VelocityStack(t, x, [1500, 2000, 2500]) @ gather
    >>> int(panel.max(axis=1).argmax())
    1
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
        panel = checks.array("velocities", np.atleast_1d(velocities), ndim=1, above=0)
        checks.fits_in_memory(f"a panel of {panel.size} velocities", 24 * panel.size * np.size(t))
        moveout = hyperbolas(t, offsets, panel[:, None], scan=True)
        dims = moveout.dims
        super().__init__(dims, (*dims[:-2], panel.size, dims[-1]), dtype=dtype, name=name)
        self._set_footprints(moveout, spacing, antialias, footprint)
        self._scale = 1 / dims[-2]
        self._time_steps = (checks.time_axis(t)[1],) * 2
        self._built_from = {"velocities": panel}

    def _footprints(self, curves: Hyperbolas, stacked: bool, rates: bool) -> Linear:
        geometry = self.dims, curves, self._spacing, self._antialias
        if self._footprint == "boxcar" and (panel := narrow_panel(*geometry)):
            return box_sums(panel, self.dims, self.dimsd, rates)
        table = curves.slowness2.repeat(curves.z.size, axis=1)
        return super()._footprints(curves._replace(slowness2=table), stacked, rates)

    def _derivative_velocities(self) -> Derivative:
        rates = self._footprints(self._moveout.curves, stacked=True, rates=True)
        weights = (self._scale / self._moveout.velocity).astype(self.dtype)
        return Pointwise(self.dimsd, weights.shape, rates, weights=weights)
