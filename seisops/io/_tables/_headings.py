"""Every word and unit in the heading of a column that we use is understood, or refused.

A heading is found by how it starts, but any later word may change its meaning: "time (one-way)" is
not the time that a reader of picks wants.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from seisops._core import FileFormatError
from seisops.io._files._plain import PathLike
from seisops.io._tables._plain_text import UNIT, split_units

NUMBERING = "numbers?|num|no|nr|nb|n|id|index"
# Words that say where a column came from, and not what it holds.
_NEUTRAL = (
    r"in|of|the|at|for|from|values?|val|units?|pick(?:s|ed)?|corr(?:ected)?|final|initial|new|old|"
    r"orig(?:inal)?|raw|edit(?:ed)?|smooth(?:ed)?|auto|manual|best|est(?:imated)?|measured|"
    r"surveyed|nominal|actual|used|field|v?\d+"
)
# More such words, which count only when they stand alone.
_ASIDE = re.compile(
    r"on|to|by|and|with|after|before|along|line|profile|pass|rev(?:ision)?|ver(?:sion)?|"
    r"iter(?:ation)?|\d+(?:st|nd|rd|th)|third|last|latest|prelim(?:inary)?|revised|updated|"
    r"refined|approx(?:imate)?|interp(?:olated)?|extracted|calc(?:ulated)?|computed|observed|"
    r"model(?:l?ed)?|analysis|function|true|input|output|data|test|qc|hand|automatic|"
    r"wgs\d*|nad\d*|etrs\d*|gps"
)
# A factor, as in "time (10 ms)" or "velocity/1000".
_FACTOR = re.compile(
    rf"(?:[*/\u00d7]|\bx) ?10+\b|(?<![\w.])(?:0[.,]0*1|10+|10\^-?\d|1e-?\d) ?{UNIT}\b",
    re.IGNORECASE,
)
_LONGEST_WORD = 30  # letters: more is no run of known words, and is slow to try as one


class Vocabulary(NamedTuple):
    """What the heading of one column may say."""

    words: str  # alternatives of a regular expression, which may be run together as in "cdpno"
    units: Mapping[str, float] = {}
    preferred: str = ""  # how the heading starts that is taken, if several could be this column


def words_of(heading: str) -> str:
    """A heading as lower-case words with single spaces between them."""
    return re.sub("[^a-z0-9]+", " ", heading.lower()).strip()


def spaced(heading: str) -> str:
    """A heading with spaces between words that only capitals part, as in OffsetFt."""
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", heading)


def check_heading(path: PathLike, role: str, heading: str, known: Vocabulary) -> None:
    """Refuse a heading that says something of its column that the reader would ignore."""
    undotted = re.sub(r"(?i)\b[a-z](?:\.[a-z]\b){2,}", lambda m: m[0].replace(".", ""), heading)
    units, rest = split_units(undotted, known.units)  # r.m.s. names neither metres nor seconds
    rest = re.sub(r"root\W+mean\W+squared?", "rms", rest)
    if len(units) > 1:
        raise FileFormatError(
            f"{path}: the heading {heading!r} names both {' and '.join(sorted(units))}; keep one"
        )
    if re.search(r"(?i)[(\[_]in[)\]]?$", heading.strip()):
        rest += " inches"  # and not the "in" of "time in ms"
    for word in _FACTOR.findall(heading) + re.findall(r"[^\W_]+|%", rest.replace("'s", "")):
        if _ASIDE.fullmatch(word):
            continue
        if len(word) > _LONGEST_WORD or not re.fullmatch(f"(?:{known.words}|{_NEUTRAL})+", word):
            choices = f", in {' or '.join(known.units)}" if known.units else ""
            raise FileFormatError(
                f"{path}: {word!r} in the heading {heading!r} is not understood. The column must "
                f"hold the {role}{choices}: convert it, or if it does already, remove that word"
            )
