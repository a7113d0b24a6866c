"""Rigid time shifts: statics, and the moveouts that do not stretch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, delay_filter, divide, units
from seisops.operators._derivatives._rules import Derivative, Pointwise, per_trace
from seisops.operators._filters._convolution import TraceFilter
from seisops.operators._moveout._hyperbolas import spread_of


def diving_times(offsets: Array, velocity: Array, gradient: Array | float) -> Array:
    """Travel times of the diving wave, which are those of the direct wave at zero gradient."""
    direct = np.abs(offsets) / velocity
    bend = 0.5 * gradient * direct
    return direct * np.where(bend == 0, 1.0, divide(np.arcsinh(bend), bend))


class Shift(TraceFilter):
    """Delay traces by any fraction of a sample: static corrections.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    dt : float
        Sample interval in seconds.
    delay : float or array_like, shape (...)
        Seconds, for all traces or for each. Positive moves events later.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    ``y(t) = x(t - delay)``. Interpolation is a 16-point windowed sinc, and whole-sample shifts are
    exact. Nothing wraps around. The adjoint shifts the other way.

    Examples
    --------
    >>> Shift((2, 3), 0.004, [0.004, -0.004]) @ [[1, 2, 3], [1, 2, 3]]
    array([[0., 1., 2.],
           [2., 3., 0.]])
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        dt: float,
        delay: ArrayLike,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        seconds, dt = checks.array("delay", delay), checks.number("dt", dt, above=0)
        self._set_delays(dims, dt, seconds, dtype, name)
        units.delays("delay", seconds, dt, self.dims[-1])

    def _set_delays(
        self, dims: int | Sequence[int], dt: float, delay: Array, dtype: DTypeLike, name: str | None
    ) -> None:
        self._delay, self._dt, self._time_steps = np.asarray(delay / dt), dt, (dt, dt)
        checks.broadcast("delay", self._delay, checks.dims(dims)[:-1])
        taps, lag = delay_filter(self._delay)
        TraceFilter.__init__(self, dims, taps, origin=-lag, dtype=dtype, name=name)

    def _slopes(self, factor: Array | float = 1.0) -> TraceFilter:
        """The change of the operator per second of delay, times a factor for each trace."""
        taps, lag = delay_filter(self._delay, derivative=True)
        taps = taps * (np.asarray(factor) / self._dt)[..., None]
        return TraceFilter(self.dims, taps, origin=-lag, dtype=self.dtype)

    def _derivative_delay(self) -> Derivative:
        return per_trace(self._slopes(), self._delay)

    @property
    def live(self) -> Array:
        """True where the output comes from inside the trace, shape (..., nt)."""
        source = np.arange(self.dims[-1]) - self._delay[..., None]
        return np.broadcast_to((source > -1e-9) & (source < self.dims[-1] - 1 + 1e-9), self.dims)


class GradientMoveout(Shift):
    """Flatten diving waves in a medium whose velocity rises linearly with depth.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres. Gathers have shape (..., nx, nt).
    velocity : float or array_like, shape (...)
        Velocity at the surface in m/s, for all gathers or for each.
    gradient : float or array_like, shape (...)
        Its increase with depth, in 1/s.
    start : float, optional
        The intercept time of the first output sample in seconds, which may be negative. By
        default, ``t[0]``.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    times : ndarray, shape (nt,)
        The intercept time of each output sample in seconds.

    Notes
    -----
    Each trace moves earlier by ``(2 / K) asinh(K |x| / (2 v))``, with K the gradient. The
    shift is rigid, so the wavelet does not stretch.

    References
    ----------
    Said's thesis on seismic velocity analysis software, for the trajectory.

    Examples
    --------
    >>> t = 0.004 * np.arange(500)
    >>> arrival = np.exp(-(((t - 1.62) / 0.02) ** 2))  # at 5 km
    >>> moveout = GradientMoveout(t, [5000], 3000, 0.5, start=-0.2)
    >>> round(float(moveout.times[np.argmax(moveout @ arrival)]), 2) == 0
    True
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: ArrayLike,
        gradient: ArrayLike,
        *,
        start: float | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        times, dt = checks.time_axis(t)
        x = spread_of(offsets)
        v = checks.per_trace("velocity", velocity, x.shape, above=0)
        k = checks.per_trace("gradient", gradient, x.shape, least=0)
        lead = 0.0 if start is None else times[0] - checks.number("start", start)
        delay = lead - diving_times(x, v[..., None], k[..., None])
        units.moveout("velocity", v, x, times)
        self._set_delays((*x.shape, times.size), dt, delay, dtype, name)
        self.times = times - lead
        self._direct, self._speed = np.abs(x) / v[..., None], v[..., None]
        self._bend = 0.5 * k[..., None] * self._direct

    def _by_gather(self, name: str, factor: Array) -> Derivative:
        aligned = (*np.shape(self._built_from[name]), 1, 1)
        return Pointwise(self.dims, aligned, self._slopes(factor), commutes=True)

    def _derivative_velocity(self) -> Derivative:
        return self._by_gather("velocity", self._direct / self._speed / np.hypot(1, self._bend))

    def _derivative_gradient(self) -> Derivative:
        b = self._bend
        exact = divide(np.arcsinh(b) - b / np.hypot(1, b), b**2)
        slope = np.where(b < 1e-3, b / 3, exact)  # the series, where the difference would cancel
        return self._by_gather("gradient", 0.5 * self._direct**2 * slope)


class LinearMoveout(GradientMoveout):
    """Flatten linear events, such as head waves.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres. Gathers have shape (..., nx, nt).
    velocity : float or array_like, shape (...)
        The apparent velocity in m/s, for all gathers or for each.
    start : float, optional
        The intercept time of the first output sample in seconds, which may be negative. By
        default, ``t[0]``.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    times : ndarray, shape (nt,)
        The intercept time of each output sample in seconds.

    Notes
    -----
    Each trace moves earlier by ``|x| / v``, so a head wave comes to lie at its intercept time.

    References
    ----------
    Said's thesis on seismic velocity analysis software, for the trajectory.

    Examples
    --------
    >>> LinearMoveout([0.0, 0.1, 0.2], [100, 200], 1000) @ [[0, 1, 0], [0, 0, 1]]
    array([[1., 0., 0.],
           [1., 0., 0.]])
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: ArrayLike,
        *,
        start: float | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(t, offsets, velocity, 0.0, start=start, dtype=dtype, name=name)
