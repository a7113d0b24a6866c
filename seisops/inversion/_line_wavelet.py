"""The wavelet of a line, from its near traces and from the way that moveout stretches it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import BSpline

from seisops._core import Array, checks, divide, evenly, huber_weights, peak
from seisops._measure import period_of_spectrum
from seisops._survey import Gathers
from seisops.inversion._invert import invert
from seisops.inversion._misfit import LEAST_KNEE
from seisops.operators import NMO, Convolve, NMOStack, assign_velocities, spread_of
from seisops.velocity import VelocityField, VelocityLike
from seisops.wavelets import Wavelet

WAVELET_SAMPLES = 1 << 20  # the most that the first estimate looks at
_FITTED_SAMPLES = WAVELET_SAMPLES / 5  # and the fit, which goes over them hundreds of times
_STRETCH = 0.05  # at which a sample counts half in the first estimate
_PERIODS = 3  # on each side of zero, of the autocorrelation and of the wavelet
_LEAST_SHARED = 0.01  # of the power: neighbours that share less share only noise
_SPLINES, _BAND = 8, 0.98  # they span this share of the spectrum, too few to follow the layers
_RIDGE, _ROUNDING = 1e-3, 1e-5  # on a step: of the splines' mean effect, and of the data's energy
_LONGEST_STEP = 2  # nepers or radians, beyond which the linear model of a change is of no use
_ROUNDS, _ITERATIONS = 10, 10  # at most: changes of the wavelet, and iterations on reflectivity
_STALLED = 0.9995  # of the last misfit: a round that does no better is the last


def some_gathers(gathers: Gathers, traces: float) -> Array:
    """The rows of a few of the fuller gathers, spread along the line: about `traces` in all."""
    folds = np.diff(gathers.members.starts)
    full = np.flatnonzero(folds >= folds.max() / 2)
    count = int(np.clip(traces / folds[full].mean(), 1, full.size))
    chosen = full[evenly(full.size, count)]
    return np.flatnonzero(np.isin(gathers.index, chosen))


def line_wavelet(
    data: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    velocity: VelocityLike | VelocityField | None = None,
    *,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
) -> Wavelet:
    """Estimate one wavelet for a line of uncorrected gathers, for `least_squares_stack`.

    The power spectrum of the traces is a poor guide, since it holds the noise and the colour of
    the reflectivity too. This starts from what neighbouring near traces share, which leaves out
    the noise. It then uses moveout, which squeezes the reflectivity but not the wavelet, to tell
    those two apart.

    Parameters
    ----------
    data : array_like or Traces, shape (n, nt) or (..., nx, nt)
        Uncorrected traces. Of a long line, only some CMPs are looked at.
    t : array_like, shape (nt,)
        The regular time axis in seconds. `Traces` bring their own.
    offsets : array_like, shape (n,) or (..., nx)
        Offsets in metres. `Traces` bring their own.
    velocity : float, array_like, VelocityFunction or VelocityField
        Stacking velocity in m/s: one function, or a row for each gather or group.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line in any order.
    live : array_like of bool, optional
        The samples or traces to use. By default all, or the live traces of a `Traces`.

    Returns
    -------
    Wavelet
        Of unit peak. Moveout cannot show its polarity, nor a phase shift that is the same at all
        frequencies. Neither matters to a stack that is convolved with the wavelet again.

    Notes
    -----
    The first estimate has zero phase. Its squared amplitude is the smoothed real part of
    ``Σ Dᵢ conj(Dᵢ₊₁)``, over corrected traces that are neighbours in offset, with stretched
    samples weighted down. Then, in turn, the reflectivity r is fitted to the gathers, and the
    spectra are changed to ``W exp(φ)`` and ``R exp(-φ)``, which leaves the stack as it is. The
    complex spline φ(f) is that which best fits the far offsets, by a Gauss-Newton step.

    Examples
    --------
    >>> from seisops import modelling, wavelets
    >>> t, offsets = 0.004 * np.arange(250), 50.0 * np.arange(20)
    >>> events = [(0.3, 2000, 1), (0.45, 2000, -0.7), (0.7, 2000, 0.5)]
    >>> gather = modelling.event_gather(t, offsets, events, wavelets.ricker(25, 0.004))
    >>> found = line_wavelet(gather, t, offsets, 2000)
    >>> print(5 * np.abs(found.spectrum(5 * np.arange(20))).argmax(), "Hz")
    25 Hz
    """
    if velocity is None:
        raise TypeError("line_wavelet needs a velocity")
    t, offsets = checks.axis(data, "t", t), checks.axis(data, "offsets", offsets)
    live, traces = checks.live_of(data, live), checks.samples("data", data, 2)
    times, dt = checks.time_axis(t, traces.shape[-1])
    x = checks.per_trace("offsets", spread_of(offsets), traces.shape)
    _, gathers, table, functions = assign_velocities(times, x, velocity, groups)
    mask = checks.live(live, traces.shape).reshape(-1, times.size)
    traces = traces.reshape(mask.shape)
    alive = np.flatnonzero((mask & (traces != 0)).any(axis=-1))
    if not alive.size:
        raise ValueError("data must have some energy to estimate a wavelet from, got all zeros")

    def sample(size: float) -> tuple[Array, Array, tuple[Array, Array, Array], Array]:
        candidates = Gathers((alive.size, times.size), gathers.index[alive])
        rows = alive[some_gathers(candidates, size / times.size)]
        some = traces[rows] * mask[rows]
        geometry = times, np.abs(x.reshape(-1)[rows]), table[functions[rows]]
        return (some / peak(some)).astype(np.float32), mask[rows], geometry, gathers.index[rows]

    some, _, geometry, cmps = sample(WAVELET_SAMPLES)
    first = _zero_phase(_shared_spectrum(some, *geometry, cmps), dt)
    some, known, geometry, cmps = sample(_FITTED_SAMPLES)
    stack = NMOStack(*geometry, groups=cmps, normalize=False, dtype=np.float32)
    return _fit(first, stack, some, known)


def _shared_spectrum(data: Array, t: Array, offsets: Array, velocity: Array, cmps: Array) -> Array:
    """The cross-spectrum of neighbours in offset, or if they share nothing the power spectrum."""
    corrected = NMO(t, offsets, velocity, groups=cmps, dtype=data.dtype) @ data
    stretch = np.hypot(1, offsets[:, None] / (velocity * np.maximum(t, (t[1] - t[0]) / 2))) - 1
    weights = 1 / (1 + (stretch / _STRETCH) ** 2)
    corrected = corrected * weights
    # Each trace counts by how much of it is free of stretch, and not by its amplitude.
    corrected *= np.sqrt(divide((weights**2).sum(axis=-1), (corrected**2).sum(axis=-1)))[:, None]
    order = np.lexsort((offsets, cmps))
    spectra = fft.rfft(corrected[order], 2 * fft.next_fast_len(t.size, real=True))
    cross = (spectra[1:] * spectra[:-1].conj()).real[np.diff(cmps[order]) == 0].sum(axis=0)
    power = (np.abs(spectra) ** 2).sum(axis=0)
    return (
        cross if cross.sum() > _LEAST_SHARED * power.sum() else power if power.any() else power + 1
    )


def _zero_phase(power: Array, dt: float) -> Wavelet:
    """The wavelet of a smoothed power spectrum, with room on each side for its phase to change."""
    correlation = fft.irfft(power)
    f = fft.rfftfreq(correlation.size)
    period = period_of_spectrum(f, power)
    half = max(min(round(_PERIODS * period), correlation.size // 4), 1)
    lags, smooth = np.arange(-half, half + 1), np.zeros(16 * half)
    # Short lags hold the wavelet, and long ones the reflectivity.
    smooth[lags] = correlation[lags] * np.hanning(lags.size + 2)[1:-1]
    samples = fft.irfft(np.sqrt(fft.rfft(smooth).real.clip(0)))[lags] * (2 * np.abs(lags) <= half)
    return Wavelet(samples / peak(samples), dt, -half * dt)


def _fit(wavelet: Wavelet, stack: NMOStack, data: Array, live: Array) -> Wavelet:
    """Trade the wavelet's spectrum against the reflectivity's until the far offsets fit."""
    nt, half = data.shape[-1], wavelet.samples.size // 2
    size = fft.next_fast_len(nt + 4 * half, real=True)
    f = fft.rfftfreq(size, wavelet.dt)
    share = np.cumsum(np.abs(wavelet.spectrum(f)) ** 1.5)
    top = f[max(np.searchsorted(share, _BAND * share[-1]), 1)]
    knots = np.arange(-3.0, _SPLINES + 1)
    splines = BSpline.design_matrix((f / top).clip(max=1) * (_SPLINES - 3), knots, 3).toarray().T
    changes = np.concatenate([splines, 1j * splines]).astype(np.complex64)  # amplitude and phase

    def model(spectrum: Array) -> Array:
        return fft.rfft(stack.H @ fft.irfft(spectrum, size)[:, :nt], size)

    weights, best, lowest = live.astype(np.float32), wavelet, np.inf
    for _ in range(_ROUNDS):
        chain = Convolve(data.shape, wavelet, dtype=data.dtype) @ stack.H
        found = invert(chain, data, weights=weights, iterations=_ITERATIONS)
        misses = np.abs(found.residual)
        if (misfit := misses[live].mean()) < lowest:
            best = wavelet
        if not misfit < _STALLED * lowest:
            break
        # Huber's weights keep first breaks and ground roll from steering the fit.
        weights = live * np.sqrt(huber_weights(misses, LEAST_KNEE * data.std(), live))
        lowest = misfit
        spectrum, layers = wavelet.spectrum(f).astype(np.complex64), fft.rfft(found.model, size)
        moved = model(layers)
        # A change shows only in the difference between filtering after moveout and before it.
        effects = np.array(
            [
                (fft.irfft(spectrum * (c * moved - model(c * layers)), size)[:, :nt] * weights)
                for c in changes
            ]
        ).reshape(len(changes), -1)
        normal = (effects @ effects.T).astype(np.float64)
        # With little moveout the effects are rounding errors, which the second term ignores.
        ridge = _RIDGE * normal.diagonal().mean() + _ROUNDING * float(((weights * data) ** 2).sum())
        right = effects @ (weights * found.residual).reshape(-1)
        step = np.linalg.solve(normal + ridge * np.eye(len(normal)), right) @ changes
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        samples = fft.irfft(spectrum * np.exp(step), size)[np.arange(-half, half + 1)]
        wavelet = Wavelet(samples / peak(samples), wavelet.dt, wavelet.t0)
    return best
