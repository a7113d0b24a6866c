"""Which files an input names, and which of them are the records of a line."""

import glob
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from seisops._core import FileFormatError, is_live, warn
from seisops._survey import Survey
from seisops.io._files import _guard, _marks
from seisops.io._files._plain import PathLike, is_stream
from seisops.io._traces import _layout, _seg2, _text_header
from seisops.io._traces._options import override
from seisops.io._traces._store import Scan

Input: TypeAlias = PathLike | Sequence[PathLike]
_TRACE_SUFFIXES = {".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2"}
_BACKUP = re.compile(r"(~|\.bak|\.orig|\.part)$", re.IGNORECASE)


def _natural(path: Path) -> tuple[list[list[str | int]], str]:
    """A sort key that puts 2.DAT before 10.DAT."""
    pieces = [re.split(r"(\d+)", part.casefold()) for part in path.parts]
    return [[int(p) if i % 2 else p for i, p in enumerate(part)] for part in pieces], str(path)


def is_single(given: Input) -> bool:
    """Whether an input is one file or pipe, as opposed to a folder, a pattern or a list."""
    if not isinstance(given, str | os.PathLike):
        return False
    path = Path(given)
    return not path.is_dir() and (path.exists() or not re.search(r"[*?[]", str(path)))


def expand(given: Input) -> list[Path]:
    """The files that a name, a folder, a pattern or a list of them stands for, each once.

    They are in natural order, since a shell gives 10.DAT before 2.DAT. Folders within a folder and
    hidden files are left alone.
    """
    if isinstance(given, str | os.PathLike):
        given = [given]
    if not isinstance(given, Sequence) or not all(isinstance(n, str | os.PathLike) for n in given):
        raise TypeError(f"path must be a file, folder, pattern or list of them, got {given!r}")
    if not given:
        raise ValueError("the list of files is empty")
    paths: list[Path] = []
    for name in given:
        if is_single(name):
            paths.append(Path(name))
            continue
        if Path(name).is_dir():
            found = [path for path in Path(name).iterdir() if not path.name.startswith(".")]
        else:
            found = [Path(match) for match in glob.glob(os.fspath(name), recursive=True)]  # noqa: PTH207
            if found and all(path.is_dir() for path in found):  # such as day*, for day1 and day2
                found = expand(found)
        if not (found := [path for path in found if path.is_file() or not path.exists()]):
            what = "the folder holds no files" if Path(name).is_dir() else "no file matches"
            raise FileNotFoundError(2, what, os.fspath(name))
        paths += found
    if len(paths) > 1 and any(is_stream(path) for path in paths):
        raise ValueError("a pipe cannot be one of several input files")
    distinct = {os.path.realpath(path): path for path in reversed(paths)}
    return sorted(distinct.values(), key=_natural)


def some(names: Sequence[object], most: int = 5) -> str:
    """A few names, and a count of the rest."""
    rest = len(names) - most
    return ", ".join(map(str, names[:most])) + (f" and {rest} more" if rest > 0 else "")


def records(
    paths: Sequence[Path],
    scan: Callable[[Path], Scan],
    name: str,
    *,
    given: Input,
    listed: bool,
    salvage: bool,
) -> dict[Path, Scan]:
    """Scan the files that are records, and say which are not.

    They are what the user's input, `given`, stands for. If they are `listed`, it names each one.
    """
    scans, failures = {}, {}
    backups = [path for path in paths if _guard.is_backup(path) or _BACKUP.search(path.name)]
    backups = backups if len(backups) < len(paths) else []
    made = [] if listed else [path for path in paths if _guard.is_made_from(path, given)]
    skipped = {*backups, *made}
    for path in paths:
        try:
            if path not in skipped:
                scans[path] = scan(path)
        except FileFormatError as error:
            failures[path] = error
    made += _outputs(scans, listed)
    scans = {path: found for path, found in scans.items() if path not in made}
    shapes, suffixes = {_shape(path) for path in scans}, {path.suffix.lower() for path in scans}
    damaged = [path for path in failures if _is_record(path, shapes, suffixes)]
    if damaged and not (salvage and scans):
        others = f"; {some(damaged[1:])} cannot be read either" if len(damaged) > 1 else ""
        cure = f"; {override('salvage')} reads the line without what is lost" if scans else ""
        raise FileFormatError(f"{failures[damaged[0]]}{others}{cure}")
    notes = [path for path in failures if path not in damaged]
    if not scans:
        for path in notes:
            with path.open("rb") as file:
                if _layout.foreign_format(file.read(16)).startswith("this is SEG-D"):
                    raise failures[path]
        raise FileFormatError(
            f"{name}: no file is SEG-Y, SU or SEG-2, among {some([path.name for path in paths])}"
        )
    for path in damaged:
        warn(f"{failures[path]}; the file was left out")
    for files, why in (
        (notes, "not seismic records"),
        (made, "made by seisops, not recorded"),
        (backups, "backups"),
    ):
        if files:
            warn(f"{name}: skipped as {why}: {some([path.name for path in files], 10)}")
    return scans


def _shape(path: Path) -> str:
    """A name without its numbers, which the records of a line have in common."""
    return re.sub(r"\d+", "0", path.name.casefold())


def _is_record(path: Path, shapes: set[str], suffixes: set[str]) -> bool:
    """Whether a file that cannot be read is a damaged record, as opposed to a note or a picture."""
    with path.open("rb") as file:
        start = file.read(3600)
    binary = b"\0" in start and not start.startswith((b"\xff\xfe", b"\xfe\xff"))  # not UTF-16
    suffix = path.suffix.lower()
    return (
        _shape(path) in shapes
        or suffix in _TRACE_SUFFIXES
        or _seg2.has_magic(start)
        or (binary and (suffix in suffixes or _text_header.has_cards(start)))
    )


def _outputs(scans: dict[Path, Scan], listed: bool) -> list[Path]:
    """The results of earlier commands, which lie among the records that they were made from.

    A folder that holds nothing else is a line of processed records. Among those, and among files
    that the user named, only a stack is out of place. A record that was mended, and put back in
    place of the original, is known by having a number that no other has.
    """
    stacks = [path for path, scan in scans.items() if _is_our_stack(scan)]
    made = [
        path for path, scan in scans.items() if path in stacks or _is_from_a_command(path, scan)
    ]
    if not listed and len(made) < len(scans):
        numbers = {path: set(np.unique(scan.known["fldr"])) for path, scan in scans.items()}
        taken = {0}.union(*(numbers[path] for path in scans.keys() - made))
        return [path for path in made if numbers[path] & taken or taken == {0}]
    return stacks if len(stacks) < len(scans) else []


def _is_from_a_command(path: Path, scan: Scan) -> bool:
    history = re.search(r"^C ?\d+ seisops \d", scan.origin.text, re.MULTILINE)
    return bool(history) or _marks.maker_of(path.resolve()) is not None


def _is_our_stack(scan: Scan) -> bool:
    """SU has no textual header, but no recorder gives a trace a CMP and a fold, and no record."""
    headers = scan.known
    return scan.origin.format != "seg2" and bool(
        np.array_equal(headers["nhs"] > 0, is_live(headers["trid"]))
        and headers["cdp"].any()
        and not (headers["fldr"].any() or headers["tracf"].any())
        and headers["nhs"].any()
        and Survey(headers).is_stack
    )
