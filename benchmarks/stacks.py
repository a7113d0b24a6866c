"""Measure which stack to use when: ``python -m benchmarks.stacks [SEEDS]``."""

import sys
from collections.abc import Callable

import numpy as np

from benchmarks._line import ser
from seisops import design, transforms, wavelets
from seisops import operators as ops

DT, NX, NT = 0.004, 24, 500
T, REACH = DT * np.arange(NT), np.linspace(0, 1, NX)[:, None]
STACKS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "mean": lambda g: g.mean(axis=0),
    "optimum": lambda g: design.optimum_stack(g) @ g,
    "spectral": lambda g: design.spectral_stack(g, DT) @ g,
    "diversity": lambda g: design.diversity_stack(g, DT) @ g,
    "similarity": lambda g: design.similarity_stack(g, DT) @ g,
    "median": transforms.median_stack,
    "iterative": lambda g: transforms.iterative_stack(g, 3),
    "equalized": lambda g: transforms.iterative_stack(transforms.equalize(g), 3),
    "single-trace": lambda g: transforms.iterative_stack(g, 3, output="near"),
}


def gathers(seed: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A signal of 12 Ricker events, and a corrected gather of it under each kind of trouble."""
    random, shape = np.random.default_rng(seed), (NX, NT)
    blur = ops.Convolve(shape, wavelets.ricker(25, DT))

    def events(count: int) -> np.ndarray:
        spikes = np.zeros(NT)
        spikes[random.choice(np.arange(30, NT - 60), count, replace=False)] = random.uniform(
            0.5, 1, count
        ) * random.choice([-1, 1], count)
        return blur @ np.tile(spikes, (NX, 1))

    signal, noise = events(12), blur @ random.standard_normal(shape)
    noise *= signal.std() / noise.std()
    bursts = np.abs(T - random.uniform(0, 2, (NX, 1))) < 0.1
    multiples = ops.Shift(shape, DT, 0.15 * REACH[:, 0] ** 2) @ events(6)
    statics = ops.Shift(shape, DT, 0.005 * random.standard_normal(NX))
    return signal[0], {
        "Gaussian noise": signal + noise,
        "Noisy traces": signal + noise * np.exp(random.standard_normal((NX, 1))),
        "Bursts": signal + noise * (0.3 + 10 * bursts),
        "Strong multiples": signal + 3 * multiples + 0.3 * noise,
        "Static errors": statics @ signal + 0.3 * noise,
        "Amplitude with offset": signal * (1.8 - 1.6 * REACH) + 0.3 * noise,
    }


def main(seeds: int) -> None:
    """Print the signal-to-error ratio, the same after rescaling, and the amplitude bias."""
    scores = np.zeros((seeds, len(STACKS), 6, 3))
    for seed in range(seeds):
        truth, cases = gathers(seed)
        for i, stack in enumerate(STACKS.values()):
            for j, trace in enumerate(map(stack, cases.values())):
                gain = trace @ truth / (truth @ truth)
                scores[seed, i, j] = ser(trace, truth), ser(trace / gain, truth), gain - 1
    print("| Method |", " | ".join(cases), "|\n|" + " --- |" * 7)
    for name, row in zip(STACKS, scores.mean(axis=0), strict=True):
        cells = (f"{raw:.1f} ({scaled:.1f}), {round(100 * bias):+d}%" for raw, scaled, bias in row)
        print(f"| `{name}` |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
