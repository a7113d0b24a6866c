"""Marine data whose answer is known, made without any seisops code."""

from functools import cache

import numpy as np

from tests.analytic import ricker

T, OFFSETS = 0.004 * np.arange(350), 25.0 * np.arange(4, 44)
LAYERS = ((0.26, 1500, 0.35), (0.18, 1800, 0.08), (0.27, 2000, -0.08), (0.22, 2300, 0.1))
PRIMARY_TIMES = np.cumsum([time for time, _, _ in LAYERS])
PRIMARY_VELOCITIES = np.sqrt(np.cumsum([time * v**2 for time, v, _ in LAYERS]) / PRIMARY_TIMES)


@cache
def shot():
    """A shot over flat layers with every surface multiple, and without, summed from plane waves."""
    nt, nx, decay = 1024, 1024, 2.5  # a complex frequency keeps late multiples from wrapping
    t = 0.004 * np.fft.fftfreq(nt, 1 / nt)
    omega = 2 * np.pi * np.fft.rfftfreq(nt, 0.004) - 1j * decay
    k = 2 * np.pi * np.fft.fftfreq(nx, 12.5)[:, None]
    phase, earth = 0, 0
    for time, velocity, coefficient in LAYERS:
        phase = phase + np.sqrt((k * velocity) ** 2 - omega**2) * time
        earth = earth + coefficient * np.exp(-phase)
    source = np.fft.rfft(ricker(t, 20) * np.exp(-decay * t))
    gathers = (
        np.fft.irfft(np.fft.ifft(source * response, axis=0)[(OFFSETS / 12.5).astype(int)])
        for response in (earth / (1 + earth), earth)
    )
    return [(gather[:, : T.size] * np.exp(decay * T)).astype(np.float32) for gather in gathers]


def line(shots=12):
    """That shot every 50 m along a line: the samples, the primaries and the headers."""
    number, channel = np.divmod(np.arange(shots * OFFSETS.size), OFFSETS.size)
    source = 2000 + 50.0 * number
    receiver = source - OFFSETS[channel]
    headers = {
        "fldr": number + 1,
        "tracf": channel + 1,
        "cdp": ((source + receiver) / 25).astype(int),
        "offset": -OFFSETS[channel],
        "sx": source,
        "gx": receiver,
        "trid": 1,
    }
    return *(gather[channel] for gather in shot()), headers


def gun(t, period=0.11):
    """A single gun: a sharp pulse, a long trough, and bubble pulses that fade and widen."""
    t = np.maximum(t, 0)
    first = t / 0.003 * np.exp(1 - t / 0.003)
    bubbles = sum(0.45**n * np.exp(-(((t - n * period) / (0.009 * n)) ** 2)) for n in (1, 2, 3))
    return first + bubbles - 0.17 * np.sin(np.pi * t / period) ** 2 * np.exp(-4 * t)
