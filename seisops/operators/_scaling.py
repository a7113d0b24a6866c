"""Operators that scale each sample: gain and mute."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import ramp
from seisops.operators._base import SelfAdjoint


class Gain(SelfAdjoint):
    """Multiply by ``scale |t|^power exp(rate t)``, to make up for spreading and absorption.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    power : float
        The exponent of time. With a negative power the gain at time zero is zero.
    rate : float
        Exponential growth in 1/s.
    scale : float or array_like, shape (...)
        A factor for all traces or for each.
    dtype, name
        As for `Operator`.
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        t: ArrayLike,
        *,
        power: float = 0.0,
        rate: float = 0.0,
        scale: ArrayLike = 1.0,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        times, _ = _checks.time_axis(t, self.dims[-1])
        power, rate = _checks.number("power", power), _checks.number("rate", rate)
        with np.errstate(all="ignore"):
            curve = np.where((times == 0) & (power < 0), 0, np.abs(times) ** power)
            self._curve = (curve * np.exp(rate * times)).astype(self.dtype)
        if not np.isfinite(self._curve).all():
            raise ValueError(f"power={power:g} and rate={rate:g} overflow {self.dtype}")
        self._scale = _checks.per_trace("scale", scale, self.dims).astype(self.dtype)[..., None]

    def _apply(self, x: Array) -> Array:
        y = x * self._curve
        y *= self._scale
        return y


class Mute(SelfAdjoint):
    """Zero the top or the bottom of each trace.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    before, after : float or array_like, shape (...), optional
        Samples earlier than `before` or later than `after` are zeroed. Seconds, for all traces
        or for each.
    taper : float
        The length in seconds of a raised-cosine ramp on the live side of each edge.
    dtype, name
        As for `Operator`.

    Attributes
    ----------
    live : ndarray of bool, shape (..., nt)
        True where a sample is kept.
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        t: ArrayLike,
        *,
        before: ArrayLike | None = None,
        after: ArrayLike | None = None,
        taper: float = 0.0,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        times, dt = _checks.time_axis(t, self.dims[-1])
        taper = _checks.number("taper", taper, least=0)
        if before is None and after is None:
            raise ValueError("a Mute needs before or after, got neither")
        self._weights = np.ones(self.dims, self.dtype)
        for label, edge, side in (("before", before, 1), ("after", after, -1)):
            if edge is not None:
                inside = side * (times - _checks.per_trace(label, edge, self.dims)[..., None])
                self._weights *= ramp(inside / taper) if taper else inside > -1e-6 * dt
        self.live = self._weights > 0

    def _apply(self, x: Array) -> Array:
        return x * self._weights
