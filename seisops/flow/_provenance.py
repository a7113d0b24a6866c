"""The record of which velocities made a stack, and the search for the file that holds them.

The record is a line of a SEG-Y file's textual header, or a remark on an SU file. It has a digest of
the picks, so a file is known by what it holds, whatever it is called.
"""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from numbers import Real
from pathlib import Path
from urllib.parse import quote_from_bytes, unquote_to_bytes
from warnings import catch_warnings

from seisops._core import warn
from seisops.flow._report import StepRecord
from seisops.flow._velocity_step import VelocityStep
from seisops.io import PathLike, Source, read_velocities, remark_on
from seisops.velocity import VelocityField

# These are matched without spaces, since a long line is wrapped over several cards.
_RECORD = re.compile(r"moveoutby(?:([\d.]+)m/s|picks([0-9a-f]{12})(?:in\((.*?)\))?)")
_STEP = re.compile(r"\b(?:stack|nmo) velocity=(.+?)(?= \w+=|$)")  # all that 0.1.0 recorded
_SAME_RUN = 60  # seconds between the saving of a stack and of the picks that it made


def _digest(picks: VelocityField) -> str:
    """Picks in 12 digits. They count as a file holds them, so saving them changes nothing."""
    rows = [
        f"{cdp},{t:.12g},{v:.12g}"
        for cdp, function in picks.functions.items()
        for t, v in zip(function.times, function.velocities, strict=True)
    ]
    return hashlib.sha256("\n".join(rows).encode()).hexdigest()[:12]


def moveout_record(records: Sequence[StepRecord], output: PathLike) -> list[str]:
    """The line that says which velocities corrected the moveout in a run, if any did."""
    last = next((record for record in reversed(records) if record.prepared.moveout), None)
    if last is None or last.prepared.moveout != "removes":
        return []
    for step in (last.given, last.prepared):
        if isinstance(step, VelocityStep) and step._has_velocities:
            if isinstance(step.velocity, Real):
                return [f"moveout by {float(step.velocity):.12g} m/s"]
            words = f"moveout by picks {_digest(step.velocities)}"
            if isinstance(step.velocity, str | os.PathLike):
                path = Path(step.velocity).resolve()
                with suppress(ValueError):  # it is on another drive
                    path = Path(os.path.relpath(path, Path(output).resolve().parent))
                words += f" in ({quote_from_bytes(os.fsencode(path.as_posix()))})"
            return [words]
    return []


def history_of(line: Source) -> str:
    """A line's textual header, as running text."""
    return " ".join(card[4:].strip() for card in line.origin.text.splitlines())


def _candidates(stack: Path, named: Path | None) -> Iterator[Path]:
    """The files that may hold a stack's picks, with the likeliest first."""
    folder = stack.resolve().parent
    if named is not None:
        yield from (Path(os.path.normpath(folder / named)), folder / named.name, named)
    yield folder / f"{stack.stem}.picks.csv"
    yield from sorted(folder.glob("*.picks*.csv"), key=lambda p: not p.name.startswith(stack.stem))


def _shown(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _unproven(stack: Path, name: str) -> Path | None:
    """The picks of a stack that has only their file's `name`, if no others could be meant."""
    folder, made = stack.resolve().parent, stack.stat().st_mtime
    if name == "auto":
        usual = re.compile(rf"{re.escape(stack.stem)}\.picks(-\d+)?\.csv")
        beside = [path for path in folder.iterdir() if usual.fullmatch(path.name)]
        fresh = [path for path in beside if abs(path.stat().st_mtime - made) <= _SAME_RUN]
        return max(fresh, key=lambda path: path.stat().st_mtime, default=None)
    path = folder / Path(name).name
    if not path.is_file() or path.stat().st_mtime > made:
        return None
    for place in (
        Path(name),
        *(near / path.name for near in (folder.parent, Path(), *folder.iterdir())),
    ):
        with suppress(OSError):
            if place.read_bytes() != path.read_bytes():
                return None
    return path


def velocity_of(stack: Source) -> float | Path | None:
    """The velocity that made a stack, or a file that provably holds its picks.

    A stack without a digest gets a file that plainly holds them, with a warning, or else None.
    ValueError says why no file will do.
    """
    history = history_of(stack)
    remark = remark_on(stack.path) if stack.path and stack.path.is_file() else ""
    records, steps = _RECORD.findall((history + remark).replace(" ", "")), _STEP.findall(history)
    if not records and steps and re.fullmatch(r"\d+\.?\d*", steps[-1]):
        return float(steps[-1])
    constant, digest, name = records[-1] if records else ("", "", "")
    if constant:
        return float(constant)
    if not digest:
        # SU holds no history, but a run saved its picks beside it all the same.
        name = steps[-1] if steps else "auto" * (stack.origin.format == "su")
        if not (name and stack.path and (likely := _unproven(stack.path, name))):
            return None
        warn(
            f"this stack has no record that proves which picks made it; {_shown(likely)} is taken "
            "by its name and its age, unless --velocity says otherwise"
        )
        return _shown(likely)
    named = Path(os.fsdecode(unquote_to_bytes(name))) if name else None
    files = [*filter(Path.is_file, _candidates(stack.path or Path("stack"), named))]
    for path in files:
        with suppress(OSError, ValueError), catch_warnings(action="ignore"):
            if _digest(read_velocities(path)) == digest:
                return _shown(path)
    changed = f": {_shown(files[0])} holds others" if files else ""
    raise ValueError(
        f"the picks that made this stack{f', from {named},' if named else ''} cannot be found"
        f"{changed}. Say which to use with --velocity"
    )
