"""Tasks on a Dask cluster, with the warnings of a local run, and with its troubles put plainly."""

import os
import pickle
import socket
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import cache
from typing import Any

from seisops._core import SeisopsWarning, pickled, threads, warn

_PATIENCE = 2.0  # seconds between looks at whether there are any workers
_CATEGORIES = (SeisopsWarning, UserWarning, RuntimeWarning, DeprecationWarning, FutureWarning)
_local = threading.local()


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


@cache
def _collect_warnings() -> None:
    """Have this worker hand each warning to the task on whose thread it arose.

    `warnings.catch_warnings` cannot do this, since it is not safe with several threads.
    """
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if (raised := getattr(_local, "raised", None)) is None:
            show(message, category, *place, **more)
        else:
            known = next((kind for kind in _CATEGORIES if issubclass(category, kind)), Warning)
            raised.append((str(message), known))

    warnings.showwarning = collect
    warnings.simplefilter("always", UserWarning)
    warnings.simplefilter("always", RuntimeWarning)


def _run(task: bytes, home: tuple[str, int]) -> tuple[Any, list[Any]]:
    if home != _process():
        _collect_warnings()
    _local.raised = raised = []  # type: ignore[var-annotated]
    try:
        with threads.serial():  # a worker's slot is one core
            return pickle.loads(task)(), list(dict.fromkeys(raised))
    finally:
        _local.raised = None


class Cluster:
    """A Dask client, as a place to run tasks."""

    def __init__(self, client: Any) -> None:
        self._client, self._waited = client, False
        self._name = f"the Dask scheduler at {getattr(client.scheduler, 'address', 'its address')}"
        self.window = 2
        self._count_workers()

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"the connection to {self._name} was lost, so the run has stopped")

    def _count_workers(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        try:
            slots = sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError, CancelledError) as error:
            raise self._lost() from error
        self.window = 2 * max(slots, 1)
        if not slots and not self._waited:
            warn(f"{self._name} has no workers: waiting for one to join")
        self._waited = not slots

    def submit(self, task: Callable[[], Any]) -> Any:
        """Start a task."""
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(_run, pickled(task), _process(), pure=False)

    def result(self, future: Any, task: Callable[[], Any]) -> Any:
        """Wait for a task, and repeat its warnings here."""
        from distributed import KilledWorker

        try:
            while not future.done():
                try:
                    future.exception(_PATIENCE)  # Dask's own wait needs a default client
                except TimeoutError:
                    self._count_workers()
            value, raised = future.result()
        except KilledWorker as error:
            raise ChildProcessError(
                f"every Dask worker that was given {task} died; the usual cause is too little "
                "memory, and the workers' logs will say"
            ) from error
        except CancelledError as error:
            raise self._lost() from error
        for message, category in raised:
            warnings.warn(message, category, stacklevel=2)
        return value
