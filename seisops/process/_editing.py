"""The first steps for any line: bad traces, repeated records, field statics and hum."""

from contextlib import suppress

import numpy as np

from seisops import flow
from seisops._core import Array, is_live
from seisops._measure import is_better, shot_agreement
from seisops._survey import Survey
from seisops.flow import receivers_of
from seisops.io import Source
from seisops.process._plan import Plan

_CHANCE_REPEATS = 0.02  # of the traces, which may share a CMP and an offset through rounding alone


def _has_repeats(line: Source) -> bool:
    """Whether different records hold traces with the same source and the same receiver."""
    live = is_live(line.index["trid"])
    pairs = receivers_of({key: line.index[key][live] for key in ("cdp", "offset")})
    records = Survey(line).labels("shot")[live]
    with suppress(ValueError):  # sources that cannot be placed cannot be seen to repeat
        if np.unique(pairs).size < (1 - _CHANCE_REPEATS) * pairs.size:
            return np.unique(Survey(line).labels("source")[live]).size < np.unique(records).size
    return False


def _add_header_statics(plan: Plan, statics: Array) -> None:
    """Programs differ on the sign of a static, so the traces decide. A tie goes to the headers."""
    given, opposite, none = shot_agreement(plan.line(), [statics, -statics, 0 * statics])
    found = "The headers hold field statics that have not been applied."
    if is_better(opposite, given) and is_better(opposite, none):
        plan.add(
            flow.FieldStatics(from_headers=True, reverse=True),
            f"{found} Neighbouring shots agree best with their sign reversed.",
        )
    elif is_better(none, given):
        plan.skip(f"{found} They are left out, since neighbouring shots agree better without them.")
    else:
        plan.add(flow.FieldStatics(from_headers=True), found)


def add_editing_steps(plan: Plan) -> None:
    """Add whichever of these steps the line needs."""
    plan.add(flow.Kill(), "Each trace was compared with its neighbours in the shot.")
    if _has_repeats(plan.line()):
        plan.add(flow.SumRecords(), "Some records were shot at the same place, so they are summed.")
    statics = plan.line().columns("sstat", "gstat", "tstat")
    if (statics["sstat"].any() or statics["gstat"].any()) and not statics["tstat"].any():
        _add_header_statics(plan, statics["sstat"] + statics["gstat"])
    notch = flow.Notch().prepare(plan.line())
    if np.size(getattr(notch, "frequencies", ())):
        plan.add(notch, "Power lines have left narrow peaks in the spectrum.")
