"""Separate records that overlap in time, by asking for a few plane waves in each small window."""

import numpy as np
from models import ser
from pylops.optimization.sparsity import fista
from pylops.signalprocessing import FFT2D, Patch2D, patch2d_design
from pylops.waveeqprocessing import BlendingContinuous

from seisops import inversion, modelling, plot, wavelets
from seisops import operators as ops

t, offsets, size, overlap = 0.004 * np.arange(160), 12.5 * np.arange(48), (32, 32), (16, 16)
events = [(0.1, 1600, 1), (0.25, 1800, -0.7), (0.4, 2100, 0.5), (0.55, 2400, 0.3)]
gather = modelling.event_gather(t, offsets, events, wavelets.ricker(25, 0.004))

# One receiver hears 48 shots, each fired about halfway through the record of the last.
fired = 0.004 * (80 * np.arange(48) + np.random.default_rng(0).integers(0, 60, 48))
blend = BlendingContinuous(160, 1, 48, 0.004, fired)
heard = blend @ gather.ravel()

waves = ops.LocalFK(gather.shape, size).H
ours = inversion.invert(
    blend, heard, preconditioner=waves, sparsity=0.004, reweight=1, iterations=60
)

fft = FFT2D(size, real=True)
dims = patch2d_design(gather.shape, size, overlap, fft.dimsd)[1]
patches = Patch2D(fft.H, dims, gather.shape, size, overlap, fft.dimsd, tapertype="hanning")
chain = BlendingContinuous(160, 1, 48, 0.004, fired, dtype="complex128") @ patches
theirs = patches @ fista(chain, heard, niter=120, eps=0.015, alpha=0.3)[0]  # its best eps

found = {"Cut apart": blend.H @ heard, "pylops' FISTA": theirs.real, "Ours": ours.model}
found = {name: model.reshape(gather.shape) for name, model in found.items()}
for name, model in found.items():
    print(f"{name}: {ser(model, gather):.1f} dB")
plot.panels({"True": gather, **found}, t, offsets).savefig("deblending.png", dpi=60)
