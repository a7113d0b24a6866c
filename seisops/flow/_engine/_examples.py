"""Typical gathers before and after each step, kept for the report."""

import warnings
from typing import Any

import numpy as np

from seisops._core import Array, evenly, is_live
from seisops._survey import Neighbourhoods, Survey, is_gather
from seisops.flow._engine._jobs import Job
from seisops.flow._engine._passes import Pass
from seisops.flow._step import Step
from seisops.io import Source
from seisops.traces import Traces

_MOST_TRACES = 600
_PLACES = 4


def _after(steps: list[Step], source: Source, rows: Array, by: str) -> Traces | None:
    """Some whole gathers of a source after some steps."""
    labels = Survey(source).labels(by)[rows] if is_gather(by) else rows + 1
    order = np.argsort(labels, kind="stable")
    return Job(source[rows[order]], steps, by, labels[order])()[0]


def _supergathers(source: Source) -> dict[int, Array]:
    """The rows of a few runs of whole CMPs, spread along the line, by their middle CMP."""
    line = Neighbourhoods(Survey(source), None)
    return {int(cdp): line.around(cdp)[1] for cdp in line.cdps[evenly(line.cdps.size, _PLACES)]}


def of_pass(done: Pass) -> list[dict[str, Any]]:
    """For each step of a pass, the fields of its StepRecord that hold traces."""
    source, found = done.source, []
    with warnings.catch_warnings(action="ignore"):  # the pass itself has given them
        for i, step in enumerate(done.steps):
            # Steps by trace are shown on a shot, whatever order they happened to run in.
            by = Pass(source, done.steps[: i + 1]).by
            by = Survey(source).natural_order if by == "trace" else by
            rows = Survey(source).typical_rows(by, _MOST_TRACES)
            before = _after(done.steps[:i], source, rows, by)
            fields: dict[str, Any] = {"before": before}
            if before is not None:
                fields["after"] = Job(source, [step], by, np.zeros(len(before))).process(before)
            if step._shows_places and by == "cmp":
                places = _supergathers(source).items()
                fields["places"] = {c: _after(done.steps[:i], source, r, by) for c, r in places}
            found.append(fields)
    return found


def _most_edited(before: Source, after: Source) -> Array:
    """The rows of the shot in which a step killed most traces without killing all, if any."""
    if len(before) != len(after) or Survey(before).natural_order != "shot":
        return np.empty(0, int)
    alive = is_live(after.index["trid"])
    shot = np.unique(Survey(before).labels("shot"), return_inverse=True)[1]
    killed = np.bincount(shot, is_live(before.index["trid"]) & ~alive) * (
        np.bincount(shot, alive) > 0
    )
    return np.flatnonzero((shot == killed.argmax()) & killed.any())[:_MOST_TRACES]


def of_line(step: Step, before: Source, after: Source) -> dict[str, Any]:
    """The same for a step that took the whole line."""
    with warnings.catch_warnings(action="ignore"):
        edited = _most_edited(before, after)
        fields: dict[str, Any] = {}
        for name, source in (("before", before), ("after", after)):
            rows = Survey(source).typical_rows(most=_MOST_TRACES)
            fields[name] = source[edited if edited.size else rows].read()
        if step._shows_places and before.index["offset"].any():
            fields["places"] = {cdp: before[r].read() for cdp, r in _supergathers(before).items()}
    return fields
