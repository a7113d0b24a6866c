"""Tables of first breaks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from seisops._core import Array, FileFormatError, checks, warn
from seisops.breaks import FirstBreaks
from seisops.io._files._plain import PathLike, write_text
from seisops.io._tables import _table
from seisops.io._tables._headings import Vocabulary
from seisops.io._tables._sgt import TIME, read_sgt, sgt_lines
from seisops.io._tables._trace_lists import TRACE_COLUMNS, TRACE_WORDS
from seisops.io._tables._units import unit_of_times

_COLUMNS = {
    **TRACE_COLUMNS,
    "time": r"(t|times?|picks?|first ?breaks?|fb|travel ?times?|arrivals?)\b",
    "quality": r"(quality|weight)\b",
    "trigger": r"trigger\b",
}
_VOCABULARY = {
    **TRACE_WORDS,
    "time": TIME,
    "quality": Vocabulary("quality|weight"),
    "trigger": Vocabulary("trigger|error|time", _table.TIME_UNITS),
}
_NO_PICK = (-1, -99, -999, -999.25, -9999)  # what picking programs write in place of a time


def is_sgt(path: PathLike) -> bool:
    """Whether a file is named as pyGIMLi's are."""
    return Path(path).suffix.lower() == ".sgt"


def read_breaks(path: PathLike, line: Any = None, *, time_unit: str | None = None) -> FirstBreaks:
    """Read first breaks from a table, or from pyGIMLi's ``.sgt``.

    Parameters
    ----------
    path : path
        A table with ``record``, ``channel`` and ``time``, and optionally ``quality`` and
        ``trigger``. A row whose time is empty, or a mark such as -1, is no pick.
    line : Traces or seisops.io.Source, optional
        The line. An ``.sgt`` file needs it, since it knows traces by their positions alone.
    time_unit : {"s", "ms"}, optional
        For a file that does not say.

    Returns
    -------
    seisops.FirstBreaks
    """
    given = _table.check_unit("time_unit", time_unit, _table.TIME_UNITS)
    if is_sgt(path):
        if line is None:
            raise ValueError(f"{path} places its picks by position, so give the line too")
        return read_sgt(path, line, given)
    optional = ("quality", "trigger")
    table = _table.read_table(
        path,
        _table.read_lines(path),
        _COLUMNS,
        optional,
        vocabulary=_VOCABULARY,
        headed_only=optional,
    )
    marked = {i for i, cells in table.rows if _table.number(cells["time"]) in _NO_PICK}
    if marked:
        warn(f"{path}: {len(marked)} times such as -1 or -999 are taken to mean no pick")
    if not (rows := [(i, cells) for i, cells in table.rows if cells["time"] and i not in marked]):
        raise FileFormatError(f"{path}: none of the rows has a time")
    blanks = {"quality": "1", "trigger": "0"}  # as in a row that was added by hand
    rows = [(i, {k: v or blanks.get(k, v) for k, v in cells.items()}) for i, cells in rows]
    table = _table.Table(path, rows, table.headings, table.preamble)
    records, times = table.numbers("record"), table.numbers("time")
    unit = _table.unit_in(table.headings["time"], _table.TIME_UNITS)
    unit = unit or table.titled_unit(_table.TIME_UNITS) or given or unit_of_times(path, times)
    quality = table.numbers("quality") if "quality" in table.headings else None
    channels, triggers = table.numbers("channel"), _triggers(table, records, unit)
    try:
        return FirstBreaks(records, channels, times * _table.TIME_UNITS[unit], quality, triggers)
    except ValueError as error:
        raise FileFormatError(f"{path}: {error}") from None


def _triggers(table: _table.Table, records: Array, unit: str) -> dict[int, float]:
    if "trigger" not in table.headings:
        return {}
    scale = _table.TIME_UNITS[_table.unit_in(table.headings["trigger"], _table.TIME_UNITS) or unit]
    found: dict[int, float] = {}
    for (line, _), record, error in zip(table.rows, records, table.numbers("trigger"), strict=True):
        if error and found.setdefault(int(record), error * scale) != error * scale:
            raise FileFormatError(
                f"{table.path}, line {line}: record {record:g} has another trigger further up"
            )
    return found


def write_breaks(path: PathLike, breaks: FirstBreaks, line: Any = None) -> None:
    """Write first breaks as a CSV table, or as pyGIMLi's ``.sgt`` if the name ends so.

    Parameters
    ----------
    path : path
        The file to write.
    breaks : seisops.FirstBreaks
        The picks. An ``.sgt`` file has no place for their quality, and holds triggers as comments.
    line : Traces or seisops.io.Source, optional
        The line, from which an ``.sgt`` file takes its positions and elevations.
    """
    checks.instance("breaks", breaks, FirstBreaks)
    if is_sgt(path):
        if line is None:
            raise ValueError(f"{path} places its picks by position, so give the line too")
        write_text(path, sgt_lines(breaks, line))
        return
    columns = {
        "record": breaks.records,
        "channel": breaks.channels,
        "time (s)": breaks.times,
        "quality": breaks.quality,
    }
    if breaks.triggers:
        columns["trigger (s)"] = breaks.trigger_errors(breaks.records)
    values = np.round(np.column_stack(list(columns.values())), 6) + 0.0
    rows = values[np.lexsort((breaks.channels, breaks.records))].tolist()
    write_text(path, [",".join(columns), *(",".join(f"{v:.12g}" for v in row) for row in rows)])
