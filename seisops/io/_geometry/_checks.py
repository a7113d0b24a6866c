"""Refuse a survey in which one slip would set the scale of the line, wherever it came from."""

from __future__ import annotations

import numpy as np

from seisops._core import Array, FileFormatError, group, warn
from seisops._survey import extent, stray_ends
from seisops.io._geometry._records import Listing

# A shot's distance from its nearest receiver, in spread lengths beyond what is usual on the line.
_FAR_SHOT = 3  # the far shots of refraction work are nearer than this
_WILD_SHOT = 10
_APART = 20  # lengths of the line between its shots and its receivers, which then share no origin
_NEAR = 1000.0  # metres, at which even the shortest spread may be shot


def _place(point: complex) -> str:
    return f"x = {point.real:.10g} m" + (f", y = {point.imag:.10g} m" if point.imag else "")


def check_listing(plan: Listing) -> None:
    """Name the row or card that puts a source or a receiver far from the rest."""
    ends = np.array([plan.sources, plan.receivers])
    for side, row in np.argwhere(stray_ends(ends, np.ones(plan.sources.size, bool)))[:1]:
        raise FileFormatError(
            f"{plan.cite(side, row)} is at {_place(ends[side, row])}, far from the rest of the line"
        )
    shots = group(plan.shots)[1]
    nearest = np.array([np.abs(plan.receivers[k] - plan.sources[k]).min() for k in shots])
    length = float(np.median([extent(plan.receivers[k]) for k in shots]))
    usual = float(np.quantile(nearest, 0.5, method="lower"))
    if usual > max(_APART * max(map(extent, ends)), _NEAR):
        raise FileFormatError(
            f"{plan.name} puts the sources {usual:.6g} m from their receivers, far more than the "
            "line is long; both must be measured from one origin, in one unit"
        )
    if length:
        _check_shots(plan, shots, nearest, length + usual)
        steps = np.abs(np.diff([plan.sources[k[0]] for k in shots]))
        if steps.size and np.median(steps) > _APART * (length + usual):
            warn(
                f"{plan.name} puts the shots {np.median(steps):.6g} m apart, but a spread is only "
                f"{length:.6g} m long; check their units"
            )


def _check_shots(plan: Listing, shots: list[Array], nearest: Array, reach: float) -> None:
    row = shots[int(nearest.argmax())][0]
    problem = (
        f"{plan.cite(0, row)} is at {_place(plan.sources[row])}, {nearest.max():.6g} m from its "
        f"nearest receiver, though a usual spread reaches only {reach:.6g} m"
    )
    if nearest.max() > _WILD_SHOT * reach:
        raise FileFormatError(problem)
    if nearest.max() > _FAR_SHOT * reach:
        warn(f"{problem}; check it")
