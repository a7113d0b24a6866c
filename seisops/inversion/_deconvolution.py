"""Recipes that undo a convolution: deghosting, dereverberation and sparse spikes."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from seisops._core import checks
from seisops.inversion._invert import Result, invert
from seisops.operators import Convolve, Ghost, Reverberation
from seisops.wavelets import Wavelet


def deghost(
    data: ArrayLike,
    dt: float | None = None,
    delay: ArrayLike | None = None,
    reflection: ArrayLike = -1.0,
    *,
    damping: float = 0.05,
    **options: Any,
) -> Result:
    """Remove a ghost, without blowing up the noise in its notches.

    The sea surface adds a delayed, inverted copy to every arrival. That cancels some frequencies
    altogether, so it cannot simply be divided out.

    Parameters
    ----------
    data : array_like or Traces, shape (..., nt)
        Ghosted traces.
    dt : float
        Sample interval in seconds. `Traces` bring their own.
    delay : float or array_like, shape (...)
        The ghost's delay in seconds: twice the depth over the velocity of water.
    reflection : float or array_like, shape (...)
        The reflection coefficient of the surface.
    damping : float
        No frequency is amplified by more than about ``1 / (4 damping)``.
    **options
        Passed to `invert`.

    Returns
    -------
    Result
        Its model, shape (..., nt), is the traces without the ghost.

    Notes
    -----
    With the ghost ``G = 1 + reflection exp(-iω delay)``, the result is close to
    ``conj(G) D / (|G|² + (2 damping)²)``.

    References
    ----------
    See `seisops.operators.Ghost`.

    Examples
    --------
    >>> deghost([1, 0, -0.5, 0, 0], 0.004, 0.008, -0.5, damping=0).model.round(2) + 0
    array([1., 0., 0., 0., 0.])
    """
    if delay is None:
        raise TypeError("deghost needs the ghost's delay")
    dt, traces = checks.sample_interval(data, dt), checks.samples("data", data)
    ghost = Ghost(traces.shape, dt, delay, reflection, dtype=traces.dtype)
    return invert(ghost, data, damping=damping, **options)


def dereverberate(
    data: ArrayLike,
    dt: float | None = None,
    period: ArrayLike | None = None,
    reflection: ArrayLike | None = None,
    *,
    order: int = 1,
    damping: float = 0.01,
    **options: Any,
) -> Result:
    """Remove the echoes that are trapped in the water layer.

    Unlike ``Reverberation.inverse``, it can be damped, weighted or made robust.

    Parameters
    ----------
    data : array_like or Traces, shape (..., nt)
        Reverberating traces.
    dt : float
        Sample interval in seconds. `Traces` bring their own.
    period : float or array_like, shape (...)
        The two-way time in the water, in seconds.
    reflection : float or array_like, shape (...)
        The reflection coefficient of the sea floor.
    order : int
        1 if the water rings at one end of the path, and 2 if at both.
    damping : float
        Frequencies that the ringing passes at less than this fraction of its peak are suppressed.
    **options
        Passed to `invert`.

    Returns
    -------
    Result
        Its model, shape (..., nt), is the traces without reverberations.

    Notes
    -----
    It inverts the filter ``1 / (1 + reflection exp(-iω period)) ** order``.

    References
    ----------
    See `seisops.operators.Reverberation`.

    Examples
    --------
    >>> dereverberate([1, 0, -0.5, 0, 0.25], 0.004, 0.008, 0.5).model.round(2) + 0
    array([1., 0., 0., 0., 0.])
    """
    if period is None or reflection is None:
        raise TypeError("dereverberate needs the period and the reflection coefficient")
    dt, traces = checks.sample_interval(data, dt), checks.samples("data", data)
    ringing = Reverberation(traces.shape, dt, period, reflection, order=order, dtype=traces.dtype)
    return invert(ringing, data, damping=damping, **options)


def sparse_deconvolution(
    data: ArrayLike,
    wavelet: Wavelet,
    *,
    sparsity: float = 0.02,
    iterations: int = 300,
    **options: Any,
) -> Result:
    """Find the few spikes that explain the traces.

    A linear filter cannot restore frequencies that the wavelet lacks. Asking for few reflections
    can, so this separates beds that are closer than the wavelet is long.

    Parameters
    ----------
    data : array_like or Traces, shape (..., nt)
        Traces, after a gain.
    wavelet : Wavelet
        Their wavelet, at their sample interval.
    sparsity : float
        Spikes weaker than this fraction of the strongest are lost.
    iterations : int
        The most iterations to run. The spikes go on sharpening for hundreds.
    **options
        Passed to `invert`.

    Returns
    -------
    Result
        Its model, shape (..., nt), is reflectivity.

    Notes
    -----
    It minimises ``|d - w * r|² + λ |r|₁``, where `sparsity` sets λ.

    References
    ----------
    See `invert` for the solver.

    Examples
    --------
    >>> import numpy as np
    >>> from seisops import wavelets
    >>> pulse = wavelets.ricker(30, 0.004)
    >>> trace = np.convolve(np.isin(np.arange(80), [30, 38]), pulse.samples, "same")
    >>> np.flatnonzero(sparse_deconvolution(trace, pulse).model > 0.5)
    array([30, 38])
    """
    traces = checks.samples("data", data)
    convolve = Convolve(traces.shape, wavelet, dt=getattr(data, "dt", None), dtype=traces.dtype)
    return invert(convolve, data, sparsity=sparsity, iterations=iterations, **options)
