"""How close first breaks come to people's picks, and how fast, beside ObsPy's Akaike picker.

    python -m benchmarks.breaks LINE PICKS [LINE PICKS ...]

A trace that is left unpicked is a miss. ObsPy picks each trace alone, from its start to its
strongest sample, which needs no knowledge of the answer. It corrects no triggers.
"""

import sys
from functools import partial

import numpy as np
from obspy.signal.trigger import aic_simple

import seisops
from benchmarks._race import seconds
from benchmarks.migration import table
from seisops import Traces, io, transforms

CLOSE = 0.003  # seconds
TURNS = 12  # of each picker, on one thread; the best time counts


def ours(line: Traces) -> np.ndarray:
    """The time on each trace, or NaN."""
    return transforms.pick_first_breaks(line).on(line.headers["fldr"], line.headers["tracf"])[0]


def obspy(line: Traces) -> np.ndarray:
    """The same by ObsPy."""
    starts = (trace[: max(np.abs(trace).argmax(), 8)] for trace in line.data)
    return line.t[[1 + aic_simple(start)[1:-1].argmin() for start in starts]]


def main() -> None:
    """Print a table with a row for each line."""
    if not sys.argv[1:] or len(sys.argv) % 2 == 0:
        sys.exit(__doc__)
    row = table("Line", "Picks", "Within 3 ms", "ObsPy within 3 ms", "Our time over ObsPy's")
    for name, picks in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        line = seisops.read(name)
        people = io.read_breaks(picks, line).on(line.headers["fldr"], line.headers["tracf"])[0]
        known = np.isfinite(people)
        shares = (np.mean(np.abs(pick(line) - people)[known] <= CLOSE) for pick in (ours, obspy))
        times = [[seconds(partial(pick, line), 1) for pick in (ours, obspy)] for _ in range(TURNS)]
        ratio = np.divide(*np.min(times, axis=0))
        row(name, str(known.sum()), *(f"{share:.1%}" for share in shares), f"{ratio:.1f}")


if __name__ == "__main__":
    main()
