"""Where a trace changes from noise to signal. Whatever looks for an arrival looks with these."""

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks
from seisops._measure import _onset_kernels as kernels
from seisops.transforms import unit_trace

_SILENT = 1e-5  # of the peak's power: anything weaker counts as silence
_STRONG = 0.5  # of the peak: the first arrival has begun by then
_LOUD = 4  # samples from that one on, which show the power after the break


def onset_strength(data: Array, period: float) -> Array:
    """The log of the power just after each sample over that before. `period` is in samples."""
    ratios = np.empty(data.shape, np.float32)
    size = int(np.clip(round(period), 1, data.shape[1]))
    room = np.zeros(data.shape[1] + kernels.ENERGY_MARGIN * size)
    kernels.power_ratios(np.require(data, np.float32, ["C", "W"]), size, room, ratios)
    return np.log(ratios, out=ratios)


def change_points(rows: Array, last: int, silent: float) -> Array:
    """The sample, up to `last`, that best parts each row into a quiet and a loud stretch.

    This is Akaike's criterion. Powers well below `silent` are not told apart.
    """
    energy = np.zeros((len(rows), rows.shape[1] + 1), rows.dtype)
    np.cumsum(rows**2, axis=1, out=energy[:, 1:])
    n, split, before = rows.shape[1], np.arange(last + 1, dtype=rows.dtype), energy[:, : last + 1]
    quiet, loud = before / np.maximum(split, 1), (energy[:, -1:] - before) / (n - split)
    return (split * np.log(quiet + silent) + (n - split) * np.log(loud + silent)).argmin(axis=1)


def first_break(trace: ArrayLike, dt: float, *, t0: float = 0.0) -> float:
    """Find where a trace changes from noise to signal, by Akaike's criterion.

    For a line, `pick_first_breaks` is far surer, since it asks the neighbouring traces too.

    Parameters
    ----------
    trace : array_like, shape (nt,)
        A trace whose first arrival is not much weaker than its strongest.
    dt : float
        Sample interval in seconds.
    t0 : float
        The time of the first sample in seconds.

    Returns
    -------
    float
        The time in seconds.

    Notes
    -----
    The break is the sample k, of the n up to the first strong one, that minimises
    ``k log(power before k) + (n - k) log(power from k on)``.

    Examples
    --------
    >>> print(first_break([0, 0, 0, 0, 0, 1.0, -1, 1, -1], 0.004))
    0.02
    """
    samples = unit_trace("trace", trace)
    strong = int(np.argmax(np.abs(samples) > _STRONG))
    (found,) = change_points(samples[None, : strong + _LOUD], strong, _SILENT)
    return checks.number("t0", t0) + checks.number("dt", dt, above=0) * int(found)
