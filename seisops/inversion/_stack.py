"""The least-squares stack, of one gather or of a whole line."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops._core import Array, checks
from seisops._survey import Gathers
from seisops.inversion._invert import Result, invert
from seisops.inversion._line_wavelet import line_wavelet
from seisops.operators import Convolve, Ghost, NMOStack, Reverberation, spread_of
from seisops.velocity import VelocityField, VelocityLike
from seisops.wavelets import Wavelet


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stacked(Result):
    """The outcome of `least_squares_stack`: a `Result` whose model is reflectivity.

    Parameters
    ----------
    model, residual, history, converged, stopped_by, objective, coefficients, damping
        The reflectivity, what it leaves of the gathers, and how the solver fared: see `Result`.
    stack : ndarray
        The reflectivity convolved with the wavelet, which compares with an ordinary stack.
    wavelet : Wavelet
        The wavelet that was given or estimated.
    """

    stack: Array
    wavelet: Wavelet


def least_squares_stack(
    gather: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    velocity: VelocityLike | VelocityField | None = None,
    wavelet: Wavelet | None = None,
    *,
    groups: ArrayLike | None = None,
    smoothing: float = 0.0,
    ghost_delay: ArrayLike = (),
    period: float | None = None,
    reflection: float = 0.3,
    order: int = 2,
    damping: float = 0.05,
    **options: Any,
) -> Stacked:
    """Find the reflectivity that best explains uncorrected gathers.

    An ordinary stack must choose between muting the far offsets and accepting their stretch.
    Here the wavelet is applied after the moveout, as in the earth, so every offset can be used.

    Parameters
    ----------
    gather : array_like or Traces, shape (..., nx, nt)
        Uncorrected traces: a gather, a batch of them, or with `groups` a line.
    t : array_like, shape (nt,)
        The regular time axis in seconds. `Traces` bring their own.
    offsets : array_like, shape (..., nx)
        Offsets in metres. `Traces` bring their own.
    velocity : float, array_like, VelocityFunction or VelocityField
        Stacking velocity in m/s: one function, or a row for each gather or group.
    wavelet : Wavelet, optional
        The source wavelet. By default `line_wavelet` estimates one from all the traces.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line in any order. Each CMP then has the same weight,
        whatever its fold, and the results are in the order of ``np.unique(groups)``.
    smoothing : float
        The weight of a penalty on the stack's curvature from CMP to CMP, which solves for them
        jointly. At 1 it halves only what repeats every two traces, and at 4 every six.
    ghost_delay : float or sequence of float
        The delay in seconds of each ghost in the data, to be removed too.
    period : float, optional
        The two-way time in the water, in seconds, if reverberations are to be removed too.
    reflection : float
        The reflection coefficient of the sea floor, for those reverberations.
    order : int
        1 if they ring at one end of the path, and 2 if at both.
    damping : float
        Frequencies at which the wavelet is weaker than this fraction of its peak are suppressed.
    **options
        Passed to `invert`. Field data need ``robust=True``, for first breaks and ground roll.

    Returns
    -------
    Stacked
        Its `model`, shape (..., nt), is reflectivity, and its `stack` has the wavelet put back.

    Notes
    -----
    With S the sum along hyperbolas (`seisops.operators.NMOStack`), W the convolution and D the
    second difference along the line, it minimises ``|d - W Sᵀ r|² + ε² |r|² + μ² |D W r|²``,
    where `damping` sets ε and `smoothing` sets μ.

    References
    ----------
    Claerbout, J. F., 2000, NMO and stack with a rectangle footprint: Stanford Exploration
    Project, for stacking as the adjoint of modelling.

    Examples
    --------
    >>> from seisops import modelling, wavelets
    >>> t, offsets = 0.004 * np.arange(250), 50.0 * np.arange(20)
    >>> gather = modelling.event_gather(t, offsets, [(0.3, 2000, 1)], wavelets.ricker(25, 0.004))
    >>> stack = least_squares_stack(gather, t, offsets, 2000).stack
    >>> print(t[stack.argmax()], stack.max().round(1))
    0.3 1.0
    """
    if velocity is None:
        raise TypeError("least_squares_stack needs a velocity")
    t, offsets = checks.axis(gather, "t", t), checks.axis(gather, "offsets", offsets)
    live = checks.live_of(gather, options.pop("live", None))
    data = checks.samples("gather", gather, 2)
    dims, dtype, dt = data.shape, data.dtype, checks.time_axis(t, data.shape[-1])[1]
    x = checks.per_trace("offsets", spread_of(offsets), dims)
    delays = np.atleast_1d(ghost_delay)
    if wavelet is None:
        if delays.size or period is not None:
            raise ValueError(
                "to remove ghosts or reverberations, give the wavelet: one estimated from the "
                "data would hold them too"
            )
        wavelet = line_wavelet(data, t, x, velocity, groups=groups, live=live)
    checks.instance("wavelet", wavelet, Wavelet)
    wavelet = wavelet.resample(dt)

    chain = NMOStack(t, x, velocity, groups=groups, normalize=False, dtype=dtype).H
    pulse = Convolve(chain.dims, wavelet, dtype=dtype)
    chain = Convolve(dims, wavelet, dtype=dtype) @ chain
    for delay in delays:
        chain = Ghost(dims, dt, delay, dtype=dtype) @ chain
    if period is not None:
        chain = Reverberation(dims, dt, period, reflection, order=order, dtype=dtype) @ chain
    if groups is not None:
        options["weights"] = _evened(options.get("weights"), live, dims, groups)
    if checks.number("smoothing", smoothing, least=0):
        if len(pulse.dims) != 2:
            raise ValueError("smoothing needs a line: give groups, or gathers of shape (n, nx, nt)")
        if pulse.dims[0] >= 3:
            curvature = pylops.SecondDerivative(pulse.dims, axis=0, dtype=dtype) @ pulse
            options["regularizers"] = [*options.get("regularizers", ()), (smoothing, curvature)]
    result = invert(chain, data, damping=damping, live=live, **options)
    return Stacked(**vars(result), stack=pulse @ result.model, wavelet=wavelet)


def _evened(weights: Any, live: Any, dims: tuple[int, ...], groups: ArrayLike) -> Array:
    """Weights that give every CMP the same gain, so that all are damped and converge alike."""
    cmps = Gathers(dims, groups).index
    fold = np.bincount(cmps, checks.live(live, dims).any(axis=-1))
    even = 1 / np.sqrt(np.maximum(fold, 1))[cmps]
    if weights is None:
        return even
    return checks.per_sample("weights", checks.array("weights", weights), dims) * even[:, None]
