"""Whether steps suit each other and a line, judged before any work."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from seisops._core import MUTE_HEADERS, check_seconds, checks, declared, is_auxiliary, warn
from seisops._survey import NAMED_ORDERS, Survey, is_gather
from seisops.flow._engine._jobs import applied
from seisops.flow._step import Step
from seisops.flow._velocity_step import VelocityStep
from seisops.flow.steps._editing._sweeps import is_uncorrelated
from seisops.io import TRACE_FIELDS, Source, override, require_plain_line, require_time
from seisops.traces import Traces
from seisops.velocity import VelocityField, interval_velocities

_OF_TIME = ("s", "1/s", "Hz", "m/s")
_GEOMETRY = "give the line its geometry (a geometry step, or --geometry)"


@contextmanager
def _naming(step: Step) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = ValueError if isinstance(error, ValueError) else TypeError
        raise kind(f"step {step.name}: {error}") from None


def settle(step: Step, by: str) -> Step:
    """The step as it will run, by these gathers."""
    by = {"cdp": "cmp"}.get(by, by)
    allowed = step.works_by
    if by not in allowed and not (is_gather(by) and "gather" in allowed):
        kinds = " or ".join("shot, cmp or other gathers" if k == "gather" else k for k in allowed)
        raise ValueError(f"step {step.name} belongs under {kinds}, not {by}")
    return step if step.by == by else step._running_by(by)


def check_sequence(steps: Sequence[Step], orders: Sequence[str | None], advise: bool) -> None:
    """Refuse a list of steps that makes no sense on any line."""
    stack, corrected, has_velocities = None, False, False
    for step, by in zip(steps, orders, strict=True):
        if by is not None:
            settle(step, by)
        if step.stacks and by not in ("cmp", "cdp", "line"):
            raise ValueError(f"step {step.name} belongs under cmp, not {by}")
        if stack is not None and by in ("cmp", "shot", "source", "receiver", "offset"):
            raise ValueError(f"step {step.name} follows the stack, so it belongs under section")
        if stack is not None and "offset" in step.needs:
            raise ValueError(f"step {step.name} needs offsets, which the stack has removed")
        if advise and stack is not None and stack.nonlinear and step.assumes_linearity:
            warn(
                f"{step.name} assumes linear data, but follows a nonlinear stack that distorts "
                "the wavelet: move it before the stack, or set check_order to false"
            )
        if step.moveout == "removes" and corrected:
            remedy = "needs nmo = false" if hasattr(step, "nmo") else "would correct them twice"
            raise ValueError(f"an nmo step has corrected the gathers, so {step.name} {remedy}")
        if isinstance(step, VelocityStep):
            if step.moveout == "restores" and step.analysis is not None and not has_velocities:
                raise ValueError("an inverse nmo step needs a velocity: none was used before it")
            has_velocities = True
        corrected = corrected if step.moveout is None else step.moveout == "removes"
        stack, corrected = (step, False) if step.stacks else (stack, corrected)


def _require(key: str, source: Source) -> None:
    """Refuse a line that lacks a header."""
    seismic = ~is_auxiliary(source.index["trid"])
    if source.columns(key)[key][seismic].any():
        return
    elsewhere = f"if they are stored elsewhere, set {override('header_bytes')}"
    if key == "offset" and source.columns("nhs")["nhs"].max() > 1:
        raise ValueError(
            "offsets are missing, since the line is stacked already. A stack can still be filtered "
            "(seisops fxdecon) or migrated (seisops migrate)"
        )
    if key == "offset":
        raise ValueError(
            "offsets are missing: the offset headers are all zero and no coordinates give them. "
            f"Unless the line is stacked already, {_GEOMETRY}; {elsewhere}"
        )
    if key != "cdp":
        known = [*NAMED_ORDERS, *TRACE_FIELDS["segy"]]
        hint = "" if key in known else checks.suggest(key, known)
        raise ValueError(f"the header {key!r} is missing or all zero{hint}")
    # Without CMP numbers, traces whose offsets never repeat can be one CMP.
    if np.unique(source.index["offset"][seismic]).size < max(seismic.sum(), 1):
        raise ValueError(
            "CMP numbers are missing: the cdp headers are all zero and no coordinates give them; "
            f"{_GEOMETRY}, or {elsewhere}"
        )


def require_prestack(source: Source) -> None:
    """Refuse all but a 2-D line in time that has offsets and CMP numbers."""
    require_time(source)
    require_plain_line(source)
    _require("offset", source)
    _require("cdp", source)


def _blends(step: Step) -> bool:
    """Whether a step mixes traces in a way that suits only a 2-D line of one component."""
    if isinstance(step, VelocityStep):
        return step.stacks or step.moveout is None or step.analysis is not None
    return step.stacks or step.needs_neighbours or (step.by == "cmp" and step.makes is not None)


def check_headers(steps: Sequence[Step], source: Source) -> None:
    """Check what steps need of the headers, as far as the steps before them let it be known."""
    made, plain = set[str](), False
    for step in steps:
        by = str(step.by)
        grouping = {"cmp": ["cdp"], "shot": [], "receiver": [], "source": []}.get(
            by, [by] * is_gather(by)
        )
        with _naming(step):
            for key in (*step.needs, *(grouping if type(step).by != "trace" else ())):
                if key not in made:
                    _require(key, source)
            if any(item.about.unit in _OF_TIME for item, _ in declared(step)):
                require_time(source)
            if _blends(step) and not (plain or made):
                require_plain_line(source)
                plain = True
            if step.needs_neighbours and not made and not Survey(source).has_gathers(by):
                raise ValueError(
                    f"no {by} gather has three traces to work across; group them another way"
                )
            if check_line := getattr(step, "_check_line", None):
                check_line(source, made)
            if isinstance(step, VelocityStep) and step._has_velocities and "cdp" not in made:
                _check_places(step.velocities, source)
        if step.makes is None or step.stacks or by == "line":
            return  # the rest is checked when the line gets there
        made.update(set(step.makes) - set(MUTE_HEADERS))


def check_steps(steps: Sequence[Step], orders: Sequence[str | None], source: Source) -> None:
    """Check every step's headers and units, and try it on a few made-up traces."""
    natural = "" if all(orders) else Survey(source).natural_order
    settled = [step._running_by(by or natural) for step, by in zip(steps, orders, strict=True)]
    check_headers(settled, source)
    _warn_if_uncorrelated(settled, source)
    t, dt = source.t, source.dt
    for step in settled:
        data = np.random.default_rng(0).standard_normal((6, t.size), dtype=np.float32)
        data[2] = 0
        headers: dict[str, Any] = {"offset": 10.0 * np.arange(6), "cdp": 1, "fldr": 1, "ep": 1}
        gather = Traces(data, t, headers, dt=dt)
        with _naming(step):
            check_seconds(step, t)
            if isinstance(step, VelocityStep):
                if step.analysis is not None:
                    step.analysis.condition(gather)
                    step = replace(step, velocity=2000.0)
                elif step._has_velocities:
                    _check_picks(step.velocities)
            if step.rehearses and step.by != "line":
                with warnings.catch_warnings(action="ignore"):  # they would be of made-up traces
                    result = applied(step, gather)
                t, dt = (result.t, result.dt) if result else (t, dt)


def _warn_if_uncorrelated(steps: Sequence[Step], source: Source) -> None:
    for step in takewhile(lambda step: "corr" not in (step.makes or ()), steps):
        if step.stacks or isinstance(step, VelocityStep):
            if is_uncorrelated(source):
                warn(
                    f"the headers say that these are uncorrelated vibroseis records, of which "
                    f"{step.name} can make no sense; put a correlate step first, or use process"
                )
            return


def _check_places(picks: VelocityField, source: Source) -> None:
    """Warn of picks that belong to another line."""
    first, last = source.index["cdp"].min(), source.index["cdp"].max()
    if picks.cdps.size > 1 and (picks.cdps[0] > last or picks.cdps[-1] < first):
        warn(
            f"the picks are at CMPs {picks.cdps[0]} to {picks.cdps[-1]}, but the line has {first} "
            f"to {last}"
        )


def _check_picks(picks: VelocityField) -> None:
    """Warn of picks that hold a likely slip."""
    for cdp, function in picks.functions.items():
        try:
            interval_velocities(np.maximum(function.times, 0), function.velocities)
        except ValueError as error:
            warn(f"check the picks at CMP {cdp}: {error}")
            break
