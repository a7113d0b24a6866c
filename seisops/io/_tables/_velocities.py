"""Velocity picks as text: SU parameter files, HANDVEL cards, keyed lists and tables."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisops._core import Array, FileFormatError, checks, group, warn
from seisops.io._files._plain import PathLike, write_text
from seisops.io._tables import _plain_text, _table
from seisops.io._tables._headings import NUMBERING, Vocabulary, check_heading, words_of
from seisops.io._tables._pick_places import place_lines, with_saved_places
from seisops.io._tables._plain_text import (
    TIME_UNITS,
    VELOCITY_UNITS,
    Line,
    number,
    split_comment,
    unit_in,
)
from seisops.io._tables._units import LATEST, inferred_unit, named_unit, unit_of_times
from seisops.io._traces._options import override
from seisops.velocity import VelocityField, VelocityFunction, rms_velocities

_INTERVAL = r"int(erval)? ?v|v(el(ocity)?)? ?int(?!erp)"
_AVERAGE = r"(?<!w)(average|avg|ave|av|mean) ?v|v(el(ocity)?)? ?(av|mean)"  # and no "P wave"
_ONE_WAY = r"\b((one|1) ?way|owtt?\b)"
_COLUMNS = {
    "cdp": r"(cdp|cmp)(?! ?([xy]\b|coord|pos|dist|east|north))",
    "time": r"((two|one|1) ?way |zero offset |pick )?(t\b|t0|time|twt|owt|tnmo|tau|tms)",
    "velocity": rf"(?!{_INTERVAL}|{_AVERAGE})"
    r"(stacking |stack |nmo |rms )?(v\b|vel|v ?nmo|v ?rms|vst)",
}
_VOCABULARY = {
    "cdp": Vocabulary(f"cdps?|cmps?|bin|gather|ensemble|loc(?:ation)?|{NUMBERING}"),
    "time": Vocabulary(
        "t|times?|twtt?|owtt?|tms|tau|nmo|two|one|way|travel|zero|offset|vertical|reflection|"
        "event|horizon|below|floating|datum|srd|msl|surface",
        TIME_UNITS,
        f"(?!.*{_ONE_WAY})",
    ),
    # "ms" is how m/s is often spelled where a heading can hold no stroke.
    "velocity": Vocabulary(
        "v|vels?|veloc?|velocity|velocities|rms|nmo|stack(?:ing)?|stk?|int(?:erval)?|average|avg|"
        "ave?|mean|ms|p|wave|moveout|dmo|pstm|mig(?:ration)?|semblance|brute",
        VELOCITY_UNITS,
    ),
}
_BESIDE = (
    rf"{_INTERVAL}|{_AVERAGE}|depth|z\b|(cdp|cmp) ?[xy]\b|[xy]\b|semblance|coheren"  # not needed
)
_DEPTH = r"(?i)(?<![a-z])(depths?|tvd\w*|z(?=\s*[(\[_,;\t]|\s+v))(?![a-z])"
_EARLIEST = -0.1  # s: as far above the top of a panel as a mouse strays
_PLAUSIBLE = (30.0, 15000.0)  # m/s


class _Pick(NamedTuple):
    """A pick as it is written."""

    line: int
    cdp: str
    time: str
    velocity: str


class _Picks(NamedTuple):
    """A file's picks, and the words about them."""

    picks: list[_Pick]
    notes: str
    time_heading: str = ""
    velocity_heading: str = ""


def _parameters(path: PathLike, lines: list[Line]) -> list[_Pick]:
    lists = _plain_text.parameters(lines)
    if lists["znmo"] or lists["z"] or lists["depth"]:
        raise _in_depth(path)
    cdps = [word for words in lists["cdp"] for _, word in words] or ["0"]
    if not len(cdps) == len(lists["tnmo"] or cdps) == len(lists["vnmo"]):
        raise FileFormatError(
            f"{path}: cdp= names {len(cdps)} CMPs, but there are {len(lists['tnmo'])} tnmo= and "
            f"{len(lists['vnmo'])} vnmo= lists"
        )
    picks = []
    for cdp, times, speeds in zip(
        cdps, lists["tnmo"] or [[(0, "0")]] * len(cdps), lists["vnmo"], strict=True
    ):
        if len(times) != len(speeds) or not times:
            place = f", line {(speeds or times)[0][0]}" if speeds or times else ""
            raise FileFormatError(
                f"{path}{place}, CMP {cdp}: {len(times)} times but {len(speeds)} velocities"
            )
        picks += [_Pick(i, cdp, t, v) for (_, t), (i, v) in zip(times, speeds, strict=True)]
    return picks


def _cards(path: PathLike, lines: list[Line]) -> list[_Pick]:
    split = _plain_text.list_splitter(lines)
    functions: list[tuple[Line, list[Line]]] = []
    for i, line in lines:
        words = split(split_comment(line)[0])
        if words and words[0].lower() in ("handvel", "vfunc"):
            functions.append(((i, "".join(words[1:2])), []))
        elif functions and " ".join(words).lower() != "end":
            functions[-1][1].extend((i, word) for word in words)
    picks = []
    for (i, cdp), values in functions:
        if len(values) % 2 or not values:
            raise FileFormatError(
                f"{path}, line {values[-1][0] if values else i}, CMP {cdp}: expected pairs of time "
                f"and velocity, got {len(values)} values"
            )
        picks += [
            _Pick(k, cdp, t, v) for (k, t), (_, v) in zip(values[::2], values[1::2], strict=True)
        ]
    return picks


def _keyed(path: PathLike, lines: list[Line]) -> _Picks:
    """``CDP= 10``, followed by a ``TIME= 600 VEL= 2000`` for each pick."""
    picks, cdp, headings = [], "0", {"time": "", "velocity": ""}
    pending: dict[str, Line] = {}
    unknown: dict[str, None] = {}
    for i, line in lines:
        for key, word in re.findall(r"(\w+)\s*=\s*((?!\w+\s*=)[^\s;]*)", split_comment(line)[0]):
            name, word = key.lower().replace("_", " "), word.rstrip(",")
            role = next((r for r, pattern in _COLUMNS.items() if re.match(pattern, name)), None)
            role = "velocity" if re.match(f"{_INTERVAL}|{_AVERAGE}", name) else role
            if role:
                check_heading(path, role, key, _VOCABULARY[role])
            if name == "pkeyname" and not re.match(_COLUMNS["cdp"], word.lower()):
                raise FileFormatError(f"{path}, line {i}: the picks are by {word}, and not by CDP")
            if role in pending or (role == "cdp" and pending):
                break
            if role == "cdp":
                cdp = word
            elif role:
                pending[role], headings[role] = (i, word), key
            elif re.match(_DEPTH, name):
                raise _in_depth(path)
            elif not name.endswith("keyname") and not re.match(_BESIDE, name):
                unknown[key] = None
            if len(pending) == 2:
                picks.append(_Pick(i, cdp, pending.pop("time")[1], pending.pop("velocity")[1]))
        else:
            continue
        break
    for role, (i, word) in pending.items():
        raise FileFormatError(f"{path}, line {i}, CMP {cdp}: the {role} {word} has no partner")
    if unknown:
        warn(f"{path}: these keys are not used: {', '.join(unknown)}")
    return _Picks(picks, "\n".join(line for _, line in lines), *headings.values())


def _in_depth(path: PathLike) -> FileFormatError:
    return FileFormatError(
        f"{path}: these velocities are given against depth, but picks must be against two-way time"
    )


def _from_table(path: PathLike, lines: list[Line]) -> _Picks:
    words = "\n".join(line for _, line in lines if re.search("[A-Za-z]", line))
    plain = re.sub("[^a-z0-9]+", " ", words.lower())
    timed = re.search(rf"\b{_COLUMNS['time']}", plain) or unit_in(words, TIME_UNITS)
    about_velocity = re.findall(r"(?im)^.*(?:\bv|/s\b).*$", words)
    if not timed and any(re.search(_DEPTH, line) for line in about_velocity):
        raise _in_depth(path)
    columns = dict(_COLUMNS)
    others = f"{_INTERVAL}|{_AVERAGE}"  # which serve only where there are no RMS velocities
    if not re.search(rf"\b{_COLUMNS['velocity']}", re.sub(rf"({others})\w*", "", plain)):
        columns["velocity"] += f"|{_INTERVAL if re.search(_INTERVAL, plain) else _AVERAGE}"
    table = _table.read_table(
        path, lines, columns, ["cdp"], place="cdp", ignored=_BESIDE, vocabulary=_VOCABULARY
    )
    picks = [_Pick(i, **{"cdp": "0", **cells}) for i, cells in table.rows]
    return _Picks(picks, table.preamble, table.headings["time"], table.headings["velocity"])


def _parse(path: PathLike) -> _Picks:
    lines = _plain_text.read_lines(path)
    text = "\n".join(split_comment(line)[0] for _, line in lines)
    notes = "\n".join(line for _, line in lines)
    if re.search(r"(?i)\bvnmo\s*=", text):
        return _Picks(_parameters(path, lines), notes)
    if re.search(r"(?im)^\W*(handvel|vfunc)[\s,;]+[-\d]", text):
        return _Picks(_cards(path, lines), notes)
    if re.search(r"(?i)\b(time|twt|t0?|depth)\s*=.*\s*\bv\w*\s*=|\bpkeyname\s*=", text):
        return _keyed(path, lines)
    return _from_table(path, lines)


def _from_zero(times: Array, velocities: Array) -> tuple[Array, Array]:
    """Picks that begin before time zero, with one at zero in their place."""
    if times[0] >= 0:
        return times, velocities
    kept = np.append(0.0, times[times > 0])
    return kept, np.interp(kept, times, velocities)


def _velocity_kind(path: PathLike, heading: str, notes: str) -> str:
    """Whether picks are "RMS", "interval" or "average" velocities, with a notice unless RMS."""
    words = words_of(heading).replace("root mean square", "rms")
    kinds = {
        "interval": r"int(erval)?\b|int ?v",
        "average": r"(?<!w)(av|ave|avg|average|mean)(\b|v)",
    }
    named = [kind for kind, pattern in kinds.items() if re.search(pattern, words)]
    if named and (len(named) > 1 or re.search("rms|nmo|stack", words)):
        raise FileFormatError(f"{path}: the heading {heading!r} names two kinds of velocity")
    if named:
        warn(
            f"{path}: its {named[0]} velocities were converted to RMS velocities by Dix's "
            "formula, with each time as the base of its layer"
        )
        return named[0]
    for kind in kinds:
        if re.search(f"(?i){kind}.vel", notes) and not re.search("(?i)rms|stack|nmo", notes):
            warn(
                f"{path} speaks of {kind} velocities, but its picks are taken as RMS; head their "
                f"column '{kind} velocity' to have them converted"
            )
    return "RMS"


def _is_one_way(path: PathLike, heading: str, notes: str) -> bool:
    """Whether times are one-way, with a notice if they are or may be."""
    two_way = r"(two|2) ?way|twt"
    if re.search(_ONE_WAY, words_of(heading)):
        if re.search(two_way, words_of(heading)):
            raise FileFormatError(f"{path}: the heading {heading!r} is both one-way and two-way")
        warn(f"{path}: its one-way times were doubled")
        return True
    if re.search(_ONE_WAY, words_of(notes)) and not re.search(two_way, words_of(notes)):
        warn(
            f"{path} speaks of one-way times, but its picks are taken as two-way; head their "
            "column 'one-way time' to have them doubled"
        )
    return False


def _unit_by_size(velocities: Array) -> str | None:
    """No rock stacks at over 9000 m/s, and none that lies so deep starts below 4500 ft/s."""
    low, middle, high = np.percentile(velocities, [0, 50, 100])
    if middle < 15:
        return "km/s"
    return "m/s" if low < 4500 and high <= 8000 else "ft/s" if low >= 4500 and high > 9000 else None


def read_velocities(
    path: PathLike, *, time_unit: str | None = None, velocity_unit: str | None = None
) -> VelocityField:
    r"""Read picks from a table, an SU parameter file, HANDVEL cards or a keyed list.

    A table has columns of CMP, time and velocity, found by their headings or else in that order.
    Without the CMP, one function holds for the whole line. A column that is headed "interval
    velocity" or "average velocity" is converted to RMS velocities, and one headed "one-way time"
    is doubled, with a warning. Any other word that may change a column's meaning is refused.

    Parameters
    ----------
    path : str or path
        The file, in any usual encoding, with any usual separator and decimal mark.
    time_unit : {"s", "ms"}, optional
        The unit of the times in the file.
    velocity_unit : {"m/s", "km/s", "ft/s"}, optional
        The unit of its velocities. Either overrules the file, with a warning. The default is the
        unit that the file names. Failing that it is inferred where the values leave no doubt, with
        a warning for any but s and m/s.

    Returns
    -------
    VelocityField
        In seconds and m/s.

    Raises
    ------
    FileFormatError
        If the units are in doubt, or a pick is bad. The message names its line and CMP.

    Notes
    -----
    A number such as ``1.000`` could be one or a thousand, so the file's other numbers decide. If
    they have decimal commas, it is a thousand. If they give no hint, it is one, with a warning
    wherever the separator or the mark makes that doubtful.

    A column that is not used gets a warning, since it may be a misspelt one that matters. Columns
    of remarks are exempt, and so are coordinates, depths, semblances and interval velocities that
    stand beside complete picks.

    Where no unit is named, times are in s up to 20 and in ms if they reach 100. Velocities are in
    km/s below 15, in m/s from under 4500 up to 8000, and in ft/s from 4500 to over 9000. Any others
    are in doubt. The step of a wavelet is likewise in s up to 0.02, and in ms from 0.1. The unit of
    a number in a title, as in "picked on 4 ms data", counts only where there is doubt.

    A pick up to 0.1 s before time zero, as a mouse makes at the top of a panel, is replaced by the
    function's value at zero.

    Each time is the base of its layer when interval velocities are converted.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "picks.txt")
    >>> _ = path.write_text("CMP  TWT (ms)  Vrms (m/s)\n10  500  1800\n10  1500  2600\n")
    >>> read_velocities(path)(10, [1.0])
    array([2200.])
    >>> folder.cleanup()
    """
    time_unit = _plain_text.check_unit("time_unit", time_unit, TIME_UNITS)
    velocity_unit = _plain_text.check_unit("velocity_unit", velocity_unit, VELOCITY_UNITS)
    picks, notes, time_heading, velocity_heading = _parse(path)
    if not picks:
        raise FileFormatError(f"{path}: no picks were found")

    def fault(k: int, problem: str) -> FileFormatError:
        return FileFormatError(f"{path}, line {picks[k].line}, CMP {picks[k].cdp}: {problem}")

    values = np.array([[number(word) for word in pick[1:]] for pick in picks], dtype=float)
    for k, column in np.argwhere(np.isnan(values))[:1]:
        raise fault(k, f"the {list(_COLUMNS)[column]} {picks[k][column + 1]!r} is not a number")
    cdps, times, velocities = values.T
    for k in np.flatnonzero((cdps % 1 != 0) | (np.abs(cdps) >= 2**31))[:1]:
        raise fault(k, "a CMP must be a whole number that fits a trace header")
    for k in np.flatnonzero(velocities <= 0)[:1]:
        raise fault(k, f"velocity must be positive, got {velocities[k]:g} at {times[k]:g}")

    time_unit = unit_of_times(path, times, time_heading, notes, time_unit)
    velocity_unit = named_unit(path, "velocity_unit", velocity_unit, velocity_heading, notes)
    if velocity_unit is None:
        by_size, fastest = _unit_by_size(velocities), picks[velocities.argmax()]
        place = path if by_size else f"{path}, line {fastest.line}, CMP {fastest.cdp}"
        sizes = f"velocities of {velocities.min():g} to {velocities.max():g}"
        velocity_unit = inferred_unit(place, "velocity_unit", notes, sizes, by_size)
    times, velocities = times * TIME_UNITS[time_unit], velocities * VELOCITY_UNITS[velocity_unit]
    for k in np.flatnonzero((velocities < _PLAUSIBLE[0]) | (velocities > _PLAUSIBLE[1]))[:1]:
        raise fault(
            k,
            f"{picks[k].velocity} {velocity_unit} is no seismic velocity; check it, or "
            f"{override('velocity_unit')}",
        )
    for k in np.flatnonzero((times > LATEST) | (times < _EARLIEST))[:1]:
        raise fault(
            k,
            f"{picks[k].time} {time_unit} is no reflection time; check it, or "
            f"{override('time_unit')}",
        )

    kind = _velocity_kind(path, velocity_heading, notes)
    if _is_one_way(path, time_heading, notes):
        times = 2 * times
    functions = {}
    for cdp, rows in zip(*group(cdps.astype(int)), strict=True):
        for j in np.flatnonzero(np.diff(times[rows]) <= 0)[:1]:
            raise fault(
                rows[j + 1],
                f"times must increase within a CMP, but {picks[rows[j + 1]].time} follows "
                f"{picks[rows[j]].time}",
            )
        t, v = _from_zero(times[rows], velocities[rows])
        if kind == "average":  # each layer's velocity is its thickness over its time
            v = np.append(v[0], np.diff(v * t) / np.diff(t))
            if v.min() <= 0:
                raise fault(rows[0], "these average velocities put a later pick at a lesser depth")
        functions[int(cdp)] = VelocityFunction(t, v if kind == "RMS" else rms_velocities(t, v))
    return with_saved_places(VelocityField(functions), path)


def write_velocities(
    path: PathLike, velocities: VelocityField | VelocityFunction, *, format: str | None = None
) -> None:
    """Write picks in seconds and m/s, whole or not at all.

    Parameters
    ----------
    path : str or path
        The file.
    velocities : VelocityField or VelocityFunction
        The picks. A lone function is written as CMP 0.
    format : {"csv", "su"}, optional
        A table with units in its heading, or a parameter file for ``sunmo par=``. By default the
        latter for a ``.par`` file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "picks.par")
    >>> write_velocities(path, VelocityFunction([0.5, 1.5], [1800, 2600]))
    >>> path.read_text().splitlines()[:3]
    ['cdp=0', 'tnmo=0.5,1.5', 'vnmo=1800,2600']
    >>> folder.cleanup()
    """
    if isinstance(velocities, VelocityFunction):
        velocities = VelocityField({0: velocities})
    checks.instance("velocities", velocities, VelocityField)
    format = format or ("su" if Path(path).suffix.lower() == ".par" else "csv")
    is_table = checks.choice("format", format, ("csv", "su")) == "csv"
    lines = table(velocities) if is_table else _parameter_lines(velocities)
    write_text(path, lines + place_lines(velocities))


def table(field: VelocityField) -> list[str]:
    """The lines of a CSV file of picks."""
    lines = ["cdp,time (s),velocity (m/s)"]
    for cdp, f in field.functions.items():
        lines += [f"{cdp},{t:.12g},{v:.12g}" for t, v in zip(f.times, f.velocities, strict=True)]
    return lines


def _parameter_lines(field: VelocityField) -> list[str]:
    lines = ["cdp=" + ",".join(map(str, field.functions))]
    for f in field.functions.values():
        for key, values in (("tnmo", f.times), ("vnmo", f.velocities)):
            lines.append(f"{key}=" + ",".join(f"{value:.12g}" for value in values))
    return [*lines, "# times in s, velocities in m/s"]
