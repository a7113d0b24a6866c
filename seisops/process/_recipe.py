"""The choice of steps, in the order in which a processor would make it."""

from typing import NamedTuple

import numpy as np

from seisops import flow
from seisops._core import evenly, warn
from seisops._measure import (
    Support,
    balanced_period,
    decay_power,
    has_silences,
    strongest_velocity,
)
from seisops.flow import is_correlated, require_prestack
from seisops.operators import WATER_VELOCITY
from seisops.process._editing import add_editing_steps
from seisops.process._ground_roll import add_surface_waves, uncover_reflections
from seisops.process._look import (
    AGC_PERIODS,
    Corners,
    Look,
    find_band,
    first_look,
)
from seisops.process._marine import add_deghosting, add_marine_steps
from seisops.process._near_surface import (
    add_final_datum,
    add_first_break_mute,
    add_near_surface_steps,
)
from seisops.process._plan import Plan, rounded
from seisops.process._setting import Setting, find_setting
from seisops.process._stack import add_stack
from seisops.process._support_file import SupportLine
from seisops.process._verdict import coherent_events, refusal, verdict, warn_of_echoes
from seisops.process._vibroseis import add_zero_phase_decon
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

_FEWEST_FOR_FX = 12  # CMPs
_FX_PERIODS = 8  # in a window: enough to tell dips apart, and few enough for events to be straight
# Powers of time. Less makes no difference, and more is the decay of noise, not of reflections.
_LEAST_GAIN, _MOST_GAIN = 0.3, 2.5
_RINGING_ON_LAND, _RINGING_IN_WATER = 4, 8  # periods that deconvolution removes
_DESIGN_LENGTHS = 8  # of the filter, which a record must hold if its autocorrelation is to be sound
_PREWHITENING = 0.01  # field data are noisier than the step's default assumes
_MAX_DIP = 50  # degrees: a stack keeps little that is steeper, and wider arcs only spread noise
_SHOWN = 1500  # traces of the plain stack that are kept: more than a page has pixels for
_EDITS = {"sum": "repeated records", "field-statics": "field statics to apply", "notch": "hum"}


class Outcome(NamedTuple):
    """What was learnt of a line while its steps were chosen."""

    setting: str
    support: Support
    verdict: str
    stack: Traces  # before f-x filtering, thinned if it is long
    support_line: SupportLine


def choose(plan: Plan, migrate: bool, given_setting: str | None, anyway: bool) -> Outcome:
    """Add to a plan every step from raw records with geometry to a section."""
    require_prestack(plan.line())
    add_editing_steps(plan)
    _name_unused_edits(plan)
    setting = find_setting(plan, given_setting)
    plan.skip(setting.reason)
    if setting.name == "land":
        add_near_surface_steps(plan)
    elif setting.surface is not None:
        add_marine_steps(plan, setting.surface)
    else:
        plan.skip("No demultiple: deconvolution takes the ringing of the water instead.")
        add_deghosting(plan, plan.shots(), WATER_VELOCITY)

    raw = plan.shots()
    look, corners = _look_and_band(plan, setting, raw, anyway)
    period = 1 / np.sqrt(corners[1] * corners[2])
    _add_conditioning(plan, setting, look, corners, period)
    velocities, support = add_stack(plan, setting, look, corners)
    if not (support.believed.any() or anyway):
        raise refusal(raw, setting.reason)
    if setting.name == "land":
        warn_of_echoes(velocities)

    line = plan.line()
    stack = line[evenly(len(line), _SHOWN)].read()
    _add_imaging(plan, period, migrate)
    add_final_datum(plan)
    if isinstance(last := plan.choices[-1][0], flow.FinalDatum):
        moved = flow.Flow([last]).apply(stack)
        delays = moved.headers["tstat"] - stack.headers.get("tstat", 0)
        stack = moved
        support = support._delayed(np.interp(support.cdps, stack.headers["cdp"], delays))
    if support.believed.any():
        said = verdict(support)
    else:
        said = f"UNSUPPORTED: nothing in this section can be believed. {coherent_events(raw)}"
        warn(said)
    return Outcome(setting.name, support, said, stack, SupportLine.like(plan.line(), support))


def _name_unused_edits(plan: Plan) -> None:
    used = {step.name for step, _ in plan.choices if step is not None}
    if unused := {name: what for name, what in _EDITS.items() if name not in used}:
        *first, last = unused.values()
        lacking = f"{', '.join(first)} or {last}" if first else last
        plan.skip(f"No {' or '.join(unused)} step: the line has no {lacking}.")


def _look_and_band(plan: Plan, setting: Setting, raw: Traces, anyway: bool) -> tuple[Look, Corners]:
    """First velocities and the band, with the step for surface waves if a land line needs it."""
    if (picks := plan.runner.found.get("picks")) is not None and setting.name == "marine":
        look: Look | None = Look(picks, 1 / balanced_period(raw))
    else:
        look = first_look(plan.line())
    uncovered = None
    if setting.name == "land" and (look is None or look.weight < 1):
        uncovered = uncover_reflections(plan)
    if (look := uncovered or look) is None:
        if not anyway:
            raise refusal(raw, setting.reason)
        speed = rounded(2 * strongest_velocity(raw))
        plan.skip(f"No velocities could be picked, so {speed:g} m/s is a guess.")
        look = Look(VelocityField({0: VelocityFunction([0.0], [speed])}), 1 / balanced_period(raw))
    corners = find_band(plan.line(), look)
    if setting.name == "land" and uncovered is None:
        add_surface_waves(plan, look, corners)
    return look, corners


def _add_conditioning(
    plan: Plan, setting: Setting, look: Look, corners: Corners, period: float
) -> None:
    """Gain, mute, deconvolution, band-pass and AGC, as far as the setting calls for them."""
    shots = plan.shots()
    silent = has_silences(shots)
    _add_gain(plan, shots, period)
    if setting.name == "marine":  # which has had its own mute
        plan.skip("No deconvolution: the ringing of the water went with its multiples.")
    else:
        add_first_break_mute(plan, shots, period, look.velocities)
        if silent:
            plan.skip("No deconvolution or AGC: the traces are silent between their events.")
        else:
            _add_decon(
                plan, period, _RINGING_ON_LAND if setting.name == "land" else _RINGING_IN_WATER
            )
    plan.add(
        flow.Bandpass(corners),
        f"From {corners[1]:g} to {corners[2]:g} Hz, traces agree better under the moveout of the "
        "reflections than under any other.",
    )
    if setting.name != "land":
        plan.skip(
            "No AGC or statics: water is the same under every shot, and bears no ground roll."
        )
    elif not silent:
        plan.add(
            flow.AGC(rounded(min(AGC_PERIODS * period, np.ptp(shots.t) / 2))),
            "A window of ten periods keeps surface waves and noisy channels from ruling the stack.",
        )


def _add_gain(plan: Plan, shots: Traces, period: float) -> None:
    decay = decay_power(shots, period)
    if (power := round(min(decay, _MOST_GAIN), 1)) >= _LEAST_GAIN:
        plan.add(flow.Gain(power), f"Amplitudes fall as time to the power {decay:.1f}.")
    else:
        plan.skip("No gain: amplitudes hardly fall with time.")


def _add_decon(plan: Plan, period: float, periods: int) -> None:
    line = plan.line()
    longest = np.ptp(line.t) / _DESIGN_LENGTHS
    periods = min(periods, max(int(longest / period), _RINGING_ON_LAND))
    gap, length = (line.dt * max(round(n * period / line.dt), 1) for n in (0.5, periods))
    if length > longest and periods == _RINGING_ON_LAND:
        plan.skip("No deconvolution: the traces are too short to design a filter from.")
        return
    step = flow.Decon(gap=rounded(gap, 6), length=rounded(length, 6), prewhitening=_PREWHITENING)
    if is_correlated(line):
        add_zero_phase_decon(plan, step.length, step.prewhitening)
        return
    plan.add(
        step,
        f"The reflections have a period of {1e3 * period:.3g} ms. The gap keeps half of one, and "
        f"the filter removes ringing over the next {periods}.",
    )


def _add_imaging(plan: Plan, period: float, migrate: bool) -> None:
    if len(line := plan.line()) >= _FEWEST_FOR_FX:
        plan.add(
            flow.FXDecon(time_window=rounded(min(_FX_PERIODS * period, np.ptp(line.t)))),
            "This removes the random noise left in the section, in windows of eight periods. It "
            "makes what noise it leaves look continuous, so judge the section by its support.",
            "section",
        )
    else:
        plan.skip("No f-x filter: the section has too few traces.")
    if migrate:
        plan.add(
            flow.Migrate(max_dip=_MAX_DIP),
            "The cleaned stack is migrated, since migration would smear its noise into arcs that "
            "no filter could tell from reflections.",
        )
