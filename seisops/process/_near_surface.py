"""The steps that the ground beneath a land line calls for."""

import numpy as np

from seisops import flow
from seisops._measure import first_break_trend
from seisops.process._plan import Plan, rounded
from seisops.traces import Traces
from seisops.velocity import VelocityField


def add_first_break_mute(
    plan: Plan, shots: Traces, period: float, velocities: VelocityField
) -> None:
    """Mute the first breaks of a land line, and the noise above them."""
    slowest = np.median([function.velocities.min() for function in velocities.functions.values()])
    if (breaks := first_break_trend(shots, period, float(slowest))) is None:
        plan.skip("No mute: there are no clear first breaks.")
        return
    x, times = breaks
    far = np.abs(plan.line().index["offset"]).max()
    # The line is carried on to the farthest offset at the slope of the farther half.
    last = times[-1] + (far - x[-1]) * (times[-1] - times[x.size // 2]) / (x[-1] - x[x.size // 2])
    edge = [*zip(x[:-1:3], times[:-1:3], strict=True), (far, last)]
    plan.add(
        flow.Mute(
            picks=[(rounded(a, 3), rounded(b + period, 3)) for a, b in edge], taper=rounded(period)
        ),
        "The edge lies one period below the first breaks, so they and the noise above them go.",
    )
