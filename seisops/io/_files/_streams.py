"""Pipes and devices, which may take or give fewer bytes than they are asked for."""

from __future__ import annotations

import io
import os
import select
import sys
from collections.abc import Iterator
from typing import IO, Any

_BLOCK = 1 << 20


def blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Everything up to the end of a file, waiting whenever a pipe has nothing yet."""
    while (block := file.read(_BLOCK)) != b"":
        if block is None:
            select.select([file], [], [])
        else:
            yield block


def descriptor(stream: Any) -> int | None:
    """The number of the open file behind a stream, if there is one."""
    try:
        return int(stream.fileno())
    except (AttributeError, ValueError, io.UnsupportedOperation):
        return None


def write_all(stream: IO[bytes], data: bytes) -> None:
    """Write every byte, or raise OSError.

    An unbuffered stream reports a short write only in its return value, and a signal or a disk
    that is nearly full is enough to cause one.
    """
    if (number := descriptor(stream)) is None:
        stream.write(data)
        return
    stream.flush()
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(number, rest) :]
        except BlockingIOError:
            select.select([], [number], [])


def print_all(text: str) -> None:
    """Print a result on standard output: all of it, in any encoding, or raise OSError."""
    data = f"{text}\n".encode(sys.stdout.encoding or "utf-8", "backslashreplace")
    if descriptor(sys.stdout) is None:
        sys.stdout.write(data.decode(sys.stdout.encoding or "utf-8"))
    else:
        sys.stdout.flush()
        write_all(sys.stdout.buffer, data)
