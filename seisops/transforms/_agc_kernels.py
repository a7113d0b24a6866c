"""The kernel of automatic gain control."""

import numpy as np

from seisops._checks import Array
from seisops._jit import kernel


@kernel
def balance(start: int, stop: int, half: int, data: Array, live: Array, out: Array) -> None:
    """Divide by the RMS in a window of ``2 half + 1`` samples, from running sums."""
    nt = data.shape[1]
    energy, count = np.zeros(nt + 1), np.zeros(nt + 1)
    for j in range(start, stop):
        largest = 0.0
        for i in range(nt):
            square = np.float64(data[j, i]) ** 2 if live[j, i] else 0.0
            largest = max(largest, square)
            energy[i + 1], count[i + 1] = energy[i] + square, count[i] + live[j, i]
        for i in range(nt):
            low, high = max(i - half, 0), min(i + half + 1, nt)
            mean = max((energy[high] - energy[low]) / (count[high] - count[low]), 1e-10 * largest)
            out[j, i] = data[j, i] / np.sqrt(mean) if live[j, i] and mean > 0 else 0.0
