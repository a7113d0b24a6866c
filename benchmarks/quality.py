"""Measure f-x deconvolution beside sufxdecon, and trace filling beside linear interpolation.

``python -m benchmarks.quality FOLDER``, where the folder holds the public recordings
31_81_PR.sgy (USGS NPRA line 31-81) and viking_small.segy (Mobil Viking Graben line 12).
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import seisops
from benchmarks import _peers as peers
from benchmarks._line import DT, ser
from seisops import inversion, modelling, transforms, wavelets

SETTINGS = (
    "",
    "fmin=0 fmax=124",
    "fmin=2 fmax=100 twlen=0.3 ntrw=30",
    "fmin=2 fmax=100 twlen=0.5 ntrw=50",
)
PATTERNS = {
    "A random 30%": lambda seed: np.random.default_rng(seed).permutation(120) >= 36,
    "Every second": lambda _: np.arange(120) % 2 == 0,
    "Every third": lambda _: np.arange(120) % 3 != 1,
    "Two in three": lambda _: np.arange(120) % 3 == 0,
}


def fills(shot: np.ndarray, live: np.ndarray) -> list[float]:
    """How well each method restores the traces that are not live."""
    x = np.arange(len(shot))
    results = (
        np.transpose([np.interp(x, x[live], row[live]) for row in shot.T]),
        inversion.fk_interpolation(shot, live=live).model,
        inversion.fk_interpolation(shot, live=live, window=(32, 64)).model,
        inversion.fx_interpolation(shot, DT, live=live).model,
    )
    return [ser(result[~live], shot[~live]) for result in results]


def sufxdecon(section: np.ndarray, settings: str) -> np.ndarray:
    """The peer's signal."""
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "in.su")
        seisops.write(path, seisops.Traces(section, DT * np.arange(section.shape[1])))
        return peers.su_result(f"sufxdecon {settings} < {path}", path.parent)


def main(folder: Path) -> None:
    """Print signal-to-error ratios in dB."""
    warnings.simplefilter("ignore", seisops.SeisopsWarning)
    t, x, pulse = DT * np.arange(512), np.arange(60), wavelets.ricker(25, DT)
    lines = [(x, (0.5, 500, 1)), (x[::-1], (1.023, 1 / 0.003, 1)), (x, (1.5, 1000, 0.7))]
    synthetic = sum(modelling.event_gather(t, at, [e], pulse, moveout="linear") for at, e in lines)
    print(
        "| Section | Added noise | seisops | sufxdecon | sufxdecon, best of 4 settings |\n|"
        + " --- |" * 5
    )
    for name, truth in (
        ("Three dips", synthetic),
        ("NPRA 31-81", seisops.read(folder / "31_81_PR.sgy").data),
    ):
        # sufxdecon gives NaN where there is no noise at all.
        for label, level in (("-80 dB", 1e-4), ("-6 dB", 0.5), ("0 dB", 1)):
            data = modelling.add_noise(truth, level)
            theirs = (
                [ser(sufxdecon(data, s), truth) for s in SETTINGS] if peers.HAVE_SU else [np.nan]
            )
            ours = ser(transforms.fx_decon(data, DT)[0], truth)
            print(f"| {name} | {label} | {ours:.1f} | {theirs[0]:.1f} | {max(theirs):.1f} |")

    shots = [shot.data for _, shot in seisops.read(folder / "viking_small.segy").gathers("fldr")]
    print("\n| Viking Graben, withheld | Linear | f-k | f-k in windows | f-x | f-x by shot |")
    print("|" + " --- |" * 6)
    for name, keep in PATTERNS.items():
        scores = np.array([fills(shot, keep(seed)) for seed, shot in enumerate(shots)])
        means = " | ".join(f"{score:.1f}" for score in scores.mean(axis=0))
        print(f"| {name} | {means} | {scores[:, -1].round(1)} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
