"""Finding the even grid of offsets in a gather."""

import numpy as np

from seisops._core import Array
from seisops._survey.spacing import usual_spacing


def with_signs(offsets: Array) -> Array:
    """Offsets with a sign, if they are those of a split spread that were recorded without one."""
    apex = int(offsets.argmin())
    falls, rises = np.diff(offsets[: apex + 1]) < 0, np.diff(offsets[apex:]) >= 0
    if offsets.min() < 0 or not (0 < apex < offsets.size - 1 and falls.all() and rises.all()):
        return offsets
    # The nearest trace belongs to whichever side it is evenly spaced from.
    options = [offsets * np.where(np.arange(offsets.size) < k, -1, 1) for k in (apex, apex + 1)]
    best = min(options, key=lambda x: np.abs(np.diff(x, 2)).sum())
    # A shuffled one-sided gather can make a V too, but is even as it stands, or has uneven arms.
    arms = [np.diff(side) for side in (best[best < 0], best[best >= 0])]
    alike = (
        all(arm.size for arm in arms)
        and 0.8 < np.median(arms[0]) / np.median(arms[1]).clip(1e-9) < 1.25
    )
    return best if alike and _even_step(np.sort(offsets)) is None else offsets


def _even_step(x: Array) -> float | None:
    """The step of sorted offsets, if they are even to within the rounding of a header."""
    step = float(np.ptp(x)) / max(x.size - 1, 1)
    error = np.abs(x - x[0] - step * np.arange(x.size)).max()
    return step if step > 0 and error <= max(0.1 * step, min(1.0, 0.25 * step)) else None


def even_spreads(offsets: Array) -> list[tuple[Array, float]]:
    """Rows in order of offset, with their spacing: of the gather, or of each side of its source.

    A lone trace on one side has no spacing, and is left out.
    """
    x = with_signs(offsets)
    order = np.argsort(x, kind="stable")
    behind, ahead = x[order] < 0, x[order] > 0
    for parts in ([order], [order[behind], order[~behind]], [order[~ahead], order[ahead]]):
        spreads = [(rows, _even_step(x[rows])) for rows in parts if rows.size > 1]
        even = [(rows, step) for rows, step in spreads if step is not None]
        if len(even) == len(spreads):
            return even
    steps = np.diff(x[order])
    if not steps.any():
        raise ValueError(f"f-k filtering needs evenly spaced offsets, but they are all {x[0]:g} m")
    raise ValueError(
        f"f-k filtering needs evenly spaced traces, but the spacing is uneven: from "
        f"{steps.min():g} to {steps.max():g} m; fill any missing traces first"
    )


def grid_positions(x: Array) -> Array:
    """The place of each of some sorted offsets on an even grid that has gaps."""
    steps = np.diff(x)
    if steps.size == 0:
        return np.zeros(1, int)
    if steps.min() > 0:
        # Most traces may be missing, so only the runs that have the shortest step are measured.
        counts = np.round(steps / usual_spacing(x, np.cumsum(np.r_[0, steps >= 1.5 * steps.min()])))
        places = np.append(0, np.cumsum(counts))
        step = np.ptp(x) / places[-1]
        if np.abs(x - x[0] - step * places).max() <= 0.25 * step and places[-1] < 5 * x.size:
            return places.astype(int)
    raise ValueError(
        f"filling traces needs offsets on an even grid, but their spacing is uneven: from "
        f"{steps.min():g} to {steps.max():g} m"
    )
