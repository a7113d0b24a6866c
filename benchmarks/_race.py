"""Timing one job both ways, in turns."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import _peers as peers
from benchmarks._line import ser

QUICK = "--quick" in sys.argv
ONLY = [word.removeprefix("--only=").lower() for word in sys.argv if word.startswith("--only=")]
SEISOPS = f"{sys.executable} -m seisops"
Work = Callable[[], object]


@dataclass
class Race:
    """One job done both ways, and how well the answers agree."""

    work: str
    ours: Work
    peer_name: str
    peer: Work
    agreement: float  # dB
    needed: float | None  # None where the methods differ


def wanted(work: str) -> bool:
    """Whether a row's title holds the words of any ``--only=WORDS``, if there are such."""
    return not ONLY or any(words in work.lower() for words in ONLY)


def seconds(work: Work, threads: int | None = None) -> float:
    """The time of one call."""
    os.environ["SEISOPS_THREADS"] = str(threads or "")
    start = time.perf_counter()
    work()
    elapsed = time.perf_counter() - start
    del os.environ["SEISOPS_THREADS"]
    return elapsed


def best(work: Work) -> float:
    """The best of several calls."""
    return min(seconds(work) for _ in range(2 if QUICK else 6))


def race(
    work: str,
    ours: Callable[[], np.ndarray],
    folder: Path,
    su: str,
    baseline: Callable[[], np.ndarray],
    needed: float | None,
    part: object = ...,
) -> Iterator[Race]:
    """If it is wanted, a race against an SU pipeline, or without one against a NumPy baseline."""
    if not wanted(work):
        return
    result = ours()
    theirs = peers.su_result(su, folder) if peers.HAVE_SU and su else baseline()
    agreement = ser(theirs.reshape(result.shape)[part], result[part])
    if peers.HAVE_SU and su:
        name = " into ".join(re.findall(r"\bsu[a-z]+(?= |$)(?<!\.su)", su))
        yield Race(work, ours, name, partial(peers.shell, su), agreement, needed)
    else:
        yield Race(work, ours, "NumPy", baseline, agreement, needed)


def against_peers(races: Iterable[Race]) -> bool:
    """Print the ratios, and return whether all the answers agree."""
    print("| Work | Peer | Peer (s) | Ours (s) | Ratio | One thread | Agreement (dB) |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    agreed = True
    for r in (each for each in races if wanted(each.work)):
        # In turns, so that a busy moment costs both sides. Brief work gets more turns.
        peers_times, times = [seconds(r.peer)], []
        for _ in range(1 if QUICK else int(np.clip(3 / peers_times[0], 1, 20))):
            times.append((seconds(r.ours), seconds(r.ours, 1), seconds(r.ours)))
            peers_times.append(seconds(r.peer) if peers_times[0] < 20 and not QUICK else np.inf)
        peer, (first, single, second) = min(peers_times), np.min(times, axis=0)
        ours, wrong = min(first, second), r.needed is not None and r.agreement < r.needed
        agreed &= not wrong
        note = "other method" if r.needed is None else f"{r.agreement:.0f}" + " DISAGREES" * wrong
        print(
            f"| {r.work} | {r.peer_name} | {peer:.3g} | {ours:.3g} | {peer / ours:.1f}x | "
            f"{peer / single:.1f}x | {note} |",
            flush=True,
        )
    return agreed
