"""Complex Wiener filters, and f-x prediction built from them."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, DTypeLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops.design import _fx_kernels as kernels
from seisops.operators import FXPrediction
from seisops.operators._fx_windows import Windows

TRACE_WINDOW = 48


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
    """
    x, d = (np.asarray(values, dtype=np.complex128) for values in (series, desired))
    for name, values in (("series", x), ("desired", d)):
        _checks.array(name, np.abs(values), ndim=1)
    order = _checks.count("order", order)
    prewhitening = _checks.number("prewhitening", prewhitening, least=0)
    if not x.any():
        return np.zeros(order, np.complex128)
    size = x.size + order - 1
    auto, cross = (np.correlate(np.pad(y, (0, size))[:size], x, "valid") for y in (x, d))
    auto[0] *= 1 + prewhitening
    return scipy.linalg.solve_toeplitz(auto, cross)


def fx_prediction(
    section: ArrayLike,
    dt: float,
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
    section : array_like, shape (nx, nt)
        Evenly spaced traces.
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
    dtype, name
        As for `seisops.operators.Operator`. The precision defaults to that of `section`.

    Returns
    -------
    FXPrediction
    """
    data = _checks.samples("section", section)
    if data.ndim != 2:
        raise ValueError(f"section must have shape (nx, nt), got shape {data.shape}")
    nx, nt = data.shape
    dt = _checks.number("dt", dt, above=0)
    hop = min(_checks.sample_count("time_window", time_window, dt, least=4) // 2, nt)
    windows = Windows(nx, nt, min(_checks.count("trace_window", trace_window, 2), nx), hop)
    order = min(_checks.count("order", order), windows.width // 2)
    keep = _checks.choice("outside", outside, ("keep", "reject")) == "keep"
    extra_trace = _checks.choice("formulation", formulation, ("unpadded", "gulunay")) == "gulunay"
    # Fewer dips than coefficients make a singular system, so some prewhitening is always needed.
    prewhitening = max(_checks.number("prewhitening", prewhitening, least=0), 1e-12)

    low, high = (0.0, np.inf) if band is None else _checks.interval("band", band, least=0)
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
    filters = np.empty((windows.firsts.size, columns.size, order), spectra.dtype)
    settings = columns, windows.firsts, windows.width, extra_trace, prewhitening
    _threads.run(kernels.estimate, columns.size, 8 * spectra.size, spectra, *settings, filters)
    dtype = data.dtype if dtype is None else dtype
    return FXPrediction._freeze(windows, filters, in_band, keep, dtype, name)
