"""Coherency scans over trial trajectories."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, compact_rows, divide, peak, threads, units
from seisops._survey import Gathers
from seisops.operators import diving_times, spread_of, velocity_over
from seisops.spectrum import Spectrum
from seisops.transforms import _coherency_kernels as kernels
from seisops.velocity import VelocityLike

# The kernel holds times in the precision of the data. So many samples from time zero, single
# precision would round them by 2% of a sample. The second limit is double precision's.
_FAR, _TOO_FAR = 2e5, 1e14


def within(
    name: str, bounds: tuple[VelocityLike, VelocityLike], velocities: Array, t: Array
) -> Array:
    """Which points of a (velocity, time) grid lie between a slow and a fast function."""
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(f"{name} must be a pair (slowest, fastest) of velocities, got {bounds!r}")
    slow, fast = (checks.broadcast(name, velocity_over(name, v, t), t.shape) for v in bounds)
    inside = (velocities[:, None] >= slow) & (velocities[:, None] <= fast)
    if not inside.any():
        raise ValueError(
            f"{name} must hold some of the velocities, {velocities[0]:g} to {velocities[-1]:g} "
            f"m/s, got {slow.min():g} to {fast.max():g} m/s"
        )
    return inside


def coherency_scan(
    gather: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    velocities: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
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

    An event lines up along the trajectory of its own velocity, so the peaks of the result are
    where velocities are picked.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Uncorrected traces. A `Traces` brings its own `t` and `offsets`.
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres.
    velocities : array_like, shape (nv,)
        Increasing trial velocities in m/s.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold. The result
        has a panel for each, in the order of ``np.unique(groups)``.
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

    References
    ----------
    Said's thesis on seismic velocity analysis software, for the trajectories, the rigid window
    and five of the measures. Semblance is due to Neidell, N. S., and M. T. Taner, 1971, Geophysics
    36, 482-497, and AB semblance to Fomel (2009).

    Examples
    --------
    >>> t, x = 0.004 * np.arange(250), 50.0 * np.arange(20)
    >>> gather = np.exp(-(((t - np.hypot(0.4, x[:, None] / 2000)) / 0.01) ** 2))
    >>> coherency_scan(gather, t, x, [1500, 2000, 2500]).values[:, 100].round(1)
    array([0.3, 1. , 0.4])
    """
    data = checks.samples("gather", gather, 2)
    axis, dt = checks.time_axis(checks.axis(gather, "t", t), data.shape[-1])
    x = spread_of(checks.axis(gather, "offsets", offsets))
    x = np.abs(checks.per_trace("offsets", x, data.shape)).reshape(-1)
    gathers = Gathers(data.shape, groups)
    trials = checks.increasing("velocities", velocities, above=0)
    units.moveout("velocities", trials, x, axis)
    code = kernels.MEASURES.index(checks.choice("measure", measure, kernels.MEASURES))
    checks.choice("moveout", moveout, ("hyperbolic", "linear", "gradient"))
    if (moveout == "gradient") != (gradient is not None):
        raise ValueError(f"gradient goes with moveout='gradient', got {gradient!r} and {moveout!r}")
    bends = checks.array("gradient", 0 if gradient is None else gradient, least=0)
    if checks.number("window", window, least=0) > dt * axis.size:
        raise ValueError(f"window must not exceed the traces' {dt * axis.size:g} s, got {window:g}")
    half = int(window / dt / 2 + 0.5 - 1e-6)
    step = 1 if time_step is None else units.window("time_step", time_step, dt, axis.size)
    first, last = axis[[0, -1]] if time_range is None else checks.interval("time_range", time_range)
    farthest = max(abs(time) for time in (first, last, axis[0], axis[-1])) / dt
    if farthest > _TOO_FAR:
        raise ValueError(f"times must be within {_TOO_FAR * dt:g} s of zero, got {farthest * dt:g}")
    count = int((last - first) / (step * dt) + 1e-6) + 1
    shape = (len(gathers), bends.size * trials.size, count)
    size = np.prod(shape, dtype=float) * (2 * data.itemsize + 4) + 256.0 * count * step
    checks.fits_in_memory(f"a spectrum of shape {shape}", size)
    times = first + step * dt * np.arange(count)

    inside = np.ones((trials.size, count), bool)
    if corridor is not None:
        inside = within("corridor", corridor, trials, times)
    ends = (count - inside[:, ::-1].argmax(axis=1)) * inside.any(axis=1)
    spans = np.tile(np.column_stack([inside.argmax(axis=1), ends]), (bends.size, 1))
    steepest = 0.0
    if max_stretch is not None:
        stretch = units.fraction("max_stretch", max_stretch, least=0)
        steepest = max(stretch * (2 + stretch), np.finfo(float).eps) ** -0.5

    precise = data.astype(np.float64, copy=False) if farthest > _FAR else data
    traces = precise.reshape(-1, axis.size)
    mask, scale = _live_and_scale(precise, gathers, checks.live_of(gather, live), live is None)
    near, far = (gathers.reduce(x, end)[gathers.index] for end in (np.minimum, np.maximum))
    if moveout == "gradient":
        lags = diving_times(x, trials[:, None], bends.reshape(-1, 1, 1)) / dt
    else:
        lags = x / (dt * trials[:, None])
    scan = kernels.Scan(
        measure=code,
        hyperbolic=moveout == "hyperbolic",
        members=gathers.members,
        lags=lags.reshape(-1, x.size),
        trend=divide(x - near, far - near),
        live=mask,
        scale=scale,
        spans=spans,
        z0=float(first / dt),
        t0=float(axis[0] / dt),
        last=axis.size - 1.0,
        step=step,
        half=half,
        steepest=float(steepest),
    )
    out = kernels.Panels(
        *(np.zeros(shape, kind) for kind in (traces.dtype, np.int32, traces.dtype))
    )
    jobs, work = shape[0] * shape[1], lags.size * count
    if rigid or code == kernels.STATISTICAL:
        threads.run(kernels.windowed, jobs, work, scan, traces, bool(rigid), out)
    else:
        threads.run(kernels.moving, jobs, work // 8, scan, traces, out)

    if code == kernels.CROSS:  # the kernel's ratio is a mean over the window, at unit peak
        out.values[:] *= ((2 * half + 1) * scale**2)[:, None, None]
    elif code in (kernels.AMPLITUDE, kernels.SIGNED):
        out.values[:] *= scale[:, None, None]
    values, fold, power = (a.reshape(*gathers.shape, *bends.shape, -1, count) for a in out)
    values, power = (a.astype(data.dtype, copy=False) for a in (values, power))
    if corridor is not None:
        values *= inside
    gradients = bends if bends.ndim else None
    length = (2 * half + 1) * dt
    return Spectrum(values, times, trials, fold, power, gradients, measure, moveout, length)


def _live_and_scale(
    data: Array, gathers: Gathers, live: ArrayLike | None, drop_silent: bool
) -> tuple[Array, Array]:
    """The mask as `compact_rows`, and the largest live sample of each gather."""
    mask = compact_rows(checks.live(live, data.shape))
    traces = data.reshape(len(mask), -1)
    if mask.shape[1] > 1:
        traces = traces * mask
    largest = np.maximum(traces.max(axis=1), -traces.min(axis=1)) * mask.any(axis=1)
    if drop_silent:
        mask = compact_rows(largest[:, None] > 0)
    return mask, peak(gathers.reduce(largest, np.maximum)[:, None], 1)[:, 0]
