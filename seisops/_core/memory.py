"""How much memory this process may use: the least that the machine and its limits allow."""

from __future__ import annotations

import ctypes
import mmap
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from seisops._core.errors import MemoryLimitError

_SMALL = 1 << 20  # bytes that are not worth a look at the limits
_LARGE = 650e6  # bytes in use, on which the next step's peak could bring a run near a gigabyte
_USUAL_MACHINE = 16e9  # bytes, for a system that will not say
_PROC, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
_MAPPED, _RESIDENT, _DATA = 0, 1, 5  # columns of Linux's count of a process's pages


def give_back_memory() -> None:
    """Return freed memory to the system. GNU's C library would keep some for each thread.

    Fetching it again takes time, so this waits until much is in use, or half of a container's.
    """
    if _in_use(_RESIDENT) > min(_LARGE, _container() / 2):
        with suppress(OSError, AttributeError):  # other C libraries lack this function
            ctypes.CDLL(None).malloc_trim(0)


def fits_in_memory(what: str, size: float) -> None:
    """Refuse a request for `size` bytes that exceeds the memory limit."""
    if size < _SMALL and "SEISOPS_MEMORY_LIMIT" not in os.environ:
        return
    limit, reason = memory_limit()
    if size > limit:
        raise MemoryLimitError(
            f"{what} needs {size / 1e9:.3g} GB, more than the memory limit of "
            f"{limit / 1e9:.3g} GB ({reason})"
        )


def memory_limit() -> tuple[float, str]:
    """The most bytes that one request may ask for, and what sets that."""
    if text := os.environ.get("SEISOPS_MEMORY_LIMIT"):
        with suppress(ValueError):
            if float(text) > 0:
                return min([(float(text) * 1e9, "SEISOPS_MEMORY_LIMIT"), *_process_limits()])
        raise ValueError(f"SEISOPS_MEMORY_LIMIT must be gigabytes, got {text!r}")
    size, owner = min([(_machine(), "machine"), (_container(), "container")])
    usual = size / 2, f"half of the {owner}'s memory; SEISOPS_MEMORY_LIMIT sets another"
    return min([usual, *_process_limits()])


def _in_use(column: int) -> int:
    """The bytes of one kind that this process has, or 0 if the system will not say."""
    with suppress(OSError):
        return int((_PROC / "statm").read_text().split()[column]) * mmap.PAGESIZE
    return 0


def _machine() -> float:
    with suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return float(pages * os.sysconf("SC_PAGE_SIZE"))
    with suppress(AttributeError, OSError):
        # Windows fills in a MEMORYSTATUSEX: its own size, the load, and then the physical memory.
        status = ctypes.create_string_buffer(struct.pack("<I", 64), 64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):  # type: ignore[attr-defined]
            return float(struct.unpack_from("<Q", status, 8)[0])
    return _USUAL_MACHINE


@cache
def _container() -> float:
    """The least limit of this process's control group and of those above it, in either version."""
    limits = [float("inf")]
    with suppress(OSError, ValueError):
        for line in (_PROC / "cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            root = _CGROUPS / "memory" if controllers else _CGROUPS
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    limits.append(float((root / folder / file).read_text()))
    return min(limits)


def _process_limits() -> Iterator[tuple[float, str]]:
    """What is left under ``ulimit``, which also counts the libraries that are loaded."""
    try:
        import resource
    except ImportError:  # Windows
        return
    limits = (resource.RLIMIT_AS, _MAPPED, "-v"), (resource.RLIMIT_DATA, _DATA, "-d")
    for kind, column, flag in limits:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(limit - _in_use(column), 0.0), f"what ulimit {flag} leaves"
