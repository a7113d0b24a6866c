"""Tables of a static, or a gain, for each station."""

from __future__ import annotations

import re

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops.io._files._plain import PathLike, write_text
from seisops.io._tables import _table
from seisops.io._tables._headings import Vocabulary
from seisops.statics import StationTable, StationValues

_PLACE = {
    "kind": r"(kind|type|side)$",
    "station": r"station( (no|nr|number))?$",
    "x": r"(x|easting|position)\b",
    "y": r"(y|northing)\b",
}
_MAP = "coord(?:inate)?s?|utm|map|grid|local|station"
_VOCABULARY = {
    "x": Vocabulary(f"x|easting|position|along|line|{_MAP}", _table.LENGTH_UNITS),
    "y": Vocabulary(f"y|northing|position|{_MAP}", _table.LENGTH_UNITS),
    "static": Vocabulary(
        "statics?|shift|correction|time|total|residual|refraction|elevation|datum|station|"
        "to|add(?:ed)?|apply|applied|weathering|uphole|surface|consistent",
        _table.TIME_UNITS,
    ),
}
_KINDS = {"source": r"s|src|sources?|shots?", "receiver": r"[rg]|rec|receivers?|geophones?|groups?"}
_LONGEST = 5.0  # seconds: more than any relief and datum give
_NEGLIGIBLE = 5e-4  # seconds: few tables hold only smaller statics, unless they are misread
_LARGEST_GAIN = 200  # dB: more than the range of any recorder


def read_statics(path: PathLike, *, time_unit: str | None = None) -> StationTable:
    """Read a table of statics, such as `write_statics` or a spreadsheet leaves.

    Parameters
    ----------
    path : path
        A text table with a heading line. ``kind`` is source or receiver, ``x`` and the optional
        ``y`` place the station, and ``static`` is the time to add to its traces. The headings may
        name units, as in ``x_ft`` or ``static (s)``; otherwise they are metres and milliseconds.
    time_unit : {"s", "ms"}, optional
        For a file that does not say.

    Returns
    -------
    StationTable
        In metres and seconds.
    """
    given = _table.check_unit("time_unit", time_unit, _table.TIME_UNITS)
    table = _read(path, "static", r"(statics?|shift|correction)\b")
    unit = _table.unit_in(table.headings["static"], _table.TIME_UNITS)
    unit = unit or table.titled_unit(_table.TIME_UNITS) or given
    statics = table.numbers("static") * _table.TIME_UNITS[unit or "ms"]
    if unit is None and 0 < (largest := np.abs(statics).max()) < _NEGLIGIBLE:
        warn(
            f"{path}: statics of no more than {1e3 * largest:g} are read as ms; if they are "
            "seconds, head their column 'static (s)'"
        )
    for k in np.flatnonzero(np.abs(statics) > _LONGEST)[:1]:
        raise FileFormatError(
            f"{path}, line {table.rows[k][0]}: a static of {statics[k]:g} s is not believable; "
            "check the unit in its heading"
        )
    return _by_kind(table, statics)


def write_statics(path: PathLike, statics: StationTable) -> None:
    """Write statics as a CSV table that can be edited, and read by `read_statics`.

    Parameters
    ----------
    path : path
        The file to write.
    statics : StationTable
        In seconds. They are written in milliseconds.
    """
    note = (
        "Each static is added to the times of its station's traces: a negative one moves them up."
    )
    _write(path, statics, note, "static_ms", 1e3)


def read_gains(path: PathLike) -> StationTable:
    """Read a table of gains, such as `write_gains` leaves.

    Parameters
    ----------
    path : path
        A table like that of `read_statics`, with a column ``gain_db`` in place of the statics.

    Returns
    -------
    StationTable
        In metres and decibels.
    """
    table = _read(path, "gain_db", r"gains? (in )?db$")
    gains = table.numbers("gain_db")
    for k in np.flatnonzero(np.abs(gains) > _LARGEST_GAIN)[:1]:
        raise FileFormatError(
            f"{path}, line {table.rows[k][0]}: a gain of {gains[k]:g} dB is not believable"
        )
    return _by_kind(table, gains)


def write_gains(path: PathLike, gains: StationTable) -> None:
    """Write gains as a CSV table that can be edited, and read by `read_gains`.

    Parameters
    ----------
    path : path
        The file to write.
    gains : StationTable
        In decibels.
    """
    _write(
        path,
        gains,
        "Each gain is applied to its station's traces: 6 dB doubles them.",
        "gain_db",
        1,
    )


def _read(path: PathLike, role: str, pattern: str) -> _table.Table:
    lines = _table.read_lines(path)
    return _table.read_table(
        path, lines, {**_PLACE, role: pattern}, ("station", "y"), vocabulary=_VOCABULARY
    )


def _by_kind(table: _table.Table, values: Array) -> StationTable:
    places = table.lengths(*(role for role in ("x", "y") if role in table.headings))
    rows: dict[str, list[int]] = {kind: [] for kind in _KINDS}
    seen: dict[tuple[object, ...], int] = {}
    for k, (line, cells) in enumerate(table.rows):
        kinds = [
            kind for kind, words in _KINDS.items() if re.fullmatch(words, cells["kind"].lower())
        ]
        if not kinds:
            raise FileFormatError(
                f"{table.path}, line {line}: the kind must be source or receiver, got "
                f"{cells['kind']!r}"
            )
        if (other := seen.setdefault((*kinds, *(axis[k] for axis in places)), line)) != line:
            raise FileFormatError(
                f"{table.path}, line {line}: this {kinds[0]} is already on line {other}"
            )
        rows[kinds[0]].append(k)
    x, *y = places
    return StationTable(
        *(StationValues(x[k], values[k], *(a[k] for a in y)) for k in rows.values())
    )


def _write(path: PathLike, table: StationTable, note: str, heading: str, scale: float) -> None:
    sides = table.sources, table.receivers
    axes = ["x", "y"] if all(side.y is not None for side in sides) else ["x"]
    lines = [f"# {note}", ",".join(["kind", "station", *(f"{a}_m" for a in axes), heading])]
    for kind, side in zip(_KINDS, sides, strict=True):
        columns = np.round([*(getattr(side, a) for a in axes), scale * side.values], 3) + 0.0
        for number, row in enumerate(columns.T, 1):
            lines.append(",".join([kind, str(number), *(f"{value:.12g}" for value in row)]))
    write_text(path, lines)
