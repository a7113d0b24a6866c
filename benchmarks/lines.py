"""What `process` makes of every real line, and of models with reflections and without.

Name some lines, or none for all. Folders from wave_line.py may be named too: noise is added, and
the migrated image is scored. The real lines are in the folder SEISOPS_FIELD_DATA. Those marked *
took no part in choosing any constant.
"""

import argparse
import re
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import seisops
from benchmarks import score
from benchmarks._known_lines import FIELD, repeated, soft_ground, yilmaz_record
from seisops import flow
from seisops.process import UnsupportedError, process_line

REAL = {
    "danube": "danube.sgy",
    "servilleta": "servilleta/seg2",
    "land_line": "land_line.sgy",
    "viking": "viking_small.segy",
    "pyrefra": "refraction/pyrefra.sgy",
    "refrapy1*": "refraction/refrapy1",
    "refrapy2": "refraction/refrapy2",
}
RECORDS = {f"yilmaz{n}{'' if n in (5, 13, 14, 15, 16) else '*'}": n for n in (5, 6, *range(13, 19))}
MODELS = {
    "roll": partial(soft_ground, 1),
    "roll-dense": partial(soft_ground, 2, step=1, noise=1e-4),
    "head": partial(soft_ground, 3, roll=0, head=1, noise=0.01),
    "air": partial(soft_ground, 4, roll=0, head=0, air=1, noise=0.01),
    "weak-under-roll": partial(soft_ground, 5, reflections=0.01, noise=0.02),
    "roll-large*": partial(soft_ground, 11, metres=12, seconds=4, air=0.1),
    "roll-small*": partial(soft_ground, 12, metres=0.2, seconds=0.25, step=2, head=0.2),
    "head-large*": partial(soft_ground, 13, metres=5, seconds=2, roll=0, head=1, step=5),
    "noise*": partial(soft_ground, 14, roll=0, head=0),
    "modes*": partial(soft_ground, 21, overtones=0.7, metres=3, seconds=2, noise=0.003),
    "guided*": partial(soft_ground, 22, roll=0.1, guided=1, noise=0.003),
    "guided-short*": partial(soft_ground, 23, roll=0, guided=1, step=1, noise=0.003),
    "all-with-statics*": partial(
        soft_ground, 24, overtones=0.5, guided=0.3, air=0.3, statics=0.003
    ),
    "shallow": partial(
        soft_ground, 25, reflections=0.3, roll=0.3, earlier=2.5, step=1.5, noise=0.02
    ),
    "weak-with-statics*": partial(soft_ground, 26, reflections=0.03, statics=0.002, noise=0.02),
    "weak-in-noise": partial(soft_ground, 15, reflections=1, roll=0, head=0, noise=2),
    "weak-large*": partial(soft_ground, 16, metres=6, seconds=2, reflections=0.01, noise=0.01),
}


def records(name: str, folder: Path) -> tuple[Path, dict]:
    """The input of a line, and the options that it needs."""
    if name in REAL:
        log = {"geometry": FIELD / "servilleta/log.csv"} if name == "servilleta" else {}
        return FIELD / REAL[name], log
    if name in RECORDS or name in MODELS:
        line = MODELS[name]() if name in MODELS else repeated(yilmaz_record(RECORDS[name]), 12)
        seisops.write(folder / "line.su", line)
        return folder / "line.su", {}
    if not Path(name, "truth.npz").exists():
        return Path(name), {}
    line = seisops.read(Path(name, "line.su"))
    seisops.write(folder / "line.su", line.replace(score.add_noise(line.data, line.t)))
    return folder / "line.su", {"migrate": True}


def row(name: str, folder: Path) -> list[str]:
    """A line's setting, band and result."""
    source, options = records(name, folder)
    try:
        done = process_line(source, folder / "section.sgy", **options)
    except UnsupportedError as error:
        causes = re.search(r"events are (.*?)\. This is", str(error))
        return ["", "", f"Refused: {causes[1] if causes else 'noise'}"]
    steps = {type(step): step for step, _ in done.choices}
    section, support = seisops.read(folder / "section.sgy"), done.support
    unit = section.data / np.linalg.norm(section.data, axis=1, keepdims=True).clip(1e-30)
    result = (
        f"{support.believed.mean():.0%} believed, chance {support.chance:.2f}, neighbours "
        f"correlate at {(unit[1:] * unit[:-1]).sum(axis=1).mean():.3f}"
    )
    if flow.SurfaceWaves in steps:
        result += ", surface waves subtracted"
    if name == "danube":
        on = support(np.arange(18, 71), np.linspace(0.08, 0.12, 40)).mean()
        result += f", support {on:.2f} against {support.values[:, support.t > 0.22].mean():.2f}"
    if (truth := Path(name, "truth.npz")).exists():
        result += f", image score {score.image_score(section.data, np.load(truth)):.3f}"
    return [done.setting, "-".join(f"{f:g}" for f in steps[flow.Bandpass].corners), result]


def main() -> None:
    """Print a row for each line that the command line names."""
    known = {name.rstrip("*"): name for name in (*REAL, *RECORDS, *MODELS)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", help=f"a file, a folder, or one of {', '.join(known)}")
    words = parser.parse_args().lines or list(known)
    if unknown := [word for word in words if word not in known and not Path(word).exists()]:
        parser.error(f"no line, file or folder is called {', '.join(unknown)}")
    warnings.simplefilter("ignore", seisops.SeisopsWarning)
    print("| Line | Setting | Band (Hz) | Result | CPU (s) |\n| --- | --- | --- | --- | --- |")
    for name in [known.get(word, word) for word in words]:
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            cells = [name, *row(name, Path(folder)), f"{time.process_time() - start:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
