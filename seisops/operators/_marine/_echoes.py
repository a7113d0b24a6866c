"""What the sea surface and the water layer do to a wavelet."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks, delay_filter, group, threads, units
from seisops.operators._base import Operator
from seisops.operators._derivatives._rules import Derivative, Linear, Pointwise, per_trace
from seisops.operators._filters import _convolution_kernels as kernels
from seisops.operators._filters._convolution import TraceFilter
from seisops.operators._filters._spectral import FKMask, filter_fk

WATER_VELOCITY = 1500.0
_HALF_WIDTH = 8  # samples of the sinc on each side of a delay, as in `delay_filter`
_SAFE_REFLECTION = 0.8  # above this, the sinc's ripple can take the gain of the loop past 1


class _Echo(Operator):
    """The input plus a filtered copy of it."""

    def __init__(self, copy: TraceFilter, name: str | None) -> None:
        super().__init__(copy.dims, dtype=copy.dtype, name=name)
        self._copy = copy

    def _apply(self, x: Array) -> Array:
        return x + self._copy._apply(x).reshape(x.shape)

    def _apply_adjoint(self, y: Array) -> Array:
        return y + self._copy._apply_adjoint(y).reshape(y.shape)


class Ghost(_Echo):
    """Add the sea-surface ghost, for rays that are near the vertical.

    A source or receiver under water also sees its own reversed echo from the surface. Inverting
    this operator removes the echo. For wide angles, use `AngleGhost`.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    dt : float
        Sample interval in seconds.
    delay : float or array_like, shape (...)
        Seconds, for all traces or for each. It need not be a whole number of samples.
    reflection : float or array_like, shape (...)
        The reflection coefficient of the sea surface.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    ``y(t) = x(t) + reflection x(t - delay)``. The spectrum has notches at multiples of 1 / delay.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, section 4.3.

    Examples
    --------
    >>> Ghost(4, 0.004, 0.008) @ np.array([1, 0, 0, 0])
    array([ 1.,  0., -1.,  0.])
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        dt: float,
        delay: ArrayLike,
        reflection: ArrayLike = -1.0,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = checks.dims(dims)
        delays = checks.array("delay", delay, least=0)
        checks.broadcast("delay", delays, shape[:-1])
        self._dt = dt = checks.number("dt", dt, above=0)
        units.delays("delay", delays, dt, shape[-1])
        self._delays, self._reflection = delays, checks.array("reflection", reflection)
        taps, lag = delay_filter(delays / dt)
        taps = taps * checks.per_trace("reflection", reflection, shape)[..., None]
        super().__init__(TraceFilter(shape, taps, origin=-lag, dtype=dtype), name)
        self._time_steps = dt, dt

    def _derivative_delay(self) -> Derivative:
        taps, lag = delay_filter(self._delays / self._dt, derivative=True)
        taps = taps * self._reflection[..., None] / self._dt
        return per_trace(TraceFilter(self.dims, taps, origin=-lag, dtype=self.dtype), self._delays)

    def _derivative_reflection(self) -> Derivative:
        taps, lag = delay_filter(self._delays / self._dt)
        echo = TraceFilter(self.dims, taps, origin=-lag, dtype=self.dtype)
        return per_trace(echo, self._reflection)

    @classmethod
    def from_depth(
        cls,
        dims: int | Sequence[int],
        dt: float,
        depth: ArrayLike,
        reflection: ArrayLike = -1.0,
        *,
        velocity: float = WATER_VELOCITY,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> Ghost:
        """Make the ghost of a source or receiver at a depth, for vertical rays.

        Parameters
        ----------
        dims : tuple of int
            The shape of the data, (..., nt).
        dt : float
            Sample interval in seconds.
        depth : float or array_like, shape (...)
            Metres below the surface, for all traces or for each.
        reflection : float or array_like, shape (...)
            The reflection coefficient of the sea surface.
        velocity : float
            The velocity of water in m/s.
        dtype : {"float64", "float32"}
            The precision of the result.
        name : str, optional
            The operator's name in a chain.

        Returns
        -------
        Ghost
            With a delay of ``2 depth / velocity``.
        """
        distance = 2 * checks.array("depth", depth, least=0)
        delay = distance / checks.number("velocity", velocity, above=0)
        return cls(dims, dt, delay, reflection, dtype=dtype, name=name)


class AngleGhost(Operator):
    """Add the sea-surface ghost of a level streamer to shot gathers, at every angle at once.

    A wave that arrives at an angle has its ghost sooner than a vertical one, so the notch moves
    to higher frequencies with offset. Inverting this operator deghosts a shot.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt), with evenly spaced traces in order.
    dt : float
        Sample interval in seconds.
    dx : float
        Trace spacing in metres.
    depth : float
        The depth of the receivers in metres. For the source's ghost, give its depth, and apply
        the operator to receiver gathers.
    reflection : float
        The reflection coefficient of the sea surface.
    velocity : float
        The velocity of water in m/s.
    pad : float
        The transform is at least this many times the data's size on each axis, which keeps the
        ghost from wrapping around.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    A plane wave at angle θ to the vertical has a delay of ``2 depth cos(θ) / velocity``. In
    frequency and wavenumber the response is ``1 + reflection exp(-4πi depth kz)``, with
    ``kz = sqrt(f² / velocity² - k²)``. Where kz is imaginary the ghost decays.

    An aliased event is taken for one of gentler dip, which begins at ``velocity / (2 dx sin θ)``
    Hz. The last few traces at each end lack the neighbours that their ghost comes from.

    Examples
    --------
    A flat event has the ghost of vertical rays: at 6 m, 8 ms later.

    >>> gather = np.tile(np.exp(-(((np.arange(100) - 50) / 2) ** 2)), (64, 1))
    >>> ghosted = AngleGhost(gather.shape, 0.004, 12.5, 6) @ gather
    >>> np.allclose(ghosted[32], Ghost(100, 0.004, 0.008) @ gather[32], atol=0.01)
    True
    """

    def __init__(
        self,
        dims: Sequence[int],
        dt: float,
        dx: float,
        depth: float,
        reflection: float = -1.0,
        *,
        velocity: float = WATER_VELOCITY,
        pad: float = 2.0,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(checks.dims(dims, 2), dtype=dtype, name=name)
        self._grid, self._time_steps = FKMask.grid(self.dims, dt, dx, pad=pad), (dt, dt)
        self._depth = checks.number("depth", depth, least=0)
        self._velocity = checks.number("velocity", velocity, above=0)
        spread = np.array(dx * self.dims[-2])
        units.moveout("velocity", np.array(self._velocity), spread, dt * np.arange(self.dims[-1]))
        ghost = checks.number("reflection", reflection) * np.exp(self._depth * self._exponent())
        self._response = ghost.astype(np.result_type(self.dtype, 1j))

    def _exponent(self) -> Array:
        """``-4πi kz``, which is the ghost's phase per metre of depth."""
        f, k = self._grid
        return -4 * np.pi * np.sqrt(fft.ifftshift(k)[:, None] ** 2 - (f / self._velocity) ** 2 + 0j)

    def _filtering(self, response: Array) -> Derivative:
        response = response.astype(self._response.dtype)
        both = (partial(filter_fk, response=r) for r in (response, response.conj()))
        change = Linear(self.dims, self.dims, next(both), next(both), self.dtype)
        return Pointwise(self.dims, (), change, commutes=True)

    def _derivative_depth(self) -> Derivative:
        return self._filtering(self._exponent() * self._response)

    def _derivative_reflection(self) -> Derivative:
        return self._filtering(np.exp(self._depth * self._exponent()))

    def _apply(self, x: Array) -> Array:
        return x + filter_fk(x, self._response)

    def _apply_adjoint(self, y: Array) -> Array:
        return y + filter_fk(y, self._response.conj())


def _causal_delay(samples: Array, derivative: bool = False) -> tuple[Array, Array]:
    """`delay_filter` with every tap in the past, which shortens the sinc of a very short delay."""
    taps, lag = np.zeros((samples.size, 2 * _HALF_WIDTH)), np.zeros(samples.size, np.int64)
    for width, rows in zip(
        *group(np.minimum(samples + 1e-9, _HALF_WIDTH).astype(int)), strict=True
    ):
        taps[rows, : 2 * width], lag[rows] = delay_filter(samples[rows], width, derivative)
    return taps, lag


class Reverberation(Operator):
    """Add water-layer reverberations.

    Energy trapped between the sea floor and the surface repeats each event, with alternating
    sign. `inverse` removes the repeats exactly.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    dt : float
        Sample interval in seconds.
    period : float or array_like, shape (...)
        Two-way time in the water in seconds, for all traces or for each. It must be at least
        two samples, and need not be a whole number of them.
    reflection : float or array_like, shape (...)
        The sea-floor reflection coefficient, between -1 and 1.
    order : {1, 2}
        Reverberation at one end of the ray, or at both the source and the receiver.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    The filter is ``1 / (1 + reflection z^period)^order``, where z is a delay of one second. It
    runs as a recursion forward in time, so nothing wraps around. The adjoint runs backward.

    References
    ----------
    Li, Y., 1987, Airgun signature estimation and wavelet processing of marine seismic data:
    thesis T-3450, Colorado School of Mines, for reverberations as a factor of the marine wavelet.

    Examples
    --------
    >>> Reverberation(6, 0.004, 0.008, 0.5) @ np.eye(6)[0]
    array([ 1.  ,  0.  , -0.5 ,  0.  ,  0.25,  0.  ])
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        dt: float,
        period: ArrayLike,
        reflection: ArrayLike,
        *,
        order: int = 1,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        if checks.count("order", order) > 2:
            raise ValueError(f"order must be 1 or 2, got {order}")
        dt = checks.number("dt", dt, above=0)
        samples = checks.per_trace("period", period, self.dims, least=2 * dt * (1 - 1e-10)) / dt
        strength = checks.per_trace("reflection", reflection, self.dims, above=-1, below=1)
        units.delays("period", samples * dt, dt, self.dims[-1])
        samples, strength = samples.reshape(-1), strength.reshape(-1, 1)
        taps, self._lag = _causal_delay(samples)
        self._period, self._strength, self._dt, self._time_steps = samples, strength, dt, (dt, dt)
        risky = np.abs(strength[:, 0]) > _SAFE_REFLECTION
        if (np.abs(np.fft.rfft((taps * strength)[risky], 8 * taps.shape[1])) >= 1).any():
            raise ValueError(
                f"a reflection of {np.abs(strength).max():g} is too near 1 for a period of "
                f"{samples[risky].min():.3g} samples: the reverberations would grow"
            )
        self._taps, self._order = (taps * strength).astype(self.dtype), order

    @property
    def inverse(self) -> Operator:
        """The operator that undoes this one exactly: ``(1 + reflection z^period)^order``."""
        once = _Echo(self._echo(self._taps), "Dereverberation")
        once._time_steps = self._time_steps
        return once if self._order == 1 else once @ once

    def _echo(self, taps: Array) -> TraceFilter:
        taps, lag = taps.reshape(*self.dims[:-1], -1), self._lag.reshape(self.dims[:-1])
        return TraceFilter(self.dims, taps, origin=-lag, dtype=self.dtype)

    def _by_echo(self, name: str, taps: Array) -> Derivative:
        """For an echo E, ``(1 + E)^-n`` changes by ``-n (1 + E)^-(n + 1) dE``."""
        forward, back = (partial(self._ring, backward=b, more=1) for b in (False, True))
        change = self._echo(-self._order * taps) @ Linear(
            self.dims, self.dims, forward, back, self.dtype
        )
        return per_trace(change, np.asarray(self._built_from[name]))

    def _derivative_period(self) -> Derivative:
        slopes = _causal_delay(self._period, derivative=True)[0]
        return self._by_echo("period", slopes * self._strength / self._dt)

    def _derivative_reflection(self) -> Derivative:
        return self._by_echo("reflection", _causal_delay(self._period)[0])

    def _ring(self, x: Array, backward: bool, more: int = 0) -> Array:
        rows = x.reshape(-1, self.dims[-1])
        out, settings = np.empty_like(rows), (self._taps, self._lag, self._order + more, backward)
        threads.run(kernels.feed_back, len(rows), x.size, *settings, rows, out)
        return out

    def _apply(self, x: Array) -> Array:
        return self._ring(x, backward=False)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._ring(y, backward=True)
