"""The kernel of automatic gain control."""

import numpy as np

from seisops._core import Array, helper, kernel

_FLOOR = 1e-10  # of a trace's peak power, 100 dB: fainter samples may be only rounding errors


@helper
def _unmuted(live: Array, trace: Array) -> None:
    """`seisops._core.unmuted` of one trace."""
    live[0], live[-1] = trace[0] != 0, trace[-1] != 0
    for i in range(trace.size - 2):
        live[i + 1] = (trace[i + 1] != 0) | ((trace[i] != 0) & (trace[i + 2] != 0))


@kernel
def balance(start: int, stop: int, half: int, data: Array, mask: Array, out: Array) -> bool:
    """Divide by the RMS in a window of ``2 half + 1`` samples, and return whether all was finite.

    `mask` has a column for each sample or one for the trace. If it is empty, runs of zeros are
    the mutes.
    """
    nt, size, real = data.shape[1], 2 * half + 1, data.dtype.type
    # Running sums, flat beyond both ends, so that every window is the same difference.
    energy, count = np.zeros(nt + size), np.zeros(nt + size, np.int32)
    energy_in, count_in = energy[half + 1 :], count[half + 1 :]
    energy_past, count_past = energy[size:], count[size:]
    live, square = np.empty(nt, np.bool_), np.empty(nt)
    for j in range(start, stop):
        trace, result, finite = data[j], out[j], True
        if mask.size:
            for i in range(nt):
                live[i] = mask[j, i] if mask.shape[1] > 1 else mask[j, 0]
        else:
            _unmuted(live, trace)
        for i in range(nt):
            finite &= trace[i] - trace[i] == 0
            square[i] = np.float64(trace[i]) ** 2 * live[i]
        if not finite:
            return False
        total, largest, counted = 0.0, 0.0, 0
        for i in range(nt):
            total, counted = total + square[i], counted + live[i]
            energy_in[i], count_in[i] = total, counted
            if square[i] > largest:
                largest = square[i]
        energy_in[nt:], count_in[nt:] = total, counted
        unit = 1 / np.sqrt(largest) if largest > 0 else 0.0  # keeps float32 in range
        for i in range(nt):
            mean = real((energy_past[i] - energy[i]) * unit * unit) / real(count_past[i] - count[i])
            level = np.sqrt(max(mean, real(_FLOOR)))
            result[i] = real(trace[i] * unit) / level if live[i] else real(0)
    return True
