"""Automatic gain control."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, compact_rows, silenced, threads, units
from seisops.transforms import _agc_kernels as kernels


def agc(
    data: ArrayLike, dt: float | None = None, window: float = 0.5, *, live: ArrayLike | None = None
) -> Array:
    """Divide each sample by the RMS amplitude of the live samples around it.

    Weak late events then show as clearly as strong early ones. True amplitudes are lost, so use
    it for display and picking, and not before an inversion.

    Parameters
    ----------
    data : array_like, shape (..., nt), or Traces
        Traces. A `Traces` brings its own `dt`.
    dt : float
        Sample interval in seconds.
    window : float
        The length of the centred window in seconds.
    live : array_like of bool, optional
        The live samples or traces. By default, all but runs of zeros and traces flagged as dead.

    Returns
    -------
    ndarray, shape (..., nt)
        Of about unit RMS amplitude.

    Notes
    -----
    ``y[i] = x[i] / sqrt(mean(x[j]²))``, over the live j within half a window of i. Gain stops
    rising 100 dB below each trace's peak, so that rounding errors are not lifted into view.

    Examples
    --------
    >>> agc([8.0, -8.0, 8.0, 0.0, 0.0, 0.5, -0.5], 0.004, 0.008)
    array([ 1., -1.,  1.,  0.,  0.,  1., -1.])
    """
    traces = checks.floats("data", silenced(data) if live is None else data, 1)
    nt = traces.shape[-1]
    half = units.window("window", window, checks.sample_interval(data, dt), nt, least=2) // 2
    mask = compact_rows(checks.live(live, traces.shape))
    out = np.empty_like(traces)
    arrays = traces.reshape(-1, nt), mask[:0] if live is None else mask, out.reshape(-1, nt)
    if not all(threads.run(kernels.balance, len(mask), traces.size, min(half, nt), *arrays)):
        checks.finite("data", traces)
    return out
