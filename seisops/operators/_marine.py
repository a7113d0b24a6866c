"""What the sea surface and the water layer do to a wavelet."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import group
from seisops.operators import _filter_kernels as kernels
from seisops.operators._base import Operator
from seisops.operators._convolution import TraceFilter, delay_filter

WATER_VELOCITY = 1500.0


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
    """Add the sea-surface ghost: ``y(t) = x(t) + reflection x(t - delay)``.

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
    dtype, name
        As for `Operator`.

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
        shape = _checks.dims(dims)
        delays = _checks.array("delay", delay, least=0)
        _checks.broadcast("delay", delays, shape[:-1])
        taps, lag = delay_filter(delays / _checks.number("dt", dt, above=0))
        taps = taps * _checks.per_trace("reflection", reflection, shape)[..., None]
        super().__init__(TraceFilter(shape, taps, origin=-lag, dtype=dtype), name)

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
    ) -> "Ghost":
        """Make the ghost of a source or receiver at a depth, for vertical rays.

        Parameters
        ----------
        dims, dt, reflection, dtype, name
            As for `Ghost`.
        depth : float or array_like, shape (...)
            Metres below the surface, for all traces or for each.
        velocity : float
            The velocity of water in m/s.

        Returns
        -------
        Ghost
        """
        distance = 2 * _checks.array("depth", depth, least=0)
        delay = distance / _checks.number("velocity", velocity, above=0)
        return cls(dims, dt, delay, reflection, dtype=dtype, name=name)


class Reverberation(Operator):
    """Add water-layer reverberations: ``1 / (1 + reflection z^period)^order``.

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
    dtype, name
        As for `Operator`.

    Notes
    -----
    It runs as a recursion forward in time, so nothing wraps around. The adjoint runs backward.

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
        if _checks.count("order", order) > 2:
            raise ValueError(f"order must be 1 or 2, got {order}")
        dt = _checks.number("dt", dt, above=0)
        samples = _checks.per_trace("period", period, self.dims, least=2 * dt * (1 - 1e-10)) / dt
        strength = _checks.per_trace("reflection", reflection, self.dims, above=-1, below=1)
        samples, strength = samples.reshape(-1), strength.reshape(-1, 1)
        taps, self._lag = np.zeros((samples.size, 16)), np.zeros(samples.size, np.int64)
        # Every tap must lie in the past, which shortens the sinc of a very short period.
        for width, rows in zip(*group(np.minimum(samples + 1e-9, 8).astype(int)), strict=True):
            taps[rows, : 2 * width], self._lag[rows] = delay_filter(samples[rows], width)
        risky = np.abs(strength[:, 0]) > 0.8  # the sinc's ripple can take the loop gain past 1
        if (np.abs(np.fft.rfft((taps * strength)[risky], 128)) >= 1).any():
            raise ValueError(
                f"a reflection of {np.abs(strength).max():g} is too near 1 for a period of "
                f"{samples[risky].min():.3g} samples: the reverberations would grow"
            )
        self._taps, self._order = (taps * strength).astype(self.dtype), order

    @property
    def inverse(self) -> Operator:
        """The operator that undoes this one exactly: ``(1 + reflection z^period)^order``."""
        taps, lag = self._taps.reshape(*self.dims[:-1], -1), self._lag.reshape(self.dims[:-1])
        once = _Echo(TraceFilter(self.dims, taps, origin=-lag, dtype=self.dtype), "Dereverberation")
        return once if self._order == 1 else once @ once

    def _apply(self, x: Array) -> Array:
        rows = x.copy().reshape(-1, self.dims[-1])
        for _ in range(self._order):
            _threads.run(kernels.feed_back, len(rows), 8 * x.size, self._taps, self._lag, rows)
        return rows

    def _apply_adjoint(self, y: Array) -> Array:
        return self._apply(y[..., ::-1])[:, ::-1]
