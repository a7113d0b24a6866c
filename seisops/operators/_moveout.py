"""Normal moveout: the correction, its inverse, and the correction fused with the stack."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks, _threads
from seisops._checks import Array, Shape
from seisops.operators import _moveout_kernels as kernels
from seisops.operators._base import Operator
from seisops.operators._geometry import count_live, hyperbolas
from seisops.operators._moveout_kernels import Hyperbolas
from seisops.velocity import VelocityLike

_TABLES = {"sinc": kernels.SINC, "linear": kernels.LINEAR}


class _Moveout(Operator):
    """Interpolation along hyperbolas, into corrected traces or straight into their stack."""

    _inverse = False
    _average = False

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike,
        *,
        max_stretch: float | None = None,
        interpolation: str = "sinc",
        mute: ArrayLike | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        dims, curves = hyperbolas(t, offsets, velocity, max_stretch, mute)
        table = _TABLES[_checks.choice("interpolation", interpolation, _TABLES)]
        self._set_up(dims, curves, table, dtype, name)

    def _set_up(
        self, dims: Shape, curves: Hyperbolas, table: Array, dtype: DTypeLike, name: str | None
    ) -> None:
        Operator.__init__(self, dims, self._output_shape(dims), dtype=dtype, name=name)
        self._curves, self._table = curves, table.astype(self.dtype)

    @staticmethod
    def _output_shape(dims: Shape) -> Shape:
        return dims

    def _apply(self, x: Array) -> Array:
        rows = x.reshape(-1, self.dims[-1])
        out = np.empty(self.dimsd, self.dtype).reshape(-1, self.dims[-1])
        settings = self._curves, self._inverse, self._table, self._average
        _threads.run(kernels.correct, len(out), x.size, *settings, rows, out)
        return out

    def _apply_adjoint(self, y: Array) -> Array:
        rows = y.reshape(-1, self.dims[-1])
        out = np.empty(self.dims, self.dtype).reshape(-1, self.dims[-1])
        settings = self._curves, self._inverse, self._table
        _threads.run(kernels.spread, len(out), out.size, *settings, rows, out)
        return out


class NMO(_Moveout):
    """Correct normal moveout: ``NMO @ gather`` flattens reflections.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres, in any order. Leading axes make a batch of gathers.
    velocity : float, array_like or VelocityFunction
        Stacking velocity in m/s. An array has shape (nt,), or (..., nt) to vary by gather.
    max_stretch : float, optional
        Mute samples stretched by more than this fraction (0.5 is 50%), and those where travel
        time does not increase with zero-offset time. By default nothing is muted.
    interpolation : {"sinc", "linear"}
        An 8-point Kaiser-windowed sinc, or two-point interpolation.
    mute : array_like, shape (..., nx), optional
        The time in seconds before which each uncorrected trace holds no data. A time past the
        end marks a dead trace.
    dtype, name
        As for `Operator`.

    Notes
    -----
    The output at time z is the input at ``t = sqrt(z² + x² / v(z)²)``, and the stretch is
    ``dz/dt - 1``. The adjoint spreads each sample back with the same weights.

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
        return count_live(self._curves, self.dims, np.uint8).view(bool)

    def _fused_with_mean(self, live: object) -> "NMOStack | None":
        """The one-pass form of the mean over `live`, if that is this operator's own mask."""
        if "live" not in vars(self) or live is not self.live:
            return None
        fused = NMOStack.__new__(NMOStack)
        fused._set_up(self.dims, self._curves, self._table, self.dtype, None)
        return fused


class InverseNMO(_Moveout):
    """Put moveout back: ``InverseNMO @ corrected`` restores the hyperbolas.

    Unlike ``NMO.H``, it keeps amplitudes where the correction stretched the wavelet.

    Parameters
    ----------
    t, offsets, velocity, max_stretch, interpolation, mute, dtype, name
        Those of the `NMO` to undo. Gathers have shape (..., nx, nt).

    Notes
    -----
    The output at time t is the input at the z that solves ``t² = z² + x² / v(z)²``. Where
    several do, the latest is taken.
    """

    _inverse = True

    @cached_property
    def live(self) -> Array:
        """True where an output sample has a live source, shape (..., nx, nt)."""
        return count_live(self._curves, self.dims, np.uint8, inverse=True).view(bool)


class NMOStack(_Moveout):
    """Correct and stack in one pass, without storing the corrected gathers.

    It equals ``Stack(nmo.dims, live=nmo.live) @ nmo``, and maps (..., nx, nt) to (..., nt).

    Parameters
    ----------
    t, offsets, velocity, max_stretch, interpolation, mute, dtype, name
        As for `NMO`.
    normalize : bool
        Divide by the live fold. Without it the traces are summed, and the adjoint models each
        reflection at full amplitude on every trace.
    """

    _average = True

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike,
        *,
        max_stretch: float | None = None,
        interpolation: str = "sinc",
        mute: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(
            t,
            offsets,
            velocity,
            max_stretch=max_stretch,
            interpolation=interpolation,
            mute=mute,
            dtype=dtype,
            name=name,
        )
        self._average = bool(normalize)

    @staticmethod
    def _output_shape(dims: Shape) -> Shape:
        return (*dims[:-2], dims[-1])

    @cached_property
    def fold(self) -> Array:
        """The number of live traces at each output sample, shape (..., nt)."""
        return count_live(self._curves, self.dimsd, np.int32)

    def _apply_adjoint(self, y: Array) -> Array:
        if self._average:
            y = y / np.maximum(self.fold, 1).astype(self.dtype)
        return super()._apply_adjoint(y)
