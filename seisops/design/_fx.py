"""Complex Wiener filters, and f-x prediction built from them."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, silenced, threads, units
from seisops.design import _fx_kernels as kernels
from seisops.operators import FXPrediction, PredictionFilter, Windows

TRACE_WINDOW = 48
_LEAST_PREWHITENING = 1e-12  # with none, fewer dips than coefficients make a singular system


def complex_wiener_filter(
    series: ArrayLike, desired: ArrayLike, order: int, *, prewhitening: float = 0.0
) -> Array:
    """Find the complex filter that best turns one series into another.

    Parameters
    ----------
    series : array_like, shape (n,)
        The input, taken as zero beyond its ends.
    desired : array_like, shape (m,)
        The desired output, cut or padded with zeros to ``n + order - 1`` values.
    order : int
        The number of coefficients.
    prewhitening : float
        The fraction added to the zero lag of the autocorrelation.

    Returns
    -------
    ndarray, shape (order,)
        The filter f that minimises ``|convolve(series, f) - desired|``.

    Notes
    -----
    It solves ``R f = g``, where R is the Hermitian Toeplitz matrix of the input's autocorrelation
    and g is the correlation of the desired output with the input.

    References
    ----------
    Gulunay, N., 1986, FXDECON and complex Wiener prediction filter: SEG annual meeting.

    Examples
    --------
    >>> complex_wiener_filter([1, 1j], [2j, -2], 1)
    array([0.+2.j])
    """
    x, d = (np.asarray(values, dtype=np.complex128) for values in (series, desired))
    for name, values in (("series", x), ("desired", d)):
        checks.array(name, np.abs(values), ndim=1)
    order = checks.count("order", order)
    prewhitening = checks.number("prewhitening", prewhitening, least=0)
    if not x.any():
        return np.zeros(order, np.complex128)
    size = x.size + order - 1
    auto, cross = (np.correlate(np.pad(y, (0, size))[:size], x, "valid") for y in (x, d))
    auto[0] *= 1 + prewhitening
    return scipy.linalg.solve_toeplitz(auto, cross)


def window_filters(
    spectra: Array,
    columns: Array,
    firsts: Array,
    width: int,
    order: int,
    prewhitening: float,
    formulation: str,
) -> Array:
    """Filters of shape (windows, columns, order), for windows of `width` traces from `firsts`.

    The `columns` are in rising order.
    """
    extra_trace = checks.choice("formulation", formulation, ("unpadded", "gulunay")) == "gulunay"
    prewhitening = max(checks.number("prewhitening", prewhitening, least=0), _LEAST_PREWHITENING)
    filters = np.empty((firsts.size, columns.size, order), spectra.dtype)
    if filters.size:
        chosen = spectra if columns.size == spectra.shape[1] else spectra.take(columns, axis=1)
        settings = firsts, width, extra_trace, prewhitening
        blocks = -(-columns.size // kernels.COLUMNS)
        threads.run(kernels.estimate, blocks, chosen.size, chosen, *settings, filters)
    return filters


def prediction_filter(
    spectra: ArrayLike,
    order: int = 4,
    *,
    prewhitening: float = 0.001,
    formulation: str = "unpadded",
    name: str | None = None,
) -> PredictionFilter:
    """Estimate, at each frequency, the complex Wiener filter that predicts the next trace.

    Parameters
    ----------
    spectra : array_like, shape (nx, nf)
        The Fourier transforms of evenly spaced traces, such as ``np.fft.rfft(section)``.
    order : int
        Coefficients in each filter: the most dips that it can predict. At most nx / 2.
    prewhitening : float
        The fraction added to the diagonal of the normal equations.
    formulation : {"unpadded", "gulunay"}
        ``"unpadded"`` uses only equations whose traces all exist, and predicts `order`
        conflicting dips exactly. ``"gulunay"`` pads the input with zeros and keeps one extra
        trace in the desired output, and is exact for one dip only.
    name : str, optional
        The operator's name in a chain.

    Returns
    -------
    PredictionFilter
        With the shape and precision of `spectra`.

    Notes
    -----
    The filter c minimises ``Σₓ |d[x] - Σₖ c[k] d[x - 1 - k]|²``, plus the same error of its
    conjugate run backward along the line. An event of steady amplitude satisfies both.

    References
    ----------
    Gulunay, N., 1986, FXDECON and complex Wiener prediction filter: SEG annual meeting.

    Examples
    --------
    >>> spectra = np.exp(0.3j * np.arange(10))[:, None]  # one dip, at one frequency
    >>> np.angle(prediction_filter(spectra, 1).coefficients).round(6)
    array([[0.3]])
    """
    data = checks.complexes("spectra", spectra)
    if data.ndim != 2:
        raise ValueError(f"spectra must have shape (nx, nf), got shape {data.shape}")
    nx, nf = data.shape
    if checks.count("order", order) > nx // 2:
        raise ValueError(f"order must be at most half of the {nx} traces, got {order}")
    filters = window_filters(
        data, np.arange(nf), np.arange(1), nx, order, prewhitening, formulation
    )
    return PredictionFilter(data.shape, filters[0], dtype=data.dtype, name=name)


def fx_prediction(
    section: ArrayLike,
    dt: float | None = None,
    *,
    order: int = 4,
    time_window: float = 0.256,
    trace_window: int = TRACE_WINDOW,
    band: tuple[float, float] | None = None,
    outside: str = "keep",
    prewhitening: float = 0.001,
    formulation: str = "unpadded",
    dtype: DTypeLike | None = None,
    name: str | None = None,
) -> FXPrediction:
    """Estimate f-x prediction filters from a section, and freeze them in an operator.

    Parameters
    ----------
    section : array_like, shape (nx, nt), or Traces
        Evenly spaced traces. A `Traces` brings its own `dt`, and its dead traces count as zeros.
    dt : float
        Sample interval in seconds.
    order : int
        Coefficients in each filter: the most dips that one window can hold. It is cut to half
        the window's traces. A lone trace has no neighbours, and is passed unchanged.
    time_window : float
        Window length in seconds. Events should be about straight within a window.
    trace_window : int
        Window width in traces. Wider removes more noise, and follows curves less well.
    band : (float, float), optional
        The frequencies to predict, in Hz. By default, all.
    outside : {"keep", "reject"}
        Whether frequencies outside `band` pass unchanged into the signal, or go to the noise.
    prewhitening : float
        The fraction added to the diagonal of the normal equations.
    formulation : {"unpadded", "gulunay"}
        ``"unpadded"`` uses only equations whose traces all exist, and predicts `order`
        conflicting dips exactly. ``"gulunay"`` is the form of Gulunay (1986), with zero-padded
        input and one extra trace in the desired output, and is exact for one dip only.
    dtype : {"float64", "float32"}, optional
        The precision of the result. By default, that of `section`.
    name : str, optional
        The operator's name in a chain.

    Returns
    -------
    FXPrediction

    Notes
    -----
    It is a `prediction_filter` for each of a set of half-overlapping windows of time and space,
    applied in both directions along the line.

    References
    ----------
    Gulunay, N., 1986, FXDECON and complex Wiener prediction filter: SEG annual meeting.

    Examples
    --------
    >>> signal = np.tile(np.sin(np.arange(200)), (40, 1))
    >>> noisy = signal + np.random.default_rng(0).normal(size=signal.shape)
    >>> bool(np.std(fx_prediction(noisy, 0.004) @ noisy - signal) < 0.3)
    True
    """
    filters = order, prewhitening, formulation
    return _design(section, dt, time_window, trace_window, band, outside, *filters, dtype, name)[0]


def fx_predicted(section: Array, dt: float, **options: Any) -> Array:
    """``fx_prediction(section, dt, **options) @ section``, with one transform fewer."""
    call = inspect.signature(fx_prediction).bind(section, dt, **options)
    call.apply_defaults()
    operator, spectra = _design(**call.arguments)
    return (
        operator._from_spectra(spectra) if operator.dtype == section.dtype else operator @ section
    )


def _design(
    section: ArrayLike,
    dt: float | None,
    time_window: float,
    trace_window: int,
    band: tuple[float, float] | None,
    outside: str,
    order: int,
    prewhitening: float,
    formulation: str,
    dtype: DTypeLike | None,
    name: str | None,
) -> tuple[FXPrediction, Array]:
    """The operator, and the spectra that it was estimated from."""
    data = checks.samples("section", silenced(section))
    if data.ndim != 2:
        raise ValueError(f"section must have shape (nx, nt), got shape {data.shape}")
    nx, nt = data.shape
    dt = checks.sample_interval(section, dt)
    hop = min(units.window("time_window", time_window, dt, nt, least=4) // 2, nt)
    windows = Windows(nx, nt, min(checks.count("trace_window", trace_window, 2), nx), hop)
    order = min(checks.count("order", order), windows.width // 2)
    keep = checks.choice("outside", outside, ("keep", "reject")) == "keep"

    low, high = (0.0, np.inf) if band is None else checks.interval("band", band, least=0)
    frequencies = np.fft.rfftfreq(2 * hop, dt)
    in_band = np.tile((frequencies >= low) & (frequencies <= high), windows.count)
    if not in_band.any():
        raise ValueError(
            f"band must hold one of the window's frequencies, 0 to {frequencies[-1]:g} Hz by "
            f"{frequencies[1]:.3g}, got {band}"
        )
    if nx == 1:
        in_band[:], keep = False, True

    spectra, columns = windows.analyse(data), np.flatnonzero(in_band)
    filters = window_filters(
        spectra, columns, windows.firsts, windows.width, order, prewhitening, formulation
    )
    dtype = data.dtype if dtype is None else dtype
    return FXPrediction._freeze(windows, dt, filters, in_band, keep, dtype, name), spectra
