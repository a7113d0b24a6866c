"""Time seisops beside its peers on the same data, and check that the answers agree.

Run it as ``make bench``, on an idle machine. It needs 4 GB of memory and 2.5 GB of scratch disk.
``python -m benchmarks.speed --quick`` runs a small version, whose times mean nothing.
"""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pylops

import seisops
from benchmarks import _peers as peers
from benchmarks._line import DT, OFFSETS, T, field, gathers, ser, write_su
from seisops import design, flow, modelling, transforms, wavelets
from seisops import operators as ops

QUICK = "--quick" in sys.argv
CMPS, COPIES, REPEATS = (10, 2, 1) if QUICK else (500, 10, 5)
VELOCITIES = 1400 + 30.0 * np.arange(100)
WAVELET = wavelets.ricker(25, DT, length=0.16)
F4 = {"dtype": "float32"}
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
    return min(seconds(work) for _ in range(REPEATS + 1))


def race(
    work: str,
    ours: Callable[[], np.ndarray],
    folder: Path,
    su: str,
    baseline: Callable[[], np.ndarray],
    needed: float | None,
    part: object = ...,
) -> Race:
    """A race against an SU pipeline if there is one, and otherwise against a NumPy baseline."""
    result = ours()
    theirs = peers.su_result(su, folder) if peers.HAVE_SU and su else baseline()
    agreement = ser(theirs.reshape(result.shape)[part], result[part])
    if peers.HAVE_SU and su:
        name = " into ".join(re.findall(r"\bsu[a-z]+(?= |$)(?<!\.su)", su))
        return Race(work, ours, name, partial(peers.shell, su), agreement, needed)
    return Race(work, ours, "NumPy", baseline, agreement, needed)


def races(data: np.ndarray, folder: Path) -> Iterator[Race]:
    """The races, each made ready just before it is run."""
    line, few = write_su(folder / "line.su", data), data[: CMPS // 10]
    velocity = field(CMPS)(1 + np.arange(CMPS), T)
    picks, deep = folder / "picks.par", np.s_[..., 250:1350]  # clear of the mute's edge and the end
    seisops.write_velocities(picks, field(CMPS * COPIES))
    stack = f"sunmo par={picks} smute=1.5 lmute=1 sscale=0 < {{}} | sustack"
    yield race(
        "Sinc NMO, stretch mute and stack",
        lambda: ops.NMOStack(T, OFFSETS, velocity, max_stretch=0.5, **F4) @ data,
        folder,
        stack.format(line),
        lambda: peers.nmo_stack(data, velocity),
        20,
        deep,
    )
    yield race(
        f"Semblance, 100 velocities, {len(few)} CMPs",
        lambda: transforms.coherency_scan(few, T, OFFSETS, VELOCITIES).values,
        folder,
        "suvelan nv=100 fv=1400 dv=30 dtratio=1 nsmooth=11 smute=1e3 < "
        f"{write_su(folder / 'few.su', few)}",
        lambda: peers.semblance(few, VELOCITIES),
        20,
        deep,
    )
    yield race(
        "Iterative stack, 5 iterations",
        lambda: transforms.iterative_stack(data, 5),
        folder,
        "",
        lambda: peers.iterative_stack(data, 5),
        100,
    )
    yield race(
        "Median stack",
        lambda: transforms.median_stack(data),
        folder,
        "",
        lambda: np.median(data, axis=1),
        100,
    )
    yield race(
        "Spiking deconvolution, 160 ms",
        lambda: design.spiking_deconvolution(data, DT, length=0.16) @ data,
        folder,
        f"supef maxlag=0.16 pnoise=0.001 < {line}",
        lambda: peers.spiking(data),
        40,
    )

    def convolve() -> np.ndarray:
        return ops.Convolve(data.shape, WAVELET, **F4) @ data

    theirs = pylops.signalprocessing.Convolve1D(
        data.shape, WAVELET.samples.astype("f"), offset=20, **F4
    )
    yield Race(
        "Convolve, 41 taps",
        convolve,
        "pylops Convolve1D",
        lambda: theirs @ data,
        ser(theirs @ data, convolve()),
        100,
    )

    # Radon2D takes velocities in a unit of its own, and has no antialiasing to compare.
    radon = pylops.signalprocessing.Radon2D(
        T,
        OFFSETS,
        VELOCITIES * (DT / 50) ** 2,
        kind="hyperbolic",
        centeredh=False,
        engine="numba",
        **F4,
    )
    panel, plain = radon.H @ data[0], ops.VelocityStack(T, OFFSETS, VELOCITIES, antialias=0, **F4)
    build = partial(ops.VelocityStack, T, OFFSETS, VELOCITIES, **F4)
    agreement = ser(panel[deep], 60 * (plain @ data[0])[deep])
    yield Race(
        "VelocityStack, gather to panel",
        lambda: build() @ data[0],
        "pylops Radon2D.H",
        lambda: radon.H @ data[0],
        agreement,
        40,
    )
    agreement = ser((radon @ panel)[deep], 60 * (plain.H @ panel)[deep])
    yield Race(
        "VelocityStack, panel to gather",
        lambda: build().H @ panel,
        "pylops Radon2D",
        lambda: radon @ panel,
        agreement,
        40,
    )

    section = modelling.add_noise(np.tile(data[0, 0], (4 * CMPS + 20 * QUICK, 1)), 0.5)
    yield race(
        f"f-x deconvolution, {len(section)} traces",
        lambda: transforms.fx_decon(section, DT)[0],
        folder,
        f"sufxdecon < {write_su(folder / 'section.su', section[:, None])}",
        lambda: peers.fx_decon(section),
        None,
    )

    big, out = write_su(folder / "big.su", data, COPIES), folder / "out.su"
    command = partial(peers.shell, f"{SEISOPS} stack {big} {out} --velocity {picks}")
    command()

    def baseline() -> np.ndarray:
        parts = (
            np.fromfile(big, "f4", data.size // 1500 * 1560, offset=i * line.stat().st_size)
            for i in range(COPIES)
        )
        cdps = 1 + np.arange(CMPS * COPIES).reshape(COPIES, -1)
        speeds = field(CMPS * COPIES)
        return np.vstack(
            [
                peers.nmo_stack(p.reshape(CMPS, 60, -1)[..., 60:], speeds(c, T))
                for p, c in zip(parts, cdps, strict=True)
            ]
        )

    title = f"`seisops stack`, whole process, {big.stat().st_size / 1e9:.1f} GB"
    whole = race(
        title, lambda: seisops.read(out).data, folder, stack.format(big), baseline, 20, deep
    )
    whole.ours = command
    yield whole


def against_peers(data: np.ndarray, folder: Path) -> bool:
    """Print the ratios, and return whether all the answers agree."""
    print("| Work | Peer | Peer (s) | Ours (s) | Ratio | One thread | Agreement (dB) |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    agreed = True
    for r in races(data, folder):
        # In turns, so that a busy moment costs both sides. Brief work gets more turns.
        turns = 1 if QUICK else int(np.clip(3 / seconds(r.peer), 3, 20))
        times = [
            (seconds(r.peer), seconds(r.ours), seconds(r.ours, 1), seconds(r.ours))
            for _ in range(turns)
        ]
        peer, first, single, second = np.min(times, axis=0)
        ours, wrong = min(first, second), r.needed is not None and r.agreement < r.needed
        agreed &= not wrong
        note = "other method" if r.needed is None else f"{r.agreement:.0f}" + " DISAGREES" * wrong
        print(
            f"| {r.work} | {r.peer_name} | {peer:.3g} | {ours:.3g} | {peer / ours:.1f}x | "
            f"{peer / single:.1f}x | {note} |",
            flush=True,
        )
    return agreed


def adjoints(data: np.ndarray) -> None:
    """Print each operator's time in both directions."""
    dims, section = data.shape, data.reshape(-1, T.size)[: 4 * CMPS]
    velocity = field(CMPS)(1 + np.arange(CMPS), T)
    moveout = (T, OFFSETS, velocity)
    print("\n| Operator | Input | Forward (ms) | Adjoint (ms) |\n| --- | --- | --- | --- |")
    for operator in (
        *(
            kind(*moveout, max_stretch=0.5, **F4)
            for kind in (ops.NMO, ops.InverseNMO, ops.NMOStack, ops.AntialiasedStack)
        ),
        ops.Stack(dims, **F4),
        ops.VelocityStack(T, OFFSETS, VELOCITIES, **F4),
        ops.Convolve(dims, WAVELET, **F4),
        ops.Shift(dims, DT, 0.013, **F4),
        ops.Ghost(dims, DT, 0.013, **F4),
        ops.Reverberation(dims, DT, 0.107, 0.4, **F4),
        ops.Bandpass(dims, DT, (5, 10, 60, 80), **F4),
        ops.Gain(dims, T, power=2, **F4),
        ops.Mute(dims, T, before=OFFSETS / 1500, **F4),
        design.fan_filter(dims[1:], DT, 50, reject_below=1000, pass_above=1500, **F4),
        design.fx_prediction(section, DT),
    ):
        x = data.reshape(-1)[: operator.shape[1]]
        times = (
            best(partial(operator.matvec, x)),
            best(partial(operator.rmatvec, operator.matvec(x))),
        )
        print(
            f"| {operator.name} | {' x '.join(map(str, operator.dims))} | {1e3 * times[0]:.0f} | "
            f"{1e3 * times[1]:.0f} |"
        )


def other_shapes(data: np.ndarray, folder: Path) -> None:
    """Print the cost per input sample for one gather, a ragged line and a long one."""
    random = np.random.default_rng(1)
    jittered = OFFSETS + random.uniform(-20, 20, (CMPS, 60))
    keep = (np.arange(60) < random.integers(5, 61, (CMPS, 1))).reshape(-1)
    headers = {"cdp": np.repeat(1 + np.arange(CMPS), 60), "offset": jittered.reshape(-1)}
    ragged = seisops.Traces(data.reshape(-1, T.size), T, headers)[keep]
    stack, few, long = (
        flow.Flow(cmp=[flow.Stack(field(CMPS))]),
        data[: CMPS // 10],
        np.tile(data, (COPIES, 1, 1)),
    )

    def nmo_stack(d: np.ndarray) -> np.ndarray:
        velocity = field(CMPS)(1 + np.arange(len(d)), T)
        return ops.NMOStack(T, OFFSETS, velocity, max_stretch=0.5, **F4) @ d

    def scan(d: np.ndarray, x: np.ndarray = OFFSETS) -> object:
        return transforms.coherency_scan(d, T, x, VELOCITIES)

    print("\n| Work | Time (ms) | ns per input sample |\n| --- | --- | --- |")
    for label, size, work in (
        ("NMO and stack, one gather", data[0].size, lambda: nmo_stack(data[:1])),
        ("NMO and stack, the line", data.size, lambda: nmo_stack(data)),
        (f"NMO and stack, {COPIES} times the line", long.size, lambda: nmo_stack(long)),
        (
            "NMO and stack as a flow, ragged land geometry",
            ragged.data.size,
            lambda: stack.run(ragged, folder / "ragged.su"),
        ),
        ("Semblance, one gather", data[0].size, lambda: scan(data[0])),
        ("Semblance, gathers of equal offsets", few.size, lambda: scan(few)),
        (
            "Semblance, gathers of unequal offsets",
            few.size,
            lambda: scan(few, jittered[: len(few)]),
        ),
        (
            f"Iterative stack, {COPIES} times the line",
            long.size,
            lambda: transforms.iterative_stack(long, 5),
        ),
    ):
        elapsed = best(work)
        print(f"| {label} | {1e3 * elapsed:.3g} | {1e9 * elapsed / size:.3g} |")


def start_up(data: np.ndarray, folder: Path) -> None:
    """Print the times of whole small commands, with the kernel cache warm and cold."""
    small = write_su(folder / "small.su", data[:3])
    stack = f"{SEISOPS} stack {small} {folder / 'out.su'} --velocity 2000"
    print("\n| Command | Time (s) |\n| --- | --- |")
    for label, command in (
        ("`seisops --help`", f"{SEISOPS} --help"),
        ("`seisops info`", f"{SEISOPS} info {small}"),
        ("`seisops stack` of three CMPs", stack),
    ):
        print(f"| {label} | {best(partial(peers.shell, command)):.2f} |")
    cold = seconds(partial(peers.shell, f"NUMBA_CACHE_DIR={folder / 'cache'} {stack}"))
    print(f"| The same, with nothing compiled yet | {cold:.2f} |")


def main() -> None:
    """Run everything."""
    cpu = subprocess.getoutput("grep -m1 'model name' /proc/cpuinfo").partition("name\t: ")[2]
    print(
        f"{cpu or platform.processor()}, {seisops.get_threads()} threads, {platform.system()}; "
        "Python "
        f"{platform.python_version()}, NumPy {np.__version__}, pylops {pylops.__version__}"
    )
    if not peers.HAVE_SU:
        print(
            "Seismic Unix is not on PATH, so its rows use the NumPy baselines of "
            "benchmarks/_peers.py."
        )
    print(f"The line is {CMPS} CMPs x 60 offsets x 1500 samples, in float32.\n")
    data = gathers(CMPS)
    with tempfile.TemporaryDirectory() as name:
        agreed = against_peers(data, Path(name))
        adjoints(data)
        other_shapes(data, Path(name))
        start_up(data, Path(name))
    sys.exit(0 if agreed else "Some answers disagree.")


if __name__ == "__main__":
    main()
