"""Time migration beside suktmig2d, and score its images, on the lines of wave_line.py.

    python -m benchmarks.migration FOLDER              speed, on a quarter of the offsets
    python -m benchmarks.migration --quick             the same on a small made-up section
    python -m benchmarks.migration --scores FOLDER...  image scores, before and after stack
    python -m benchmarks.migration --gaps FOLDER...    least squares with half the shots missing
    python -m benchmarks.migration --iterative FOLDER  the iterative stack in place of the sum

The last two also draw a picture, in the current folder.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import convolve1d

import seisops
from benchmarks import _peers as peers
from benchmarks import score
from seisops import Traces, VelocityField, VelocityFunction, flow, plot
from seisops import operators as ops

SPACING = 12.5
Section = tuple[Traces, np.ndarray]  # one trace to a CMP, of nearly one offset, and its velocities


def load(folder: Path, name: str = "primaries") -> tuple[Traces, score.Truth, VelocityField]:
    """A line with the usual noise added, its truth, and its true velocities."""
    line, truth = seisops.read(folder / f"{name}.su"), dict(np.load(folder / "truth.npz"))
    rows = zip(truth["cdp"].tolist(), truth["vrms"], strict=True)
    velocity = VelocityField({cdp: VelocityFunction(line.t, row) for cdp, row in rows})
    return line.replace(score.add_noise(line.data, line.t)), truth, velocity


def table(*headings: str) -> Callable[..., None]:
    """Print the head of a Markdown table, and return what prints a row."""

    def row(*cells: Any) -> None:
        words = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
        print("|", " | ".join(words), "|", flush=True)

    row(*headings)
    row(*["---"] * len(headings))
    return row


def sections(folder: Path | None) -> Iterator[Section]:
    """Common-offset sections, which is all that suktmig2d takes."""
    if folder is None:
        # suktmig2d gives NaN if a source stands exactly on a CMP, which this offset avoids.
        t, x = 0.004 * np.arange(250), SPACING * np.arange(100)
        legs = sum(np.hypot(0.25, (x[:, None] + end - 600) / 2000) for end in (-105, 105))
        a = (np.pi * 20 * (t - np.array([legs, 0 * legs + np.hypot(0.8, 0.105)]))) ** 2
        data = ((1 - 2 * a) * np.exp(-a)).sum(axis=0).astype("f4")
        headers = {"offset": 210.0, "sx": x - 105, "gx": x + 105}
        yield Traces(data, t, headers), np.full(data.shape, 2000.0)
        return
    line, _, velocity = load(folder)
    for nearest in range(200, 2100, 400):
        offsets = np.abs(line.offsets)
        some = line[(offsets >= nearest) & (offsets < nearest + 100)]
        some = some[np.argsort(some.headers["cdp"])]
        yield some, velocity(some.headers["cdp"], line.t)


def ours(section: Traces, velocity: np.ndarray) -> np.ndarray:
    """Build the operator with its defaults, and apply it."""
    s, r = section.headers["sx"], section.headers["gx"]
    migrate = ops.TimeMigration(
        section.t, (s + r) / 2, velocity, sources=s, receivers=r, dtype="f4"
    )
    return migrate @ section


def theirs(section: Traces, velocity: np.ndarray) -> tuple[float, np.ndarray]:
    """The seconds that suktmig2d takes, and its image."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seisops.write(folder / "in.su", section.replace(cdp=1 + np.arange(len(section))))
        velocity.astype("f4").tofile(folder / "v.bin")
        options = f"dx={SPACING} dcdp=1 angmax=45 hoffset={np.abs(section.offsets).mean() / 2}"
        start = time.perf_counter()
        image = peers.su_result(
            f"suktmig2d vfile={folder}/v.bin {options} < {folder}/in.su", folder
        )
        return time.perf_counter() - start, image


def speed(folder: Path | None) -> None:
    """Print the time of each program, once their images are seen to agree."""
    parts, cores = list(sections(folder)), seisops.get_threads()
    images = [ours(*part) for part in parts]  # which also loads the kernels
    reference = np.nan
    if shutil.which("suktmig2d"):
        results = [theirs(*part) for part in parts]
        reference = sum(seconds for seconds, _ in results)
        # suktmig2d has no stretch mute or half derivative, so compare below the mute, and
        # forgive one filter.
        t = parts[0][0].t
        window = (t > 0.4 * t[-1]) & (t < 0.88 * t[-1])
        agreement = score.likeness(images[0], results[0][1], window)
        assert agreement > 0.9, f"the images correlate only {agreement:.2f}"
    traces = sum(len(section) for section, _ in parts)
    row = table(f"Migrating {traces} traces", "Seconds", "Times as fast as suktmig2d")
    row("suktmig2d, 45 degrees", reference, 1)
    for threads in sorted({1, cores}):
        seisops.set_threads(threads)
        times = []
        for _ in range(3):
            start = time.perf_counter()
            for part in parts:
                ours(*part)
            times.append(time.perf_counter() - start)
        row(f"seisops, defaults, threads: {threads}", min(times), f"{reference / min(times):.0f}")


def run(line: Traces, *steps: flow.Step) -> np.ndarray:
    """The samples that some steps make of a line."""
    return flow.Flow(list(steps)).apply(line).data


def scores(folders: Sequence[Path]) -> None:
    """Print the image scores of each line's primaries."""
    kinds = [f"{when} stack, {how}" for when in ("After", "Before") for how in ("true", "picks")]
    row = table("Line", "Stack", *kinds)
    for folder in folders:
        line, truth, true = load(folder)
        picks = flow.VelocityAnalysis().pick(line)
        stack = flow.Flow([flow.Stack(picks)]).apply(line)
        images = (run(data, flow.Migrate(v)) for data in (stack, line) for v in (true, picks))
        row(folder.name, *(score.image_score(image, truth) for image in (stack.data, *images)))


def draw(name: str, images: dict[str, np.ndarray], t: np.ndarray) -> None:
    """Save the top of some images side by side."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, len(images), figsize=(5 * len(images), 5), layout="constrained")
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        shown = (image * t)[score.CENTRE, :400]
        plot.image(
            shown, t[:400], SPACING * np.arange(len(shown)), xlabel="Metres", title=title, ax=ax
        )
    figure.savefig(name, dpi=60)


def gaps(folders: Sequence[Path]) -> None:
    """Print the scores with a random half of the shots, and those of the sea floor alone."""
    row = table("Line", "Plain", "Least squares", "Sea floor, plain", "Sea floor, least squares")
    for folder in folders:
        line, truth, true = load(folder)
        shots = np.random.default_rng(0).permutation(np.unique(line.headers["fldr"]))
        missing = np.isin(line.headers["fldr"], shots[shots.size // 2 :])
        line = line.replace(trid=np.where(missing, 2, 1))
        images = {m: run(line, flow.Migrate(true, method=m)) for m in ("mean", "least-squares")}
        above = (line.t > 0.1) & (line.t < line.t[score.below_sea_floor(truth)][0])
        floor = truth["image"][score.CENTRE]
        row(
            folder.name,
            *(score.image_score(image, truth) for image in images.values()),
            *(score.likeness(i[score.CENTRE], floor, above, level=1001) for i in images.values()),
        )
        if folder == folders[0]:
            titles = ("Half the shots: plain", "Least squares")
            draw("migration-gaps.png", dict(zip(titles, images.values(), strict=True)), line.t)


def with_bursts(traces: Traces, level: float) -> Traces:
    """Add 0.1 s of noise to a tenth of the traces, at a multiple of the level after 1 s."""
    random, t = np.random.default_rng(1), traces.t
    hit = random.random((len(traces), 1)) < 0.1
    during = np.abs(t - random.uniform(0.4, 2.4, hit.shape)) < 0.05
    noise = convolve1d(random.standard_normal(traces.data.shape), np.hanning(7))
    noise *= level * traces.data[:, t > 1].std() / noise.std()
    return traces.replace((traces.data + hit * during * noise).astype("f4"))


def iterative(folder: Path) -> None:
    """Print the scores of the sum and of the iterative stack under each kind of trouble."""
    line, truth, true = load(folder)
    stack, h = flow.Flow([flow.Stack(true)]).apply(line), line.headers
    delays = 0.004 * np.random.default_rng(2).standard_normal((2, 1000))
    statics = delays[0, h["fldr"]] + delays[1, (h["gx"] // 25).astype(int)]
    cases = {
        "As it is": line,
        "Bursts": with_bursts(line, 100),
        "Multiples": load(folder, "line")[0],
        "Every sixth shot": line.replace(trid=np.where(h["fldr"] % 6, 2, 1)),
        "Statics": line.replace(ops.Shift(line.shape, line.dt, statics, dtype="f4") @ line),
        "A stack with bursts": with_bursts(stack, 30),
        "Every sixth trace of a stack": stack.replace(
            trid=np.where(stack.headers["cdp"] % 6, 2, 1)
        ),
    }
    row = table("Data", "Sum", "Iterative")
    for name, data in cases.items():
        images = [run(data, flow.Migrate(true, method=m)) for m in ("mean", "iterative")]
        row(name, *(score.image_score(image, truth) for image in images))
        if name == "Bursts":
            titles = ("Bursts: the sum", "The iterative stack")
            draw("migration-iterative.png", dict(zip(titles, images, strict=True)), line.t)


def main() -> None:
    """Run what the command line asks for."""
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    for flag in ("--quick", "--scores", "--gaps", "--iterative"):
        parser.add_argument(flag, action="store_true")
    given = parser.parse_args()
    if not (given.quick or given.folders):
        parser.error("give the folder of a wave line, or --quick")
    if given.scores:
        scores(given.folders)
    if given.gaps:
        gaps(given.folders)
    if given.iterative:
        iterative(given.folders[0])
    if not (given.scores or given.gaps or given.iterative):
        speed(None if given.quick else given.folders[0])


if __name__ == "__main__":
    main()
