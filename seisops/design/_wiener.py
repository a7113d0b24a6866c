"""Wiener filters designed from traces: spiking, gapped and shaping."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import peak
from seisops.design import _wiener_kernels as kernels
from seisops.operators import Convolve, TraceFilter
from seisops.wavelets import Wavelet

LENGTH = 0.16  # seconds: longer than most source wavelets and shallow-water periods
PREWHITENING = 0.001
Window: TypeAlias = tuple[ArrayLike, ArrayLike]


class Design:
    """Traces and their design windows, from which normal equations are formed and solved."""

    def __init__(
        self,
        data: ArrayLike,
        dt: float,
        window: Window | None = None,
        t0: float = 0.0,
        per: str = "trace",
    ) -> None:
        self.data = _checks.samples("data", data)
        self.dt, self.t0 = _checks.number("dt", dt, above=0), _checks.number("t0", t0)
        self._pooled = _checks.choice("per", per, ("trace", "gather")) == "gather"
        nt = self.data.shape[-1]
        if window is None:
            window = (t0, t0 + nt * dt)
        if not hasattr(window, "__len__") or len(window) != 2:
            raise ValueError(f"window must be a pair (start, stop) in seconds, got {window!r}")
        start, stop = ((_checks.per_trace("window", w, self.data.shape) - t0) / dt for w in window)
        self.first = np.clip(np.ceil(start - 1e-6), 0, nt).astype(np.int64)
        self.end = np.clip(np.floor(stop + 1e-6) + 1, self.first, nt).astype(np.int64)
        if (self.end == self.first).all():
            raise ValueError(
                f"window must hold some of the traces, which run from {t0:g} to "
                f"{t0 + (nt - 1) * dt:g} s, got {np.min(window[0]):g} to {np.max(window[1]):g} s"
            )

    def samples(self, name: str, duration: float) -> int:
        """A filter's duration in samples, which may not exceed the trace's."""
        count = _checks.sample_count(name, duration, self.dt)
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
        out, scale = np.empty((len(rows), lags)), np.empty(len(rows))
        bounds = np.reshape(self.first, -1), np.reshape(self.end, -1)

        def correlate(start: int, stop: int) -> None:
            scale[start:stop] = peak(rows[start:stop], axis=-1)[:, 0]
            kernels.autocorrelate(start, stop, rows, *bounds, scale, out)

        _threads.run(correlate, len(rows), rows.size)
        return self.pool(out.reshape(*self.data.shape[:-1], lags))


def solve(auto: Array, right: Array, prewhitening: float) -> Array:
    """Solve each Toeplitz system, with its zero lag raised by the fraction `prewhitening`."""
    n = right.shape[-1]
    matrix = auto[..., :n].copy().reshape(-1, n)
    matrix[:, 0] *= 1 + _checks.number("prewhitening", prewhitening, least=0)
    out = np.zeros_like(matrix)
    sides = np.ascontiguousarray(right).reshape(-1, n)
    _threads.run(kernels.levinson, len(out), out.size * n, matrix, sides, out)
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
    dt: float,
    *,
    gap: float = 0.024,
    length: float = LENGTH,
    prewhitening: float = PREWHITENING,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> TraceFilter:
    """Design prediction-error filters, which keep a wavelet's start and remove its tail.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        The traces to design from. A dead trace gets a filter that changes nothing.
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
        With the shape and precision of `data`, and filters ``(1, 0, ..., 0, -f)``.
    """
    design = Design(data, dt, window, t0, per)
    lags = design.samples("gap", gap), design.samples("length", length)
    filters = prediction_error(design, *lags, prewhitening)
    return TraceFilter(design.data.shape, filters, dtype=design.data.dtype)


def spiking_deconvolution(
    data: ArrayLike,
    dt: float,
    *,
    length: float = LENGTH,
    prewhitening: float = PREWHITENING,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> TraceFilter:
    """Design filters that compress a minimum-phase wavelet to a spike.

    Parameters
    ----------
    data, dt, length, prewhitening, window, t0, per
        As for `gapped_deconvolution`, whose gap here is one sample. Data have shape (..., nt),
        and times are in seconds.

    Returns
    -------
    TraceFilter
        With the shape and precision of `data`. Each filter starts with 1, so relative
        amplitudes are kept.

    Examples
    --------
    >>> ringing = (-0.5) ** np.arange(50)
    >>> spiking_deconvolution(ringing, 0.004, length=0.004, prewhitening=0).filters.round(3)
    array([1. , 0.5])
    """
    return gapped_deconvolution(
        data, dt, gap=dt, length=length, prewhitening=prewhitening, window=window, t0=t0, per=per
    )


def shaping_filter(
    data: ArrayLike,
    dt: float,
    desired: ArrayLike | Wavelet,
    *,
    length: float = LENGTH,
    lead: float = 0.0,
    prewhitening: float = PREWHITENING,
    window: Window | None = None,
    t0: float = 0.0,
    per: str = "trace",
) -> TraceFilter:
    """Design the filters that best turn traces into a desired output.

    Parameters
    ----------
    data, dt, length, prewhitening, window, t0, per
        As for `gapped_deconvolution`: shape (..., nt), and seconds.
    desired : array_like or Wavelet
        The desired output: traces that broadcast against `data`, or a wavelet, which is placed
        on the data's time axis at its own times.
    lead : float
        How much of the filter's `length`, in seconds, comes before zero lag.

    Returns
    -------
    TraceFilter
        With the shape and precision of `data`. Its ``filters`` can serve for other data.
    """
    design = Design(data, dt, window, t0, per)
    count, nt = design.samples("length", length) + 1, design.data.shape[-1]
    origin = round(_checks.number("lead", lead, least=0, below=length + dt / 2) / dt)
    if isinstance(desired, Wavelet):
        wavelet = desired.resample(dt)
        desired = Convolve(nt, Wavelet(wavelet.samples, dt, wavelet.t0 - t0)) @ np.eye(1, nt)[0]
    target = _checks.broadcast("desired", _checks.array("desired", desired), design.data.shape)
    index = np.arange(nt)
    inside = (index >= design.first[..., None]) & (index < design.end[..., None])
    windowed = design.data.astype(np.float64) * inside
    cross = fftconvolve(target * inside, windowed[..., ::-1], axes=-1)
    cross = np.pad(cross, [(0, 0)] * (cross.ndim - 1) + [(0, count)])
    cross = design.pool(cross[..., nt - 1 - origin :][..., :count])
    filters = solve(design.autocorrelation(count), cross, prewhitening)
    return TraceFilter(design.data.shape, filters, origin=origin, dtype=design.data.dtype)
