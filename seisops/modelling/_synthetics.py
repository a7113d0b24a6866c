"""Synthetic traces, gathers and lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisops._core import Array, checks, units
from seisops.arrivals import Arrivals
from seisops.operators import Convolve, Ghost, NMOStack, Reverberation, Shift, spread_of
from seisops.traces import Traces
from seisops.velocity import rms_velocities
from seisops.wavelets import Wavelet, ricker


def add_noise(
    data: ArrayLike, level: float, *, wavelet: Wavelet | None = None, seed: int = 0
) -> Array:
    """Add Gaussian noise.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        Traces.
    level : float
        The noise's RMS amplitude as a fraction of the data's.
    wavelet : Wavelet, optional
        Gives the noise its spectrum, in place of a white one.
    seed : int
        The random seed.

    Returns
    -------
    ndarray, shape (..., nt)

    Examples
    --------
    >>> noisy = add_noise(np.ones(1000), 0.1)
    >>> print(np.sqrt(np.mean((noisy - 1) ** 2)).round(3))
    0.1
    """
    clean = checks.samples("data", data)
    noise = np.random.default_rng(seed).standard_normal(clean.shape)
    if wavelet is not None:
        if isinstance(data, Traces) and isinstance(wavelet, Wavelet):
            wavelet = wavelet.resample(data.dt)
        noise = Convolve(clean.shape, wavelet) @ noise
        if not noise.any():
            raise ValueError("wavelet must have some energy within a trace's length of time zero")
    size = checks.number("level", level, least=0) * np.linalg.norm(clean.astype(np.float64))
    return (clean + noise * size / np.linalg.norm(noise)).astype(clean.dtype)


def arrival_trace(t: ArrayLike, arrivals: Arrivals, wavelet: Wavelet) -> Array:
    """Place a wavelet at each arrival, with its amplitude and phase rotation.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    arrivals : Arrivals
        Times need not fall on samples.
    wavelet : Wavelet
        The source wavelet.

    Returns
    -------
    ndarray, shape (nt,)

    Notes
    -----
    In frequency the trace is ``W(f) Σ A exp(-2πi f T)``, so a time between samples is exact.

    Examples
    --------
    >>> arrivals = Arrivals([0.008, 0.016], [1, -0.5])
    >>> print(arrival_trace(0.004 * np.arange(5), arrivals, Wavelet([1], 0.004))[[2, 4]].round(3))
    [ 1.  -0.5]
    """
    times, dt = checks.time_axis(t)
    checks.instance("arrivals", arrivals, Arrivals)
    checks.instance("wavelet", wavelet, Wavelet)
    wavelet = wavelet.resample(dt)
    delays = arrivals.times - times[0]
    span = dt * (times.size + wavelet.samples.size)
    seen = np.abs(delays + wavelet.t0) < span  # the rest would only wrap around
    size = fft.next_fast_len(4 * round(span / dt), real=True)
    f = fft.rfftfreq(size, dt)
    spikes = Arrivals(delays, arrivals.amplitudes * seen).spectrum(f)
    return fft.irfft(spikes * wavelet.spectrum(f), size)[: times.size]


def event_gather(
    t: ArrayLike,
    offsets: ArrayLike,
    events: Sequence[tuple[float, float, float]],
    wavelet: Wavelet,
    *,
    moveout: str = "hyperbolic",
) -> Array:
    """Model a gather of events that keep their waveform at every offset.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (nx,)
        Offsets in metres.
    events : sequence of (time, velocity, amplitude)
        Zero-offset time in seconds, and velocity in m/s.
    wavelet : Wavelet
        The source wavelet.
    moveout : {"hyperbolic", "linear"}
        Reflections, or head waves and ground roll.

    Returns
    -------
    ndarray, shape (nx, nt)

    Notes
    -----
    An event arrives at ``sqrt(time² + x² / velocity²)``, or if linear at ``time + |x| / velocity``.

    Examples
    --------
    >>> t = 0.004 * np.arange(200)
    >>> gather = event_gather(t, [0, 600], [(0.4, 2000, 1)], ricker(30, 0.004))
    >>> print(t[gather.argmax(axis=1)])
    [0.4 0.5]
    """
    times, dt = checks.time_axis(t)
    checks.instance("wavelet", wavelet, Wavelet)
    table = checks.array("events", events, ndim=2)
    if table.shape[1] != 3:
        raise ValueError(f"events must be (time, velocity, amplitude), got shape {table.shape}")
    x, speeds = np.abs(spread_of(offsets)), checks.array("velocity", table[:, 1], above=0)
    units.times("an event's time", table[:, 0], times)
    units.moveout("an event's velocity", speeds, x, times)
    lags = x[..., None] / speeds
    linear = checks.choice("moveout", moveout, ("hyperbolic", "linear")) == "linear"
    arrivals = table[:, 0] + lags if linear else np.hypot(table[:, 0], lags)
    wavelet = wavelet.resample(dt)
    pulse = np.pad(wavelet.samples, (0, times.size))
    dims = (*arrivals.shape, pulse.size)
    delays = arrivals + wavelet.t0 - times[0]
    seen = np.abs(delays) < dt * pulse.size  # a slow event may leave the record
    placed = Shift(dims, dt, delays * seen) @ (pulse * seen[..., None])
    return table[:, 2] @ placed[..., : times.size]


def marine_traces(
    reflectivity: ArrayLike,
    wavelet: Wavelet,
    *,
    source_depth: ArrayLike | None = None,
    receiver_depth: ArrayLike | None = None,
    water_depth: ArrayLike | None = None,
    reflection: ArrayLike = 0.3,
    order: int = 2,
    velocity: float = 1500.0,
    noise: float = 0.0,
    seed: int = 0,
) -> Array:
    """Model marine traces at normal incidence.

    Parameters
    ----------
    reflectivity : array_like, shape (..., nt)
        Sampled at the wavelet's interval.
    wavelet : Wavelet
        The signature, convolved with the instrument response if there is one.
    source_depth, receiver_depth : float or array_like, shape (...), optional
        Metres. Each that is given adds its ghost.
    water_depth : float or array_like, shape (...), optional
        Metres. If given, it adds reverberations.
    reflection : float or array_like, shape (...)
        The reflection coefficient of the sea floor.
    order : {1, 2}
        Reverberation at one end of the ray, or at both the source and the receiver.
    velocity : float
        The velocity of water in m/s.
    noise : float
        The RMS amplitude of white noise, as a fraction of the traces'.
    seed : int
        The noise's random seed.

    Returns
    -------
    ndarray, shape (..., nt)

    Notes
    -----
    The chain is ``Reverberation @ Ghost @ Ghost @ Convolve``.

    Examples
    --------
    A source 6 m deep has its ghost 8 ms later.

    >>> print(marine_traces([1.0, 0, 0, 0], Wavelet([1], 0.004), source_depth=6).round(3) + 0)
    [ 1.  0. -1.  0.]
    """
    data = checks.samples("reflectivity", reflectivity)
    dims, dtype = data.shape, data.dtype
    chain = Convolve(dims, wavelet, dtype=dtype)
    for depth in (source_depth, receiver_depth):
        if depth is not None:
            chain = (
                Ghost.from_depth(dims, wavelet.dt, depth, velocity=velocity, dtype=dtype) @ chain
            )
    if water_depth is not None:
        period = 2 * checks.array("water_depth", water_depth, above=0) / velocity
        chain = (
            Reverberation(dims, wavelet.dt, period, reflection, order=order, dtype=dtype) @ chain
        )
    return add_noise(chain @ data, noise, seed=seed)


def marine_line(cmps: int = 96, *, noise: float = 0.15, seed: int = 0) -> Traces:
    """Model a small marine line whose sea-floor multiples are stronger than its primaries.

    Five reflectors lie under a gently sloping sea floor near 0.36 s. There are 24 offsets from
    100 to 1250 m, and 500 samples of 4 ms.

    Parameters
    ----------
    cmps : int
        The number of CMPs, 25 m apart.
    noise : float
        The RMS amplitude of band-limited noise, as a fraction of the data's.
    seed : int
        The noise's random seed.

    Returns
    -------
    Traces
        In shot order, with CMP, offset and coordinate headers.

    Notes
    -----
    The only multiples are the sea floor's own. There are no peg-legs, ghosts or direct wave.

    Examples
    --------
    >>> marine_line(10)
    <Traces: 240 x 500 samples of 4 ms>
    """
    t, offsets = 0.004 * np.arange(500), 100.0 + 50 * np.arange(24)
    along = np.linspace(0, 1, checks.count("cmps", cmps))[:, None]
    dome = np.exp(-(((along - 0.55) / 0.25) ** 2))
    floor = 0.34 + 0.04 * along
    layers = np.array([0.6, 0.88, 1.02, 1.3, 1.62]) - dome * [0.02, 0.05, 0.07, 0.1, 0.12]
    horizons = np.hstack([floor, layers])
    speeds = [1500, 1950, 2250, 2500, 2800, 3200]
    velocity = [np.interp(t, times, rms_velocities(times, speeds)) for times in horizons]
    orders = np.arange(2, 6)
    x, wavelet = np.broadcast_to(offsets, (cmps, offsets.size)), ricker(28, 0.004)

    def model(times: Array, amplitudes: ArrayLike, stacking_velocity: ArrayLike) -> Array:
        reflectivity = np.asarray(amplitudes) @ np.sinc((t - times[..., None]) / 0.004)
        return NMOStack(t, x, stacking_velocity, normalize=False).H @ reflectivity

    spikes = model(horizons, [0.7, 0.12, -0.1, 0.12, 0.1, -0.1], velocity)
    spikes += model(floor * orders, -((-0.85) ** orders), 1500.0)
    data = add_noise(Convolve(spikes.shape, wavelet) @ spikes, noise, wavelet=wavelet, seed=seed)

    cdp, channel = np.divmod(np.arange(x.size), offsets.size)
    midpoint, offset = 1000 + 25.0 * cdp, offsets[channel]
    headers = {
        "fldr": cdp + channel + 1,
        "tracf": channel + 1,
        "cdp": cdp + 1,
        "trid": 1,
        "offset": offset,
        "sx": midpoint + offset / 2,
        "gx": midpoint - offset / 2,
    }
    line = Traces(data.reshape(-1, t.size).astype(np.float32), t, headers)
    return line[np.lexsort((channel, cdp + channel))]
