"""The operator that models dispersive waves leaving the source."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks, ramp
from seisops.operators._base import Operator


class SurfaceWaves(Operator):
    """Waveforms at the source to the surface waves in a shot gather.

    Each frequency of a mode travels at its own phase velocity. The delay is made trace by trace, so
    the offsets may be uneven, and the waves as aliased as they like.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis, in seconds after the shot.
    offsets : array_like, shape (nx,)
        Signed offsets in metres, in any order.
    modes : sequence of array_like, each of shape (n, 2)
        For each mode, pairs of a frequency in Hz and a phase velocity in m/s, as
        `seisops.design.phase_velocities` measures them. Slowness is interpolated between the
        pairs, and held beyond them.
    knots : array_like, shape (nk,), optional
        Rising signed offsets, each with a waveform of its own, between which the waveform changes
        linearly. They allow for absorption and for ground that varies. By default there is one.
    spreading : float
        Amplitudes fall as the distance in metres to this power. A trace at the source is as strong
        as the next nearest.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    source_t : ndarray
        The times of the waveforms, which lie to both sides of the shot. The input has shape
        ``(len(modes), nk, source_t.size)``.
    response : ndarray, shape (len(modes), nx, source_t.size // 2 + 1)
        What each mode does to the real Fourier transform of its waveform, on the way to each trace.

    Notes
    -----
    With a waveform a(f) and a phase velocity c(f), a mode is::

        d(x, f) = a(f) exp(-2πi f |x| / c(f)) / |x|^spreading

    Frequencies whose phase arrives after the record has ended are faded out, so that they do not
    wrap round to its start.

    Examples
    --------
    >>> waves = SurfaceWaves(0.01 * np.arange(50), [4, 25], [[(10, 100)]])
    >>> gather = waves @ (waves.source_t == 0)[None, None]
    >>> gather.argmax(axis=1), gather.max(axis=1).round(2)
    (array([ 4, 25]), array([0.5, 0.2]))
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        modes: Sequence[ArrayLike],
        *,
        knots: ArrayLike | None = None,
        spreading: float = 0.5,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        times, dt = checks.time_axis(t)
        x, curves = checks.array("offsets", offsets, ndim=1), dispersion_curves(modes)
        places = np.zeros(1) if knots is None else checks.increasing("knots", knots)
        if times[-1] <= 0:
            raise ValueError(f"t must go on past the shot, but ends at {times[-1]:g} s")
        size = 2 * fft.next_fast_len(max(times.size, round(times[-1] / dt)), real=True)
        super().__init__(
            (len(curves), places.size, size), (x.size, times.size), dtype=dtype, name=name
        )
        self.source_t = dt * (np.arange(size) - size // 2)
        self._shares = np.array([np.interp(x, places, row) for row in np.eye(places.size)], dtype).T

        f, distance = fft.rfftfreq(size, dt), np.abs(x)[:, None]
        delays = distance * np.array([np.interp(f, c[:, 0], 1 / c[:, 1]) for c in curves])[:, None]
        nearest = distance[distance > 0].min() if distance.any() else 1.0
        gain = np.maximum(distance, nearest) ** -checks.number("spreading", spreading, least=0)
        turns = (2 * np.pi * (f * (delays + self.source_t[0] - times[0]) % 1)).astype(dtype)
        gain = (gain * ramp(3 - 2 * delays / times[-1])).astype(dtype)
        self.response = gain * (np.cos(turns) - 1j * np.sin(turns))

    def _apply(self, x: Array) -> Array:
        spectra = (self.response * fft.rfft(self._shares @ x)).sum(axis=0)
        return fft.irfft(spectra, self.dims[-1])[:, : self.dimsd[-1]]

    def _apply_adjoint(self, y: Array) -> Array:
        return self._shares.T @ fft.irfft(self.response.conj() * fft.rfft(y, self.dims[-1]))


def dispersion_curves(modes: Sequence[ArrayLike]) -> list[Array]:
    """Checked modes, each an array with a column of frequencies and one of phase velocities."""
    curves = [checks.array("modes", mode, above=0) for mode in modes]
    if not curves or any(curve.ndim != 2 or curve.shape[1] != 2 for curve in curves):
        raise ValueError(
            "modes must be one or more lists of (frequency, phase velocity) pairs, such as "
            f"[[(10, 400), (30, 200)]], got shapes {[curve.shape for curve in curves]}"
        )
    for curve in curves:
        checks.increasing("the frequencies of a mode", curve[:, 0])
    return curves
