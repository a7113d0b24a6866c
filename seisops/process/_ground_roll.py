"""Deciding whether to subtract a land line's surface waves."""

from dataclasses import replace

import numpy as np

from seisops import flow, operators, transforms
from seisops._core import divide, evenly, group
from seisops._measure import strongest_velocity
from seisops._survey import Survey
from seisops.io import as_source
from seisops.process._look import Corners, Look, first_look
from seisops.process._plan import Plan, rounded
from seisops.traces import Traces

_PHASE_OVER_GROUP = 3.0  # the most by which a mode's phase outruns its energy
_CLEAR = 1.5  # times as fast as the waves, reflections are outside their fan
_TRIAL_SHOTS, _TRIAL_SAMPLES = 4, 4_000_000
_WORTH = 1.25  # in the power of the stacked shots: 1 dB, since the step is slow and does some harm


def uncover_reflections(plan: Plan) -> Look | None:
    """Subtract the surface waves of a line that shows no reflection, if then it does show some."""
    fastest = rounded(_PHASE_OVER_GROUP * strongest_velocity(plan.shots()))
    line = plan.line()
    if not (step := flow.SurfaceWaves(fastest).prepare(line)).modes:
        return None
    shots = Survey(line).labels("shot")
    middle = np.argsort(np.abs(shots - np.median(shots)), kind="stable")
    trial = line[np.sort(middle[: _TRIAL_SAMPLES // line.t.size])].read()
    look = first_look(as_source(flow.Flow([step]).apply(trial)))
    if look is None or look.weight < 1:
        return None
    plan.add(step, "Reflections are supported only once the surface waves are gone.")
    return look


def add_surface_waves(plan: Plan, look: Look, corners: Corners) -> None:
    """Subtract the surface waves, if that makes the reflections of some trial shots stronger."""
    shots = plan.shots()
    slow = strongest_velocity(shots)
    fastest = rounded(min(_PHASE_OVER_GROUP * slow, look.slowest / _CLEAR))
    if look.weight < 1 or fastest < slow:
        plan.skip("No surface-wave step: no strong wave is much slower than supported reflections.")
        return
    step = flow.SurfaceWaves(fastest).prepare(as_source(shots))
    # Modes that the band-pass removes by itself need no fitting.
    modes = tuple(mode for mode in step.modes or () if mode[-1][0] > corners[0])
    if not modes:
        plan.skip("No surface-wave step: none stands out within the band of the reflections.")
        return
    step, members = replace(step, modes=modes), group(Survey(shots).labels("shot"))[1]
    trial = [shots[members[i]] for i in evenly(len(members), _TRIAL_SHOTS)]
    before = sum(_stack_power(shot, look, corners) for shot in trial)
    after = sum(_stack_power(shot.replace(step.apply(shot)), look, corners) for shot in trial)
    gain = float(divide(after, before))
    change = f"changes the power of the reflections in trial shots by {gain - 1:+.0%}"
    if before > 0 and gain >= _WORTH:
        plan.add(step, f"Subtracting the surface waves {change}.")
    else:
        plan.skip(f"No surface-wave step: it {change}, which is no clear gain.")


def _stack_power(shot: Traces, look: Look, corners: Corners) -> float:
    """The power of a shot, balanced and stacked, at the times that have support.

    It is the product of the nearer and the farther half, so noise that is merely smoothed adds none.
    """
    assert look.support is not None
    data = operators.Bandpass(shot.data.shape, shot.dt, corners, dtype="f4") @ shot
    data = transforms.agc(data, shot.dt, 10 / look.frequency)
    cdp, distance = np.median(shot.headers["cdp"]), np.abs(shot.offsets)
    nmo = operators.NMO(shot.t, distance, look.velocities(cdp, shot.t), max_stretch=0.5, dtype="f4")
    flat, near = nmo @ data, distance <= np.median(distance)
    believed = look.support(cdp, shot.t)[0] > look.support.chance
    return float(flat[near].sum(axis=0) * believed @ flat[~near].sum(axis=0))
