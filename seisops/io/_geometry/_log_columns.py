"""What the columns of a geometry log mean: lengths or stations, positions or offsets."""

from __future__ import annotations

import re

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops.io._files._plain import PathLike
from seisops.io._geometry._stations import Ground
from seisops.io._tables import _table
from seisops.io._tables._headings import NUMBERING, Vocabulary, spaced, words_of
from seisops.io._tables._plain_text import LENGTH_UNITS, TIME_UNITS, UNIT, Line, unit_in

_RECEIVER = "(?:receiver|rec|rcv|geophone|geo|phone|group|channel|chan|trace)"
_STATION = "stations?|stns?|sta|point|[sv]p|peg|flag"
_POSITION = "x|pos(?:ition)?|loc(?:ation)?|coord(?:inate)?|dist(?:ance)?|chainage|along|line|tape"
_ORIGIN = "start|origin|inline"  # more words that go with a position
_COLUMNS = {
    "record": r"(field )?(record|ffid|fldr|file ?(name)?)( (no|nr|number))?$",
    "source": rf"(source|shot|[sv]p)( ?({_POSITION}|({_STATION})( (no|nr|number))?))*( in)?"
    rf"( {UNIT})?$|sx\b",
    "first_receiver": rf"(first|1st) ?({_RECEIVER}|station|offset)"
    rf"|near(est)? ?({_RECEIVER} )?offset",
    "receiver_step": rf"{_RECEIVER} ?(step|spacing|interval)",
    "channels": r"(live )?(channels|chans)( kept| used)?$",
    "polarity": r"pol(arity)?\b|sign$",
    "station_interval": r"(station|stn|peg|flag) ?(step|spacing|interval)",
    "delay": r"(record(ing)? |trigger |time )?delay|delrt",
}
_VOCABULARY = {
    "source": Vocabulary(
        f"source|shot|sx|{_POSITION}|{_STATION}|{NUMBERING}", LENGTH_UNITS, rf"(?!.*({_STATION})\b)"
    ),
    "first_receiver": Vocabulary(
        f"first|1st|near(?:est)?|{_RECEIVER}|live|offset|{_POSITION}|{_ORIGIN}|"
        f"{_STATION}|{NUMBERING}",
        LENGTH_UNITS,
        rf"(first|1st) ?{_RECEIVER}(?!.*(offset|{_STATION})\b)",
    ),
    "receiver_step": Vocabulary(
        f"{_RECEIVER}|step|spacing|interval|signed|dx|{_STATION}", LENGTH_UNITS
    ),
    "polarity": Vocabulary("pol(?:arity)?|sign|normal|reversed?|or|blow|shot|source|record"),
    "station_interval": Vocabulary(f"{_STATION}|step|spacing|interval", LENGTH_UNITS),
    "delay": Vocabulary("record(?:ing)?|trigger|time|delay|delrt", TIME_UNITS),
}
_HEADED = ("station_interval", "delay")
_MAP_HEADINGS = r"(shot |source |s)?([xyz]|east\w*|north\w*|elev\w*|height|lat\w*|lon\w*)\b"
_NOT_A_LOG = (
    "this looks like a table of shot coordinates, which says nothing of the receivers. A log has "
    "the columns record, source, first_receiver and receiver_step; coordinates go in a table of "
    "stations (--stations), or in SPS files"
)
# A receiver step this many times the others', or this many times less, has a slipped decimal point.
_WILD_STEP = 8
_ODD_STEP = 1.5  # times the others': worth a look in a lone row
_LEAST_CHANGE = 1.2  # the factor between the closest spacings in use, such as 10 and 12.5 m
_MAP_SCALE = 1e5  # metres: an easting and a northing differ by more, and no shot from its spread
_LENGTHS = ("source", "first_receiver", "receiver_step")


def _refuse_coordinates(path: PathLike, lines: list[Line]) -> None:
    """Refuse a table that is headed by coordinates. Titles above a log may give some too."""
    if re.search(_COLUMNS["first_receiver"], words_of(spaced(" ".join(s for _, s in lines)))):
        return
    for _, cells in _table.rows_of_cells(lines)[:20]:
        on_map = sum(bool(re.match(_MAP_HEADINGS, words_of(cell))) for cell in cells)
        if on_map >= max(2, len(cells) / 2) and all(_table.number(c) is None for c in cells):
            raise FileFormatError(f"{path}: {_NOT_A_LOG}")


def _check_steps(table: _table.Table, steps: Array) -> None:
    """Name the row whose receiver step is not like the others'."""
    sizes = np.abs(steps)
    if not sizes.all():
        return  # which is refused with its row
    distinct = np.unique(sizes)
    # Crews change their spacing by a simple factor. Heights differ by a little from row to row.
    like_heights = distinct.size > 2 and np.median(distinct[1:] / distinct[:-1]) < _LEAST_CHANGE
    if like_heights and not table.headings["receiver_step"]:
        raise FileFormatError(f"{table.path}: {_NOT_A_LOG}")
    usual = np.quantile(sizes, 0.5, method="lower")
    ratios = np.maximum(sizes / usual, usual / sizes)
    line, cells = table.rows[k := int(ratios.argmax())]
    problem = (
        f"{table.path}, line {line}: record {cells['record']} has a receiver_step of "
        f"{steps[k]:g}, where the others have {usual:g}"
    )
    if ratios[k] >= _WILD_STEP and np.mean(ratios >= _WILD_STEP) <= 1 / 3:
        raise FileFormatError(problem)
    if np.sum(ratios >= _ODD_STEP) == 1 and sizes.size > 4:
        warn(f"{problem}; check it")


def _measures(table: _table.Table) -> dict[str, str]:
    """What the heading of each column of places says that it holds, if it says."""
    found = {}
    for role in _LENGTHS:
        heading = table.headings[role]
        words, length = words_of(heading), unit_in(heading, LENGTH_UNITS)
        numbered = re.search(rf"\b({NUMBERING})\b", words)
        if numbered and re.search("chan|trace", words):
            raise FileFormatError(
                f"{table.path}: {heading!r} numbers a channel, but {role} must be its place"
            )
        words = re.sub(rf"\b(point|[sv]p) (?=({_POSITION})\b)", "", words)  # a shot point's place
        if not length and (numbered or re.search(rf"({_STATION})\b", words)):
            found[role] = "stations"
        elif length or re.search(r"\b(dist|chainage|coord|offset|s?x\b)", words):
            found[role] = "length"
    return found


def _refuse_doubtful_points(
    table: _table.Table, said: dict[str, str], values: dict[str, Array]
) -> None:
    """A "shot point" is a number to some crews and a place to others, so the spread must tell."""
    heading = table.headings["source"]
    if "first_receiver" in said or not re.fullmatch(
        r"(shot|source) ?point|[sv]p", words_of(heading)
    ):
        return
    moves, step = np.diff(values["first_receiver"]), values["receiver_step"][1:]
    if step.all() and np.allclose(moves / step, np.rint(moves / step)):  # as it would in metres
        raise FileFormatError(
            f"{table.path}: {heading!r} could be a station number or a distance; head it "
            "'source station' or 'source (m)'"
        )


def places(table: _table.Table, ground: Ground | None, unit: str | None) -> tuple[Array, bool]:
    """The source, first receiver and step of each row, and whether they are station numbers."""
    path, said = table.path, _measures(table)
    first_heading = words_of(table.headings["first_receiver"])
    relative = "offset" in first_heading
    absolute = {said.get(role) for role in _LENGTHS[: 1 if relative else 2]} - {None}
    numbered = ground is not None and ground.numbers is not None
    if len(absolute) > 1:
        raise FileFormatError(
            f"{path}: of {table.headings['source']!r} and {table.headings['first_receiver']!r}, "
            "one is a station number and one a length; give both in the same way"
        )
    values = {role: table.numbers(role) for role in _LENGTHS}
    _check_steps(table, values["receiver_step"])
    unit_steps = (np.abs(values["receiver_step"]) == 1).all()
    if not said and numbered and unit_steps:
        absolute = {"stations"}  # as the table of stations has them, and a channel at each
    if not (unit_steps or relative or numbered or "station_interval" in table.headings):
        _refuse_doubtful_points(table, said, values)
    counted = [role for role in _LENGTHS if said.get(role) == "stations"]
    if absolute == {"stations"}:
        counted += [role for role in _LENGTHS[: 1 if relative else 2] if role not in said]
        if "receiver_step" not in said and unit_steps:
            counted.append("receiver_step")
    measured = [role for role in (*_LENGTHS, "station_interval") if role not in counted]
    measured = [role for role in measured if role in table.headings]
    values |= zip(measured, table.lengths(*measured, default=unit), strict=True)
    in_stations = bool(counted) and absolute == {"stations"} and ground is not None
    if in_stations and not numbered:
        raise FileFormatError(
            f"{path} is in station numbers, so the table of stations needs a column 'station'"
        )
    for role in _LENGTHS:
        if in_stations and role not in counted:
            values[role] = values[role] / _station_interval(table, values, counted, ground)
        elif not in_stations and role in counted:
            values[role] = values[role] * _station_interval(table, values, counted, None)
    source, first, step = (values[role] for role in _LENGTHS)
    if first_heading.startswith("near") and (first * step < 0).any():
        raise FileFormatError(
            f"{path}: {table.headings['first_receiver']!r} and the receiver_step have opposite "
            "signs, so the first channel is not the nearest; give the first channel's signed "
            "offset, under 'first receiver offset'"
        )
    return np.array([source, first + source if relative else first, step]), in_stations


def _station_interval(
    table: _table.Table, values: dict[str, Array], counted: list[str], ground: Ground | None
) -> float:
    """The metres from one station number to the next. By default there is a receiver at each."""
    if "station_interval" in values or "receiver_step" not in counted:
        intervals = np.abs(values.get("station_interval", values["receiver_step"]))
        if intervals.all() and not np.ptp(intervals):
            return float(intervals[0])
    elif ground is not None and ground.numbers is not None:
        return float(np.median(np.abs(np.diff(ground.positions) / np.diff(ground.numbers))))
    raise FileFormatError(
        f"{table.path}: {table.headings[counted[0]]!r} counts stations, but nothing gives one "
        "distance between them; add a column 'station interval (m)', or a table of stations"
    )


def delays(table: _table.Table) -> Array:
    """Each row's delay in seconds. A blank is none."""
    if "delay" not in table.headings:
        return np.zeros(len(table.rows))
    for _, cells in table.rows:
        cells["delay"] = (
            "0" if cells["delay"].lower() in ("", "-", "no", "none") else cells["delay"]
        )
    times = table.numbers("delay")
    unit = unit_in(table.headings["delay"], TIME_UNITS) or table.titled_unit(TIME_UNITS)
    if unit is None and np.abs(times).max() >= 1:
        raise FileFormatError(
            f"{table.path}: delays of up to {np.abs(times).max():g} could be s or ms; head their "
            "column 'delay (s)' or 'delay (ms)'"
        )
    return times * TIME_UNITS[unit or "s"]


def read_columns(path: PathLike) -> _table.Table:
    """The cells of a log, by role."""
    lines = _table.read_lines(path)
    _refuse_coordinates(path, lines)
    optional = ("channels", "polarity", *_HEADED)
    table = _table.read_table(
        path, lines, _COLUMNS, optional, vocabulary=_VOCABULARY, headed_only=_HEADED
    )
    apart = np.abs(table.numbers("first_receiver") - table.numbers("source"))
    if not any(table.headings.values()) and apart.min() > _MAP_SCALE:
        raise FileFormatError(f"{path}: {_NOT_A_LOG}")
    return table
