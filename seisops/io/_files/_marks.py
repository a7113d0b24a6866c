"""Marks by which a command knows its own earlier output, whatever the file's format.

A mark says what made a file and what the file held. It is kept in an extended attribute, which
adds no file and changes no byte. Where the file system has none, it is kept in the user's state
folder, under the file's name without its folder, so that a project can be moved. A mark that is
lost costs one needless backup, so no failure here is an error.
"""

from __future__ import annotations

import hashlib
import os
import zlib
from contextlib import suppress
from pathlib import Path

_MAKER = "user.seisops"
_REMARK = "user.seisops.remark"
_READ_WHOLE = 1 << 26  # bytes. A larger file is known by its start and its time of change
_MOST_NAMESAKES = 1000  # marks that are kept for files of one name, which bounds a note at 100 kB


def _fingerprint(path: Path) -> str:
    status, checksum = path.stat(), 0
    large = status.st_size > _READ_WHOLE
    with path.open("rb") as file:
        while (block := file.read(1 << 20)) and not (large and checksum):
            checksum = zlib.crc32(block, checksum)
    return f"{status.st_size}:{checksum:08x}:{status.st_mtime_ns if large else ''}"


def _note(path: Path, attribute: str) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    name = hashlib.sha256(os.fsencode(f"{attribute}/{path.name}")).hexdigest()[:32]
    return Path(state or Path.home() / ".local" / "state", "seisops", "outputs", name)


def _noted(path: Path, attribute: str) -> list[str]:
    with suppress(OSError, RuntimeError):  # there may be no home folder
        return _note(path, attribute).read_text("utf-8", "replace").splitlines()
    return []


def _write(path: Path, attribute: str, words: str) -> None:
    with suppress(OSError, RuntimeError):
        mark = f"{words} {_fingerprint(path)}"
        try:
            os.setxattr(path, attribute, mark.encode())
        except (OSError, AttributeError):  # only Linux has setxattr
            others = [old for old in _noted(path, attribute) if old != mark][-_MOST_NAMESAKES:]
            (note := _note(path, attribute)).parent.mkdir(parents=True, exist_ok=True)
            note.write_text("\n".join([*others, mark]), "utf-8")


def _read(path: Path, attribute: str) -> list[str]:
    """The words of each mark that fits the file as it is now, from the latest back."""
    try:
        marks = [os.getxattr(path, attribute).decode(errors="replace")]
    except (OSError, AttributeError):
        marks = _noted(path, attribute)
    with suppress(OSError):
        ending = f" {_fingerprint(path)}" if marks else ""
        return [mark.removesuffix(ending) for mark in reversed(marks) if mark.endswith(ending)]
    return []


def mark(path: Path, maker: str) -> None:
    """Record that `maker`, one word, made the file as it is now."""
    _write(path, _MAKER, maker)


def makers_of(path: Path) -> list[str]:
    """What has made a file of this name and content. Two projects may each have made it."""
    return _read(path, _MAKER)


def maker_of(path: Path) -> str | None:
    """What made the file, or None if that is not known or the file has changed since."""
    return next(iter(makers_of(path)), None)


def remark(path: Path, words: str) -> None:
    """Record a line about a file whose format has no place for one."""
    _write(path.resolve(), _REMARK, words)


def remark_on(path: Path) -> str:
    """The line that was recorded about a file, unless the file has changed since."""
    return next(iter(_read(path.resolve(), _REMARK)), "")
