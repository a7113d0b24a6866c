"""Nonlinear stacks of corrected gathers, and constant-velocity panels."""

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import divide
from seisops.design import trace_scales
from seisops.operators import NMO
from seisops.operators._geometry import spread_of
from seisops.transforms import _stack_kernels as kernels


def _batch(data: Array, live: ArrayLike | None) -> tuple[Array, Array]:
    """Gathers and mask of shape (gathers, nx, nt). The mask is empty if everything is live."""
    gathers = data.reshape(-1, *data.shape[-2:])
    mask: Array
    if live is None:
        mask = np.empty((len(gathers), 0, 0), bool)
    else:
        mask = np.ascontiguousarray(_checks.live(live, data.shape)).reshape(gathers.shape)
    mask.flags.writeable = False  # one compiled kernel serves read-only and ordinary masks
    return gathers, mask


def iterative_stack(
    gather: ArrayLike,
    iterations: int,
    *,
    live: ArrayLike | None = None,
    output: str = "stack",
    offsets: ArrayLike | None = None,
    history: bool = False,
) -> Array:
    """Stack by repeatedly clipping samples to the mean of those of their sign (Yen 1984).

    Whatever is not on most of the traces, such as a multiple, shrinks with each iteration.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt)
        Corrected traces.
    iterations : int
        One is the mean. 3 or 4 suit field data, and more distort the waveform.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).
    output : {"stack", "gather", "near"}
        The stack; every trace clipped to the last bounds; or the nearest live trace so clipped,
        which is single-trace processing.
    offsets : array_like, shape (..., nx), optional
        Offsets in metres, to find the nearest trace. Without them it is the first.
    history : bool
        Return the result of every iteration, along a new first axis.

    Returns
    -------
    ndarray
        Shape (..., nt), or (..., nx, nt) for ``output="gather"``.

    Notes
    -----
    With M the live fold, and starting from infinite bounds, each iteration sets
    ``P = Σ min(max(a, 0), P) / M`` and ``N = Σ max(min(a, 0), N) / M``. The stack is P + N.

    Examples
    --------
    >>> iterative_stack([[1.0, 4.0], [1.0, 0.0]], 3, history=True)
    array([[1. , 2. ],
           [1. , 1. ],
           [1. , 0.5]])
    """
    data = _checks.floats("gather", gather, 2)
    iterations = _checks.count("iterations", iterations)
    _checks.choice("output", output, ("stack", "gather", "near"))
    gathers, mask = _batch(data, live)
    kept, shape = iterations if history else 1, (len(gathers), data.shape[-1])
    size = data.nbytes if output == "gather" else 3 * data.nbytes / data.shape[-2]
    _checks.fits_in_memory(f"keeping {kept} iterations", kept * size)
    bounds = np.empty((2, kept, *shape), data.dtype)
    strides = (0, *bounds.strides[2:]) if not history else bounds.strides[1:]
    views = (np.lib.stride_tricks.as_strided(b, (iterations, *shape), strides) for b in bounds)
    if not all(_threads.run(kernels.iterate, len(gathers), data.size, gathers, mask, *views)):
        _checks.finite("gather", data)
    upper, lower = bounds.reshape(2, kept, *data.shape[:-2], data.shape[-1])
    if output == "stack":
        result = upper + lower
    elif output == "gather":
        result = np.clip(data, lower[..., None, :], upper[..., None, :])
        result *= _checks.live(live, data.shape)
    else:
        result = np.clip(_nearest_live(data, live, offsets), lower, upper)
    return result if history else result[0]


def _nearest_live(data: Array, live: ArrayLike | None, offsets: ArrayLike | None) -> Array:
    x = np.arange(data.shape[-2]) if offsets is None else offsets
    order = np.argsort(np.abs(_checks.per_trace("offsets", x, data.shape)), kind="stable")[
        ..., None
    ]
    first = np.take_along_axis(_checks.live(live, data.shape), order, -2).argmax(-2, keepdims=True)
    return np.take_along_axis(data, np.take_along_axis(order, first, -2), -2)[..., 0, :]


def median_stack(gather: ArrayLike, *, live: ArrayLike | None = None) -> Array:
    """Take the median of the live traces at each time.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt)
        Corrected traces.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    ndarray, shape (..., nt)
        Zero where nothing is live.
    """
    data = _checks.floats("gather", gather, 2)
    gathers, mask = _batch(data, live)
    out = np.empty((*data.shape[:-2], data.shape[-1]), data.dtype)
    rows = out.reshape(len(gathers), -1)
    if not all(_threads.run(kernels.median, len(gathers), data.size, gathers, mask, rows)):
        _checks.finite("gather", data)
    return out


def equalize(gather: ArrayLike, *, live: ArrayLike | None = None) -> Array:
    """Bring the signal on every trace to one scale, which helps the iterative stack.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt)
        Corrected traces.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    ndarray, shape (..., nx, nt)
        Each trace divided by its scale from `seisops.design.trace_scales`. A trace with under a
        tenth of the mean scale holds too little signal to judge, and is left as it is.
    """
    data = _checks.samples("gather", gather, 2)
    scales, _ = trace_scales(data, live=live)
    return divide(data, np.where(np.abs(scales) < 0.1, 1, scales).astype(data.dtype)[..., None])


def constant_velocity_stacks(
    gather: ArrayLike,
    t: ArrayLike,
    offsets: ArrayLike,
    velocities: ArrayLike,
    *,
    iterations: int = 1,
    max_stretch: float | None = None,
    live: ArrayLike | None = None,
) -> Array:
    """Stack with each of several constant velocities.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt)
        Uncorrected traces.
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres.
    velocities : array_like, shape (nv,)
        Velocities in m/s.
    iterations : int
        Iterations of `iterative_stack`. One is the mean.
    max_stretch : float, optional
        As for `seisops.operators.NMO`.
    live : array_like of bool, shape (..., nx), optional
        The live traces.

    Returns
    -------
    ndarray, shape (..., nv, nt)
    """
    data = _checks.samples("gather", gather, 2)
    times, _ = _checks.time_axis(t, data.shape[-1])
    x = _checks.per_trace("offsets", spread_of(offsets), data.shape)
    panel = _checks.array("velocities", np.atleast_1d(velocities), ndim=1, above=0)
    _checks.fits_in_memory(f"{panel.size} stacks", 2 * panel.size * data.nbytes / data.shape[-2])
    alive = _checks.live(live, data.shape).any(axis=-1, keepdims=True)
    stacks = []
    for velocity in panel:
        nmo = NMO(times, x, velocity, max_stretch=max_stretch, dtype=data.dtype)
        stacks.append(iterative_stack(nmo @ data, iterations, live=nmo.live & alive))
    return np.stack(stacks, axis=-2)
