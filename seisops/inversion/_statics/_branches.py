"""Telling the direct wave from the head wave, on a line's curve of time against distance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seisops._core import Array, NothingToPickError
from seisops._measure import Layout, Pattern

CONTRAST = 1.3  # the least ratio of velocities that makes a refractor, and not a mere gradient
_FEWEST = 3  # distances on a branch, so that a line through them can be wrong
_MARGIN = 1.5  # times the usual crossover, beyond which thick weathering shows head waves too


class Branches(NamedTuple):
    """The velocities of the two branches, and where the second starts."""

    direct: float | None  # m/s, if the direct wave was picked at two distances or more
    head: float  # m/s
    intercept: float  # seconds
    start: float  # metres, from which picks are head waves


def find_branches(layout: Layout, times: Array) -> Branches:
    """Fit a line through the shot to the nearest picks, and another line to the rest."""
    pattern = Pattern.fit(layout, times, np.isfinite(times))
    x, t = (values[pattern.distances > 0] for values in pattern[:2])
    if x.size < _FEWEST:
        raise NothingToPickError("the first breaks lie at too few offsets to give a velocity")
    fits = []
    for k in range(x.size - _FEWEST + 1):
        slow = x[:k] @ t[:k] / (x[:k] @ x[:k]) if k else np.inf
        fast, intercept = np.polyfit(x[k:], t[k:], 1)
        if fast > 0 and slow > CONTRAST * fast:
            misfit = np.abs(np.minimum(slow * x, intercept + fast * x) - t).sum()
            fits.append((misfit, k, slow, fast, intercept))
    if not fits:
        raise NothingToPickError("the first breaks come no later with distance")
    _, k, slow, fast, intercept = min(fits)
    crossover = intercept / (slow - fast)
    if crossover < x[0]:
        return Branches(None, 1 / fast, intercept, 0.0)
    # Any one pick lies on a line through the shot, and those nearest to it are the least sure.
    direct = 1 / slow if crossover >= x[1] else None
    return Branches(direct, 1 / fast, intercept, min(_MARGIN * crossover, x[-_FEWEST]))
