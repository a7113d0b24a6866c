"""Amplitude against offset."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, divide
from seisops.operators._base import Operator
from seisops.operators._moveout._hyperbolas import assign_velocities, spread_of
from seisops.operators._moveout._stack import Stack
from seisops.velocity import VelocityField, VelocityLike


def _dix_squared(rms: Array, t: Array, dt: float) -> Array:
    """Squared interval velocities, ``d(v² t)/dt``, of each row of RMS velocities."""
    squared = rms * (rms + 2 * np.maximum(t, 0) * np.gradient(rms, dt, axis=-1))
    if (squared <= 0).any():
        time = t[np.argmax((squared <= 0).any(axis=0))]
        raise ValueError(
            f"velocity falls too fast at {time:g} s for any real layer, so it gives no angle: "
            "correct the picks, or pass rays='straight'"
        )
    return squared


class AVO(Operator):
    """Model a corrected gather from intercept and gradient: (..., terms, nt) to (..., nx, nt).

    How a reflection's amplitude changes with angle tells of the rocks and fluids on each side.
    Put moveout and a wavelet after this operator, and invert the chain, to estimate that change
    from recorded gathers without NMO stretch.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres. Leading axes make a batch of gathers.
    velocity : float, array_like, VelocityFunction or VelocityField
        RMS velocity in m/s: one function, or a row for each gather or group.
    terms : {1, 2, 3}
        The intercept A; with the gradient B; and with the curvature C, which needs angles beyond
        about 30 degrees.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold. The model
        then has shape (groups, terms, nt).
    rays : {"curved", "straight"}
        Whether rays bend in flat layers, whose velocities follow from Dix's formula. Straight
        rays give angles that are too small where velocity rises with depth.
    max_angle : float, optional
        Mute samples whose angle of incidence exceeds this many degrees. Those that no ray
        reaches are always muted.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    live : ndarray of bool, shape (..., nx, nt)
        True where the output is not muted.
    groups : ndarray or None
        The label of each gather of the model, in rising order.

    Notes
    -----
    The reflectivity at angle θ is ``A + B sin²θ + C sin²θ tan²θ``, which holds for weak
    contrasts. The slope of the hyperbola is the ray parameter, so by Snell's law
    ``sin θ = u x / (v² sqrt(z² + x² / v²))`` at zero-offset time z, with v the RMS velocity and u
    the interval velocity. Straight rays have u = v.

    References
    ----------
    The three terms are the form usually credited to Shuey (1985).

    Examples
    --------
    At 1 s in 2000 m/s, an offset of 2000 m is 45 degrees.

    >>> avo = AVO([1.0, 1.004], [0, 2000], 2000)
    >>> (avo @ [[0.1, 0], [-0.4, 0]])[:, 0]
    array([ 0.1, -0.1])
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: VelocityLike | VelocityField,
        *,
        terms: int = 2,
        groups: ArrayLike | None = None,
        rays: str = "curved",
        max_angle: float | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        times, dt = checks.time_axis(t)
        x = spread_of(offsets)
        if checks.count("terms", terms) > 3:
            raise ValueError(f"terms must be 1, 2 or 3, got {terms}")
        shape, gathers, rms, rows = assign_velocities(times, x, velocity, groups)
        super().__init__((*gathers.shape, terms, times.size), shape, dtype=dtype, name=name)
        self.groups, self._time_steps = gathers.labels, (dt, dt)

        x2 = np.broadcast_to(x, shape[:-1]).reshape(-1, 1) ** 2
        sin2 = divide(x2, x2 + (rms * np.maximum(times, 0))[rows] ** 2)
        if checks.choice("rays", rays, ("curved", "straight")) == "curved":
            sin2 *= (_dix_squared(rms, times, dt) / rms**2)[rows]
        limit = 1 - 1e-9 if terms == 3 else 1 + 1e-9  # the tangent has no value at 90 degrees
        if max_angle is not None:
            angle = checks.number("max_angle", max_angle, above=0, below=90)
            limit = np.sin(np.radians(angle)) ** 2 * (1 + 1e-9)
        self.live = checks.constant((sin2 <= limit).reshape(shape))
        self._sin2 = np.where(sin2 <= limit, sin2, 0).reshape(shape)
        # Each term is a weighted stack, seen from the other side.
        self._stacks = [
            Stack(shape, groups=groups, live=self.live, weights=w, normalize=False, dtype=dtype)
            for w in self._weights(terms)
        ]

    def _weights(self, terms: int) -> Iterator[Array | None]:
        yield from (None, self._sin2)[:terms]
        if terms == 3:
            yield self._sin2**2 / (1 - self._sin2)

    @property
    def angles(self) -> Array:
        """The angle of incidence in degrees, shape (..., nx, nt), and zero where it is muted."""
        return np.degrees(np.arcsin(np.sqrt(np.minimum(self._sin2, 1))))

    def _apply(self, x: Array) -> Array:
        first, *others = (s._apply_adjoint(x[..., k, :]) for k, s in enumerate(self._stacks))
        return sum(others, first)

    def _apply_adjoint(self, y: Array) -> Array:
        return np.stack([stack._apply(y) for stack in self._stacks], axis=-2)
