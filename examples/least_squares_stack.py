"""The least-squares stack has no NMO stretch, so it can use every offset."""

import numpy as np
from models import ser

from seisops import VelocityFunction, inversion, modelling, plot, wavelets
from seisops import operators as ops

t, offsets = 0.004 * np.arange(500), 100 + 50.0 * np.arange(40)
velocity, pulse = VelocityFunction([0, 2], [1500, 3000]), wavelets.ricker(30, 0.004)
gains = []
for seed in range(10):
    random = np.random.default_rng(seed)
    times = random.uniform(0.2, 1.8, 25)
    events = np.column_stack([times, velocity(times), random.standard_normal(25)])
    gather = modelling.add_noise(modelling.event_gather(t, offsets, events, pulse), 0.5, seed=seed)
    ideal = modelling.event_gather(t, [0], events, pulse)[0]

    ordinary = ops.NMOStack(t, offsets, velocity, max_stretch=0.5) @ gather
    reflectivity = inversion.least_squares_stack(gather, t, offsets, velocity, pulse).model
    inverted = ops.Convolve(t.size, pulse) @ reflectivity
    gains.append(ser(inverted, ideal) - ser(ordinary, ideal))
print(f"Least squares gains {np.mean(gains):.1f} dB, from {min(gains):.1f} to {max(gains):.1f}")

traces = {
    "Ideal": ideal,
    "NMO stack": ordinary,
    "NMO stack, error": ordinary - ideal,
    "Least squares": inverted,
    "Least squares, error": inverted - ideal,
}
plot.named_traces(traces, t, clip=3).figure.savefig("least_squares_stack.png", dpi=70)
