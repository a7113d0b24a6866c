"""Lines of hyperbolic events whose velocities are known, made without any seisops code."""

import numpy as np

from tests.analytic import noise, ricker

EVENTS = [(0.4, 1700, 1), (0.7, 1950, -0.7), (1.0, 2200, 0.6), (1.35, 2500, 0.5)]
# First breaks, and a train of surface waves, all stronger than the reflections.
GROUND_ROLL = [(0, 2400, 3, 30), (0.02, 1600, 3, 30)] + [
    (0.04 * k, 450 - 40 * k, 8 * (-1) ** k, 12) for k in range(4)
]


def marine(water, multiples=3):
    """Primaries under a two-way time of water, and then their surface multiples and peg-legs."""
    times = water + np.array([0, 0.17, 0.36, 0.6, 0.85, 1.1])
    moments = np.cumsum(np.linspace(1500, 3000, 6) ** 2 * np.diff(times, prepend=0))
    events = []
    for k in range(multiples + 1):
        sizes = np.array([1 / (k + 1), 0.4, -0.4, 0.4, 0.3, -0.3]) * (k + 1) * (-0.5) ** k
        late = times + k * water
        events += zip(late, np.sqrt((moments + k * water * 1500**2) / late), sizes, strict=True)
    return events


def shoot(events=EVENTS, *, shots=24, channels=24, nt=400, level=0.3, straight=(), seed=0):
    """Samples, times and headers of a towed spread, with CMPs 25 m apart numbered from 1.

    `events` are (time, velocity, amplitude), or a function that gives them for a position from 0
    to 1 along the line. `straight` are (intercept, velocity, amplitude, frequency).
    """
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    t, x, cdp = 0.004 * np.arange(nt), 50.0 * (channel + 1), 1 + 2 * shot + channel
    data = level * noise((x.size, nt), seed)
    for number in np.unique(cdp):
        rows = cdp == number
        for time, velocity, size in events(number / cdp.max()) if callable(events) else events:
            data[rows] += size * ricker(t - np.hypot(time, x[rows, None] / velocity))
    for time, velocity, size, frequency in straight:
        data += size * ricker(t - time - x[:, None] / velocity, frequency)
    return data.astype(np.float32), t, {"fldr": shot + 1, "cdp": cdp, "offset": x}
