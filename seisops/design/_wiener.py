"""Wiener filters designed from traces: spiking, gapped and shaping."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisops._core import Array, checks, silenced, threads, units
from seisops.design import _wiener_kernels as kernels
from seisops.operators import Convolve, TraceFilter
from seisops.traces import Traces
from seisops.wavelets import Wavelet

FILTER_LENGTH = 0.16  # seconds: longer than most source wavelets and shallow-water periods
PREWHITENING = 0.001
Window: TypeAlias = tuple[ArrayLike, ArrayLike]


class Design:
    """Traces and their design windows, from which normal equations are formed and solved."""

    def __init__(
        self,
        data: ArrayLike,
        dt: float | None = None,
        window: Window | None = None,
        t0: float = 0.0,
        per: str = "trace",
    ) -> None:
        self.data = checks.samples("data", silenced(data))
        self.dt = dt = checks.sample_interval(data, dt)
        self.t0 = t0 = checks.number("t0", t0) or (data.t[0] if isinstance(data, Traces) else 0.0)
        self._pooled = checks.choice("per", per, ("trace", "gather")) == "gather"
        nt = self.data.shape[-1]
        if window is None:
            window = (t0, t0 + nt * dt)
        if not hasattr(window, "__len__") or len(window) != 2:
            raise ValueError(f"window must be a pair (start, stop) in seconds, got {window!r}")
        start, stop = ((checks.per_trace("window", w, self.data.shape) - t0) / dt for w in window)
        self.first = np.clip(np.ceil(start - 1e-6), 0, nt).astype(np.int64)
        self.end = np.clip(np.floor(stop + 1e-6) + 1, self.first, nt).astype(np.int64)
        if (self.end == self.first).all():
            raise ValueError(
                f"window must hold some of the traces, which run from {t0:g} to "
                f"{t0 + (nt - 1) * dt:g} s, got {np.min(window[0]):g} to {np.max(window[1]):g} s"
            )
        units.times("window", t0 + dt * stop, t0 + dt * np.array([0, nt]))

    def samples(self, name: str, duration: float) -> int:
        """A filter's duration in samples, which may not exceed the trace's."""
        count = checks.sample_count(name, duration, self.dt)
        if count >= self.data.shape[-1]:
            raise ValueError(
                f"{name} must be shorter than the traces, {self.data.shape[-1] * self.dt:g} s, "
                f"got {duration:g} (it is in seconds)"
            )
        return count

    def pool(self, correlations: Array) -> Array:
        """Sum over each gather's traces, if one filter is to serve them all."""
        pooled = self._pooled and correlations.ndim > 1
        return correlations.sum(axis=-2, keepdims=True) if pooled else correlations

    def autocorrelation(self, lags: int) -> Array:
        """Autocorrelations of the design windows, shape (..., lags)."""
        rows = self.data.reshape(-1, self.data.shape[-1])
        out = np.empty((len(rows), lags))
        bounds = np.reshape(self.first, -1), np.reshape(self.end, -1)
        threads.run(kernels.autocorrelate, len(rows), rows.size, rows, *bounds, out)
        return self.pool(out.reshape(*self.data.shape[:-1], lags))


def solve(auto: Array, right: Array, prewhitening: float) -> Array:
    """Solve each Toeplitz system, with its zero lag raised by the fraction `prewhitening`."""
    n = right.shape[-1]
    matrix = auto[..., :n].copy().reshape(-1, n)
    matrix[:, 0] *= 1 + checks.number("prewhitening", prewhitening, least=0)
    out, sides = np.empty_like(matrix), np.ascontiguousarray(right).reshape(-1, n)
    blocks = -(-len(out) // kernels.SYSTEMS)
    threads.run(kernels.levinson, blocks, out.size * n // 4, matrix, sides, out)
    return out.reshape(right.shape)


def prediction_error(design: Design, gap: int, count: int, prewhitening: float) -> Array:
    """Filters (1, 0, ..., 0, -f), where `count` coefficients f predict `gap` samples ahead."""
    auto = design.autocorrelation(gap + count)
    filters = np.zeros_like(auto)
    filters[..., 0] = 1
    filters[..., gap:] = -solve(auto, auto[..., gap:], prewhitening)
    return filters


def gapped_deconvolution(
    data: ArrayLike,
    dt: float | None = None,
    *,
    gap: float = 0.024,
    length: float = FILTER_LENGTH,
    prewhitening: float = PREWHITENING,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> TraceFilter:
    """Design prediction-error filters, which keep a wavelet's start and remove its tail.

    Parameters
    ----------
    data : array_like, shape (..., nt), or Traces
        The traces to design from. A `Traces` brings its own `dt` and `t0`.
    dt : float
        Sample interval in seconds.
    gap : float
        The prediction distance in seconds.
    length : float
        The length of the prediction filter in seconds. Together with `gap` it should span the
        period of the reverberation.
    prewhitening : float
        The fraction added to the zero lag of the autocorrelation.
    window : (start, stop), optional
        The design window in seconds. Either end may have a value for each trace, shape (...),
        to follow offset. By default, the whole trace.
    t0 : float
        The time of the first sample in seconds.
    per : {"trace", "gather"}
        A filter for each trace, or one for each gather from its summed autocorrelations.

    Returns
    -------
    TraceFilter
        With the shape and precision of `data`, and filters ``(1, 0, ..., 0, -f)``. A dead
        trace gets a filter that changes nothing.

    Notes
    -----
    With r the autocorrelation of the design window and g the gap in samples, f solves
    ``Σₖ r[j - k] f[k] = r[g + j]``. What f predicts, the periodic part, is subtracted.

    References
    ----------
    Peacock and Treitel (1969), on predictive deconvolution. See Yen, C.-C., 1984,
    Iterative stack in petroleum seismology: thesis T-2914, Colorado School of Mines, section 4.3.

    Examples
    --------
    >>> ringing = np.zeros(100)
    >>> ringing[::5] = (-0.5) ** np.arange(20)  # an echo every 20 ms
    >>> decon = gapped_deconvolution(ringing, 0.004, gap=0.02, length=0.004)
    >>> (decon @ ringing)[:15:5].round(2) == 0
    array([False,  True,  True])
    """
    design = Design(data, dt, window, t0, per)
    lags = design.samples("gap", gap), design.samples("length", length)
    filters = prediction_error(design, *lags, prewhitening)
    return TraceFilter(design.data.shape, filters, dtype=design.data.dtype)


def spiking_deconvolution(
    data: ArrayLike,
    dt: float | None = None,
    *,
    length: float = FILTER_LENGTH,
    prewhitening: float = PREWHITENING,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> TraceFilter:
    """Design filters that compress a minimum-phase wavelet to a spike.

    They flatten the spectrum, which sharpens events and lifts noise, so follow with a band-pass.

    Parameters
    ----------
    data : array_like, shape (..., nt), or Traces
        The traces to design from. A `Traces` brings its own `dt` and `t0`.
    dt : float
        Sample interval in seconds.
    length : float
        The length of the filter in seconds. It should span the wavelet.
    prewhitening : float
        The fraction added to the zero lag of the autocorrelation. More lifts less noise.
    window : (start, stop), optional
        The design window in seconds. Either end may have a value for each trace, shape (...),
        to follow offset. By default, the whole trace.
    t0 : float
        The time of the first sample in seconds.
    per : {"trace", "gather"}
        A filter for each trace, or one for each gather from its summed autocorrelations.

    Returns
    -------
    TraceFilter
        With the shape and precision of `data`. Each filter starts with 1, so relative
        amplitudes are kept.

    Notes
    -----
    It is `gapped_deconvolution` with a gap of one sample. Reflectivity is taken to be white, so
    that the trace's autocorrelation is the wavelet's.

    References
    ----------
    Robinson (1954), on predictive decomposition. See Li, Y., 1987, Airgun signature
    estimation and wavelet processing of marine seismic data: thesis T-3450, Colorado School of
    Mines.

    Examples
    --------
    >>> ringing = (-0.5) ** np.arange(50)
    >>> spiking_deconvolution(ringing, 0.004, length=0.004, prewhitening=0).filters.round(3)
    array([1. , 0.5])
    """
    dt = checks.sample_interval(data, dt)
    return gapped_deconvolution(
        data, dt, gap=dt, length=length, prewhitening=prewhitening, window=window, t0=t0, per=per
    )


def shaping_filter(
    data: ArrayLike,
    dt: float | None = None,
    desired: ArrayLike | Wavelet | None = None,
    *,
    length: float = FILTER_LENGTH,
    lead: float = 0.0,
    prewhitening: float = PREWHITENING,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> TraceFilter:
    """Design the filters that best turn traces into a desired output.

    Parameters
    ----------
    data : array_like, shape (..., nt), or Traces
        The traces to design from. A `Traces` brings its own `dt` and `t0`.
    dt : float
        Sample interval in seconds.
    desired : array_like or Wavelet
        The desired output: traces that broadcast against `data`, or a wavelet, which is placed
        on the data's time axis at its own times.
    length : float
        The length of the filter in seconds.
    lead : float
        How much of that length, in seconds, comes before zero lag.
    prewhitening : float
        The fraction added to the zero lag of the autocorrelation. More lifts less noise.
    window : (start, stop), optional
        The design window in seconds. Either end may have a value for each trace, shape (...),
        to follow offset. By default, the whole trace.
    t0 : float
        The time of the first sample in seconds.
    per : {"trace", "gather"}
        A filter for each trace, or one for each gather from its summed autocorrelations.

    Returns
    -------
    TraceFilter
        With the shape and precision of `data`. Its ``filters`` can serve for other data.

    Notes
    -----
    The filter f minimises ``|f * data - desired|²``. It solves ``Σₖ r[j - k] f[k] = g[j]``, where
    r is the data's autocorrelation and g the correlation of the desired output with the data.

    References
    ----------
    Li, Y., 1987, Airgun signature estimation and wavelet processing of marine seismic data:
    thesis T-3450, Colorado School of Mines.

    Examples
    --------
    >>> spike = np.eye(20)[5]
    >>> shaping_filter(spike, 0.004, 2 * np.roll(spike, 1), length=0.008).filters.round(2) > 1.9
    array([False,  True, False])
    """
    design = Design(data, dt, window, t0, per)
    dt, t0 = design.dt, design.t0
    count, nt = design.samples("length", length) + 1, design.data.shape[-1]
    origin = round(checks.number("lead", lead, least=0, below=length + dt / 2) / dt)
    if isinstance(desired, Wavelet):
        wavelet = desired.resample(dt)
        desired = Convolve(nt, Wavelet(wavelet.samples, dt, wavelet.t0 - t0)) @ np.eye(1, nt)[0]
    target = checks.broadcast("desired", checks.array("desired", desired), design.data.shape)
    index = np.arange(nt)
    inside = (index >= design.first[..., None]) & (index < design.end[..., None])
    windowed = design.data.astype(np.float64) * inside
    size = fft.next_fast_len(nt + count, real=True)
    cross = fft.irfft(fft.rfft(target * inside, size) * fft.rfft(windowed, size).conj(), size)
    cross = design.pool(cross[..., np.arange(count) - origin])
    filters = solve(design.autocorrelation(count), cross, prewhitening)
    return TraceFilter(design.data.shape, filters, origin=origin, dtype=design.data.dtype)
