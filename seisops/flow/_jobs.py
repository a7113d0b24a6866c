"""A batch of traces and the steps to apply to it: the unit of work, here or on a Dask worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisops._checks import Array
from seisops._numerics import group
from seisops._trace_codes import is_auxiliary
from seisops.flow._step import Step
from seisops.io import Source
from seisops.io._source import concatenate
from seisops.traces import Traces

BATCH_BYTES = 1 << 25
_FEWEST_BATCHES = 16  # so that a short line also shares the cores, and shows progress


class FlowError(ValueError):
    """A step failed on a gather. The message names both, and the cause is chained."""


@dataclass(frozen=True)
class Job:
    """Rows of a source, in order of gather, with the steps for them."""

    source: Source  # only this job's traces
    rows: Array  # where they are in the whole
    steps: Sequence[Step]
    key: str | None
    core: slice | None = None  # of a section's part, all but its halo
    finish: Callable[[Traces], Any] | None = None

    @property
    def in_place(self) -> bool:
        """Whether the result takes the rows of the input."""
        return self.key is None or all(step._keeps_traces for step in self.steps)

    def __str__(self) -> str:
        values = self.rows + 1 if self.key is None else self.source.index[self.key]
        noun = {"cdp": "CMP", None: "trace"}.get(self.key, "shot")
        first, last = values.min(), values.max()
        return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"

    def run(self) -> Any:
        """Read and process the traces. On failure, find which gather is at fault."""
        traces = self.source.read()
        try:
            result = self._process(traces)
            return result if self.finish is None else self.finish(result)
        except FlowError:
            gathers = [] if self.key is None else group(self.source.index[self.key])[1]
            for rows in gathers if len(gathers) > 1 else ():
                replace(self, source=self.source[rows], rows=self.rows[rows], finish=None).run()
            raise

    def _process(self, traces: Traces) -> Traces:
        """Apply the steps. They see dead traces as zeros, and never see auxiliary ones."""
        if traces.live.all():
            return self._apply(traces)
        seismic = ~traces.auxiliary
        if not seismic.any():
            return traces
        given = traces[seismic]
        result = self._apply(given.replace(given.data * given.live[:, None]))
        if any(step._stacks for step in self.steps):
            return result
        if not seismic.all():
            result = concatenate([result, traces[~seismic]])
        if not self.in_place:
            return result
        result = result[np.argsort(np.argsort(~seismic, kind="stable"))]
        if result.t.shape != traces.t.shape:
            return result
        return result.replace(
            np.where((result.live | traces.live)[:, None], result.data, traces.data)
        )

    def _apply(self, traces: Traces) -> Traces:
        for step in self.steps:
            try:
                traces = step._run(traces, self.key)
            except Exception as error:  # a user's function can raise anything
                cause = (
                    error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
                )
                raise FlowError(f"{self}, step {step._name}: {cause}") from error
        return traces


def gather_key(source: Source, stage: str) -> str | None:
    """The header that groups a stage's traces."""
    if stage == "shot":
        return "ep" if np.ptp(source.index["fldr"]) == 0 < np.ptp(source.index["ep"]) else "fldr"
    return "cdp" if stage == "cmp" else None


def plan(source: Source, stage: str, steps: Sequence[Step]) -> list[tuple[Array, slice | None]]:
    """Divide a line into batches of rows, in a way that depends on the line alone."""
    n, key = len(source), gather_key(source, stage)
    # A stack on its own makes little from its input. Other steps make several copies of it.
    budget = BATCH_BYTES if len(steps) == 1 and steps[0]._stacks else BATCH_BYTES // 3
    size = max(budget // (4 * source.t.size + 1000), 1)
    if key is None:
        multiple = int(np.lcm.reduce([step._halo[1] for step in steps] or [1]))
        halo = -(-sum(step._halo[0] for step in steps) // multiple) * multiple
        size = -(-max(size, 2 * halo) // multiple) * multiple
        spans = [(max(i - halo, 0), i, min(i + size, n)) for i in range(0, n, size)]
        return [(np.arange(a, min(c + halo, n)), slice(b - a, c - a)) for a, b, c in spans]

    rows = np.arange(n)
    if any(step._stacks for step in steps):
        rows = rows[~is_auxiliary(source.index["trid"])]
    keys = source.index[key][rows]
    order = np.argsort(keys, kind="stable")
    size = min(size, -(-rows.size // _FEWEST_BATCHES))
    cuts = np.arange(size, rows.size, size)
    if not all(step._by_trace for step in steps):
        cuts = np.searchsorted(keys[order], keys[order][cuts])  # back to the start of the gather
    return [(batch, None) for batch in np.split(rows[order], np.unique(cuts[cuts > 0]))]
