"""Automatic velocity picking."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import divide
from seisops.operators._geometry import velocity_over
from seisops.spectrum import Spectrum
from seisops.transforms._coherency import within
from seisops.velocity import VelocityFunction, VelocityLike

_CANDIDATES = 300
_PRICE = 0.1  # of each pick, as a share of the best peak: weaker peaks are not worth taking
_FALLING = 4.0  # how much less plausible a fall in velocity is than a rise
_SAME_VELOCITY = 0.03
_REVISIONS = 2  # of the path, each discounting what the last one shows to be multiples


class NothingToPickError(ValueError):
    """A velocity spectrum has no credible peak."""


def pick_velocities(
    spectrum: Spectrum,
    *,
    guide: VelocityLike | None = None,
    tolerance: float = 0.15,
    bounds: tuple[VelocityLike, VelocityLike] | None = None,
    interval_bounds: tuple[float, float] | None = None,
    reject_multiples: bool = True,
    separation: float = 0.08,
    smoothness: float = 1.0,
) -> VelocityFunction:
    """Pick the best smooth, physically possible path through the peaks of a spectrum.

    Parameters
    ----------
    spectrum : Spectrum
        A hyperbolic scan of one gather, shape (nv, nt).
    guide : float or VelocityFunction, optional
        The expected velocity in m/s. Peaks count for less the further they are from it.
    tolerance : float
        The fractional distance from `guide` beyond which peaks do not count at all.
    bounds : (slowest, fastest), optional
        Limits in m/s, each a number or a `VelocityFunction`.
    interval_bounds : (float, float), optional
        Limits in m/s on the Dix interval velocity between picks. By default from 0.8 times the
        slowest velocity scanned to 7500 m/s, or the fastest scanned if that is more.
    reject_multiples : bool
        Discount a peak that repeats the velocity of a pick far above it, or is slower
        than one above it. Turn it off to follow a true fall in velocity.
    separation : float
        The least time between picks in seconds.
    smoothness : float
        The weight of the penalty on changes of velocity.

    Returns
    -------
    VelocityFunction
        The picks, refined between grid points.

    Raises
    ------
    NothingToPickError
        If no peak is credible and there is no guide to fall back on. It is a `ValueError`.

    Notes
    -----
    Coherency is first reduced by what chance gives at that fold, and weighted by fold, so that
    low-fold peaks do not count. Dynamic programming then finds the chain of peaks that
    maximises their sum, less ``smoothness Σ (Δ ln v)² / Δt``.
    """
    _checks.instance("spectrum", spectrum, Spectrum)
    if spectrum.moveout != "hyperbolic":
        raise ValueError(f"spectrum must be hyperbolic, got {spectrum.moveout}: use its peaks()")
    times, trials = spectrum.times, spectrum.velocities
    separation = _checks.number("separation", separation, above=0)
    smoothness = _checks.number("smoothness", smoothness, least=0)
    limits = (0.8 * trials[0], max(7500.0, trials[-1]))
    if interval_bounds is not None:
        limits = _checks.interval("interval_bounds", interval_bounds, above=0)

    evidence = replace(spectrum, values=_evidence(spectrum))
    peaks = evidence.peaks(5 * _CANDIDATES, min_fold=1)
    t, v, score = np.array([peak[:3] for peak in peaks]).reshape(-1, 3).T
    # A maximum at the edge of the scan is a slope that leads out of it.
    score = score * np.where((v == trials[0]) | (v == trials[-1]), 0.3, 1.0) * (t > spectrum.window)
    if bounds is not None:
        within("bounds", bounds, trials, times)
        slow, fast = (np.interp(t, times, velocity_over("bounds", b, times)) for b in bounds)
        score = score * ((v >= slow) & (v <= fast))
    if guide is not None:
        expected = velocity_over("guide", guide, times)
        away = (v / np.interp(t, times, expected) - 1) / _checks.number(
            "tolerance", tolerance, above=0
        )
        score = score * np.clip(1 - away**2, 0, None)
    if not score.any():
        if guide is not None:
            return (
                guide if isinstance(guide, VelocityFunction) else VelocityFunction(times, expected)
            )
        raise NothingToPickError(
            "the spectrum has no credible peak: the gather is empty or incoherent, has fewer than "
            "three live traces, or its velocities lie outside those scanned"
        )
    best = np.argsort(-score, kind="stable")[:_CANDIDATES]
    best = best[np.argsort(t[best], kind="stable")]
    t, v, score = t[best], v[best], score[best] / score.max()
    chain = _best_chain(t, v, score - _PRICE, limits, separation, smoothness)
    for _ in range(_REVISIONS if reject_multiples else 0):
        gain = _gain_despite_multiples(t, v, score, chain, _distinct(evidence, t, v))
        chain = _best_chain(t, v, gain, limits, separation, smoothness)
    return VelocityFunction(t[chain], v[chain])


def _evidence(spectrum: Spectrum) -> Array:
    """How strongly each point of the spectrum speaks for a reflection."""
    values = np.maximum(spectrum.values.astype(np.float64), 0)
    if spectrum.measure == "normalized_amplitude":
        values = values**2
    if spectrum.fold is not None:
        fold = spectrum.fold.astype(np.float64)
        fitted = {"semblance": 1, "normalized_amplitude": 1, "ab_semblance": 2}.get(
            spectrum.measure, 0
        )
        values = np.maximum(divide(fold * values - fitted, fold - fitted), 0) * (fold >= 3)
        if spectrum.measure == "ab_semblance":  # a free slope also fits a brush with an event
            values **= 2
        # The near traces that a stretch mute leaves agree at almost any velocity.
        values *= np.sqrt(divide(fold, fold.max()) * divide(fold, fold.max(axis=-2, keepdims=True)))
    if spectrum.power is not None and spectrum.times.size > 1:
        # A wavelet's faint tails are as coherent as its centre, so let amplitude place the pick.
        reach = int(np.searchsorted(spectrum.times, spectrum.times[0] + 2 * spectrum.window))
        power = spectrum.power.astype(np.float64)
        nearby = maximum_filter1d(power, 2 * reach + 1, axis=-1)
        values *= np.sqrt(divide(power, nearby + 1e-9 * power.max()))
    return values


def _distinct(evidence: Spectrum, t: Array, v: Array) -> Array:
    """Which pairs of peaks have a valley between them, and are not ripples on one ridge."""
    rows, columns = (
        np.interp((a + a[:, None]) / 2, axis, np.arange(axis.size)).round().astype(int)
        for a, axis in ((v, evidence.velocities), (t, evidence.times))
    )
    between = evidence.values[rows, columns]
    return between < 0.7 * np.minimum.outer(between.diagonal(), between.diagonal())


def _gain_despite_multiples(
    t: Array, v: Array, score: Array, chain: list[int], distinct: Array
) -> Array:
    """What picking each peak is worth, given the picks so far and what they make of it."""
    faster = np.log(v / v[:, None])  # row i: how much faster each other peak is than peak i
    strength = score / np.maximum(score[:, None], 1e-300)
    picked = np.isin(np.arange(t.size), chain) & (strength > 0.3)
    # A surface multiple is no faster than a pick far above it. A peg-leg is slower than a pick
    # above it, or than a peak about as strong that arrives with it or shortly before.
    repeats = picked & (faster > -_SAME_VELOCITY) & (t[:, None] > 1.6 * t)
    rival = (strength > 0.6) & (faster < 0.25) & (t > 0.75 * t[:, None]) & (t > 1.2 * t[chain[0]])
    lags = (picked | rival) & distinct & (faster > _SAME_VELOCITY) & (t < 1.02 * t[:, None])
    gain = np.where(repeats.any(axis=1), 0.1 * score, score) - _PRICE
    return np.where(lags.any(axis=1), np.minimum(gain, 0.3 * gain), gain)


def _best_chain(
    t: Array,
    v: Array,
    gain: Array,
    limits: tuple[float, float],
    separation: float,
    smoothness: float,
) -> list[int]:
    """The indices of the best chain of candidates, which are in order of time."""
    total, previous = gain.copy(), np.full(t.size, -1)
    for i in range(1, t.size):
        interval = np.maximum(t[i] - t[:i], 1e-9)
        dix = (v[i] ** 2 * t[i] - v[:i] ** 2 * t[:i]) / interval
        change = np.log(v[i] / v[:i])
        roughness = np.where(change < 0, _FALLING, 1) * change**2 / interval
        possible = (interval >= separation) & (dix >= limits[0] ** 2) & (dix <= limits[1] ** 2)
        offers = np.where(possible, total[:i] - smoothness * roughness, 0)
        if offers.max() > 0:
            total[i], previous[i] = gain[i] + offers.max(), offers.argmax()
    chain = [int(total.argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(int(previous[chain[-1]]))
    return chain[::-1]
