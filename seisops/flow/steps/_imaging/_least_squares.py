"""The least-squares method of the stack step."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisops import inversion
from seisops._batches import map_batches
from seisops._core import Array, is_auxiliary, is_live, live_samples, silenced
from seisops._survey import Gathers
from seisops.flow._engine._stack_headers import placed, spacing_lost_by_stacking
from seisops.io import Source, concatenate
from seisops.traces import Traces
from seisops.velocity import VelocityField
from seisops.wavelets import Wavelet

# Huber's misfit keeps first breaks and ground roll from steering the fit.
_DEFAULTS: dict[str, Any] = {"robust": True, "damping": 0.03}
# Iterations in each reweighting, and more for each unit of smoothing, which slows the solver.
_ITERATIONS, _SLOWING = 8, 4
_WINDOW = 64  # CMPs that one joint inversion is kept for


def cmps_of(traces: Traces) -> Array:
    """Each trace's CMP. Traces without CMP numbers are one."""
    return traces.headers.get("cdp", np.zeros(len(traces), int))


def _arguments(traces: Traces, velocities: VelocityField) -> dict[str, Any]:
    return {
        "velocity": velocities,
        "groups": cmps_of(traces),
        "live": traces.live[:, None] & live_samples(traces),
    }


def estimate_wavelet(source: Source, velocities: VelocityField) -> Wavelet:
    """The line's wavelet, from as many of its CMPs as the estimate looks at."""
    from seisops.inversion import WAVELET_SAMPLES, line_wavelet, some_gathers

    rows = np.flatnonzero(is_live(source.index["trid"]))
    if not rows.size:
        raise ValueError("there are no live traces to estimate a wavelet from")
    cmps = Gathers((rows.size, source.t.size), source.index["cdp"][rows])
    traces = source[rows[some_gathers(cmps, WAVELET_SAMPLES / source.t.size)]].read()
    return line_wavelet(traces, **_arguments(traces, velocities))


def stack_gathers(traces: Traces, velocities: VelocityField, **options: Any) -> Array:
    """The reflectivity of each CMP, convolved with the wavelet."""
    arguments = _arguments(traces, velocities)
    if not arguments["live"].any():
        return np.zeros((np.unique(arguments["groups"]).size, traces.t.size), traces.data.dtype)
    arguments["iterations"] = round(_ITERATIONS + _SLOWING * options.get("smoothing", 0))
    return inversion.least_squares_stack(traces, **arguments | _DEFAULTS | options).stack


def in_windows(stack: Callable[[Traces], Traces], source: Source, smoothing: float) -> Traces:
    """Stack a line jointly, in windows that overlap by more than the smoothing can reach."""
    rows = np.flatnonzero(~is_auxiliary(source.index["trid"]))
    place = np.unique(source.index["cdp"][rows], return_inverse=True)[1]
    halo = 4 + round(4 * np.sqrt(smoothing))
    starts = range(0, place.max() + 1, _WINDOW)
    windows = [rows[(place >= i - halo) & (place < i + _WINDOW + halo)] for i in starts]
    kept = [slice(min(i, halo), min(i, halo) + _WINDOW) for i in starts]
    parts = map_batches(partial(_core, stack), source, windows, kept, label="Stacking jointly")
    return placed(concatenate(list(parts)), spacing_lost_by_stacking(source))


def _core(stack: Callable[[Traces], Traces], traces: Traces, kept: slice) -> Traces:
    return stack(silenced(traces))[kept]
