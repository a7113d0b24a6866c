"""How amplitudes fall along a trace."""

import numpy as np
from scipy import stats

from seisops.traces import Traces

_BELOW_RECORDING = 1e-7  # of a trace's peak: 140 dB, which no recorder can hold
_GOOD_PART = 0.2  # of a trace's samples, which is far more than cross zero by chance
_BLOCK = 4  # periods, over which a level does not follow the wiggles
_FEWEST_BLOCKS = 3  # after the strongest, for a slope that one burst does not decide
_SILENT = 1e-5  # of the strongest block: a weaker one is a mute, or padding
_TRACES = 100  # about, whose slopes give a steady median


def has_silences(traces: Traces) -> bool:
    """Whether a typical trace has neither noise nor ringing, as a simple model has not."""
    sizes = np.abs(traces.data)
    # A mute is zeros that end abruptly, whereas a model's events fade through tiny values.
    faint = (sizes > 0) & (sizes < _BELOW_RECORDING * sizes.max(axis=1, keepdims=True))
    shares = faint.sum(axis=1) / np.count_nonzero(sizes, axis=1).clip(1)
    return bool(np.median(shares) > _GOOD_PART)


def decay_power(traces: Traces, period: float) -> float:
    """The power of time by which amplitudes fall, after the strongest arrival of each trace."""
    size = max(round(_BLOCK * period / traces.dt), 2)
    count = traces.t.size // size
    if count <= _FEWEST_BLOCKS:
        return 0.0
    blocks = traces.data[:, : count * size].reshape(len(traces), count, size).astype(float)
    levels, times = blocks.std(axis=-1), traces.t[size // 2 :: size][:count]
    after = (np.arange(count) > levels.argmax(axis=1)[:, None]) & (times > 0)
    after &= levels > _SILENT * levels.max(axis=1, keepdims=True)
    usable = np.flatnonzero(after.sum(axis=1) >= _FEWEST_BLOCKS)
    # Theil and Sen's slope is not led astray by a late burst, or by the floor of the noise.
    slopes = [
        stats.theilslopes(np.log(levels[i, after[i]]), np.log(times[after[i]]))[0]
        for i in usable[:: max(usable.size // _TRACES, 1)]
    ]
    return float(-np.median(slopes)) if slopes else 0.0
