"""Filling regularly missing traces, by prediction filters taken from lower frequencies.

At frequency f, a dip turns the phase from one trace to the next by as much as it does at f / k over
k traces. So the filter found at f / k on every k-th trace is the one needed at f on all of them,
and the low frequency is not aliased even where f is. This is known as Spitz interpolation.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import fft

from seisops._core import Array, checks, peak, units
from seisops.design import window_filters
from seisops.operators import Windows

_STRAYS = 0.2  # the share of recorded traces that may lie off a pattern that counts as regular
_FILLED = 0.6  # and the share of its own places that must hold a trace
_LONGEST_STEP = 6  # seismic data seldom hold signal below a sixth of their main frequency
# Windows are narrow and long, since events this steep soon leave a short one.
_ORDER, _RECORDED, _SAMPLES = 3, 8, 128
_DAMPING = 1e-3  # where two dips alias onto each other, the recorded traces cannot part them


def regular_pattern(recorded: Array) -> slice | None:
    """Every second trace, or third, and so on, if that is about what was recorded."""
    places = np.flatnonzero(recorded)
    step = int(np.bincount(np.diff(places), minlength=1).argmax())
    if not 1 < step <= _LONGEST_STEP:
        return None
    pattern = slice(int(np.bincount(places % step).argmax()), None, step)
    own = recorded[pattern].sum()
    regular = own >= (1 - _STRAYS) * places.size and own >= _FILLED * (np.ptp(places) // step + 1)
    return pattern if regular else None


def fill_between(
    section: Array, known: Array, pattern: slice, dt: float, options: Mapping[str, Any]
) -> Array:
    """The most predictable values of the traces that are not `known`, given all of `pattern`.

    `options` are those of `seisops.design.fx_prediction`.
    """
    (nx, nt), step, scale = section.shape, pattern.step, peak(section)
    samples = units.window("time_window", options.get("time_window", _SAMPLES * dt), dt, nt, 4)
    width = max(
        checks.count("trace_window", options.get("trace_window", _RECORDED * step)), 2 * step
    )
    windows = Windows(nx, nt, min(width, nx), min(samples // 2, nt))
    checks.fits_in_memory(
        f"filling {windows.width} traces at a time", 128.0 * nt * windows.width**2
    )
    spectra = windows.analyse((section / scale).astype(np.float64))

    # Padding each time window to `step` times its length gives the spectrum at f / step.
    frames = fft.irfft(spectra[pattern].reshape(-1, windows.count, windows.hop + 1))
    low = fft.rfft(frames, frames.shape[-1] * step)[..., : windows.hop + 1].reshape(len(frames), -1)
    count = int(np.clip(windows.width // step, 2, len(low)))
    filters = window_filters(
        np.ascontiguousarray(low),
        np.arange(low.shape[1]),
        np.clip(-((pattern.start - windows.firsts) // step), 0, len(low) - count),
        count,
        min(checks.count("order", options.get("order", _ORDER)), count // 2),
        options.get("prewhitening", 0.001),
        options.get("formulation", "unpadded"),
    )
    filled = np.zeros_like(spectra)
    # With no filter to start up, each trace counts for both directions of prediction.
    for first, own, shares in zip(windows.firsts, filters, 2 * windows.weights(0), strict=True):
        rows = slice(first, first + windows.width)
        if (missing := ~known[rows]).any():
            filled[rows][missing] += shares[missing, None] * _solve(own, spectra[rows], missing)
    return (scale * windows.synthesise(filled)).astype(section.dtype)


def _solve(filters: Array, spectra: Array, missing: Array) -> Array:
    """The missing rows of one window's spectra that leave the least error of prediction."""
    (count, order), width = filters.shape, len(spectra)
    taps, rows = np.c_[-filters[:, ::-1], np.ones(count)], np.arange(width - order)
    errors: Array = np.zeros((count, 2, rows.size, width), complex)
    for lag in range(order + 1):
        errors[:, 0, rows, rows + lag] = taps[:, lag, None]
        errors[:, 1, rows, rows + lag] = taps[:, order - lag, None].conj()
    errors = errors.reshape(count, -1, width)
    adjoint = errors[..., missing].conj().swapaxes(1, 2)
    normal = adjoint @ errors[..., missing]
    normal += _DAMPING * np.sum(np.abs(taps) ** 2, axis=1)[:, None, None] * np.eye(missing.sum())
    right = adjoint @ (errors[..., ~missing] @ spectra[~missing].T[..., None])
    return -np.linalg.solve(normal, right)[..., 0].T
