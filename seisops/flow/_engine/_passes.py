"""A pass: neighbouring steps that share an order, and so share one reading of the line."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from seisops._batches import run_tasks, section_parts, split_rows
from seisops._core import Array, is_auxiliary
from seisops._survey import Survey, headers_behind
from seisops.flow._engine._jobs import FlowError, Job
from seisops.flow._engine._stack_headers import placed, spacing_lost_by_stacking
from seisops.flow._step import Step
from seisops.io import Source, check_same_axis
from seisops.traces import Traces


class Sink(Protocol):
    """Where a pass puts its traces."""

    def put(self, rows: Array, traces: Traces) -> None:
        """Take traces as the given rows of the output."""


@contextmanager
def _naming(job: Job, action: str) -> Iterator[None]:
    """Note the gather at which a full disk or an interrupt stopped the work."""
    try:
        yield
    except (OSError, KeyboardInterrupt) as error:
        error.add_note(f"while {action} {job}")
        raise


@dataclass
class Pass:
    """Prepared steps, each with its `by` settled, and the line that they start from."""

    source: Source
    steps: list[Step] = field(default_factory=list)

    @property
    def by(self) -> str:
        """The order in which the line is read."""
        return next((str(step.by) for step in self.steps if step.by != "trace"), "trace")

    @property
    def keeps_headers(self) -> bool:
        """Whether the source's index still describes the line after these steps."""
        return all(step.keeps_traces and step.makes == () for step in self.steps)

    def admits(self, step: Step) -> bool:
        """Whether a further step can share this pass."""
        if step.by == "trace":
            return step.keeps_traces or self.by == "trace"
        grouping = set(headers_behind(str(step.by)))
        if any(earlier.stacks or grouping & set(earlier.makes or ()) for earlier in self.steps):
            return False
        # A step that does not say what it makes may have changed any header. That can be checked
        # as it runs only if it works on gathers and keeps their traces.
        silent = (earlier for earlier in self.steps if earlier.makes is None)
        if any(earlier.by == "trace" or not earlier.keeps_traces for earlier in silent):
            return False
        if self.by == "trace":
            return all(earlier.keeps_traces for earlier in self.steps)
        regrouped = any(earlier.batched and not earlier.keeps_traces for earlier in self.steps)
        return step.by == self.by and not regrouped

    def view(self) -> Source | None:
        """The line after these steps, if any of its traces can be made alone, when it is read."""
        if not self.steps:
            return self.source
        return _View(self.source, self.steps) if self.by == "trace" and self.keeps_headers else None

    def _plan(self) -> tuple[Array, Sequence[tuple[Array, slice | None]]]:
        """Each trace's label; and each batch's rows, with those to keep if it has a halo."""
        source, rows = self.source, np.arange(len(self.source))
        lean = all(step._is_lean for step in self.steps)
        if self.by == "section":
            halo = sum(step.halo for step in self.steps)
            return rows + 1, section_parts(source, halo, [step.stride for step in self.steps])
        if self.by == "trace":
            return rows + 1, [(batch, None) for batch in split_rows(source, rows, None, lean)]
        labels = Survey(source).labels(self.by)
        if any(step.stacks for step in self.steps):
            rows = rows[~is_auxiliary(source.index["trid"])]
        return labels, [(batch, None) for batch in split_rows(source, rows, labels, lean)]

    def _lost_spacing(self) -> float:
        """The distance between CMPs, if this pass stacks away the only headers that give it."""
        moved = any({*(step.makes or ())} & {"cdp", "offset", "sx", "gx"} for step in self.steps)
        stacks = any(step.stacks for step in self.steps)
        return spacing_lost_by_stacking(self.source) if stacks and not moved else 0.0

    def run(self, sink: Sink) -> tuple[int, list[float]]:
        """Stream the line into a sink. Return the traces written, and each step's seconds."""
        (labels, plan), by, steps = self._plan(), self.by, tuple(self.steps)
        in_place = by == "section" or all(step.keeps_traces for step in steps)
        jobs = (Job(self.source[rows], steps, by, labels[rows]) for rows, _ in plan)
        title = ", ".join(step.name for step in steps).capitalize() or "Writing"
        written, axis, seconds = 0, None, [0.0] * len(steps)
        spacing = self._lost_spacing()
        with closing(run_tasks(jobs, len(plan), title)) as stream:
            for rows, core in plan:
                job = Job(self.source, steps, by, labels[rows])  # only to be named
                with _naming(job, "processing"):
                    traces, spent = next(stream)
                for place, time in spent.items():
                    seconds[place] += time
                if traces is None:
                    continue
                traces = placed(traces, spacing)
                places = rows if in_place else written + np.arange(len(traces))
                if core is not None:
                    places, traces = places[core], traces[core]
                axis = traces.t if axis is None else axis
                check_same_axis(axis, traces.t)
                with _naming(job, "writing"):
                    sink.put(places, traces)
                written += len(traces)
            next(stream, None)
        if not written:
            raise FlowError(f"no traces are left after {title.lower()}")
        return written, seconds


class _View(Source):
    """A line whose traces go through some trace-by-trace steps whenever they are read."""

    def __init__(self, source: Source, steps: Sequence[Step]) -> None:
        self._source, self._steps, self.index = source, tuple(steps), source.index
        first = self[:1].read()
        self.t, self.dt, self.origin = first.t, first.dt, first.origin

    def __getitem__(self, rows: Any) -> "_View":
        selection = copy.copy(self)
        selection._source = self._source[rows]
        selection.index = selection._source.index
        return selection

    def columns(self, *keys: str) -> dict[str, Array]:
        """Read some headers, which the steps leave alone."""
        return self._source.columns(*keys)

    def read(self) -> Traces:
        """Load and process the traces."""
        job = Job(self._source, self._steps, "shot", Survey(self._source).labels("shot"))
        traces = job.process(self._source.read())
        assert traces is not None
        return traces
