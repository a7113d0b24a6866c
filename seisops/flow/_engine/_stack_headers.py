"""The headers of stacked traces."""

from dataclasses import replace

import numpy as np

from seisops._core import DEAD, SEISMIC, Array, first_live
from seisops._survey import ARC_SECONDS, DMS, STACK_ORDER, Survey, arc_seconds
from seisops.io import Source
from seisops.traces import Traces

_TRIED = 5000  # traces from the middle of a line: several shots, even of a long spread
_UNUSED = -1.0  # a CMP spacing that shows whether the coordinates were used in its place


def spacing_lost_by_stacking(source: Source) -> float:
    """The distance from one CMP number to the next, if only the offsets give it, or else 0."""
    first = max((len(source) - _TRIED) // 2, 0)
    survey = Survey(source[first : first + _TRIED])
    try:
        lost = survey.positions(_UNUSED).bin_size == _UNUSED
        return survey.positions().bin_size if lost else 0.0
    except ValueError:
        return 0.0


def placed(section: Traces, spacing: float) -> Traces:
    """A stack with coordinates from its CMP numbers, if need be, so that it can be migrated."""
    x = spacing * section.headers.get("cdp", 0)
    return section.replace(cdpx=x, sx=x, gx=x, cdpy=0.0, sy=0.0, gy=0.0) if spacing else section


def stacked(traces: Traces, data: Array) -> Traces:
    """Stacked samples, a row for each CMP, with their headers: live fold and the mean midpoint."""
    headers = traces.headers
    cdp = headers.get("cdp", np.zeros(len(traces), int))
    _, starts, gather = np.unique(cdp, return_index=True, return_inverse=True)
    alive = first_live(traces.data) < traces.t.size
    fold = np.bincount(gather[alive], minlength=starts.size)
    # Dead traces often have no coordinates, so they count only where there are no others.
    weights = alive | (fold == 0)[gather]
    total = np.bincount(gather, weights)

    def mean(values: Array) -> Array:
        return np.bincount(gather, values * weights) / total

    new = {key: headers[key][starts] for key in ("cdp", "counit", "scalel") if key in headers}
    new.update(
        nhs=fold, trid=np.where(fold > 0, SEISMIC, DEAD), offset=np.zeros(1), cdpt=np.ones(1, int)
    )
    for axis in "xy":
        source, receiver, given = (
            headers.get(k + axis, np.zeros(len(traces))) for k in ("s", "g", "cdp")
        )
        if "counit" in headers:
            source, receiver, given = (
                arc_seconds(a, headers["counit"]) for a in (source, receiver, given)
            )
        middle = mean(np.where((source != 0) | (receiver != 0), (source + receiver) / 2, given))
        new.update({k + axis: middle for k in ("s", "g", "cdp")})
    if "counit" in new:
        new["counit"] = np.where(new["counit"] == DMS, ARC_SECONDS, new["counit"])
    # Midpoints fall between stations, so they are stored to a centimetre or finer.
    new["scalco"] = np.minimum(headers.get("scalco", np.zeros(len(traces), int))[starts], -100)
    for key in {"selev", "gelev", "swdep", "gwdep", "sdel", "gdel"} & set(headers):
        new[key] = mean(headers[key])
    if "swevel" in headers:  # with which the section can be moved to another datum
        new["swevel"] = headers["swevel"][starts]
    binary = {**dict(traces.origin.binary), "tsort": STACK_ORDER, "ntrpr": 1, "nart": 0, "fold": 1}
    origin = replace(traces.origin, binary=tuple(binary.items()))
    return Traces(data, traces.t, new, dt=traces.dt, origin=origin)
