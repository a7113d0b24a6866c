"""Measure which stack to use when: ``python -m benchmarks.stacks [SEEDS]``.

With ``least-squares [SEEDS]`` it measures that stack instead, as the flow runs it by default.
"""

import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from benchmarks._line import ser
from seisops import Traces, VelocityFunction, design, flow, modelling, transforms, wavelets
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


def print_table(corner: str, columns: Iterable[str], rows: dict[str, Iterable[str]]) -> None:
    """Print a Markdown table."""
    headings = [corner, *columns]
    for cells in (headings, ["---"] * len(headings), *([k, *row] for k, row in rows.items())):
        print("|", " | ".join(cells), "|")
    print()


def main(seeds: int) -> None:
    """Print each method's signal-to-error ratio, and the amplitude that it keeps."""
    scores = np.zeros((seeds, len(STACKS), 6, 3))
    for seed in range(seeds):
        truth, cases = gathers(seed)
        for i, stack in enumerate(STACKS.values()):
            for j, trace in enumerate(map(stack, cases.values())):
                gain = trace @ truth / (truth @ truth)
                scores[seed, i, j] = ser(trace, truth), ser(trace / gain, truth), 100 * gain
    titles = ("Signal to error, dB", "The same after rescaling", "Amplitude kept, %")
    for title, values in zip(titles, np.moveaxis(scores.mean(axis=0), -1, 0), strict=True):
        rows = {name: (f"{v:.1f}" for v in row) for name, row in zip(STACKS, values, strict=True)}
        print_table(title, cases, rows)


def ricker(t: np.ndarray) -> np.ndarray:
    """A zero-phase wavelet of 30 Hz."""
    return (1 - 2 * (30 * np.pi * t) ** 2) * np.exp(-((30 * np.pi * t) ** 2))


def causal(t: np.ndarray) -> np.ndarray:
    """A wavelet of 28 Hz that starts at time zero."""
    return np.sin(2 * np.pi * 28 * t) * 60 * t.clip(0) * np.exp(-60 * np.abs(t))


def least_squares(seeds: int) -> None:
    """Print the gain of the least-squares stack over the mean at its best mute, in dB."""
    cmps, offsets = 12, 100 + 50.0 * np.arange(40)
    velocity = VelocityFunction([0, 2], [1500, 3000])
    headers = {"cdp": np.repeat(1 + np.arange(cmps), 40), "offset": np.tile(offsets, cmps)}

    def gains(pulse: Callable[[np.ndarray], np.ndarray], coloured: bool, seed: int) -> list[float]:
        random = np.random.default_rng(seed)
        times = random.uniform(0.2, 1.8, 25) + 0.001 * np.arange(cmps)[:, None, None]
        amplitudes = random.standard_normal(25)
        arrivals = np.hypot(times, offsets[:, None] / velocity(times))
        ideal, clean = (amplitudes @ pulse(T - a[..., None]) for a in (times[:, 0], arrivals))
        true = wavelets.Wavelet(pulse(DT * np.arange(-40, 41)), DT, -40 * DT)
        colour = true if coloured else None
        data = modelling.add_noise(clean.reshape(-1, NT), 0.5, wavelet=colour, seed=seed)
        line = Traces(data.astype("f4"), T, headers)

        def gain(speeds: Any, **options: Any) -> float:
            means = (flow.Stack(speeds, max_stretch=m) for m in (0.1, 0.15, 0.2, 0.25, 0.3, 0.5))
            steps = [flow.Stack(speeds, method="least-squares", **options), *means]
            ours, *others = (ser(flow.Flow([step]).apply(line).data, ideal) for step in steps)
            return ours - max(others)

        return [
            gain(velocity),
            gain(velocity, wavelet=true),
            gain(velocity, smoothing=2),
            gain(flow.VelocityAnalysis().pick(line)),
            gain(flow.VelocityAnalysis(refine=True).pick(line)),
        ]

    cases = {
        "Ricker wavelet, white noise": (ricker, False),
        "Ricker wavelet, noise in its band": (ricker, True),
        "Causal wavelet, white noise": (causal, False),
    }
    rows = {}
    for name, case in cases.items():
        found = np.array([gains(*case, seed) for seed in range(seeds)]).T
        rows[name] = [f"{v.mean():.1f} ({v.min():.1f} to {v.max():.1f})" for v in found]
    columns = "By default", "True wavelet", "Jointly", "Own picks", "Refined picks"
    print_table("Line", columns, rows)


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:] if word.isdecimal()]
    if "least-squares" in sys.argv:
        least_squares(*counts or [5])
    else:
        main(*counts or [100])
