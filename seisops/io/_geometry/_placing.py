"""Give a line the geometry that its survey records, in place of what its headers say."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from seisops._core import Array, FileFormatError, checks, is_auxiliary, is_live
from seisops._survey import LineAxis, fit_axis, usual_spacing
from seisops.io._files._plain import PathLike
from seisops.io._geometry import _log, _spread, _sps
from seisops.io._geometry._checks import check_listing
from seisops.io._geometry._delays import Delayed
from seisops.io._geometry._records import Listing, Records
from seisops.io._geometry._spread import Spread
from seisops.io._geometry._stations import Ground, read_stations
from seisops.io._source import Edited, Source, as_source
from seisops.io._tables._plain_text import read_text
from seisops.traces import Traces

GeometrySource: TypeAlias = PathLike | Sequence[PathLike] | Spread
# Navigation formats, by their first header or by the latitude and longitude on their cards.
_NAVIGATION = {
    "UKOOA P1/90": r"^H0100 ?SURVEY AREA|^[A-Z].{24}[ \d]{6}\.\d\d[NS][ \d]{7}\.\d\d[EW]",
    "SEG-P1": r"^.{20,30}\d{4}[NS][ \d]{5}\d{4}[EW]|^H? *SEG\W?P\W?1\b",
}


def geometry_files(geometry: GeometrySource | None) -> list[Path]:
    """The files that a geometry is read from: SPS comes as up to three."""
    if geometry is None or isinstance(geometry, Spread):
        return []
    paths = _paths(geometry)
    return _sps.companions(paths) or paths


def with_geometry(
    source: Source | Traces,
    geometry: GeometrySource | None = None,
    *,
    bin_size: float | None = None,
    stations: PathLike | None = None,
) -> Source:
    """Place the traces of a line from its survey, without reading their samples.

    Parameters
    ----------
    source : Source or Traces
        The field records, known by their ``fldr`` and ``tracf`` headers or by their files' names.
    geometry : str, path, list of paths or Spread, optional
        A log of the shots, any of the line's SPS files, or a rule for a regular spread.
    bin_size : float, optional
        The length of a CMP bin in metres. By default half the receiver interval.
    stations : str or path, optional
        A table of the elevations, and perhaps the coordinates, of positions along the line. Those
        are the positions of the log or the rule, or with neither, the ``sx`` and ``gx`` headers.

    Returns
    -------
    Source
        The traces that the survey lists, in their order, with new ``sx``, ``sy``, ``gx``, ``gy``,
        ``offset``, ``cdp``, ``cdpx``, ``cdpy`` and ``ep`` headers.

    Notes
    -----
    CMPs are numbered from 1 along the whole survey, so a few records get the numbers that they
    have in the whole line. An offset is positive if the receiver is further along than the source.

    A bad row stops the run, and the message gives its line. If the headers' record numbers do not
    fit the log but the numbers in the files' names do, those are used, with a warning. Channels are
    known by the ``tracf`` header, or counted from 1 where it is missing. Station numbers in a log
    are a receiver step apart, unless a column ``station interval (m)`` or a table of stations says
    otherwise. Without headings, the columns of that table are position and elevation, or those two
    with easting and northing before or after the elevation.

    Slips that would set the scale of the whole line are named:

    - A source or a receiver far from the rest of the line: An error names its card, row or record.
      In headers with good offsets and CMPs it is a warning, and those place the trace.
    - One receiver step 8 times the others, or one wild offset: An error names its record.
    - A height that is blank, or a spike steeper than 45° among its neighbours': It takes theirs,
      with a warning.
    - A stacked trace without its coordinates: The CMPs beside it place it, with a warning.
    - ``cdp`` headers that contradict good coordinates: A warning. ``--bin-size`` makes new ones.

    From SPS, a source's surface elevation, point depth, datum, water depth, uphole time and static
    go into ``selev``, ``sdepth``, ``sdel``, ``swdep``, ``sut`` and ``sstat``. A receiver's go into
    ``gelev``, ``gdel``, ``gwdep``, ``gut`` and ``gstat``. If the ``H20`` or ``H201`` card gives
    another unit for the grid, every length is converted from it. If neither does, ``--units ft``
    can. Points may have letters, as in ``101A``. A channel increment of 3 places all three
    components of each receiver.

    With SPS, CMP numbers rise the way the receiver points do.

    The headers that are set:

    - ``sx``, ``sy``, ``gx``, ``gy``: The source and the receiver. A log or a rule lays the line
      along x.
    - ``offset``: Their distance, positive if the receiver is further along the line.
    - ``cdp``, ``cdpx``, ``cdpy``: The bin's number and its centre.
    - ``ep``: One number for each source position, which repeated records share. With SPS, the point
      number.
    - ``scalco``: A scalar that keeps fractions of a metre when the traces are written.

    Examples
    --------
    >>> from seisops import Traces
    >>> records = Traces([[0, 1]] * 4, [0, 0.004], {"fldr": [1, 1, 2, 2]})
    >>> rule = Spread(source_step=1, first_receiver=0.5, receiver_step=1, roll=0)
    >>> with_geometry(records, rule).read().offsets
    array([ 0.5,  1.5, -0.5,  0.5])
    """
    source = as_source(source)
    checks.instance("source", source, Source)
    if bin_size is not None:
        checks.number("bin_size", bin_size, above=0)
    unit = getattr(source.origin, "given_units", None)
    if not isinstance(stations, str | os.PathLike | None):
        raise TypeError(f"stations must be the name of a table, got {stations!r}")
    ground = None if stations is None else read_stations(stations, unit)
    if geometry is None and ground is not None:
        return _on_ground(source, ground, bin_size)
    records = Records(source)
    plan = _listing(geometry, records, ground, unit)
    rows, entries = records.find(plan)
    columns = {key: values[entries] for key, values in _headers(plan, bin_size).items()}
    columns["fldr"] = records.numbers[records.of_trace[rows]]
    placed = Edited(source[rows], columns, plan.polarity[entries])
    if plan.delays is None or not plan.delays.any():
        return placed
    return Delayed(placed, plan.delays[entries], plan.name)


def _listing(geometry: Any, records: Records, ground: Ground | None, unit: str | None) -> Listing:
    """Every trace that a survey lists, checked and in its place."""
    in_stations = False
    if isinstance(geometry, Spread):
        plan = _spread.plan(geometry, records)
    else:
        paths = _paths(geometry)
        _refuse_navigation(paths)
        if files := _sps.companions(paths):
            if ground is not None:
                raise ValueError("SPS files give their own stations, so they take no table of them")
            plan = _sps.plan(files, records, unit)
        elif len(paths) == 1:
            rows, in_stations = _log.read_log(paths[0], ground, unit)
            plan = _log.plan(rows, records, str(paths[0]))
        else:
            raise ValueError(f"geometry must be one log, or a line's SPS files, got {geometry!r}")
    check_listing(plan)
    if ground is None:
        return plan
    ends = np.array([plan.sources.real, plan.receivers.real])
    if in_stations:
        ends, plan = ground.positions_of(ends), replace(plan, interval=0.0)
    (sources, receivers), heights = ground.locate(ends)
    along = None if ground.places is None else ends[1]
    return replace(plan, sources=sources, receivers=receivers, stations=along, headers=heights)


def _refuse_navigation(paths: Sequence[Path]) -> None:
    for path in filter(Path.is_file, paths):
        text = read_text(path)
        for name, pattern in _NAVIGATION.items():
            if re.search(pattern, text, re.MULTILINE):
                raise FileFormatError(
                    f"{path}: this is {name} navigation, which seisops does not read, since it "
                    "does not say which channel of which record lay where. Convert it to SPS; or "
                    "give a log or a rule, with its coordinates as a table of stations (--stations)"
                )


def _on_ground(source: Source, ground: Ground, bin_size: float | None) -> Source:
    """A line whose headers give positions along it, with what a table of stations adds."""
    h = source.columns("sx", "gx", "sy", "gy", "trid", "cdp")
    ends, live = np.array([h["sx"], h["gx"]], float), is_live(h["trid"])
    if not np.any(ends[0, live] != ends[1, live]) or np.ptp([h["sy"][live], h["gy"][live]]):
        raise ValueError(
            f"{ground.name} needs positions along the line, which the sx and gx headers do not "
            "give; give a log or a rule as the geometry too"
        )
    ends = np.where(live, ends, ends.clip(ends[:, live].min(), ends[:, live].max()))
    (sources, receivers), heights = ground.locate(ends)
    middle, cdp = ends.mean(axis=0), h["cdp"]
    if bin_size or not cdp[live].any():
        shots = np.unique(ends[0, live], return_inverse=True)[1]
        if not (size := bin_size or usual_spacing(ends[1, live], shots) / 2):
            raise ValueError("no record has two receivers, so give a bin_size")
        cdp = _bins(middle, size)[0]
    which = np.unique(cdp, return_inverse=True)[1]
    midpoints = (sources + receivers) / 2
    x, y = (
        np.bincount(which, part) / np.bincount(which) for part in (midpoints.real, midpoints.imag)
    )
    new = _placed(sources, receivers, (x + 1j * y)[which], ends[1] < ends[0]) | heights
    old, auxiliary = source.columns(*new, "cdp"), is_auxiliary(h["trid"])
    return Edited(
        source, {k: np.where(auxiliary, old[k], v) for k, v in (new | {"cdp": cdp}).items()}
    )


def _paths(geometry: Any) -> list[Path]:
    paths = geometry if isinstance(geometry, list | tuple) else [geometry]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise TypeError(f"geometry must be a log, SPS files or a Spread, got {geometry!r}")
    return [Path(path) for path in paths]


def _headers(plan: Listing, bin_size: float | None) -> dict[str, Array]:
    """The headers of every trace that the survey lists."""
    sources, receivers = plan.sources, plan.receivers
    axis = LineAxis(
        np.arange(2) + 0j, np.arange(2.0)
    )  # a log's positions are along the line already
    if plan.stations is not None:
        axis = fit_axis(sources, receivers).rising_with(receivers, plan.stations)
    start, end = axis.along(sources), axis.along(receivers)
    shots = np.unique(start + 1j * sources.imag, return_inverse=True)[1]
    bin_size = bin_size or (plan.interval or usual_spacing(end, shots, receivers)) / 2
    if not bin_size:
        raise ValueError(f"{plan.name}: no record has two receivers, so give a bin_size")
    cdp, centres = _bins(axis.along((sources + receivers) / 2), bin_size)
    placed = _placed(sources, receivers, axis.point(centres), end < start)
    return {**placed, "cdp": cdp, "ep": shots + 1, **plan.headers}


def _placed(sources: Array, receivers: Array, centres: Array, behind: Array) -> dict[str, Array]:
    """Coordinates and offsets. Those of receivers that are `behind` their sources are negative."""
    points = {"s": sources, "g": receivers, "cdp": centres}
    places = {f"{key}x": np.round(z.real, 6) for key, z in points.items()}
    places |= {f"{key}y": np.round(z.imag, 6) for key, z in points.items()}
    return {
        **places,
        "offset": np.round(np.where(behind, -1, 1) * np.abs(receivers - sources), 6),
        "counit": np.ones(sources.size, int),
        "scalco": np.full(sources.size, _scalar(list(places.values()))),
    }


def _bins(midpoints: Array, size: float) -> tuple[Array, Array]:
    """Each midpoint's bin, from 1, and its centre. Midpoints on a grid lie at the centres."""
    steps = (midpoints - midpoints.min()) / size
    if steps.max() >= 2**31:
        raise ValueError(f"bins of {size:g} m are too many for {np.ptp(midpoints):g} m of line")
    crowd = np.exp(2j * np.pi * steps).mean()
    shift = np.round(np.angle(crowd) / (2 * np.pi), 6) if abs(crowd) > 0.5 else 0.0
    bins = np.floor(steps - shift + 0.5 + 1e-6).astype(int)
    return bins - bins.min() + 1, midpoints.min() + size * (bins + shift)


def _scalar(coordinates: list[Array]) -> int:
    """The coarsest SEG-Y scalar that holds the coordinates, or else the finest that fits."""
    largest = max(np.abs(values).max() for values in coordinates)
    factors = [f for f in (1, 10, 100, 1000, 10000) if f == 1 or largest * f < 2**31 - 1]
    for factor in factors:
        if all(np.abs(v * factor - np.round(v * factor)).max() < 1e-4 for v in coordinates):
            break
    return 1 if factor == 1 else -factor
