"""The choice of steps, in the order in which a processor would make it."""

import numpy as np

from seisops import flow
from seisops._measure import (
    balanced_period,
    decay_power,
    has_silences,
    reflection_share,
    signal_band,
)
from seisops.flow import require_prestack
from seisops.process._editing import add_editing_steps
from seisops.process._marine import add_marine_steps
from seisops.process._near_surface import (
    add_final_datum,
    add_first_break_mute,
    add_near_surface_steps,
)
from seisops.process._plan import Plan, rounded
from seisops.traces import Traces
from seisops.velocity import VelocityField

Corners = tuple[float, float, float, float]
_FEWEST_FOR_FX = 12  # CMPs


def choose(plan: Plan, migrate: bool) -> None:
    """Add to a plan every step from raw records with geometry to a section."""
    require_prestack(plan.line())
    add_editing_steps(plan)
    marine = add_marine_steps(plan)
    if not marine:
        add_near_surface_steps(plan)
    first_look = plan.runner.found.get("picks") or flow.VelocityAnalysis().pick(plan.line())
    corners = _find_band(plan, first_look)
    period = 1 / np.sqrt(corners[1] * corners[2])
    shots = plan.shots()
    silent = has_silences(shots)
    _add_gain(plan, shots, period)
    if not marine:  # which has had its own mute, and whose ringing went with its multiples
        add_first_break_mute(plan, shots, period, first_look)
        if silent:
            plan.skip("No deconvolution or AGC: the traces are silent between their events.")
        else:
            _add_decon(plan, period)
    plan.add(
        flow.Bandpass(corners),
        f"From {corners[1]:g} to {corners[2]:g} Hz, traces agree better under the moveout of the "
        "reflections than under any other.",
    )
    picked = "Velocities are picked from the whole line, as the steps above leave it."
    if marine:
        plan.add(
            flow.Stack(flow.VelocityAnalysis(), max_stretch=0.3),
            f"{picked} The tight stretch mute keeps out the waves that are trapped in the water.",
        )
    else:
        if not silent:
            plan.add(
                flow.AGC(rounded(min(10 * period, np.ptp(shots.t) / 2))),
                "A window of ten periods keeps surface waves and noisy channels from ruling the "
                "stack.",
            )
        plan.add(
            flow.Statics(flow.VelocityAnalysis(), only_if_helpful=True),
            "Residual statics are judged on traces that were kept out of their search.",
        )
        # Left alone, the picker keeps to the top of the band. The stack is made of all of it.
        plan.add(flow.Stack(flow.VelocityAnalysis(bandpass=corners)), picked)
    if np.unique(plan.runner.prestack.index["cdp"]).size >= _FEWEST_FOR_FX:
        plan.add(flow.FXDecon(), "This removes the random noise left in the section.", "section")
    if migrate:
        plan.add(
            flow.Migrate(max_dip=50),
            "The cleaned stack is migrated, since migration would smear its noise into arcs that "
            "no filter could tell from reflections.",
        )
    add_final_datum(plan)


def _find_band(plan: Plan, velocities: VelocityField) -> Corners:
    cmps = plan.cmps(run=4)
    f, share = reflection_share(cmps, velocities, balanced_period(cmps))
    if not share.max() > 0:  # there is too little moveout to tell by, so go by power alone
        middle = min(1 / balanced_period(cmps), 0.3 * f[-1])
        share = 1.0 * ((f > middle / 3) & (f < 2.5 * middle))
    low_cut, low_pass, high_pass, high_cut = map(rounded, signal_band(f, share))
    return low_cut, low_pass, high_pass, min(high_cut, float(f[-1]))


def _add_gain(plan: Plan, shots: Traces, period: float) -> None:
    decay = decay_power(shots, period)
    if (power := round(min(decay, 2.5), 1)) >= 0.3:
        plan.add(flow.Gain(power), f"Amplitudes fall as time to the power {decay:.1f}.")
    else:
        plan.skip("No gain: amplitudes hardly fall with time.")


def _add_decon(plan: Plan, period: float) -> None:
    line = plan.line()
    gap, length = (line.dt * max(round(n * period / line.dt), 1) for n in (0.5, 4))
    if 8 * length > np.ptp(line.t):
        plan.skip("No deconvolution: the traces are too short to design a filter from.")
        return
    plan.add(
        flow.Decon(gap=rounded(gap, 6), length=rounded(length, 6), prewhitening=0.01),
        f"The reflections have a period of {1e3 * period:.3g} ms. The gap keeps half of one, and "
        "the filter removes ringing over the next four.",
    )
