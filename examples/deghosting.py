"""Take a marine trace apart by inversion: reverberations, then the ghost, then the wavelet."""

import numpy as np
from models import ser

from seisops import inversion, modelling, plot, wavelets

DT = 0.002
t, pulse = DT * np.arange(500), wavelets.ricker(40, DT)
spikes = np.zeros(500)
spikes[[80, 150, 165, 270, 360]] = 1, -0.6, 0.8, 0.5, -0.4
recorded = modelling.marine_traces(
    spikes, pulse, receiver_depth=12, water_depth=55, reflection=0.45, order=1, noise=0.03
)

calm = inversion.dereverberate(recorded, DT, 2 * 55 / 1500, 0.45).model
deghosted = inversion.deghost(calm, DT, 2 * 12 / 1500).model
sparse = inversion.sparse_deconvolution(deghosted, pulse).model
print(f"Deghosted to {ser(deghosted, modelling.marine_traces(spikes, pulse)):.1f} dB")
print("Spikes found at", t[np.abs(sparse) > 0.2], "s")

traces = {
    "Recorded": recorded,
    "Dereverberated": calm,
    "Deghosted": deghosted,
    "Sparse": sparse,
    "True": spikes,
}
plot.named_traces(traces, t, clip=2).figure.savefig("deghosting.png", dpi=70)
