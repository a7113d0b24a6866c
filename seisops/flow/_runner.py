"""Streaming a line through the stages of a flow."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress

from seisops._checks import Array
from seisops._errors import warn
from seisops.flow._analysis import VelocityAnalysis
from seisops.flow._executors import results
from seisops.flow._jobs import Job, gather_key, plan
from seisops.flow._scratch import Scratch
from seisops.flow._stacking import NMO, VelocityStep
from seisops.flow._step import Step
from seisops.io import Source
from seisops.io._source import check_same_axis
from seisops.io._write import Writer
from seisops.velocity import VelocityField


@contextmanager
def _naming(job: Job, action: str) -> Iterator[None]:
    """Note the gather at which a full disk or an interrupt stopped the work."""
    try:
        yield
    except (OSError, KeyboardInterrupt) as error:
        error.add_note(f"while {action} {job}")
        raise


@dataclass
class Runner:
    """Where a flow runs, how it shows progress, and what it has picked so far."""

    client: Any
    bar: Progress
    picked: VelocityField | None = field(default=None, init=False)

    def _results(self, label: str, jobs: Iterator[Job], count: int) -> Iterator[tuple[Job, Any]]:
        task = self.bar.add_task(label, total=count)
        with closing(results(jobs, count, self.client)) as stream:
            for pair in stream:
                yield pair
                self.bar.advance(task)

    def pick(
        self, source: Source, analysis: VelocityAnalysis, before: Sequence[Step] = ()
    ) -> VelocityField:
        """Pick velocities on supergathers of the line, after the steps `before`."""
        places = analysis.supergathers(source)
        jobs = (
            Job(source[rows], rows, before, "cdp", finish=partial(analysis._pick, cdp))
            for cdp, rows in places.items()
        )
        picks = [function for _, function in self._results("Picking velocities", jobs, len(places))]
        return analysis._field(dict(zip(places, picks, strict=True)))

    def resolve(self, source: Source, steps: Sequence[Step]) -> list[Step]:
        """The steps, with velocities picked for those that wait for them."""
        ready: list[Step] = []
        for step in steps:
            if isinstance(step, VelocityStep) and (analysis := step._analysis) is not None:
                undoes = isinstance(step, NMO) and step.inverse
                if self.picked is None or not (undoes or step.velocity == "auto"):
                    self.picked = self.pick(source, analysis, tuple(ready))
                step = replace(step, velocity=self.picked)
            ready.append(step)
        return ready

    def stage(
        self, source: Source, stage: str, steps: Sequence[Step], sink: Writer | Scratch, path: Path
    ) -> int:
        """Write one stage's output to `path`, and return the number of traces."""
        key, batches = gather_key(source, stage), plan(source, stage, steps)
        jobs = (Job(source[rows], rows, steps, key, core) for rows, core in batches)
        label = {"shot": "By shot", "cmp": "By CMP", "section": "On the section"}.get(
            stage, "Writing"
        )
        written, axis, silent = 0, None, True
        stream: Any = self._results(label, jobs, len(batches))
        with path.open("wb") as file, closing(stream):
            for upcoming, _ in batches:
                with _naming(Job(source[upcoming], upcoming, steps, key), "processing"):
                    job, traces = next(stream)
                rows: Array = job.rows if job.in_place else written + np.arange(len(traces))
                if job.core is not None:
                    rows, traces = rows[job.core], traces[job.core]
                axis = traces.t if axis is None else axis
                check_same_axis(axis, traces.t)
                with _naming(job, "writing"):
                    sink.put(file, rows, traces)
                    file.flush()
                written, silent = written + len(traces), silent and not traces.data.any()
            next(stream, None)
        if silent:
            warn("every output sample is zero: the input is empty, or the steps have muted it all")
        return written

    def difference(self, before: Source, after: Source, sink: Writer, path: Path) -> None:
        """Write what a flow took out of the traces."""
        check_same_axis(before.t, after.t)
        with path.open("wb") as file:
            for rows, _ in plan(before, "section", ()):
                traces = before[rows].read()
                sink.put(file, rows, traces.replace(traces.data - after[rows].read().data))
