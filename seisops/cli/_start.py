"""The way into the command line. It imports next to nothing, so that it can be interrupted."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

#: The signals that have arrived. A library that is being imported may report one as its own error.
INTERRUPTS: list[int] = []
# At Python's 700, a sixth of the time of importing goes on looking for garbage where there is none.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def _interrupt(number: int, _: Any) -> NoReturn:
    INTERRUPTS.append(number)
    raise KeyboardInterrupt


def _tune() -> None:
    """Settings for a process that is ours alone."""
    for name in ("JAX_PYLOPS", "CUPY_PYLOPS"):
        os.environ.setdefault(name, "0")  # or pylops takes seconds to import what is installed
    # Our own threads keep the cores busy, and those of BLAS would spin beside them.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection would only free what is about to go


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, which reports any trouble in one line and with a non-zero status.

    Parameters
    ----------
    arguments : sequence of str, optional
        By default, those of the process.
    """
    try:
        # A job that is killed, or loses its terminal, also cleans up; unless nohup has spoken.
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if arguments is None else ():
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
                signal.signal(getattr(signal, name), _interrupt)
        if arguments is None:
            _tune()
        from seisops.cli._main import execute

        execute(arguments)
    except (KeyboardInterrupt, Exception) as error:
        interrupted = INTERRUPTS or isinstance(error, KeyboardInterrupt)
        if not interrupted or os.environ.get("SEISOPS_TRACEBACK"):
            raise
        print("seisops: interrupted", *getattr(error, "__notes__", ()), file=sys.stderr, flush=True)
        if arguments is None:
            os._exit(130)  # all is cleaned up, so do not wait for a slow gather's thread
        sys.exit(130)
