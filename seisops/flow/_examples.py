"""Typical gathers before and after each step, kept for the report."""

import warnings
from typing import Any

import numpy as np

from seisops._checks import Array
from seisops._trace_codes import is_live
from seisops.flow._gathers import is_gather, labels_of, natural_order, typical_rows
from seisops.flow._jobs import Job
from seisops.flow._passes import Pass
from seisops.flow._step import Step
from seisops.flow._velocity_step import VelocityStep
from seisops.io import Source
from seisops.traces import Traces

_MOST_TRACES = 600
_PLACES = 4
_SUPERGATHER = 60  # traces


def _after(steps: list[Step], source: Source, rows: Array, by: str) -> Traces | None:
    """Some whole gathers of a source after some steps."""
    labels = labels_of(source, by)[rows] if is_gather(by) else rows + 1
    order = np.argsort(labels, kind="stable")
    return Job(source[rows[order]], steps, by, labels[order])()[0]


def _supergathers(source: Source) -> dict[int, Array]:
    """The rows of a few runs of whole CMPs, spread along the line, by their middle CMP."""
    cdp = source.index["cdp"]
    found = {}
    for centre in np.quantile(cdp, (np.arange(_PLACES) + 0.5) / _PLACES, method="nearest"):
        distance = np.abs(cdp - centre)
        reach = np.partition(distance, last := min(_SUPERGATHER, cdp.size) - 1)[last]
        found[int(centre)] = np.flatnonzero(distance <= reach)
    return found


def of_pass(done: Pass) -> list[dict[str, Any]]:
    """For each step of a pass, the fields of its StepRecord that hold traces."""
    source, found = done.source, []
    with warnings.catch_warnings(action="ignore"):  # the pass itself has given them
        for i, step in enumerate(done.steps):
            # Steps by trace are shown on a shot, whatever order they happened to run in.
            by = Pass(source, done.steps[: i + 1]).by
            by = natural_order(source) if by == "trace" else by
            rows = typical_rows(source, by, _MOST_TRACES)
            before = _after(done.steps[:i], source, rows, by)
            fields: dict[str, Any] = {"before": before}
            if before is not None:
                fields["after"] = Job(source, [step], by, np.zeros(len(before))).process(before)
            if isinstance(step, VelocityStep) and by == "cmp":
                places = _supergathers(source).items()
                fields["places"] = {c: _after(done.steps[:i], source, r, by) for c, r in places}
            found.append(fields)
    return found


def _most_edited(before: Source, after: Source) -> Array:
    """The rows of the shot in which a step killed most traces without killing all, if any."""
    if len(before) != len(after) or natural_order(before) != "shot":
        return np.empty(0, int)
    alive = is_live(after.index["trid"])
    shot = np.unique(labels_of(before, "shot"), return_inverse=True)[1]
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
            rows = typical_rows(source, natural_order(source), _MOST_TRACES)
            fields[name] = source[edited if edited.size else rows].read()
        if isinstance(step, VelocityStep) and before.index["offset"].any():
            fields["places"] = {cdp: before[r].read() for cdp, r in _supergathers(before).items()}
    return fields
