"""Keeping picks at their places on the ground when a line's CMPs are numbered anew."""

from __future__ import annotations

import numpy as np

from seisops._core import Array, group, is_live, warn
from seisops._survey import arc_seconds
from seisops.io import PlacedPicks, Source, anchors_of
from seisops.velocity import VelocityField

#: The headers that say where a CMP lies.
PLACING = ("cdp", "sx", "sy", "gx", "gy", "counit")
_JUNK = 0.25  # coordinates that span less of the offsets are junk; feet for metres would give 0.3
_SAME = 0.25  # of a bin: a CMP that has moved by less is where it was
_ON_LINE = 3.0  # bins. Killing some traces moves the middle of a crooked line's CMP nearly so far


def _centres(source: Source, cdps: Array | None = None) -> dict[int, complex]:
    """The median midpoint of each CMP that has coordinates, or of just some."""
    index = source.index
    wanted = is_live(index["trid"]) & (cdps is None or np.isin(index["cdp"], cdps))
    if not wanted.any():
        return {}
    h = source[np.flatnonzero(wanted)].columns(*PLACING)
    sx, sy, gx, gy = (arc_seconds(h[key], h["counit"]) for key in ("sx", "sy", "gx", "gy"))
    known = (sx != 0) | (sy != 0) | (gx != 0) | (gy != 0)
    offsets = np.abs(index["offset"][wanted])
    if not known.any() or np.median(np.hypot(gx - sx, gy - sy)) < _JUNK * np.median(offsets):
        return {}
    x, y = (sx + gx)[known] / 2, (sy + gy)[known] / 2
    gathers = zip(*group(h["cdp"][known]), strict=True)
    return {int(cdp): complex(np.median(x[rows]), np.median(y[rows])) for cdp, rows in gathers}


def _bin_size(places: dict[int, complex]) -> float:
    steps = np.abs(np.diff([*places.values()])) / np.diff([*places])
    return float(np.median(steps)) if steps.size else 0.0


def placed(picks: VelocityField, source: Source) -> VelocityField:
    """Picks that know where their CMPs, and the ends of the line, lie in `source`."""
    cdp = source.index["cdp"]
    places = _centres(source, np.append(picks.cdps, [cdp.min(), cdp.max()]))
    return PlacedPicks(picks.functions, places) if _bin_size(places) else picks


def followed(picks: VelocityField, source: Source) -> VelocityField:
    """Picks under the numbers that their places have in `source`. They are `picks` if they fit."""
    before = dict(anchors_of(picks))
    if picks.cdps.size < 2 or not (size := _bin_size(before)):
        return picks
    namesakes = _centres(source, np.array([*before]))
    moves = [abs(place - before[cdp]) for cdp, place in namesakes.items()]
    if len(moves) > 1 and max(moves) < _SAME * size:
        return picks
    if len(now := _centres(source)) < 2 or not _bin_size(now):
        return picks

    distances = np.abs(np.subtract.outer([*before.values()], [*now.values()]))
    near = distances.min(axis=1) <= _ON_LINE * max(size, _bin_size(now))
    old, new = np.array([*before])[near], np.array([*now])[distances.argmin(axis=1)][near]
    # A CMP that has strayed across a crooked line has strayed along it too.
    slack = 1 + 2 * np.median(distances.min(axis=1)) / size
    if near.any() and np.median(np.abs(new - old)) <= min(slack, _ON_LINE):
        return picks
    if not near.any() and not moves:  # a part of the line between two picks, for all we can tell
        return picks
    steps = np.diff(new)
    if not steps.any() or (steps.min() < 0 < steps.max()):
        warn(
            "the picks no longer fit the line: they were made where it has no CMPs, so they are "
            "used by their CMP numbers alone. Pick again, unless only the coordinates have changed"
        )
        return picks

    def renumbered(cdp: int) -> int:
        beyond = cdp - np.clip(cdp, old[0], old[-1])
        return round(np.interp(cdp, old, new) + beyond * (new[-1] - new[0]) / (old[-1] - old[0]))

    first, last = picks.cdps[[0, -1]]
    warn(
        f"the CMPs have been numbered anew since the picks were made, so those at CMPs {first} to "
        f"{last} have followed their places to {renumbered(first)} to {renumbered(last)}"
    )
    moved = {renumbered(cdp): function for cdp, function in picks.functions.items()}
    return placed(VelocityField(moved), source)
