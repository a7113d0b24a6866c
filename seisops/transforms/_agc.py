"""Automatic gain control."""

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import unmuted
from seisops.transforms import _agc_kernels as kernels


def agc(data: ArrayLike, dt: float, window: float = 0.5, *, live: ArrayLike | None = None) -> Array:
    """Divide each sample by the RMS amplitude of the live samples around it.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        Traces.
    dt : float
        Sample interval in seconds.
    window : float
        The length of the centred window in seconds.
    live : array_like of bool, optional
        The live samples or traces. By default, all but runs of zeros.

    Returns
    -------
    ndarray, shape (..., nt)
        Of about unit RMS amplitude. Gain stops rising 100 dB below each trace's peak, so that
        rounding errors are not lifted into view.
    """
    traces = _checks.samples("data", data)
    half = _checks.sample_count("window", window, _checks.number("dt", dt, above=0), least=2) // 2
    mask = (
        unmuted(traces) if live is None else np.array(_checks.live(live, traces.shape), order="C")
    )
    out = np.empty_like(traces)
    rows = [array.reshape(-1, traces.shape[-1]) for array in (traces, mask, out)]
    _threads.run(kernels.balance, len(rows[0]), 4 * traces.size, half, *rows)
    return out
