"""Scan head waves for their apparent velocity and intercept time.

Usage: python refraction.py [FILE FROM_OFFSET TO_OFFSET]. Without a file it models a shot.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import seisops
from seisops import modelling, plot, transforms, velocity, wavelets

if len(sys.argv) > 1:
    shot, (low, high) = seisops.read(sys.argv[1]), sorted(map(float, sys.argv[2:]))
else:
    t, x, (low, high) = 0.0005 * np.arange(400), 2.5 + 5.0 * np.arange(24), (40, 120)
    waves = [(0, 400, 0.5), (0.04, 2000, 1)]
    data = modelling.event_gather(t, x, waves, wavelets.ricker(90, 0.0005), moveout="linear")
    shot = seisops.Traces(modelling.add_noise(data, 0.2), t, {"offset": x})

t, x = shot.t, shot.offsets
data, used = shot.data / shot.data.std(axis=1, keepdims=True), (x >= low) & (x <= high)
# From a line that crosses half of the record within the spread, to one that is nearly flat.
slowest = 2 * (high - low) / np.ptp(t)
spectrum = transforms.coherency_scan(
    data[used],
    t,
    x[used],
    np.geomspace(slowest, 30 * slowest, 300),
    moveout="linear",
    window=np.ptp(t) / 40,
)
(best,) = spectrum.peaks(1)
print(f"Best line: {best.velocity:.0f} m/s, intercept {best.time:.3f} s")
if len(sys.argv) == 1:
    print(
        f"The refractor is {velocity.refractor_depth([best.time], [400, best.velocity])[0]:.1f} m "
        "deep"
    )

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 6), layout="constrained")
plot.image(data, t, x, ax=left).plot(x[used], best.time + np.abs(x[used]) / best.velocity, "r--")
plot.velocity_spectrum(spectrum, ax=right).plot(best.velocity, best.time, "r+")
right.set_xscale("log")
figure.savefig("refraction.png", dpi=70)
