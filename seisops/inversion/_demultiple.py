"""Recipes that separate multiples from primaries by sparse Radon inversion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import peak, unmuted
from seisops.inversion._invert import Result, invert
from seisops.inversion._radon import ParabolicRadon
from seisops.operators import Convolve, VelocityStack
from seisops.operators._geometry import spread_of, velocity_over
from seisops.velocity import VelocityLike
from seisops.wavelets import Wavelet


@dataclass(frozen=True, eq=False)
class Separation:
    """A gather split into primaries and multiples.

    Attributes
    ----------
    primaries, multiples : ndarray, shape (nx, nt)
        Their sum is the gather, so whatever the transform does not explain stays with the
        primaries.
    axis : ndarray, shape (n,)
        The Radon panel's velocities in m/s, or its far-offset moveouts in seconds.
    result : Result
        The inversion, whose model is the panel, of shape (n, nt).
    """

    primaries: Array
    multiples: Array
    axis: Array
    result: Result


def _gather(
    gather: ArrayLike, t: ArrayLike, offsets: ArrayLike
) -> tuple[Array, Array, float, Array]:
    data = _checks.samples("gather", gather, 2)
    if data.ndim != 2:
        raise ValueError(f"gather must have shape (nx, nt), got shape {data.shape}")
    x = np.abs(_checks.per_trace("offsets", spread_of(offsets), data.shape))
    if np.ptp(x) == 0:
        raise ValueError(f"offsets must differ for moveout to tell events apart, got only {x[0]:g}")
    return data, *_checks.time_axis(t, data.shape[-1]), x


def _separate(
    radon: Any, data: Array, axis: Array, slow: Array, options: dict[str, Any]
) -> Separation:
    result = invert(radon, data, **options)
    multiples = radon.matvec((result.model * slow).reshape(-1)).reshape(data.shape)
    multiples = multiples.astype(data.dtype) * _checks.live(options.get("live"), data.shape)
    return Separation(data - multiples, multiples, axis, result)


def hyperbolic_demultiple(
    gather: ArrayLike,
    t: ArrayLike,
    offsets: ArrayLike,
    velocity: VelocityLike,
    *,
    velocities: ArrayLike | None = None,
    margin: float = 0.06,
    wavelet: Wavelet | None = None,
    sparsity: float = 0.002,
    iterations: int = 200,
    **options: Any,
) -> Separation:
    """Remove the events of an uncorrected gather that are slower than its primaries.

    Parameters
    ----------
    gather : array_like, shape (nx, nt)
        Uncorrected traces.
    t, offsets
        As for `seisops.operators.NMO`: seconds and metres.
    velocity : float, array_like or VelocityFunction
        The stacking velocity of the primaries in m/s.
    velocities : array_like, shape (n,), optional
        The panel's velocities in m/s. By default 80, even in squared slowness, from below that
        of water to above that of the primaries.
    margin : float
        An event is a multiple if it is slower than `velocity` by more than this fraction.
    wavelet : Wavelet, optional
        The source wavelet, which sharpens the panel.
    sparsity, iterations, **options
        As for `invert`.

    Returns
    -------
    Separation
    """
    data, times, dt, x = _gather(gather, t, offsets)
    primary = _checks.broadcast("velocity", velocity_over("velocity", velocity, times), times.shape)
    if velocities is None:
        velocities = (
            np.linspace(min(1350, 0.9 * primary.min()) ** -2.0, (1.2 * primary.max()) ** -2, 80)
            ** -0.5
        )
    axis = _checks.increasing("velocities", velocities, above=0)
    slow = axis[:, None] < (1 - _checks.number("margin", margin, least=0, below=1)) * primary

    # The panel models point receivers, so the data's own aliasing must not be smoothed away.
    radon = VelocityStack(times, x, axis, antialias=0, dtype=data.dtype).H
    if wavelet is not None:
        _checks.instance("wavelet", wavelet, Wavelet)
        radon = Convolve(data.shape, wavelet.resample(dt), dtype=data.dtype) @ radon
    return _separate(
        radon, data, axis, slow, {"sparsity": sparsity, "iterations": iterations, **options}
    )


def parabolic_demultiple(
    gather: ArrayLike,
    t: ArrayLike,
    offsets: ArrayLike,
    *,
    moveout_range: tuple[float, float] = (-0.2, 0.8),
    cutoff: float = 0.05,
    start: float = 0.0,
    sparsity: float = 0.005,
    iterations: int = 100,
    **options: Any,
) -> Separation:
    """Remove the events of a corrected gather that still curve downward.

    Parameters
    ----------
    gather : array_like, shape (nx, nt)
        Traces after NMO. Muted zones, which are runs of zeros, are not fitted and stay zero.
    t, offsets
        As for `seisops.operators.NMO`: seconds and metres.
    moveout_range : (float, float)
        The least and greatest residual moveout at the farthest offset, in seconds.
    cutoff : float
        An event is a multiple if its moveout there exceeds this many seconds.
    start : float
        The time in seconds of the first multiple. Nothing is removed above it, which protects
        shallow primaries whose curvature a deep mute leaves too few offsets to measure.
    sparsity, iterations, **options
        As for `invert`.

    Returns
    -------
    Separation
    """
    data, times, dt, x = _gather(gather, t, offsets)
    low, high = _checks.interval("moveout_range", moveout_range)
    cutoff = _checks.number("cutoff", cutoff, above=low, below=high)
    size = fft.next_fast_len(
        times.size + _checks.sample_count("moveout_range", max(high, -low), dt)
    )
    # The transform is dear, so it stops where the data do, and samples moveout to suit.
    energy = np.cumsum(np.sum(np.abs(fft.rfft(data / peak(data), size)) ** 2, axis=0))
    top = min(int(np.searchsorted(energy, 0.999 * energy[-1])) + 2, energy.size)
    axis = np.linspace(low, high, int(1.5 * (high - low) * top / (size * dt)) + 3)

    radon = ParabolicRadon(times, x / x.max(), axis, size, top, data.dtype)
    options = {"sparsity": sparsity, "iterations": iterations, "live": unmuted(data), **options}
    slow = (axis[:, None] > cutoff) & (times >= _checks.number("start", start))
    return _separate(radon, data, axis, slow, options)
