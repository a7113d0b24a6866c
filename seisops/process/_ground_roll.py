"""Deciding whether to subtract a land line's surface waves."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from seisops import flow, operators, transforms
from seisops._core import evenly, group
from seisops._measure import strongest_velocity, velocity_behind
from seisops._survey import Survey
from seisops.io import Source, as_source
from seisops.process._look import (
    AGC_PERIODS,
    MAX_STRETCH,
    Corners,
    Look,
    best_look,
    measure_support,
    octaves,
)
from seisops.process._plan import Plan, rounded
from seisops.traces import Traces

GROUND_ROLL = 1000.0  # m/s: water bears no slower wave, and soil no faster surface wave
_PHASE_OVER_GROUP = 4.0  # the most by which a mode's phase outruns its energy
_ALIAS = 0.7  # of the energy's velocity: a phase that seems slower is an alias
_CLEAR = 1.5  # times as fast as the waves, reflections are outside their fan
_TRIAL_SHOTS, _TRIAL_SAMPLES = 4, 4_000_000
_WORTH = 1.25  # in the power of the stacked shots: 1 dB, since the step is slow and does some harm


def is_real(mode: ArrayLike, energy_velocity: float) -> bool:
    """Whether a mode can belong to energy of this velocity, and is no faster wave's alias."""
    return bool(np.median(np.asarray(mode)[:, 1]) > _ALIAS * energy_velocity)


def _strongest(plan: Plan) -> tuple[Traces, float]:
    """Some shots and the velocity of their strongest arrival, which both trials start from."""
    if "strongest" not in plan.runner.found:
        shots = plan.shots()
        plan.runner.found["strongest"] = shots, strongest_velocity(shots)
    shots, velocity = plan.runner.found["strongest"]
    return shots, velocity


def _prepared(line: Source, slow: float, fastest: float, above: float = 0) -> flow.SurfaceWaves:
    """The step, with those modes that reach `above` some frequency and are real."""
    step = flow.SurfaceWaves(rounded(fastest)).prepare(line)
    modes = (mode for mode in step.modes or () if mode[-1][0] > above and is_real(mode, slow))
    return replace(step, modes=tuple(modes))


def uncover_reflections(plan: Plan) -> Look | None:
    """Subtract the surface waves of a line that shows no reflection, if then it does show some.

    The step smooths across traces, and what it leaves can look flat. So whatever is found after it
    must also have support in the traces as they were, now that its velocities are known.
    """
    (some, slow), line = _strongest(plan), plan.line()
    fastest = _PHASE_OVER_GROUP * slow
    if slow > GROUND_ROLL and (later := velocity_behind(some, slow)):  # so those were first breaks
        slow, fastest = later, min(_PHASE_OVER_GROUP * later, slow / _CLEAR)
    if not (step := _prepared(line, slow, fastest)).modes:
        return None
    shots = Survey(line).labels("shot")
    middle = np.argsort(np.abs(shots - np.median(shots)), kind="stable")
    trial = line[np.sort(middle[: _TRIAL_SAMPLES // line.t.size])].read()
    # Above the modes the step changes little, and those octaves have been tried already.
    highest = max(mode[-1][0] for mode in step.modes)
    cleaned = as_source(flow.Flow([step]).apply(trial))
    look = best_look(cleaned, (band for band in octaves(cleaned) if band[0] < highest))
    if look is None or look.support is None or look.weight < 1:
        return None
    before = measure_support(trial, look.velocities, look.corners)
    shared = min(before.t.size, look.support.t.size)  # a resampled record may end a little sooner
    if not (before.believed[:, :shared] & look.support.believed[:, :shared]).any():
        return None
    plan.add(step, "Reflections could be picked only once the surface waves were gone.")
    return look


def add_surface_waves(plan: Plan, look: Look, corners: Corners) -> None:
    """Subtract the surface waves, if that makes the reflections of some trial shots stronger."""
    if look.weight < 1:
        plan.skip("No surface-wave step: a first look supports no reflection, with it or without.")
        return
    (shots, strongest), limit = _strongest(plan), look.slowest / _CLEAR
    slow = strongest if strongest <= limit else velocity_behind(shots, strongest)
    if slow is None or slow > limit:
        plan.skip("No surface-wave step: no strong wave is much slower than the reflections.")
        return
    if slow < strongest and look.is_plain:
        plan.skip(
            f"No surface-wave step: there is ground roll near {rounded(slow):g} m/s, but it is "
            "weaker than the first breaks, and the reflections are plain in spite of it."
        )
        return
    fastest = min(_PHASE_OVER_GROUP * slow, limit)
    # Modes that the band-pass removes by itself need no fitting.
    if not (step := _prepared(as_source(shots), slow, fastest, above=corners[0])).modes:
        plan.skip("No surface-wave step: none stands out within the band of the reflections.")
        return
    members = group(Survey(shots).labels("shot"))[1]
    trial = [shots[members[i]] for i in evenly(len(members), _TRIAL_SHOTS)]
    before = np.array([_stack_power(shot, look, corners) for shot in trial])
    cleaned = (shot.replace(step.apply(shot)) for shot in trial if before.sum() > 0)
    after = sum(_stack_power(shot, look, corners) for shot in cleaned)
    # A power that is lost in the scatter from shot to shot could give any ratio at all.
    if before.sum() <= 0 or max(before.sum(), after) <= before.std() * np.sqrt(before.size):
        plan.skip("No surface-wave step: single shots show too little reflection to judge it by.")
        return
    gain = float(after / before.sum())
    change = f"changes the power of the reflections in trial shots by {gain - 1:+.0%}"
    if gain >= _WORTH:
        plan.add(step, f"Subtracting the surface waves {change}.")
    else:
        plan.skip(f"No surface-wave step: it {change}, which is no clear gain.")


def _stack_power(shot: Traces, look: Look, corners: Corners) -> float:
    """The power of a shot, balanced and stacked, at the times that have support.

    It is the product of the nearer and the farther half, to which smoothed noise adds nothing.
    """
    assert look.support is not None
    data = operators.Bandpass(shot.data.shape, shot.dt, corners, dtype="f4") @ shot
    data = transforms.agc(data, shot.dt, AGC_PERIODS / look.frequency)
    cdp, distance = np.median(shot.headers["cdp"]), np.abs(shot.offsets)
    speeds = look.velocities(cdp, shot.t)
    nmo = operators.NMO(shot.t, distance, speeds, max_stretch=MAX_STRETCH, dtype="f4")
    flat, near = nmo @ data, distance <= np.median(distance)
    believed = look.support(cdp, shot.t)[0] > look.support.chance
    return float(flat[near].sum(axis=0) * believed @ flat[~near].sum(axis=0))
