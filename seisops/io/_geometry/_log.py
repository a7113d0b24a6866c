"""The geometry log: a table with a row for each field record."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops.io._files._plain import PathLike
from seisops.io._geometry import _log_columns
from seisops.io._geometry._records import ABSENT, Listing, Records, listing
from seisops.io._geometry._stations import Ground
from seisops.io._tables import _table

_POLARITIES = {"": 1, "+": 1, "normal": 1, "-": -1, "reversed": -1, "reverse": -1}
_MOST_CHANNELS = 100_000


class Row(NamedTuple):
    """One record, or one stretch of its channels. Places are in the unit of their `Log`."""

    line: int  # in the file, or 0 if it comes from a rule
    record: int | str
    source: float
    first_receiver: float
    receiver_step: float
    channels: Array | None = None  # None is every seismic channel
    polarity: int = 1
    delay: float = 0.0  # seconds


def parse_channels(text: str) -> Array:
    """The channels of a list such as ``1-11 13-48``, which must run one way."""
    spans: list[range] = []
    for word in re.split(r"[\s,;]+", re.sub(r"\s*(?:-+|\.\.|\bto\b)\s*", "-", text.strip(" '"))):
        if not (match := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word, re.ASCII)):
            dated = re.search(r"(?i)\d[-/ ][a-z]{3}|[a-z]{3}[-/ ]\d|\d[/.]\d+[/.]\d", text)
            raise ValueError(
                f"the channels {text!r} are not a list such as 1-11 13-48"
                + ("; a spreadsheet may have taken them for a date" if dated else "")
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if abs(last - first) + sum(map(len, spans)) > _MOST_CHANNELS:
            raise ValueError(f"the channels {text!r} are more than any recorder has")
        spans.append(range(first, last + 1) if last >= first else range(first, last - 1, -1))
    channels = np.concatenate(spans)
    if not ((np.diff(channels) > 0).all() or (np.diff(channels) < 0).all()):
        raise ValueError(f"the channels {text!r} must be in order, and each listed once")
    return channels


class Log(NamedTuple):
    """The rows of a log, whose places are metres along the line or else station numbers."""

    rows: list[Row]
    in_stations: bool = False


def read_log(path: PathLike, ground: Ground | None = None, unit: str | None = None) -> Log:
    """Read a log. `unit` is that of lengths whose unit it does not name."""
    table = _log_columns.read_columns(path)
    places, in_stations = _log_columns.places(table, ground, unit)
    rows = []
    for (line, cells), (source, first, step), delay in zip(
        table.rows, places.T, _log_columns.delays(table), strict=True
    ):
        try:
            if step == 0:
                raise ValueError("the receiver_step must not be 0")
            kept = cells.get("channels", "")
            channels = None if kept.lower() in ("", "all") else parse_channels(kept)
            record, polarity = _record(cells["record"]), _polarity(cells.get("polarity", ""))
        except ValueError as error:
            raise FileFormatError(f"{path}, line {line}: {error}") from None
        rows.append(Row(line, record, source, first, step, channels, polarity, delay))
    return Log(rows, in_stations)


def _record(word: str) -> int | str:
    value = _table.number(word)
    if not word or (value is not None and (value % 1 or abs(value) >= 2**31)):
        raise ValueError(f"the record {word!r} is neither a record number nor a file's name")
    return word if value is None else int(value)


def _polarity(word: str) -> int:
    value = _POLARITIES.get(word.lower(), _table.number(word))
    if value not in (1, -1):
        raise ValueError(f"the polarity must be 1 or -1, got {word!r}")
    return int(value)


def plan(rows: Sequence[Row], records: Records, name: str, found: Array | None = None) -> Listing:
    """Lay out the channels of each row. `found` gives the rows' records, if they are known."""
    if found is None:
        found = records.match([row.record for row in rows], name)
    fullest = max(records.channels, key=len)
    channels, receivers, late = [], [], []
    earlier: dict[object, list[tuple[int, Array]]] = {}
    for row, k in zip(rows, found, strict=True):
        kept = row.channels
        if kept is None:
            kept = fullest if k == ABSENT else records.channels[k]
            late += [row.record] * bool(0 < kept.size < fullest.size and kept[0] > fullest[0])
        others = earlier.setdefault(str(row.record) if k == ABSENT else k, [])
        for line, taken in others:
            if np.isin(kept, taken).any():
                raise FileFormatError(
                    f"{name}, line {row.line}: record {row.record} is already on line {line}"
                )
        others.append((row.line, kept))
        channels.append(kept)
        receivers.append(row.first_receiver + row.receiver_step * np.abs(kept - kept[:1]))
    if late:
        warn(
            f"{name}: record {listing(late)} lacks channel {fullest[0]}, so first_receiver is "
            "taken as the place of the first channel that it has; list the channels if it is not"
        )
    counts = [kept.size for kept in channels]
    of_entry = np.repeat(np.arange(len(rows)), counts)

    def cite(side: int, entry: int) -> str:
        row = rows[of_entry[entry]]
        place = f"{name}, line {row.line}" if row.line else name
        return f"{place}: {('the source', 'a receiver')[side]} of record {row.record}"

    shots = {record: k for k, record in enumerate(row.record for row in rows)}
    return Listing(
        name,
        np.repeat(found, counts),
        np.concatenate(channels),
        np.repeat([row.source for row in rows], counts) + 0j,
        np.concatenate(receivers) + 0j,
        np.repeat([row.polarity for row in rows], counts),
        np.repeat([shots[row.record] for row in rows], counts),
        cite,
        delays=np.repeat([row.delay for row in rows], counts),
        interval=float(np.quantile([abs(row.receiver_step) for row in rows], 0.5, method="lower")),
    )
