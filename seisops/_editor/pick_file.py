"""A file of picks that is being edited."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from seisops.io import (
    PlacedPicks,
    guarding,
    read_text,
    read_velocities,
    write_velocities,
    written_as,
)
from seisops.velocity import VelocityField, VelocityFunction

# How `write_velocities` names its units, in a table and in SU's parameters.
_AS_SAVED = re.compile(r"(?m)^(cdp,time \(s\),velocity \(m/s\)|# times in s, velocities in m/s)$")


def read_picks(path: Path, **units: str | None) -> VelocityField | None:
    """The picks in a file, if any. Once it has been saved, the units that it came in are past."""
    if not (path.exists() and path.stat().st_size):
        return None
    return read_velocities(path, **({} if _AS_SAVED.search(read_text(path)) else units))


class PickFile:
    """Picks with their history. Each change is saved at once, so that a crash loses nothing."""

    def __init__(
        self,
        path: Path,
        field: VelocityField,
        saved: bool,
        force: bool,
        places: Mapping[int, complex],
    ) -> None:
        self.path, self._force, self._places = path.absolute(), force, places
        self._history, self._now = [field], 0
        self._saved = field if saved else None
        self._stamp: tuple[int, int] | None = None

    @property
    def field(self) -> VelocityField:
        """The present picks."""
        return self._history[self._now]

    @property
    def saved(self) -> bool:
        """Whether the file holds the present picks."""
        return self._saved is self.field

    def change(self, functions: Mapping[int, VelocityFunction]) -> None:
        """Replace the picks, as one step that can be undone."""
        self._history[self._now + 1 :] = [VelocityField(functions)]
        self._now += 1

    def travel(self, steps: int) -> list[int] | None:
        """Undo or redo, and return the CMPs that changed, or None if there is no such step."""
        if not 0 <= self._now + steps < len(self._history):
            return None
        before = self.field.functions
        self._now += steps
        after = self.field.functions
        return [cdp for cdp in sorted({*before, *after}) if before.get(cdp) is not after.get(cdp)]

    def save(self) -> None:
        """Write the picks whole, if they have changed.

        No command can make these picks again, so none will take them for its own output. What the
        file held from anywhere else is kept as a backup, but our own last save is not.
        """
        if not self.saved:
            with guarding(None, force=self._force or self._stamp == self._stamp_now()):
                write_velocities(self.path, PlacedPicks(self.field.functions, self._places))
                self.path = Path(written_as(self.path))  # if it is held open, go on in another
                self._saved, self._stamp = self.field, self._stamp_now()

    def _stamp_now(self) -> tuple[int, int]:
        status = self.path.stat() if self.path.exists() else None
        return (0, 0) if status is None else (status.st_mtime_ns, status.st_size)
