"""Tapered f-k masks: fans, half planes and polygons."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, divide, ramp
from seisops.operators import FKMask

_SIGNS = {"positive": 1, "negative": -1}


def _operator(
    dims: Sequence[int],
    dt: float,
    dx: float,
    passes: Callable[[Array, Array], Array],
    reject: bool,
    options: dict[str, Any],
) -> FKMask:
    return FKMask(
        dims, dt, dx, lambda f, k: 1 - passes(f, k) if reject else passes(f, k), **options
    )


def _dips(f: Array, k: Array) -> Array:
    """Dip in s/m, which is huge but finite at zero frequency."""
    return k / np.maximum(f, 1e-30)


def fan_filter(
    dims: Sequence[int],
    dt: float,
    dx: float,
    *,
    reject_below: float,
    pass_above: float,
    side: str = "both",
    reject: bool = False,
    **options: Any,
) -> FKMask:
    """Design a fan that removes slow events, such as ground roll, and keeps fast ones.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt), with evenly spaced traces in order.
    dt : float
        Sample interval in seconds.
    dx : float
        Trace spacing in metres.
    reject_below, pass_above : float
        Apparent velocities in m/s. Between them the mask is a raised cosine in slowness.
    side : {"both", "positive", "negative"}
        The dips to filter. Positive dip means time increasing with trace number.
    reject : bool
        Remove the fan and keep the rest.
    **options
        `pad`, `dtype` and `name` of the operator.

    Returns
    -------
    FKMask

    Notes
    -----
    An event of apparent velocity v lies along ``k = f / v``. It is aliased, and partly escapes,
    above ``v / (2 dx)`` Hz.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, section 4.2.

    Examples
    --------
    >>> t, x = 0.004 * np.arange(300), 2.0 * np.arange(48)[:, None]
    >>> ground_roll = np.diff(np.exp(-(((t - 0.3 - x / 300) / 0.01) ** 2)), 2)
    >>> fan = fan_filter(ground_roll.shape, 0.004, 2, reject_below=500, pass_above=1000)
    >>> bool(np.std(fan @ ground_roll) < 0.2 * np.std(ground_roll))
    True
    """
    slow = checks.number("reject_below", reject_below, above=0)
    fast = checks.number("pass_above", pass_above, above=slow)
    sign = _SIGNS.get(checks.choice("side", side, ("both", *_SIGNS)))

    def passes(f: Array, k: Array) -> Array:
        dip = np.abs(_dips(f, k)) if sign is None else sign * _dips(f, k)
        return ramp((1 / slow - dip) / (1 / slow - 1 / fast))

    return _operator(dims, dt, dx, passes, reject, options)


def dip_filter(
    dims: Sequence[int],
    dt: float,
    dx: float,
    *,
    dips: tuple[float, float],
    taper: float | None = None,
    reject: bool = False,
    **options: Any,
) -> FKMask:
    """Design a fan that keeps a range of signed dips.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt), with evenly spaced traces in order.
    dt : float
        Sample interval in seconds.
    dx : float
        Trace spacing in metres.
    dips : (float, float)
        The least and greatest dip to keep, in s/m. Positive dip means time increasing with
        trace number.
    taper : float, optional
        The width in s/m of the raised cosine outside each edge: by default a quarter of the fan.
    reject : bool
        Remove what would be kept, and keep the rest.
    **options
        `pad`, `dtype` and `name` of the operator.

    Returns
    -------
    FKMask

    Notes
    -----
    The mask is 1 where ``dips[0] ≤ k / f ≤ dips[1]``.

    Examples
    --------
    >>> fan = dip_filter((24, 100), 0.004, 10, dips=(0, 0.001))
    >>> float(fan.mask[fan.k < -0.04].max())
    0.0
    """
    low, high = checks.interval("dips", dips)
    width = (high - low) / 4 if taper is None else checks.number("taper", taper, above=0)

    def passes(f: Array, k: Array) -> Array:
        return ramp(1 + np.minimum(_dips(f, k) - low, high - _dips(f, k)) / width)

    return _operator(dims, dt, dx, passes, reject, options)


def half_plane_filter(
    dims: Sequence[int],
    dt: float,
    dx: float,
    *,
    side: str = "negative",
    taper: float | None = None,
    reject: bool = False,
    **options: Any,
) -> FKMask:
    """Design a mask that keeps flat events and one sign of dip.

    After NMO, on traces in order of rising offset, multiples have positive dip, and the default
    removes them.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt), with evenly spaced traces in order.
    dt : float
        Sample interval in seconds.
    dx : float
        Trace spacing in metres.
    side : {"negative", "positive"}
        The dips to keep. Positive dip means time increasing with trace number.
    taper : float, optional
        The width in cycles per metre of the raised cosine that reaches into the other side. The
        default, 1.5 cycles across the spread, is about the width of a flat event.
    reject : bool
        Remove what would be kept, and keep the rest.
    **options
        `pad`, `dtype` and `name` of the operator.

    Returns
    -------
    FKMask

    Notes
    -----
    The mask is 1 where k is zero or has the sign of `side`. A multiple is nearly flat at short
    offsets, and that part of it stays.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, section 4.2.

    Examples
    --------
    >>> half = half_plane_filter((24, 100), 0.004, 10)
    >>> float(half.mask[half.k <= 0].min()), float(half.mask[half.k > 0.01].max())
    (1.0, 0.0)
    """
    sign = _SIGNS[checks.choice("side", side, _SIGNS)]
    if taper is None:
        taper = 1.5 / (checks.dims(dims, 2)[-2] * checks.number("dx", dx, above=0))
    width = checks.number("taper", taper, above=0)
    return _operator(dims, dt, dx, lambda f, k: ramp(1 + sign * k / width), reject, options)


def polygon_filter(
    dims: Sequence[int],
    dt: float,
    dx: float,
    *,
    vertices: ArrayLike,
    taper: float = 0.03,
    reject: bool = False,
    **options: Any,
) -> FKMask:
    """Design a mask that keeps the inside of a polygon.

    Parameters
    ----------
    dims : tuple of int
        The shape of the gathers, (..., nx, nt), with evenly spaced traces in order.
    dt : float
        Sample interval in seconds.
    dx : float
        Trace spacing in metres.
    vertices : array_like, shape (n, 2)
        Corners as (frequency in Hz, wavenumber in cycles per metre), in order around the edge.
    taper : float
        The width of the raised cosine outside the edge, as a fraction of Nyquist on each axis.
    reject : bool
        Remove what would be kept, and keep the rest.
    **options
        `pad`, `dtype` and `name` of the operator.

    Returns
    -------
    FKMask

    Notes
    -----
    The mask is 1 inside, and ``cos²(π d / (2 taper))`` at a distance d outside until it is 0.

    Examples
    --------
    >>> box = [(10, -0.01), (60, -0.01), (60, 0.01), (10, 0.01)]
    >>> polygon = polygon_filter((24, 100), 0.004, 10, vertices=box)
    >>> float(polygon.mask[:, polygon.f > 70].max())
    0.0
    """
    points = checks.array("vertices", vertices, ndim=2)
    if points.shape[0] < 3 or points.shape[1] != 2:
        raise ValueError(f"vertices must be three or more (f, k) pairs, got shape {points.shape}")
    width = checks.number("taper", taper, above=0)

    def passes(f: Array, k: Array) -> Array:
        here = 2 * (f * dt + 1j * k * dx)  # the plane as complex numbers, in units of Nyquist
        ends = 2 * (points[:, 0] * dt + 1j * points[:, 1] * dx)
        distance, winding = np.full(here.shape, np.inf), np.zeros(here.shape)
        for a, b in zip(ends, np.roll(ends, -1), strict=True):
            along = np.clip(divide(here - a, b - a).real, 0, 1)
            distance = np.minimum(distance, np.abs(here - a - along * (b - a)))
            winding += np.angle((b - here) * np.conj(a - here))
        return np.where(np.abs(winding) > np.pi, 1.0, ramp(1 - distance / width))

    return _operator(dims, dt, dx, passes, reject, options)
