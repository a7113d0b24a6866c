"""Which unit a column of times or velocities is in: as told, as the file says, or by its size."""

from __future__ import annotations

import re

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops.io._files._plain import PathLike
from seisops.io._tables._plain_text import TIME_UNITS, UNIT, VELOCITY_UNITS, unit_in
from seisops.io._traces._options import override

LATEST = 100.0  # s: no record is longer
_LONG_RECORD = 20.0  # s: few records are longer, and few picks in ms all so early
_SHORT_RECORD = 0.01  # s: few picks are all so early, unless seconds are misread as ms
# option -> its units, of which the first is ours, and those that sizes may not tell apart
_OPTIONS = {"time_unit": (TIME_UNITS, "s or ms"), "velocity_unit": (VELOCITY_UNITS, "m/s or ft/s")}
_QUANTITY = re.compile(rf"(?<![\w.])\d[\d.,]* ?{UNIT}(?![^\W\d_]|/)")


def named_unit(
    path: PathLike, option: str, given: str | None, heading: str, notes: str
) -> str | None:
    """The unit that was given, or else that which a column's heading or the file's notes name.

    A note such as "picked on 4 ms data" gives the unit of its own number, and of nothing else.
    """
    units = _OPTIONS[option][0]
    named = unit_in(heading, units) or unit_in(_QUANTITY.sub(" ", notes), units)
    if given and named and given != named:
        warn(f"{path} says {named}, but is read in {given}, since {override(option)} overrules it")
    return given or named


def inferred_unit(place: PathLike, option: str, notes: str, sizes: str, by_size: str | None) -> str:
    """The unit that some `sizes` leave beyond doubt, or else that of a number in the notes."""
    units, choices = _OPTIONS[option]
    mentioned = unit_in(notes, units)
    if (unit := by_size or mentioned) is None:
        raise FileFormatError(f"{place}: {sizes} could be {choices}; set {override(option)}")
    if unit != (mentioned or next(iter(units))):
        warn(f"{place}: {sizes} are read as {unit}")
    return unit


def unit_of_times(
    path: PathLike, times: Array, heading: str = "", notes: str = "", given: str | None = None
) -> str:
    """The unit of some times within a record."""
    latest, early = times.max(), np.mean((times > 0) & (times <= _LONG_RECORD))
    by_size = "s" if latest <= _LONG_RECORD else "ms" if latest >= LATEST and early <= 0.5 else None
    sizes = f"times up to {latest:g}"
    if (unit := named_unit(path, "time_unit", given, heading, notes)) is None:
        return inferred_unit(path, "time_unit", notes, sizes, by_size)
    # A title such as "Line MS-4" seems to name a unit too.
    if 0 < latest * TIME_UNITS[unit] < _SHORT_RECORD and not (
        given or unit_in(heading, TIME_UNITS)
    ):
        warn(f"{path}: {sizes} are read as {unit}; if they are not, set {override('time_unit')}")
    return unit
