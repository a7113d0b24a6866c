"""Recipes that undo convolution: the least-squares stack, deghosting and sparse spikes."""

from typing import Any

from numpy.typing import ArrayLike

from seisops import _checks
from seisops.inversion._invert import Result, invert
from seisops.operators import Convolve, Ghost, Reverberation
from seisops.wavelets import Wavelet


def deghost(
    data: ArrayLike,
    dt: float,
    delay: ArrayLike,
    reflection: ArrayLike = -1.0,
    *,
    damping: float = 0.05,
    **options: Any,
) -> Result:
    """Remove a ghost, without blowing up the noise in its notches.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        Ghosted traces.
    dt, delay, reflection
        As for `seisops.operators.Ghost`, in seconds.
    damping, **options
        As for `invert`. No frequency is amplified by more than about ``1 / (4 damping)``.

    Returns
    -------
    Result
        Its model, shape (..., nt), is the traces without the ghost.
    """
    traces = _checks.samples("data", data)
    ghost = Ghost(traces.shape, dt, delay, reflection, dtype=traces.dtype)
    return invert(ghost, traces, damping=damping, **options)


def dereverberate(
    data: ArrayLike,
    dt: float,
    period: ArrayLike,
    reflection: ArrayLike,
    *,
    order: int = 1,
    damping: float = 0.01,
    **options: Any,
) -> Result:
    """Remove water-layer reverberations.

    Unlike ``Reverberation.inverse``, it can be damped, weighted or made robust.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        Reverberating traces.
    dt, period, reflection, order
        As for `seisops.operators.Reverberation`, in seconds.
    damping, **options
        As for `invert`.

    Returns
    -------
    Result
        Its model, shape (..., nt), is the traces without reverberations.
    """
    traces = _checks.samples("data", data)
    ringing = Reverberation(traces.shape, dt, period, reflection, order=order, dtype=traces.dtype)
    return invert(ringing, traces, damping=damping, **options)


def sparse_deconvolution(
    data: ArrayLike,
    wavelet: Wavelet,
    *,
    sparsity: float = 0.02,
    iterations: int = 300,
    **options: Any,
) -> Result:
    """Find the few spikes that explain the traces.

    Parameters
    ----------
    data : array_like, shape (..., nt)
        Traces.
    wavelet : Wavelet
        Their wavelet, at their sample interval.
    sparsity, iterations, **options
        As for `invert`. Spikes weaker than `sparsity` times the strongest are lost.

    Returns
    -------
    Result
        Its model, shape (..., nt), is reflectivity.
    """
    traces = _checks.samples("data", data)
    convolve = Convolve(traces.shape, wavelet, dtype=traces.dtype)
    return invert(convolve, traces, sparsity=sparsity, iterations=iterations, **options)
