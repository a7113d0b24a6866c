"""Kernels of residual statics. A spectrum is held as two rows, its real and imaginary parts."""

import numpy as np

from seisops._core import Array, kernel

Excluded = tuple[Array, Array, Array]  # a sparse matrix by rows: starts, columns and weights


@kernel
def advance(spectra: Array, cos: Array, sin: Array, out: Array) -> None:
    """Multiply each trace's spectrum by exp(iωτ), which moves the trace earlier by τ."""
    for j in range(len(out)):
        real, imag, c, s = spectra[j, 0], spectra[j, 1], cos[j], sin[j]
        new_real, new_imag = out[j, 0], out[j, 1]
        for f in range(c.size):
            new_real[f] = real[f] * c[f] - imag[f] * s[f]
        for f in range(c.size):
            new_imag[f] = real[f] * s[f] + imag[f] * c[f]


@kernel
def compare(
    spectra: Array,
    first: int,
    mixed: Array,
    cmp: Array,
    excluded: Excluded,
    targets: Array,
    out: Array,
) -> Array:
    """Add the cross-spectra of traces with their pilots, from row `first` on, to `out[targets]`.

    A trace's pilot is `mixed[cmp]`, the stacks around its CMP, less those `excluded`: a sparse
    matrix that names the traces which share its source or receiver. Each entry of `out` has a third
    row, the squared magnitude. The result is the summed power of the traces and of the pilots.
    """
    starts, others, weights = excluded
    nf = spectra.shape[2]
    flat, stacks = spectra.reshape(len(spectra), -1), mixed.reshape(len(mixed), -1)
    pilot = np.empty(2 * nf, np.float32)
    p, q = pilot[:nf], pilot[nf:]
    power = np.zeros((2, nf), np.float32)
    of_traces, of_pilots = power[0], power[1]
    for j in range(cmp.size):
        stack = stacks[cmp[j]]
        for f in range(pilot.size):
            pilot[f] = stack[f]
        for k in range(starts[j], starts[j + 1]):
            other, weight = flat[others[k]], weights[k]
            for f in range(pilot.size):
                pilot[f] -= weight * other[f]
        a, b = spectra[first + j, 0], spectra[first + j, 1]
        real, imag, square = out[targets[j], 0], out[targets[j], 1], out[targets[j], 2]
        for f in range(nf):
            real[f] += a[f] * p[f] + b[f] * q[f]
        for f in range(nf):
            imag[f] += b[f] * p[f] - a[f] * q[f]
        for f in range(nf):
            square[f] += (a[f] * a[f] + b[f] * b[f]) * (p[f] * p[f] + q[f] * q[f])
        for f in range(nf):
            of_traces[f] += a[f] * a[f] + b[f] * b[f]
        for f in range(nf):
            of_pilots[f] += p[f] * p[f] + q[f] * q[f]
    return power


@kernel
def find_excluded(
    sources: Array, receivers: Array, place: Array, taper: Array, first: int, end: int
) -> Excluded:
    """For rows `first` to `end`, the traces of their pilots that share a station with them.

    Rows are in order of `place`, their CMP's number, and `taper[d]` is the weight in a pilot of
    a CMP at distance d.
    """
    starts = np.zeros(end - first + 1, np.int64)
    others, weights = np.empty(0, np.int32), np.empty(0, np.float32)
    for filling in (False, True):  # count them, then list them
        if filling:
            others, weights = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32)
        count = low = high = 0
        for j in range(first, end):
            while place[low] <= place[j] - taper.size:
                low += 1
            while high < place.size and place[high] < place[j] + taper.size:
                high += 1
            for k in range(low, high):
                if (sources[k] == sources[j]) | (receivers[k] == receivers[j]):
                    if filling:
                        others[count], weights[count] = k, taper[abs(place[k] - place[j])]
                    count += 1
            starts[j - first + 1] = count
    return starts, others, weights
