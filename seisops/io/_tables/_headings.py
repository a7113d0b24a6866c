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
from seisops.io._tables._plain_text import split_units

NUMBERING = "numbers?|num|no|nr|nb|n|id|index"
# Words that say where a column came from, and not what it holds.
_NEUTRAL = (
    r"in|of|the|at|for|from|values?|val|units?|pick(?:s|ed)?|corr(?:ected)?|final|initial|new|old|"
    r"orig(?:inal)?|raw|edit(?:ed)?|smooth(?:ed)?|auto|manual|best|est(?:imated)?|measured|"
    r"surveyed|nominal|actual|used|field|v?\d+"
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
    units, rest = split_units(heading, known.units)
    if len(units) > 1:
        raise FileFormatError(
            f"{path}: the heading {heading!r} names both {' and '.join(sorted(units))}; keep one"
        )
    if re.search(r"(?i)[(\[_]in[)\]]?$", heading.strip()):
        rest += " inches"  # and not the "in" of "time in ms"
    for word in re.findall(r"[^\W_]+|%", rest.replace("'s", "")):
        if len(word) > _LONGEST_WORD or not re.fullmatch(f"(?:{known.words}|{_NEUTRAL})+", word):
            choices = f", in {' or '.join(known.units)}" if known.units else ""
            raise FileFormatError(
                f"{path}: {word!r} in the heading {heading!r} is not understood. The column must "
                f"hold the {role}{choices}: convert it, or if it does already, remove that word"
            )
