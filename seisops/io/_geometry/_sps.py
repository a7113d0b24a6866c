"""SPS files: source points, receiver points, and the relations that join them for each record."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisops._core import Array, FileFormatError
from seisops.io._geometry._records import Listing, Records, listing
from seisops.io._tables import _table

_KINDS = {"S": "source", "R": "receiver", "X": "relation"}
_CARD = re.compile(r"(?=[SR].{45}[ \d.+-]{9}|X.{37}[ \d]{8})[^,;\t|]{55}", re.ASCII)
_SUFFIX = re.compile(r"\.(?:[srx](?:ps|\d*)|src|rcv|rec|rel)", re.IGNORECASE)

# The first and last column of each field, in the original layout and in revision 2.1.
_POINT = {
    "line": ((2, 17), (2, 11)),
    "point": ((18, 25), (12, 21)),
    "index": ((26, 26), (24, 24)),
    "static": ((29, 32), (27, 30)),
    "depth": ((33, 36), (31, 34)),
    "datum": ((37, 40), (35, 38)),
    "uphole time": ((41, 42), (39, 40)),
    "water depth": ((43, 46), (41, 46)),
    "easting": ((47, 55), (47, 55)),
    "northing": ((56, 65), (56, 65)),
    "elevation": ((66, 71), (66, 71)),
}
_RELATION = {
    "record": ((8, 11), (8, 15)),
    "line": ((14, 29), (18, 27)),
    "point": ((30, 37), (28, 37)),
    "index": ((38, 38), (38, 38)),
    "first channel": ((39, 42), (39, 43)),
    "last channel": ((43, 46), (44, 48)),
    "channel increment": ((47, 47), (49, 49)),
    "receiver line": ((48, 63), (50, 59)),
    "first receiver": ((64, 71), (60, 69)),
    "last receiver": ((72, 79), (70, 79)),
    "receiver index": ((80, 80), (80, 80)),
}
_BLANKS = {
    **dict.fromkeys(("index", "channel increment", "receiver index"), 1.0),
    **dict.fromkeys(("static", "depth", "datum", "uphole time", "water depth", "elevation"), 0.0),
}
# The header that each field fills for a source and for a receiver.
_HEADERS = {
    "elevation": ("selev", "gelev"),
    "depth": ("sdepth", None),
    "datum": ("sdel", "gdel"),
    "water depth": ("swdep", "gwdep"),
    "static": ("sstat", "gstat"),
    "uphole time": ("sut", "gut"),
}
_BY_TRACE = ("point", "easting", "northing", *_HEADERS)


class _Card(NamedTuple):
    place: str  # its file and line
    names: dict[str, str]  # of survey lines
    values: dict[str, float]


def _kinds(path: Path) -> set[str]:
    """The kinds of SPS card in a file: none, unless most of its lines are such cards."""
    try:
        lines = [line for _, line in _table.read_lines(path) if line[0] not in "HC"]
    except (FileFormatError, OSError):
        return set()
    cards = [line[0] for line in lines if _CARD.match(line)]
    return set(cards) if 2 * len(cards) > len(lines) else set()


def companions(paths: Sequence[Path]) -> list[Path]:
    """The SPS files that the paths stand for, or none if they are not SPS.

    A folder stands for the SPS files in it, and a lone file brings those that share its name.
    """
    if len(paths) == 1 and paths[0].is_dir():
        paths = sorted(p for p in paths[0].iterdir() if _SUFFIX.fullmatch(p.suffix))
    kinds = {path: _kinds(path) for path in paths if path.is_file()}
    if not any(kinds.values()):
        return []
    found, held = list(paths), set().union(*kinds.values())
    for other in sorted(paths[0].parent.iterdir()) if len(held) < 3 else ():
        namesake = other.stem.casefold() == paths[0].stem.casefold()
        if namesake and _SUFFIX.fullmatch(other.suffix) and _kinds(other) - held:
            found.append(other)
    return found


def _card(place: str, text: str, revision: int) -> _Card:
    card = _Card(place, {}, {})
    for name, columns in (_RELATION if text[0] == "X" else _POINT).items():
        first, last = columns[revision]
        word = text[first - 1 : last].strip()
        value = None if " " in word else _table.number(word) if word else _BLANKS.get(name)
        if name.endswith("line"):
            card.names[name] = word if value is None else f"{value:.12g}"
        elif value is None or abs(value) > 1e9:
            raise FileFormatError(
                f"{place}: the {name} in columns {first}-{last}, {word!r}, is not a number"
            )
        else:
            card.values[name] = value
    return card


def _revision(texts: Sequence[str]) -> int:
    """The layout that more cards fit. Headers are copied from job to job, and cannot say."""
    fits = [0, 0]
    for text in texts[:: len(texts) // 50 + 1]:
        for revision in (0, 1):
            try:
                card = _card("", text, revision)
            except FileFormatError:
                continue
            # Revision 2.1 numbers its lines, and leaves two columns blank after a point's number.
            numbered = _table.number(card.names["line"]) is not None
            newer = numbered and (text[0] == "X" or not text[21:23].strip())
            fits[revision] += 1 + (revision == newer)
    return int(fits[1] > fits[0])


def _read(files: Sequence[Path]) -> tuple[dict[str, list[_Card]], float]:
    """The cards of each kind, and the metres in the unit of length."""
    cards: dict[str, list[_Card]] = {kind: [] for kind in _KINDS}
    unit = 1.0
    for path in files:
        lines = _table.read_lines(path)
        revision = _revision([text for _, text in lines if text[0] in _KINDS])
        for i, text in lines:
            if text[0] in _KINDS:
                cards[text[0]].append(_card(f"{path}, line {i}", text, revision))
            elif text.startswith("H201"):
                unit = _table.number(text[32:].strip(" ;,")) or unit
            elif text.startswith("H20 ") and re.search("(?i)f(ee|oo)?t", text[32:]) and unit == 1:
                unit = _table.LENGTH_UNITS["ft"]
            elif text[0] not in "HC#" and text.strip().upper() not in ("EOF", "END"):
                raise FileFormatError(
                    f"{path}, line {i}: an SPS card starts with H, S, R, X or C, not {text[0]!r}"
                )
    if missing := [f"{name} ({kind})" for kind, name in _KINDS.items() if not cards[kind]]:
        raise FileFormatError(
            f"{files[0]}: the line's {' and '.join(missing)} cards were not found; give the three "
            "SPS files one name, as in line.sps, line.rps and line.xps, or list them all"
        )
    return cards, unit


def _by_point(cards: Sequence[_Card]) -> dict[tuple[str, float, float], int]:
    found: dict[tuple[str, float, float], int] = {}
    for k, (place, names, values) in enumerate(cards):
        other = cards[found.setdefault((names["line"], values["point"], values["index"]), k)]
        if any(other.values[key] != values[key] for key in ("easting", "northing")):
            raise FileFormatError(
                f"{place}: point {values['point']:g} has other coordinates in {other.place}"
            )
    return found


def _spread(card: _Card, points: dict[tuple[str, float, float], int]) -> tuple[Array, list[int]]:
    """The channels of a relation, and the receiver card of each."""
    v, line = card.values, card.names["receiver line"]
    first, last, step = (int(v[k]) for k in ("first channel", "last channel", "channel increment"))
    if not 0 <= first <= last <= 99999:
        raise FileFormatError(f"{card.place}: the channels run from {first} to {last}")
    channels = np.arange(first, last + 1, max(step, 1))
    ends, index = (v["first receiver"], v["last receiver"]), v["receiver index"]
    numbers = np.linspace(*ends, channels.size).round(2).tolist()
    if any((line, number, index) not in points for number in numbers):  # numbered unevenly
        between = [
            p for n, p, i in points if (n, i) == (line, index) and min(ends) <= p <= max(ends)
        ]
        if len(between) != channels.size:
            raise FileFormatError(
                f"{card.place}: it has {channels.size} channels, but the receiver cards have "
                f"{len(between)} points from {ends[0]:g} to {ends[1]:g} on line {line}"
            )
        numbers = sorted(between, reverse=ends[0] > ends[1])
    return channels, [points[line, number, index] for number in numbers]


def plan(files: Sequence[Path], records: Records) -> Listing:
    """Join each relation to its source and receiver points."""
    cards, unit = _read(files)
    relations, shots, points = cards["X"], _by_point(cards["S"]), _by_point(cards["R"])
    name = relations[0].place.rpartition(", line")[0]
    if len(lines := dict.fromkeys(card.names["receiver line"] for card in relations)) > 1:
        raise FileFormatError(
            f"{name}: the records use {len(lines)} receiver lines ({listing(lines)}), as a 3-D "
            "survey does; keep the relations of one receiver line"
        )
    channels, sources, receivers = [], [], []
    earlier: dict[float, list[tuple[str, Array]]] = {}
    for card in relations:
        key = card.names["line"], card.values["point"], card.values["index"]
        if key not in shots:
            raise FileFormatError(
                f"{card.place}: no source card has point {key[1]:g} of line {key[0]}, with index "
                f"{key[2]:g}"
            )
        kept, placed = _spread(card, points)
        for place, taken in earlier.setdefault(card.values["record"], []):
            if np.isin(kept, taken).any():
                raise FileFormatError(
                    f"{card.place}: these channels of record {card.values['record']:g} are "
                    f"already in {place}"
                )
        earlier[card.values["record"]].append((card.place, kept))
        channels.append(kept)
        sources += [shots[key]] * kept.size
        receivers += placed

    s, r = (
        {key: np.array([card.values[key] for card in cards[kind]])[rows] for key in _BY_TRACE}
        for kind, rows in (("S", np.array(sources)), ("R", np.array(receivers)))
    )
    headers = {
        key: side[field] * (1e-3 if field in ("static", "uphole time") else unit)
        for field, keys in _HEADERS.items()
        for key, side in zip(keys, (s, r), strict=True)
        if key and side[field].any()
    }
    shot_places = unit * (s["easting"] + 1j * s["northing"])
    counts = {np.unique(values).size for values in (s["point"], shot_places, np.array(sources))}
    if len(counts) == 1 and not (s["point"] % 1).any():
        headers["ep"] = s["point"].astype(int)
    found = records.match([int(card.values["record"]) for card in relations], name)
    return Listing(
        name,
        np.repeat(found, [kept.size for kept in channels]),
        np.concatenate(channels),
        shot_places,
        unit * (r["easting"] + 1j * r["northing"]),
        np.ones(len(sources), int),
        stations=r["point"],
        headers=headers,
    )
