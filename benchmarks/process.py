"""Time the whole of ``seisops process``, report included, beside another checkout of seisops.

    python -m benchmarks.process ../release line.sgy "records --geometry log.csv"

Each line is a path, with any options. The two checkouts run in turns, so that a busy moment costs
both. The best time of each is given, so the first turn may compile the kernels.

With ``--first`` it gives how much longer a run takes when nothing is compiled.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

OURS = Path(__file__).resolve().parents[1]


def seconds(checkout: Path, line: str, compiled: bool = True) -> tuple[float, bool]:
    """The time of one run of a checkout's command, and whether it wrote a section."""
    path, *options = shlex.split(line)
    with tempfile.TemporaryDirectory() as folder:
        # Without -P, a seisops in the working folder would come before the checkout's.
        command = [sys.executable, "-P", "-m", "seisops", "process", path, f"{folder}/section.sgy"]
        environment = {**os.environ, "PYTHONPATH": str(checkout)}
        environment |= {} if compiled else {"NUMBA_CACHE_DIR": folder}
        start = time.perf_counter()
        done = subprocess.run([*command, *options], env=environment, capture_output=True, text=True)
        elapsed = time.perf_counter() - start
    if done.returncode:
        print(f"{checkout}: {done.stderr.strip()}", file=sys.stderr)
    return elapsed, not done.returncode


def extra(checkout: Path, line: str) -> tuple[float, bool]:
    """The seconds that compiling adds to a run, and whether it wrote a section."""
    first, made = seconds(checkout, line, compiled=False)
    return first - min(seconds(checkout, line)[0] for _ in range(2)), made


def main() -> None:
    """Print a table of the times and their ratios."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("lines", nargs="+", help="a path, in quotes with any options")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--first", action="store_true", help="time the compiling of a first run")
    given = parser.parse_args()
    if not (given.other / "seisops" / "__main__.py").is_file():
        parser.error(f"{given.other} is not a checkout of seisops")
    print("| Line | Other (s) | Ours (s) | Ratio |\n| --- | --- | --- | --- |")
    for line in given.lines:
        measure = extra if given.first else seconds
        turns = [(measure(given.other, line), measure(OURS, line)) for _ in range(given.turns)]
        (other, theirs_made), (ours, ours_made) = map(min, zip(*turns, strict=True))
        ratio = f"{other / ours:.2f}x" if theirs_made and ours_made else "a run made no section"
        name = Path(shlex.split(line)[0]).name
        print(f"| {name} | {other:.1f} | {ours:.1f} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
