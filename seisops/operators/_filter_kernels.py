"""Kernels of filters along time."""

import numpy as np

from seisops._checks import Array
from seisops._jit import kernel, lanes, load, store

BLOCK = 64
_BLOCK = lanes(BLOCK)


@kernel
def correlate(out: Array, taps: Array, signal: Array) -> None:
    """Set ``out[i]`` to the sum of ``taps[k] signal[i + k]``.

    The size of `out` is a multiple of BLOCK, and `signal` is long enough for all of it.
    """
    for i in range(0, out.size, BLOCK):
        summed = load(signal, i, _BLOCK) * taps[0]
        for k in range(1, taps.size):
            summed += load(signal, i + k, _BLOCK) * taps[k]
        store(out, i, summed)


@kernel
def filter_traces(start: int, stop: int, taps: Array, lead: Array, data: Array, out: Array) -> None:
    """Set ``out[j, i]`` to the sum of ``taps[j, k] data[j, i + k - lead[j]]``.

    `taps` has a row for each trace or one for all, and data are zero beyond their ends.
    """
    nt = data.shape[1]
    result = np.empty(-(-nt // BLOCK) * BLOCK, data.dtype)
    padded = np.empty(result.size + taps.shape[1], data.dtype)
    for j in range(start, stop):
        low = min(max(lead[j], 0), padded.size)
        high = max(min(lead[j] + nt, padded.size), low)
        padded[:low] = 0
        padded[high:] = 0
        inside, source, target = padded[low:high], data[j, low - lead[j] :], out[j]
        for i in range(inside.size):
            inside[i] = source[i]
        correlate(result, taps[j % len(taps)], padded)
        for i in range(nt):
            target[i] = result[i]


@kernel
def feed_back(start: int, stop: int, taps: Array, lag: Array, data: Array) -> None:
    """Subtract ``taps[j, k] data[j, i - lag[j] - k]`` from each sample in turn, in place."""
    for j in range(start, stop):
        trace, weights = data[j], taps[j]
        for i in range(lag[j], trace.size):
            echo = 0.0
            for k in range(min(weights.size, i - lag[j] + 1)):
                echo += weights[k] * trace[i - lag[j] - k]
            trace[i] -= echo
