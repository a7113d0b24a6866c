"""The memory guard heeds the limits of the process and of its container."""

import ctypes
import mmap
import os
import struct
import subprocess
import sys
from types import SimpleNamespace

import pytest

from seisops import MemoryLimitError
from seisops._core import memory


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/jobs/7\n", {"jobs/7/memory.max": "max\n", "jobs/memory.max": "200000000\n"}),
        ("0::/\n", {"memory.max": "200000000\n"}),
        ("5:cpu:/a\n4:memory:/docker/ab\n", {"memory/memory.limit_in_bytes": "200000000\n"}),
    ],
)
def test_a_container_allows_half_of_its_memory(tmp_path, monkeypatch, groups, files):
    for name, text in {"cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.delenv("SEISOPS_MEMORY_LIMIT", raising=False)
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_container", memory._container.__wrapped__)
    memory.fits_in_memory("this", 0.9e8)
    with pytest.raises(MemoryLimitError, match=r"0.11 GB, more than .* 0.1 GB .*container"):
        memory.fits_in_memory("this", 1.1e8)
    monkeypatch.setenv("SEISOPS_MEMORY_LIMIT", "0.15")
    memory.fits_in_memory("this", 1.1e8)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_ulimit_allows_what_is_left():
    script = """
import os, resource
from seisops._core.memory import fits_in_memory
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000,) * 2)
fits_in_memory("a little", 8e7), bytearray(80_000_000)
fits_in_memory("a lot", 1.05e8)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "MemoryLimitError: a lot needs 0.105 GB" in result.stderr
    assert "ulimit -v" in result.stderr


@pytest.mark.parametrize(
    ("used", "container", "calls"), [(4e8, 8e9, 0), (7e8, 8e9, 1), (4e8, 6e8, 1), (None, 6e8, 0)]
)
def test_memory_is_given_back_when_much_is_in_use(tmp_path, monkeypatch, used, container, calls):
    if used:
        (tmp_path / "statm").write_text(f"9999999 {used // mmap.PAGESIZE:.0f} 1 1 0 9999999 0\n")
    trimmed = []
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_container", lambda: container)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(malloc_trim=trimmed.append))
    memory.give_back_memory()
    assert len(trimmed) == calls


@pytest.mark.parametrize("text", ["lots", "nan", "-1"])
def test_a_bad_limit_is_named(monkeypatch, text):
    monkeypatch.setenv("SEISOPS_MEMORY_LIMIT", text)
    with pytest.raises(ValueError, match="SEISOPS_MEMORY_LIMIT must be gigabytes"):
        memory.fits_in_memory("this", 1)


def test_without_sysconf_windows_is_asked(monkeypatch):
    def status(reference):
        assert struct.unpack_from("<I", reference._obj) == (64,)  # or Windows would refuse
        struct.pack_into("<IIQQ", reference._obj, 0, 64, 37, 128_000_000_000, 5)
        return 1

    monkeypatch.delenv("SEISOPS_MEMORY_LIMIT", raising=False)
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(memory, "_container", lambda: float("inf"))
    library = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", library, raising=False)
    assert memory.memory_limit()[0] == 64e9
