"""Taking a line through a list of steps, in as few passes as their orders allow."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seisops._core import Array
from seisops._picking import PLACING
from seisops._survey import Survey
from seisops.flow._engine import _examples
from seisops.flow._engine._jobs import failure
from seisops.flow._engine._passes import Pass, Sink
from seisops.flow._engine._scratch import Memory, Scratch
from seisops.flow._engine._suitability import check_headers, settle
from seisops.flow._report import StepRecord
from seisops.flow._step import Step
from seisops.io import Source, as_source
from seisops.traces import Traces


class Runner:
    """A line on its way through steps. Work is put off until something needs its result.

    Between passes the traces wait in `folder`, or in memory if there is none.
    """

    def __init__(self, source: Source, folder: Path | None, examples: bool = False) -> None:
        self.records: list[StepRecord] = []
        self.found: dict[str, Any] = {}  # what the steps so far have handed on
        self.prestack = source  # the index of the line just before any stack
        self._pass, self._folder, self._examples = Pass(source), folder, examples
        self._stores = 0

    def line(self) -> Source:
        """The line after all the steps so far."""
        view = self._pass.view()
        return self.store() if view is None else view

    def store(self) -> Source:
        """Run the steps that are waiting, and keep their result."""
        if self._pass.steps:
            self.finish(sink := self._new_store())
            self._pass = Pass(sink.finish())
            self._drop_old_stores()
        return self._pass.source

    def _new_store(self) -> Memory | Scratch:
        self._stores += 1
        return Memory() if self._folder is None else Scratch(self._folder / f"{self._stores}")

    def _drop_old_stores(self) -> None:
        for old in () if self._folder is None else list(self._folder.iterdir()):
            if old.name != f"{self._stores}":
                shutil.rmtree(old, ignore_errors=True)  # what is still open goes at the end

    def add(self, given: Step, by: str | None = None) -> Step:
        """Prepare a step on the line as it now stands, and put it next in turn."""
        step = settle(given, by or given.by or Survey(self._indexed()).natural_order)
        step = step.taking(self.found)._fitted(self._placed)
        reaching = _Reaching(self.line, step)
        with self._timed(step) as clock:
            prepared = step.prepare(reaching)
            if not isinstance(prepared, Step):
                raise TypeError(f"prepare must return a Step, got {prepared!r}")
        prepared = settle(prepared, prepared.by or str(step.by))
        prepared = prepared._anchored(step, self._placed)
        self.found.update(prepared.hands_on(step))
        record = StepRecord(given, prepared, clock() - reaching.waited, _unprepared=step)
        if prepared.by == "line":
            self._apply_to_line(record)
        else:
            if not self._pass.admits(prepared):
                self.store()
            self._pass.steps.append(prepared)
            self.records.append(record)
        return prepared

    def finish(self, sink: Sink) -> int:
        """Run the steps that are waiting into a sink, and return the number of traces."""
        source, steps = self._pass.source, self._pass.steps
        check_headers(steps, source)
        self._note_geometry(source)
        count, seconds = self._pass.run(sink)
        shown = _examples.of_pass(self._pass) if self._examples else [{}] * len(steps)
        for i, (spent, extra) in enumerate(zip(seconds, shown, strict=True), -len(steps)):
            record = self.records[i]
            self.records[i] = replace(record, seconds=record.seconds + spent, **extra)
        return count

    def _indexed(self) -> Source:
        """A source with the headers that the line has now, whatever its samples."""
        return self._pass.source if self._pass.keeps_headers else self.store()

    def _placed(self) -> Source:
        """A source whose CMPs lie where the line's now do, whatever its other headers."""
        moved = any(
            step.stacks or (step.by != "cmp" if step.makes is None else {*step.makes} & {*PLACING})
            for step in self._pass.steps
        )
        return self.store() if moved else self._pass.source

    def _note_geometry(self, source: Source) -> None:
        if source.index["offset"].any():
            self.prestack = source

    def _apply_to_line(self, record: StepRecord) -> None:
        # The step may read the line many times, so earlier steps are not left to be redone.
        step, source = record.prepared, self.store()
        check_headers([step], source)
        self._note_geometry(source)
        with self._timed(step) as clock:
            result = step.apply(source)
            if isinstance(result, Iterator):
                sink = self._new_store()
                for rows, traces in result:
                    sink.put(np.asarray(rows), traces)
                result = sink.finish()
            if not isinstance(result, Traces | Source):
                raise TypeError(f"a step by line must return Traces or a Source, got {result!r}")
        self._pass = Pass(as_source(result))
        extra = _examples.of_line(step, source, self._pass.source) if self._examples else {}
        self.records.append(replace(record, seconds=record.seconds + clock(), **extra))
        self._drop_old_stores()

    @staticmethod
    @contextmanager
    def _timed(step: Step) -> Iterator[Callable[[], float]]:
        """Time a step's work on the whole line, and name the step in any error."""
        start = time.perf_counter()
        try:
            yield lambda: time.perf_counter() - start
        except (OSError, MemoryError):
            raise
        except Exception as error:  # a user's step can raise anything
            if isinstance(error, ValueError) and type(error) is not ValueError:
                raise  # callers tell these apart: FlowError, FileFormatError, NothingToPickError
            raise failure("", step, error) from error


class _Reaching(Source):
    """The line as it reaches a step. Earlier steps run only if `prepare` does look at it."""

    def __init__(self, make: Callable[[], Source], step: Step) -> None:
        self._make, self._step, self.waited = make, step, 0.0

    @cached_property
    def _source(self) -> Source:
        start = time.perf_counter()
        source = self._make()
        check_headers([self._step], source)
        self.waited = time.perf_counter() - start
        return source

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._source, name)

    def __getitem__(self, rows: Any) -> Source:
        return self._source[rows]

    def columns(self, *keys: str) -> dict[str, Array]:
        """Read some headers of every trace."""
        return self._source.columns(*keys)

    def read(self) -> Traces:
        """Load the traces."""
        return self._source.read()
