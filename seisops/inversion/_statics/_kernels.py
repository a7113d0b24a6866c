"""Kernels of residual statics. A spectrum is one row: its real parts, then its imaginary parts."""

import numpy as np

from seisops._core import Array, kernel

Excluded = tuple[Array, Array, Array]  # a sparse matrix by rows: starts, columns and weights


@kernel
def advance(
    spectra: Array, cos: Array, sin: Array, labels: Array, out: Array, stacks: Array
) -> None:
    """Multiply each trace's spectrum by exp(iωτ), which moves the trace earlier by τ.

    Only the frequencies that `cos` and `sin` have are kept. Each is also added to `stacks[label]`.
    """
    stored, nf = spectra.shape[1] // 2, cos.shape[1]
    for j in range(len(out)):
        real, imag, c, s = spectra[j], spectra[j, stored:], cos[j], sin[j]
        new, new_imag, stack = out[j], out[j, nf:], stacks[labels[j]]
        for f in range(nf):
            new[f] = real[f] * c[f] - imag[f] * s[f]
            new_imag[f] = real[f] * s[f] + imag[f] * c[f]
        for f in range(2 * nf):
            stack[f] += new[f]


@kernel
def compare(
    spectra: Array,
    first: int,
    mixed: Array,
    cmp: Array,
    excluded: Excluded,
    targets: Array,
    out: Array,
    power: Array,
    pilot: Array,
) -> None:
    """Add the cross-spectra of traces with their pilots, from row `first` on, to `out[targets]`.

    A trace's pilot is `mixed[cmp]`, the stacks around its CMP, less those `excluded`: a sparse
    matrix that names the traces which share its source or receiver. Each entry of `out` has three
    rows: the real part, the imaginary part and the squared magnitude. The two rows of `power` sum
    that of the traces and of the pilots. `pilot` is room for one spectrum.
    """
    starts, others, weights = excluded
    nf = power.shape[1]
    p, q, of_traces, of_pilots = pilot, pilot[nf:], power[0], power[1]
    for j in range(cmp.size):
        stack = mixed[cmp[j]]
        for f in range(2 * nf):
            pilot[f] = stack[f]
        for k in range(starts[j], starts[j + 1]):
            other, weight = spectra[others[k]], weights[k]
            for f in range(2 * nf):
                pilot[f] -= weight * other[f]
        a, b = spectra[first + j], spectra[first + j, nf:]
        real, imag, square = out[targets[j], 0], out[targets[j], 1], out[targets[j], 2]
        for f in range(nf):
            real[f] += a[f] * p[f] + b[f] * q[f]
            imag[f] += b[f] * p[f] - a[f] * q[f]
        for f in range(nf):
            own, its = a[f] * a[f] + b[f] * b[f], p[f] * p[f] + q[f] * q[f]
            square[f] += own * its
            of_traces[f] += own
            of_pilots[f] += its
