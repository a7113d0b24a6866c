"""Kernels of filters along time."""

from typing import Any

import numpy as np

from seisops._core import Array, inline, kernel, lanes, load, store

BLOCK = 64
_BLOCK, _RUN = lanes(BLOCK), lanes(8)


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
def lagged_products(
    start: int, stop: int, lead: int, data: Array, other: Array, out: Array
) -> None:
    """Set ``out[j, k]`` to the sum of ``other[j, i] data[j, i + k - lead]``.

    It is the adjoint of `filter_traces` in its taps. The rows of `out` are multiples of BLOCK.
    """
    nt = data.shape[1]
    padded = np.zeros(nt + out.shape[1], data.dtype)
    low = min(max(lead, 0), padded.size)
    inside = padded[low : max(min(lead + nt, padded.size), low)]
    for j in range(start, stop):
        source = data[j, low - lead :]
        for i in range(inside.size):
            inside[i] = source[i]
        correlate(out[j], other[j], padded)


@inline
def _subtract_echo(trace: Array, i: int, lag: int, taps: Array, width: Any) -> None:
    """Finish the samples from `i` on. The latest echo comes last, as it may not be ready yet."""
    even, odd = load(trace, i, width), load(trace, i, width) * 0
    for k in range(taps.size - 2, -1, -2):
        odd += load(trace, i - lag - k - 1, width) * taps[k + 1]
        even -= load(trace, i - lag - k, width) * taps[k]
    store(trace, i, even - odd)


@kernel
def feed_back(
    start: int, stop: int, taps: Array, lag: Array, order: int, back: bool, data: Array, out: Array
) -> None:
    """Subtract ``taps[j, k] out[j, i - lag[j] - k]`` from each sample in turn, `order` times over.

    With `back`, time runs the other way, which gives the adjoint.
    """
    nt, size, run = data.shape[1], taps.shape[1], len(_RUN)
    padded = np.zeros(size + nt + BLOCK, data.dtype)
    trace = padded[size:]
    for j in range(start, stop):
        weights, first = taps[j], lag[j]
        for i in range(nt):
            trace[i] = data[j, nt - 1 - i] if back else data[j, i]
        trace[nt:] = 0
        for _ in range(order):
            # The next `lag` samples depend only on finished ones, so they can be done together.
            if first >= BLOCK:
                for i in range(size + first, size + nt, BLOCK):
                    _subtract_echo(padded, i, first, weights, _BLOCK)
            elif first >= run:
                for i in range(size + first, size + nt, run):
                    _subtract_echo(padded, i, first, weights, _RUN)
            else:
                for i in range(size + first, size + nt):
                    _subtract_echo(padded, i, first, weights, (0,))
        for i in range(nt):
            out[j, i] = trace[nt - 1 - i] if back else trace[i]
