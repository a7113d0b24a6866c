"""Gulunay: f-x prediction keeps straight events and drops noise. It also smears a fault."""

import numpy as np
from models import ser

from seisops import modelling, plot, transforms, wavelets

DT = 0.004
t, x, pulse = DT * np.arange(512), np.arange(60), wavelets.ricker(25, DT)
down = modelling.event_gather(t, x, [(0.5, 500, 1), (1.5, 1000, 0.7)], pulse, moveout="linear")
up = modelling.event_gather(t, x[::-1], [(1.023, 1 / 0.003, 1)], pulse, moveout="linear")
clean = down + up
noisy = modelling.add_noise(clean, 1.0)
print("Signal-to-error (dB)   clean   from 0 dB")
for formulation in ("unpadded", "gulunay"):
    results = (transforms.fx_decon(data, DT, formulation=formulation)[0] for data in (clean, noisy))
    print(f"{formulation:20}", *(f"{ser(signal, clean):7.1f}" for signal in results))

faulted = np.where(x[:, None] < 30, clean, np.roll(clean, 6, axis=1))
removed = transforms.fx_decon(faulted, DT)[1]
errors = np.linalg.norm(removed, axis=1) / np.linalg.norm(faulted, axis=1)
print("Share of each trace removed at a 24 ms fault:", errors[25:35].round(2))

signal, noise = transforms.fx_decon(noisy, DT)
sections = {
    "Input": noisy,
    "Signal": signal,
    "Noise": noise,
    "A fault": faulted,
    "Removed from it": removed,
}
plot.panels(sections, t).savefig("fx_deconvolution.png", dpi=60)
