"""Recipes that fill missing traces."""

from dataclasses import replace
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike
from scipy import fft

from seisops import _checks
from seisops._checks import Array
from seisops.design import fx_prediction
from seisops.inversion._invert import Result, invert


def _section(section: ArrayLike, live: ArrayLike | None) -> tuple[Array, Array]:
    data = _checks.samples("section", section, 2)
    if data.ndim != 2:
        raise ValueError(f"section must have shape (nx, nt), got shape {data.shape}")
    known = _checks.live(data.any(axis=-1) if live is None else live, data.shape)
    if not known.any():
        raise ValueError("section must have some live traces to interpolate from, got none")
    return data * known, known


def fx_interpolation(
    section: ArrayLike,
    dt: float,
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
    section : array_like, shape (nx, nt)
        Traces on an even grid, with a row for each missing one.
    dt : float
        Sample interval in seconds.
    live : array_like of bool, shape (nx,), optional
        The recorded traces. By default, those that are not all zero.
    passes : int
        How many times to estimate the filters afresh from the filled section.
    prediction : dict, optional
        Options for `seisops.design.fx_prediction`.
    iterations, **options
        As for `invert`, in each pass.

    Returns
    -------
    Result
        Its model is the filled section, with recorded traces unchanged. Its residual is what the
        filters cannot predict.
    """
    data, known = _section(section, live)
    gaps = pylops.Diagonal((~known).astype(data.dtype), dtype=data.dtype)
    filled = data
    for _ in range(_checks.count("passes", passes)):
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
    section, live
        As for `fx_interpolation`: shape (nx, nt), with a row for each missing trace.
    sparsity, iterations, **options
        As for `invert`.

    Returns
    -------
    Result
        Its model is the filled section, with recorded traces unchanged.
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
    return replace(result, model=np.where(known, data, result.model.real))
