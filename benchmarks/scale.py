"""Measure time and peak memory on a 0.2 and a 2 GB line: ``python -m benchmarks.scale``.

It needs 5 GB of scratch disk, and Linux's units of resident memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks._line import gathers, write_su


def make(path: Path, copies: int, shot_order: bool) -> None:
    """Write the line. In shot order, each run of 60 traces goes to 60 different CMPs."""
    write_su(path, gathers(540), copies)
    if shot_order:
        words = np.memmap(path, np.int32, "r+").reshape(-1, 1560)
        shot, channel = np.divmod(np.arange(len(words)), 60)
        words[:, 2], words[:, 5] = shot + 1, shot + channel + 1  # fldr and cdp
        words.flush()


def main() -> None:
    """Print the table."""
    print("| Command | Input | GB | Time (s) | Peak memory (MB) |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        line, out = Path(folder, "line.su"), Path(folder, "out.su")
        for label, words in (
            ("CMP order", "stack --velocity 2000"),
            ("shot order, ragged", "stack --velocity 2000"),
            ("CMP order", "stack --method iterative"),
            ("a section", "fxdecon"),
        ):
            for copies in (1, 10):
                # In another process, since a child's peak memory starts from its parent's.
                with ProcessPoolExecutor(1) as pool:
                    pool.submit(make, line, copies, "shot" in label).result()
                os.sync()
                start = time.perf_counter()
                child = subprocess.Popen(
                    [sys.executable, "-m", "seisops", *words.split(), line, out, "-q"]
                )
                _, status, usage = os.wait4(child.pid, 0)
                if status:
                    sys.exit(f"seisops {words} failed")
                size, elapsed = line.stat().st_size / 1e9, time.perf_counter() - start
                print(
                    f"| `{words}` | {label} | {size:.1f} | {elapsed:.1f} | "
                    f"{usage.ru_maxrss / 1e3:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
