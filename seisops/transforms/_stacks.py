"""Nonlinear stacks of corrected gathers, and constant-velocity panels."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks, compact_rows, moved_mask, threads
from seisops._survey import Gathers
from seisops.design import trace_scales
from seisops.operators import NMO, spread_of
from seisops.transforms import _stack_kernels as kernels

_LEAST_SCALE = 0.1  # of the mean: a trace with less signal than this would be raised as noise


def _rows(gather: ArrayLike, data: Array, live: ArrayLike | None) -> tuple[Array, Array]:
    """The traces, shape (n, nt), and their mask, shape (n, nt) or (n, 1)."""
    mask = compact_rows(checks.live(checks.live_of(gather, live), data.shape))
    return data.reshape(-1, data.shape[-1]), mask


def iterative_stack(
    gather: ArrayLike,
    iterations: int,
    *,
    groups: ArrayLike | None = None,
    live: ArrayLike | None = None,
    divisor: float | None = None,
    output: str = "stack",
    offsets: ArrayLike | None = None,
    history: bool = False,
) -> Array:
    """Stack by repeatedly clipping samples to the mean of those of their sign (Naess 1979).

    Whatever is not on most of the traces, such as a multiple, shrinks with each iteration.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces.
    iterations : int
        One is the mean. 3 or 4 suit field data, and more distort the waveform.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold. The result
        has a trace for each, in the order of ``np.unique(groups)``.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).
    divisor : float, optional
        M under Notes, in place of the live fold. Less than the fold spares events that are on only
        some traces, and raises amplitudes by fold / M. More suppresses them faster.
    output : {"stack", "gather", "near"}
        The stack; every trace clipped to the last bounds; or the nearest live trace so clipped,
        which is single-trace processing.
    offsets : array_like, shape (..., nx), optional
        Offsets in metres, to find the nearest trace. By default those of a `Traces`, and
        otherwise the first trace is the nearest.
    history : bool
        Return the result of every iteration, along a new first axis.

    Returns
    -------
    ndarray
        Shape (..., nt), or that of `gather` for ``output="gather"``.

    Notes
    -----
    With M the live fold, and starting from infinite bounds, each iteration sets
    ``P = Σ min(max(a, 0), P) / M`` and ``N = Σ max(min(a, 0), N) / M``. The stack is P + N. An
    event of amplitude A on m traces comes out of q iterations as ``(m / M)^q A``, if m ≤ M.

    References
    ----------
    Naess, O. E., 1979, Superstack, an iterative stacking algorithm: Geophysical Prospecting 27,
    16-28. See Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis
    T-2914, Colorado School of Mines, section 2.6.

    Examples
    --------
    >>> iterative_stack([[1.0, 4.0], [1.0, 0.0]], 3, history=True)
    array([[1. , 2. ],
           [1. , 1. ],
           [1. , 0.5]])
    """
    data = checks.floats("gather", gather, 2)
    iterations = checks.count("iterations", iterations)
    checks.choice("output", output, ("stack", "gather", "near"))
    fixed = 0.0 if divisor is None else checks.number("divisor", divisor, above=0)
    gathers, (traces, mask) = Gathers(data.shape, groups), _rows(gather, data, live)
    shape = (iterations if history else 1, len(gathers), data.shape[-1])
    size = data.nbytes if output == "gather" else 3 * shape[1] * shape[2] * data.itemsize
    checks.fits_in_memory(f"keeping {shape[0]} iterations", shape[0] * size)
    upper, lower = np.empty((2, *shape), data.dtype)
    arguments = kernels.iterate, gathers.members, traces, mask, iterations, fixed, upper, lower
    if not all(threads.run(kernels.run, len(gathers), data.size, *arguments)):
        checks.finite("gather", data)
    if output == "stack":
        result = upper + lower
    elif output == "gather":
        result = np.clip(traces, lower[:, gathers.index], upper[:, gathers.index]) * mask
    else:
        if offsets is None:
            offsets = getattr(gather, "headers", {}).get("offset", 0)
        distance = np.abs(checks.per_trace("offsets", offsets, data.shape)).reshape(-1)
        result = np.clip(_nearest_live(traces, mask, distance, gathers), lower, upper)
    leading = data.shape[:-1] if output == "gather" else gathers.shape
    result = result.reshape(-1, *leading, data.shape[-1])
    return result if history else result[0]


def _nearest_live(traces: Array, mask: Array, distance: Array, gathers: Gathers) -> Array:
    """At each time, the sample of each gather's live trace of least offset."""
    by_distance = np.argsort(distance, kind="stable")
    rank = np.argsort(by_distance).astype(np.int32)
    nearest = gathers.reduce(np.where(mask, rank[:, None], rank.size - 1), np.minimum)
    return traces[by_distance[nearest], np.arange(traces.shape[1])]


def median_stack(
    gather: ArrayLike, *, groups: ArrayLike | None = None, live: ArrayLike | None = None
) -> Array:
    """Take the median of the live traces at each time.

    A burst on fewer than half the traces leaves it unmoved, however large. Against ordinary
    random noise it is a little worse than the mean.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold. The result
        has a trace for each, in the order of ``np.unique(groups)``.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    ndarray, shape (..., nt)
        Zero where nothing is live.

    Notes
    -----
    Of M sorted samples a, the result is ``(a[(M - 1) // 2] + a[M // 2]) / 2``.

    Examples
    --------
    >>> median_stack([[1.0, 2.0], [1.0, 90.0], [4.0, 3.0]])
    array([1., 3.])
    """
    data = checks.floats("gather", gather, 2)
    gathers = Gathers(data.shape, groups)
    out = np.empty((len(gathers), data.shape[-1]), data.dtype)
    arguments = kernels.median, gathers.members, *_rows(gather, data, live), out
    if not all(threads.run(kernels.run, len(gathers), data.size, *arguments)):
        checks.finite("gather", data)
    return out.reshape(*gathers.shape, -1)


def equalize(
    gather: ArrayLike, *, groups: ArrayLike | None = None, live: ArrayLike | None = None
) -> Array:
    """Bring the signal on every trace to one scale, which helps the iterative stack.

    The iterative stack clips whatever stands out, so it would clip the signal of a loud trace.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Corrected traces.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    live : array_like of bool, optional
        The live samples, shape (..., nx, nt), or traces, shape (..., nx).

    Returns
    -------
    ndarray
        The traces in their own order and shape.

    Notes
    -----
    Trace i is taken as ``a[i] (s + n[i])`` and divided by a[i], from
    `seisops.design.trace_scales`. A trace with under a tenth of the mean scale holds too little
    signal to judge, and is left as it is.

    References
    ----------
    Yen, C.-C., 1984, Iterative stack in petroleum seismology: thesis T-2914, Colorado School of
    Mines, chapter 4.

    Examples
    --------
    >>> equalize(np.outer([1.0, 2.0, 3.0], [1.0, -1.0])).round(3)
    array([[ 2., -2.],
           [ 2., -2.],
           [ 2., -2.]])
    """
    data = checks.samples("gather", gather, 2)
    scales, _ = trace_scales(data, groups=groups, live=checks.live_of(gather, live))
    scales = np.where(np.abs(scales) < _LEAST_SCALE, 1, scales)
    return data / scales.astype(data.dtype)[..., None]


def constant_velocity_stacks(
    gather: ArrayLike,
    t: ArrayLike | None = None,
    offsets: ArrayLike | None = None,
    velocities: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    iterations: int = 1,
    max_stretch: float | None = None,
    live: ArrayLike | None = None,
) -> Array:
    """Stack with each of several constant velocities, to see at which an event is strongest.

    Parameters
    ----------
    gather : array_like, shape (..., nx, nt), or Traces
        Uncorrected traces. A `Traces` brings its own `t` and `offsets`.
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (..., nx)
        Offsets in metres.
    velocities : array_like, shape (nv,)
        Velocities in m/s.
    groups : array_like, shape (n,), optional
        The CMP of each trace, for a line of shape (n, nt) in any order and of any fold.
    iterations : int
        Iterations of `iterative_stack`. One is the mean.
    max_stretch : float, optional
        Leave out samples stretched by more than this fraction. By default none are.
    live : array_like of bool, shape (..., nx) or (..., nx, nt), optional
        The live traces, or the live samples before moveout. Without this, muted zeros count.

    Returns
    -------
    ndarray, shape (..., nv, nt)

    Notes
    -----
    With all samples live, row v is ``iterative_stack(NMO(t, offsets, v) @ gather, iterations)``.

    References
    ----------
    Naess, O. E., and L. Bruland, 1981, Velocity analysis using iterative stacking: Geophysical
    Prospecting 29, 1-20. See Yen, C.-C., 1984, Iterative stack in petroleum
    seismology: thesis T-2914, Colorado School of Mines, section 3.4.

    Examples
    --------
    >>> t, x = 0.004 * np.arange(250), 50.0 * np.arange(20)
    >>> gather = np.exp(-(((t - np.hypot(0.4, x[:, None] / 2000)) / 0.01) ** 2))
    >>> constant_velocity_stacks(gather, t, x, [1500, 2000, 2500])[:, 100].round(1)
    array([0.2, 1. , 0.3])
    """
    data = checks.samples("gather", gather, 2)
    times, _ = checks.time_axis(checks.axis(gather, "t", t), data.shape[-1])
    x = spread_of(checks.axis(gather, "offsets", offsets))
    x = checks.per_trace("offsets", x, data.shape)
    panel = np.atleast_1d(checks.array("velocities", velocities, above=0))
    panel = checks.array("velocities", panel, ndim=1)
    stacked = len(Gathers(data.shape, groups)) * times.size * data.itemsize
    checks.fits_in_memory(f"{panel.size} stacks", 2 * panel.size * stacked)
    mask = checks.live(checks.live_of(gather, live), data.shape)
    alive, stacks = mask.any(axis=-1), []
    if in_part := not mask[alive].all():
        data = data * mask
    for velocity in panel:
        nmo = NMO(times, x, velocity, max_stretch=max_stretch, live=alive, dtype=data.dtype)
        kept = nmo.live & moved_mask(nmo, mask) if in_part else nmo.live
        stacks.append(iterative_stack(nmo @ data, iterations, groups=groups, live=kept))
    return np.stack(stacks, axis=-2)
