"""Kernels of residual statics.

A spectrum is two rows, its real and imaginary parts. Each is padded to a whole number of vectors.
"""

from seisops._core import Array, kernel, lanes, load, store

WIDTH = 16  # frequencies in a vector
_LANES = lanes(WIDTH)
Excluded = tuple[Array, Array, Array]  # a sparse matrix by rows: starts, columns and weights


def padded(count: int) -> int:
    """The length of a row that holds so many frequencies."""
    return count + -count % WIDTH


@kernel
def advance(
    spectra: Array, cos: Array, sin: Array, labels: Array, out: Array, stacks: Array
) -> None:
    """Multiply each trace's spectrum by exp(iωτ), which moves the trace earlier by τ.

    `cos` and `sin` are those of ωτ at the first `WIDTH` + 1 frequencies, from which the rest
    follow. As many frequencies are kept as `out` holds. Each result is added to `stacks[label]`.
    """
    stored, nf = spectra.shape[2], out.shape[2]
    for j in range(len(out)):
        c, s = load(cos, j * (WIDTH + 1), _LANES), load(sin, j * (WIDTH + 1), _LANES)
        turn_c, turn_s = cos[j, WIDTH], sin[j, WIDTH]
        for f in range(0, nf, WIDTH):
            old, new, stack = 2 * stored * j + f, 2 * nf * j + f, 2 * nf * labels[j] + f
            a, b = load(spectra, old, _LANES), load(spectra, old + stored, _LANES)
            real, imag = a * c - b * s, a * s + b * c
            store(out, new, real)
            store(out, new + nf, imag)
            store(stacks, stack, load(stacks, stack, _LANES) + real)
            store(stacks, stack + nf, load(stacks, stack + nf, _LANES) + imag)
            c, s = c * turn_c - s * turn_s, c * turn_s + s * turn_c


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
) -> None:
    """Add the cross-spectra of traces with their pilots, from row `first` on, to `out[targets]`.

    A trace's pilot is `mixed[cmp]`, the stacks around its CMP, less those `excluded`: a sparse
    matrix that names the traces which share its source or receiver. Each entry of `out` has a third
    row, the squared magnitude. The two rows of `power` sum that of the traces and of the pilots.
    """
    starts, others, weights = excluded
    nf = spectra.shape[2]
    for j in range(cmp.size):
        low, high = starts[j], starts[j + 1]
        for f in range(0, nf, WIDTH):
            at = 2 * nf * cmp[j] + f
            p, q = load(mixed, at, _LANES), load(mixed, at + nf, _LANES)
            for k in range(low, high):
                at = 2 * nf * others[k] + f
                p = p - load(spectra, at, _LANES) * weights[k]
                q = q - load(spectra, at + nf, _LANES) * weights[k]
            at = 2 * nf * (first + j) + f
            a, b = load(spectra, at, _LANES), load(spectra, at + nf, _LANES)
            own, its, at = a * a + b * b, p * p + q * q, 3 * nf * targets[j] + f
            store(out, at, load(out, at, _LANES) + a * p + b * q)
            store(out, at + nf, load(out, at + nf, _LANES) + b * p - a * q)
            store(out, at + 2 * nf, load(out, at + 2 * nf, _LANES) + own * its)
            store(power, f, load(power, f, _LANES) + own)
            store(power, nf + f, load(power, nf + f, _LANES) + its)
