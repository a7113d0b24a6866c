"""Said: coherency scans of two crossing head waves, with the aliases of a coarse spread."""

import matplotlib.pyplot as plt
import numpy as np

from seisops import modelling, plot, transforms, velocity, wavelets

t, offsets = 0.004 * np.arange(700), np.arange(2500, 7001, 500.0)
pulse = wavelets.damped_sine(14, 150, 0.004)
clean = modelling.event_gather(
    t, offsets, [(0, 3000, 1), (0.335, 4000, 1)], pulse, moveout="linear"
)
gather = modelling.add_noise(clean, 0.5)

measures = (
    "semblance",
    "crosscorrelation",
    "energy_normalized",
    "statistical",
    "amplitude",
    "signed_amplitude",
)
figure, axes = plt.subplots(1, 6, figsize=(18, 6), sharey=True, layout="constrained")
aliases = [float(velocity.alias_velocities(v, 500, 14)[0]) for v in (3000, 4000)]
spectra = {}
for ax, measure in zip(axes, measures, strict=True):
    spectra[measure] = transforms.coherency_scan(
        gather,
        t,
        offsets,
        np.arange(1800, 5500, 25.0),
        measure=measure,
        moveout="linear",
        rigid=True,
        window=0.14,
        time_range=(-0.6, 0.9),
    )
    plot.velocity_spectrum(spectra[measure], aliases=aliases, ax=ax).label_outer()
    print(
        f"{measure:18}",
        *(f"{p.time:6.3f} s {p.velocity:5.0f} m/s;" for p in spectra[measure].peaks(2)),
    )
figure.savefig("coherency.png", dpi=55)
plot.velocity_displays(spectra["semblance"], threshold="halfway").savefig(
    "coherency_displays.png", dpi=55
)
