"""Velocity picks as text: SU parameter files, HANDVEL cards and tables."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisops import _checks
from seisops._checks import Array
from seisops._errors import FileFormatError, warn
from seisops._numerics import group
from seisops.io import _tables
from seisops.io._files import PathLike, write_text
from seisops.io._options import override
from seisops.io._tables import TIME_UNITS, VELOCITY_UNITS, Line
from seisops.velocity import VelocityField, VelocityFunction

_COLUMNS = {
    "cdp": r"(cdp|cmp)(?! ?[xy]\b)",
    "time": r"(two way |zero offset |pick )?(t\b|t0|time|twt|tnmo|tau|tms)",
    "velocity": r"(stacking |stack |nmo |rms )?(v\b|vel|v ?nmo|v ?rms|vst)(?! ?int)",
}
_PLAUSIBLE = (30.0, 15000.0)  # m/s


class _Pick(NamedTuple):
    """A pick as it is written."""

    line: int
    cdp: str
    time: str
    velocity: str


def _splitter(text: str) -> Callable[[str], list[str]]:
    """How to split a file's lists. Its commas are decimal marks if something else separates."""
    lists = "\n".join(re.findall(r"(?:^|=)[\d\s,;.+-]+", text, re.MULTILINE))
    decimal_comma = re.search(r"\d(;|[ \t])+\d", lists) and not re.search(
        r"\.|\d,\d+,|,[ \t]", lists
    )
    return lambda line: re.findall(r"[^\s;\\\"']+" if decimal_comma else r"[^\s;,\\\"']+", line)


def _parameters(
    path: PathLike, lines: list[Line], split: Callable[[str], list[str]]
) -> list[_Pick]:
    lists: dict[str, list[list[Line]]] = defaultdict(list)
    current: list[Line] = []
    continued = False
    for i, line in lines:
        content = _tables.split_comment(line)[0]
        lead, *rest = re.split(r"\b(\w+)\s*=", content)
        if continued or re.match(r"[\s,]*[-+.\d]", lead):
            current += [(i, word) for word in split(lead)]
        for key, text in zip(rest[::2], rest[1::2], strict=True):
            current = [(i, word) for word in split(re.split("[<>|]", text)[0])]
            lists[key.lower()].append(current)
        continued = content.rstrip(" \t\\").endswith(",")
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


def _cards(path: PathLike, lines: list[Line], split: Callable[[str], list[str]]) -> list[_Pick]:
    functions: list[tuple[Line, list[Line]]] = []
    for i, line in lines:
        words = split(_tables.split_comment(line)[0])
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


def _time_unit(path: PathLike, times: Array) -> str:
    if times.max() <= 20:
        return "s"
    if times.max() < 100 or np.mean((times > 0) & (times <= 20)) > 0.5:
        raise FileFormatError(
            f"{path}: times up to {times.max():g} could be s or ms; set {override('time_unit')}"
        )
    warn(f"{path}: times reach {times.max():g}, so they are read as ms")
    return "ms"


def _velocity_unit(path: PathLike, velocities: Array) -> str:
    """No rock stacks at over 9000 m/s, and none that lies so deep starts below 4500 ft/s."""
    low, middle, high = np.percentile(velocities, [0, 50, 100])
    if middle >= 15 and low < 4500 and high <= 8000:
        return "m/s"
    if middle >= 15 and not (low >= 4500 and high > 9000):
        raise FileFormatError(
            f"velocities of {low:g} to {high:g} could be m/s or ft/s; set "
            f"{override('velocity_unit')}"
        )
    unit = "km/s" if middle < 15 else "ft/s"
    warn(f"{path}: velocities run from {low:g} to {high:g}, so they are read as {unit}")
    return unit


def read_velocities(
    path: PathLike, *, time_unit: str | None = None, velocity_unit: str | None = None
) -> VelocityField:
    """Read picks from an SU parameter file, HANDVEL cards, a table or a CSV file.

    A table has columns of CMP, time and velocity, found by their headings or else in that order.
    Without the CMP, one function holds for the whole line.

    Parameters
    ----------
    path : str or path
        The file, in any usual encoding, with any usual separator and decimal mark.
    time_unit : {"s", "ms"}, optional
    velocity_unit : {"m/s", "km/s", "ft/s"}, optional
        By default the units that the file names. Failing that they are inferred where the
        values leave no doubt, with a warning for any but s and m/s.

    Returns
    -------
    VelocityField
        In seconds and m/s.

    Raises
    ------
    FileFormatError
        If the units are in doubt, or a pick is bad. The message names its line and CMP.
    """
    time_unit = _tables.check_unit("time_unit", time_unit, TIME_UNITS)
    velocity_unit = _tables.check_unit("velocity_unit", velocity_unit, VELOCITY_UNITS)
    lines = _tables.read_lines(path)
    text = "\n".join(_tables.split_comment(line)[0] for _, line in lines)
    notes = "\n".join(line for _, line in lines)
    if re.search(r"\bvnmo\s*=", text, re.IGNORECASE):
        picks = _parameters(path, lines, _splitter(text))
    elif re.search(r"^\W*(handvel|vfunc)[\s,;]+[-\d]", text, re.IGNORECASE | re.MULTILINE):
        picks = _cards(path, lines, _splitter(text))
    else:
        table = _tables.read_table(path, lines, _COLUMNS, optional=["cdp"])
        picks = [_Pick(i, **{"cdp": "0", **cells}) for i, cells in table.rows]
        time_unit = time_unit or _tables.unit_in(table.headings["time"], TIME_UNITS)
        velocity_unit = velocity_unit or _tables.unit_in(table.headings["velocity"], VELOCITY_UNITS)
        notes = table.preamble
    if not picks:
        raise FileFormatError(f"{path}: no picks were found")

    def fault(k: int, problem: str) -> FileFormatError:
        return FileFormatError(f"{path}, line {picks[k].line}, CMP {picks[k].cdp}: {problem}")

    values = np.array([[_tables.number(word) for word in pick[1:]] for pick in picks], dtype=float)
    for k, column in np.argwhere(np.isnan(values))[:1]:
        raise fault(k, f"the {list(_COLUMNS)[column]} {picks[k][column + 1]!r} is not a number")
    cdps, times, velocities = values.T
    for k in np.flatnonzero((cdps % 1 != 0) | (np.abs(cdps) >= 2**31))[:1]:
        raise fault(k, "a CMP must be a whole number that fits a trace header")
    for k in np.flatnonzero((velocities <= 0) | (times < 0))[:1]:
        raise fault(
            k,
            f"velocity must be positive and time not negative, got {velocities[k]:g} at "
            f"{times[k]:g}",
        )

    time_unit = time_unit or _tables.unit_in(notes, TIME_UNITS) or _time_unit(path, times)
    try:
        velocity_unit = (
            velocity_unit
            or _tables.unit_in(notes, VELOCITY_UNITS)
            or _velocity_unit(path, velocities)
        )
    except FileFormatError as error:
        raise fault(int(velocities.argmax()), str(error)) from None
    times, velocities = times * TIME_UNITS[time_unit], velocities * VELOCITY_UNITS[velocity_unit]
    for k in np.flatnonzero((velocities < _PLAUSIBLE[0]) | (velocities > _PLAUSIBLE[1]))[:1]:
        raise fault(
            k,
            f"{picks[k].velocity} {velocity_unit} is no seismic velocity; check it, or "
            f"{override('velocity_unit')}",
        )
    for k in np.flatnonzero(times > 100)[:1]:
        raise fault(
            k,
            f"{picks[k].time} {time_unit} is no reflection time; check it, or "
            f"{override('time_unit')}",
        )

    functions = {}
    for cdp, rows in zip(*group(cdps.astype(int)), strict=True):
        for j in np.flatnonzero(np.diff(times[rows]) <= 0)[:1]:
            raise fault(
                rows[j + 1],
                f"times must increase within a CMP, but {picks[rows[j + 1]].time} follows "
                f"{picks[rows[j]].time}",
            )
        functions[int(cdp)] = VelocityFunction(times[rows], velocities[rows])
    return VelocityField(functions)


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
    """
    if isinstance(velocities, VelocityFunction):
        velocities = VelocityField({0: velocities})
    _checks.instance("velocities", velocities, VelocityField)
    format = format or ("su" if Path(path).suffix.lower() == ".par" else "csv")
    is_table = _checks.choice("format", format, ("csv", "su")) == "csv"
    write_text(path, table(velocities) if is_table else _parameter_lines(velocities))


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
