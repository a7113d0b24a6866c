"""Whether statics bring neighbouring shots into step, which takes no velocities to tell."""

from collections.abc import Sequence

import numpy as np

from seisops import operators
from seisops._core import Array, divide, evenly, group
from seisops._measure.period import balanced
from seisops._survey import Survey
from seisops.io import Source

_PAIRS, _TRACES = 24, 32  # of shots along the line, and of traces in each
_AROUND = 2  # shot points to each side, in case the nearest are mistimed too
_CHANCE = 0.01  # of a correlation: what unrelated records of some thousands of samples give
_SURE = 3.0  # standard errors, which chance gives once in 300 lines; with 5 pairs, once in 50


def shot_agreement(line: Source, candidates: Sequence[Array]) -> Array:
    """For each set of statics, how alike pairs of neighbouring shots are: (sets, pairs).

    Traces of one offset have the same moveout, so between neighbours only statics and dip remain.
    """
    survey = Survey(line)
    rows, placed = np.flatnonzero(survey.live), survey.positions()
    shots = [rows[members] for members in group(survey.labels("source")[rows])[1]]
    offsets = np.round(divide(placed.receiver - placed.source, survey.offset_step / 2))
    found = []
    for k in evenly(len(shots) - 1, _PAIRS):
        _, a, b = np.intersect1d(offsets[shots[k]], offsets[shots[k + 1]], return_indices=True)
        if a.size:
            some = evenly(a.size, _TRACES)
            first, second = shots[k][a[some]], shots[k + 1][b[some]]
            one, other = (balanced(line[side].read()) for side in (first, second))
            lags = (statics[second] - statics[first] for statics in candidates)
            moved = (operators.Shift(other.shape, line.dt, lag, dtype="f4") @ other for lag in lags)
            norm = np.linalg.norm(one) * np.linalg.norm(other)
            found.append([divide(np.vdot(one, each), norm) for each in moved])
    return np.reshape(found, (-1, len(candidates))).T


def are_triggers(line: Source, shots: Array, errors: Array) -> Array:
    """Whether each shot's whole record is as late as its `errors` say, or only its picks are.

    `shots` numbers each trace's shot from 0. With no neighbour to compare, the picks are believed.
    """
    believed = errors != 0
    if not believed.any():
        return believed
    sources = Survey(line).labels("source")
    for shot in np.flatnonzero(believed):
        own = shots == shot
        place = sources[own][0]
        near = own | (
            (np.abs(sources - place) <= _AROUND) & (sources != place) & (errors[shots] == 0)
        )
        shifts = -errors[shot] * own[near]
        moved, unmoved = shot_agreement(line[near], [shifts, 0 * shifts])
        believed[shot] = not moved.size or (unmoved - moved).mean() < _CHANCE
    return believed


def is_better(one: Array, other: Array) -> bool:
    """Whether one row of `shot_agreement` exceeds another by more than chance would give."""
    gain = one - other
    return gain.size > 2 and bool(gain.mean() > _SURE * gain.std(ddof=1) / np.sqrt(gain.size))
