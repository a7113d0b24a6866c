"""Separate primaries from multiples by sparse Radon inversion, before NMO and after it."""

import numpy as np
from models import THREE_LAYERS as model
from models import WAVELET, ser

from seisops import inversion, plot
from seisops import operators as ops

t, offsets = model.t, model.offsets
nmo = ops.NMO(t, offsets, model.velocity, max_stretch=0.3)  # stretched events are no parabolas
splits = {
    "Hyperbolic": inversion.hyperbolic_demultiple(model.gather, t, offsets, model.velocity),
    "Hyperbolic, given the wavelet": inversion.hyperbolic_demultiple(
        model.gather, t, offsets, model.velocity, wavelet=WAVELET
    ),
    "Parabolic": inversion.parabolic_demultiple(
        nmo @ model.gather, t, offsets, moveout_range=(-0.05, 0.25), cutoff=0.02
    ),
}
for name, split in splits.items():
    gather, truth = (nmo @ d if name == "Parabolic" else d for d in (model.gather, model.primaries))
    print(f"{name}: multiples down {ser(split.multiples, gather - truth):.1f} dB")

best = splits["Hyperbolic, given the wavelet"]
gathers = {"Input": model.gather, "Primaries": best.primaries, "Multiples": best.multiples}
plot.panels(
    {name: np.clip(d, -0.5, 0.5) for name, d in gathers.items()}, t, offsets, kind="wiggle"
).savefig("demultiple.png", dpi=60)
