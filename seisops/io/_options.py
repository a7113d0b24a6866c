"""What a user can tell the reader, when a file's headers cannot be trusted."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from seisops import _checks
from seisops.io._fields import HEADER_SIZE, TRACE_FIELDS, Fields
from seisops.io._samples import FORMATS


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
        The sample interval and the time of the first sample, in seconds.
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
        Keep the whole traces of a cut-off file, and zero any samples that are not finite.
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

    def __post_init__(self) -> None:
        words = {
            "format": ("segy", "su", "seg2"),
            "endian": ("big", "little"),
            "sample_format": tuple(FORMATS),
            "units": ("m", "ft"),
        }
        for name, choices in words.items():
            if getattr(self, name) is not None:
                _checks.choice(name, getattr(self, name), choices)
        if self.dt is not None:
            _checks.number("dt (in seconds)", self.dt, above=0, below=1)
        if self.t0 is not None:
            _checks.number("t0", self.t0)
        if self.nt is not None:
            _checks.count("nt", self.nt)
        if self.bin_size is not None:
            _checks.number("bin_size", self.bin_size, above=0)
        _checks.flag("salvage", self.salvage)
        trace_fields("segy", self.header_bytes)


def trace_fields(format: str, header_bytes: Mapping[str, int | str] | None) -> Fields:
    """A format's trace header fields, with any that the user has moved."""
    fields = dict(TRACE_FIELDS[format])
    if not isinstance(header_bytes, Mapping | None):
        raise TypeError(f"header_bytes must map keys to byte positions, got {header_bytes!r}")
    for key, place in (header_bytes or {}).items():
        movable = [name for name in TRACE_FIELDS["segy"] if name != "ns"]
        if key not in movable:
            raise ValueError(f"header_bytes cannot move {key!r}{_checks.suggest(key, movable)}")
        match = re.fullmatch(r"(\d+)(?::([iu][24]|f4))?", str(place))
        kind = (match and match[2]) or TRACE_FIELDS["segy"][key][1]
        if not match or not 1 <= int(match[1]) <= HEADER_SIZE + 1 - int(kind[1]):
            raise ValueError(
                f"header_bytes needs a position within the {HEADER_SIZE} bytes of a trace header, "
                f"such as 189 or '189:i2', got {place!r} for {key!r}"
            )
        fields[key] = (int(match[1]) - 1, kind)
    return fields
