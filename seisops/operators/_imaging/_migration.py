"""Kirchhoff time migration, before or after stack."""

from __future__ import annotations

from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks
from seisops.operators._base import Operator
from seisops.operators._derivatives._rules import Derivative, Pointwise
from seisops.operators._imaging._kirchhoff import MAX_DIP, MAX_STRETCH, Kirchhoff
from seisops.operators._moveout._hyperbolas import velocity_values
from seisops.velocity import VelocityLike


class Migration(Operator):
    """`TimeMigration` for a summation that is set up already, perhaps of a part of a line."""

    def __init__(
        self, summation: Kirchhoff, gathers: bool = False, name: str | None = None
    ) -> None:
        self._sum, shape = summation, summation.shape
        dims = summation.sources.size, shape[-1]
        super().__init__(dims, shape if gathers else shape[1:], dtype=summation.dtype, name=name)

    def _apply(self, x: Array) -> Array:
        return self._sum.migrate(x).reshape(self.dimsd)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._sum.demigrate(y)


class TimeMigration(Migration):
    """Move reflections and diffractions to where they came from: (n, nt) to (nx, nt).

    A stack shows a dipping bed too flat and in the wrong place, and a fault as a hyperbola.
    Kirchhoff migration mends both, by summing the traces along the diffraction curve of each
    image point. The adjoint demigrates: it models traces from an image.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds, of both the traces and the image.
    x : array_like, shape (nx,)
        The positions of the image's traces, in metres along the line.
    velocity : float, array_like or VelocityFunction
        RMS velocity in m/s at the image points: shape (nx, nt), or anything that broadcasts to
        it. It should vary smoothly along the line.
    sources, receivers : array_like, shape (n,), optional
        The positions of each trace's two ends, in metres along the line and in any order. The
        traces must not have had NMO. Without them, the input is a stack with a trace at each `x`.
    offset_bins : array_like, shape (classes + 1,), optional
        The edges of classes of absolute offset, in metres. Each class is migrated alone, and the
        output has shape (classes, nx, nt), so ``output[:, i]`` is the image gather at ``x[i]``.
    max_dip : float
        The steepest reflector to image, in degrees. The last quarter of the range is tapered.
    max_stretch : float or None
        Leave out a trace at the times where a flat reflection on it would be stretched by more
        than this fraction. The second half of the range is tapered.
    antialias : float
        A multiplier on the footprint's width. Zero turns antialiasing off.
    spacing : float, optional
        The CMP spacing in metres, which sets the bins in which fold is counted. By default, the
        typical gap between midpoints.
    live : array_like of bool, shape (n,), optional
        The traces to use. The others are ignored, and do not count in the fold.
    normalize : bool
        Divide each trace by the live fold of its CMP, so that a reflection keeps its amplitude
        however uneven the fold. Without it, Δx is the image's spacing and the adjoint models
        each trace at the image's amplitude, as an inversion needs.
    dtype : {"float64", "float32"}
        The precision of the result. float32 is faster.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    The image at position x and two-way time z reads a trace with ends s and r at the time::

        T = Ts + Tr,    Ts = sqrt(z²/4 + (s - x)²/v²),    Tr = sqrt(z²/4 + (r - x)²/v²)

    The traces first get a half derivative, ``sqrt(-iω)``. Each is read through the box of
    `AntialiasedStack`, as wide as the change of T from one CMP to the next and at least one
    sample, with the weight::

        Δx (z / 2v) sqrt((1/Ts³ + 1/Tr³) / 2π) / fold

    where Δx is the length of line that its CMP covers. For a stack this is the usual obliquity
    and spreading, ``2 Δx cos θ / (v sqrt(2πT))``. By stationary phase it keeps the amplitude and
    phase of a flat reflection at any offset, and of a dipping one in a stack.

    References
    ----------
    The footprint is that of J. F. Claerbout's antialiased stack: see `AntialiasedStack`.

    Examples
    --------
    The hyperbola of a point at 500 m and 0.4 s collapses to that point:

    >>> import numpy as np
    >>> t, x = 0.004 * np.arange(200), 10.0 * np.arange(101)
    >>> delay = t - np.hypot(0.4, 2 * (x[:, None] - 500) / 2000)
    >>> image = TimeMigration(t, x, 2000) @ np.exp(-((delay / 0.008) ** 2))
    >>> i, j = np.unravel_index(image.argmax(), image.shape)
    >>> print(x[i], t[j].round(2))
    500.0 0.4
    """

    _curves = ("velocity",)

    def __init__(
        self,
        t: ArrayLike,
        x: ArrayLike,
        velocity: VelocityLike,
        *,
        sources: ArrayLike | None = None,
        receivers: ArrayLike | None = None,
        offset_bins: ArrayLike | None = None,
        max_dip: float = MAX_DIP,
        max_stretch: float | None = MAX_STRETCH,
        antialias: float = 1.0,
        spacing: float | None = None,
        live: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        summation = Kirchhoff(
            t,
            x,
            velocity,
            sources=sources,
            receivers=receivers,
            offset_bins=offset_bins,
            max_dip=max_dip,
            max_stretch=max_stretch,
            antialias=antialias,
            spacing=spacing,
            live=live,
            normalize=normalize,
            dtype=dtype,
        )
        super().__init__(summation, offset_bins is not None, name)
        times, dt = checks.time_axis(t)
        self._time_steps = dt, dt
        self._built_from = {"velocity": velocity_values("velocity", velocity, times)}

    def _derivative_velocity(self) -> Derivative:
        velocity = self._built_from["velocity"]
        rates = Migration(self._sum.rates(), gathers=len(self.dimsd) == 3)
        weights = (1 / velocity).astype(self.dtype)
        return Pointwise(self.dimsd, velocity.shape, rates, weights=weights)
