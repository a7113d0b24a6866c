"""What a survey needs to know of how a line was read, once its traces have left their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np

from seisops._core import Array
from seisops.traces import Origin


def _said(origin: Origin) -> tuple[object, ...]:
    return tuple(getattr(origin, item.name) for item in fields(Origin))


@dataclass(frozen=True, eq=False)
class ReadOrigin(Origin):
    """An origin with the name of each record's file, and the unit of length that the user gave."""

    record_files: Mapping[int, str] = field(default_factory=dict, repr=False)
    given_units: str | None = field(default=None, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Origin) and _said(self) == _said(other)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "record_files": {}}  # which would outweigh a batch sent to a worker

    def __hash__(self) -> int:
        return hash(_said(self))


def remembering(
    origin: Origin, records: Array, file_numbers: Array, files: Sequence[Path], units: str | None
) -> ReadOrigin:
    """The origin of a line whose traces have these record numbers, and come from these files."""
    numbers, first = np.unique(records, return_index=True)
    # A log can name a record by its file only if that file holds no other.
    named = len(files) == numbers.size == np.unique(file_numbers[first]).size
    pairs = zip(numbers.tolist(), file_numbers[first], strict=True) if named else ()
    said = {item.name: getattr(origin, item.name) for item in fields(Origin)}
    return ReadOrigin(**said, record_files={n: files[k].name for n, k in pairs}, given_units=units)
