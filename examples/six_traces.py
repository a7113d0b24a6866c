"""Yen, after Robinson: stacks of six traces, over noise levels and signal scales."""

import matplotlib.pyplot as plt
import numpy as np

from seisops import design, modelling, plot, transforms, wavelets
from seisops import operators as ops

DT, NT = 0.002, 500
pulse = wavelets.ricker(30, DT)
signal = ops.Convolve(NT, pulse) @ (np.arange(NT) % 100 == 50)
stacks = {
    "mean": lambda g: g.mean(axis=0),
    "optimum": lambda g: design.optimum_stack(g) @ g,
    "diversity": lambda g: design.diversity_stack(g, DT) @ g,
    "median": transforms.median_stack,
    "iterative": lambda g: transforms.iterative_stack(g, 3),
    "equalized": lambda g: transforms.iterative_stack(transforms.equalize(g), 3),
}
scales = {"equal": np.ones(6), "unequal": np.array([0.2, 0.5, 1, 1, 1.5, 3])}
levels = {"low": [0.5] * 6, "high": [1.5] * 6, "mixed": [0.3, 0.3, 0.5, 1, 2, 4]}

print("Mean CC with the signal, over 20 seeds")
print(f"{'scales':8} {'noise':6}", *(f"{name:>9}" for name in stacks))
for scale, noise in ((a, n) for a in scales for n in levels):
    matches = []
    for seed in range(20):
        traces = [
            modelling.add_noise(signal, level, wavelet=pulse, seed=6 * seed + i)
            for i, level in enumerate(levels[noise])
        ]
        gather = scales[scale][:, None] * traces
        results = [stack(gather) for stack in stacks.values()]
        matches.append(np.corrcoef(signal, results)[0, 1:])
    print(f"{scale:8} {noise:6}", *(f"{value:9.3f}" for value in np.mean(matches, axis=0)))

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 6), layout="constrained")
plot.wiggle(gather, DT * np.arange(NT), title="Unequal scales, mixed noise", ax=left)
shown = {name: trace / np.abs(trace).max() for name, trace in zip(stacks, results, strict=True)}
plot.named_traces(shown, DT * np.arange(NT), clip=1.2, title="Stacks, at unit peak", ax=right)
figure.savefig("six_traces.png", dpi=60)
