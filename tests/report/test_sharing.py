"""Sharing the report's pictures among processes."""

import os
import time

import pytest

from seisops.report import _sharing


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setenv("SEISOPS_THREADS", "2")
    if not _sharing._can_fork():
        pytest.skip("this process cannot be forked safely")


def slowly(value):
    time.sleep(0.03)
    return value, os.getpid()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_results_come_in_order_from_two_processes(two_cores):
    values, pids = zip(*_sharing.shared([lambda k=k: slowly(k) for k in range(12)]), strict=True)
    assert values == tuple(range(12))
    assert len(set(pids)) == 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_what_a_copy_loses_is_done_again(two_cores):
    own = os.getpid()
    jobs = [lambda k=k: slowly(k) if os.getpid() == own else os._exit(1) for k in range(6)]
    assert _sharing.shared(jobs) == [(k, own) for k in range(6)]


def test_one_thread_means_one_process(monkeypatch):
    monkeypatch.setenv("SEISOPS_THREADS", "1")
    assert _sharing.shared([os.getpid] * 3) == [os.getpid()] * 3
