"""Sharing the report's pictures among processes."""

import os
import subprocess
import sys

import pytest

from seisops.report import _sharing

# In a process of its own, since one that has run other tests has threads and cannot be forked.
FORKED = """
import os, time
from seisops.report._sharing import shared

def slowly(value):
    time.sleep(0.05)
    return value, os.getpid()

values, pids = zip(*shared([lambda k=k: slowly(k) for k in range(12)]))
assert values == tuple(range(12)) and len(set(pids)) == 2, (values, pids)

own = os.getpid()
jobs = [lambda k=k: slowly(k) if os.getpid() == own else os._exit(1) for k in range(6)]
assert shared(jobs) == [(k, own) for k in range(6)], "what a copy loses must be done again"
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_results_come_in_order_from_two_processes_and_none_is_lost():
    environment = {**os.environ, "SEISOPS_THREADS": "2", "MPLBACKEND": "agg"}
    done = subprocess.run([sys.executable, "-c", FORKED], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_one_thread_means_one_process(monkeypatch):
    monkeypatch.setenv("SEISOPS_THREADS", "1")
    assert _sharing.shared([os.getpid] * 3) == [os.getpid()] * 3
