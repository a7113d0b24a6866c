"""Recipes that separate multiples from primaries by sparse Radon inversion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from seisops._core import Array, checks, live_samples, peak, silenced, unmuted
from seisops._measure import dominant_period
from seisops.inversion._invert import Result, invert
from seisops.inversion._multiples._pursuit import Pursuit
from seisops.operators import Convolve, Radon, VelocityStack, radon_length, spread_of, velocity_over
from seisops.traces import Traces
from seisops.velocity import VelocityLike
from seisops.wavelets import Wavelet

_RESOLVED = 0.5  # periods of moveout across a gather, below which two events look alike
_SLOWEST = 1350.0  # m/s: a tenth below water, in which the slowest multiples travel
_MARGINS = 0.9, 1.2  # of the panel, about the primaries: their picks err, and dips raise them
_TRIALS = 80  # velocities: at the far end of a usual cable, a fifth of a period apart
_NEAR, _STRONG = 0.25, 0.25  # the share of traces that show the first reflection, and of its size
_TAKEN_OVER, _FLOOR = 0.5, 0.01  # of the energy at a time, and of the most at any, that must curve
_LEAD = 2  # periods ahead of the first multiple, at which its wavelet begins
_KEPT_POWER = 0.999  # below the highest frequency of the parabolic transform: all but 30 dB
_PER_PERIOD = 1.5  # moveouts to a period of that frequency, which is safely more than one
_OF_PURSUIT = {"live", "tolerance", "noise", "callback", "progress"}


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
    solver : {"pursuit", "invert"}
        What did the inversion. See the options of `hyperbolic_demultiple`.
    skipped : str
        Why no event could count as a multiple, or empty if some could.
    """

    primaries: Array
    multiples: Array
    axis: Array
    result: Result
    solver: str = "invert"
    skipped: str = ""


def _gather(
    gather: ArrayLike, t: ArrayLike | None, offsets: ArrayLike | None
) -> tuple[Array, Array, float, Array]:
    t, offsets = checks.axis(gather, "t", t), checks.axis(gather, "offsets", offsets)
    data = checks.samples("gather", gather, 2)
    if data.ndim != 2:
        raise ValueError(f"gather must have shape (nx, nt), got shape {data.shape}")
    x = np.abs(checks.per_trace("offsets", spread_of(offsets), data.shape))
    if np.ptp(x) == 0:
        raise ValueError(f"offsets must differ for moveout to tell events apart, got only {x[0]:g}")
    return data, *checks.time_axis(t, data.shape[-1]), x


def _not_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """The options of `invert` that ask for something."""
    defaults = invert.__kwdefaults__ or {}

    def is_default(key: str, value: Any) -> bool:
        if key == "tolerance" or key not in defaults:  # the pursuit has a tolerance of its own
            return False
        if isinstance(value, list | tuple):
            return not value and defaults[key] == ()
        return value is defaults[key] or (np.isscalar(value) and value == defaults[key])

    return {key: value for key, value in options.items() if not is_default(key, value)}


def _model(radon: Any, panel: Array, data: Array, live: ArrayLike | None) -> Array:
    """The gather that a panel makes, in the data's live samples."""
    gather = radon.matvec(panel.reshape(-1)).reshape(data.shape)
    return gather.astype(data.dtype) * checks.live(live, data.shape)


def _first_multiple(data: Array, curved: Array, t: Array, offsets: Array) -> float:
    """When multiples begin in a corrected gather, given the part of it that curves.

    That is twice the time of the first strong reflection, or sooner if curved events take over.
    """
    period = dominant_period(data, t[1] - t[0])
    scale, near = peak(data), offsets <= np.quantile(offsets, _NEAR)
    stack = np.abs(data[near].sum(axis=0))
    twice = 2 * t[np.argmax(stack >= _STRONG * stack.max())]
    part, whole = (
        ndimage.gaussian_filter1d(((x / scale) ** 2).sum(axis=0), period / (t[1] - t[0]))
        for x in (curved, data)
    )
    taken_over = t[part > _TAKEN_OVER * whole + _FLOOR * whole.max()]
    return float(taken_over.min(initial=twice) - _LEAD * period)


def hyperbolic_demultiple(
    gather: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    velocity: VelocityLike | None = None,
    *,
    velocities: ArrayLike | None = None,
    margin: float = 0.06,
    start: float = 0.0,
    wavelet: Wavelet | None = None,
    sparsity: float = 0.002,
    iterations: int = 200,
    **options: Any,
) -> Separation:
    """Remove the events of an uncorrected gather that are slower than its primaries.

    A multiple has spent its time in the slow, shallow layers, so it curves more than a primary
    that arrives with it. The gather is explained by as few hyperbolas as will do, and the slow
    ones are subtracted. Multiples with nearly the moveout of the primaries stay, so on a marine
    line run `surface_demultiple` first.

    Parameters
    ----------
    gather : array_like or Traces, shape (nx, nt)
        Uncorrected traces. The dead traces and mutes of a `Traces` are not fitted.
    t : array_like, shape (nt,)
        The regular time axis in seconds. `Traces` bring their own.
    offsets : array_like, shape (nx,)
        Metres, in any order and at any spacing. `Traces` bring their own.
    velocity : float, array_like or VelocityFunction
        The stacking velocity of the primaries in m/s.
    velocities : array_like, shape (n,), optional
        The panel's velocities in m/s. By default 80, even in squared slowness, from below that
        of water to above that of the primaries.
    margin : float
        An event is a multiple if it is slower than `velocity` by more than this fraction, and
        if that delays it across the gather by over half a period.
    start : float
        Events whose zero-offset time is before this many seconds are kept, however slow.
    wavelet : Wavelet, optional
        The source wavelet, which sharpens the panel. By default, a short pulse with the gather's
        spectrum.
    sparsity : float
        Events weaker than this fraction of the strongest are not modelled.
    iterations : int
        The most passes to make over the events. The fit stops sooner once it has settled.
    **options
        ``live``, ``noise``, ``callback`` and ``progress`` are as for `invert`, and ``tolerance`` is
        the fall in misfit at which the fit has settled. Its other options change the problem. Any
        that is not at its default hands the work to `invert`, with
        `seisops.operators.VelocityStack` as the transform, which is far slower.

    Returns
    -------
    Separation

    Notes
    -----
    The model is ``d(x, t) = Σ Re[m(v, τ) w(t - sqrt(τ² + x² / v²))]``, where w is the analytic
    wavelet. So an event has a phase of its own, and is not stretched at long offsets. The fit
    minimises the squared misfit plus a multiple of ``Σ |m|``, after a gain of t. Nearly all of m
    is zero, so the solver scans the whole panel only a few times, lowering its threshold each
    time, and in between refits just the events it has found. The panel returned is ``Re m``.

    Examples
    --------
    >>> from seisops import modelling, wavelets
    >>> t, offsets, pulse = 0.004 * np.arange(400), 50.0 * np.arange(30), wavelets.ricker(25, 0.004)
    >>> primary = modelling.event_gather(t, offsets, [(0.8, 2200, 1)], pulse)
    >>> multiple = modelling.event_gather(t, offsets, [(0.8, 1500, -1)], pulse)
    >>> split = hyperbolic_demultiple(primary + multiple, t, offsets, 2200)
    >>> print(np.abs(split.primaries - primary).max() < 0.1)
    True
    """
    if velocity is None:
        raise TypeError("hyperbolic_demultiple needs the velocity of the primaries")
    data, times, dt, x = _gather(gather, t, offsets)
    if times[-1] <= 0:
        raise ValueError(f"t must reach past the shot, at zero, but it ends at {times[-1]:g} s")
    options = _not_defaults(options)
    if isinstance(gather, Traces):
        options.setdefault("live", live_samples(silenced(gather)))
    primary = checks.broadcast("velocity", velocity_over("velocity", velocity, times), times.shape)
    if velocities is None:
        low, high = min(_SLOWEST, _MARGINS[0] * primary.min()), _MARGINS[1] * primary.max()
        velocities = np.linspace(low**-2.0, high**-2.0, _TRIALS) ** -0.5
    axis = checks.increasing("velocities", velocities, above=0)
    slow = axis[:, None] < (1 - checks.number("margin", margin, least=0, below=1)) * primary
    slow &= times >= checks.number("start", start)
    # Over a short spread every velocity fits, so a slow one is no sign of a multiple.
    near, far = (
        np.sqrt(times**2 + (end / axis[:, None]) ** 2) - np.hypot(times, end / primary)
        for end in (x.min(), x.max())
    )
    slow &= far - near > _RESOLVED * dominant_period(
        data * checks.live(options.get("live"), data.shape), dt
    )
    skipped = "" if slow.any() else "after start, no slower event differs enough across the spread"
    if wavelet is not None:
        checks.instance("wavelet", wavelet, Wavelet)
        wavelet = wavelet.resample(dt)

    if options.keys() <= _OF_PURSUIT:
        pursuit = Pursuit(data, times, x, axis, wavelet, options.pop("live", None))
        result = pursuit.solve(sparsity, iterations, **options)
        multiples = pursuit.model(slow)
        return Separation(data - multiples, multiples, axis, result, "pursuit", skipped)

    # The panel models point receivers, so the data's own aliasing must not be smoothed away.
    radon = VelocityStack(times, x, axis, antialias=0, dtype=data.dtype).H
    if wavelet is not None:
        radon = Convolve(data.shape, wavelet, dtype=data.dtype) @ radon
    result = invert(radon, data, sparsity=sparsity, iterations=iterations, **options)
    multiples = _model(radon, result.model * slow, data, options.get("live"))
    return Separation(data - multiples, multiples, axis, result, "invert", skipped)


def parabolic_demultiple(
    gather: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    *,
    moveout_range: tuple[float, float] = (-0.2, 0.8),
    cutoff: float = 0.05,
    start: float = 0.0,
    sparsity: float = 0.005,
    iterations: int = 100,
    **options: Any,
) -> Separation:
    """Remove the events of a corrected gather that still curve downward.

    NMO with the primaries' velocity flattens them, and leaves the slower multiples as parabolas.
    Use this on gathers that are already corrected. On raw ones `hyperbolic_demultiple` is both
    quicker and sharper, since nothing is stretched.

    Parameters
    ----------
    gather : array_like or Traces, shape (nx, nt)
        Traces after NMO. Dead traces and muted zones, which are runs of zeros, are not fitted.
    t : array_like, shape (nt,)
        The regular time axis in seconds. `Traces` bring their own.
    offsets : array_like, shape (nx,)
        Metres, in any order and at any spacing. `Traces` bring their own.
    moveout_range : (float, float)
        The least and greatest residual moveout at the farthest offset, in seconds.
    cutoff : float
        An event is a multiple if its moveout exceeds this many seconds, at the farthest offset
        that is not muted at its time.
    start : float
        The time in seconds of the first multiple. Nothing is removed above it. With the default
        of zero it is found: twice the time of the first strong reflection, or sooner if curved
        events hold most of the energy there.
    sparsity : float
        The penalty on the panel's L1 norm, as a fraction of that which makes the panel zero.
    iterations : int
        The most iterations to run.
    **options
        Passed to `invert`.

    Returns
    -------
    Separation

    Notes
    -----
    The model is ``d(x, t) = Σ m(q, t - q x² / X²)``, where X is the farthest offset and q the
    moveout there. It is solved for a sparse m, and the part with q above `cutoff` is subtracted.

    Examples
    --------
    >>> t, offsets = 0.004 * np.arange(200), 50.0 * np.arange(20)
    >>> delays = 0.15 * (offsets[:, None] / 950) ** 2
    >>> flat, curved = (np.sinc(50 * (t - 0.3 - d)) ** 3 for d in (0 * delays, delays))
    >>> split = parabolic_demultiple(flat + curved, t, offsets, moveout_range=(-0.05, 0.25))
    >>> print(np.abs(split.primaries - flat).max() < 0.2)
    True
    """
    recorded, times, dt, x = _gather(gather, t, offsets)
    if options.get("live") is None:
        options["live"] = unmuted(checks.floats("gather", silenced(gather), 2))
    live = checks.live(options["live"], recorded.shape)
    data = recorded * live
    low, high = checks.interval("moveout_range", moveout_range)
    cutoff = checks.number("cutoff", cutoff, above=low, below=high)
    start = checks.number("start", start)
    size = radon_length(
        times.size, dt, dt * checks.sample_count("moveout_range", max(high, -low), dt)
    )
    # The transform is dear, so it stops where the data do, and samples moveout to suit.
    energy = np.cumsum(np.sum(np.abs(fft.rfft(data / peak(data), size)) ** 2, axis=0))
    top = min(int(np.searchsorted(energy, _KEPT_POWER * energy[-1])) + 2, energy.size)
    axis = np.linspace(low, high, int(_PER_PERIOD * (high - low) * top / (size * dt)) + 3)

    radon = Radon(times, x, axis, highest=(top - 0.5) / (size * dt), dtype=data.dtype)
    result = invert(radon, recorded, sparsity=sparsity, iterations=iterations, **options)
    # Under a mute only the nearer offsets show an event's curve, so it must be plain on those.
    reach = np.maximum.accumulate((live * x[:, None]).max(axis=0)) / x.max()
    curved = result.model * (axis[:, None] * np.where(reach > 0, reach, 1) ** 2 > cutoff)
    start = start or _first_multiple(data, _model(radon, curved, data, live), times, x)
    multiples = _model(radon, curved * (times >= start), data, live)
    skipped = (
        "" if start <= times[-1] else f"the first multiple, at {start:.3g} s, is after the end"
    )
    return Separation(recorded - multiples, multiples, axis, result, "invert", skipped)
