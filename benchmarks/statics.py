"""Residual statics: their errors on lines of known truth, and their cost beside suresstat's.

    python -m benchmarks.statics [FOLDER ...] [--quick]

Each FOLDER holds a line from benchmarks.wave_line. With none, or --quick, a small modelled line
serves. If SEISOPS_FIELD_DATA holds land_line.sgy, that is compared too.
"""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seisops
from benchmarks import score
from benchmarks._peers import shell
from seisops import flow, inversion, modelling, operators, transforms
from seisops._survey.survey import Survey

SIZE = 0.008  # seconds rms, at each source and each receiver
# suresstat is at its best without a trace in its own pilot, over a range that just holds the truth.
PEER, PEER_RANGE, PEER_ITERATIONS = "sub=1", 4 * SIZE, (3, 5, 10)


class Case(NamedTuple):
    """A line, its velocities, and the delays that were put into it if they are known."""

    name: str
    line: seisops.Traces
    velocity: seisops.VelocityField
    delays: np.ndarray | None = None

    def shifted(self, shifts: np.ndarray) -> np.ndarray:
        """The samples, with each trace later by its shift."""
        return operators.Shift(self.line.shape, self.line.dt, shifts, dtype="f4") @ self.line

    def nmo(self) -> operators.NMO:
        """The correction that both programs work with."""
        line, cdp = self.line, self.line.headers["cdp"]
        return operators.NMO(line.t, line.offsets, self.velocity, groups=cdp, max_stretch=0.5)

    def power(self, delays: np.ndarray) -> float:
        """Of the summed stack, once some delays are taken out."""
        stack = operators.Stack(self.line.shape, groups=self.line.headers["cdp"], normalize=False)
        return float(np.sum((stack @ self.nmo() @ self.shifted(-delays)) ** 2))

    def errors(self, delays: np.ndarray) -> str:
        """In ms rms: the scatter of the error within CMPs, and its CMP means."""
        cmp = np.unique(self.line.headers["cdp"], return_inverse=True)[1]
        error = 1e3 * (delays - self.delays)
        means = np.bincount(cmp, error) / np.bincount(cmp)
        return f"{np.std(error - means[cmp]):.2f} | {means.std():.1f}"


def with_statics(case: Case, size: float) -> Case:
    """A case with random statics and the usual noise."""
    random, line = np.random.default_rng(0), case.line
    sides = Survey(line.headers).stations
    delays = size * sum(random.standard_normal(s.position.size)[s.number] for s in sides)
    noisy = score.add_noise(case.shifted(delays), line.t)
    return case._replace(line=line.replace(noisy), delays=delays)


def modelled(folders: list[Path]) -> Iterator[Case]:
    """The primaries of each wave line with their true velocities, or else one small line."""
    for folder in folders:
        truth = np.load(folder / "truth.npz")
        rows = zip(truth["cdp"].tolist(), truth["vrms"], strict=True)
        field = {cdp: seisops.VelocityFunction(truth["t"], row) for cdp, row in rows}
        line = seisops.read(folder / "primaries.su")
        yield Case(f"Wave line {folder.name}", line, seisops.VelocityField(field))
    if not folders:
        line = modelling.marine_line()
        yield Case("Small line", line, flow.VelocityAnalysis().pick(line))


def land() -> Iterator[Case]:
    """The land line, band-passed and balanced, with one function picked from its middle."""
    if (path := Path(os.environ.get("SEISOPS_FIELD_DATA", ""), "land_line.sgy")).exists():
        line = seisops.read(path)
        band = operators.Bandpass(line.shape, line.dt, [10, 16, 55, 75], dtype="f4")
        times, speeds = [0.68, 0.94, 1.19, 1.35, 1.74, 2.09], [1850, 2075, 2175, 2400, 2475, 2700]
        picks = seisops.VelocityField({234: seisops.VelocityFunction(times, speeds)})
        yield Case("Land line", line.replace(transforms.agc(band @ line, line.dt, 0.5)), picks)


def found(case: Case) -> tuple[np.ndarray, float]:
    """The delays that seisops finds by default, and the seconds that it takes."""
    start = time.perf_counter()
    delays = inversion.residual_statics(case.line, velocity=case.velocity).delays
    return delays, time.perf_counter() - start


def suresstat(case: Case, iterations: int, folder: Path) -> tuple[np.ndarray, float]:
    """The same for suresstat, whose time leaves out the moveout correction that it needs first."""
    line, paths = case.line, [folder / name for name in ("in.su", "sources", "receivers")]
    shot, station = (side.number + 1 for side in Survey(line.headers).stations)
    cmp = np.unique(line.headers["cdp"], return_inverse=True)[1] + 1
    headers = {"fldr": shot, "tracf": station, "cdp": cmp}
    seisops.write(paths[0], seisops.Traces(case.nmo() @ line, line.t, headers))
    sizes = " ".join(
        f"{count}={numbers.max()} {fold}={np.bincount(numbers).max()}"
        for count, fold, numbers in zip(
            ("nshot", "nr", "nc"), ("sfold", "rfold", "cfold"), headers.values(), strict=True
        )
    )
    start = time.perf_counter()
    shell(
        f"suresstat < {paths[0]} ssol={paths[1]} rsol={paths[2]} ntraces={len(line)} {sizes} "
        f"ntpick={round(PEER_RANGE / line.dt)} niter={iterations} {PEER}"
    )
    seconds = time.perf_counter() - start
    return 1e-3 * (
        np.fromfile(paths[1], "f4")[shot] + np.fromfile(paths[2], "f4")[station]
    ), seconds


def accuracy(cases: list[Case]) -> None:
    """Print what is left of statics that were put in, and what is invented where none were."""
    print("| Line | Velocities | Statics put in (ms) | Scatter left (ms) | Drift (ms) |")
    print("| --- | --- | --- | --- | --- |")
    for clean in cases:
        for size in (SIZE, 0.0):
            case = with_statics(clean, size)
            print(f"| {case.name} | given | {1e3 * size:g} | {case.errors(found(case)[0])} |")
            table = flow.Statics().prepare(case.line).table
            sides = zip(
                (table.sources, table.receivers), Survey(case.line.headers).stations, strict=True
            )
            delays = -sum(listed.values[side.number] for listed, side in sides)
            print(f"| {case.name} | none | {1e3 * size:g} | {case.errors(delays)} |", flush=True)


def comparison(cases: list[Case]) -> None:
    """Print stack power and time. Power is over that with the true statics, or else with none."""
    print("\n| Line | Power before | seisops | suresstat | Its iterations | Times as fast |")
    print("| --- | --- | --- | --- | --- | --- |")
    for case in cases:
        nothing = np.zeros(len(case.line))
        reference = case.power(nothing if case.delays is None else case.delays)
        delays, seconds = min((found(case) for _ in range(3)), key=lambda run: run[1])
        with tempfile.TemporaryDirectory() as folder:
            runs = {n: suresstat(case, n, Path(folder)) for n in PEER_ITERATIONS}
        powers = {n: case.power(run[0]) / reference for n, run in runs.items()}
        # Its quickest run that comes within 1% of its best.
        count = next(n for n in runs if powers[n] >= 0.99 * max(powers.values()))
        before = case.power(nothing) / reference
        if min(case.power(delays) / reference, powers[count]) <= before:
            raise SystemExit(f"{case.name}: one of the programs did not strengthen the stack")
        print(
            f"| {case.name} | {before:.3f} | {case.power(delays) / reference:.3f} | "
            f"{max(powers.values()):.3f} | {count} | {runs[count][1] / seconds:.1f} |",
            flush=True,
        )


def main() -> None:
    """Run the cases that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--quick", action="store_true", help="only the small modelled line")
    given = parser.parse_args()
    cases = list(modelled([] if given.quick else given.folders))
    accuracy(cases)
    if shutil.which("suresstat"):
        comparison(
            [*(with_statics(case, SIZE) for case in cases), *([] if given.quick else land())]
        )
    else:
        print("\nsuresstat is not on the path, so there is no comparison.")


if __name__ == "__main__":
    main()
