"""Pictures of spectra, autocorrelations and signatures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisops._core import Array, checks, divide, peak
from seisops.plot._common import axes_or_new, decibels, drawable, new_figure
from seisops.plot._traces import image, leading
from seisops.traces import Traces


def _power(data: ArrayLike) -> Array:
    """Power spectra of traces at unit energy, padded to twice their length."""
    traces = checks.samples("data", data).astype(np.float64)
    traces = traces.reshape(-1, traces.shape[-1])
    unit = divide(traces, np.linalg.norm(traces, axis=-1, keepdims=True))
    return np.abs(np.fft.rfft(unit, 2 * max(traces.shape[-1], 256))) ** 2


def amplitude_spectra(
    sections: Mapping[str, ArrayLike], dt: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw mean amplitude spectra, each in dB below its own peak.

    Parameters
    ----------
    sections : mapping of str to Traces or array_like, shape (..., nt)
        Labels and traces.
    dt : float, optional
        Sample interval in seconds. `Traces` bring their own.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Notes
    -----
    Each trace is first scaled to unit energy, so that one noisy trace does not set the shape. The
    curve is ``sqrt(mean(|D(f)|²))`` over the traces.

    Examples
    --------
    >>> amplitude_spectra({"Spikes": np.eye(3, 50)}, 0.004).get_xlim()[1].item()
    125.0
    """
    usual = checks.sample_interval(leading(sections), dt)
    steps = [data.dt if isinstance(data, Traces) else usual for data in sections.values()]
    ax = axes_or_new(ax, (7, 4))
    for (label, data), step in zip(sections.items(), steps, strict=True):
        amplitudes = np.sqrt(_power(data).mean(axis=0))
        ax.plot(
            np.linspace(0, 0.5 / step, amplitudes.size),
            decibels(amplitudes, -70),
            label=drawable(label),
            linewidth=1,
        )
    ax.set(xlabel="Frequency (Hz)", ylabel="Amplitude (dB)", xlim=(0, 0.5 / min(steps)))
    ax.legend()
    return ax


def autocorrelations(
    data: ArrayLike, dt: float | None = None, *, max_lag: float = 0.4, ax: Axes | None = None
) -> Axes:
    """Draw each trace's normalised autocorrelation, in which reverberations show as stripes.

    Parameters
    ----------
    data : Traces or array_like, shape (nx, nt)
        Traces.
    dt : float, optional
        Sample interval in seconds. `Traces` bring their own.
    max_lag : float
        The longest lag drawn, in seconds.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Notes
    -----
    The value at a lag is ``Σ d(t) d(t + lag) / Σ d(t)²``, and is clipped at 0.4.

    Examples
    --------
    >>> autocorrelations(np.eye(3, 50), 0.004).get_ylabel()
    'Lag (s)'
    """
    dt = checks.sample_interval(data, dt)
    count = min(checks.sample_count("max_lag", max_lag, dt) + 1, np.shape(data)[-1])
    ax = image(np.fft.irfft(_power(data))[:, :count], dt * np.arange(count), clip=0.4, ax=ax)
    ax.set_ylabel("Lag (s)")
    return ax


def deconvolution(before: ArrayLike, after: ArrayLike, t: ArrayLike | None = None) -> Figure:
    """Draw a gather, its autocorrelations and its spectrum, before and after deconvolution.

    Parameters
    ----------
    before, after : Traces or array_like, shape (nx, nt)
        Traces. Each is drawn at its own RMS amplitude.
    t : array_like, shape (nt,), optional
        The regular time axis in seconds. `Traces` bring their own.

    Returns
    -------
    Figure

    Examples
    --------
    >>> spikes = Traces(np.eye(3, 50), 0.004 * np.arange(50))
    >>> len(deconvolution(spikes.data.cumsum(axis=1), spikes).axes)
    5
    """
    gathers = {"Before": before, "After": after}
    times, dt = checks.time_axis(checks.axis(leading(gathers), "t", t))
    mosaic: Any = [["Before", "After", "s"], ["Before lags", "After lags", "s"]]
    figure = new_figure(14, 8)
    axes = figure.subplot_mosaic(mosaic, height_ratios=[3, 1])
    for name, data in gathers.items():
        traces = checks.array(name.lower(), np.atleast_2d(data))
        image(
            divide(traces, traces.std(axis=-1, keepdims=True)),
            times,
            clip=2,
            title=name,
            ax=axes[name],
        )
        autocorrelations(traces, dt, ax=axes[f"{name} lags"]).set_title("Autocorrelations")
    amplitude_spectra(gathers, dt, ax=axes["s"]).set_title("Mean spectrum")
    return figure


def fk_spectrum(
    data: ArrayLike,
    dt: float | None = None,
    dx: float | None = None,
    *,
    mask: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a gather's f-k amplitude spectrum, with positive dip at positive wavenumber.

    Parameters
    ----------
    data : Traces or array_like, shape (nx, nt)
        Evenly spaced traces.
    dt, dx : float, optional
        Sample interval in seconds, and trace spacing in metres. `Traces` bring their own, and are
        put in the order of their offsets.
    mask : FKMask, optional
        What it rejects is hatched, and its half-amplitude edge is drawn.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Notes
    -----
    An event with the apparent velocity ``v`` lies along ``f = v k``.

    Examples
    --------
    >>> fk_spectrum(np.eye(8, 50), dt=0.004, dx=10).get_ylabel()
    'Frequency (Hz)'
    """
    dt = checks.sample_interval(data, dt)
    if dx is None:
        offsets = checks.axis(data, "offsets", None) if isinstance(data, Traces) else []
        steps = np.diff(np.sort(offsets))
        if not steps.size or np.ptp(steps) >= 0.5 * steps.mean():
            raise ValueError("dx is missing, and only Traces with evenly spaced offsets bring one")
        data, dx = np.asarray(data)[np.argsort(offsets)], steps.mean()
    traces = checks.array("data", data, ndim=2)
    nk, nt = 2 * len(traces) + 1, 2 * traces.shape[1]
    amplitudes = np.fft.fftshift(np.abs(np.fft.rfft2(traces / peak(traces), (nk, nt))), axes=0)[
        ::-1
    ]
    k = np.fft.fftshift(np.fft.fftfreq(nk, checks.number("dx", dx, above=0)))
    f = np.fft.rfftfreq(nt, dt)
    ax = axes_or_new(ax, (6, 7))
    mesh = ax.pcolormesh(k, f, decibels(amplitudes, -50).T, cmap="YlGnBu", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Amplitude (dB)")
    ax.locator_params("x", nbins=4)
    if mask is not None and mask.mask.min() < 0.5 < mask.mask.max():
        grid = mask.k, mask.f, mask.mask.T
        ax.contourf(
            *grid, levels=[mask.mask.min() - 1, 0.5], colors="tab:red", alpha=0.15, hatches=["//"]
        )
        ax.contour(*grid, levels=[0.5], colors="tab:red", linewidths=1)
    ax.set(
        xlabel="Wavenumber (cycles/m)", ylabel="Frequency (Hz)", xlim=k[[0, -1]], ylim=f[[0, -1]]
    )
    return ax


def signature_fit(fit: Any) -> Figure:
    """Draw a signature scan: the fit, the misfit surface, the signature and the spectra.

    Parameters
    ----------
    fit : SignatureFit
        From `seisops.transforms.scan_signature`.

    Returns
    -------
    Figure
    """
    figure = new_figure(12, 8)
    (trace, surface), (pulse, spectra) = figure.subplots(2, 2)
    trace.plot(fit.t, fit.observed, color="black", label="Observed")
    trace.plot(fit.t, fit.fitted, "--", color="tab:red", label="Fitted")
    trace.set(xlabel="Time (s)", ylabel="Amplitude", title=f"CC {fit.correlation:.3f}")
    trace.legend()
    bands = surface.contourf(
        fit.frequencies, fit.dampings, fit.misfit.T, levels=15, cmap="YlGnBu_r"
    )
    figure.colorbar(bands, ax=surface, label="1 - CC")
    surface.plot(fit.frequency, fit.damping, "+", color="tab:red", markersize=12)
    surface.set(xlabel="Frequency (Hz)", ylabel="Damping (1/s²)", yscale="log", title="Misfit")
    wavelets = {"Signature": fit.wavelet}
    if fit.instrument is not None:
        wavelets["With the instrument"] = fit.signature()
    for label, wavelet in wavelets.items():
        pulse.plot(wavelet.t, wavelet.samples, label=label)
    title = f"{fit.frequency:.1f} Hz, damping {fit.damping:.0f} /s², phase {fit.phase:.2f} rad"
    pulse.set(xlabel="Time (s)", ylabel="Amplitude", xlim=(0, 1.5 * fit.wavelet.t[-1]), title=title)
    pulse.legend()
    series = {"Observed": fit.observed, "Fitted": fit.fitted, "Signature": fit.wavelet.samples}
    amplitude_spectra(series, fit.wavelet.dt, ax=spectra)
    return figure
