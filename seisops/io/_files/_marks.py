"""Marks by which a command knows its own earlier output, whatever the file's format.

A mark says what made a file and what the file held. It is kept in an extended attribute, which
adds no file and changes no byte. Where the file system has none, it is kept in the user's state
folder. A mark that is lost costs one needless backup, so no failure here is an error.
"""

from __future__ import annotations

import hashlib
import os
import zlib
from contextlib import suppress
from pathlib import Path

_ATTRIBUTE = "user.seisops"
_READ_WHOLE = 1 << 26  # bytes. A larger file is known by its start and its time of change


def _fingerprint(path: Path) -> str:
    status, checksum = path.stat(), 0
    large = status.st_size > _READ_WHOLE
    with path.open("rb") as file:
        while (block := file.read(1 << 20)) and not (large and checksum):
            checksum = zlib.crc32(block, checksum)
    return f"{status.st_size}:{checksum:08x}:{status.st_mtime_ns if large else ''}"


def _note(path: Path) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state, "seisops", "outputs", hashlib.sha256(bytes(path)).hexdigest()[:32])


def _read(path: Path) -> list[str]:
    with suppress(OSError, AttributeError):  # only Linux has getxattr
        return os.getxattr(path, _ATTRIBUTE).decode(errors="replace").split()
    with suppress(OSError, RuntimeError):  # there may be no home folder
        return _note(path).read_text(errors="replace").split()
    return []


def mark(path: Path, maker: str) -> None:
    """Record that `maker`, one word, made the file as it is now."""
    with suppress(OSError, RuntimeError):
        text = f"{maker} {_fingerprint(path)}"
        try:
            os.setxattr(path, _ATTRIBUTE, text.encode())
        except (OSError, AttributeError):
            _note(path).parent.mkdir(parents=True, exist_ok=True)
            _note(path).write_text(text)


def maker_of(path: Path) -> str | None:
    """What made the file, or None if that is not known or the file has changed since."""
    with suppress(OSError):
        if len(words := _read(path)) == 2 and words[1] == _fingerprint(path):
            return words[0]
    return None
