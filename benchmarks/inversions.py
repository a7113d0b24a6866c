"""Measure the priors of `invert`: ``python -m benchmarks.inversions [FOLDER]``.

Deblending is measured only if the folder is given, and holds the public recording 31_81_PR.sgy
(USGS NPRA line 31-81). Figures are ratios of signal to error in dB.
"""

import sys
from pathlib import Path

import numpy as np
import pylops
from scipy import ndimage

import seisops
from benchmarks._line import ser
from seisops import inversion, modelling, transforms, wavelets
from seisops import operators as ops

DT, SEEDS = 0.004, range(2, 8)  # the settings were chosen on seeds 0 and 1
PULSE = wavelets.ricker(25, DT)
# The first trace and sample of each part. The settings were chosen on the first.
PARTS = ((200, 250), (50, 250), (380, 250), (200, 750))


def best_damped(matrix: np.ndarray, data: np.ndarray, truth: np.ndarray, prior: object) -> float:
    """The score of the exact damped solution, at the damping that comes closest to the truth."""
    u, s, v = np.linalg.svd(matrix)
    seen = (data - (prior + 0 * truth) @ matrix.T) @ u * s
    dampings = s[0] * np.geomspace(1e-3, 2, 60)
    return max(ser(prior + seen / (s**2 + d**2) @ v, truth) for d in dampings)


def impedance(seed: int) -> tuple[float, float]:
    """Sixteen layers under 10% noise: the best damped model, and the blocky one."""
    random = np.random.default_rng(seed)
    tops = np.sort(random.choice(np.arange(8, 400, 8), 15, replace=False))
    truth = random.normal(0, 0.15, 16)[np.searchsorted(tops, np.arange(400), "right")]
    trend, jumps = ndimage.gaussian_filter1d(truth, 40), pylops.FirstDerivative(400, kind="forward")
    chain = 0.5 * ops.Convolve(400, PULSE) @ jumps
    trace = modelling.add_noise(chain @ truth, 0.1, seed=seed)
    blocky = inversion.invert(chain, trace, prior=trend, damping=0.005, sparse=[(0.03, jumps)])
    return best_damped(chain.todense(), trace, truth, trend), ser(blocky.model, truth)


def damping_shortfall(seed: int, level: float) -> float:
    """How far automatic damping falls short of the best, in deconvolving six traces."""
    truth = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(6, 300)), 1.5)
    blur = ops.Convolve(truth.shape, PULSE)
    data = modelling.add_noise(blur @ truth, level, seed=seed + 100)
    found = ser(inversion.invert(blur, data, damping="auto").model, truth)
    return best_damped(ops.Convolve(300, PULSE).todense(), data, truth, 0.0) - found


def deviation_error(seed: int) -> float:
    """The root mean square of the relative error in the deviations of 100 draws."""
    matrix = ops.Convolve(200, PULSE).todense()
    exact = np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix / 0.1**2 + np.eye(200))))
    draws = inversion.sample(
        pylops.MatrixMult(matrix), np.zeros(200), noise=0.1, prior_std=1, seed=seed
    )
    return float(np.sqrt(np.mean((draws.std(axis=0, ddof=1) / exact - 1) ** 2)))


def deblending(section: np.ndarray, seed: int) -> list[float]:
    """Traces as records that start halfway through the last: cut apart, denoised, and sparse.

    The last figure is for the section itself, denoised. It shows how much of it is incoherent.
    """
    count, nt = section.shape
    starts = nt // 2 * np.arange(count) + np.random.default_rng(seed).integers(0, 100, count)
    blend = pylops.waveeqprocessing.BlendingContinuous(nt, 1, count, DT, DT * starts, dtype="f4")
    heard, waves = blend @ section.ravel(), ops.LocalFK(section.shape, (48, 32), dtype="f4").H

    def clean(model: np.ndarray) -> np.ndarray:
        return transforms.fx_decon(model.reshape(section.shape), DT)[0].reshape(model.shape)

    models = (
        blend.H @ heard,
        inversion.invert(blend, heard, denoiser=(0.5, clean), iterations=12).model,
        inversion.invert(
            blend, heard, preconditioner=waves, sparsity=0.004, reweight=2, iterations=50
        ).model,
        clean(section),
    )
    return [ser(model.reshape(section.shape), section) for model in models]


def main() -> None:
    """Print the figures."""
    damped, blocky = np.transpose([impedance(seed) for seed in SEEDS])
    print(f"Impedance: best damped {damped.round(1)}, blocky {blocky.round(1)}")
    for level in (0.03, 0.1, 0.3, 1):
        short = np.round([damping_shortfall(seed, level) for seed in SEEDS], 2)
        print(f"Automatic damping with noise at {level} of the signal, short of the best: {short}")
    print("Error of sampled deviations:", np.round([deviation_error(seed) for seed in SEEDS], 3))
    if len(sys.argv) > 1:
        line = seisops.read(Path(sys.argv[1], "31_81_PR.sgy")).data
        print(
            "| First trace, sample | Cut apart | f-x denoiser | Local f-k | Coherent |\n|"
            + " --- |" * 5
        )
        for seed, (trace, sample) in enumerate(PARTS):
            scores = deblending(line[trace : trace + 100, sample : sample + 500], seed)
            print(f"| {trace}, {sample} | " + " | ".join(f"{s:.1f}" for s in scores) + " |")


if __name__ == "__main__":
    main()
