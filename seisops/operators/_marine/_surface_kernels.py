"""Kernels that join two traces at every point where a multiple may bounce.

`recorded` and `primaries` hold spectra as (station, steps of offset, frequency), for the trace
that spans that many stations up the line from that station. A job is a block of frequencies.
"""

from seisops._core import Array, inline, kernel

BLOCK = 64


@inline
def _legs(cube: Array, station: int, steps: int, bounce: int) -> tuple[int, int, int, int]:
    """The places in the cube of the legs before and after a bounce, by reciprocity."""
    last, rest = cube.shape[0] - 1, steps - bounce
    before = min(max(station + min(bounce, 0), 0), last)
    after = min(max(station + bounce + min(rest, 0), 0), last)
    return before, abs(bounce), after, abs(rest)


@kernel
def convolve(
    first: int,
    end: int,
    recorded: Array,
    primaries: Array,
    stations: Array,
    steps: Array,
    taper: Array,
    out: Array,
    adjoint: bool,
) -> None:
    """Sum over bounce points into `out`, or spread `out` back into `primaries`.

    `taper[k]` weighs a bounce that is k stations outside the span from source to receiver.
    """
    for block in range(first, end):
        band = slice(BLOCK * block, BLOCK * (block + 1))
        for i in range(stations.size):
            multiple = out[i, band]
            for bounce in range(1 - taper.size, steps[i] + taper.size):
                s, j, r, k = _legs(recorded, stations[i], steps[i], bounce)
                if max(j, k) >= recorded.shape[1]:
                    continue
                weight = taper[max(-bounce, bounce - steps[i], 0)]
                one, other = recorded[s, j, band], primaries[r, k, band]
                if adjoint:
                    for f in range(multiple.size):
                        other[f] += weight * one[f].conjugate() * multiple[f]
                else:
                    for f in range(multiple.size):
                        multiple[f] += weight * one[f] * other[f]
