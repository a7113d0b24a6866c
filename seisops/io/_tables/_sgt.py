"""pyGIMLi's travel times: a counted list of points, and a counted list of times between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from seisops._core import Array, FileFormatError, divide, warn
from seisops._survey import Survey, usual_spacing
from seisops.breaks import FirstBreaks
from seisops.io._files._plain import PathLike
from seisops.io._tables import _table
from seisops.io._tables._headings import Vocabulary, check_heading
from seisops.io._tables._plain_text import Line, split_comment
from seisops.io._tables._units import unit_of_times

TIME = Vocabulary("t|times?|first|breaks?|fb|travel|arrivals?|onset|p|wave", _table.TIME_UNITS)
_TRIGGER = re.compile(r"# trigger of record (-?\d+): (-?\d+\.?\d*) s")  # our own comment
_MATCH = 0.4  # receiver intervals within which a point is a station


def _places(survey: Survey) -> Array:
    """Each trace's source and receiver: by x if the line runs along x, or else along the line."""
    sides = survey.stations
    along_x = not np.ptp(np.concatenate([side.place.imag for side in sides]))
    return np.array([(s.place.real if along_x else s.position)[s.number] for s in sides])


def sgt_lines(breaks: FirstBreaks, line: Any) -> list[str]:
    """The lines of a file. A buried shot is a point below the ground."""
    survey = Survey(line)
    times, quality = breaks.on(*survey.trace_names)
    if not (picked := quality > 0).any():
        raise ValueError("none of the first breaks is on a trace of this line")
    h = survey.columns("selev", "sdepth", "gelev")
    ends = _places(survey) + 1j * np.array([h["selev"] - h["sdepth"], h["gelev"]])
    points, numbers = np.unique(ends[:, picked].round(3).ravel(), return_inverse=True)
    rows = zip(*(1 + numbers.reshape(2, -1)), times[picked], strict=True)
    return [
        f"{points.size} # shot/geophone points",
        "#x y",
        *(f"{point.real + 0.0:.12g} {point.imag + 0.0:.12g}" for point in points),
        f"{picked.sum()} # measurements",
        "#s g t",
        *(f"{source} {receiver} {time:.6f}" for source, receiver, time in rows),
        *(f"# trigger of record {k}: {error:.6f} s" for k, error in breaks.triggers.items()),
    ]


def read_sgt(path: PathLike, line: Any, time_unit: str | None) -> FirstBreaks:
    """The file's times on the traces whose two ends it lists. Repeated times are averaged."""
    lines = iter(text := _table.read_lines(path))
    points, lengths = _block(path, lines, "points", ["x"])
    columns, units = _block(path, lines, "times", ["s", "g", "t"])
    check_heading(path, "position", f"x {lengths['x']}", Vocabulary("x", _table.LENGTH_UNITS))
    check_heading(path, "time", f"t {units['t']}", TIME)
    x = points["x"] * _table.LENGTH_UNITS[_table.unit_in(lengths["x"], _table.LENGTH_UNITS) or "m"]
    valid = columns.get("valid", np.ones(columns["t"].size)) != 0
    pairs, times = np.array([columns["s"], columns["g"]])[:, valid], columns["t"][valid]
    if (wrong := pairs[~np.isin(pairs, 1 + np.arange(x.size))]).size:
        raise FileFormatError(
            f"{path}: a time is for point {wrong[0]:g}, but they are 1 to {x.size}"
        )
    if not times.size:
        raise FileFormatError(f"{path}: none of the times is valid")
    unit = _table.unit_in(units["t"], _table.TIME_UNITS) or time_unit
    times = times * _table.TIME_UNITS[unit or unit_of_times(path, times)]

    survey = Survey(line)
    places, listed = _places(survey), x[pairs.astype(int) - 1]
    reach = _MATCH * usual_spacing(places[1], survey.labels("shot"))
    moved = [_nearest(np.unique(own), given) for own, given in zip(places, listed, strict=True)]
    keys, which = np.unique(
        np.concatenate([places[0] + 1j * places[1], moved[0] + 1j * moved[1]]), return_inverse=True
    )
    traces, picks = np.split(which, [places.shape[1]])
    placed = (np.abs(moved - listed) <= reach).all(axis=0) & np.isin(picks, traces)
    if not placed.all():
        source, receiver = listed[:, ~placed][:, 0]
        lost = (
            f"{path}: {np.sum(~placed)} of the {placed.size} times are on no trace of this line "
            f"(the first is from x = {source:g} m to x = {receiver:g} m)"
        )
        if not placed.any():
            raise FileFormatError(lost)
        warn(lost)
    counts = np.bincount(picks, placed, keys.size)
    means, has = divide(np.bincount(picks, placed * times, keys.size), counts), counts[traces] > 0
    records, channels = survey.trace_names
    triggers = {int(m[1]): float(m[2]) for _, row in text if (m := _TRIGGER.search(row))}
    return FirstBreaks(records[has], channels[has], means[traces][has], triggers=triggers)


def _nearest(rising: Array, values: Array) -> Array:
    return rising[np.searchsorted((rising[1:] + rising[:-1]) / 2, values)]


def _block(
    path: PathLike, lines: Iterator[Line], what: str, needed: list[str]
) -> tuple[dict[str, Array], dict[str, str]]:
    """A count, perhaps a comment of headings, and so many rows: columns, and their units."""
    count, names, rows = None, needed, list[list[float | None]]()
    for i, line in lines:
        content, comment = split_comment(line)
        if not (words := content.split()):
            named = comment.lower().split()
            if not rows and set(needed) <= {re.split("[/(]", name)[0] for name in named}:
                names = named
        elif count is None:
            if len(words) > 1 or not words[0].isdecimal() or not int(words[0]):
                raise FileFormatError(
                    f"{path}, line {i}: expected the number of {what}, got {content.strip()!r}"
                )
            count = int(words[0])
        else:
            rows.append([_table.number(word) for word in words[: len(names)]])
            if None in rows[-1] or len(words) < len(names):
                raise FileFormatError(
                    f"{path}, line {i}: expected numbers for {', '.join(names)}, got "
                    f"{content.strip()!r}"
                )
            if len(rows) == count:
                break
    else:
        raise FileFormatError(f"{path}: the file ends after {len(rows)} of its {what}")
    if what == "times":  # only a list of the ground's points, with its own count, may follow
        after = next(((i, w) for i, line in lines if (w := split_comment(line)[0].split())), None)
        if after is not None and len(after[1]) > 1:
            raise FileFormatError(f"{path}, line {after[0]}: there are more than {count} times")
    keys = [re.split("[/(]", name)[0] for name in names]
    units = {key: name[len(key) + 1 :] for key, name in zip(keys, names, strict=True)}
    return dict(zip(keys, np.array(rows, float).T, strict=True)), units
