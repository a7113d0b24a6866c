"""Yen: f-k filtering, the iterative stack, and one after the other, against ground roll."""

import matplotlib.pyplot as plt
import numpy as np
from models import DT, WAVELET, ser
from models import THREE_LAYERS as model

from seisops import design, modelling, plot, transforms

events = [(0, speed, 0.35) for speed in (400, 450, 500, 550)]
gather = model.gather + modelling.event_gather(
    model.t, model.offsets, events, WAVELET, moveout="linear"
)
corrected = model.nmo @ gather
# After NMO, multiples and ground roll both dip downward. At 50 m spacing both are aliased.
filtered = design.half_plane_filter(gather.shape, DT, 50) @ corrected

stacks = {
    name: transforms.iterative_stack(data, count, live=model.nmo.live)
    for name, data, count in (
        ("Mean", corrected, 1),
        ("f-k, mean", filtered, 1),
        ("Iterative", corrected, 5),
        ("f-k, iterative", filtered, 5),
    )
}
deep, ideal = model.t > 0.33, model.ideal
print("Below the sea floor:  CC with the primaries   signal-to-error (dB)")
for name, trace in stacks.items():
    print(
        f"{name:21} {np.corrcoef(trace[deep], ideal[deep])[0, 1]:21.2f} "
        f"{ser(trace[deep], ideal[deep]):22.1f}"
    )

figure, (left, middle, ax) = plt.subplots(1, 3, figsize=(14, 7), layout="constrained")
plot.wiggle(corrected, model.t, model.offsets, clip=1, title="After NMO", ax=left)
plot.wiggle(filtered, model.t, model.offsets, clip=1, title="After f-k", ax=middle)
plot.named_traces({**stacks, "Ideal": ideal}, model.t, clip=0.3, title="Stacks", ax=ax)
figure.savefig("ground_roll.png", dpi=60)
