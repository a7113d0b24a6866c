"""The early arrivals on a marine trace."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import brentq

from seisops._core import checks
from seisops.arrivals import Arrivals
from seisops.modelling._zoeppritz import medium, reflection_coefficient

_GHOSTS = {(-1, -1): "", (1, -1): ", source ghost", (-1, 1): ", receiver ghost"}


class TracedArrivals(Arrivals):
    """Arrivals that remember what they were traced through, so that a fit can adjust it."""

    model: dict[str, Any]  # the arguments of `marine_arrivals`


def _refract(x: float, h: float, z: float, v1: float, v2: float) -> tuple[float, float]:
    """Ray angles in water and sediment, for `h` of vertical path in one and `z` in the other."""

    def angles(steepest: float) -> tuple[float, float]:
        p = np.sin(steepest) / max(v1, v2)
        return float(np.arcsin(p * v1)), float(np.arcsin(p * v2))

    return angles(brentq(lambda a: np.tan(angles(a)) @ (h, z) - x, 0, np.pi / 2 - 1e-7, xtol=1e-14))


def marine_arrivals(
    offset: float,
    source_depth: float,
    receiver_depth: float,
    water_depth: float,
    *,
    water: Sequence[float] = (1500.0, 0.0, 1.02),
    sediment: Sequence[float] = (1800.0, 400.0, 1.8),
    substratum: Sequence[float] | None = None,
    thickness: float | None = None,
    multiples: int = 2,
    head_wave: bool = False,
) -> Arrivals:
    """Trace the rays that make the start of a near trace, over a flat sea floor.

    Parameters
    ----------
    offset, source_depth, receiver_depth, water_depth : float
        Metres.
    water, sediment : (vp, vs, density)
        Velocities in m/s, and densities in any one unit.
    substratum : (vp, vs, density), optional
        The medium below the sediment, to add reflections from its top.
    thickness : float, optional
        The sediment's thickness in metres, given together with `substratum`.
    multiples : int
        The highest order of water-layer multiple.
    head_wave : bool
        Add the sea-floor head wave, past its critical distance. Its amplitude is a rough model:
        the reflection coefficient at the critical angle, over the path length.

    Returns
    -------
    Arrivals
        Labelled and in order of time. Amplitudes include spherical spreading, in 1/m, and the
        phase rotation of reflections past the critical angle.

    Notes
    -----
    A ray with n bounces in the water has the vertical path ``h = 2 (n + 1) w ± s ± r``, for the
    water, source and receiver depths w, s and r. Its length is ``L = sqrt(x² + h²)``, and its
    amplitude ``± Rⁿ⁺¹ / L``, where R is the floor's `reflection_coefficient` at the ray's angle.
    Each bounce off the surface changes the sign. Any one of its n + 1 round trips may go on to the
    first interface, so that many rays arrive together from there.

    References
    ----------
    Yuesheng Li (1987), Airgun Signature Estimation and Wavelet Processing of Marine Seismic Data,
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> arrivals = marine_arrivals(150, source_depth=7, receiver_depth=10, water_depth=80)
    >>> print(arrivals.labels[2], arrivals.times[2].round(3))
    sea bottom 0.138
    """
    x = abs(checks.number("offset", offset))
    w = checks.number("water_depth", water_depth, above=0)
    s = checks.number("source_depth", source_depth, above=0, below=w)
    r = checks.number("receiver_depth", receiver_depth, above=0, below=w)
    if x == 0 and s == r:
        raise ValueError("the source and receiver must be apart, got offset 0 and equal depths")
    if (substratum is None) != (thickness is None):
        raise ValueError("substratum and thickness must be given together, got only one")
    v1, v2 = medium("water", water)[0], medium("sediment", sediment)[0]
    rows: list[tuple[float, complex, str]] = []

    def add(label: str, strength: complex, in_water: float, in_sediment: float = 0.0) -> None:
        rows.append((in_water / v1 + in_sediment / v2, strength / (in_water + in_sediment), label))

    def floor(angle: float) -> complex:
        return complex(reflection_coefficient(water, sediment, angle))

    add("direct", 1, np.hypot(x, r - s))
    add("surface reflection", -1, np.hypot(x, r + s))
    orders = range(checks.count("multiples", multiples, least=0) + 1)
    for n, at_source, at_receiver in product(orders, (-1, 1), (-1, 1)):
        h = 2 * (n + 1) * w + at_source * s + at_receiver * r
        sign = (-1) ** n * at_source * at_receiver
        path = (f" multiple {n}" if n > 0 else "") + _GHOSTS.get(
            (at_source, at_receiver), ", both ghosts"
        )
        add("sea bottom" + path, sign * floor(np.arctan2(x, h)) ** (n + 1), np.hypot(x, h))
        if substratum is not None:
            z = 2 * checks.number("thickness", thickness, above=0)
            upper, lower = _refract(x, h, z, v1, v2)
            below = complex(
                reflection_coefficient(sediment, medium("substratum", substratum), lower)
            )
            strength = (n + 1) * sign * (1 - floor(upper) ** 2) * floor(upper) ** n * below
            add("first interface" + path, strength, h / np.cos(upper), z / np.cos(lower))
    if head_wave and v2 > v1:
        critical, h = np.arcsin(v1 / v2), 2 * w - s - r
        if x > h * np.tan(critical):
            add("head wave", floor(critical), h / np.cos(critical), x - h * np.tan(critical))
    arrivals = TracedArrivals(*zip(*sorted(rows, key=lambda row: row[0]), strict=True))
    geometry = {"offset": x, "source_depth": s, "receiver_depth": r, "water_depth": w}
    media = {"water": water, "sediment": sediment, "substratum": substratum, "thickness": thickness}
    paths = {"multiples": multiples, "head_wave": head_wave}
    checks.freeze(arrivals, model=geometry | media | paths)
    return arrivals
