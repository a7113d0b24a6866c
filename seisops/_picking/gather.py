"""Automatic velocity picking on one spectrum."""

from __future__ import annotations

import numpy as np

from seisops._core import Array, NothingToPickError, checks
from seisops._picking.evidence import Panel
from seisops._picking.fits import believable
from seisops._picking.paths import Rules
from seisops.operators import velocity_over
from seisops.spectrum import Spectrum
from seisops.transforms import within
from seisops.velocity import VelocityFunction, VelocityLike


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
    """Pick stacking velocities on the primary reflections of one gather's spectrum.

    One gather of a noisy line is little evidence. For a line, use
    `seisops.flow.VelocityAnalysis`, which pools many and also chooses what to scan.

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
        Limits in m/s on the Dix interval velocity between picks. By default there are none,
        but a layer far slower or faster than the rock above it needs strong evidence.
    reject_multiples : bool
        Keep to the fast side of the peaks, and discount one that repeats the velocity of a peak
        far above it. Turn it off to follow a true fall in velocity.
    separation : float
        The least time between picks in seconds.
    smoothness : float
        The weight of the penalties on changes of interval velocity. Zero follows the peaks.

    Returns
    -------
    VelocityFunction
        A pick at each reflection, refined between grid points.

    Raises
    ------
    NothingToPickError
        If no peak is credible and there is no guide to fall back on. It is a `ValueError`.

    Notes
    -----
    Coherency is first reduced by what chance gives at that fold. A path is then a stack of layers
    whose bases lie on peaks, and each layer has an interval velocity u by Dix's formula,

        u² = (v₂² t₂ - v₁² t₁) / (t₂ - t₁).

    Dynamic programming finds the path that collects most coherency, less a penalty on
    ``smoothness Σ (Δ ln u)²`` that is heavier for a fall than for a rise. Multiples are slower than
    the primaries that arrive with them, so a path is also charged for peaks on its fast side. Last,
    the picks move within the widths of their peaks to make u smoother.

    Examples
    --------
    >>> from seisops import transforms
    >>> t, x = 0.004 * np.arange(400), 50.0 * np.arange(1, 31)
    >>> events = [(0.5, 1800), (1.1, 2300)]
    >>> lags = [t - np.hypot(t0, x[:, None] / v) for t0, v in events]
    >>> gather = sum(np.exp(-((lag / 0.015) ** 2)) * np.cos(180 * lag) for lag in lags)
    >>> spectrum = transforms.coherency_scan(gather, t, x, np.arange(1400, 3000, 20.0))
    >>> pick_velocities(spectrum)([0.5, 1.1]).round(-2)
    array([1800., 2300.])
    """
    checks.instance("spectrum", spectrum, Spectrum)
    if spectrum.moveout != "hyperbolic":
        raise ValueError(f"spectrum must be hyperbolic, got {spectrum.moveout}: use its peaks()")
    if spectrum.values.ndim != 2:
        raise ValueError(
            f"the spectrum must be of one gather, got shape {spectrum.values.shape}: index it first"
        )
    limits = (0.0, np.inf)
    if interval_bounds is not None:
        limits = checks.interval("interval_bounds", interval_bounds, above=0)
    rules = Rules(
        checks.number("separation", separation, above=0),
        checks.flag("reject_multiples", reject_multiples),
        checks.number("smoothness", smoothness, least=0),
        limits,
    )
    times, trials = spectrum.times, spectrum.velocities
    preference = np.ones(spectrum.values.shape)
    slowest, fastest = np.zeros(times.size), np.full(times.size, np.inf)
    if bounds is not None:
        preference *= within("bounds", bounds, trials, times)
        slowest, fastest = (velocity_over("bounds", limit, times) for limit in bounds)
    if guide is not None:
        expected = velocity_over("guide", guide, times)
        tolerance = checks.number("tolerance", tolerance, above=0)
        preference *= guided(trials, expected, tolerance)
        slowest = np.maximum(slowest, expected * (1 - tolerance))
        fastest = np.minimum(fastest, expected * (1 + tolerance))

    events = rules.primaries(Panel.of(spectrum), preference)
    if events.times.size:
        picks = believable(events.times, events.velocities, events.errors, smoothness, limits)
        low, high = (np.interp(picks.times, times, limit) for limit in (slowest, fastest))
        return VelocityFunction(picks.times, np.clip(picks.velocities, low, high))
    if guide is not None:
        return guide if isinstance(guide, VelocityFunction) else VelocityFunction(times, expected)
    raise NothingToPickError(
        "the spectrum has no credible peak: the gather is empty or incoherent, has fewer than "
        "three live traces, or its velocities lie outside those scanned"
    )


def guided(trials: Array, expected: Array, tolerance: float) -> Array:
    """What each point of a panel is worth: 1 on the guide, and 0 from `tolerance` away."""
    return np.clip(1 - ((trials[:, None] / expected - 1) / tolerance) ** 2, 0, None)
