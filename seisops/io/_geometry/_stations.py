"""The table of stations: the height of the ground along a line, and its course on the map."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops._survey import LineAxis, far_off, mended_heights, off_track
from seisops.io._files._plain import PathLike
from seisops.io._geometry._records import listing
from seisops.io._tables import _table
from seisops.io._tables._headings import NUMBERING, Vocabulary, words_of

_COLUMNS = {
    "position": r"(station |receiver |geophone )?(pos|dist|chainage)",
    "easting": r"(utm |map )?(east|e\b|x\b)",
    "northing": r"(utm |map )?(north|n\b|y\b)",
    "elevation": r"(surface |ground |station )?(elev|height|alt|topo|z\b)",
    "station": r"(station|stn|peg|flag|point)( ?(no|nr|number|id))?$",
}
_MAP = "utm|map|grid|local|coord(?:inate)?s?"
_VOCABULARY = {
    role: Vocabulary(words, _table.LENGTH_UNITS)
    for role, words in {
        "position": "pos(?:ition)?|dist(?:ance)?|chainage|station|receiver|geophone|along|line|"
        "profile|horizontal|x",
        "easting": f"east(?:ing)?|e|x|{_MAP}",
        "northing": f"north(?:ing)?|n|y|{_MAP}",
        "elevation": "elev(?:ation)?|height|alt(?:itude)?|topo(?:graphy)?|z|surface|ground|station|"
        "above|mean|sea|level|datum|[am]sl|amsl|masl",
    }.items()
} | {"station": Vocabulary(f"station|stn|peg|flag|point|{NUMBERING}")}
# How far a step on the map may differ from one along the line: a tape on a steep slope is longer.
_STRETCH = 0.25


@dataclass(frozen=True)
class Ground:
    """A table of stations, in order along the line and in metres."""

    name: str
    positions: Array
    elevations: Array | None
    places: Array | None  # on the map, as x + iy
    numbers: Array | None

    def positions_of(self, numbers: Array) -> Array:
        """Where some station numbers are along the line. They may lie between or beyond ours."""
        assert self.numbers is not None
        order = np.argsort(self.numbers)
        self._check_range(numbers, self.numbers[order], "station {:.10g}")
        return LineAxis(self.positions[order] + 0j, self.numbers[order]).scaled(numbers).real

    def locate(self, ends: Array) -> tuple[Array, dict[str, Array]]:
        """The places of sources and receivers, from their positions (2, n), and their heights."""
        self._check_range(ends, self.positions, "{:.10g} m")
        places = ends + 0j
        if self.places is not None:
            places = LineAxis(self.places, self.positions).scaled(ends)
        if self.elevations is None:
            return places, {}
        heights = np.interp(ends, self.positions, self.elevations).round(3)
        return places, {"selev": heights[0], "gelev": heights[1]}

    def _check_range(self, wanted: Array, listed: Array, form: str) -> None:
        wanted, slack = np.unique(wanted), np.median(np.diff(listed))
        beyond = (wanted < listed[0] - slack) | (wanted > listed[-1] + slack)
        ours, theirs = (" to ".join(map(form.format, v[[0, -1]])) for v in (listed, wanted))
        problem = f"{self.name} runs from {ours}, but the line from {theirs}"
        if beyond.mean() > 0.5:
            raise FileFormatError(f"{problem}; both must have one origin and one unit")
        if beyond.any():
            warn(f"{problem}; beyond the table, the line is taken as straight and level")


def _read(path: PathLike) -> _table.Table:
    """The table, by its headings or else by how many columns it has."""
    lines = _table.read_lines(path)
    rows = [cells for _, cells in _table.rows_of_cells(lines)]
    if any(_table.is_heading(cells, _COLUMNS) for cells in rows):
        return _table.read_table(path, lines, _COLUMNS, _COLUMNS, vocabulary=_VOCABULARY)
    table = _table.read_table(
        path,
        lines,
        _COLUMNS,
        ("easting", "northing", "station"),
        vocabulary=_VOCABULARY,
        headed_only=["station"],
    )
    if "easting" in table.headings and not any(table.headings.values()):
        # The elevation may come before the coordinates, whose steps are those of the positions.
        along, a, b, c = (table.numbers(role) for role in list(_COLUMNS)[:4])
        if _misfit(along, b + 1j * c) < _misfit(along, a + 1j * b) - 1e-9 or (
            np.ptp(a) < np.ptp(c) and np.abs(a).max() < np.abs(c).max()
        ):
            names = {"easting": "elevation", "northing": "easting", "elevation": "northing"}
            cells = [(i, {names.get(k, k): v for k, v in row.items()}) for i, row in table.rows]
            return replace(table, rows=cells)
    return table


def _misfit(positions: Array, places: Array) -> float:
    """The usual share by which steps on the map differ from those along the line."""
    steps = np.abs(np.diff(positions)).clip(1e-9)
    return float(np.median(np.abs(np.abs(np.diff(places)) / steps - 1))) if steps.size else 0.0


def read_stations(path: PathLike, unit: str | None = None) -> Ground:
    """Read a table of stations. `unit` is that of lengths whose unit the table does not name."""
    table = _read(path)
    lines = np.array([line for line, _ in table.rows])
    blank = np.array([cells.get("elevation") == "" for _, cells in table.rows])
    for k in np.flatnonzero(blank):
        table.rows[k][1]["elevation"] = "0"
    roles = [role for role in table.headings if role != "station"]
    found = dict(zip(roles, table.lengths(*roles, default=unit), strict=True))
    numbers = table.numbers("station") if "station" in table.headings else None
    if "northing" not in found and words_of(table.headings.get("easting", ""))[:1] == "x":
        found.setdefault("position", found.pop("easting"))
    if ("easting" in found) != ("northing" in found):
        raise FileFormatError(f"{path}: easting and northing go together, but it has only one")
    places = found["easting"] + 1j * found["northing"] if "easting" in found else None
    along = found.get("position", numbers if places is not None else None)
    if along is None or lines.size < 2:
        raise FileFormatError(
            f"{path}: a table of stations needs two or more rows, each with a position along the "
            "line, or with a station number, an easting and a northing"
        )

    def refuse(bad: Array, problem: str) -> None:
        for k in np.flatnonzero(bad)[:1]:
            raise FileFormatError(f"{path}, line {lines[k]}: {problem}")

    order = np.argsort(along, kind="stable")
    lines, along = lines[order], along[order]
    places, numbers = (None if v is None else v[order] for v in (places, numbers))
    refuse(np.append(False, np.diff(along) == 0), "this station is listed twice")
    refuse(far_off(along), "this station is far from the rest of the line")
    if numbers is not None:
        steps = np.diff(numbers) * np.sign(np.median(np.diff(numbers)))
        refuse(np.append(False, steps <= 0), "this station's number and position are out of order")
    if places is not None:
        refuse(off_track(places, along), "these coordinates are far from their neighbours'")
        if "position" not in found:
            along = np.append(0, np.cumsum(np.abs(np.diff(places))))
        elif _misfit(along, places) > _STRETCH:
            raise FileFormatError(
                f"{path}: the steps between its coordinates are not those between its positions; "
                "check the columns and their units, and head station numbers 'station'"
            )
    heights = None
    if "elevation" in found:
        stated = np.where(blank, np.nan, found["elevation"])[order]
        heights, bad = mended_heights(along, along, stated)
        if bad.any():
            warn(
                f"{path}, line {listing(lines[bad])}: the elevation is blank or far from its "
                "neighbours', and takes theirs"
            )
    return Ground(str(path), along, heights, places, numbers)
