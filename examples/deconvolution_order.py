"""Yen: a ghost should be removed before the iterative stack, not after it."""

import numpy as np
from models import DT
from models import THREE_LAYERS as model

from seisops import design, inversion, modelling, plot, transforms
from seisops import operators as ops

ghosted = ops.Ghost(model.gather.shape, DT, 0.04, -0.95) @ model.gather
data = modelling.add_noise(ghosted, 0.05)


def stack(gather: np.ndarray) -> np.ndarray:
    """Five iterations."""
    return transforms.iterative_stack(model.nmo @ gather, 5, live=model.nmo.live)


def gapped(traces: np.ndarray) -> np.ndarray:
    """Predict the ghost from the data."""
    return design.gapped_deconvolution(traces, DT, gap=0.04, length=0.4, per="gather") @ traces


def known(traces: np.ndarray) -> np.ndarray:
    """Invert the true ghost."""
    return inversion.deghost(traces, DT, 0.04, -0.95, damping=0.02).model


traces = {"No ghost": stack(model.gather), "Ghost left in": stack(data)}
for name, remove in (("Gapped", gapped), ("Known ghost", known)):
    traces[f"{name}, before"], traces[f"{name}, after"] = stack(remove(data)), remove(stack(data))

print("CC with the stack of ghost-free data:  whole  below the sea floor")
for name, trace in traces.items():
    whole, deep = (
        np.corrcoef(trace[start:], traces["No ghost"][start:])[0, 1] for start in (0, 200)
    )
    print(f"{name:36} {whole:7.2f} {deep:7.2f}")
plot.named_traces(traces, model.t, clip=0.2).figure.savefig("deconvolution_order.png", dpi=70)
