"""Folders for unfinished work. They vanish with their run, or after a crash with the next one.

A run holds a lock on a file in its folder, which the system releases however the process ends.
The file names the host, since a shared disk may not show one host's locks to another.
"""

from __future__ import annotations

import os
import platform
import re
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_NAME, _OWNER = re.compile(r"\.seisops-[a-z0-9_]{8}"), "owner"
_FORGOTTEN = 7 * 24 * 3600  # seconds without a write, after which no run can still be at work
#: Seconds to wait before each try. Windows will not move or delete a file that is open, and a
#: virus scanner opens every new one for a moment.
PAUSES = (0.0, 0.05, 0.2, 0.75)
_ours: set[str] = set()  # some network disks grant a process any lock that it holds already


def _lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed, and say whether that could be done."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (OSError, ImportError):
        return False
    return True


def _host() -> bytes:
    return os.fsencode(platform.node() or "unnamed")


def _is_abandoned(folder: Path) -> bool:
    with suppress(FileNotFoundError), (folder / _OWNER).open("r+b", buffering=0) as file:
        # An empty file is about to be locked by its owner, who must not find it taken.
        if (host := file.read()) and not _lock(file):
            return False
        if host == _host():
            return True
    newest = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - newest > _FORGOTTEN


def _remove(folder: Path) -> None:
    """Delete a folder. Its owner file goes last, so that what resists is cleared next time."""
    for path in [path for path in folder.iterdir() if path.name != _OWNER]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    (folder / _OWNER).unlink(missing_ok=True)
    folder.rmdir()


def clear_abandoned(parent: Path) -> None:
    """Delete the workspaces in a folder that no live run owns."""
    with suppress(OSError):
        for folder in list(parent.glob(".seisops-*")):
            if _NAME.fullmatch(folder.name) and folder.name not in _ours:
                with suppress(OSError):
                    if not folder.is_symlink() and _is_abandoned(folder):
                        _remove(folder)


@contextmanager
def workspace(parent: Path | None = None, *, clear: bool = True) -> Iterator[Path]:
    """A hidden folder in `parent`, or a private one among the system's temporary files.

    Unless told not to, it first clears what dead runs left there. A failure to delete it is never
    raised, since that would hide the error that ended the run.
    """
    # A file that moves out of a private folder stays private on Windows.
    mode, parent = (0o777, parent) if parent else (0o700, Path(tempfile.gettempdir()))
    if clear:
        clear_abandoned(parent)
    folder = parent.absolute() / f".seisops-{secrets.token_hex(4)}"
    folder.mkdir(mode)
    try:
        _ours.add(folder.name)
        with (folder / _OWNER).open("wb", buffering=0) as owner:
            if _lock(owner):
                owner.write(_host())
            yield folder
    finally:
        for pause in PAUSES:
            time.sleep(pause)
            with suppress(OSError):
                _remove(folder)
            if not folder.exists():
                break
        _ours.discard(folder.name)
