"""A land line with known statics, in closed form. Only the container is seisops'."""

from typing import NamedTuple

import numpy as np

import seisops
from tests.analytic import noise, ricker

EVENTS = ((0.3, 1800, 1.0), (0.45, 1950, -0.7), (0.62, 2100, 0.8), (0.8, 2300, -0.9))


class Land(NamedTuple):
    traces: seisops.Traces
    delays: np.ndarray  # of each trace
    velocity: seisops.VelocityFunction

    def errors(self, found):
        """In ms rms: the scatter of the error within CMPs, and the drift of its CMP means."""
        cmp = np.unique(self.traces.headers["cdp"], return_inverse=True)[1]
        error = 1e3 * (found - self.delays)
        means = (np.bincount(cmp, error) / np.bincount(cmp))[cmp]
        return (error - means).std(), means.std()


def land_line(size=0.008, *, shots=30, seed=0, level=0.15, fold=0.0, pulse=ricker, scale=1.0):
    """A rolling split spread of 32 channels, 25 m apart, with a shot at every second station.

    `fold` is the height in seconds of an anticline. `scale` shrinks times by that factor and
    lengths by its square.
    """
    shot, channel = np.divmod(np.arange(shots * 32), 32)
    source, station = 50.0 * shot + 1387.5, 2 * shot + channel
    receiver, t = 1000 + 25.0 * station, 0.004 * np.arange(250)
    random = np.random.default_rng(seed)
    delays = size * (
        random.standard_normal(shots)[shot] + random.standard_normal(2 * shots + 30)[station]
    )
    middle = (source + receiver) / 2
    rise = fold * np.exp(-(((middle - middle.mean()) / 400) ** 2))
    data = level * noise((shot.size, t.size), seed + 1)
    for t0, v, a in EVENTS:
        data += a * pulse(t - (np.hypot(t0 - rise, (receiver - source) / v) + delays)[:, None])
    lengths = {"sx": source, "gx": receiver, "offset": receiver - source}
    headers = {"fldr": shot + 1, "tracf": channel + 1, "cdp": 101 + 2 * shot + station, "trid": 1}
    headers |= {key: values * scale**2 for key, values in lengths.items()}
    times, speeds, _ = scale * np.transpose(EVENTS)
    traces = seisops.Traces(data.astype(np.float32), scale * t, headers)
    return Land(traces, scale * delays, seisops.VelocityFunction(times, speeds))


def measured_shifts(before, after):
    """How much later each trace of `after` is, from the peak of their correlation."""
    size = 8 * before.t.size
    cross = np.fft.rfft(after.data, size // 4) * np.fft.rfft(before.data, size // 4).conj()
    cross *= np.hanning(2 * cross.shape[1])[-cross.shape[1] :] ** 4  # no shift is exact at Nyquist
    lag = np.fft.irfft(cross, 8 * size).argmax(axis=1)
    return ((lag + 4 * size) % (8 * size) - 4 * size) * before.dt / 32
