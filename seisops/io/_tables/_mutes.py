"""Mutes picked as times against offset, at one shot or several."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, FileFormatError, checks, group
from seisops.io._files._plain import PathLike
from seisops.io._tables import _plain_text, _table
from seisops.io._tables._headings import NUMBERING, Vocabulary, words_of
from seisops.io._tables._plain_text import LENGTH_UNITS, TIME_UNITS, Line
from seisops.io._tables._units import LATEST, unit_of_times
from seisops.io._traces._options import override

_KEYS = {
    "cdp": "cdp|cmp",
    "ep": r"[esv]p\b|(shot|source) ?(point|station)",
    "fldr": "shot|record|field record|ffid|fldr",
}
_COLUMNS = {
    "shot": "|".join(_KEYS.values()),
    "offset": r"offset|x ?mute|(x|distance)\b",
    "time": r"(mute |top |bottom )?(t\b|time|twt)|t ?mute|mute\b",
}
_VOCABULARY = {
    "shot": Vocabulary(
        f"cdp|cmp|[esv]p|shots?|source|point|station|records?|ffid|fldr|gather|{NUMBERING}",
        preferred="(?![sv]p|.*(point|station))",
    ),
    "offset": Vocabulary(
        "offsets?|x|h|mute|distance|signed|abs(?:olute)?|source|shot|to|receiver|geophone|sro",
        LENGTH_UNITS,
    ),
    "time": Vocabulary(
        "t|times?|twtt?|two|way|mute|top|bottom|edge|start|end|outer|front",
        TIME_UNITS,
    ),
}


@dataclass(frozen=True, init=False, repr=False)
class MuteTimes:
    """The edge of a mute: linear between its picks and between shots, and constant beyond them.

    If no picked offset is negative, the edge is the same on both sides of the source.

    Parameters
    ----------
    picks : mapping of int to (array_like, array_like)
        For each shot that was picked, rising offsets in metres and the time at each in seconds.
    key : str
        The header that numbers the shots: ``"fldr"``, ``"ep"`` for shotpoints, or ``"cdp"`` for
        picks on CMP gathers.
    side : {"top", "bottom"}, optional
        Which part of the traces is muted, where the file says so.

    Examples
    --------
    >>> edge = MuteTimes({1: ([0, 1000], [0.1, 0.6]), 11: ([0, 1000], [0.2, 0.8])})
    >>> edge([1, 6, 6], [500, 0, -2000])
    array([0.35, 0.15, 0.7 ])
    """

    picks: tuple[tuple[int, tuple[float, ...], tuple[float, ...]], ...]
    key: str
    side: str | None

    def __init__(
        self,
        picks: Mapping[int, tuple[ArrayLike, ArrayLike]],
        key: str = "fldr",
        side: str | None = None,
    ) -> None:
        if not picks:
            raise ValueError("picks must hold at least one shot, got none")
        checked = []
        for shot in sorted(picks):
            offsets = checks.increasing("offsets", picks[shot][0])
            times = checks.array("times", np.atleast_1d(picks[shot][1]), ndim=1)
            if times.size != offsets.size:
                raise ValueError(f"a mute has {offsets.size} offsets but {times.size} times")
            checked.append((int(shot), tuple(offsets.tolist()), tuple(times.tolist())))
        side = side and checks.choice("side", side, ("top", "bottom"))
        checks.freeze(self, picks=tuple(checked), key=key, side=side)

    @classmethod
    def single(cls, offsets: ArrayLike, times: ArrayLike) -> MuteTimes:
        """One edge for every shot, from rising `offsets` in metres and `times` in seconds."""
        return cls({0: (offsets, times)})

    def __repr__(self) -> str:
        return f"<MuteTimes picked at {len(self.picks)} of the {self.key} gathers>"

    def __call__(self, shots: ArrayLike, offsets: ArrayLike) -> Array:
        """Return the time in seconds for each trace, from its shot's number and its offset."""
        shots, offsets = np.broadcast_arrays(
            checks.array("shots", shots), checks.array("offsets", offsets)
        )
        numbers = [shot for shot, _, _ in self.picks]
        place = np.interp(shots, numbers, np.arange(len(numbers)))
        edge = np.zeros(place.shape)
        for k in np.union1d(np.floor(place), np.ceil(place)).astype(int):
            _, picked, times = self.picks[k]
            share = np.maximum(1 - np.abs(place - k), 0)
            edge += share * np.interp(offsets if picked[0] < 0 else np.abs(offsets), picked, times)
        return edge


def _parameters(path: PathLike, lines: list[Line]) -> tuple[_table.Table, str | None]:
    """The picks of ``sumute``'s parameters as a table, and the side that they mute."""
    lists = _plain_text.parameters(lines)
    key, mode = ([word for words in lists[name] for _, word in words] for name in ("key", "mode"))
    if key[-1:] not in ([], ["offset"], ["OFFSET"]) or mode[-1:] not in ([], ["0"], ["1"]):
        raise FileFormatError(
            f"{path}: only key=offset with mode=0 or mode=1 can be read, but it has "
            f"key={['offset', *key][-1]} and mode={[0, *mode][-1]}"
        )
    name = next((name for name in ("fldr", "ep", "cdp", "shot") if lists[name]), "shot")
    shots = [word for words in lists[name] for _, word in words] or ["0"]
    if not len(shots) == len(lists["xmute"]) == len(lists["tmute"]):
        raise FileFormatError(
            f"{path}: it has {len(lists['xmute'])} xmute= and {len(lists['tmute'])} tmute= lists; "
            "it needs one of each, or a pair for each shot that is named in fldr="
        )
    rows = []
    for shot, offsets, times in zip(shots, lists["xmute"], lists["tmute"], strict=True):
        if len(offsets) != len(times) or not times:
            place = f", line {(times or offsets)[0][0]}" if times or offsets else ""
            raise FileFormatError(f"{path}{place}: {len(offsets)} offsets but {len(times)} times")
        for (_, x), (i, t) in zip(offsets, times, strict=True):
            rows.append((i, {"shot": shot, "offset": x, "time": t}))
    notes = "\n".join(_plain_text.split_comment(line)[1] for _, line in lines)
    table = _table.Table(path, rows, {"shot": name, "offset": "", "time": ""}, notes)
    return table, {"0": "top", "1": "bottom"}.get("".join(mode[-1:]))


def read_mutes(
    path: PathLike, *, time_unit: str | None = None, offset_unit: str | None = None
) -> MuteTimes:
    """Read a picked mute from a table, or from the ``xmute=`` and ``tmute=`` of Seismic Unix.

    A table has columns of shot, offset and time, found by their headings or else in that order.
    Without the shot, one mute holds for the whole line. The first column may be a CMP instead.

    Parameters
    ----------
    path : str or path
        The file, in any usual encoding, with any usual separator and decimal mark.
    time_unit : {"s", "ms"}, optional
        By default the unit that the file names. Failing that it is inferred where the values
        leave no doubt, with a warning for ms.
    offset_unit : {"m", "ft", "km"}, optional
        By default the unit that the file names, or else metres.

    Returns
    -------
    MuteTimes
        In seconds and metres.

    Raises
    ------
    FileFormatError
        If the unit of time is in doubt, or a pick is bad. The message names its line.

    Notes
    -----
    Of ``sumute``'s lists, ``mode=0`` is a top mute and ``mode=1`` a bottom one. ``sumute`` gives
    offsets below its first pick the earliest time on the trace, while here the edge is constant
    beyond the picks.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "mute.par")
    >>> _ = path.write_text("xmute=0,1000 tmute=0.1,0.7")
    >>> read_mutes(path)(1, [500])
    array([0.4])
    >>> folder.cleanup()
    """
    time_unit = _plain_text.check_unit("time_unit", time_unit, TIME_UNITS)
    offset_unit = _plain_text.check_unit("offset_unit", offset_unit, LENGTH_UNITS)
    lines = _plain_text.read_lines(path)
    if any(re.search(r"(?i)\b[tx]mute\s*=", _plain_text.split_comment(s)[0]) for _, s in lines):
        table, side = _parameters(path, lines)
    else:
        table = _table.read_table(
            path, lines, _COLUMNS, ["shot"], place="shot", vocabulary=_VOCABULARY
        )
        side = next((s for s in ("top", "bottom") if s in table.headings["time"].lower()), None)
    times = table.numbers("time")
    if offset_unit:
        offsets = table.numbers("offset") * LENGTH_UNITS[offset_unit]
    else:
        offsets = table.lengths("offset")[0]
    shots = table.numbers("shot") if "shot" in table.headings else np.zeros(times.size)
    time_unit = unit_of_times(path, times, table.headings["time"], table.preamble, time_unit)
    times = times * TIME_UNITS[time_unit]

    def refuse(bad: Array, role: str, problem: str) -> None:
        for k in bad[:1]:
            line, cells = table.rows[k]
            raise FileFormatError(f"{path}, line {line}: the {role} {cells[role]} {problem}")

    refuse(np.flatnonzero((shots % 1 != 0) | (np.abs(shots) >= 2**31)), "shot", "is no shot number")
    advice = f"{time_unit} is no time on a record; check it, or {override('time_unit')}"
    refuse(np.flatnonzero(np.abs(times) > LATEST), "time", advice)
    picks = {}
    for shot, rows in zip(*group(shots.astype(int)), strict=True):
        rows = rows[np.argsort(offsets[rows], kind="stable")]
        again = np.r_[False, np.diff(offsets[rows]) == 0]
        refuse(rows[again & np.r_[False, np.diff(times[rows]) != 0]], "offset", "has two times")
        picks[shot] = offsets[rows[~again]], times[rows[~again]]
    heading = words_of(table.headings.get("shot", ""))
    key = next((key for key, pattern in _KEYS.items() if re.match(pattern, heading)), "fldr")
    return MuteTimes(picks, key, side)
