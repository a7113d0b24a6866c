"""What a user can tell the reader, when a file's headers cannot be trusted."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from seisops._core import COMPONENTS, checks
from seisops.io._traces._fields import HEADER_SIZE, TRACE_FIELDS, Fields
from seisops.io._traces._samples import FORMATS

Ranges: TypeAlias = list[tuple[float, float]]  # each from its first value to its last


def override(name: str) -> str:
    """An option's name, as it is spelled in Python and on the command line."""
    return f"{name}= (--{name.replace('_', '-')})"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides for a file's headers. Each is also a keyword of `seisops.read`.

    Parameters
    ----------
    format : {"segy", "su", "seg2"}, optional
        The kind of file.
    endian : {"big", "little"}, optional
        The byte order.
    sample_format : str, optional
        ``"ibm"``, ``"float32"``, ``"float64"``, or ``"int"`` or ``"uint"`` with 8, 16, 24, 32
        or 64.
    dt, t0 : float, optional
        The sample interval and the time of the first sample, in seconds, or in metres for depth.
    nt : int, optional
        Samples in each trace.
    units : {"m", "ft"}, optional
        The file's unit of length. SU files record none, and are taken as metres.
    header_bytes : mapping of str to int or str, optional
        Headers stored in other places, as one-based byte positions: ``{"cdp": 189}``. Add a type
        if the width differs too: ``{"offset": "181:f4"}``, with i2, u2, i4, u4 or f4.
    bin_size : float, optional
        Make CMPs from the coordinates with bins of this many metres.
    salvage : bool
        Keep the whole traces of a cut-off file, and zero any samples that are not finite. In a
        line of several files, leave out those that are unreadable or sampled differently.
    select : mapping or str, optional
        Read only the traces with these header values. Each is a number, a list, or an inclusive
        range: ``{"cdp": "100:200", "fldr": [3, 5]}``, or as text, ``"cdp=100:200,fldr=3,5"``.
    inline : int, optional
        Read only this inline of a 3-D survey, by the ``iline`` header.
    component : str, optional
        Read only this component, by the ``trid`` header: ``"pressure"``, ``"vertical"``,
        ``"inline"``, ``"crossline"``, ``"radial"`` or ``"transverse"``.
    offsets : {"headers", "coordinates"}, optional
        Take offsets from the ``offset`` header just as it is, or compute them from the source
        and receiver coordinates. By default the header is used, and checked against them.
    keep_delays : bool
        Leave traces that start at different times as they were recorded. Time then counts from
        each trace's first sample, and its delay is in the ``delrt`` header.
    domain : {"time", "depth"}, optional
        What the samples run along. By default, time unless the headers say depth.

    Examples
    --------
    >>> ReadOptions(units="ft", select="cdp=100:200").units
    'ft'
    """

    format: str | None = None
    endian: str | None = None
    sample_format: str | None = None
    dt: float | None = None
    t0: float | None = None
    nt: int | None = None
    units: str | None = None
    header_bytes: Mapping[str, int | str] | None = None
    bin_size: float | None = None
    salvage: bool = False
    select: Mapping[str, Any] | str | None = None
    inline: int | None = None
    component: str | None = None
    offsets: str | None = None
    keep_delays: bool = False
    domain: str | None = None

    def __post_init__(self) -> None:
        words = {
            "format": ("segy", "su", "seg2"),
            "endian": ("big", "little"),
            "sample_format": tuple(FORMATS),
            "units": ("m", "ft"),
            "component": tuple(COMPONENTS),
            "offsets": ("headers", "coordinates"),
            "domain": ("time", "depth"),
        }
        for name, choices in words.items():
            if getattr(self, name) is not None:
                checks.choice(name, getattr(self, name), choices)
        if self.dt is not None and self.domain == "depth":
            checks.number("dt", self.dt, above=0)
        elif self.dt is not None:
            checks.number("dt (in seconds)", self.dt, above=0, below=1)
        if self.t0 is not None:
            checks.number("t0", self.t0)
        if self.nt is not None:
            checks.count("nt", self.nt)
        if self.bin_size is not None:
            checks.number("bin_size", self.bin_size, above=0)
        checks.flag("salvage", self.salvage)
        checks.flag("keep_delays", self.keep_delays)
        if self.inline is not None:
            checks.count("inline", self.inline, least=-(2**31))
        trace_fields("segy", self.header_bytes)
        parse_selection(self.select)


def parse_selection(select: Mapping[str, Any] | str | None) -> dict[str, Ranges]:
    """The `select` option as the ranges to keep for each header."""
    if isinstance(select, str):
        before, *pieces = re.split(r"[,;\s]*([A-Za-z]\w*)\s*=", select)
        if before.strip() or not pieces:
            raise ValueError(f"select must read like 'cdp=100:200,trid=12', got {select!r}")
        if len(set(pieces[::2])) < len(pieces[::2]):
            raise ValueError(f"select names a header twice; list its values once, got {select!r}")
        select = dict(zip(pieces[::2], pieces[1::2], strict=True))
    if not isinstance(select, Mapping | None):
        raise TypeError(f"select must map headers to the values to keep, got {select!r}")
    checks.keys("header to select by", select or (), {**TRACE_FIELDS["segy"], **TRACE_FIELDS["su"]})
    return {key: _ranges(key, values) for key, values in (select or {}).items()}


def _ranges(key: str, values: Any) -> Ranges:
    items = [item for value in np.ravel(values).tolist() for item in str(value).split(",")]
    try:
        ranges = []
        for item in items:
            first, colon, last = item.strip().partition(":")
            low, high = (first or "-inf", last or "inf") if colon else (first, first)
            ranges.append((float(low), float(high)))
    except ValueError:
        ranges = []
    if not ranges or not all(low <= high for low, high in ranges):
        raise ValueError(
            f"select needs numbers, or rising ranges such as '100:200', got {values!r} for {key!r}"
        )
    return ranges


def trace_fields(format: str, header_bytes: Mapping[str, int | str] | None) -> Fields:
    """A format's trace header fields, with any that the user has moved."""
    fields = dict(TRACE_FIELDS[format])
    if not isinstance(header_bytes, Mapping | None):
        raise TypeError(f"header_bytes must map keys to byte positions, got {header_bytes!r}")
    for key, place in (header_bytes or {}).items():
        movable = [name for name in TRACE_FIELDS["segy"] if name != "ns"]
        if key not in movable:
            raise ValueError(f"header_bytes cannot move {key!r}{checks.suggest(key, movable)}")
        match = re.fullmatch(r"(\d+)(?::([iu][24]|f4))?", str(place))
        kind = (match and match[2]) or TRACE_FIELDS["segy"][key][1]
        if not match or not 1 <= int(match[1]) <= HEADER_SIZE + 1 - int(kind[1]):
            raise ValueError(
                f"header_bytes needs a position within the {HEADER_SIZE} bytes of a trace header, "
                f"such as 189 or '189:i2', got {place!r} for {key!r}"
            )
        fields[key] = (int(match[1]) - 1, kind)
    return fields
