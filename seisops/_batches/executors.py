"""Running tasks in order, with only a few in flight, on threads or on Dask."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import Any

from seisops._batches.cluster import Cluster
from seisops._core import Array, progress_bar, threads
from seisops.io import Source

Task = Callable[[], Any]
_venue: ContextVar[tuple[Any, Any]] = ContextVar("venue", default=(None, None))
_local = threading.local()


class _Abandoned(BaseException):
    """Nobody waits for this task's result any more."""


@contextmanager
def running_on(client: Any, progress: bool) -> Iterator[None]:
    """Within the block, run tasks on this Dask client, or else on threads."""
    with progress_bar(progress) as bar:
        token = _venue.set((client, bar))
        try:
            yield
        finally:
            _venue.reset(token)


def stop_if_abandoned() -> None:
    """End a task early, between gathers, after an interrupt or another task's failure."""
    if (flag := getattr(_local, "abandoned", None)) is not None and flag.is_set():
        raise _Abandoned


class _Threads:
    def __init__(self) -> None:
        self.window = threads.get_threads() + 1
        self._pool = ThreadPoolExecutor(self.window - 1)
        self._abandoned = threading.Event()

    def _run(self, task: Task) -> Any:
        _local.abandoned = self._abandoned
        with threads.serial():  # each task has a thread of its own, so its kernels take no more
            return task()

    def submit(self, task: Task) -> Any:
        return self._pool.submit(self._run, task)

    def result(self, future: Any, task: Task) -> Any:
        return future.result()

    def close(self, wait: bool = False) -> None:
        self._abandoned.set()
        self._pool.shutdown(wait, cancel_futures=True)


def run_tasks(tasks: Iterable[Task], count: int, label: str) -> Generator[Any, None, None]:
    """The result of each task, in order. Closing the generator cancels what is pending."""
    client, bar = _venue.get()
    row = None if bar is None else bar.add_task(label, total=count)
    alone = client is None and min(count, threads.get_threads()) <= 1
    with closing((task() for task in tasks) if alone else _shared(tasks, client)) as stream:
        for result in stream:
            yield result
            if bar is not None:
                bar.advance(row)
    if bar is not None:
        bar.remove_task(row)


def _shared(tasks: Iterable[Task], client: Any) -> Generator[Any, None, None]:
    waiting, pending = iter(tasks), deque[tuple[Task, Any]]()
    workers: _Threads | Cluster = _Threads() if client is None else Cluster(client)
    try:
        while True:
            for task in islice(waiting, max(workers.window - len(pending), 0)):
                pending.append((task, workers.submit(task)))
            if not pending:
                return
            yield workers.result(pending[0][1], pending[0][0])
            pending.popleft()
    except Exception:
        # The other threads stop at their next gather. Until then they may have files open, which
        # Windows could not delete. An interrupt does not wait for them.
        if isinstance(workers, _Threads):
            workers.close(wait=True)
        raise
    finally:
        if isinstance(workers, _Threads):
            workers.close()
        if client is None or client.status == "running":
            for _, future in pending:
                future.cancel()


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    source: Source
    extra: tuple[Any, ...]

    def __call__(self) -> Any:
        return self.function(self.source.read(), *self.extra)

    def __str__(self) -> str:
        cdp = self.source.index["cdp"]
        return f"a batch of CMPs {cdp.min()} to {cdp.max()}"


def map_batches(
    function: Callable[..., Any],
    source: Source,
    batches: Sequence[Array],
    *extras: Iterable[Any],
    label: str = "Reading the line",
) -> Iterator[Any]:
    """Call a function on batches of a line, wherever the flow runs, a few batches at a time.

    This is how `Step.prepare` goes through a line in bounded memory, on every core or on Dask.

    Parameters
    ----------
    function : callable
        Takes `Traces`, as they are stored: dead traces are not zeroed. For Dask it must pickle.
    source : seisops.io.Source
        The line.
    batches : sequence of ndarray
        The rows of each batch, such as `seisops.flow.batches` gives.
    *extras : iterable
        Further arguments for the function, each with one item for each batch.
    label : str
        For the progress bar.

    Returns
    -------
    iterator
        The function's results, in the order of the batches.

    Examples
    --------
    >>> from seisops import Traces, flow
    >>> class Count(flow.Step):
    ...     def prepare(self, source):
    ...         print(sum(map_batches(len, source, flow.batches(source))), "traces")
    ...         return self
    ...
    ...     def apply(self, gather):
    ...         return gather
    >>> _ = flow.Flow([Count()]).apply(Traces([[1.0, 2.0], [3.0, 4.0]], [0, 0.004]))
    2 traces
    """
    calls = (
        _Call(function, source[rows], tuple(extra))
        for rows, *extra in zip(batches, *extras, strict=True)
    )
    return run_tasks(calls, len(batches), label)
