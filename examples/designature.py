"""Estimate a gun's signature from near traces, and take its bubble out of the line.

Give a CSV file of signatures at 0.5 ms, one to a column, to use its first in place of the made-up
gun.
"""

import sys

import numpy as np

from seisops import Arrivals, Wavelet, design, inversion, modelling, plot, transforms, wavelets
from seisops import operators as ops

DT = 0.002
if len(sys.argv) > 1:
    gun = Wavelet(np.loadtxt(sys.argv[1], delimiter=",")[:, 0], 0.0005).resample(DT)
else:
    s = 0.0005 * np.arange(1200)
    bubbles = sum(0.45**n * np.exp(-(((s - 0.11 * n) / (0.009 * n)) ** 2)) for n in (1, 2, 3))
    trough = 0.17 * np.sin(np.pi * s / 0.11) ** 2 * np.exp(-4 * s)
    gun = Wavelet(s / 0.003 * np.exp(1 - s / 0.003) + bubbles - trough, 0.0005).resample(DT)

# A line of near traces: the water's arrivals, and three deep reflectors with their ghosts.
t, along = DT * np.arange(1000), np.linspace(0, 1, 60)
reflectors = np.array([1.0, 1.25, 1.55]) + np.outer(np.sin(3 * along), [-0.03, 0.05, 0.08])
sizes = 2e-4 * np.array([1, -0.7, 0.8])
delays, signs = np.array([0, 14, 20, 34]) / 1500, np.array([1, -1, -1, 1])
water = modelling.arrival_trace(t, modelling.marine_arrivals(150, 7, 10, 80), gun)
deep = [
    Arrivals(np.add.outer(r, delays).ravel(), np.outer(sizes, signs).ravel()) for r in reflectors
]
line = modelling.add_noise([water + modelling.arrival_trace(t, a, gun) for a in deep], 0.01)

# The depths in the log are all 5% wrong.
logged = modelling.marine_arrivals(150, 7.35, 9.5, 84)
found = inversion.estimate_signature(line[0], DT, logged, length=0.6, window=0.8)
depths = np.array([found.source_depth, found.receiver_depth, found.water_depth])
match = transforms.correlation_coefficient(found.wavelet.samples, gun.samples, DT)
print(f"Depths {depths.round(1)} m; the signature correlates {match.value:.3f} with the true one")

band = wavelets.ormsby([6, 12, 50, 70], DT)
taps = design.designature_filter(found.signature(ghost_delay=2 * depths[:2] / 1500), output=band)
after = ops.Convolve(line.shape, taps) @ line
ideal = np.array([modelling.arrival_trace(t, Arrivals(r, sizes), band) for r in reflectors])
late = t > 0.9
sections = {"As shot": line[:, late], "After designature": after[:, late], "Ideal": ideal[:, late]}
for name in list(sections)[:2]:
    fit = transforms.correlation_coefficient(sections[name].ravel(), ideal[:, late].ravel(), DT)
    print(f"{name}: CC {fit.value:.2f} with the zero-phase section, {1e3 * fit.lag:.0f} ms late")
scaled = {name: section / np.abs(section).max() for name, section in sections.items()}
plot.panels(scaled, t[late]).savefig("designature.png", dpi=60)
