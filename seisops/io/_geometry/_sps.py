"""SPS files: source points, receiver points, and the relations that join them for each record."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops._survey import mended_heights, off_track
from seisops.io._geometry._records import ABSENT, Listing, Records, listing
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
    **dict.fromkeys(("static", "depth", "datum", "uphole time", "water depth"), 0.0),
    "elevation": np.nan,
}
_POINTS = ("point", "first receiver", "last receiver")
_POINT_NAME = re.compile(r"([A-Z]{0,2})(\d+(?:\.\d+)?)([A-Z]{0,2})", re.ASCII | re.IGNORECASE)
# Point numbers have two decimals at most, so letters can be kept in the next three.
_DECIMALS = 5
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
    names: dict[str, str]  # of survey lines and points, as they are written
    values: dict[str, float]


def _lines(path: Path) -> list[tuple[int, str]]:
    """The numbered cards of a file, whose columns count from the first character of each."""
    return [(i, line.lstrip()) for i, line in _table.read_lines(path) if line.strip()]


def _kinds(path: Path) -> set[str]:
    """The kinds of SPS card in a file: none, unless most of its lines are such cards."""
    try:
        lines = [line for _, line in _lines(path) if line[0] not in "HC"]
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


def _lettered(word: str) -> float | None:
    """A number for a point such as 101A, which puts it between 101 and 101.01."""
    if not (match := _POINT_NAME.fullmatch(word)):
        return None
    letters = (match[1] + match[3]).upper()
    code = sum((ord(letter) - ord("@")) * 27**k for k, letter in enumerate(letters[::-1]))
    return round(float(match[2]) + code / 10**_DECIMALS, _DECIMALS) if len(letters) < 3 else None


def _card(place: str, text: str, revision: int) -> _Card:
    card = _Card(place, {}, {})
    for name, columns in (_RELATION if text[0] == "X" else _POINT).items():
        first, last = columns[revision]
        word = text[first - 1 : last].strip()
        value = None if " " in word else _table.number(word) if word else _BLANKS.get(name)
        if name in _POINTS:
            value = _lettered(word) if re.search("[A-Za-z]", word) else value
            card.names[name] = re.sub(r"\.0*$|(?<=\.\d)0$", "", word.replace(".00", "."))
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


def _unit(place: str, card: str) -> float | None:
    """The metres in the grid's unit, if this is a header card that gives them."""
    if not re.match(r"H20(?![2-9])", card):
        return None
    words = re.sub(r"(?i)^H20[01]?(.*?(units?|to met(er|re)s?)\b)?", "", card).partition(";")[0]
    if re.fullmatch(r"(?i)\W*(n/?a|none|unknown)?\W*", words):
        return None
    if card.startswith("H201"):
        factors = [_table.number(word.rstrip(",")) for word in words.split()]
        if factor := next(filter(None, factors), None):
            return factor
    elif unit := _table.unit_in(re.sub(r"(?i)metric|mtrs?", "m", words), _table.LENGTH_UNITS):
        return _table.LENGTH_UNITS[unit]
    raise FileFormatError(
        f"{place}: the grid's unit {words.strip()!r} is not understood; H20 must say metres or "
        "feet, and H201 how many metres the unit is"
    )


def _common_unit(stated: dict[str, float], given: str | None) -> float:
    """The one unit that some cards state, or else that which the user gave."""
    default = _table.LENGTH_UNITS[given or "m"]
    if not stated:
        return default
    *_, (place, unit) = stated.items()  # H201 follows H20, and is the more exact
    for other, value in stated.items():
        if abs(value / unit - 1) > 1e-3:
            raise FileFormatError(
                f"{place}: the grid's unit is {unit:g} m, but {value:g} m in {other}"
            )
    if given and abs(default / unit - 1) > 1e-3:
        warn(f"{place}: the grid's unit is {unit:g} m, so units={given} is for the traces alone")
    return unit


def _read(files: Sequence[Path], given: str | None) -> tuple[dict[str, list[_Card]], float]:
    """The cards of each kind, and the metres in the unit of length."""
    cards: dict[str, list[_Card]] = {kind: [] for kind in _KINDS}
    units = {}
    for path in files:
        lines = _lines(path)
        revision = _revision([text for _, text in lines if text[0] in _KINDS])
        for i, text in lines:
            if text[0] in _KINDS:
                cards[text[0]].append(_card(f"{path}, line {i}", text, revision))
            elif unit := _unit(f"{path}, line {i}", text):
                units[f"{path}, line {i}"] = unit
            elif text[0] not in "HC#" and text.strip().upper() not in ("EOF", "END"):
                raise FileFormatError(
                    f"{path}, line {i}: an SPS card starts with H, S, R, X or C, not {text[0]!r}"
                )
    if missing := [f"{name} ({kind})" for kind, name in _KINDS.items() if not cards[kind]]:
        raise FileFormatError(
            f"{files[0]}: the line's {' and '.join(missing)} cards were not found; give the three "
            "SPS files one name, as in line.sps, line.rps and line.xps, or list them all"
        )
    return cards, _common_unit(units, given)


def _by_point(cards: Sequence[_Card]) -> dict[tuple[str, float, float], int]:
    found: dict[tuple[str, float, float], int] = {}
    for k, (place, names, values) in enumerate(cards):
        other = cards[found.setdefault((names["line"], values["point"], values["index"]), k)]
        if any(other.values[key] != values[key] for key in ("easting", "northing")):
            raise FileFormatError(
                f"{place}: point {names['point']} has other coordinates in {other.place}"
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
    decimals = 2 if round(ends[0], 2) == ends[0] else _DECIMALS
    numbers = [round(n, decimals) for n in np.linspace(*ends, channels.size).tolist()]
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


def _with_components(kept: Array, step: int, listed: Array, held: Array) -> tuple[Array, Array]:
    """A relation's channels with those that its increment passes over, and the place of each.

    Those are the other components of the same receivers, unless they are `listed` themselves.
    Only the channels that the record has `held` count, since a component may have been chosen.
    """
    every = kept[:, None] + np.arange(step)
    wanted = np.isin(every, held) & ((every == kept[:, None]) | ~np.isin(every, listed))
    return (every[wanted], np.nonzero(wanted)[0]) if wanted.any() else (kept, np.arange(kept.size))


def _column(cards: Sequence[_Card], key: str) -> Array:
    return np.array([card.values[key] for card in cards])


def _check_points(cards: Sequence[_Card], kind: str, unit: float) -> None:
    """Refuse a receiver that is off its line, and mend the heights that are blank or wild."""
    numbers = _column(cards, "point")
    places = unit * (_column(cards, "easting") + 1j * _column(cards, "northing"))
    first = np.unique(numbers, return_index=True)[1]
    # Sources may be moved far to the side, and are judged by their spreads.
    for k in first[off_track(places[first], numbers[first].round(2))][:1] if kind == "R" else ():
        v = cards[k].values
        raise FileFormatError(
            f"{cards[k].place}: receiver {cards[k].names['point']} is at {v['easting']:.10g}, "
            f"{v['northing']:.10g}, far from the receivers beside it"
        )
    heights, bad = mended_heights(places, numbers, unit * _column(cards, "elevation"))
    if bad.any():
        odd = [cards[k] for k in np.flatnonzero(bad).tolist()]
        stated = odd[0].values["elevation"]
        fault = "blank" if np.isnan(stated) else f"{stated:g}, far from its neighbours'"
        others = f" (likewise {listing(c.names['point'] for c in odd[1:])})" if odd[1:] else ""
        warn(
            f"{odd[0].place}: the elevation of {_KINDS[kind]} {odd[0].names['point']} is {fault}, "
            f"so it takes its neighbours' height, {heights[bad][0]:.5g} m{others}"
        )
    for card, height, mended in zip(cards, heights, bad, strict=True):
        if mended or np.isnan(card.values["elevation"]):
            card.values["elevation"] = height / unit


def plan(files: Sequence[Path], records: Records, given_unit: str | None = None) -> Listing:
    """Join each relation to its source and receiver points."""
    cards, unit = _read(files, given_unit)
    relations, shots, points = cards["X"], _by_point(cards["S"]), _by_point(cards["R"])
    name = relations[0].place.rpartition(", line")[0]
    if len(lines := dict.fromkeys(card.names["receiver line"] for card in relations)) > 1:
        raise FileFormatError(
            f"{name}: the records use {len(lines)} receiver lines ({listing(lines)}), as a 3-D "
            "survey does; keep the relations of one receiver line"
        )
    spreads = []
    earlier: dict[float, list[tuple[str, Array]]] = {}
    for card in relations:
        key = card.names["line"], card.values["point"], card.values["index"]
        if key not in shots:
            raise FileFormatError(
                f"{card.place}: no source card has point {card.names['point']} of line {key[0]}, "
                f"with index {key[2]:g}"
            )
        kept, placed = _spread(card, points)
        for place, taken in earlier.setdefault(card.values["record"], []):
            if np.isin(kept, taken).any():
                raise FileFormatError(
                    f"{card.place}: these channels of record {card.values['record']:g} are "
                    f"already in {place}"
                )
        earlier[card.values["record"]].append((card.place, kept))
        spreads.append((shots[key], kept, np.array(placed)))

    found = records.match([int(card.values["record"]) for card in relations], name)
    channels, sources, receivers, shared = [], [], [], False
    for card, k, (shot, kept, rows) in zip(relations, found, spreads, strict=True):
        if (step := int(card.values["channel increment"])) > 1 and k != ABSENT:
            listed = np.concatenate([taken for _, taken in earlier[card.values["record"]]])
            kept, which = _with_components(kept, step, listed, records.channels[k])
            rows, shared = rows[which], shared or not np.diff(which).all()
        channels.append(kept)
        sources += [shot] * kept.size
        receivers += rows.tolist()
    if shared and not records.has_components:
        warn(
            f"{name} gives each receiver several channels, but the trid header does not tell their "
            "components apart; select the channels of one before stacking"
        )
    for kind, used in (("S", sources), ("R", receivers)):
        _check_points([cards[kind][k] for k in np.unique(used)], kind, unit)

    def cite(side: int, entry: int) -> str:
        card = cards["SR"[side]][(sources, receivers)[side][entry]]
        return f"{card.place}: {_KINDS['SR'[side]]} {card.names['point']}"

    s, r = (
        {key: _column(cards[kind], key)[rows] for key in _BY_TRACE}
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
    sizes = [kept.size for kept in channels]
    return Listing(
        name,
        np.repeat(found, sizes),
        np.concatenate(channels),
        shot_places,
        unit * (r["easting"] + 1j * r["northing"]),
        np.ones(len(sources), int),
        np.repeat(_column(relations, "record"), sizes),
        cite,
        stations=r["point"],
        complete=True,
        headers=headers,
    )
