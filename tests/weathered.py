"""A land line over hills and weathering, in closed form. Only the container is seisops'."""

from typing import NamedTuple

import numpy as np

import seisops
from tests.analytic import noise

SLOW, FAST, REFLECTOR = 600.0, 2000.0, -300.0  # m/s, m/s, and an elevation in metres
DELAY = np.sqrt(1 / SLOW**2 - 1 / FAST**2)  # of a head wave, for each metre of weathering


class Weathered(NamedTuple):
    traces: seisops.Traces
    times: np.ndarray  # of each first break

    @property
    def breaks(self):
        h = self.traces.headers
        return seisops.FirstBreaks(h["fldr"], h["tracf"], self.times)


def ground(x):
    return 100 + 6 * np.sin(x / 170)


def thickness(x):
    return 10 + 3 * np.sin(x / 110) + np.sin(x / 23)


def static(x, datum=100, depth=0):
    return -(thickness(x) - depth) * (1 / SLOW - 1 / FAST) - (ground(x) - depth - datum) / FAST


def onset(t):
    """A 40 Hz pulse that starts at time zero."""
    late = np.maximum(t, 0)
    return np.sin(2 * np.pi * 40 * late) * np.exp(-60 * late)


def weathered_line(*, level=0.01, depth=0.0, late=None, scale=1.0, shots=24):
    """A split spread of 48 channels 10 m apart, whose ground roll is five times its first arrival.

    `late` maps records to the seconds by which their events are late. `scale` shrinks the times.
    """
    shot, channel = np.divmod(np.arange(shots * 48), 48)
    source, receiver = 30.0 * shot + 235, 30.0 * shot + 10 * channel
    x, t = np.abs(receiver - source), 0.001 * np.arange(600)
    head = x / FAST + DELAY * (thickness(source) - depth + thickness(receiver))
    first = np.minimum(np.hypot(x, depth) / SLOW, head)
    height = ground((source + receiver) / 2)
    shifts = static(source, height, depth) + static(receiver, height)
    echo = np.hypot(2 * (height - REFLECTOR), x) / FAST - shifts
    now = t - np.array([(late or {}).get(k + 1, 0) for k in shot])[:, None]
    data = onset(now - first[:, None]) + onset(now - echo[:, None])
    data += 5 * onset((now - 0.03 - x[:, None] / 250) / 2) + level * noise(data.shape)
    headers = {
        **{"fldr": shot + 1, "tracf": channel + 1, "cdp": 6 * shot + channel + 1, "trid": 1},
        **{"sx": source, "gx": receiver, "offset": receiver - source, "sdepth": depth},
        **{"selev": ground(source).round(2), "gelev": ground(receiver).round(2)},
    }
    return Weathered(seisops.Traces(np.float32(data), scale * t, headers), scale * first)


def faded_line(reach, speed, t0=0):
    """A line whose first arrivals end at a distance, with strong ground roll behind them."""
    line, times = whole = weathered_line(shots=12)
    t, x = line.t + t0, np.abs(line.offsets)[:, None]
    data = onset(t - times[:, None]) * (x < reach) + 5 * onset((t - 0.03 - x / speed) / 2)
    traces = seisops.Traces(data + 0.01 * noise(data.shape), t, line.headers)
    return whole._replace(traces=traces)
