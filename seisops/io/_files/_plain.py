"""Plain file handling: scattered reads, pipes, and outputs that appear whole or not at all."""

from __future__ import annotations

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np

from seisops._core import Array, FileFormatError
from seisops.io._files import _guard, _streams
from seisops.io._files._taken import finishing
from seisops.io._files._workspace import workspace

PathLike: TypeAlias = str | os.PathLike[str]
PIPE = "-"
_STDOUT = (PIPE, "/dev/stdout", "/dev/fd/1")
_DRAFT = re.compile(r"\.seisops-\w{8}(.draft|.owner)?$")


def _runs(positions: Array, size: int) -> Iterator[tuple[int, int]]:
    """Spans of records that follow one another on disk."""
    return pairwise([0, *(np.flatnonzero(np.diff(positions) != size) + 1), positions.size])


def read_records(path: Path, positions: Array, size: int) -> Array:
    """The bytes of records at the given positions, shape (n, size).

    Reading, unlike mapping, does not let the process's memory grow with the file.
    """
    records = np.empty((positions.size, size), np.uint8)
    with path.open("rb") as file:
        for start, stop in _runs(positions, size):
            file.seek(positions[start])
            if file.readinto(records[start:stop].data) != (stop - start) * size:
                raise FileFormatError(f"{path}: the file became shorter while it was being read")
    return records


def write_records(file: BinaryIO, positions: Array, records: Array) -> None:
    """Write each record of a 1-D array at its position."""
    if (np.diff(positions) < 0).any():
        order = np.argsort(positions)
        positions, records = positions[order], records.view(f"V{records.itemsize}")[order]
    for start, stop in _runs(positions, records.itemsize):
        file.seek(positions[start])
        file.write(records[start:stop].view(np.uint8).data)


def is_stream(path: PathLike) -> bool:
    """Whether a path is a pipe or a device, which can neither seek nor be replaced."""
    return str(path) in _STDOUT or Path(path).is_fifo() or Path(path).is_char_device()


@contextmanager
def seekable(path: PathLike) -> Iterator[Path]:
    """The path itself, or a temporary copy of what comes down a pipe."""
    if not is_stream(path):
        yield Path(path).absolute()
        return
    with workspace() as folder:
        copy = folder / "input"
        piped = str(path) == PIPE
        with (
            nullcontext(sys.stdin.buffer) if piped else Path(path).open("rb") as source,
            copy.open("wb") as target,
        ):
            target.writelines(_streams.blocks(source))
        yield copy


def _identities(path: PathLike, standard: object) -> set[object]:
    """What a name stands for, by any link. ``-`` is the file behind a standard stream, if any."""
    found: set[object] = set() if is_stream(path) else {Path(path).resolve()}
    target = _streams.descriptor(standard) if str(path) in _STDOUT else path
    with suppress(OSError):
        if target is not None and stat.S_ISREG((status := os.stat(target)).st_mode):  # noqa: PTH116
            found.add((status.st_dev, status.st_ino))
    return found


def check_outputs(inputs: Iterable[PathLike | None], outputs: Iterable[PathLike | None]) -> None:
    """Refuse, before any work, outputs that cannot be made or would replace another file in use."""
    read, made = ([path for path in paths if path is not None] for paths in (inputs, outputs))
    _guard.note_inputs(Path(path) for path in read if not is_stream(path))
    used = {
        identity: "an input, " + ("the file on standard input" if path == PIPE else str(path))
        for path in read
        for identity in _identities(path, sys.stdin)
    }
    if sum(str(path) in _STDOUT for path in made) > 1:
        raise ValueError("only one output can go to the pipe")
    for path in made:
        if not is_stream(path) and Path(path).is_dir():
            raise ValueError(f"the output {path} is a folder")
        if not is_stream(path) and not Path(path).resolve().parent.is_dir():
            raise ValueError(f"the folder of the output {path} does not exist")
        identities = _identities(path, sys.stdout)
        for identity in identities & used.keys():
            raise ValueError(f"the output {path} would replace {used[identity]}")
        used.update(dict.fromkeys(identities, f"another output, {path}"))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that becomes `path` if the block succeeds, and vanishes if not.

    It lies in a workspace of its own, which has room for scratch files too. Inside
    `_guard.guarding`, a file in the way may be kept as a backup. If that file will not give way,
    the result is kept under another name, as `_taken` describes.
    """
    check_outputs([], [path])
    stream, final = is_stream(path), Path(path).resolve()
    # A program may write thousands of files to a folder, so only a command looks through it.
    space = workspace(None if stream else final.parent, clear=stream or _guard.is_guarded())
    with finishing(), _named(path), space as folder:
        yield (draft := folder / "draft")
        with draft.open("r+b") as file:
            if stream:
                _send(file, path)
            else:
                os.fsync(file.fileno())
        if not stream:
            _guard.install(draft, final, path)


@contextmanager
def _named(path: PathLike) -> Iterator[None]:
    """Have an error in the making of an output name the output, and not its draft."""
    try:
        yield
    except OSError as error:
        if error.errno and (error.filename is None or _DRAFT.search(str(error.filename))):
            error.filename, error.filename2 = "standard output" if path == PIPE else str(path), None
        raise


def _send(file: BinaryIO, path: PathLike) -> None:
    sys.stdout.flush()
    with nullcontext(sys.stdout.buffer) if str(path) in _STDOUT else Path(path).open("wb") as out:
        for block in _streams.blocks(file):
            _streams.write_all(out, block)
        out.flush()


def write_text(path: PathLike, lines: list[str]) -> None:
    """Write lines of text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(
            "".join(f"{line}\n" for line in lines), encoding="utf-8", errors="backslashreplace"
        )
