"""Restore 30% of a gather's traces, by f-x prediction and by f-k sparsity."""

import numpy as np
from models import ser

from seisops import inversion, modelling, plot, wavelets

t, offsets = 0.004 * np.arange(400), 12.5 * np.arange(96)
events = [(0.4, 1700, 1), (0.8, 2000, 0.7), (1.2, 2400, 0.6)]
gather = modelling.event_gather(t, offsets, events, wavelets.ricker(25, 0.004))
lost = np.random.default_rng(0).permutation(96) < 29
holed = gather * ~lost[:, None]

filled = {
    "Linear": np.transpose([np.interp(offsets, offsets[~lost], row[~lost]) for row in holed.T]),
    "f-k sparsity": inversion.fk_interpolation(holed).model,
    "f-x prediction": inversion.fx_interpolation(holed, 0.004).model,
}
for name, result in filled.items():
    print(f"{name}: {ser(result[lost], gather[lost]):.1f} dB on the missing traces")
plot.panels({"Input": holed, **filled}, t, offsets).savefig("interpolation.png", dpi=60)
