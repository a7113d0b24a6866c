"""Coherency scans over trial trajectories."""

from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._jit import lanes
from seisops._numerics import divide, peak
from seisops.operators._geometry import spread_of, velocity_over
from seisops.operators._shift import diving_times
from seisops.spectrum import Spectrum
from seisops.transforms import _coherency_kernels as kernels
from seisops.velocity import VelocityLike

_LANES = 8


def within(
    name: str, bounds: tuple[VelocityLike, VelocityLike], velocities: Array, t: Array
) -> Array:
    """Which points of a (velocity, time) grid lie between a slow and a fast function."""
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(f"{name} must be a pair (slowest, fastest) of velocities, got {bounds!r}")
    slow, fast = (_checks.broadcast(name, velocity_over(name, v, t), t.shape) for v in bounds)
    inside = (velocities[:, None] >= slow) & (velocities[:, None] <= fast)
    if not inside.any():
        raise ValueError(
            f"{name} must hold some of the velocities, {velocities[0]:g} to {velocities[-1]:g} "
            f"m/s, got {slow.min():g} to {fast.max():g} m/s"
        )
    return inside


def coherency_scan(
    gather: ArrayLike,
    t: ArrayLike,
    offsets: ArrayLike,
    velocities: ArrayLike,
    *,
    measure: str = "semblance",
    moveout: str = "hyperbolic",
    window: float = 0.04,
    rigid: bool = False,
    gradient: ArrayLike | None = None,
    time_range: tuple[float, float] | None = None,
    time_step: float | None = None,
    corridor: tuple[VelocityLike, VelocityLike] | None = None,
    max_stretch: float | None = None,
    live: ArrayLike | None = None,
) -> Spectrum:
    """Measure how well the traces agree along each trial trajectory.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt)
        Uncorrected traces.
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres.
    velocities : array_like, shape (nv,)
        Increasing trial velocities in m/s.
    measure : str
        One of those under Notes.
    moveout : {"hyperbolic", "linear", "gradient"}
        The trajectory through time z: ``sqrt(z² + x²/v²)``, ``z + |x|/v``, or
        ``z + (2/K) asinh(K|x| / 2v)`` for a velocity gradient K.
    window : float
        The length of the centred window in seconds.
    rigid : bool
        Carry a window of recorded samples along the trajectory, which does not stretch at wide
        angles, instead of taking a window of corrected samples.
    gradient : float or array_like, shape (nk,), optional
        K in 1/s, for the gradient moveout. An array adds an axis before velocity.
    time_range : (float, float), optional
        The first and last z in seconds, which may be negative. By default, those of `t`.
    time_step : float, optional
        The step of z in seconds, rounded to whole samples. By default, one sample.
    corridor : (slowest, fastest), optional
        Velocities in m/s, each a number or a `VelocityFunction`. Outside them the result is zero
        and costs nothing.
    max_stretch : float, optional
        Leave out samples of a hyperbola that are stretched by more than this fraction.
    live : array_like of bool, optional
        The live samples or traces. By default, the traces that are not all zero.

    Returns
    -------
    Spectrum
        With ``values`` of shape (..., nv, nt), in the precision of `gather`.

    Notes
    -----
    With samples f, interpolated linearly, over M live traces i and window samples j:

    ======================== ==========================================================
    ``semblance``            Σj (Σi f)² / Σj M Σi f²
    ``ab_semblance``         the share of energy that fits ``A + B|x|`` (Fomel 2009)
    ``crosscorrelation``     ½ Σj [(Σi f)² - Σi f²]
    ``energy_normalized``    Σj [(Σi f)² - Σi f²] / Σj (M - 1) Σi f²
    ``statistical``          the mean correlation coefficient of all pairs, in O(M)
    ``amplitude``            the mean over j of abs(Σi f)
    ``signed_amplitude``     the mean over j of Σi f, which cancels a zero-mean wavelet
    ``normalized_amplitude`` Σj abs(Σi f) / Σj Σi abs(f)
    ======================== ==========================================================
    """
    data = _checks.samples("gather", gather, 2)
    axis, dt = _checks.time_axis(t, data.shape[-1])
    x = np.abs(_checks.per_trace("offsets", spread_of(offsets), data.shape))
    trials = _checks.increasing("velocities", velocities, above=0)
    code = kernels.MEASURES.index(_checks.choice("measure", measure, kernels.MEASURES))
    _checks.choice("moveout", moveout, ("hyperbolic", "linear", "gradient"))
    if (moveout == "gradient") != (gradient is not None):
        raise ValueError(f"gradient goes with moveout='gradient', got {gradient!r} and {moveout!r}")
    bends = _checks.array("gradient", 0 if gradient is None else gradient, least=0)
    if _checks.number("window", window, least=0) > dt * axis.size:
        raise ValueError(f"window must not exceed the traces' {dt * axis.size:g} s, got {window:g}")
    half = int(window / dt / 2 + 0.5 - 1e-6)
    step = 1 if time_step is None else _checks.sample_count("time_step", time_step, dt)
    first, last = (
        axis[[0, -1]] if time_range is None else _checks.interval("time_range", time_range)
    )
    count = int((last - first) / (step * dt) + 1e-6) + 1
    shape = (data.size // x.shape[-1] // axis.size, bends.size * trials.size, count)
    size = np.prod(shape, dtype=float) * (2 * data.itemsize + 4) + 256.0 * count * step
    _checks.fits_in_memory(f"a spectrum of shape {shape}", size)
    times = first + step * dt * np.arange(count)

    inside = np.ones((trials.size, count), bool)
    if corridor is not None:
        inside = within("corridor", corridor, trials, times)
    ends = (count - inside[:, ::-1].argmax(axis=1)) * inside.any(axis=1)
    spans = np.tile(np.column_stack([inside.argmax(axis=1), ends]), (bends.size, 1))
    rate = (
        0.0
        if max_stretch is None
        else 1 / (1 + _checks.number("max_stretch", max_stretch, least=0))
    )

    gathers, x = data.reshape(-1, *data.shape[-2:]), x.reshape(-1, data.shape[-2])
    mask = _checks.live(data.any(axis=-1) if live is None else live, data.shape)
    scale = peak(data if live is None else data * mask, axis=(-2, -1)).reshape(-1)
    out = kernels.Panels(*(np.zeros(shape, kind) for kind in (data.dtype, np.int32, data.dtype)))
    for members, pattern in _equal_geometry(x, mask, by_trace=live is None):
        spread = x[members[0]]
        lags = diving_times(spread, trials[:, None], bends.reshape(-1, 1, 1)) / dt
        scan = kernels.Scan(
            measure=code,
            hyperbolic=moveout == "hyperbolic",
            lags=lags.reshape(-1, spread.size),
            trend=divide(spread - spread.mean(), np.ptp(spread)),
            live=pattern,
            spans=spans,
            z0=float(first / dt),
            t0=float(axis[0] / dt),
            step=step,
            half=half,
            min_rate=rate,
        )
        _run(scan, gathers, members, scale, bool(rigid), out)

    if code == kernels.CROSS:  # the kernel's ratio is a mean over the window, at unit peak
        out.values[:] *= ((2 * half + 1) * scale**2)[:, None, None]
    elif code in (kernels.AMPLITUDE, kernels.SIGNED):
        out.values[:] *= scale[:, None, None]
    values, fold, power = (a.reshape(*data.shape[:-2], *bends.shape, -1, count) for a in out)
    if corridor is not None:
        values *= inside
    gradients = bends if bends.ndim else None
    length = (2 * half + 1) * dt
    return Spectrum(values, times, trials, fold, power, gradients, measure, moveout, length)


def _equal_geometry(x: Array, mask: Array, by_trace: bool) -> list[tuple[Array, Array]]:
    """Groups of gathers that have the same offsets and live samples, each with that mask."""
    masks = [mask[index] for index in np.ndindex(mask.shape[:-2])]
    groups = defaultdict(list)
    for g, live in enumerate(masks):
        groups[x[g].tobytes(), (live[:, 0] if by_trace else np.packbits(live)).tobytes()].append(g)
    return [(np.array(g), np.array(masks[g[0]], order="C")) for g in groups.values()]


def _run(
    scan: kernels.Scan, data: Array, members: Array, scale: Array, rigid: bool, out: kernels.Panels
) -> None:
    trajectories, arrays = len(scan.lags), (scan, data, members, scale)
    work = members.size * scan.lags.size * out.values.shape[-1]
    if rigid or scan.measure == kernels.STATISTICAL:
        _threads.run(kernels.windowed, members.size * trajectories, work, *arrays, rigid, out)
    else:
        width = _LANES if members.size > 1 else 1
        jobs = -(-members.size // width) * trajectories
        _threads.run(kernels.moving, jobs, work, *arrays, lanes(width), out)
