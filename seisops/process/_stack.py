"""Residual statics, the stack, and the support that the stack has."""

from seisops import flow
from seisops._core import NothingToPickError
from seisops._measure import Support
from seisops.process._look import MAX_STRETCH, Corners, Look, RoughAnalysis, measure_support
from seisops.process._plan import Plan
from seisops.process._setting import Setting
from seisops.velocity import VelocityField

_STRETCH_AT_SEA = 0.3  # waves that are trapped in the water come in beyond this


def add_stack(
    plan: Plan, setting: Setting, look: Look, corners: Corners
) -> tuple[VelocityField, Support]:
    """Add any statics and the stack. Return its velocities, and the support that it has."""
    reason = "Velocities are picked from the whole line, as the steps above leave it."
    analysis, stretch = flow.VelocityAnalysis(), MAX_STRETCH
    if setting.name == "land":
        _add_statics(plan, look, corners)
        analysis = flow.VelocityAnalysis(bandpass=corners)  # all that the stack is made of
    else:
        stretch = _STRETCH_AT_SEA
        reason += " The tight stretch mute keeps out the waves that are trapped in the water."
    gathers = plan.line()
    try:
        stack = plan.add(flow.Stack(analysis, max_stretch=stretch), reason)
    except NothingToPickError:
        stack = plan.add(
            flow.Stack(flow.VelocityAnalysis(guide=look.velocities), max_stretch=stretch),
            "Nothing stands out to be picked, so the velocities keep to those of a first look.",
        )
    support = measure_support(gathers, stack.velocities, corners, stretch)
    if look.weight >= 1 and not support.believed.any():
        # Weak reflections may stand out only in the band where they were first seen.
        again = measure_support(gathers, stack.velocities, look.corners, stretch)
        support = again if again.believed.any() else support
    return stack.velocities, support


def _add_statics(plan: Plan, look: Look, corners: Corners) -> None:
    # Left alone, the picker would search for a band again in every round of the statics.
    analysis = flow.VelocityAnalysis(bandpass=look.corners if look.weight >= 1 else corners)
    start = None
    if look.is_plain:  # the statics only need a trend, and the stack picks afresh
        analysis = RoughAnalysis(bandpass=look.corners, velocity_range=look.scanned)
        start = look.velocities
    plan.runner.store()  # or each of the many readings would condition its traces again
    try:
        plan.add(
            flow.Statics(analysis, only_if_helpful=True, _start=start),
            "Residual statics are judged on traces that were kept out of their search.",
        )
    except NothingToPickError:
        plan.skip("No residual statics: no velocities could be picked to search with.")
