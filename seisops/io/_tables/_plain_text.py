"""Lines, comments, numbers and units, as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping

from seisops._core import FileFormatError, checks
from seisops.io._files._plain import PathLike, seekable
from seisops.io._traces._fields import FOOT

Line = tuple[int, str]  # with its number in the file

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
LENGTH_UNITS = {"m": 1.0, "km": 1e3, "ft": FOOT, "cm": 0.01, "mm": 1e-3, "yd": 3 * FOOT}
VELOCITY_UNITS = {"m/s": 1.0, "km/s": 1e3, "ft/s": FOOT}
_PER_SECOND = r"(?:(?:\s*/\s*|[ _]per[ _]|_|p)s(?:ec(?:ond)?s?)?|[ .*\u00b7]?s\^?-1)"
_SPELLINGS = {
    "km/s": rf"km{_PER_SECOND}|kms|m/ms",
    "ft/s": rf"(?:ft|feet|foot|f){_PER_SECOND}",
    "m/s": rf"(?:m|met(?:er|re)s?){_PER_SECOND}",
    "us": r"\u03bcs(?:ec)?|usecs?|microseconds?|(?<=[(\[_])us",
    "ms": r"ms|msecs?|milliseconds?",
    "s": r"s|secs?|seconds?",
    "km": r"km|kilomet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "yd": r"yds?|yards?",
    "m": r"m|met(?:er|re)s?",
    "ft": r"ft|feet|foot",
}
UNIT = "(?i:" + "|".join(_SPELLINGS.values()) + ")"

_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:([ ',.])\d{3})(?:\1\d{3})*(?!\1)([.,]\d+)?", re.ASCII)
_THIN = "[\u00a0\u2009\u202f]"  # the spaces that are put between thousands
_THIN_GROUPS = re.compile(rf"(?<![\d.])(?<!\d{_THIN})\d{{1,3}}(?:{_THIN}\d{{3}})+(?!\d)")
# A quoted cell, or the start of a comment. A spreadsheet's #DIV/0! is neither.
_COMMENT = re.compile(
    r'(?<![^\s,;|])"[^"]*"|(#(?!N/A|[A-Z/0]+[!?])|(?<![A-Z0])!|//|^\s*(?:[%*]|```))'
)
_OPEN_QUOTE = re.compile(r'(?:^|[\s,;|])"(?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*"(?=\s*(?:[,;|\t]|$))')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LARGEST = 1 << 28


def read_text(path: PathLike) -> str:
    """A text file in any usual encoding, with plain newlines."""
    with seekable(path) as file:
        if file.stat().st_size > _LARGEST:
            raise FileFormatError(
                f"{path}: at {file.stat().st_size} bytes it is too large for a text input"
            )
        raw = file.read_bytes()
    if raw.startswith(_WORKBOOKS):
        raise FileFormatError(f"{path}: not a text file; if it is a spreadsheet, save it as CSV")
    codec = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if codec == "utf-8-sig" and raw.count(0) > len(raw) // 4:
        codec = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(codec)
    except UnicodeDecodeError:  # a legacy code page, in which numbers and keywords are still ASCII
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = re.sub("\r+\n|\r", "\n", text.rstrip("\0\x1a"))
    if "\0" in text:
        line = 1 + text.count("\n", 0, text.index("\0"))
        raise FileFormatError(f"{path}: not a text file, since line {line} holds a NUL byte")
    return text


def read_lines(path: PathLike) -> list[Line]:
    """The numbered lines that are not blank, with typographic characters made plain."""
    text = unicodedata.normalize("NFKC", _without_thin_groups(read_text(path)))
    text = re.sub("[\ufeff\u200b\u200e\u200f\u2060\u00ad]|\x1b\\[[\\d;]*m", "", text)
    text = re.sub("[\u2212\u2010-\u2014]", "-", re.sub("[\u201c\u201d]", '"', text))
    joined = _join_quoted(text.replace("\u2019", "'").split("\n"))
    if not (lines := [(i, line) for i, line in joined if line.strip(' \t\f,;|"')]):
        raise FileFormatError(f"{path}: the file is empty")
    return lines


def _without_thin_groups(text: str) -> str:
    """Take out no-break spaces that mark thousands, but not those that part the columns."""
    if not re.search(rf"\d{_THIN}\d", text):
        return text
    closed = _THIN_GROUPS.sub(lambda match: re.sub(_THIN, "", match[0]), text)
    return text if re.search(rf"\d{_THIN}+[-.\d]", closed) else closed


def _join_quoted(lines: list[str]) -> list[Line]:
    """Number the lines, and join those that one quoted cell runs over."""
    joined, k = [], 0
    while k < len(lines):
        start, line = k, lines[k]
        while line.count('"') % 2 and _opens_quote(line) and (end := _quote_end(lines, k + 1)):
            line, k = " ".join([line, *lines[k + 1 : end + 1]]), end
        joined.append((start + 1, line))
        k += 1
    return joined


def _opens_quote(line: str) -> bool:
    opening = _OPEN_QUOTE.search(line)
    return opening is not None and not split_comment(line[: opening.start()] + " ")[1]


def _quote_end(lines: list[str], first: int) -> int | None:
    """The line that closes a quote. A ditto mark must not swallow the rows of numbers after it."""
    for k, line in enumerate(lines[first : first + 20], first):
        words = re.split(r"[\s,;|]+", line.partition('"')[0].strip())
        count = sum(number(word) is not None for word in words)
        if count >= 2 and 2 * count > len(words):
            return None
        if '"' in line.replace('""', ""):
            return k if _CLOSING_QUOTE.match(line) else None
    return None


def split_comment(line: str) -> tuple[str, str]:
    """A line's content, and its comment."""
    for match in _COMMENT.finditer(line):
        if match[1]:
            return line[: match.start()], line[match.end() :]
    return line, ""


def number(word: str) -> float | None:
    """A finite number with a decimal point or comma, or None."""
    word = word.strip().lstrip("'")
    if not _NUMBER.fullmatch(word):
        if not (grouped := _GROUPED.fullmatch(word)):
            return None
        word = word.replace(grouped[1], "")
    value = float(word.replace(",", ".").lower().replace("d", "e"))
    return value if abs(value) < 1e100 else None


def split_units(text: str, units: Mapping[str, float]) -> tuple[set[str], str]:
    """The units of one kind that some text names, and the rest of it in lower case."""
    found, others, rest = set(), [], text.lower()
    for unit, pattern in _SPELLINGS.items():
        alone = rf"(?<![^\W\d_])(?<![/'])(?:{pattern})(?![^\W\d_]|/)"
        if (named := re.findall(alone, rest)) and unit in units:
            found.add(unit)
        else:
            others += named
        rest = re.sub(alone, " ", rest)
    return found, " ".join([rest, *others])


def unit_in(text: str, units: Mapping[str, float]) -> str | None:
    """The one unit of a kind that a heading or title names, if any."""
    found = split_units(text, units)[0]
    return found.pop() if len(found) == 1 else None


def check_unit(name: str, unit: str | None, units: Mapping[str, float]) -> str | None:
    """A unit given as an option."""
    return None if unit is None else checks.choice(name, unit, units)


def list_splitter(lines: list[Line]) -> Callable[[str], list[str]]:
    """How to split a file's lists. Its commas are decimal marks if something else separates."""
    text = "\n".join(split_comment(line)[0] for _, line in lines)
    lists = "\n".join(re.findall(r"(?:^|=)[\d\s,;.+-]+", text, re.MULTILINE))
    decimal_comma = re.search(r"\d(;|[ \t])+\d", lists) and not re.search(
        r"\.|\d,\d+,|,[ \t]", lists
    )
    return lambda line: re.findall(r"[^\s;\\\"']+" if decimal_comma else r"[^\s;,\\\"']+", line)


def parameters(lines: list[Line]) -> dict[str, list[list[Line]]]:
    """Every ``key=a,b,c`` of a Seismic Unix parameter file or script: the words of each, by key."""
    split = list_splitter(lines)
    lists: dict[str, list[list[Line]]] = defaultdict(list)
    current: list[Line] = []
    continued = False
    for i, line in lines:
        content = split_comment(line)[0]
        lead, *rest = re.split(r"\b(\w+)\s*=", content)
        if continued or re.match(r"[\s,]*[-+.\d]", lead):
            current += [(i, word) for word in split(re.split("[<>|]", lead)[0])]
        for key, text in zip(rest[::2], rest[1::2], strict=True):
            current = [(i, word) for word in split(re.split("[<>|]", text)[0])]
            lists[key.lower()].append(current)
        continued = content.rstrip(" \t\\").endswith(",")
    return lists
