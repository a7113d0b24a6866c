"""Recipes that fill missing traces."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike
from scipy import fft

from seisops._core import Array, checks
from seisops.design import fx_prediction
from seisops.inversion._invert import Result, invert


def _section(section: ArrayLike, live: ArrayLike | None) -> tuple[Array, Array]:
    data = checks.samples("section", section, 2)
    if data.ndim != 2:
        raise ValueError(f"section must have shape (nx, nt), got shape {data.shape}")
    recorded = data.any(axis=-1) & getattr(section, "live", True)
    known = checks.live(recorded if live is None else live, data.shape)
    if not known.any():
        raise ValueError("section must have some live traces to interpolate from, got none")
    return data * known, known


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

    It follows curved and aliased events, as long as the gaps are short and irregular.

    Parameters
    ----------
    section : array_like or Traces, shape (nx, nt)
        Traces on an even grid, with a row for each missing one.
    dt : float
        Sample interval in seconds. `Traces` bring their own.
    live : array_like of bool, shape (nx,), optional
        The recorded traces. By default, those that are neither all zero nor flagged as dead.
    passes : int
        How many times to estimate the filters afresh from the filled section.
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
        filters cannot predict.

    Notes
    -----
    With P the prediction, d the recorded traces and m the missing ones, each pass minimises
    ``|(I - P)(d + m)|²`` over m.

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
    gaps = pylops.Diagonal((~known).astype(data.dtype), dtype=data.dtype)
    filled = data
    for _ in range(checks.count("passes", passes)):
        predict = fx_prediction(filled, dt, **{"trace_window": 24, **(prediction or {})})
        error = -predict + pylops.Identity(data.shape, dtype=data.dtype)
        result = invert(error @ gaps, -(error @ filled), iterations=iterations, **options)
        filled = filled + ~known * result.model.reshape(data.shape)
    return replace(result, model=filled, residual=-result.residual)


def fk_interpolation(
    section: ArrayLike,
    *,
    live: ArrayLike | None = None,
    sparsity: float = 0.003,
    iterations: int = 100,
    **options: Any,
) -> Result:
    """Fill missing traces with whatever makes the section sparsest in f-k.

    It suits straight events, and gaps that are irregular.

    Parameters
    ----------
    section : array_like or Traces, shape (nx, nt)
        Traces on an even grid, with a row for each missing one.
    live : array_like of bool, shape (nx,), optional
        The recorded traces. By default, those that are neither all zero nor flagged as dead.
    sparsity : float
        Plane waves weaker than this fraction of the strongest are not filled in.
    iterations : int
        The most iterations to run.
    **options
        Passed to `invert`.

    Returns
    -------
    Result
        Its model is the filled section, with recorded traces unchanged.

    Notes
    -----
    With F the 2-D Fourier transform and K the choice of the recorded traces, it minimises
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
    sizes = fft.next_fast_len(2 * len(data)), fft.next_fast_len(data.shape[1], real=True)
    spectrum = pylops.signalprocessing.FFT2D(
        data.shape, nffts=sizes, real=True, engine="scipy", dtype=data.dtype
    )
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
    return replace(result, model=np.where(known, data, result.model))
