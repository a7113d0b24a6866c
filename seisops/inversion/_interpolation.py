"""Recipes that fill missing traces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike
from scipy import ndimage

from seisops._core import Array, checks, peak, warn
from seisops.design import fx_prediction
from seisops.inversion._beyond_aliasing import fill_between, regular_pattern
from seisops.inversion._invert import Result, invert
from seisops.operators import LocalFK

_EMPTY = 0.01  # of the energy of the traces nearby: so weak a fill cannot cut the error by 1 dB
_SHARED = 0.25  # the same, for a wave that was split evenly with its alias
_WIDTH = 24  # traces in a window: enough to span a gap, and few enough for events to be straight
_MOST_PADDED_AXES = 2  # of space. Each one more would double the work again


def _section(section: ArrayLike, live: ArrayLike | None) -> tuple[Array, Array]:
    data = checks.samples("section", section, 2)
    recorded = data.any(axis=-1) & getattr(section, "live", True)
    known = checks.live(recorded if live is None else live, data.shape)
    if not known.any():
        raise ValueError("section must have some live traces to interpolate from, got none")
    return data * known, known


def _checked(result: Result, known: Array, advice: str, least: Any = _EMPTY) -> Result:
    """The result, or if some filled traces are too weak, one that says so and has them zero."""
    missing = ~known.any(axis=-1)
    energy = np.sum((result.model / peak(result.model)) ** 2, axis=-1)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    # One loud trace must not make its neighbours look empty.
    usual = np.minimum(energy[tuple(nearest)], np.median(energy[~missing]))
    empty = missing & (energy / least < usual)
    if not empty.any():
        return result
    warn(f"{empty.sum()} of the {missing.sum()} missing traces could not be filled: {advice}")
    model = result.model * ~empty[..., None]
    return replace(result, model=model, converged=False, stopped_by="unfilled")


def _least_in_fk(recorded: Array) -> Array:
    """The share of its neighbours' energy that a trace filled in f-k needs, to be believed.

    If along some axis only every second or third place has any traces, a plane wave and its alias
    fit them equally well, so whatever is put between is chance. A few strays may settle it, or not.
    """
    least = np.full(recorded.shape, _EMPTY)
    for axis in range(recorded.ndim):
        along = np.moveaxis(least, axis, 0)
        places = np.unique(np.nonzero(recorded)[axis])
        used = np.isin(np.arange(len(along)), places)
        if (step := np.gcd.reduce(np.diff(places), initial=0)) > 1:
            along[np.arange(len(along)) % step != places[0] % step] = np.inf
        elif regular_pattern(used) is not None:
            along[~used] = np.maximum(along[~used], _SHARED)
    return least


def fx_interpolation(
    section: ArrayLike,
    dt: float | None = None,
    *,
    live: ArrayLike | None = None,
    passes: int = 5,
    prediction: dict[str, Any] | None = None,
    iterations: int = 15,
    **options: Any,
) -> Result:
    """Fill missing traces with whatever makes the section most predictable in f-x.

    It follows curved and aliased events across short gaps. If only every second or third trace was
    recorded, it fills the others beyond aliasing, from the dips that the low frequencies show.

    Parameters
    ----------
    section : array_like or Traces, shape (nx, nt)
        Traces on an even grid, with a row for each missing one.
    dt : float
        Sample interval in seconds. `Traces` bring their own.
    live : array_like of bool, shape (nx,), optional
        The recorded traces. By default, those that are neither all zero nor flagged as dead.
    passes : int
        How many times to estimate the filters afresh from the filled section. Between regularly
        recorded traces it is done once, since more would drift back towards the aliases.
    prediction : dict, optional
        Options for `seisops.design.fx_prediction`.
    iterations : int
        The most iterations to run in each pass.
    **options
        Passed to `invert`, in each pass.

    Returns
    -------
    Result
        Its model is the filled section, with recorded traces unchanged. Its residual is what the
        filters cannot predict, and its history runs through all the passes. Traces that could not
        be filled stay zero, with a warning, and it has then not converged.

    Notes
    -----
    With P the prediction, d the recorded traces and m the missing ones, each pass minimises
    ``|(I - P)(d + m)|²`` over m. With every k-th trace recorded, the first filter at frequency f
    is the one found on those traces at f / k, so the data must hold some signal there.

    References
    ----------
    See `seisops.design.fx_prediction` for the filters.

    Examples
    --------
    >>> t = 0.004 * np.arange(128)
    >>> section = np.sinc((t - 0.1 - 0.005 * np.arange(24)[:, None]) / 0.012)
    >>> filled = fx_interpolation(section, 0.004, live=np.arange(24) != 12).model
    >>> print(t[filled[12].argmax()], filled[12].max().round(1))
    0.16 1.0
    """
    dt = checks.sample_interval(section, dt)
    data, known = _section(section, live)
    if data.ndim != 2:
        raise ValueError(f"section must have shape (nx, nt), got shape {data.shape}")
    passes, prediction = checks.count("passes", passes), prediction or {}
    options["iterations"], recorded = iterations, np.asarray(known.any(axis=-1))
    if (pattern := regular_pattern(recorded)) is not None:
        if not known[pattern].all():
            coarse = _most_predictable(
                data[pattern], known[pattern], dt, passes, prediction, options
            )
            data[pattern], recorded[pattern] = coarse.model, True
        between = fill_between(data, recorded, pattern, dt, prediction)
        data, passes = np.where(recorded[:, None], data, between), 1
    result = _most_predictable(data, known, dt, passes, prediction, options)
    return _checked(result, known, "their gaps are too long, or nothing continues across them")


def _most_predictable(
    filled: Array,
    known: Array,
    dt: float,
    passes: int,
    prediction: dict[str, Any],
    options: dict[str, Any],
) -> Result:
    """Improve on the samples that are not known, with new filters in each pass."""
    gaps, history = pylops.Diagonal((~known).astype(filled.dtype), dtype=filled.dtype), []
    for _ in range(passes):
        predict = fx_prediction(filled, dt, **{"trace_window": _WIDTH, **prediction})
        error = -predict + pylops.Identity(filled.shape, dtype=filled.dtype)
        result = invert(error @ gaps, -(error @ filled), **options)
        filled = filled + ~known * result.model.reshape(filled.shape)
        history.append(result.history)
        if result.stopped_by == "callback":
            break
    return replace(result, model=filled, residual=-result.residual, history=np.concatenate(history))


def fk_interpolation(
    section: ArrayLike,
    *,
    live: ArrayLike | None = None,
    window: Sequence[int] | None = None,
    sparsity: float = 0.003,
    iterations: int = 100,
    **options: Any,
) -> Result:
    """Fill missing traces with whatever makes the section sparsest in f-k.

    It suits gaps that are irregular, and events that are straight within a window. It cannot tell a
    dip from its alias if only every second trace was recorded: `fx_interpolation` can.

    Parameters
    ----------
    section : array_like or Traces, shape (..., nx, nt)
        Traces on an even grid along one to four axes, with zeros for each missing one.
    live : array_like of bool, shape (..., nx), optional
        The recorded traces. By default, those that are neither all zero nor flagged as dead.
    window : tuple of int, optional
        The size of the windows in traces and samples, along every axis, such as ``(32, 64)``. By
        default there is one window. Each axis with several about doubles the work.
    sparsity : float
        Plane waves weaker than this fraction of the strongest are not filled in.
    iterations : int
        The most iterations to run.
    **options
        Passed to `invert`.

    Returns
    -------
    Result
        Its model is the filled section, with recorded traces unchanged. Traces that could not be
        filled stay zero, with a warning, and it has then not converged.

    Notes
    -----
    With F a `seisops.operators.LocalFK` and K the choice of the recorded traces, it minimises
    ``|K (d - Fᴴ c)|² + λ |c|₁``, where `sparsity` sets λ, and fills the gaps from ``Fᴴ c``.

    References
    ----------
    See `invert` for the solver.

    Examples
    --------
    >>> t = 0.004 * np.arange(128)
    >>> section = np.sinc((t - 0.1 - 0.005 * np.arange(24)[:, None]) / 0.012)
    >>> filled = fk_interpolation(section, live=np.arange(24) != 12).model
    >>> print(t[filled[12].argmax()], filled[12].max().round(1))
    0.16 1.0
    """
    data, known = _section(section, live)
    if window is not None and np.shape(window) != (data.ndim,):
        raise ValueError(f"window must have a size for each of {data.ndim} axes, got {window!r}")
    sizes = data.shape if window is None else window
    # Without a taper, an event would wrap around from one side to the other.
    stretch = 2 ** min(_MOST_PADDED_AXES / (data.ndim - 1), 1)
    pad = [stretch if size >= n else 1 for size, n in zip(sizes[:-1], data.shape, strict=False)]
    spectrum = LocalFK(data.shape, sizes, pad=[*pad, 1], dtype=data.dtype)
    same = pylops.Identity(data.shape, dtype=data.dtype)
    result = invert(
        same,
        data,
        live=known,
        preconditioner=spectrum.H,
        sparsity=sparsity,
        iterations=iterations,
        **options,
    )
    return _checked(
        replace(result, model=np.where(known, data, result.model)),
        known,
        "f-k sparsity needs irregular gaps that are shorter than a window, and a sparsity low "
        "enough to keep their events; f-x interpolation fills regular gaps",
        _least_in_fk(np.asarray(known.any(axis=-1))),
    )
