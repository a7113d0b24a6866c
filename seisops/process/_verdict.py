"""Saying where a section can be believed; or, if nowhere, what the records hold instead."""

import numpy as np

from seisops._core import NothingToPickError, evenly, warn
from seisops._measure import (
    Layout,
    Support,
    breaks_and_jump,
    breaks_on,
    phase_velocities,
    strongest_velocity,
)
from seisops._survey import Survey
from seisops.inversion import find_branches
from seisops.traces import Traces
from seisops.velocity import VelocityField

_AIR = 320.0, 360.0  # m/s, from a hard frost to a hot day
_DISPERSIVE = 1.15  # the ratio of a mode's phase velocities, beyond the error of measuring them
_FASTEST_ROLL = 1400.0  # m/s: a faster wave that keeps its shape is a head wave
_LISTED = 3  # patches, and stretches of the line
_STEADY = 1.6  # as a ratio of times: through the ground, velocity rises over such a span


class UnsupportedError(NothingToPickError):
    """No reflection on a line is supported. The message says what its coherent events are."""


def refusal(shots: Traces, setting: str) -> UnsupportedError:
    """The error for a line without support, given some of its shots and what was assumed."""
    return UnsupportedError(
        "no section was written, as there are no coherent reflections on which near, middle and "
        f"far offsets agree. {coherent_events(shots)} {setting} Check the geometry, or give "
        "--anyway to see the section"
    )


def verdict(support: Support) -> str:
    """Where a section with some support can be believed, and where not."""
    patches, believed = support._patches(), support.believed
    places = "; ".join(
        f"from {patch.times[0]:.3g} to {patch.times[1]:.3g} s in CMPs {patch.cdps[0]} to "
        f"{patch.cdps[1]}"
        for patch in patches[:_LISTED]
    )
    more = f"; and in {len(patches) - _LISTED} weaker patches" if len(patches) > _LISTED else ""
    first, last = support.t[believed.any(axis=0)][[0, -1]]
    bare = [f"above {first:.3g} s"]
    if last < 0.95 * support.t[-1]:
        bare.append(f"below {last:.3g} s")
    edges = np.flatnonzero(np.diff(np.r_[0, ~believed.any(axis=1), 0])).reshape(-1, 2)
    widest = sorted(edges.tolist(), key=lambda run: run[0] - run[1])[:_LISTED]
    bare += [
        f"in CMPs {support.cdps[start]} to {support.cdps[stop - 1]}"
        for start, stop in sorted(widest)
        if stop - start > 0.05 * support.cdps.size
    ]
    return (
        f"Reflections can be believed in {max(believed.mean(), 0.01):.0%} of the section: "
        f"{places}{more}. Nothing can be believed {', or '.join(bare)}, however continuous it "
        f"looks. Support below {support.chance:.2f} is no more than chance."
    )


def coherent_events(shots: Traces) -> str:
    """A sentence on the waves in some shots that are not reflections, with their velocities."""
    slow, head, events = strongest_velocity(shots), _first_arrival(shots), dict[str, str]()
    for mode in phase_velocities(shots, max(6 * slow, 1.5 * head)):
        low, middle, high = np.percentile(mode[:, 1], [10, 50, 90])
        first, last = (np.median(part) for part in np.array_split(mode[:, 1], 2))
        slows = first > _DISPERSIVE * last  # as ground roll does, with rising frequency
        if high < _DISPERSIVE * low and _AIR[0] < middle < _AIR[1]:
            events.setdefault("sound in air", f"at {middle:.0f} m/s")
        elif not slows and (0 < head / 2 < middle or high > _FASTEST_ROLL):
            events.setdefault("head waves", f"at {head or high:.0f} m/s")
        else:
            ends = mode[evenly(len(mode), 5)[[0, -1]]]  # short of the very ends, which are faint
            at = " to ".join(f"{c:.0f} m/s at {f:.3g} Hz" for f, c in ends)
            events.setdefault("surface waves", f"from {at}")
    if head > 1.5 * slow:
        events.setdefault("head waves", f"at {head:.0f} m/s")
    if not events:
        return "No other wave stands out from the noise either."
    found = "; ".join(f"{name}, {speed}" for name, speed in events.items())
    return f"The coherent events are {found}."


def _first_arrival(shots: Traces) -> float:
    """The velocity of the first breaks far from the shot in m/s, or zero if there are none."""
    survey = Survey(shots)
    try:
        times = breaks_on(survey, breaks_and_jump(shots)[0])[0]
        return find_branches(Layout.of(survey), times).head
    except NothingToPickError:
        return 0.0


def warn_of_echoes(velocities: VelocityField) -> None:
    """Warn if picks keep to the speed of sound in air, and do not merely pass through it."""
    suspect = []
    for function in velocities.functions.values():
        times = function.times[(function.velocities > _AIR[0]) & (function.velocities < _AIR[1])]
        if times.size and (2 * times.size >= function.times.size or times[-1] > _STEADY * times[0]):
            suspect.append(times[[0, -1]])
    if 2 * len(suspect) >= len(velocities.functions):
        first, last = np.median(suspect, axis=0)
        warn(
            f"the picks from {first:.3g} to {last:.3g} s are near 340 m/s, so those events may be "
            "echoes through the air, from walls or trees, and not reflections from the ground"
        )
