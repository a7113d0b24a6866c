"""Stacking weights estimated from corrected gathers. Once estimated, they make a linear stack."""

from __future__ import annotations

import operator
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from seisops._core import Array, checks, divide, peak, units
from seisops._survey import Gathers
from seisops.operators import Bandpass, Operator, Stack

_SWEEPS = 100  # of the fit of scales: fixed, so that no gather's result depends on another's
_FAINTEST = 1e-6  # of a trace's energy: traces that share less than this share nothing
_BEST_RATIO = 1000  # of signal to noise, so that a trace without noise does not get all the weight
_MOST_BOOST = 4  # where the mute leaves only traces with little signal, more would be all noise
_QUIETEST = 0.01  # of the usual energy: a silent stretch of one trace must not outvote the others
_SILENCE = 1e-12  # of the gather's peak energy, below which a running sum holds only rounding


class _Corrected:
    """Corrected traces as float64 rows, each gather at unit peak, and their live samples."""

    def __init__(self, gather: ArrayLike, groups: ArrayLike | None, live: ArrayLike | None) -> None:
        data = checks.samples("gather", gather, 2)
        self.shape, self.dtype, self.groups = data.shape, data.dtype, groups
        self.gathers = Gathers(data.shape, groups)
        mask = checks.live(checks.live_of(gather, live), data.shape).reshape(-1, data.shape[-1])
        self.rows = data.reshape(mask.shape).astype(np.float64) * mask
        largest = np.abs(self.rows).max(axis=1, keepdims=True)
        self.mask = mask & (largest > 0)
        self.rows /= peak(self.gathers.reduce(largest, np.maximum), 1)[self.gathers.index]

    def total(self, values: Array) -> Array:
        """For each trace, the sum of `values` over its gather."""
        return self.gathers.reduce(values)[self.gathers.index]

    def stack(self, weights: Array, *, normalize: bool) -> Stack:
        """The stack with a weight for each sample."""
        return Stack(
            self.shape,
            groups=self.groups,
            live=self.mask.reshape(self.shape),
            weights=weights.reshape(self.shape),
            normalize=normalize,
            dtype=self.dtype,
        )

    def scales(self) -> Array:
        """Each trace's signal scale and signal-to-noise ratio, shape (2, n)."""
        found = np.empty((2, len(self.rows)))
        for rows in self.gathers.batches():
            found[:, rows] = _fit_scales(self.rows[rows], self.mask[rows])
        return found


def _fit_scales(data: Array, mask: Array) -> tuple[Array, Array]:
    """`trace_scales` of a regular batch."""
    alive, counted = mask.any(axis=-1), mask.astype(np.float64)
    overlap = counted @ counted.swapaxes(-1, -2)
    products = data @ data.swapaxes(-1, -2)
    energy = divide(np.einsum("...ii->...i", products), counted.sum(axis=-1))
    # Noisy traces give noisy products, so each product is weighted by its traces' energies.
    trust = divide(1.0, energy)
    pairs = trust[..., :, None] * trust[..., None, :] * (1 - np.eye(data.shape[-2]))
    products, overlap, limit = products * pairs, overlap * pairs, np.sqrt(energy)
    signal = 0.5 * limit
    for _ in range(_SWEEPS):
        fitted = divide(products @ signal[..., None], overlap @ signal[..., None] ** 2)[..., 0]
        signal = np.clip(0.5 * (signal + fitted), -limit, limit)
    fold = alive.sum(axis=-1, keepdims=True)
    known = (fold >= 3) & (signal**2 > _FAINTEST * energy).any(axis=-1, keepdims=True)
    ratios = divide(signal**2, np.maximum(energy - signal**2, signal**2 / _BEST_RATIO))
    scales = divide(signal * fold, np.abs(signal).sum(axis=-1, keepdims=True))
    scales *= np.where(scales.sum(axis=-1, keepdims=True) < 0, -1, 1)
    return np.where(known, scales, alive), np.where(known, ratios, alive)


def trace_scales(
    gather: ArrayLike, *, groups: ArrayLike | None = None, live: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Estimate each trace's signal scale and signal-to-noise ratio from cross products.

    A trace's own energy cannot tell loud signal from loud noise. What it shares with the other
    traces of its gather can.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    scales : ndarray, shape (..., nx)
        The scales a, whose magnitudes average 1 over a gather's live traces. A reversed trace is
        negative and a dead one zero. Fewer than three live traces tell nothing, and are given 1.
    ratios : ndarray, shape (..., nx)
        Signal-to-noise energy ratios, at most 1000.

    Notes
    -----
    Trace i is taken as ``a[i] (s + n[i])``, with one signal s of energy S and independent noise.
    The cross products of different traces, ``a[m] a[n] S``, are fitted by least squares, and
    whatever else is in a trace's own energy is its noise.

    References
    ----------
    Robinson (1970). See Yen, C.-C., 1984, Iterative stack in petroleum seismology:
    thesis T-2914, Colorado School of Mines, chapter 2.

    Examples
    --------
    >>> trace_scales(np.outer([1.0, 2.0, 3.0], [1.0, -1.0]))[0].round(3)
    array([0.5, 1. , 1.5])
    """
    traces = _Corrected(gather, groups, live)
    scales, ratios = traces.scales().reshape(2, *traces.shape[:-1])
    return scales, ratios


def optimum_stack(
    gather: ArrayLike, *, groups: ArrayLike | None = None, live: ArrayLike | None = None
) -> Stack:
    """Design the stack with the best signal-to-noise ratio, for traces of unequal quality.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    Stack
        Normalised so that the signal comes out at the mean of the traces' scales.

    Notes
    -----
    With scales a and signal-to-noise ratios r from `trace_scales`, trace i has the weight
    ``(r[i] / a[i]) / Σ r``.

    References
    ----------
    Robinson (1970). See Yen, C.-C., 1984, Iterative stack in petroleum seismology:
    thesis T-2914, Colorado School of Mines, chapter 2.

    Examples
    --------
    A reversed trace is turned over, where the mean would lose half of the signal.

    >>> gather = np.outer([1.0, 1.0, 1.0, -1.0], [2.0, -2.0])
    >>> (optimum_stack(gather) @ gather).round(3)
    array([ 2., -2.])
    """
    traces = _Corrected(gather, groups, live)
    scales, ratios = traces.scales()[..., None]
    weights = divide(divide(ratios, scales) * traces.mask, traces.total(ratios * traces.mask))
    weights /= np.maximum(traces.total(np.abs(weights)) / _MOST_BOOST, 1)
    return traces.stack(weights, normalize=False)


def spectral_stack(
    gather: ArrayLike,
    dt: float | None = None,
    *,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
    bands: int = 8,
) -> Operator:
    """Design an `optimum_stack` for each frequency band.

    A trace with ground roll or hum then counts fully at the frequencies where it is clean.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces. A `Traces` brings its own `dt`.
    dt : float
        Sample interval in seconds.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).
    bands : int
        The number of overlapping triangular bands, narrower at low frequency, which sum to one.

    Returns
    -------
    Operator
        From (..., nx, nt) to (..., nt).

    Notes
    -----
    It is the sum over bands B of ``optimum_stack(B @ gather) @ B``.

    References
    ----------
    White (1977). See Yen, C.-C., 1984, Iterative stack in petroleum seismology:
    thesis T-2914, Colorado School of Mines, chapter 2.

    Examples
    --------
    >>> gather = np.random.default_rng(0).normal(size=(6, 100))
    >>> (spectral_stack(gather, 0.004) @ gather).shape
    (100,)
    """
    traces = _Corrected(gather, groups, live)
    step = checks.sample_interval(gather, dt)
    centres = np.pad(np.linspace(0, 1, checks.count("bands", bands, 2)) ** 2, 1, "edge")
    data, mask = (a.reshape(traces.shape) for a in (traces.rows, traces.mask))
    parts = []
    for i in range(bands):
        corners = 0.5 / step * centres[[i, i + 1, i + 1, i + 2]]
        band = Bandpass(data.shape, step, corners, dtype=traces.dtype)
        parts.append(optimum_stack(band @ data, groups=groups, live=mask) @ band)
    return reduce(operator.add, parts)


def diversity_stack(
    gather: ArrayLike,
    dt: float | None = None,
    *,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
    window: float = 0.2,
    power: float = 1.0,
) -> Stack:
    """Design a stack that turns each trace down wherever it is loud, as in a noise burst.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces. A `Traces` brings its own `dt`.
    dt : float
        Sample interval in seconds.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).
    window : float
        The length in seconds over which energy is measured.
    power : float
        The exponent on the energy. Yen uses 0.5.

    Returns
    -------
    Stack

    Notes
    -----
    With E the mean energy of a trace in the window around a sample, the weight is ``E^-power``,
    and the stack is divided by the sum of the weights.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, chapter 2.

    Examples
    --------
    >>> gather = np.ones((4, 100))
    >>> gather[0, 40:60] = 50  # the mean would be 13.25
    >>> round(float((diversity_stack(gather, 0.004) @ gather)[50]), 1)
    1.0
    """
    traces = _Corrected(gather, groups, live)
    data, mask = traces.rows, traces.mask
    size = units.window("window", window, checks.sample_interval(gather, dt), data.shape[-1]) | 1
    summed, counted = (uniform_filter1d(a, size, mode="constant") for a in (data**2, 1.0 * mask))
    energy = np.maximum(summed / np.maximum(counted, 0.5 / size), _SILENCE)
    typical = np.exp(divide(traces.total(np.log(energy) * mask), traces.total(mask)))
    weights = np.maximum(energy / typical, _QUIETEST) ** -checks.number("power", power, above=0)
    return traces.stack(weights, normalize=True)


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
    dt: float | None = None,
    *,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
    window: float = 0.04,
    threshold: float = 0.3,
    reference: ArrayLike | None = None,
) -> Stack:
    """Design a stack in which each sample counts as much as it resembles a reference trace.

    An event that all traces share keeps its amplitude, and whatever they do not share fades.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces. A `Traces` brings its own `dt`.
    dt : float
        Sample interval in seconds.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).
    window : float
        The length in seconds over which similarity is smoothed.
    threshold : float
        Similarity, from 0 to 1, is reduced by this much, and what falls to zero is left out.
    reference : array_like, shape (..., nt), optional
        A trace for each gather. By default it is the median of the live traces, since their mean
        comes to resemble a burst on one of them.

    Returns
    -------
    Stack

    Notes
    -----
    The similarity is ``c = sqrt(p q)``, where p and q are the smooth factors that best turn the
    trace into the reference and back. The weight is ``max(c - threshold, 0) / (1 - threshold)``,
    divided by the live fold.

    References
    ----------
    The idea is that of Liu and others (2009), on stacking by local correlation.

    Examples
    --------
    >>> gather = np.tile(np.sin(np.arange(100)), (5, 1))
    >>> np.allclose(similarity_stack(gather, 0.004) @ gather, gather[0], atol=1e-3)
    True
    """
    traces = _Corrected(gather, groups, live)
    data, mask, gathers = traces.rows, traces.mask, traces.gathers
    radius = units.window("window", window, checks.sample_interval(gather, dt), data.shape[-1]) / 2
    threshold = checks.number("threshold", threshold, least=0, below=1)
    if reference is None:
        model = np.empty((len(gathers), data.shape[1]))
        for rows in gathers.batches():
            masked = np.ma.array(data[rows], mask=~mask[rows])
            model[gathers.index[rows[:, 0]]] = np.ma.median(masked, axis=1).filled(0)
    else:
        model = checks.array("reference", reference)
        model = checks.broadcast("reference", model, (*gathers.shape, data.shape[1]))
    model = (model / peak(model)).reshape(len(gathers), -1)[gathers.index] * mask
    there, back = _smooth_ratio(model, data, radius), _smooth_ratio(data, model, radius)
    similarity = np.sqrt(np.clip(np.maximum(there, 0) * np.maximum(back, 0), 0, 1))
    weights = np.maximum(similarity - threshold, 0) / (1 - threshold)
    return traces.stack(divide(weights, traces.total(mask)), normalize=False)
