"""Give a line the geometry that its survey records, in place of what its headers say."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from seisops._core import Array, checks
from seisops._survey import LineAxis, fit_axis, usual_spacing
from seisops.io._files._plain import PathLike
from seisops.io._geometry import _log, _spread, _sps
from seisops.io._geometry._records import Listing, Records
from seisops.io._geometry._spread import Spread
from seisops.io._source import Edited, Source, as_source
from seisops.traces import Traces

GeometrySource: TypeAlias = PathLike | Sequence[PathLike] | Spread


def geometry_files(geometry: GeometrySource | None) -> list[Path]:
    """The files that a geometry is read from: SPS comes as up to three."""
    if geometry is None or isinstance(geometry, Spread):
        return []
    paths = _paths(geometry)
    return _sps.companions(paths) or paths


def with_geometry(
    source: Source | Traces, geometry: GeometrySource, *, bin_size: float | None = None
) -> Source:
    """Place the traces of a line from its survey, without reading their samples.

    Parameters
    ----------
    source : Source or Traces
        The field records, known by their ``fldr`` and ``tracf`` headers or by their files' names.
    geometry : str, path, list of paths or Spread
        A log of the shots, any of the line's SPS files, or a rule for a regular spread.
    bin_size : float, optional
        The length of a CMP bin in metres. By default half the receiver interval.

    Returns
    -------
    Source
        The traces that the survey lists, in their order, with new ``sx``, ``sy``, ``gx``, ``gy``,
        ``offset``, ``cdp``, ``cdpx``, ``cdpy`` and ``ep`` headers.

    Notes
    -----
    CMPs are numbered from 1 along the whole survey, so a few records get the numbers that they
    have in the whole line. An offset is positive if the receiver is further along than the source.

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
    records = Records(source)
    if isinstance(geometry, Spread):
        plan = _spread.plan(geometry, records)
    elif files := _sps.companions(paths := _paths(geometry)):
        plan = _sps.plan(files, records)
    elif len(paths) == 1:
        plan = _log.plan(_log.read_log(paths[0]), records, str(paths[0]))
    else:
        raise ValueError(f"geometry must be one log, or a line's SPS files, got {geometry!r}")
    rows, entries = records.find(plan)
    columns = {key: values[entries] for key, values in _headers(plan, bin_size).items()}
    columns["fldr"] = records.numbers[records.of_trace[rows]]
    return Edited(source[rows], columns, plan.polarity[entries])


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
    points = {"s": sources, "g": receivers, "cdp": axis.point(centres)}
    places = {f"{key}x": np.round(z.real, 6) for key, z in points.items()}
    places |= {f"{key}y": np.round(z.imag, 6) for key, z in points.items()}
    return {
        **places,
        "offset": np.round(np.where(end < start, -1, 1) * np.abs(receivers - sources), 6),
        "cdp": cdp,
        "ep": shots + 1,
        "counit": np.ones(cdp.size, int),
        "scalco": np.full(cdp.size, _scalar(list(places.values()))),
        **plan.headers,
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
