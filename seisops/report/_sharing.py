"""Drawing on several cores. Matplotlib holds the interpreter, so threads would not help."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import BinaryIO, TypeVar

import matplotlib.pyplot as plt

from seisops._core import threads

_Result = TypeVar("_Result")
_MOST_PROCESSES = 4  # a page has too few pictures for more
_MOST_TICKETS = 256  # each is one byte


def shared(jobs: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """The result of each job. Where it is safe, forked copies of this process do some of them.

    Each process takes the next job that is free. What a copy fails to deliver is done here.
    """
    done: dict[int, _Result] = {}
    if (count := min(threads.get_threads(), len(jobs), _MOST_PROCESSES)) > 1 and _can_fork():
        with ExitStack() as stack:
            tickets, sending = _pipe(stack)
            with sending:
                sending.write(bytes(range(min(len(jobs), _MOST_TICKETS))))

            def work() -> dict[int, _Result]:
                with threads.serial():
                    taken = iter(lambda: os.read(tickets.fileno(), 1), b"")
                    return {number: jobs[number]() for (number,) in taken}

            replies = [_forked(work, stack) for _ in range(count - 1)]
            done = work()
            for reply in replies:
                with suppress(EOFError, pickle.UnpicklingError):
                    done.update(pickle.load(reply))
    return [done[number] if number in done else job() for number, job in enumerate(jobs)]


def _can_fork() -> bool:
    """A copy must share no windows, and no lock that a busy thread holds. Our pool is idle."""
    others = (t for t in threading.enumerate() if t is not threading.current_thread())
    alone = all(thread.name.startswith("seisops") for thread in others)
    alone = alone and not {"jax", "torch"} & sys.modules.keys()  # Python cannot see their threads
    return sys.platform == "linux" and alone and plt.get_backend().lower() == "agg"


def _pipe(stack: ExitStack) -> tuple[BinaryIO, BinaryIO]:
    out, into = os.pipe()
    return stack.enter_context(os.fdopen(out, "rb")), stack.enter_context(os.fdopen(into, "wb"))


def _forked(work: Callable[[], object], stack: ExitStack) -> BinaryIO:
    """Start work in a copy that ends with the stack, and return the file that its result fills."""
    reply, sending = _pipe(stack)
    with sending, suppress(OSError):  # with no room for another process, the reply is empty
        if pid := os.fork():
            stack.callback(_end, pid)
        else:
            try:
                reply.close()
                pickle.dump(work(), sending)
                sending.flush()
            finally:
                os._exit(0)  # the cleaning up is the original's
    return reply


def _end(pid: int) -> None:
    with suppress(OSError):
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
