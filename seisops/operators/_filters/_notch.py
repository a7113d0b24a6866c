"""The operator that removes hum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks
from seisops.operators._base import SelfAdjoint


class Notch(SelfAdjoint):
    """Remove steady tones, such as the hum of power lines and its harmonics.

    Each tone is fitted to the trace and subtracted. Unlike a notch cut out of the spectrum, this
    removes hum right up to the ends of the trace, and takes very little else with it.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, (..., nt).
    dt : float
        Sample interval in seconds.
    frequencies : float or array_like
        The tones in Hz, below the Nyquist frequency.
    width : float
        The band in Hz over which a tone may wander. With zero it must be exactly steady.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    The operator is the projection ``I - Q Qᵀ``. The columns of Q are an orthonormal basis of
    ``Pₖ(t) cos(2πft)`` and ``Pₖ(t) sin(2πft)``, where the Legendre polynomials Pₖ let a tone's
    amplitude and phase drift. Their degree is ``π · width · duration / 2``, rounded up.

    Examples
    --------
    >>> hum = np.sin(2 * np.pi * 50 * 0.002 * np.arange(500) + 1)
    >>> bool(np.abs(Notch(500, 0.002, 50) @ hum).max() < 1e-9)
    True
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        dt: float,
        frequencies: ArrayLike,
        *,
        width: float = 0.5,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        super().__init__(dims, dtype=dtype, name=name)
        nt, dt = self.dims[-1], checks.number("dt", dt, above=0)
        self._time_steps = dt, dt
        tones = checks.array("frequencies", np.atleast_1d(frequencies), ndim=1, above=0)
        if tones.max() >= 0.5 / dt:
            raise ValueError(
                f"frequencies must be below the Nyquist frequency, {0.5 / dt:g} Hz, got "
                f"{tones.max():g}"
            )
        degree = int(np.ceil(0.5 * np.pi * checks.number("width", width, least=0) * nt * dt))
        if 2 * tones.size * (degree + 1) >= nt:
            raise ValueError(f"{tones.size} notches of width {width:g} Hz would remove everything")
        drift = np.polynomial.legendre.legvander(np.linspace(-1, 1, nt), degree)
        phase = 2 * np.pi * dt * np.outer(np.arange(nt), tones)
        waves = np.hstack([np.cos(phase), np.sin(phase)])
        basis, sizes, _ = np.linalg.svd(
            (waves[:, :, None] * drift[:, None]).reshape(nt, -1), full_matrices=False
        )
        self._basis = basis[:, sizes > 1e-8 * sizes[0]].astype(self.dtype)  # tones may overlap

    def _apply(self, x: Array) -> Array:
        return x - (x @ self._basis) @ self._basis.T
