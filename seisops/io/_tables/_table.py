"""Text tables as people and spreadsheets save them.

A reader names the roles that it wants, each with a pattern for its heading. The separator, the
decimal mark, the titles above the table and the place of the units are all found here.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops.io._files._plain import PathLike
from seisops.io._tables._headings import Vocabulary, check_heading, spaced, words_of
from seisops.io._tables._plain_text import (
    LENGTH_UNITS,
    TIME_UNITS,
    UNIT,
    VELOCITY_UNITS,
    Line,
    check_unit,
    number,
    read_lines,
    read_text,
    split_comment,
    unit_in,
)

__all__ = [
    "LENGTH_UNITS",
    "TIME_UNITS",
    "VELOCITY_UNITS",
    "Table",
    "check_unit",
    "number",
    "read_lines",
    "read_table",
    "read_text",
    "unit_in",
]

_Row = tuple[int, list[str]]
_BROKEN = re.compile(r"|.*\d.*|#.*|[+-]?(nan|inf|n/?a|null)", re.IGNORECASE)  # meant as a number
_WITH_UNIT = re.compile(rf"(.*[\d.]) ?({UNIT})")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # or three decimals
_LIST = re.compile(r"(\d+ +)*\d+-\d+( +\d+(-\d+)?)*")  # of channels
_TITLED = re.compile(r'(?i)\b(?:in\s+|units?(?: are| is)?[\s:=,;"]+)(?=(\w+))')
_REMARKS = r"(comment|note|remark|description|observer|operator|date)s?\b"
_PLACES = (
    r"(cdp |cmp |mid ?point )?([xy]|sp|shot ?(point)?|station|stn|coord\w*|loc\w*|pos\w*|dist\w*|"
    r"(east|north)ing|(in|x|cross) ?line|trace|[cs]dp[xy]|[sg][xy])\b"
)


@dataclass(frozen=True)
class Table:
    """Rows of text cells, with the columns that were asked for picked out."""

    path: PathLike
    rows: list[tuple[int, dict[str, str]]]  # line number, and cells by role
    headings: dict[str, str]  # by role, with any unit that was written below them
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

    def titled_unit(self, units: Mapping[str, float]) -> str | None:
        """The unit of a kind that a title gives, as in "Positions in feet"."""
        return unit_in(" ".join(_TITLED.findall(self.preamble)), units)

    def lengths(self, *roles: str, default: str | None = None) -> list[Array]:
        """Columns in metres. One that names no unit takes that of the others, or of the title."""
        units = [unit_in(self.headings[role], LENGTH_UNITS) for role in roles]
        named, titled = set(filter(None, units)), self.titled_unit(LENGTH_UNITS)
        # A step may well be in centimetres beside positions that are not.
        shared = next(iter(named)) if len(named) == 1 and not named & {"cm", "mm"} else None
        if None in units and named and not (shared or titled):
            raise FileFormatError(
                f"{self.path}: the {roles[units.index(None)]} names no unit, and other columns are "
                f"in {' and '.join(sorted(named))}; put its unit in its heading"
            )
        return [
            self.numbers(role) * LENGTH_UNITS[unit or shared or titled or default or "m"]
            for role, unit in zip(roles, units, strict=True)
        ]


def read_table(
    path: PathLike,
    lines: list[Line],
    patterns: Mapping[str, str],
    optional: Collection[str] = (),
    *,
    place: str = "",
    ignored: str = "",
    vocabulary: Mapping[str, Vocabulary] | None = None,
    headed_only: Collection[str] = (),
) -> Table:
    """Find the columns for some roles: by their headings, or else in the order of `patterns`.

    A pattern must match the start of a heading, in lower-case words. Any other column gets a
    warning, unless it holds remarks or its heading matches `ignored`. `place` is the optional
    role that says where on the line a row belongs: without it, a column that seems to do that job
    under another name is an error. So is a word or unit of a heading that is not in its role's
    `vocabulary`. A table without headings has none of the optional roles in `headed_only`.
    """
    separator = _separator(lines)
    rows = [(i, _cells(split_comment(line)[0], separator)) for i, line in lines]
    required = [role for role in patterns if role not in optional]
    if turned := _turned(rows, patterns):
        (heading, rows), first = turned, 0
        width = len(heading)
    else:
        shapes = [len(cells) for _, cells in rows if _numeric_share(cells)]
        if not shapes:
            raise FileFormatError(
                f"{path}: no rows with numbers for {' and '.join(required)} were found"
            )
        width = max(sorted(counts := Counter(shapes)), key=counts.__getitem__)
        first, heading = _find_start(path, lines, separator, width, patterns)
        rows = _body(lines[first:], rows[first:], separator, heading)
    _warn_of_starred(path, lines, separator, width)
    for i, cells in rows:
        if len(cells) > (len(heading) or width):
            raise FileFormatError(
                f"{path}, line {i}: expected {len(heading) or width} columns, got {len(cells)}"
            )
    if not rows:
        raise FileFormatError(f"{path}: no rows of numbers were found")
    numbers = [i for i, _ in rows]
    columns = [
        ["".join(cells[c : c + 1]) for _, cells in rows] for c in range(len(heading) or width)
    ]
    if heading:
        found = _named_columns(path, heading, patterns, required, vocabulary or {})
        if separator == " ":
            heading = _with_last_words(heading, columns, found.values())
            columns = columns[: len(heading)]
        unused = {heading[c]: v for c, v in enumerate(columns) if c not in found.values()}
        _account_for(path, unused, "" if place in found else place, ignored)
    else:
        ordered = {role: p for role, p in patterns.items() if role not in headed_only}
        found = _ordered_columns(path, columns, ordered, required)
        heading = _caption(path, lines[:first], separator, width, found, patterns)
    headings, chosen = {}, {}
    for role, c in found.items():
        name = spaced("".join(heading[c : c + 1]))
        unit, chosen[role] = _without_unit(path, numbers, columns[c], name)
        headings[role] = f"{name} {unit}".strip()
        if vocabulary and role in vocabulary:
            check_heading(path, role, headings[role], vocabulary[role])
    _settle_thousands(path, numbers, chosen, separator)
    return Table(
        path,
        [(i, {role: chosen[role][k] for role in found}) for k, i in enumerate(numbers)],
        headings,
        "\n".join(line for _, line in lines[:first]),
    )


def _warn_of_starred(path: PathLike, lines: list[Line], separator: str, width: int) -> None:
    """A star starts a comment, but people also put one before a row that they have edited."""
    starred = [(i, line.lstrip(" \t*")) for i, line in lines if line.lstrip().startswith("*")]
    rows = [(i, _cells(split_comment(line)[0], separator)) for i, line in starred]
    if lost := [str(i) for i, cells in rows if len(cells) == width and _numeric_share(cells) > 0.5]:
        warn(
            f"{path}, line {', '.join(lost)}: a row that starts with * is a comment, and is left "
            "out; remove the * to use it, or make it a # to leave it out quietly"
        )


def rows_of_cells(lines: list[Line]) -> list[_Row]:
    """The cells of each line that has any, for a reader that finds its own way among them."""
    separator = _separator(lines)
    rows = ((i, _cells(split_comment(line)[0], separator)) for i, line in lines)
    return [(i, cells) for i, cells in rows if cells]


def is_heading(cells: list[str], patterns: Mapping[str, str]) -> bool:
    """Whether a row names two or more of the roles, and holds no number."""
    return len(_roles(cells, patterns)) >= 2 and not any(map(_is_numeric, cells))


def _separator(lines: list[Line]) -> str:
    sample = [split_comment(line)[0] for _, line in lines[:: max(len(lines) // 200, 1)]]
    # Spaces make more numbers of a list such as 1-46 48, but tabs that part every row alike win.
    tabbed = [_cells(line, "\t") for line in sample]
    rows = [cells for cells in tabbed if _numeric_share(cells)]
    widths = {len(cells) for cells in tabbed if not any(map(_is_numeric, cells))}
    listing = any(_LIST.fullmatch(cell) for cells in rows for cell in cells)
    if 2 * len(rows) > len(sample) and (listing or max(map(len, rows)) in widths):
        return "\t"
    return max(";\t| ,", key=lambda s: sum(_numeric_share(_cells(line, s)) for line in sample))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"(?<=[^\s)\]])\s+(?=[(\[])", "_", line.strip())  # a heading keeps its unit
        words = rf'"[^"]*"|\d+-\d+(?: \d+-\d+)+(?!\S)|\S*[\d.] {UNIT}(?!\S)|\S+'
        cells = [cell.strip('"') for cell in re.findall(words, line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:  # a cell of over 128 kB, so this is not the separator
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_numeric(cell: str) -> bool:
    return number(cell) is not None or bool(
        (match := _WITH_UNIT.fullmatch(cell)) and number(match[1]) is not None
    )


def _numeric_share(cells: list[str]) -> float:
    count = sum(map(_is_numeric, cells))
    return count / sum(map(bool, cells)) if count >= 2 else 0.0


def _roles(cells: list[str], patterns: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns whose heading starts with each role's pattern."""
    names = [words_of(spaced(cell)) for cell in cells]
    found = {
        role: [i for i, name in enumerate(names) if re.match(p, name)]
        for role, p in patterns.items()
    }
    return {role: columns for role, columns in found.items() if columns}


def _turned(rows: list[_Row], patterns: Mapping[str, str]) -> tuple[list[str], list[_Row]] | None:
    """The headings and rows of a table that runs across the page, with its headings at the left."""
    across = [(i, cells) for i, cells in rows if _numeric_share(cells)]
    heading = [cells[0] for _, cells in across[:20]]
    if len(across) > 20 or any(map(_BROKEN.fullmatch, heading)) or len(set(heading)) < len(across):
        return None
    if len(_roles(heading, patterns)) < 2 or len({len(cells) for _, cells in across}) > 1:
        return None
    columns = zip(*(cells[1:] for _, cells in across), strict=True)
    return heading, [(across[0][0], list(cells)) for cells in columns]


def _phrases(words: list[str], patterns: Mapping[str, str]) -> list[str]:
    """Join the words of headings such as "two way time", where spaces also part the columns."""
    phrases, k = [], 0
    while k < len(words):
        sizes = (n for n in (1, 2, 3) if _roles([" ".join(words[k : k + n])], patterns))
        size = next(sizes, 1)
        phrases.append(" ".join(words[k : k + size]))
        k += size
    return phrases


def _find_start(
    path: PathLike, lines: list[Line], separator: str, width: int, patterns: Mapping[str, str]
) -> tuple[int, list[str]]:
    """The first line of data, and the headings above it if there are any."""
    heading: list[str] = []
    for k, (_, line) in enumerate(lines):
        content, comment = split_comment(line)
        cells, named = _cells(content, separator), _cells(content + comment, separator)
        numeric = list(map(_is_numeric, cells))
        # A row with a bad cell is still a row, to be refused, and not a title to be skipped.
        if any(numeric) and (heading or (_BROKEN.fullmatch(cells[0]) and len(cells) >= width)):
            return k, heading
        if cells and all(numeric) and len(cells) > 1:
            return k, heading
        if separator == " " and len(named) > width:
            named = _phrases(named, patterns)
        units = [cell.strip("()[]") for cell in named]
        fits = len(named) >= width if cells else len(named) == width
        if heading and any(re.fullmatch(UNIT, unit) for unit in units):
            if len(units) < len(heading) and separator == " ":
                continue  # blanks hide which columns these units belong to: see the preamble
            units += [""] * len(heading)
            heading = [
                f"{name} ({u})" if u else name for name, u in zip(heading, units, strict=False)
            ]
        elif fits and len(_roles(named, patterns)) >= 2 and not any(numeric):
            heading = named
        elif heading and any(map(_BROKEN.fullmatch, filter(None, cells))):
            return k, heading
    raise FileFormatError(f"{path}: no rows of numbers were found")


def _body(lines: list[Line], rows: list[_Row], separator: str, heading: list[str]) -> list[_Row]:
    """The rows of data, without repeated headings, rules and end marks."""
    body, names = [], list(map(words_of, heading))
    remarks = bool(heading) and re.match(_REMARKS, names[-1])
    for (i, line), (_, cells) in zip(lines, rows, strict=True):
        if cells and len(cells) < len(heading):  # a # in the middle of a row is part of a cell
            whole = _cells(line, separator)
            cells = whole if len(cells) < len(whole) == len(heading) and separator != " " else cells
        if remarks and separator == " ":
            cells = cells[: len(heading)]
        repeated = heading and all(map(str.startswith, heading, cells)) and len(cells) > 1
        if not repeated and not re.fullmatch(r"(?i)end|eof|[-=_ :+]*", " ".join(cells)):
            body.append((i, cells))
    return body


def _named_columns(
    path: PathLike,
    heading: list[str],
    patterns: Mapping[str, str],
    required: list[str],
    vocabulary: Mapping[str, Vocabulary],
) -> dict[str, int]:
    found = _roles(heading, patterns)
    best = _roles(heading, {role: known.preferred for role, known in vocabulary.items()})
    for role, columns in found.items():
        found[role] = [c for c in columns if c in best.get(role, ())] or columns
    for role in patterns:
        names = [heading[column] for column in found.get(role, [])]
        if len(names) > 1:
            raise FileFormatError(f"{path}: both {names[0]!r} and {names[1]!r} could be the {role}")
        if not names and role in required:
            raise FileFormatError(f"{path}: none of the headings {heading} names the {role}")
    return {role: column for role, (column,) in found.items()}


def _ordered_columns(
    path: PathLike, columns: list[list[str]], patterns: Mapping[str, str], required: list[str]
) -> dict[str, int]:
    used = [c for c, cells in enumerate(columns) if any(cells)]
    if len(used) not in (len(required), len(patterns)):
        raise FileFormatError(
            f"{path}: cannot tell which of its {len(used)} columns to use; "
            f"add a heading line that names {', '.join(patterns)}"
        )
    return dict(zip(patterns if len(used) == len(patterns) else required, used, strict=True))


def _with_last_words(
    heading: list[str], columns: list[list[str]], used: Collection[int]
) -> list[str]:
    """Headings parted by spaces, with any words that stand over no cells joined to the last."""
    count = len(heading)
    while not (any(columns[count - 1]) or count - 1 in used):
        count -= 1
    last = [name for name in heading[count:] if not re.match(_REMARKS, words_of(name))]
    return [*heading[: count - 1], " ".join([heading[count - 1], *last])]


def _caption(
    path: PathLike,
    above: list[Line],
    separator: str,
    width: int,
    found: Mapping[str, int],
    patterns: Mapping[str, str],
) -> list[str]:
    """Say so if columns are taken in their order under headings, and return any that are known."""
    cells = _cells("".join(split_comment(above[-1][1])), separator) if above else []
    # Any short remark has as many words as the table has columns, so spaces need more to show.
    marked = any("(" in cell or "[" in cell or re.match(_PLACES, words_of(cell)) for cell in cells)
    if len(cells) != width or any(map(_is_numeric, cells)) or not (marked or separator != " "):
        return []
    known = [""] * width
    sizes = [len(words_of(re.sub(r"[(\[].*", "", cell)).split()) for cell in cells]
    is_title = max(sizes) > 3 or any(re.search(r" \d", cell) for cell in cells)
    for role, columns in ({} if is_title else _roles(cells, patterns)).items():
        if found.get(role) in columns:
            known[found[role]] = cells[found[role]]
        elif sizes[columns[0]] == 1:
            raise FileFormatError(
                f"{path}: of the headings {cells}, only {cells[columns[0]]!r} is known; the "
                f"columns must be {', '.join(found)}"
            )
    warn(
        f"{path}: the headings {cells} are not known, so the columns are taken as "
        f"{', '.join(found)}"
    )
    return known


def _account_for(path: PathLike, unused: Mapping[str, list[str]], place: str, ignored: str) -> None:
    """Drop no column in silence, and none at all that may say where the rows belong."""
    unknown = []
    for name, cells in unused.items():
        words, distinct = words_of(name), set(cells)
        runs = 1 + sum(map(str.__ne__, cells, cells[1:]))
        known = re.match(_REMARKS, words) or (ignored and re.match(ignored, words))
        placing = re.match(_PLACES, words) or (runs == len(distinct) < len(cells) and not known)
        if words == "line" and len(distinct) > 1:
            raise FileFormatError(f"{path}: the column {name!r} names several lines; keep one")
        if place and placing and len(distinct) > 1 and all(map(_is_numeric, cells)):
            raise FileFormatError(
                f"{path}: the column {name!r} seems to place the rows along the line, which only "
                f"a column named {place} can do; convert it to that, or remove it"
            )
        if any(cells) and not known and words != "line":
            unknown.append(repr(name) if name else "one with no heading")
    if unknown:
        warn(f"{path}: these columns are not used: {', '.join(unknown)}")


def _without_unit(
    path: PathLike, numbers: list[int], cells: list[str], heading: str
) -> tuple[str, list[str]]:
    """The unit that is typed in a column's cells, if any, and the cells without it."""
    every = {**TIME_UNITS, **LENGTH_UNITS, **VELOCITY_UNITS}
    stated, typed, bare = unit_in(heading, every), "", list(cells)
    for k, cell in enumerate(cells):
        if cell[-1:].isalpha() and _is_numeric(cell) and (match := _WITH_UNIT.fullmatch(cell)):
            unit = unit_in(match[2], every)
            if (stated := stated or unit) != unit:
                raise FileFormatError(
                    f"{path}, line {numbers[k]}: {cell!r} is in a column of {stated}; use one unit"
                )
            typed, bare[k] = match[2], match[1]
    if typed and not unit_in(heading, every):
        for line, cell in zip(numbers, cells, strict=True):
            if number(cell) is not None:
                raise FileFormatError(
                    f"{path}, line {line}: {cell} has no unit, but others in its column are in "
                    f"{stated}; put the unit in the heading, or beside every number"
                )
    return typed, bare


def _settle_thousands(
    path: PathLike, numbers: list[int], columns: dict[str, list[str]], separator: str
) -> None:
    """Decide whether 1.000 or 1,000 is one or a thousand, from the file's other numbers."""
    marks, doubtful = set(), []
    for cells in columns.values():
        for k, cell in enumerate(cells):
            if match := _THOUSANDS.fullmatch(cell):
                doubtful.append((cells, k, match[1]))
            elif (found := re.findall("[.,]", cell)) and number(cell) is not None:
                marks.add(found[-1] if found.count(found[-1]) == 1 else ".,".strip(found[-1]))
    if not marks and separator == ",":
        marks = {"."}
    for cells, k, mark in doubtful:
        if marks and mark not in marks:
            cells[k] = cells[k].replace(mark, "")
    for cells, k, mark in doubtful[:1]:
        if not marks and (mark == "," or separator == ";"):
            warn(
                f"{path}, line {numbers[k]}: {cells[k]} is read as {number(cells[k]):g}; if it "
                f"means {cells[k].replace(mark, '')}, save the file without thousands marks"
            )
