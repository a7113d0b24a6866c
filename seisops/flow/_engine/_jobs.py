"""A batch of traces and the steps to apply to it: the unit of work, here or on a Dask worker."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from seisops._batches import stop_if_abandoned
from seisops._core import Array, group, silenced
from seisops._survey import headers_behind, is_gather, noun
from seisops.flow._engine._stack_headers import stacked
from seisops.flow._step import Step, through
from seisops.io import Source, concatenate
from seisops.traces import Traces


class FlowError(ValueError):
    """A step failed on a gather. The message names both, and the cause is chained."""


def failure(place: str, step: Step, error: Exception) -> FlowError:
    """The error for a step that failed, whatever it raised."""
    cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    return FlowError(f"{place}step {step.name}: {cause}")


def applied(step: Step, gather: Traces) -> Traces | None:
    """The result of a step's `apply` as Traces, once it is seen to be what the step declares."""
    result = step.apply(gather)
    if hasattr(result, "matvec"):
        each_trace = tuple(result.dims) == gather.t.shape and len(gather) > 1
        if each_trace:
            result = (result @ gather.data.T).T
        else:
            fits = tuple(result.dims) == gather.data.shape
            result = through(result, gather) if fits else result @ gather.data
    if result is None:
        if step.keeps_traces or step.stacks or step.by == "section":
            raise TypeError("it must return samples, Traces or an operator, got None")
        return None
    count = len(result) if isinstance(result, Traces) else len(np.atleast_2d(result))
    if step.stacks:
        if count != 1 and not step.batched:
            raise ValueError(f"a stack must give one trace for a gather, but it gave {count}")
        ready = isinstance(result, Traces) and step.batched
        samples = result.data if isinstance(result, Traces) else result
        return result if ready else stacked(gather, np.atleast_2d(samples))
    if count != len(gather) and (step.keeps_traces or step.by == "section"):
        raise ValueError(
            f"it gave {count} traces for a gather of {len(gather)}; it must give as many as it "
            "gets, or one with stacks=True, or else have keeps_traces=False outside a section"
        )
    if not isinstance(result, Traces):
        return gather.replace(result)
    if count == len(gather) and (lost := gather.headers.keys() - result.headers.keys()):
        result = result.replace(**{key: gather.headers[key] for key in lost})
    if step.makes is None and step.keeps_traces and step.by in ("shot", "cmp"):
        key = headers_behind(step.by)[0]
        if key in gather.headers and (result.headers[key] != gather.headers[key]).any():
            raise ValueError(
                f"it changed {key!r}, which groups its traces; change it in a step by other "
                "gathers, or name it in the step's makes"
            )
    return result


@dataclass(frozen=True)
class Job:
    """Some traces of a line, in order of gather, with the steps for them."""

    source: Source  # only this job's traces
    steps: Sequence[Step]
    by: str
    labels: Array  # of each trace's gather; or without gathers, its number in the line
    seconds: dict[int, float] = field(default_factory=dict)  # by the steps' places

    def __str__(self) -> str:
        first, last, name = self.labels.min(), self.labels.max(), noun(self.by)
        return f"{name} {first:.10g}" if first == last else f"{name}s {first:.10g} to {last:.10g}"

    def __call__(self) -> tuple[Traces | None, dict[int, float]]:
        """Read and process the traces. On failure, find which gather is at fault."""
        traces = self.source.read()
        try:
            return self.process(traces), self.seconds
        except FlowError:
            gathers = group(self.labels)[1] if is_gather(self.by) else []
            for rows in gathers if len(gathers) > 1 else ():
                replace(self, labels=self.labels[rows]).process(traces[rows])
            raise

    def process(self, traces: Traces) -> Traces | None:
        """Apply the steps."""
        batch: _Batch = traces, self.labels
        for as_stored, steps in groupby(enumerate(self.steps), lambda pair: pair[1].all_traces):
            if batch[0] is not None:
                whole = as_stored or batch[0].live.all()
                batch = (self._apply if whole else self._apply_to_live)(list(steps), *batch)
        return batch[0]

    def _apply_to_live(self, steps: list[Any], traces: Traces, labels: Array) -> "_Batch":
        """Apply steps that see dead traces as zeros, and never see auxiliary ones."""
        seismic = ~traces.auxiliary
        if not seismic.any():
            return traces, labels
        given = traces if seismic.all() else traces[seismic]
        given = silenced(given)
        result, new_labels = self._apply(steps, given, labels[seismic])
        if result is None or any(step.stacks for _, step in steps):
            return result, new_labels
        if not seismic.all():
            result = concatenate([result, traces[~seismic]])
            new_labels = np.concatenate([new_labels, labels[~seismic]])
        if self.by != "section" and not all(step.keeps_traces for _, step in steps):
            return result, new_labels
        if not seismic.all():
            result = result[np.argsort(np.argsort(~seismic, kind="stable"))]
        if result.t.shape == traces.t.shape:  # traces that stay dead keep what they held
            changed = result.live | traces.live
            result = result.replace(np.where(changed[:, None], result.data, traces.data))
        return result, labels

    def _apply(self, steps: list[Any], traces: Traces | None, labels: Array) -> "_Batch":
        for place, step in steps:
            if traces is None:
                break
            start = time.perf_counter()
            try:
                traces, labels = _each_gather(step, traces, labels)
            except Exception as error:  # a user's step can raise anything
                raise failure(f"{self}, ", step, error) from error
            self.seconds[place] = time.perf_counter() - start
        return traces, labels


_Batch = tuple[Any, Array]


def _each_gather(step: Step, traces: Traces, labels: Array) -> _Batch:
    stop_if_abandoned()
    if step.batched or not is_gather(step.by):
        result = applied(step, traces)
        return result, labels if result is None else np.resize(labels, len(result))
    done, names = [], []
    for label, rows in zip(*group(labels), strict=True):
        stop_if_abandoned()
        if (
            result := applied(step, traces if rows.size == len(traces) else traces[rows])
        ) is not None:
            done.append(result)
            names.append(np.full(len(result), label))
    return (concatenate(done), np.concatenate(names)) if done else (None, labels)
