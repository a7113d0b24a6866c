"""Compiling on a second core, in the first run of ``seisops process``.

numba compiles one kernel at a time. So while the run works from its first step on, another process
rehearses the steps from the last one back, and leaves their kernels in the cache.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

import seisops
from seisops import flow

_ORPHANED = 3  # the status of a rehearsal whose run has gone: Python's own are 1 and 2


def _launch() -> subprocess.Popen[bytes]:
    """Start a rehearsal, which goes on only while this process holds its input open."""
    command, none = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=none, stderr=none
    )


def _end_with_the_run() -> None:
    """A run that is killed outright cannot end its rehearsal, but its pipe does close."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(_ORPHANED)


@contextmanager
def rehearsing() -> Iterator[None]:
    """Start the rehearsal if any kernel has to be compiled within the block, and end it after."""
    from seisops._core import BEFORE_COMPILING

    def start() -> None:
        with suppress(OSError):  # without it, the run compiles everything itself
            other = _launch()
            stack.callback(other.communicate)
            stack.callback(other.kill)

    with ExitStack() as stack:
        if seisops.get_threads() > 1:
            BEFORE_COMPILING.append(start)
            stack.callback(BEFORE_COMPILING.clear)
        yield


def rehearse() -> None:
    """Run the later steps of a land line on a little noise."""
    shot, channel = np.divmod(np.arange(144), 12)
    headers = {"fldr": shot + 1, "cdp": 2 * shot + channel + 1, "offset": 50.0 * channel}
    headers |= {"sx": 50.0 * shot, "gx": 50.0 * (shot + channel)}
    data = np.random.default_rng(0).standard_normal((shot.size, 250), np.float32)
    line = seisops.Traces(data, 0.004 * np.arange(250), headers)
    seisops.transforms.fx_decon(line)
    for step in (flow.Stack(2000), flow.Decon(), flow.Statics(2000, only_if_helpful=True)):
        flow.Flow([step]).apply(line)
    seisops.transforms.reflection_support(line, 2000, (10, 15, 40, 50))


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    rehearse()
