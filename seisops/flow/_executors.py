"""Running jobs in order, with only a few in flight, on threads or on Dask."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from typing import Any

from seisops import _threads
from seisops.flow._jobs import Job


def _run_serially(job: Job) -> Any:
    """Each job has a thread or a worker's slot of its own, so its kernels take no more."""
    with _threads.serial():
        return job.run()


def results(jobs: Iterable[Job], count: int, client: Any) -> Generator[tuple[Job, Any], None, None]:
    """Each job with its result, in order. Closing the generator cancels what is pending."""
    if client is None and min(count, _threads.get_threads()) == 1:
        yield from ((job, job.run()) for job in jobs)
        return
    with ExitStack() as stack:
        submit: Callable[..., Any]
        if client is None:
            window, options = _threads.get_threads() + 1, {}
            submit = stack.enter_context(ThreadPoolExecutor(window - 1)).submit
        else:
            window, options = 2 * max(sum(client.nthreads().values()), 1), {"pure": False}
            submit = client.submit
        waiting, pending = iter(jobs), deque[tuple[Job, Any]]()
        try:
            while True:
                for job in islice(waiting, window - len(pending)):
                    pending.append((job, submit(_run_serially, job, **options)))
                if not pending:
                    return
                job, future = pending.popleft()
                yield job, future.result()
        finally:
            for _, future in pending:
                future.cancel()
