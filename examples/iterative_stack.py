"""Yen: each iteration of the stack takes more from the multiples than from the primaries."""

import matplotlib.pyplot as plt
import numpy as np
from models import THREE_LAYERS as model

from seisops import plot, transforms

corrected = model.nmo @ model.gather
stacks = transforms.iterative_stack(corrected, 8, live=model.nmo.live, history=True)

first, second = ((model.t > time - 0.004) & (model.t < time + 0.05) for time in (0.45, 0.85))
multiples = (model.t > 0.33) & ~first & ~second
print("iterations  worst multiple  primaries")
for count, trace in enumerate(np.abs(stacks), 1):
    print(
        f"{count:10} {trace[multiples].max():15.3f}  {trace[first].max():.3f} "
        f"{trace[second].max():.3f}"
    )

figure, axes = plt.subplots(1, 3, figsize=(14, 7), layout="constrained")
plot.wiggle(model.gather, model.t, model.offsets, title="Gather", ax=axes[0])
plot.wiggle(corrected, model.t, model.offsets, title="After NMO", ax=axes[1])
plot.wiggle(stacks, model.t, clip=0.25, xlabel="Iterations", title="Stacks", ax=axes[2])
figure.savefig("iterative_stack.png", dpi=60)
