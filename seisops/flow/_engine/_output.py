"""The end of a run: its traces written to a file, whole or not at all."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from seisops._batches import split_rows
from seisops._core import Array, checks, warn
from seisops._version import __version__
from seisops.flow._engine._companions import outdating
from seisops.flow._engine._runner import Runner
from seisops.flow._provenance import moveout_record
from seisops.flow._report import Report
from seisops.io import (
    WRITE_OPTIONS,
    PathLike,
    Source,
    Writer,
    check_same_axis,
    clear_abandoned,
    finishing,
    is_stream,
    remark,
    replacing,
    written_as,
)
from seisops.traces import Traces


class _FileSink:
    def __init__(self, writer: Writer, file: BinaryIO) -> None:
        self._writer, self._file, self.silent = writer, file, True

    def put(self, rows: Array, traces: Traces) -> None:
        self._writer.put(self._file, rows, traces)
        self._file.flush()
        self.silent = self.silent and not traces.data.any()


def _require_same_axis(before: Source, after: Source) -> None:
    try:
        check_same_axis(before.t, after.t)
    except ValueError as error:
        raise ValueError(f"removed needs a flow that keeps the time axis: {error}") from None


class Output:
    """A runner whose line will become a file."""

    def __init__(
        self, source: Source, runner: Runner, path: PathLike, draft: Path, write: Mapping[str, Any]
    ) -> None:
        self.runner = runner
        self.unwritten: list[str] = []  # the record of the velocities, if the format cannot hold it
        self._source, self._path, self._draft, self._write = source, path, draft, write

    def finish(self, steps: Sequence[str], removed: PathLike | None = None) -> Report:
        """Write the line, with the steps in its textual header, and perhaps what they removed."""
        runner, history = self.runner, (f"seisops {__version__}", *steps)
        result = None if removed is None else runner.store()
        if result is not None:
            _require_same_axis(self._source, result)
        record = moveout_record(runner.records, self._path)
        writer = Writer(self._path, history=[*history, *record], **self._write)
        self.unwritten = [] if writer.keeps_history else record
        with self._draft.open("wb") as file:
            sink = _FileSink(writer, file)
            count = runner.finish(sink)
        if sink.silent:
            warn("every output sample is zero: the input is empty, or the steps have muted it all")
        if removed is not None and result is not None:
            self._write_difference(result, removed, (*history, "input minus output"))
        records = tuple(runner.records)
        return Report(
            len(self._source),
            count,
            history,
            runner.found.get("picks"),
            records,
            runner.prestack.index,
        )

    def _write_difference(self, after: Source, path: PathLike, history: Sequence[str]) -> None:
        before, writer = self._source, Writer(path, history=history, **self._write)
        with replacing(path) as draft, draft.open("wb") as file:
            for rows in split_rows(before, np.arange(len(before)), None):
                traces = before[rows].read()
                writer.put(file, rows, traces.replace(traces.data - after[rows].read().data))


@contextmanager
def writing(
    source: Source,
    path: PathLike,
    write: Mapping[str, Any] | None,
    examples: bool,
    flow_file: Path | None = None,
) -> Iterator[Output]:
    """Start a run whose scratch files lie beside its output, and vanish however it ends.

    `flow_file` is the saved flow that the run repeats, if any.
    """
    write = dict(write or {})
    checks.keys("write option", write, WRITE_OPTIONS)
    Writer(path, **write)  # to meet a bad option before the work
    with finishing():
        with ExitStack() as last, replacing(path) as draft:
            clear_abandoned(draft.parent.parent)
            (folder := draft.with_name("passes")).mkdir()
            yield (output := Output(source, Runner(source, folder, examples), path, draft, write))
            if not is_stream(path):
                last.enter_context(outdating(Path(path), draft, flow_file))
        for words in () if is_stream(path) else output.unwritten:
            remark(Path(written_as(path)), words)
