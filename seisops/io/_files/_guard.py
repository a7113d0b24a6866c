"""What a command may replace: only what it could make again.

That is its own earlier output from the same input, unchanged since. Anything else in the way is
kept under a backup name. Outside `guarding`, a file is replaced as `open` would replace it.
"""

from __future__ import annotations

import errno
import filecmp
import hashlib
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from seisops._core import warn
from seisops.io._files import _marks, _taken
from seisops.io._files._workspace import workspace

_Name = str | os.PathLike[str]


@dataclass
class _Guard:
    command: str | None
    sources: list[Path | None]  # None is a pipe
    force: bool
    inputs: set[Path] = field(default_factory=set)
    written: dict[Path, int] = field(default_factory=dict)  # with their times of change

    def maker(self, output: Path) -> str:
        """The command and its sources. Paths are relative, so that a project can be moved."""
        names = [_relative(path, output.parent) if path else "-" for path in self.sources]
        return f"{self.command}:{hashlib.sha256(os.fsencode(str(names))).hexdigest()[:16]}"

    def owns(self, path: Path) -> bool:
        status = path.stat()
        if not status.st_size or self.written.get(path) == status.st_mtime_ns:
            return True
        protected = path in self.inputs or not status.st_mode & stat.S_IWUSR
        return not protected and self.maker(path) in _marks.makers_of(path)


_active: ContextVar[_Guard | None] = ContextVar("guard", default=None)


def _relative(path: Path, folder: Path) -> str:
    return os.path.relpath(path, folder) if path.drive == folder.drive else str(path)


@contextmanager
def guarding(
    command: str | None, sources: _Name | Sequence[_Name] = (), *, force: bool = False
) -> Iterator[None]:
    """Within this block, nothing that `command` cannot make again from `sources` is destroyed.

    `sources` are the traces that it reads, as the user named them. A `command` of None makes
    what no command can make again, as an editor does. `force` replaces without a backup.
    """
    token = _active.set(_Guard(command, _resolved(sources), force))
    try:
        with _taken.finishing():
            yield
    finally:
        _active.reset(token)


def is_guarded() -> bool:
    """Whether a command is running."""
    return _active.get() is not None


def _resolved(sources: _Name | Sequence[_Name]) -> list[Path | None]:
    paths = map(Path, [sources] if isinstance(sources, str | os.PathLike) else sources)
    return [
        None if str(path) == "-" or path.is_fifo() or path.is_char_device() else path.resolve()
        for path in paths
    ]


def note_inputs(paths: Iterable[Path]) -> None:
    """Tell the running command's guard of files that it reads."""
    if guard := _active.get():
        guard.inputs.update(path.resolve() for path in paths)


def is_made_from(path: _Name, sources: _Name | Sequence[_Name]) -> bool:
    """Whether some command made a file from these sources, as one may inside its input folder."""
    final = Path(path).resolve()
    return any(
        maker.endswith(_Guard("", _resolved(sources), False).maker(final))
        for maker in _marks.makers_of(final)
    )


def is_backup(path: _Name) -> bool:
    """Whether a file has the name of a backup."""
    return bool(re.search(r"\.backup-\d+$", str(path)))


def spare_name(path: _Name, lines: Sequence[str] | None = None) -> Path:
    """Where to save a by-product that the user did not name, without moving any of their files.

    It is `path` unless something else is there, such as picks that were edited and that a script
    reads next. Then it is ``NAME-2.csv``, and so on. A file that holds `lines` already will do.
    """
    guard, wanted = _active.get(), Path(path)
    for number in count(1):
        name = wanted.with_stem(f"{wanted.stem}-{number}") if number > 1 else wanted
        if not os.path.lexists(name):
            break
        if name.is_file() and (
            (guard and guard.owns(name.resolve()))
            or (lines and name.read_text(errors="replace").splitlines() == list(lines))
        ):
            break
    return name


def install(draft: Path, final: Path, name: _Name) -> None:
    """Move a finished draft into its place, which the user knows as `name`, or else beside it."""
    guard, backup = _active.get(), None
    try:
        backup = _displace(draft, final, guard)
    except OSError as error:
        final = _taken.keep_aside(draft, final, name, error)
    if guard:
        guard.written[final] = final.stat().st_mtime_ns
        if guard.command:
            _marks.mark(final, guard.maker(final))
    if backup:
        shown = backup if Path(name).is_symlink() else Path(name).with_name(backup.name)
        warn(
            f"{name} held something that this command cannot make again, which is kept as the "
            f"backup {shown}; --force replaces a file without one"
        )


def _displace(draft: Path, final: Path, guard: _Guard | None) -> Path | None:
    """Replace a file, or leave it as it was and raise OSError. Return its backup, if it has one."""
    backup = mode = None
    if final.is_dir():
        raise IsADirectoryError("it is a folder")
    if final.exists():
        if guard and not (guard.force or guard.owns(final) or _same(draft, final)):
            backup = _back_up(final)
        else:
            mode = stat.S_IMODE(final.stat().st_mode)
            with suppress(OSError):  # not every disk has modes
                draft.chmod(mode | stat.S_IWUSR)  # Windows could not delete a read-only draft
    try:
        _taken.move(draft, final)
    except BaseException:
        if backup and not final.exists():
            backup.replace(final)
        raise
    if mode is not None:
        with suppress(OSError):
            final.chmod(mode)
    return backup


def amend(path: Path, content: bytes) -> None:
    """Change a file in a way that loses nothing, so that it still counts as its maker's."""
    final = path.resolve()
    if not final.stat().st_mode & stat.S_IWUSR:
        raise PermissionError(errno.EACCES, "it is read-only", str(path))
    makers = _marks.makers_of(final)
    with workspace(final.parent, clear=False) as folder:
        (folder / "draft").write_bytes(content)
        _displace(folder / "draft", final, None)
    for maker in reversed(makers):
        _marks.mark(final, maker)
    if (guard := _active.get()) and final in guard.written:
        guard.written[final] = final.stat().st_mtime_ns


def _same(first: Path, second: Path) -> bool:
    filecmp.clear_cache()
    return os.access(second, os.R_OK) and filecmp.cmp(first, second, shallow=False)


def _back_up(path: Path) -> Path:
    """Rename a file. The new name has another suffix, so that ``*.sgy`` does not match it."""
    for number in count(1):
        backup = path.with_name(f"{os.fsdecode(os.fsencode(path.name)[:230])}.backup-{number}")
        try:
            backup.touch(exist_ok=False)  # claims the name, even against another process
            break
        except FileExistsError:
            continue
    try:
        _taken.move(path, backup)
    except OSError:
        backup.unlink()
        raise
    return backup
