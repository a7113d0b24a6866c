"""Text tables as people and spreadsheets save them."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from seisops import _checks
from seisops._checks import Array
from seisops._errors import FileFormatError
from seisops.io._fields import FOOT
from seisops.io._files import PathLike, seekable

TIME_UNITS = {"s": 1.0, "ms": 1e-3}
LENGTH_UNITS = {"m": 1.0, "km": 1e3, "ft": FOOT}
VELOCITY_UNITS = {"m/s": 1.0, "km/s": 1e3, "ft/s": FOOT}
_PER_SECOND = r"(?:\s*/\s*|[ _]per[ _]|_|p)s(?:ec(?:ond)?s?)?"
_SPELLINGS = {
    "km/s": rf"km{_PER_SECOND}|kms",
    "ft/s": rf"(?:ft|feet|foot|f){_PER_SECOND}",
    "m/s": rf"(?:m|met(?:er|re)s?){_PER_SECOND}",
    "ms": r"ms|msecs?|milliseconds?",
    "s": r"s|secs?|seconds?",
    "km": r"km|kilomet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "ft": r"ft|feet|foot",
}
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:([ ',.])\d{3})(?:\1\d{3})*(?!\1)([.,]\d+)?", re.ASCII)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|(?<![A-Z0])!|//|^\s*(?:[%*]|```)")  # but not #DIV/0!
_BROKEN = re.compile(
    r"|.*\d.*|#.*|[+-]?(nan|inf|n/?a|null)", re.IGNORECASE
)  # was meant as a number
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGEST = 1 << 28
Line = tuple[int, str]


def read_text(path: PathLike) -> str:
    """A text file in any usual encoding, with plain newlines."""
    with seekable(path) as file:
        if file.stat().st_size > _LARGEST:
            raise FileFormatError(
                f"{path}: at {file.stat().st_size} bytes it is too large for a text input"
            )
        raw = file.read_bytes()
    codec = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if codec == "utf-8-sig" and raw.count(0) > len(raw) // 4:
        codec = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(codec)
    except UnicodeDecodeError:  # a legacy code page, in which numbers and keywords are still ASCII
        text = raw.decode("cp1252", "replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise FileFormatError(f"{path}: not a text file")
    return re.sub("\r+\n|\r", "\n", text)


def read_lines(path: PathLike) -> list[Line]:
    """The numbered lines that are not blank, with typographic characters made plain."""
    text = unicodedata.normalize("NFKC", read_text(path))
    text = re.sub("[\u2212\u2013]", "-", re.sub("[\ufeff\u200b]", "", text)).replace("\u2019", "'")
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip(' \t\f,;|"')]
    if not lines:
        raise FileFormatError(f"{path}: the file is empty")
    return lines


def split_comment(line: str) -> tuple[str, str]:
    """A line's content, and its comment."""
    content, *comment = _COMMENT.split(line, maxsplit=1)
    return content, "".join(comment)


def number(word: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    word = word.strip().lstrip("'")
    if not _NUMBER.fullmatch(word):
        if not (grouped := _GROUPED.fullmatch(word)):
            return None
        word = word.replace(grouped[1], "")
    value = float(word.replace(",", ".").lower().replace("d", "e"))
    return value if abs(value) < 1e300 else None


def unit_in(text: str, units: Mapping[str, float]) -> str | None:
    """The one unit of a kind that a heading or title names, if any."""
    found, rest = set(), text.lower()
    for unit, pattern in _SPELLINGS.items():
        rest, count = re.subn(rf"(?<![a-z/'])(?:{pattern})(?![a-z/])", " ", rest)
        if count and unit in units:
            found.add(unit)
    return found.pop() if len(found) == 1 else None


def check_unit(name: str, unit: str | None, units: Mapping[str, float]) -> str | None:
    """A unit given as an option."""
    return None if unit is None else _checks.choice(name, unit, units)


@dataclass(frozen=True)
class Table:
    """Rows of text cells, with the columns that were asked for picked out."""

    path: PathLike
    rows: list[tuple[int, dict[str, str]]]  # line number, and cells by role
    headings: dict[str, str]  # by role
    preamble: str  # titles and comments above the first row

    def numbers(self, role: str) -> Array:
        """A column of numbers. A cell that is not one is an error that names its line."""
        values = np.array([number(cells[role]) for _, cells in self.rows], float)
        for k in np.flatnonzero(np.isnan(values))[:1]:
            line, cells = self.rows[k]
            raise FileFormatError(
                f"{self.path}, line {line}: the {role} {cells[role]!r} is not a number"
            )
        return values

    def lengths(self, *roles: str) -> list[Array]:
        """Columns in metres. One that names no unit takes that of the others, or of the title."""
        units = [unit_in(self.headings[role], LENGTH_UNITS) for role in roles]
        usual = next(filter(None, units), "m")
        return [
            self.numbers(role) * LENGTH_UNITS[unit or usual]
            for role, unit in zip(roles, units, strict=True)
        ]


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "_", line.strip())  # a unit stays with its heading
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    else:
        cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_share(cells: list[str]) -> float:
    count = sum(number(cell) is not None for cell in cells)
    return count / sum(map(bool, cells)) if count >= 2 else 0.0


def _roles(cells: list[str], patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns whose heading starts with each role's pattern."""
    names = [re.sub("[^a-z0-9]+", " ", cell.lower()).strip() for cell in cells]
    found = {
        role: [i for i, name in enumerate(names) if re.match(p, name)]
        for role, p in patterns.items()
    }
    return {role: columns for role, columns in found.items() if columns}


def _find_start(
    path: PathLike, lines: list[Line], separator: str, width: int, patterns: Mapping[str, str]
) -> tuple[int, list[str]]:
    """The first line of data, and the headings above it if there are any."""
    heading: list[str] = []
    for k, (_, line) in enumerate(lines):
        content, comment = split_comment(line)
        cells, named = _cells(content, separator), _cells(content + comment, separator)
        numeric = [number(cell) is not None for cell in cells]
        # A row with a bad cell is still a row, to be refused, and not a title to be skipped.
        if any(numeric) and (
            heading or (all(map(_BROKEN.fullmatch, cells[:1])) and len(cells) >= width)
        ):
            return k, heading
        if cells and all(numeric) and len(cells) > 1:
            return k, heading
        is_heading = len(named) >= width if cells else len(named) == width
        if is_heading and len(_roles(named, patterns)) >= 2 and not any(numeric):
            heading = named
    raise FileFormatError(f"{path}: no rows of numbers were found")


def read_table(
    path: PathLike, lines: list[Line], patterns: Mapping[str, str], optional: Collection[str] = ()
) -> Table:
    """Find the columns for some roles: by their headings, or else in the order of `patterns`."""
    content = [(i, split_comment(line)[0]) for i, line in lines]
    sample = [line for _, line in content[:: max(len(content) // 200, 1)]]
    separator = max(";\t| ,", key=lambda s: sum(_numeric_share(_cells(line, s)) for line in sample))
    rows = [(i, _cells(line, separator)) for i, line in content]
    required = [role for role in patterns if role not in optional]
    shapes = [len(cells) for _, cells in rows if _numeric_share(cells)]
    if not shapes:
        raise FileFormatError(
            f"{path}: no rows with numbers for {' and '.join(required)} were found"
        )
    width = max(sorted(set(shapes)), key=shapes.count)
    first, heading = _find_start(path, lines, separator, width, patterns)
    rows = [
        (i, cells)
        for i, cells in rows[first:]
        if cells and cells != heading and " ".join(cells).lower() not in ("end", "eof")
    ]
    for i, cells in rows:
        if len(cells) > (len(heading) or width):
            raise FileFormatError(
                f"{path}, line {i}: expected {len(heading) or width} columns, got {len(cells)}"
            )

    found = _roles(heading, patterns)
    if not heading:
        used = [c for c in range(width) if any("".join(cells[c : c + 1]) for _, cells in rows)]
        if len(used) not in (len(required), len(patterns)):
            raise FileFormatError(
                f"{path}: cannot tell which of its {len(used)} columns to use; "
                f"add a heading line that names {', '.join(patterns)}"
            )
        order = patterns if len(used) == len(patterns) else required
        found = {role: [column] for role, column in zip(order, used, strict=True)}
    for role in patterns:
        names = [heading[column] for column in found.get(role, [])] if heading else [""]
        if len(names) > 1:
            raise FileFormatError(f"{path}: both {names[0]!r} and {names[1]!r} could be the {role}")
        if not names and role in required:
            raise FileFormatError(f"{path}: none of the headings {heading} names the {role}")
    return Table(
        path,
        [
            (i, {role: "".join(cells[c : c + 1]) for role, (c,) in found.items()})
            for i, cells in rows
        ],
        {role: heading[c] if heading else "" for role, (c,) in found.items()},
        "\n".join(line for _, line in lines[:first]),
    )
