"""Plane-wave coefficients at an interface between fluids and solids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks


class Scattering(NamedTuple):
    """Complex displacement amplitudes of the waves made by a P wave of unit amplitude.

    Attributes
    ----------
    reflected_p, reflected_s, transmitted_p, transmitted_s : ndarray
        Each in the shape of the angles. A fluid's S wave is zero.
    """

    reflected_p: Array
    reflected_s: Array
    transmitted_p: Array
    transmitted_s: Array


def medium(name: str, value: Sequence[float]) -> tuple[float, float, float]:
    """A checked (vp, vs, density)."""
    values = checks.array(name, value, least=0)
    if values.shape != (3,) or values[1] >= values[0] or values[2] == 0:
        raise ValueError(
            f"{name} must be (vp, vs, density) with vp > vs >= 0 and density > 0, got {value!r}"
        )
    return float(values[0]), float(values[1]), float(values[2])


def _waves(p: Array, vp: float, vs: float, density: float, down: int) -> tuple[Array, Array]:
    """Displacement (x, z) and traction (x, z) of unit P and S waves that travel down or up."""
    # Past a critical angle, this root makes the wave fade away from the interface.
    cos_p, cos_s = (np.conj(np.emath.sqrt(1 - (p * v) ** 2)) + 0j for v in (vp, vs))
    shear, normal = 2 * density * vs**2 * p, density * (1 - 2 * (vs * p) ** 2)
    p_wave = [vp * p, down * cos_p, down * shear * cos_p, normal * vp]
    s_wave = [cos_s, -down * vs * p, down * normal * vs, -shear * cos_s]
    return np.stack(p_wave, axis=-1), np.stack(s_wave, axis=-1)


def scattering_coefficients(
    upper: Sequence[float], lower: Sequence[float], angles: ArrayLike
) -> Scattering:
    """Solve Zoeppritz's equations for an incident P wave, at any angle.

    Parameters
    ----------
    upper, lower : (vp, vs, density)
        The media, with velocities in m/s and densities in any one unit. A fluid has ``vs = 0``.
    angles : array_like
        Angles of incidence in radians, from 0 to π/2.

    Returns
    -------
    Scattering
        Coefficients of positive frequencies with the sign of `numpy.fft`, as in
        `seisops.Arrivals`. They are complex past a critical angle.

    Notes
    -----
    Displacement and traction are continuous across the interface, which gives four equations for
    the four waves that leave it. A fluid has no S wave, and may slip along the interface.

    Examples
    --------
    >>> waves = scattering_coefficients((1500, 0, 1), (2000, 800, 2), 0.0)
    >>> print(waves.transmitted_p.real.round(3))
    0.545
    """
    vp1, vs1, density1 = medium("upper", upper)
    vp2, vs2, density2 = medium("lower", lower)
    theta = checks.array("angles (in radians)", angles, least=0, below=np.pi / 2 + 1e-9)
    p = np.sin(np.minimum(theta, np.pi / 2 - 1e-7))  # in units where vp1 = density1 = 1
    above, below = (1.0, vs1 / vp1, 1.0), (vp2 / vp1, vs2 / vp1, density2 / density1)
    transmitted = (-wave for wave in _waves(p, *below, down=1))
    matrix = np.stack([*_waves(p, *above, down=-1), *transmitted], axis=-1)
    right = -_waves(p, *above, down=1)[0]
    # A fluid has no S wave and may slip. Between two fluids there is no shear traction either.
    absent = [column for column, vs in ((1, vs1), (3, vs2)) if vs == 0]
    for row, column in zip((0, 2), absent, strict=False):
        matrix[..., row, :], right[..., row] = np.eye(4)[column], 0
    return Scattering(*np.moveaxis(np.linalg.solve(matrix, right[..., None])[..., 0], -1, 0))


def reflection_coefficient(
    upper: Sequence[float], lower: Sequence[float], angles: ArrayLike
) -> Array:
    """Find the complex P-P reflection coefficient, at any angle.

    pylops' ``zoeppritz_pp`` gives NaN past the critical angle, and fails for two fluids.

    Parameters
    ----------
    upper, lower : (vp, vs, density)
        The media, with velocities in m/s and densities in any one unit. A fluid has ``vs = 0``.
    angles : array_like
        Angles of incidence in radians, from 0 to π/2.

    Returns
    -------
    ndarray
        Complex, in the shape of `angles`.

    Examples
    --------
    >>> float(reflection_coefficient((1500, 0, 1.0), (2000, 0, 1.5), 0.0).real.round(4))
    0.3333
    """
    return scattering_coefficients(upper, lower, angles).reflected_p
