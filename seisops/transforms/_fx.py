"""f-x deconvolution."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import divide, unmuted
from seisops.design import fx_prediction

PASSES = 3  # predictions made when there are dead traces to stand in for


def fx_decon(section: ArrayLike, dt: float, **options: Any) -> tuple[Array, Array]:
    """Split a section into what is predictable from trace to trace, and what is not.

    Parameters
    ----------
    section : array_like, shape (nx, nt)
        Evenly spaced traces. Mutes and dead traces, which are runs of zeros, stay zero in both
        results.
    dt : float
        Sample interval in seconds.
    **options
        Windows, band and filter options of `seisops.design.fx_prediction`.

    Returns
    -------
    signal, noise : ndarray, shape (nx, nt)
        Their sum is `section`.
    """
    data = _checks.samples("section", section, 2)
    live = unmuted(data)
    alive = live.any(axis=-1, keepdims=True)
    if alive.all() or data.ndim != 2:
        signal = fx_prediction(data, dt, **options) @ data
    else:
        # A gap would weaken its neighbours' predictions, so it is filled for the time being.
        around, counted = (np.pad(a, ((1, 1), (0, 0))) for a in (data, alive.astype(data.dtype)))
        signal = divide(around[:-2] + around[2:], counted[:-2] + counted[2:])
        for _ in range(PASSES):
            filled = np.where(alive, data, signal)
            signal = fx_prediction(filled, dt, **options) @ filled
    signal *= live
    return signal, data - signal
