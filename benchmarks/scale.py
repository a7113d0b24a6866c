"""Measure time and peak memory at one and ten times a line's size: ``python -m benchmarks.scale``.

It needs 8 GB of scratch disk, and Linux's units of resident memory. Name any of stack, process and
fxdecon to run only those commands.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks._line import shots, write_copies

COMMANDS = ("stack --velocity 2000", "stack --method iterative", "process", "fxdecon")


def make(path: Path, copies: int) -> None:
    """Write the line, in shot order."""
    write_copies(path, shots(310), copies)


def main() -> None:
    """Print the table."""
    wanted = [words for words in COMMANDS if words.split()[0] in sys.argv] or COMMANDS
    print("| Command | GB | Time (s) | Peak memory (MB) |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        lines = {copies: Path(folder, f"line{copies}.su") for copies in (1, 10)}
        # In another process, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            list(pool.map(make, lines.values(), lines))
        for words in wanted:
            # The first run is not shown: it may have to compile.
            for shown, line in zip((False, True, True), (lines[1], *lines.values()), strict=True):
                os.sync()
                start = time.perf_counter()
                names = [line, Path(folder, "out.su"), "--quiet", "--force"]
                child = subprocess.Popen([sys.executable, "-m", "seisops", *words.split(), *names])
                _, status, usage = os.wait4(child.pid, 0)
                if status:
                    sys.exit(f"seisops {words} failed")
                size, elapsed = line.stat().st_size / 1e9, time.perf_counter() - start
                if shown:
                    memory = usage.ru_maxrss / 1e3
                    print(f"| `{words}` | {size:.1f} | {elapsed:.1f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
