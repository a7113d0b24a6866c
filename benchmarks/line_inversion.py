"""Peak memory of `invert_line` at one and ten times a line's size.

``python -m benchmarks.line_inversion [SHOTS]`` needs Linux, and 3 GB of scratch disk for the
default of 310 shots. The least-squares stack is found twice at each size: with the copies of the
line on the same ground, so that only the data grow, and end to end, so that the model does too.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import seisops
from benchmarks._line import shots, write_copies
from seisops import flow, wavelets
from seisops import operators as ops


def make(path: Path, stations: int, copies: int) -> None:
    """Write the line, in shot order."""
    write_copies(path, shots(stations), copies)


def build(rows: int, traces: seisops.Traces) -> tuple[np.ndarray, ops.Operator]:
    """From a section to some traces. CMPs beyond its last row start again at the first."""
    groups, single = traces.headers["cdp"] % rows, {"dtype": traces.dtype}
    stack = ops.NMOStack(traces.t, traces.offsets, 2000, groups=groups, normalize=False, **single)
    pulse = ops.Convolve(traces.shape, wavelets.ricker(30, traces.dt), **single)
    return stack.groups, pulse @ stack.H


def measure(path: Path, rows: int) -> tuple[float, float, float]:
    """The model's megabytes, the seconds taken, and the peak megabytes of this process."""
    start = time.perf_counter()
    model = flow.invert_line(partial(build, rows), path, by="cmp", iterations=3).model
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return model.nbytes / 1e6, time.perf_counter() - start, peak


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main(stations: int) -> None:
    """Print the table."""
    print("| Line (GB) | Model (MB) | Time (s) | Peak memory (MB) |\n|" + " --- |" * 4)
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.su"), Path(folder, "long.su")
        apart(make, short, stations, 1)
        apart(make, long, stations, 10)
        with seisops.io.open_traces(short) as source:
            rows = int(source.index["cdp"].max()) + 1
        apart(measure, short, rows)  # not shown: it may have to compile
        for path, length in ((short, rows), (long, rows), (long, 100 * rows)):
            model, seconds, peak = apart(measure, path, length)
            size = path.stat().st_size / 1e9
            print(f"| {size:.2f} | {model:.0f} | {seconds:.0f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 310)
