"""Whether a line was shot on land or in water, and how that is known."""

from typing import Literal, NamedTuple

import numpy as np

from seisops import flow
from seisops._measure import direct_wave_velocity, is_towed, phase_velocities, strongest_velocity
from seisops._survey import Survey
from seisops.process._plan import Plan

# Water carries sound at 1430 to 1550 m/s. A gun's delay and the length of its array add to that.
_WATER = 1350.0, 1650.0
_SEA_BED = 2000.0  # m/s: under shallow water, a head wave in soft sediment arrives first
_GROUND_ROLL = 1000.0  # m/s: water bears no slower wave, and soil no faster surface wave


class Setting(NamedTuple):
    """Where a line was shot. In "shallow water", the sea floor cannot be told from its echoes."""

    name: Literal["land", "marine", "shallow water"]
    reason: str
    surface: flow.SurfaceDemultiple | None = None  # prepared, on a marine line


def find_setting(plan: Plan, given: str | None) -> Setting:
    """Weigh the user's word, the sea floor, the headers, the spread and the direct wave in turn."""
    if given == "land":
        return Setting("land", "This is a land line, as it was said to be.")
    surface = flow.SurfaceDemultiple().prepare(plan.line())
    if surface.period is not None:
        reason = (
            f"This is a marine line: a reflection at {surface.water_velocity:.0f} m/s comes again, "
            "reversed, at twice its time."
        )
        return Setting("marine", reason, surface)
    wet, evidence = (True, "it was said to be") if given else _weigh(plan)
    if not wet:
        reason = f"This is taken for a land line: {evidence}. If it is not, give --setting marine."
        return Setting("land", reason)
    reason = (
        f"This is a marine line: {evidence}. No sea floor shows with a multiple that could be "
        "predicted, so it gets the flow for shallow water."
    )
    return Setting("shallow water", reason + ("" if given else " On land, give --setting land."))


def _weigh(plan: Plan) -> tuple[bool, str]:
    """Whether a line that shows no sea floor is in water, and the evidence."""
    survey = Survey(plan.line())
    h = survey.columns("swdep", "gwdep", "selev", "gelev")
    if max(np.median(h["selev"]), np.median(h["gelev"])) > 0 and np.ptp(h["gelev"]) > 0:
        return False, "no sea floor shows, and the headers give heights above the sea"
    wet = np.mean((h["swdep"] > 0) | (h["gwdep"] > 0)) > 0.9
    if wet and max(np.median(h["selev"]), np.median(h["gelev"])) <= 0:
        return True, "the headers give a depth of water"
    if not is_towed(survey):
        return False, "no sea floor shows, and the spread is not towed behind the source"
    shots = plan.shots()
    if (speed := direct_wave_velocity(shots)) is None:
        return False, "neither a sea floor nor a direct wave through water shows"
    strongest = strongest_velocity(shots)
    if _WATER[1] <= speed < _SEA_BED and _GROUND_ROLL < strongest < _WATER[1]:
        return True, (
            f"the spread is towed, and its strongest wave, at {strongest:.0f} m/s, is one in the "
            "water, just behind the first arrival"
        )
    if not _WATER[0] < speed < _WATER[1]:
        return False, f"no sea floor shows, and the direct wave travels at {speed:.0f} m/s"
    if strongest < _GROUND_ROLL / 2 and phase_velocities(shots, _GROUND_ROLL):
        return False, "no sea floor shows, and ground roll is the strongest wave"
    return True, f"the spread is towed, and the direct wave travels at {speed:.0f} m/s, as in water"
