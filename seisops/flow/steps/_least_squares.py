"""The least-squares method of the stack step."""

import numpy as np

from seisops import inversion, operators
from seisops._checks import Array
from seisops._numerics import first_live
from seisops.flow.steps._wavelet import wavelet_for
from seisops.traces import Traces
from seisops.velocity import VelocityField
from seisops.wavelets import Wavelet


def stack_gathers(
    traces: Traces,
    cdp: Array,
    velocities: VelocityField,
    wavelet: Wavelet | None,
    iterations: int | None = None,
    damping: float | None = None,
) -> Array:
    """The reflectivity of each CMP, convolved with the wavelet."""
    t, stacks = traces.t, []
    options = {} if damping is None else {"damping": damping}
    for label in np.unique(cdp):
        data, offsets = traces.data[cdp == label], traces.offsets[cdp == label]
        live = np.arange(t.size) >= first_live(data)[:, None]
        if not live.any():
            stacks.append(data[0])
            continue
        pulse = wavelet_for(data, traces.dt, wavelet)
        # Huber's misfit keeps first breaks and ground roll from steering the fit.
        result = inversion.least_squares_stack(
            data,
            t,
            offsets,
            velocities(label, t),
            pulse,
            live=live,
            robust=True,
            iterations=iterations or 8,
            **options,
        )
        stacks.append(operators.Convolve(t.size, pulse, dtype=data.dtype) @ result.model)
    return np.array(stacks)
