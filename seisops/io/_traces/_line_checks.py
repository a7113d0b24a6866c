"""Recognise traces that are not one 2-D, single-component line in time.

Such traces can be read, described and drawn. A step that combines them would blend what does not
belong together, so it calls `require_plain_line` first. These checks read headers only.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from seisops._core import Array
from seisops._core import trace_codes as codes
from seisops.io._source import Source
from seisops.io._traces import _coordinates, _header_checks
from seisops.io._traces._options import override

_PLACING = ("iline", "xline", "sx", "sy", "gx", "gy", "counit", "tracf")


def require_time(source: Source) -> None:
    """Refuse traces that are known to be in depth."""
    if source.origin.domain != "time":
        raise ValueError(
            "the traces are in depth, and this needs traces in time; start from the time data, or "
            f"if these are in time after all, set {override('domain')} to time"
        )


def require_plain_line(source: Source) -> None:
    """Refuse traces that must not be gathered together, and say how to get some that may."""
    trid = source.index["trid"]
    if codes.is_auxiliary(trid).all():
        found = ", ".join(map(str, np.unique(trid)[:6]))
        raise ValueError(
            f"no trace is seismic: the trid header is {found}, which marks auxiliary traces, "
            "spectra or other sensors; if it is wrong, set trid to 1"
        )
    for problem in mixtures(source):
        raise ValueError(problem)
    delays = source.columns("delrt")["delrt"][codes.is_live(trid)]
    if delays.size and (np.ptp(delays) or (delays[0] and not source.t[0])):
        raise ValueError(
            f"the traces were kept as recorded, with delays of {delays.min():g} to "
            f"{delays.max():g} s, so their samples are not at the times of the axis; read them "
            f"without {override('keep_delays')}, with {override('select')} for a part if they "
            "are too far apart"
        )


def mixtures(source: Source, *, geometry: bool = True) -> Iterator[str]:
    """What a source holds besides one component of one line."""
    live = codes.is_live(source.index["trid"])
    if not live.any():
        return
    if len(found := _components(source.index["trid"][live])) > 1:
        yield (
            f"the traces hold {len(found)} components ({', '.join(found)}), which cannot be "
            f"processed together; choose one with {override('component')}"
            + (
                f", or the unnamed one with {override('select')} as trid=1"
                if "unnamed" in found
                else ""
            )
        )
    if not geometry:
        return
    headers = {**source.index, **source.columns(*_PLACING)}
    if (wild := _header_checks.wild_offsets(headers["offset"], live)).any():
        yield (
            f"{_header_checks.named(headers, wild)} has an offset of "
            f"{headers['offset'][wild][0]:.7g} m, far beyond all others; kill it, leave it out "
            f"with {override('select')}, or give the line's {override('geometry')}"
        )
    if not live.all():
        headers = {key: column[live] for key, column in headers.items()}
    if (inlines := _inlines(headers)).size:
        yield (
            f"the traces are 3-D, with {inlines.size} inlines numbered {inlines[0]} to "
            f"{inlines[-1]}, and only a 2-D line can be processed; choose one with "
            f"{override('inline')}, or a crossline with {override('select')} as xline=N "
            f"and {override('header_bytes')} as cdp=189"
        )
    elif _coordinates.is_areal(headers):
        yield (
            "the traces are 3-D or of several lines, since their sources and receivers cover an "
            "area, and only a 2-D line can be processed; choose one inline by any header, with "
            f"{override('select')} as fldr=1:100, or say where its number is with "
            f"{override('header_bytes')} as iline=BYTE and choose it with {override('inline')}"
        )


def _components(trid: Array) -> list[str]:
    present = set(np.unique(codes.kind(trid)).tolist())
    names = [name for name, numbers in codes.COMPONENTS.items() if present & set(numbers)]
    # Beside horizontal components, plain seismic traces are the vertical or the hydrophone.
    if set(names) - {"vertical", "pressure"} and present & {0, codes.SEISMIC}:
        names.append("unnamed")
    return names


def _inlines(headers: Mapping[str, Array]) -> Array:
    """The inline numbers, if they and the crosslines form a grid of bins, and otherwise none.

    2-D files use the same bytes for other things: the CMP, the shot and channel, or junk.
    """
    iline, cdp, none = headers["iline"], headers["cdp"], np.zeros(0, int)
    if not np.ptp(iline):
        return none
    xline = headers["xline"] if np.ptp(headers["xline"]) else cdp
    inlines, crosslines = np.unique(iline), np.unique(xline).size
    cells = np.unique(iline * 2**32 + xline).size
    # A line that wanders through a grid meets fewer cells than it has rows and columns.
    grid = cells >= max(inlines.size + crosslines, 0.1 * inlines.size * crosslines)
    # One crossline is a line too, unless its number is the CMP of all its traces.
    if not (grid or (crosslines == 1 and cdp[0] == headers["xline"][0] != 0)):
        return none
    # Before stack a bin holds several traces. With one in each, it is a table of gathers against
    # channels, as is one whose "inlines" are the shots.
    if np.ptp(headers["offset"]) and (cells == iline.size or (iline == headers["fldr"]).all()):
        return none
    return inlines
