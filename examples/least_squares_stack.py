"""The least-squares stack has no NMO stretch, so it can use every offset."""

import numpy as np
from models import ser

from seisops import VelocityFunction, inversion, modelling, plot, wavelets
from seisops import operators as ops

t, offsets = 0.004 * np.arange(500), 100 + 50.0 * np.arange(40)
velocity, pulse = VelocityFunction([0, 2], [1500, 3000]), wavelets.ricker(30, 0.004)
random = np.random.default_rng(0)
times = random.uniform(0.2, 1.8, 25)
events = np.column_stack([times, velocity(times), random.standard_normal(25)])
gather = modelling.add_noise(modelling.event_gather(t, offsets, events, pulse), 0.5)
ideal = modelling.event_gather(t, [0], events, pulse)[0]

# The mean gets whichever stretch mute suits it best. Least squares is not told the wavelet.
means = [ops.NMOStack(t, offsets, velocity, max_stretch=m) @ gather for m in (0.1, 0.2, 0.3, 0.5)]
mean = max(means, key=lambda stack: ser(stack, ideal))
inverted = inversion.least_squares_stack(gather, t, offsets, velocity, damping=0.03).stack
print(f"Signal to error: {ser(mean, ideal):.1f} dB by the mean, {ser(inverted, ideal):.1f} dB here")

traces = {
    "Ideal": ideal,
    "Mean": mean,
    "Its error": mean - ideal,
    "Least squares": inverted,
    "Its error ": inverted - ideal,
}
plot.named_traces(traces, t, clip=3).figure.savefig("least_squares_stack.png", dpi=70)
