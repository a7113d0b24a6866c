"""Time seisops beside its peers on the same data, and check that the answers agree.

Run it as ``make bench``, on an idle machine. It needs 6 GB of memory and 4 GB of scratch disk.
Name any of line, whole, regular, adjoints, flow and start to run only those tables. Each
``--only=WORDS`` chooses the races whose titles hold those words, as in ``regular --only=f-x``. With
``--quick`` it runs a small version, whose times mean nothing.
"""

import compileall
import platform
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pylops

import seisops
from benchmarks import _as_shot, _regular
from benchmarks import _peers as peers
from benchmarks._line import F4, OFFSETS, T, field, gathers, shots, write_copies
from benchmarks._race import QUICK, SEISOPS, against_peers, best, seconds
from seisops import flow
from seisops import operators as ops


def per_sample(line: seisops.Traces, batch: np.ndarray, folder: Path) -> None:
    """Print what ragged fold, and then a flow from a file, add to the cost of NMO and stack."""
    cdp, copies = line.headers["cdp"], 1 if QUICK else 10
    velocity, picks = field(len(batch))(1 + np.arange(len(batch)), T), field(copies * cdp.max())
    path = write_copies(folder / "big.su", line, copies)
    long = seisops.read(path)
    steps, options = flow.Flow([flow.Stack(picks)]), {"max_stretch": 0.5, **F4}
    print("| NMO and stack | ns per input sample | Over the regular batch |\n| --- | --- | --- |")
    costs = {
        "The operator, on a regular batch": (
            best(lambda: ops.NMOStack(T, OFFSETS, velocity, **options) @ batch) / batch.size
        ),
        "The operator, with groups, on shots": (
            best(lambda: ops.NMOStack(T, line.offsets, picks, groups=cdp, **options) @ line.data)
            / line.data.size
        ),
        f"A flow, from {copies} times those shots in memory to a file": (
            best(lambda: steps.run(long, folder / "out.su")) / long.data.size
        ),
        "The same, from a file": best(lambda: steps.run(path, folder / "out.su")) / long.data.size,
    }
    for label, cost in costs.items():
        print(f"| {label} | {1e9 * cost:.2f} | {cost / next(iter(costs.values())):.2f} |")


def start_up(line: seisops.Traces, folder: Path) -> None:
    """Print the times of whole small commands, with the kernel cache warm and cold."""
    small = write_copies(folder / "small.su", line[:200], 1)
    stack = f"{SEISOPS} stack {small} {folder / 'out.su'} --velocity 2000"
    commands = {
        "Importing pylops": f"{sys.executable} -c 'import pylops'",
        "`seisops --help`": f"{SEISOPS} --help",
        "`seisops info`": f"{SEISOPS} info {small}",
        "`seisops stack` of 200 traces": stack,
    }
    turns = [
        [seconds(partial(peers.shell, command)) for command in commands.values()]
        for _ in range(1 if QUICK else 10)
    ]
    times = dict(zip(commands, np.min(turns, axis=0), strict=True))
    if not QUICK:
        cold = partial(peers.shell, f"NUMBA_CACHE_DIR={folder / 'cache'} {stack}")
        times["The same, with nothing compiled yet"] = seconds(cold)
    print("| Command | Time (s) | Over importing pylops |\n| --- | --- | --- |")
    for label, elapsed in times.items():
        print(f"| {label} | {elapsed:.2f} | {elapsed / times['Importing pylops']:.2f} |")


def main() -> None:
    """Run everything."""
    compileall.compile_dir(Path(seisops.__file__).parent, quiet=1)  # as installing it does
    cpu = subprocess.getoutput("grep -m1 'model name' /proc/cpuinfo").partition("name\t: ")[2]
    print(
        f"{cpu or platform.processor()}, {seisops.get_threads()} threads, {platform.system()}; "
        f"Python {platform.python_version()}, NumPy {np.__version__}, pylops {pylops.__version__}"
    )
    if not peers.HAVE_SU:
        print("Seismic Unix is not on PATH, so its rows use the NumPy baselines of _peers.py.")
    line, batch = shots(8, 40) if QUICK else shots(310), gathers(_regular.CMPS)
    fold = np.bincount(line.headers["cdp"])[1:]
    print(f"The line has {len(line)} traces in {fold.size} CMPs of fold up to {fold.max()}.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = {
            "line": lambda: against_peers(_as_shot.in_memory(line, folder)),
            "whole": lambda: against_peers(_as_shot.whole_processes(line, folder)),
            "regular": lambda: against_peers(_regular.races(batch, folder)),
            "adjoints": lambda: _regular.adjoints(batch),
            "flow": lambda: per_sample(line, batch, folder),
            "start": lambda: start_up(line, folder),
        }
        outcomes = []
        for key in [key for key in tables if key in sys.argv] or tables:
            print(f"\n{key}:")
            outcomes.append(tables[key]())
    sys.exit("Some answers disagree." if False in outcomes else 0)


if __name__ == "__main__":
    main()
