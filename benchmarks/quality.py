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

    scores = []
    for seed, (_, shot) in enumerate(seisops.read(folder / "viking_small.segy").gathers("fldr")):
        live, x = np.random.default_rng(seed).permutation(120) >= 36, np.arange(120)
        results = (
            np.transpose([np.interp(x, x[live], row[live]) for row in shot.data.T]),
            inversion.fk_interpolation(shot.data, live=live).model,
            inversion.fx_interpolation(shot.data, DT, live=live).model,
        )
        scores.append([ser(result[~live], shot.data[~live]) for result in results])
    print(
        "\nViking Graben, 30% withheld: linear {:.1f}, f-k {:.1f}, f-x {:.1f}".format(
            *np.mean(scores, axis=0)
        )
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
