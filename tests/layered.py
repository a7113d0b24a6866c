"""Lines of hyperbolic events whose velocities are known, made without any seisops code."""

import numpy as np

from tests.analytic import noise, ricker

EVENTS = [(0.4, 1700, 1), (0.7, 1950, -0.7), (1.0, 2200, 0.6), (1.35, 2500, 0.5)]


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
