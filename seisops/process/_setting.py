"""Whether a line was shot on land or in water, and how that is known."""

from typing import Literal, NamedTuple

import numpy as np

from seisops import flow
from seisops._measure import direct_wave_velocity, is_towed, phase_velocities, strongest_velocity
from seisops._survey import Survey
from seisops.process._ground_roll import GROUND_ROLL, is_real
from seisops.process._plan import Plan

# Water carries sound at 1430 to 1550 m/s. A gun's delay and the length of its array add to that.
_WATER = 1350.0, 1650.0
_SEA_BED = 2000.0  # m/s: under shallow water, a head wave in soft sediment arrives first


class Setting(NamedTuple):
    """Where a line was shot. In "shallow water", the sea floor cannot be told from its echoes."""

    name: Literal["land", "marine", "shallow water"]
    reason: str
    surface: flow.SurfaceDemultiple | None = None  # prepared, on a marine line


def find_setting(plan: Plan, given: str | None) -> Setting:
    """Weigh the user's word, the sea floor, the headers, the spread and the direct wave in turn."""
    if given == "land":
        return Setting("land", "This is a land line, as it was said to be.")
    survey = Survey(plan.line())
    towed = is_towed(survey)
    # The search for a sea floor is slow, and a spread that stays put on hills has none.
    hills = not (given or towed) and _is_above_the_sea(survey)
    surface = None if hills else flow.SurfaceDemultiple().prepare(plan.line())
    # A layer of soil can ring as the sea does, but not at the speed of water.
    if (
        surface is not None
        and surface.period is not None
        and (given or towed or _WATER[0] < (surface.water_velocity or 0) < _WATER[1])
    ):
        reason = (
            f"This is a marine line: a reflection at {surface.water_velocity:.0f} m/s comes again, "
            "reversed, at twice its time."
        )
        return Setting("marine", reason, surface)
    wet, evidence = (True, "it was said to be") if given else _weigh(plan, survey, towed)
    if not wet:
        reason = f"This is taken for a land line: {evidence}. If it is not, give --setting marine."
        return Setting("land", reason)
    reason = (
        f"This is a marine line: {evidence}. No sea floor shows with a multiple that could be "
        "predicted, so it gets the flow for shallow water."
    )
    return Setting("shallow water", reason + ("" if given else " On land, give --setting land."))


def _is_above_the_sea(survey: Survey) -> bool:
    h = survey.columns("selev", "gelev")
    return bool(max(map(np.median, h.values())) > 0 and np.ptp(h["gelev"]) > 0)


def _weigh(plan: Plan, survey: Survey, towed: bool) -> tuple[bool, str]:
    """Whether a line that shows no sea floor is in water, and the evidence."""
    if _is_above_the_sea(survey):
        return False, "the headers give heights above the sea"
    h = survey.columns("swdep", "gwdep", "selev", "gelev")
    wet = np.mean((h["swdep"] > 0) | (h["gwdep"] > 0)) > 0.9
    if wet and max(np.median(h["selev"]), np.median(h["gelev"])) <= 0:
        return True, "the headers give a depth of water"
    if not towed:
        return False, "no sea floor shows, and the spread is not towed behind the source"
    shots = plan.shots()
    if (speed := direct_wave_velocity(shots)) is None:
        return False, "neither a sea floor nor a direct wave through water shows"
    strongest, is_direct = strongest_velocity(shots), speed < _WATER[1]
    if not _WATER[0] < speed < _SEA_BED or (not is_direct and strongest > _WATER[1]):
        return False, f"no sea floor shows, and the direct wave travels at {speed:.0f} m/s"
    # Ringing water can seem slow too, so a wave at the very speed of water outweighs more doubt.
    slow = GROUND_ROLL / 2 if is_direct else GROUND_ROLL
    modes = phase_velocities(shots, GROUND_ROLL) if strongest < slow else []
    if any(is_real(mode, strongest) for mode in modes):
        return False, "no sea floor shows, and ground roll is the strongest wave"
    return True, (
        f"the spread is towed, and the first arrival travels at {speed:.0f} m/s, as in "
        f"{'water' if is_direct else 'a soft sea bed, with no ground roll behind it'}"
    )
