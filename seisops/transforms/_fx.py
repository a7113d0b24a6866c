"""f-x deconvolution."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, divide, silenced, unmuted
from seisops.design import fx_predicted

FX_PASSES = 3  # predictions made when there are dead traces to stand in for


def fx_decon(section: ArrayLike, dt: float | None = None, **options: Any) -> tuple[Array, Array]:
    """Split a section into what is predictable from trace to trace, and what is not.

    Reflections continue from one trace to the next and random noise does not, so this cleans a
    stacked section. It also weakens the traces on each side of a fault.

    Parameters
    ----------
    section : array_like, shape (nx, nt), or Traces
        Evenly spaced traces. Mutes and dead traces, which are runs of zeros, stay zero in both
        results. A `Traces` brings its own `dt`, and those flagged as dead count as zeros.
    dt : float
        Sample interval in seconds.
    **options
        Windows, band and filter options of `seisops.design.fx_prediction`.

    Returns
    -------
    signal, noise : ndarray, shape (nx, nt)
        Their sum is `section`.

    Notes
    -----
    The signal is ``P @ section``, with ``P = seisops.design.fx_prediction(section, dt)``.

    References
    ----------
    Gulunay, N., 1986, FXDECON and complex Wiener prediction filter: SEG annual meeting.

    Examples
    --------
    >>> clean = np.tile(np.sin(np.arange(200)), (40, 1))
    >>> signal, noise = fx_decon(clean + np.random.default_rng(0).normal(size=clean.shape), 0.004)
    >>> bool(np.std(signal - clean) < 0.3)
    True
    """
    dt = checks.sample_interval(section, dt)
    data = checks.samples("section", silenced(section), 2)
    live = unmuted(data)
    alive = live.any(axis=-1, keepdims=True)
    if alive.all() or data.ndim != 2:
        signal = fx_predicted(data, dt, **options)
    else:
        # A gap would weaken its neighbours' predictions, so it is filled for the time being.
        around, counted = (np.pad(a, ((1, 1), (0, 0))) for a in (data, alive.astype(data.dtype)))
        signal = divide(around[:-2] + around[2:], counted[:-2] + counted[2:])
        for _ in range(FX_PASSES):
            filled = np.where(alive, data, signal)
            signal = fx_predicted(filled, dt, **options)
    signal *= live
    return signal, data - signal
