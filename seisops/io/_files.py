"""Plain file handling: scattered reads, pipes, and outputs that appear whole or not at all."""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np

from seisops._checks import Array
from seisops._errors import FileFormatError

PathLike: TypeAlias = str | os.PathLike[str]
PIPE = "-"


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
    return str(path) == PIPE or Path(path).is_fifo() or Path(path).is_char_device()


@contextmanager
def seekable(path: PathLike) -> Iterator[Path]:
    """The path itself, or a temporary copy of what comes down a pipe."""
    if not is_stream(path):
        yield Path(path).absolute()
        return
    with tempfile.TemporaryDirectory(prefix="seisops-") as folder:
        copy = Path(folder, "input")
        with copy.open("wb") as target:
            if str(path) == PIPE:
                shutil.copyfileobj(sys.stdin.buffer, target, 1 << 20)
            else:
                with Path(path).open("rb") as source:
                    shutil.copyfileobj(source, target, 1 << 20)
        yield copy


def check_outputs(inputs: list[PathLike | None], outputs: list[PathLike | None]) -> None:
    """Refuse, before any work, outputs that cannot be made or would replace another file in use."""
    used = [(Path(path), "an input") for path in inputs if path is not None and not is_stream(path)]
    if [str(path) for path in outputs].count(PIPE) > 1:
        raise ValueError("only one output can go to the pipe")
    for path in (Path(path) for path in outputs if path is not None and not is_stream(path)):
        if path.is_dir():
            raise ValueError(f"the output {path} is a folder")
        if not path.resolve().parent.is_dir():
            raise ValueError(f"the folder of the output {path} does not exist")
        for other, role in used:
            if path.resolve() == other.resolve() or (
                path.exists() and other.exists() and path.samefile(other)
            ):
                raise ValueError(f"the output {path} would replace {role}, {other}")
        used.append((path, "another output"))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that becomes `path` if the block succeeds, and vanishes if not."""
    check_outputs([], [path])
    stream, final = is_stream(path), Path(path).resolve()
    folder = Path(tempfile.gettempdir()) if stream else final.parent
    draft = folder / f".{final.name[:100]}.{secrets.token_hex(4)}.part"
    try:
        yield draft
        with draft.open("r+b") as file:
            if not stream:
                os.fsync(file.fileno())
            elif str(path) == PIPE:
                shutil.copyfileobj(file, sys.stdout.buffer, 1 << 20)
                sys.stdout.buffer.flush()
            else:
                with Path(path).open("wb") as target:
                    shutil.copyfileobj(file, target, 1 << 20)
        if not stream:
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, lines: list[str]) -> None:
    """Write lines of text, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
