"""Claerbout: model a coarse gather from a few spikes, with and without antialiasing."""

import numpy as np

from seisops import operators as ops
from seisops import plot, wavelets

t, offsets = 0.004 * np.arange(300), 60.0 * np.arange(24)
spikes = np.isin(np.arange(300), [40, 110, 180]).astype(float)
gathers = {
    f"{footprint}, antialias={antialias}": ops.AntialiasedStack(
        t, offsets, 1500, antialias=antialias, footprint=footprint
    ).H
    @ spikes
    for footprint, antialias in (("boxcar", 0), ("boxcar", 1), ("triangle", 1), ("classic", 1))
}
plot.panels(gathers, t, offsets, kind="wiggle", same_scale=False).savefig(
    "antialiased_stack.png", dpi=60
)

# A flat event crosses the steep flanks of shallower hyperbolas, and aliases into their stack.
flat = ops.Convolve((24, 300), wavelets.ricker(35, 0.004)) @ np.tile(np.eye(300)[220], (24, 1))
plain, smooth = (
    np.sum((ops.AntialiasedStack(t, offsets, 1500, antialias=a) @ flat)[40:170] ** 2)
    for a in (0, 1)
)
print(f"Antialiasing leaves {10 * np.log10(plain / smooth):.0f} dB less aliased energy")
