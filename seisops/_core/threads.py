"""The thread pool under every kernel.

Kernels release the GIL and run on an ordinary pool. numba's own threading layers abort when
entered from two threads or after a fork, and operators must survive both.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

_WORK_PER_THREAD = 40_000  # samples; with fewer, waking a thread costs more than it saves
_local = threading.local()
_requested: int | None = None


def set_threads(count: int | None) -> None:
    """Set how many threads seisops uses. Results do not depend on it.

    Parameters
    ----------
    count : int or None
        None restores the default: ``SEISOPS_THREADS``, or else every available core.
    """
    global _requested
    if count is not None and (not isinstance(count, int) or count < 1):
        raise ValueError(f"the thread count must be a whole number of at least 1, got {count!r}")
    _requested = count


def get_threads() -> int:
    """Return the number of threads that a call made from this thread will use.

    Returns
    -------
    int
    """
    if getattr(_local, "serial", False):
        return 1
    if _requested is not None:
        return _requested
    if text := os.environ.get("SEISOPS_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise ValueError(f"SEISOPS_THREADS must be a whole number of at least 1, got {text!r}")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def serial() -> Iterator[None]:
    """Keep kernels on the calling thread, for callers that are already one of many."""
    before = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = before


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, thread_name_prefix="seisops")


if hasattr(os, "register_at_fork"):  # a forked child inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run(kernel: Callable[..., Any], jobs: int, work: int, *args: Any) -> list[Any]:
    """Share ``kernel(first_job, end_job, *args)`` among threads, and return each share's result.

    `work` is roughly the number of samples touched by all the jobs together.
    """
    threads = get_threads()
    shares = min(threads, jobs, work // _WORK_PER_THREAD)
    if shares <= 1:
        return [kernel(0, jobs, *args)]

    def share(start: int, stop: int) -> Any:
        with serial():  # a share that waited on the pool from inside it could deadlock
            return kernel(start, stop, *args)

    own, *others = pairwise(jobs * i // shares for i in range(shares + 1))
    futures = [_pool(threads - 1).submit(share, *span) for span in others]
    try:
        return [share(*own), *(future.result() for future in futures)]
    finally:
        wait(futures)
