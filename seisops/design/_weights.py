"""Stacking weights estimated from corrected gathers. Once estimated, they make a linear stack."""

import operator
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import divide, peak
from seisops.operators import Bandpass, Operator, Stack


def _unit_gather(gather: ArrayLike, live: ArrayLike | None) -> tuple[Array, Array, np.dtype]:
    """The gather in float64 at unit peak, the mask without its dead traces, and its precision."""
    data = _checks.samples("gather", gather, 2)
    mask = _checks.live(live, data.shape)
    unit = data.astype(np.float64) * mask
    return unit / peak(unit, axis=(-2, -1)), mask & unit.any(axis=-1, keepdims=True), data.dtype


def trace_scales(gather: ArrayLike, *, live: ArrayLike | None = None) -> tuple[Array, Array]:
    """Estimate each trace's signal scale and signal-to-noise ratio from cross products.

    Trace i is taken as ``a[i] (s + n[i])``, with one signal s and independent noise. The cross
    products of different traces, ``a[m] a[n] S``, are fitted by least squares, and whatever
    else is in a trace's own energy is its noise.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt)
        Corrected traces.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    scales : ndarray, shape (..., nx)
        The scales a, whose magnitudes average 1 over live traces. A reversed trace is negative
        and a dead one zero. Fewer than three live traces tell nothing, and are given 1.
    ratios : ndarray, shape (..., nx)
        Signal-to-noise energy ratios, at most 1000.
    """
    data, mask, _ = _unit_gather(gather, live)
    alive, counted = mask.any(axis=-1), mask.astype(np.float64)
    overlap = counted @ counted.swapaxes(-1, -2)
    products = data @ data.swapaxes(-1, -2)
    energy = divide(np.einsum("...ii->...i", products), counted.sum(axis=-1))
    # Noisy traces give noisy products, so each product is weighted by its traces' energies.
    trust = divide(1.0, energy)
    pairs = trust[..., :, None] * trust[..., None, :] * (1 - np.eye(data.shape[-2]))
    products, overlap, limit = products * pairs, overlap * pairs, np.sqrt(energy)
    signal = 0.5 * limit
    for _ in range(100):
        fitted = divide(products @ signal[..., None], overlap @ signal[..., None] ** 2)[..., 0]
        signal = np.clip(0.5 * (signal + fitted), -limit, limit)
    fold = alive.sum(axis=-1, keepdims=True)
    known = (fold >= 3) & (signal**2 > 1e-6 * energy).any(axis=-1, keepdims=True)
    ratios = divide(signal**2, np.maximum(energy - signal**2, 1e-3 * signal**2))
    scales = divide(signal * fold, np.abs(signal).sum(axis=-1, keepdims=True))
    scales *= np.where(scales.sum(axis=-1, keepdims=True) < 0, -1, 1)
    return np.where(known, scales, alive), np.where(known, ratios, alive)


def optimum_stack(gather: ArrayLike, *, live: ArrayLike | None = None) -> Stack:
    """Design the stack with the best signal-to-noise ratio (Robinson 1970).

    Each trace is weighted by its ratio over its scale, from `trace_scales`.

    Parameters
    ----------
    gather, live
        As for `trace_scales`: corrected traces of shape (..., nx, nt).

    Returns
    -------
    Stack
        Normalised so that the signal comes out at the mean of the traces' scales.
    """
    _, mask, dtype = _unit_gather(gather, live)
    scales, ratios = trace_scales(gather, live=mask)
    total = (ratios[..., None] * mask).sum(axis=-2, keepdims=True)
    # Where the mute leaves only traces with little signal, a full boost would be all noise.
    weights = divide(divide(ratios, scales)[..., None] * mask, total)
    weights /= np.maximum(0.25 * np.abs(weights).sum(axis=-2, keepdims=True), 1)
    return Stack(mask.shape, live=mask, weights=weights, normalize=False, dtype=dtype)


def spectral_stack(
    gather: ArrayLike, dt: float, *, live: ArrayLike | None = None, bands: int = 8
) -> Operator:
    """Design an `optimum_stack` for each frequency band: White's (1977) stacking filter.

    Parameters
    ----------
    gather, live
        As for `trace_scales`: corrected traces of shape (..., nx, nt).
    dt : float
        Sample interval in seconds.
    bands : int
        The number of overlapping triangular bands, narrower at low frequency, which sum to one.

    Returns
    -------
    Operator
        The sum over bands of ``Stack @ Bandpass``, from (..., nx, nt) to (..., nt).
    """
    data, mask, dtype = _unit_gather(gather, live)
    nyquist = 0.5 / _checks.number("dt", dt, above=0)
    centres = np.pad(nyquist * np.linspace(0, 1, _checks.count("bands", bands, 2)) ** 2, 1, "edge")
    parts = []
    for i in range(bands):
        band = Bandpass(data.shape, dt, centres[[i, i + 1, i + 1, i + 2]], dtype=dtype)
        parts.append(optimum_stack(band @ data, live=mask) @ band)
    return reduce(operator.add, parts)


def diversity_stack(
    gather: ArrayLike,
    dt: float,
    *,
    live: ArrayLike | None = None,
    window: float = 0.2,
    power: float = 1.0,
) -> Stack:
    """Design a stack that weights each sample by the inverse of the energy around it.

    Parameters
    ----------
    gather, live
        As for `trace_scales`: corrected traces of shape (..., nx, nt).
    dt : float
        Sample interval in seconds.
    window : float
        The length in seconds over which energy is measured.
    power : float
        The exponent on the energy. Yen (1984) uses 0.5.

    Returns
    -------
    Stack
    """
    data, mask, dtype = _unit_gather(gather, live)
    size = _checks.sample_count("window", window, _checks.number("dt", dt, above=0)) | 1
    summed, counted = (uniform_filter1d(a, size, mode="constant") for a in (data**2, 1.0 * mask))
    energy = np.maximum(summed / np.maximum(counted, 0.5 / size), 1e-12)
    # A silent stretch of one trace must not outvote all the others.
    typical = np.exp(divide((np.log(energy) * mask).sum(axis=-2), mask.sum(axis=-2)))[..., None, :]
    weights = np.maximum(energy / typical, 1e-2) ** -_checks.number("power", power, above=0)
    return Stack(data.shape, live=mask, weights=weights, dtype=dtype)


def _smooth_ratio(numerator: Array, denominator: Array, radius: float) -> Array:
    """The smooth c for which ``c denominator`` is nearest to `numerator`, along time.

    This is shaping regularisation with an exponential smoother, whose inverse is tridiagonal.
    """
    energy = denominator**2
    scale = np.maximum(energy.mean(axis=-1, keepdims=True), 1e-30)
    bands = np.zeros((2, *energy.shape))
    bands[1, ..., :-1] = -(radius**2)
    bands[0] = energy / scale + 1e-6 * radius**2 / energy.shape[-1] - bands[1]
    bands[0, ..., 1:] += radius**2
    right = (numerator * denominator / scale).reshape(-1)
    return solveh_banded(bands.reshape(2, -1), right, lower=True).reshape(energy.shape)


def similarity_stack(
    gather: ArrayLike,
    dt: float,
    *,
    live: ArrayLike | None = None,
    window: float = 0.04,
    threshold: float = 0.3,
    reference: ArrayLike | None = None,
) -> Stack:
    """Design a stack weighted by local similarity to a reference (Liu and others 2009).

    Parameters
    ----------
    gather, live
        As for `trace_scales`: corrected traces of shape (..., nx, nt).
    dt : float
        Sample interval in seconds.
    window : float
        The length in seconds over which similarity is smoothed.
    threshold : float
        Similarity, from 0 to 1, is reduced by this much, and what falls to zero is left out.
    reference : array_like, shape (..., nt), optional
        By default the median of the live traces. The paper takes their mean, which a burst on
        one trace comes to resemble.

    Returns
    -------
    Stack
        Divided by the live fold, with weights that reach 1 at perfect similarity. An event that
        all traces share keeps its amplitude, and whatever they do not share fades.
    """
    data, mask, dtype = _unit_gather(gather, live)
    radius = _checks.sample_count("window", window, _checks.number("dt", dt, above=0)) / 2
    threshold = _checks.number("threshold", threshold, least=0, below=1)
    if reference is None:
        reference = np.ma.median(np.ma.array(data, mask=~mask), axis=-2).filled(0)
    model = _checks.array("reference", reference)
    model = (
        _checks.broadcast("reference", model / peak(model), data[..., 0, :].shape)[..., None, :]
        * mask
    )
    there, back = _smooth_ratio(model, data, radius), _smooth_ratio(data, model, radius)
    similarity = np.sqrt(np.clip(np.maximum(there, 0) * np.maximum(back, 0), 0, 1))
    weights = np.maximum(similarity - threshold, 0) / (1 - threshold)
    weights = divide(weights, mask.sum(axis=-2, keepdims=True))
    return Stack(data.shape, live=mask, weights=weights, normalize=False, dtype=dtype)
