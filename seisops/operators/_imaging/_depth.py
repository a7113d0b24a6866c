"""Conversion of a section from time to depth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks
from seisops.operators._base import Operator
from seisops.operators._moveout._hyperbolas import velocity_over
from seisops.operators._moveout._nmo_kernels import sinc_weights
from seisops.velocity import VelocityFunction, VelocityLike, interval_velocities

_REACH, _PHASES = 4, 1024  # samples on each side of a reading, and positions within a sample


def dix_rms(picks: VelocityFunction, t: Array) -> Array:
    """RMS velocities at times t, with a constant interval velocity from each pick to the next."""
    times = np.union1d(picks.times[picks.times > 0], [max(t[-1], picks.times[-1], 0) + 1])
    interval_velocities(times, picks(times))  # refuses picks that no layer could join
    moments = np.interp(t, [0, *times], [0, *(picks(times) ** 2 * times)])
    return np.where(t > times[0], np.sqrt(moments / np.maximum(t, times[0])), picks(times[0]))


def depths(t: Array, rms: Array) -> Array:
    """The depth in metres at each two-way time, from RMS velocities of shape (..., nt)."""
    squares = np.diff(rms**2 * t) / np.diff(t)  # Dix's formula
    squares = np.where(t[:-1] < 0, rms[..., 1:] ** 2, squares)
    if (squares <= 0).any():
        *trace, i = np.argwhere(squares <= 0)[0]
        where = f" on trace {', '.join(map(str, trace))}" if trace else ""
        raise ValueError(
            f"no interval velocity is possible at {t[i]:g} s{where}, where the RMS velocity falls "
            "too fast: smooth it, or check the picks"
        )
    steps = np.concatenate([rms[..., :1] * t[0], np.sqrt(squares) * np.diff(t)], axis=-1)
    return np.cumsum(steps, axis=-1) / 2


def depth_axis(depth: Array, step: float | None = None) -> Array:
    """Depths from zero to the deepest sample: by default, at a round step that loses nothing."""
    if step is None:
        finest = float(np.diff(depth).min()) * (1 + 1e-9)
        steps = 10 ** np.floor(np.log10(finest)) * np.array([1, 2, 2.5, 4, 5])
        step = float(steps[steps <= finest][-1])
    count = np.floor(depth.max() / step + 1e-9) + 1
    checks.fits_in_memory(f"a depth step of {step:g} m", 64 * count)
    return step * np.arange(max(count, 2))


@cache
def _taps() -> Array:
    """The weight of each of the samples around a reading, for each position within a sample."""
    return sinc_weights(_PHASES).T.copy()


class TimeToDepth(Operator):
    """Stretch each trace from two-way time to depth, by Dix velocities: (..., nt) to (..., nz).

    It moves nothing sideways, so the section should be migrated first.

    Parameters
    ----------
    dims : tuple of int
        The shape of the section, (..., nt).
    t : array_like, shape (nt,)
        The regular axis of two-way time, in seconds.
    velocity : float, array_like or VelocityFunction
        RMS velocity in m/s, of a shape that broadcasts to `dims`. The picks of a
        `VelocityFunction` are taken as the bases of layers of constant velocity.
    z : array_like, shape (nz,), optional
        The depths to output, in metres below the level of time zero. By default they run from
        zero to the deepest sample, at a round step that is fine enough for the slowest layer.
        With a step coarser than half the interval velocity times dt, filter the section first.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    z : ndarray, shape (nz,)
        The depths.

    Notes
    -----
    The interval velocity u follows from the RMS velocity v by ``u² = d(v² t)/dt``, and the depth
    is ``½ ∫ u dt``. Traces are read with an 8-point windowed sinc, and are zero outside the record.

    References
    ----------
    The formula is Dix's (1955): see `seisops.velocity.interval_velocities`.

    Examples
    --------
    >>> t = 0.004 * np.arange(251)
    >>> convert = TimeToDepth(251, t, 2000)
    >>> print(convert.z[(convert @ np.exp(-(((t - 0.6) / 0.02) ** 2))).argmax()])
    600.0
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        t: ArrayLike,
        velocity: VelocityLike,
        z: ArrayLike | None = None,
        *,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape = checks.dims(dims)
        times, dt = checks.time_axis(t, shape[-1])
        self._time_steps = dt, None
        if isinstance(velocity, VelocityFunction):
            velocity = dix_rms(velocity, times)
        depth = depths(times, velocity_over("velocity", velocity, times))
        self.z = checks.constant(depth_axis(depth) if z is None else checks.increasing("z", z))
        super().__init__(shape, (*shape[:-1], self.z.size), dtype=dtype, name=name)
        samples, rows = np.arange(times.size), checks.broadcast("velocity", depth, shape)
        # A hair of slack keeps the ends of the record from being lost to rounding.
        reach = np.r_[-1e-6, np.zeros(times.size - 2), 1e-6]
        places = np.array(
            [np.interp(self.z, row + reach, samples, -1, -1) for row in rows.reshape(-1, shape[-1])]
        )
        self._inside, self._whole = places >= 0, np.maximum(places, 0).astype(np.int32)
        self._phase = np.round(places % 1 * _PHASES).astype(np.int16)

    def _terms(self) -> Iterator[tuple[Array, Array]]:
        """For each tap, its flat index into the padded traces, and its weight."""
        starts = (self.dims[-1] + 2 * _REACH) * np.arange(len(self._whole))[:, None]
        for k, weights in enumerate(_taps().astype(self.dtype), 1):
            yield starts + self._whole + k, weights[self._phase] * self._inside

    def _apply(self, x: Array) -> Array:
        padded = np.pad(x.reshape(-1, self.dims[-1]), ((0, 0), (_REACH, _REACH))).reshape(-1)
        out = np.zeros(self._whole.shape, self.dtype)
        for index, weights in self._terms():
            out += weights * padded[index]
        return out.reshape(self.dimsd)

    def _apply_adjoint(self, y: Array) -> Array:
        out = np.zeros((len(self._whole), self.dims[-1] + 2 * _REACH))
        for index, weights in self._terms():
            values = weights.reshape(-1) * y.reshape(-1)
            out += np.bincount(index.reshape(-1), values, out.size).reshape(out.shape)
        return out[:, _REACH:-_REACH].reshape(self.dims)
