"""How amplitudes fall along a trace."""

import numpy as np
from scipy import stats

from seisops.traces import Traces


def has_silences(traces: Traces) -> bool:
    """Whether a typical trace has neither noise nor ringing, as a simple model has not.

    A good part of its samples are then 140 dB below its peak, which no recorder can hold.
    """
    sizes = np.abs(traces.data)
    # A mute is zeros that end abruptly, whereas a model's events fade through tiny values.
    faint = (sizes > 0) & (sizes < 1e-7 * sizes.max(axis=1, keepdims=True))
    return bool(np.median(faint.sum(axis=1) / np.count_nonzero(sizes, axis=1).clip(1)) > 0.2)


def decay_power(traces: Traces, period: float) -> float:
    """The power of time by which amplitudes fall, after the strongest arrival of each trace."""
    size = max(round(4 * period / traces.dt), 2)
    count = traces.t.size // size
    if count < 4:
        return 0.0
    blocks = traces.data[:, : count * size].reshape(len(traces), count, size).astype(float)
    levels, times = blocks.std(axis=-1), traces.t[size // 2 :: size][:count]
    after = (np.arange(count) > levels.argmax(axis=1)[:, None]) & (times > 0)
    after &= levels > 1e-5 * levels.max(axis=1, keepdims=True)
    usable = np.flatnonzero(after.sum(axis=1) >= 3)
    # Theil and Sen's slope is not led astray by a late burst, or by the floor of the noise.
    slopes = [
        stats.theilslopes(np.log(levels[i, after[i]]), np.log(times[after[i]]))[0]
        for i in usable[:: max(usable.size // 100, 1)]
    ]
    return float(-np.median(slopes)) if slopes else 0.0
