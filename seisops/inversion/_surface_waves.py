"""Removing surface waves, by fitting them together with the reflections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from seisops import operators
from seisops._core import Array, checks, divide, peak, ramp, unmuted
from seisops._measure import behind, dominant_period, phase_velocities, spread_pieces
from seisops.operators import dispersion_curves
from seisops.traces import Traces

_MOST = 32  # traces that are fitted together: the cost rises as the cube
_REACH = 12.0  # traces over which a wave's shape is remembered, as real ground allows
_UNEXPLAINED = 1e-3  # of the power: neither waves nor reflections, which steadies the fit
_WIDER = 3.0  # times its measured band, a mode is fitted: scattered, it goes on but is not measured
_FAN = 5.0  # times `fastest`: behind the waves' front, reflections are close to their apex
_LOCAL = 3.0  # periods over which the waves are compared with what they leave
_LEAK = 0.3  # of that power: a fit this weak is as likely to have leaked from reflections


@dataclass(frozen=True, eq=False)
class WaveSeparation:
    """A shot split into its surface waves and the rest.

    Attributes
    ----------
    signal, waves : ndarray, shape (nx, nt)
        Their sum is the gather.
    modes : list of ndarray, each of shape (n, 2)
        The frequencies in Hz and phase velocities in m/s of the modes that were fitted.
    """

    signal: Array
    waves: Array
    modes: list[Array]


def separate_surface_waves(
    gather: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    *,
    fastest: float,
    modes: Sequence[ArrayLike] | None = None,
) -> WaveSeparation:
    """Take ground roll and sound in air out of a shot, even where they are aliased.

    Parameters
    ----------
    gather : array_like, shape (nx, nt), or Traces
        One uncorrected shot, in any order. Dead traces and mutes are zeros, and stay so.
    t : array_like, shape (nt,)
        Seconds after the shot. `Traces` bring their own.
    offsets : array_like, shape (nx,)
        Signed metres, which may be uneven. `Traces` bring their own.
    fastest : float
        A velocity in m/s above the waves' and below the reflections'. What arrives well ahead of it
        is not touched.
    modes : sequence of array_like, optional
        For each mode, pairs of a frequency in Hz and a phase velocity in m/s. By default they are
        measured from this shot, by `seisops.design.phase_velocities`.

    Returns
    -------
    WaveSeparation
        With no modes, or under six traces on a side of the shot, nothing is taken.

    Notes
    -----
    The balanced traces are fitted as ``reflections + SurfaceWaves @ a``, so that neither part takes
    what the other explains better. Reflections are any waves of over five times `fastest` along
    the spread, equally strong on all traces, and the waveforms a change slowly with offset. That is
    a small least-squares problem at each frequency, and is solved directly. Where an aliased wave
    looks just like a reflection, the two share it.

    The fitted waves are then faded out at the times when they are much weaker than what they leave.

    Examples
    --------
    >>> t, offsets = 0.002 * np.arange(400), 5.0 * np.arange(1, 25)
    >>> waves = operators.SurfaceWaves(t, offsets, [[(10, 400), (50, 200)]])
    >>> s = waves.source_t[None, None]
    >>> data = waves @ (np.cos(150 * s) * np.exp(-((s / 0.03) ** 2)))
    >>> left = separate_surface_waves(data, t, offsets, fastest=600).signal
    >>> bool(left.std() < 0.2 * data.std())
    True
    """
    t, offsets = checks.axis(gather, "t", t), checks.axis(gather, "offsets", offsets)
    data = checks.samples("gather", gather, 2)
    if data.ndim != 2:
        raise ValueError(f"gather must have shape (nx, nt), got shape {data.shape}")
    times, dt = checks.time_axis(t, data.shape[-1])
    x, fastest = (
        checks.per_trace("offsets", offsets, data.shape),
        checks.number("fastest", fastest, above=0),
    )
    live = unmuted(data) & checks.live(checks.live_of(gather, None), data.shape)
    unit, waves = data / peak(data) * live, np.zeros_like(data)
    if modes is None:
        modes = phase_velocities(Traces(unit, times, {"offset": x}), fastest)
    if not len(modes):
        return WaveSeparation(data.copy(), waves, [])
    curves = dispersion_curves(modes)
    windowed = unit * behind(times, np.abs(x), fastest).astype(data.dtype)
    for rows in spread_pieces(x, np.flatnonzero(windowed.any(axis=1)), _MOST):
        waves[rows] = _fit(windowed[rows], times, dt, np.abs(x[rows]), curves, fastest)
    waves *= peak(data) * live * (windowed != 0)
    return WaveSeparation(data - waves, waves, curves)


def _fit(data: Array, t: Array, dt: float, x: Array, modes: list[Array], fastest: float) -> Array:
    """The surface waves in neighbouring traces, which are in order of distance."""
    scale = (data / peak(data, axis=1)).std(axis=1, keepdims=True) * peak(data, axis=1)
    data = divide(data, scale)
    knots, knot = np.unique(x, return_inverse=True)
    waves = operators.SurfaceWaves(t, x, modes, knots=knots, spreading=0, dtype=data.dtype)
    size = waves.dims[-1]
    f, spectra = fft.rfftfreq(size, dt), fft.rfft(data, size)
    lowest, highest = np.transpose([mode[[0, -1], 0] for mode in modes])[..., None]
    powers = ramp((f / lowest * _WIDER**2 - 1) / (_WIDER - 1))
    powers *= ramp((_WIDER - f / highest) / (_WIDER - 1))
    if not (band := np.flatnonzero(powers.any(axis=0))).size:
        return np.zeros_like(data)
    steering = (waves.response * np.sqrt(powers)[:, None])[..., band].transpose(2, 1, 0)
    steering = steering.astype(np.complex64)  # (frequencies, traces, modes)

    # The covariance between traces. Balancing has weakened the reflections on the noisy ones.
    apart = np.abs(x[:, None] - x).astype(np.float32)
    memory = np.exp(-apart * x.size / (_REACH * apart.max()))
    strength = np.minimum(divide(np.quantile(scale, 0.25), scale), 1).astype(np.float32)
    fan = np.sinc(np.multiply.outer(2 * f[band] / (_FAN * fastest), apart, dtype=np.float32))
    covariance = steering @ steering.conj().swapaxes(1, 2) * memory + fan * (strength * strength.T)
    covariance += _UNEXPLAINED * np.eye(x.size, dtype=np.float32)
    weights = np.linalg.solve(covariance, spectra.T[band, :, None].astype(np.complex64))

    sources = np.zeros((len(modes), knots.size, f.size), spectra.dtype)
    sources[:, knot[:, None], band] = (memory @ (steering.conj() * weights)).T
    fitted = waves @ fft.irfft(sources * np.sqrt(powers)[:, None], size)
    length = max(round(_LOCAL * dominant_period(fitted, dt) / dt), 3)
    own, rest = ndimage.uniform_filter1d(np.square([fitted, data - fitted]), length).clip(0)
    return scale * fitted * divide(own, own + _LEAK * rest)
