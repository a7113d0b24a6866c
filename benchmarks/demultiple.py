"""The demultiple of a whole line, against Seismic Unix's suradon: time and quality.

    python -m benchmarks.demultiple FOLDER [FOLDER ...]     wave lines, from benchmarks.wave_line
    python -m benchmarks.demultiple FOLDER --quick          only its first twenty shots
    python -m benchmarks.demultiple FOLDER ... --defaults   the scores with nothing given

Both are given the true velocities, and are timed as commands, from the file to the file. The
methods differ, so each is scored against the line's primaries and not against the other.
"""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import seisops
from benchmarks import _peers as peers
from benchmarks import score
from benchmarks._race import SEISOPS, seconds

# The best of some forty settings on these lines, with the stretch mute below.
SURADON = "suradon choose=1 offref=2075 pmin=-200 pmax=1200 dp=12 pmula=30 pmulb=60 prewhite=0.2"
SUNMO = "sunmo smute=1.3 sscale=0"


def write_picks(truth: score.Truth, folder: Path) -> None:
    """The true velocities at every tenth CMP, for both programs."""
    t = truth["t"][::10]
    rows = zip(truth["cdp"][::10].tolist(), truth["vrms"][::10, ::10], strict=True)
    picks = seisops.VelocityField({cdp: seisops.VelocityFunction(t, v) for cdp, v in rows})
    for name in ("picks.csv", "picks.par"):
        seisops.write_velocities(folder / name, picks)


def compare(wave_line: Path, folder: Path, quick: bool) -> None:
    """Print a row for each method."""
    truth = dict(np.load(wave_line / "truth.npz"))
    line, primaries = (seisops.read(wave_line / name) for name in ("line.su", "primaries.su"))
    order = np.lexsort((np.abs(line.offsets), line.headers["cdp"]))
    order = order[line.headers["fldr"][order] <= 20] if quick else order
    line, primaries = line[order], primaries[order]
    _, cmp, fold = np.unique(line.headers["cdp"], return_inverse=True, return_counts=True)
    scored = (
        fold[cmp] == fold.max()
        if quick
        else np.isin(line.headers["cdp"], truth["cdp"][score.CENTRE])
    )
    source, output = folder / "in.su", folder / "out.su"
    seisops.write(source, line)
    write_picks(truth, folder)

    ours = f"{SEISOPS} invert {source} - --format su --recipe"
    radon, nmo = (
        f"hyperbolic-demultiple --velocity {folder}/picks.csv",
        f"{SUNMO} par={folder}/picks.par",
    )
    commands = {
        "suradon": f"{nmo} lmute=5 < {source} | {SURADON} | {nmo} lmute=1 invert=1",
        "hyperbolic-demultiple": f"{ours} {radon}",
        "hyperbolic-demultiple --no-surface": f"{ours} {radon} --no-surface",
        "surface-demultiple": f"{ours} surface-demultiple",
    }
    if not (shutil.which("suradon") and shutil.which("sunmo")):
        del commands["suradon"]
    peer = None
    for name, command in commands.items():
        time = seconds(partial(peers.shell, command, output))
        result = seisops.read(output).data
        if name == "suradon":
            peer = time
        before, after = (
            score.demultiple_score(
                data[scored], primaries.data[scored], line.t, line.offsets[scored]
            )
            for data in (line.data, result)
        )
        ratio = "" if peer is None else f"{peer / time:.1f}x"
        print(f"| {wave_line.name} | {name} | {time:.3g} | {ratio} | {before:.1f} | {after:.1f} |")
        if name != "suradon" and not after > before:
            raise SystemExit(f"{name} made the line worse")


def defaults(wave_line: Path, folder: Path) -> None:
    """Print what a user gets without velocities: from the demultiple, and from process."""
    truth = dict(np.load(wave_line / "truth.npz"))
    line, primaries = (seisops.read(wave_line / name) for name in ("line.su", "primaries.su"))
    demultiple = seisops.flow.Flow([seisops.flow.HyperbolicDemultiple()])
    scored = np.isin(line.headers["cdp"], truth["cdp"][score.CENTRE])
    ratios = (
        score.demultiple_score(x[scored], primaries.data[scored], line.t, line.offsets[scored])
        for x in (line.data, demultiple.apply(line).data)
    )
    lost = np.sum((demultiple.apply(primaries).data - primaries.data) ** 2) / np.sum(
        primaries.data**2
    )
    seisops.write(folder / "noisy.su", line.replace(score.add_noise(line.data, line.t)))
    peers.shell(
        f"{SEISOPS} process {folder}/noisy.su {folder}/image.su --migrate --no-report --force"
    )
    image = score.image_score(seisops.read(folder / "image.su").data, truth)
    cells = [wave_line.name, *(f"{x:.1f}" for x in ratios), f"{100 * lost:.2f}", f"{image:.3f}"]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    """Run what the command line asks for."""
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--defaults", action="store_true")
    given = parser.parse_args()
    if given.defaults:
        print("| Line | As shot (dB) | After (dB) | Primaries removed (%) | Image score |")
    else:
        print("| Line | Method | Time (s) | Against suradon | As shot (dB) | After (dB) |")
    print("| --- " * (5 if given.defaults else 6) + "|")
    run = defaults if given.defaults else partial(compare, quick=given.quick)
    with tempfile.TemporaryDirectory() as folder:
        for wave_line in given.folders:
            run(wave_line, Path(folder))


if __name__ == "__main__":
    main()
