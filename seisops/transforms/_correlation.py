"""How alike two traces are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from seisops._core import Array, checks, peak


class Correlation(NamedTuple):
    """How alike two traces are, at their best alignment.

    Attributes
    ----------
    value : float
        From 0 to 1.
    lag : float
        Seconds by which the trace is later than the reference, to the nearest sample.
    polarity : {1, -1}
        -1 if the trace is reversed.
    """

    value: float
    lag: float
    polarity: int


def unit_trace(name: str, trace: ArrayLike) -> Array:
    """One trace that has some energy, at unit peak."""
    samples = checks.array(name, trace, ndim=1)
    if not samples.any():
        raise ValueError(f"{name} must have some energy, got all zeros")
    return samples / peak(samples)


def correlation_coefficient(
    trace: ArrayLike, reference: ArrayLike, dt: float, *, max_lag: float | None = None
) -> Correlation:
    """Find CC: the largest absolute cross-correlation over the root of the two energies.

    Parameters
    ----------
    trace, reference : array_like, 1-D
        Traces that start at the same time.
    dt : float
        Sample interval in seconds.
    max_lag : float, optional
        The largest shift to try, in seconds.

    Returns
    -------
    Correlation

    Examples
    --------
    >>> correlation_coefficient([0, 0, -2.0], [1.0, 0, 0], 0.004)
    Correlation(value=1.0, lag=0.008, polarity=-1)
    """
    a, b = unit_trace("trace", trace), unit_trace("reference", reference)
    lags = checks.number("dt", dt, above=0) * signal.correlation_lags(a.size, b.size)
    values = signal.correlate(a, b) / (np.linalg.norm(a) * np.linalg.norm(b))
    limit = np.inf if max_lag is None else checks.number("max_lag", max_lag, least=0) + 1e-6 * dt
    best = np.argmax(np.where(np.abs(lags) <= limit, np.abs(values), -1))
    return Correlation(
        min(abs(float(values[best])), 1.0), float(lags[best]), -1 if values[best] < 0 else 1
    )
