"""What becomes of a finished result whose name is taken by a file that will not give way.

It is kept under another name, and the work goes on, so that what belongs with it is saved too.
Then an error is raised, since a script would otherwise take the old file for the new one.
"""

from __future__ import annotations

import os
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import TypeVar

from seisops.io._files._workspace import PAUSES

_Name = TypeVar("_Name", bound=str | os.PathLike[str])
# each file that stayed -> where its result went, and the words that say so
_kept: ContextVar[dict[Path, tuple[Path, str]] | None] = ContextVar("kept", default=None)


@contextmanager
def finishing() -> Iterator[None]:
    """Let the outermost such block finish before a name that was taken is reported."""
    if _kept.get() is not None:
        yield
        return
    kept: dict[Path, tuple[Path, str]] = {}
    token = _kept.set(kept)
    try:
        yield
    except BaseException as error:
        for _, words in kept.values():
            error.add_note(f"({words})")
        raise
    finally:
        _kept.reset(token)
    if kept:
        raise PermissionError("; ".join(words for _, words in kept.values()))


def written_as(path: _Name) -> _Name | str:
    """The name under which an output of this `finishing` block is to be found."""
    kept = _kept.get()
    return str(kept[final][0]) if kept and (final := Path(path).resolve()) in kept else path


def was_taken(path: str | os.PathLike[str]) -> bool:
    """Whether an output of this `finishing` block had to go under another name."""
    return written_as(path) is not path


def move(source: Path, target: Path) -> None:
    """Rename a file over another, on any system as on Linux, unless one of them stays open."""
    for pause in PAUSES[:-1]:
        with suppress(PermissionError):
            time.sleep(pause)
            source.replace(target)
            return
    time.sleep(PAUSES[-1])
    if not target.exists() or (mode := target.stat().st_mode) & stat.S_IWUSR:
        source.replace(target)
        return
    target.chmod(mode | stat.S_IWUSR)  # Windows will not replace a file that is read-only
    try:
        source.replace(target)
    except OSError:
        target.chmod(mode)
        raise


def keep_aside(draft: Path, final: Path, name: str | os.PathLike[str], cause: OSError) -> Path:
    """Keep a draft that cannot become `final` as ``NAME-2``, or under the next free number."""
    for number in count(2):
        spare = final.with_stem(f"{final.stem}-{number}")
        with suppress(FileExistsError):
            spare.touch(exist_ok=False)  # claims the name, even against another process
            break
    try:
        move(draft, spare)
    except OSError:  # it is the draft that is held open
        try:
            shutil.copyfile(draft, spare)
        except OSError:
            spare.unlink()
            raise
    shown = spare if Path(name).is_symlink() else Path(name).with_name(spare.name)
    words = (
        f"{name} cannot be replaced ({cause.strerror or cause}), so it is as it was, and the new "
        f"result is kept as {shown}. Is it open in another program?"
    )
    kept = _kept.get()
    assert kept is not None
    kept[final] = shown, words
    return spare
