"""Whether a step suits a line, judged before any work from the line's index and time axis."""

from dataclasses import fields
from typing import Any

import numpy as np

from seisops._errors import warn
from seisops._trace_codes import is_auxiliary
from seisops.flow._jobs import gather_key
from seisops.flow._stacking import VelocityStep
from seisops.flow._step import Step
from seisops.io import Source
from seisops.io._options import override
from seisops.traces import Traces
from seisops.velocity import VelocityField, interval_velocities

_SECONDS = ("delay", "period", "time", "taper", "start", "cutoff", "window", "time_window")
_METRES_PER_SECOND = ("velocity", "velocity_range", "window_velocity", "reject_below", "pass_above")
_FRACTIONS = ("max_stretch",)


def require_offsets(source: Source) -> None:
    """Refuse a line without offsets."""
    if not source.index["offset"][~is_auxiliary(source.index["trid"])].any():
        raise ValueError(
            "offsets are missing: the offset headers are all zero and no coordinates give them, so "
            "the line is stacked already, or they are stored elsewhere and need "
            f"{override('header_bytes')}"
        )


def require_cmps(source: Source) -> None:
    """Refuse a line without CMP numbers, unless its offsets never repeat and it can be one CMP."""
    offsets = source.index["offset"][~is_auxiliary(source.index["trid"])]
    if not source.index["cdp"].any() and np.unique(offsets).size < max(offsets.size, 1):
        raise ValueError(
            "CMP numbers are missing: the cdp headers are all zero and no coordinates give them; "
            "if "
            f"they are stored elsewhere, set {override('header_bytes')}"
        )


def has_gathers(source: Source, stage: str) -> bool:
    """Whether a stage's gathers are large enough to filter across."""
    key = gather_key(source, stage)
    return key is None or np.unique(source.index[key], return_counts=True)[1].max() >= 3


def check_units(settings: Any, source: Source) -> None:
    """Refuse values that can only have been meant as ms, km/s or per cent."""
    longest = max(source.t[-1], np.ptp(source.t), 5.0)
    for item in fields(settings):
        value = getattr(settings, item.name)
        least = value[0] if isinstance(value, list | tuple) and value else value
        if not isinstance(least, int | float):
            continue
        if item.name in _SECONDS and least > longest:
            raise ValueError(
                f"{item.name} is in seconds, got {least:g} for traces that end at "
                f"{source.t[-1]:g} s"
            )
        if item.name in _METRES_PER_SECOND and 0 < least < 30:
            raise ValueError(f"{item.name} must be in m/s, got {least:g}")
        if item.name in _FRACTIONS and least >= 10:
            raise ValueError(f"{item.name} is a fraction, not per cent, got {least:g}")


def check_step(step: Step, stage: str, source: Source) -> None:
    """Check a step's headers and units, and try it on a few made-up traces."""
    if step._needs_offsets:
        require_offsets(source)
    if stage == "cmp" and not step._by_trace:
        require_cmps(source)
    if step._needs_neighbours and not has_gathers(source, stage):
        raise ValueError(
            f"no {stage} gather has three traces to work across; group them another way"
        )
    check_units(step, source)
    data = np.random.default_rng(0).standard_normal((6, source.t.size), dtype=np.float32)
    data[2] = 0
    headers: dict[str, Any] = {"offset": 10.0 * np.arange(6), "cdp": 1, "fldr": 1, "ep": 1}
    gather = Traces(data, source.t, headers, dt=source.dt)
    if isinstance(step, VelocityStep):
        if step._analysis is not None:
            check_units(step._analysis, source)
            step._analysis.scan(gather)
        elif isinstance(step._velocity, VelocityField):
            _review(step._velocity, source)
    if (stand_in := step._rehearsal()) is not None:
        stand_in._run(gather, gather_key(source, stage))


def _review(picks: VelocityField, source: Source) -> None:
    """Warn of picks that belong to another line, or hold a likely slip."""
    first, last = source.index["cdp"].min(), source.index["cdp"].max()
    if picks.cdps.size > 1 and (picks.cdps[0] > last or picks.cdps[-1] < first):
        warn(
            f"the picks are at CMPs {picks.cdps[0]} to {picks.cdps[-1]}, but the line has {first} "
            f"to {last}"
        )
    for cdp, function in picks.functions.items():
        try:
            interval_velocities(np.maximum(function.times, 0), function.velocities)
        except ValueError as error:
            warn(f"check the picks at CMP {cdp}: {error}")
            break
