"""Normal moveout: the correction, its inverse, and the correction fused with the stack."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks
from seisops._survey import Gathers
from seisops.operators._base import Operator
from seisops.operators._derivatives._rules import Derivative
from seisops.operators._moveout import _nmo_kernels as kernels
from seisops.operators._moveout import _sensitivity
from seisops.operators._moveout._hyperbolas import Moveout, hyperbolas
from seisops.velocity import VelocityField, VelocityLike

_TABLES = {"sinc": kernels.SINC, "linear": kernels.LINEAR}


class _Interpolation(Operator):
    """Interpolation along hyperbolas, into corrected traces or straight into their stack."""

    _inverse = _stacks = _average = False
    _curves = ("velocity",)

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike | VelocityField,
        *,
        groups: ArrayLike | None = None,
        max_stretch: float | None = None,
        interpolation: str = "sinc",
        mute: ArrayLike | None = None,
        live: ArrayLike | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        moveout = hyperbolas(
            t, offsets, velocity, groups, max_stretch=max_stretch, mute=mute, live=live
        )
        table = _TABLES[checks.choice("interpolation", interpolation, _TABLES)]
        self._set_up(moveout, table, dtype, name)
        self._time_steps = (checks.time_axis(t)[1],) * 2
        self._built_from = {"velocity": moveout.velocity}

    def _set_up(self, moveout: Moveout, table: Array, dtype: DTypeLike, name: str | None) -> None:
        dims, gathers = moveout.dims, moveout.gathers
        dimsd = (*gathers.shape, dims[-1]) if self._stacks else dims
        Operator.__init__(self, dims, dimsd, dtype=dtype, name=name)
        self.groups = gathers.labels
        self._moveout, self._table = moveout, table.astype(self.dtype)

    def _apply(self, x: Array) -> Array:
        return self._moveout.correct(
            x, self._table, stacked=self._stacks, inverse=self._inverse, average=self._average
        )

    def _apply_adjoint(self, y: Array) -> Array:
        return self._moveout.spread(y, self._table, stacked=self._stacks, inverse=self._inverse)


class NMO(_Interpolation):
    """Correct normal moveout: ``NMO @ gather`` flattens reflections.

    A reflection arrives later at longer offsets. The correction moves each sample to the time it
    would have at zero offset, so that the traces of a CMP can be compared or stacked.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres, in any order. Leading axes make a batch of gathers.
    velocity : float, array_like, VelocityFunction or VelocityField
        Stacking velocity in m/s. An array has shape (nt,), or (..., nt) to vary by gather. With
        `groups` it has a row for each group, or else for each trace. A field needs `groups`.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    max_stretch : float, optional
        Mute samples stretched by more than this fraction (0.5 is 50%), and those where travel
        time does not increase with zero-offset time. By default nothing is muted.
    interpolation : {"sinc", "linear"}
        An 8-point Kaiser-windowed sinc, or two-point interpolation.
    mute : array_like, shape (..., nx), optional
        The time in seconds before which each uncorrected trace holds no data.
    live : array_like of bool, shape (..., nx), optional
        False for dead traces.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    groups : ndarray or None
        The distinct labels in rising order, which is the order of the rows of `velocity`.

    Notes
    -----
    The output at time z is the input at ``t = sqrt(z² + x² / v(z)²)``, and the stretch is
    ``dz/dt - 1``. The adjoint spreads each sample back with the same weights.

    References
    ----------
    Claerbout, J. F., 2000, NMO and stack with a rectangle footprint: Stanford Exploration
    Project, for moveout and its adjoint as a pair of operators.

    Examples
    --------
    >>> t = 0.004 * np.arange(200)
    >>> gather = np.zeros((1, 200))
    >>> gather[0, 125] = 1  # 0.5 s
    >>> float(t[np.argmax(NMO(t, [600], 2000) @ gather)])
    0.4
    """

    @cached_property
    def live(self) -> Array:
        """True where the output is neither muted nor read off the trace, shape (..., nx, nt)."""
        return self._moveout.count_live(stacked=False)

    def _fused_with_mean(self, live: object, gathers: Gathers) -> NMOStack | None:
        """The one-pass form of the mean over `live`, if that is this operator's own mask."""
        if "live" not in vars(self) or live is not self.live:
            return None
        return self._fused(gathers)

    def _fused(self, gathers: Gathers) -> NMOStack:
        fused = NMOStack.__new__(NMOStack)
        fused._set_up(self._moveout._replace(gathers=gathers), self._table, self.dtype, None)
        fused._time_steps, fused._correction = self._time_steps, self
        if self._differentiable:
            fused._built_from = {"velocity": self._moveout.velocity}
        return fused

    def _derivative_velocity(self) -> Derivative:
        return _sensitivity.of_correction(self._moveout, self._table, None)


class InverseNMO(_Interpolation):
    """Put moveout back: ``InverseNMO @ corrected`` restores the hyperbolas.

    Use it after filtering corrected gathers. Unlike ``NMO.H``, it keeps amplitudes where the
    correction stretched the wavelet. Give it the arguments of the `NMO` to undo.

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
    max_stretch : float, optional
        Samples that the correction stretched by more than this fraction are not put back.
    interpolation : {"sinc", "linear"}
        An 8-point Kaiser-windowed sinc, or two-point interpolation.
    mute : array_like, shape (..., nx), optional
        The time in seconds before which each restored trace stays zero.
    live : array_like of bool, shape (..., nx), optional
        False for dead traces.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    groups : ndarray or None
        The distinct labels in rising order.

    Notes
    -----
    The output at time t is the input at the z that solves ``t² = z² + x² / v(z)²``. Where
    several do, the latest is taken.

    Examples
    --------
    >>> t = 0.004 * np.arange(200)
    >>> corrected = np.zeros((1, 200))
    >>> corrected[0, 100] = 1  # 0.4 s
    >>> float(t[np.argmax(InverseNMO(t, [600], 2000) @ corrected)])
    0.5
    """

    _inverse = True

    @cached_property
    def live(self) -> Array:
        """True where an output sample has a live source, shape (..., nx, nt)."""
        return self._moveout.count_live(stacked=False, inverse=True)

    def _derivative_velocity(self) -> Derivative:
        return _sensitivity.of_inverse(self._moveout, self._table)


class NMOStack(_Interpolation):
    """Correct moveout and stack in one pass, without storing the corrected gathers.

    It maps gathers (..., nx, nt) to their stacks (..., nt), or with `groups` a line (n, nt) to a
    section. The adjoint models the traces from the section, which makes it the usual link between
    a section and a line in an inversion.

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
    max_stretch : float, optional
        Leave out samples stretched by more than this fraction. By default none are.
    interpolation : {"sinc", "linear"}
        An 8-point Kaiser-windowed sinc, or two-point interpolation.
    mute : array_like, shape (..., nx), optional
        The time in seconds before which each trace holds no data, and does not count in the fold.
    live : array_like of bool, shape (..., nx), optional
        False for dead traces, which do not count in the fold.
    normalize : bool
        Divide by the live fold. Without it the traces are summed, and the adjoint models each
        reflection at full amplitude on every trace.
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
    The stack is ``s(z) = Σᵢ dᵢ(sqrt(z² + xᵢ² / v(z)²)) / M(z)``, over the M traces that are live
    at z. It equals ``Stack(nmo.dims, live=nmo.live) @ nmo``.

    References
    ----------
    Claerbout, J. F., 2000, NMO and stack with a rectangle footprint: Stanford Exploration
    Project, for stacking as the adjoint of modelling.

    Examples
    --------
    >>> t = 0.004 * np.arange(200)
    >>> stack = NMOStack(t, [100, 300, 200], 2000, groups=[8, 7, 8])
    >>> stack.groups, (stack @ np.ones((3, 200))).shape
    (array([7, 8]), (2, 200))
    """

    _stacks = _average = True
    _correction: NMO | None = None  # if this was made by fusing one with a `Stack`

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike | VelocityField,
        *,
        groups: ArrayLike | None = None,
        max_stretch: float | None = None,
        interpolation: str = "sinc",
        mute: ArrayLike | None = None,
        live: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(
            t,
            offsets,
            velocity,
            groups=groups,
            max_stretch=max_stretch,
            interpolation=interpolation,
            mute=mute,
            live=live,
            dtype=dtype,
            name=name,
        )
        self._average = bool(normalize)

    @cached_property
    def fold(self) -> Array:
        """The number of live traces at each output sample, shape (..., nt)."""
        return self._moveout.count_live(stacked=True)

    def _apply_adjoint(self, y: Array) -> Array:
        if self._average:
            y = y / np.maximum(self.fold, 1).astype(self.dtype)
        return super()._apply_adjoint(y)

    def _derivative_velocity(self) -> Derivative:
        scale = 1 / np.maximum(self.fold, 1) if self._average else 1.0
        return _sensitivity.of_correction(self._moveout, self._table, scale)

    def _with_arguments(self, values: dict[str, Any]) -> Operator:
        if self._correction is None:
            return super()._with_arguments(values)
        return self._correction._with_arguments(values)._fused(self._moveout.gathers)
