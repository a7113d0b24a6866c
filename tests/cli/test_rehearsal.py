"""Compiling on a second core."""

import subprocess
from types import SimpleNamespace

import pytest

from seisops._core import BEFORE_COMPILING, kernel
from seisops.cli import _rehearsal


@pytest.fixture
def happened(monkeypatch):
    events = []
    other = SimpleNamespace(kill=lambda: events.append("ended"), communicate=lambda: None)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: events.append("started") or other)
    return events


def compile_something():
    """A kernel that has no file, and so no cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seisops._core.kernel_cache._report_unwritable", lambda: None)
        assert kernel(eval("lambda x: x + 1"))(1) == 2


@pytest.mark.parametrize(
    ("threads", "kernels", "expected"), [(2, 2, ["started", "ended"]), (2, 0, []), (1, 1, [])]
)
def test_one_rehearsal_starts_if_there_is_compiling_and_a_core_for_it(
    monkeypatch, happened, threads, kernels, expected
):
    monkeypatch.setattr("seisops.get_threads", lambda: threads)
    with _rehearsal.rehearsing():
        for _ in range(kernels):
            compile_something()
    assert happened == expected
    assert not BEFORE_COMPILING


def test_the_rehearsal_reaches_the_kernels_of_the_later_steps(monkeypatch):
    from seisops._measure import support
    from seisops.design import _fx_kernels, _wiener_kernels
    from seisops.inversion._statics import _kernels

    wanted = {
        "_estimate": _fx_kernels,
        "levinson": _wiener_kernels,
        "compare": _kernels,
        "partial_stacks": support,
    }
    called = set()
    for name, module in wanted.items():
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, n=name, f=real: called.add(n) or f(*a))
    _rehearsal.rehearse()
    assert called == set(wanted)


def test_a_rehearsal_ends_itself_when_the_run_is_killed_outright():
    other = _rehearsal._launch()
    other.communicate()  # which closes the pipe, as the death of this process would
    assert other.returncode == _rehearsal._ORPHANED
