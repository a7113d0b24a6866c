"""Measure how much slower the main kernels are without AVX: ``python -m benchmarks.portable``.

It compiles them for this processor and for the plainest of its family, whose vectors are as narrow
as an ARM laptop's, and times each on one thread, in turns. ``--only=WORDS`` chooses rows, as it
does for `benchmarks.speed`.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

import numpy as np

from benchmarks._line import DT, F4, OFFSETS, VELOCITIES, T
from benchmarks._race import QUICK, Work, wanted
from seisops import design, transforms
from seisops import operators as ops

TURNS = 2 if QUICK else 15


def jobs() -> dict[str, Work]:
    """Library calls on 30 gathers of noise, or on one for semblance."""
    data = np.random.default_rng(0).standard_normal((30, OFFSETS.size, T.size), np.float32)
    every: dict[str, Work] = {
        "Semblance": lambda: transforms.coherency_scan(data[0], T, OFFSETS, VELOCITIES),
        "Sinc NMO and stack": lambda: ops.NMOStack(T, np.tile(OFFSETS, (30, 1)), 2000, **F4) @ data,
        "Band-pass": lambda: ops.Bandpass(data.shape, DT, (4, 8, 70, 90), **F4) @ data,
        "Spiking deconvolution": lambda: design.spiking_deconvolution(data, DT) @ data,
        "f-x deconvolution": lambda: transforms.fx_decon(data[:5].reshape(-1, T.size), DT),
        "Iterative stack": lambda: transforms.iterative_stack(data, 5),
        "Median stack": lambda: transforms.median_stack(data),
    }
    return {name: work for name, work in every.items() if wanted(name)}


def serve() -> None:
    """Answer each name that is read with the processor time of its job."""
    every = jobs()
    for name in sys.stdin:
        start = time.process_time()
        every[name.strip()]()
        print(time.process_time() - start, flush=True)


def ask(server: subprocess.Popen[str], name: str) -> float:
    """The time of one call in another process."""
    assert server.stdout
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main() -> None:
    """Print the table. numba chooses its processor once, so each needs a process of its own."""
    command = [sys.executable, "-m", "benchmarks.portable", "--serve", *sys.argv[1:]]
    native = os.environ | {"SEISOPS_THREADS": "1"}
    with ExitStack() as stack:
        cache = stack.enter_context(tempfile.TemporaryDirectory())
        plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
        servers = [
            stack.enter_context(
                subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env
                )
            )
            for env in (native, native | plain)
        ]
        print("| Work | Native (ms) | Without AVX (ms) | Times slower |\n| --- | --- | --- | --- |")
        for name in jobs():
            fast, slow = np.min([[ask(s, name) for s in servers] for _ in range(TURNS)], axis=0)
            print(f"| {name} | {1e3 * fast:.1f} | {1e3 * slow:.1f} | {slow / fast:.1f} |")


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else main()
