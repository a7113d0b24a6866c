"""Test data in closed form, made without any seisops code."""

import numpy as np


def ricker(t, frequency=25.0):
    square = (np.pi * frequency * t) ** 2
    return (1 - 2 * square) * np.exp(-square)


def yen_wavelet(t):
    return np.sin(2 * np.pi * t / 0.024) * np.cos(np.pi * t / 0.1) * ((t >= 0) & (t < 0.05))


def reflections(t, offsets, events, pulse=ricker):
    x = np.asarray(offsets, float)[:, None]
    return sum(a * pulse(t - np.hypot(t0, x / v)) for t0, v, a in events)


def lines(t, offsets, events, pulse=ricker):
    x = np.abs(np.asarray(offsets, float))[:, None]
    return sum(a * pulse(t - t0 - x / v) for t0, v, a in events)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def noisy(data, level, seed=0):
    return data + level * np.sqrt(np.mean(data**2)) * noise(data.shape, seed)


def db(signal, reference):
    """The energy of one array over that of another."""
    return 10 * np.log10(
        np.sum(np.square(signal, dtype=float)) / np.sum(np.square(reference, dtype=float))
    )


def ser(estimate, truth):
    """Signal-to-error ratio in dB."""
    return -db(estimate - truth + 1e-30, truth)


class ThreeLayer:
    t = 0.002 * np.arange(700)
    offsets = np.arange(100.0, 651, 50)
    primaries = ((0.2, 1500, 1.0), (0.45, 1795, 0.1), (0.85, 2437, 0.2))
    multiples = tuple((0.2 * (n + 1), 1500, (-1.0) ** n) for n in range(1, 6))


class FourLayer:
    t = 0.002 * np.arange(1000)
    offsets = np.arange(200.0, 1301, 100)
    primaries = ((0.21, 1500, 0.6), (0.5, 1618, 0.064), (0.9, 1843, 0.19), (1.45, 2142, 0.058))
    multiples = tuple((0.21 * (n + 1), 1500, 0.6 * (-1.0) ** n) for n in range(1, 6))


def yen_gather(model, events=None):
    events = model.primaries + model.multiples if events is None else events
    return reflections(model.t, model.offsets, events, yen_wavelet)


def dipping_section(events=3):
    t, i = 0.004 * np.arange(512), np.arange(60)[:, None]
    parts = (
        ricker(t - 0.5 - 0.002 * i),
        ricker(t - 1.2 + 0.003 * i),
        0.7 * ricker(t - 1.5 - 0.001 * i),
    )
    return sum(parts[:events])
