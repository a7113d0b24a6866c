"""Operators that scale each sample: gain and mute."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, ramp, units
from seisops.operators._base import SelfAdjoint
from seisops.operators._derivatives._rules import Derivative, Pointwise

_NOUGHT = 1e-3  # samples: a time this near zero is zero, on an axis that began before the shot


class Gain(SelfAdjoint):
    """Raise late samples, to make up for spreading and absorption.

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
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    Each sample is multiplied by ``scale |t|^power exp(rate t)``. Unlike automatic gain control,
    it does not depend on the data, so relative amplitudes survive and it can be undone.

    Examples
    --------
    >>> Gain(3, [0.0, 1.0, 2.0], power=2) @ np.ones(3)
    array([0., 1., 4.])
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
        times, dt = checks.time_axis(t, self.dims[-1])
        times = np.where(np.abs(times) < _NOUGHT * dt, 0, times)
        self._times, self._time_steps = times, (dt, dt)
        power, rate = checks.number("power", power), checks.number("rate", rate)
        with np.errstate(all="ignore"):
            curve = np.where((times == 0) & (power < 0), 0, np.abs(times) ** power)
            self._curve = (curve * np.exp(rate * times)).astype(self.dtype)
        if not np.isfinite(self._curve).all():
            raise ValueError(f"power={power:g} and rate={rate:g} overflow {self.dtype}")
        self._scale = checks.per_trace("scale", scale, self.dims).astype(self.dtype)[..., None]

    def _apply(self, x: Array) -> Array:
        y = x * self._curve
        if (self._scale != 1).any():
            y *= self._scale
        return y

    def _times_curve(self, curve: Array) -> Derivative:
        return Pointwise(self.dims, (), self, weights=curve.astype(self.dtype), commutes=True)

    def _derivative_power(self) -> Derivative:
        return self._times_curve(np.log(np.where(self._times == 0, 1, np.abs(self._times))))

    def _derivative_rate(self) -> Derivative:
        return self._times_curve(self._times)

    def _derivative_scale(self) -> Derivative:
        aligned = (*np.shape(self._built_from["scale"]), 1)
        return Pointwise(self.dims, aligned, weights=self._curve)


def _fade_in(weights: Array, t: Array, edges: Array, taper: float, slack: float) -> None:
    """Zero each row up to its edge, and taper it after. Only the taper costs any arithmetic."""
    first, full = np.searchsorted(t, [edges - slack, edges - slack + taper], side="right")
    weights[np.arange(t.size, dtype=np.int32) < first.astype(np.int32)] = 0
    rows, steps = np.nonzero(np.arange((full - first).max()) < full - first)
    if rows.size:
        columns = first[rows, 0] + steps
        weights[rows, columns] *= ramp((t[columns] - edges[rows, 0]) / taper)


class Mute(SelfAdjoint):
    """Zero the top or the bottom of each trace, such as the first arrivals.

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
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    At a time s inside an edge the weight is ``sin²(π s / (2 taper))``, until it reaches 1.

    Examples
    --------
    >>> Mute(5, [0.0, 0.1, 0.2, 0.3, 0.4], before=0.1, taper=0.2) @ np.ones(5)
    array([0. , 0. , 0.5, 1. , 1. ])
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
        times, dt = checks.time_axis(t, self.dims[-1])
        taper, self._time_steps = checks.number("taper", taper, least=0), (dt, dt)
        units.times("taper", np.array(taper), times)
        if before is None and after is None:
            raise ValueError("a Mute needs before or after, got neither")
        self._weights = np.ones(self.dims, self.dtype)
        for label, edge, side in (("before", before, 1), ("after", after, -1)):
            if edge is not None:
                edges = units.times(label, checks.per_trace(label, edge, self.dims), times)
                edges = side * edges.reshape(-1, 1)
                weights = self._weights.reshape(len(edges), -1)[:, ::side]
                _fade_in(weights, side * times[::side], edges, taper, 0 if taper else 1e-6 * dt)

    @cached_property
    def live(self) -> Array:
        """True where a sample is kept, shape (..., nt)."""
        return self._weights > 0

    def _apply(self, x: Array) -> Array:
        return x * self._weights
