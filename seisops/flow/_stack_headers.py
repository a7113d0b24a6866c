"""The headers of stacked traces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisops._checks import Array
from seisops._numerics import first_live
from seisops._trace_codes import DEAD, SEISMIC
from seisops.traces import Traces


def stacked(traces: Traces, gathers: Sequence[Array], data: Array) -> Traces:
    """Stacked samples with their headers: CMP, live fold, and the mean midpoint."""
    starts, headers = np.array([rows[0] for rows in gathers]), traces.headers
    sizes = np.diff(starts, append=len(traces))
    fold = np.add.reduceat(1 * (first_live(traces.data) < traces.t.size), starts)
    new = {key: headers[key][starts] for key in ("cdp", "counit", "scalel") if key in headers}
    new.update(
        nhs=fold, trid=np.where(fold > 0, SEISMIC, DEAD), offset=np.zeros(1), cdpt=np.ones(1, int)
    )
    for axis in "xy":
        source, receiver, given = (
            headers.get(k + axis, np.zeros(len(traces))) for k in ("s", "g", "cdp")
        )
        middle = np.where((source != 0) | (receiver != 0), (source + receiver) / 2, given)
        mean = np.add.reduceat(middle, starts) / sizes
        new.update({k + axis: mean for k in ("s", "g", "cdp")})
    # Midpoints fall between stations, so they are stored to a centimetre or finer.
    new["scalco"] = np.minimum(headers.get("scalco", np.zeros(len(traces), int))[starts], -100)
    for key in {"selev", "gelev", "swdep", "gwdep", "sdel", "gdel"} & set(headers):
        new[key] = np.add.reduceat(headers[key], starts) / sizes
    binary = {**dict(traces.origin.binary), "tsort": 4, "ntrpr": 1, "nart": 0, "fold": 1}
    origin = replace(traces.origin, binary=tuple(binary.items()))
    return Traces(data, traces.t, new, dt=traces.dt, origin=origin)
