"""Scan a SEG-2 record, as engineering seismographs write them.

A file is a descriptor block with a table of pointers, and for each trace a descriptor block and its
samples. Descriptors hold strings of the form ``KEYWORD value``. The format is Pullan's (1990,
Geophysics 55, 1260-1271).
"""

import math
import re
import struct
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from seisops._core import Array, FileFormatError
from seisops._core import trace_codes as codes
from seisops.io._traces import _samples
from seisops.io._traces._fields import FOOT
from seisops.io._traces._options import ReadOptions, override
from seisops.io._traces._store import Notes, Scan, Store
from seisops.traces import Origin

_MAGIC = {b"\x55\x3a": "little", b"\x3a\x55": "big"}
_TRACE_MAGIC = 0x4422
_FIXED = 32  # bytes before the pointers of a file, or the strings of a trace
_FORMATS = {1: "int16", 2: "int32", 3: "float20", 4: "float32", 5: "float64"}
_METRES = {"FEET": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01, "CENTIMETRES": 0.01}
_TYPES = {"DEAD": codes.DEAD, "UPHOLE": codes.UPHOLE, "TEST_DATA": codes.OTHER}
# What RECEIVER, or the REGISTRATION_DIRECTION of some makers, says of a sensor's axis.
_SENSORS = {
    **dict.fromkeys(("VERTICAL_GEOPHONE", "Z"), "vertical"),
    **dict.fromkeys(("SH_HORIZONTAL_GEOPHONE", "Y"), "crossline"),
    **dict.fromkeys(("SV_HORIZONTAL_GEOPHONE", "X"), "inline"),
    "HYDROPHONE": "pressure",
}
_COUNTS = {
    "fldr": "SHOT_SEQUENCE_NUMBER",
    "tracf": "CHANNEL_NUMBER",
    "cdp": "CDP_NUMBER",
    "cdpt": "CDP_TRACE",
    "nvs": "STACK",
}
_NOT_FOR_SEG2 = ("endian", "sample_format", "nt", "header_bytes")  # of the read options
_STATICS = ("sstat", "gstat", "tstat")
KEYS = (*_COUNTS, "tracl", "trid", "offset", "sx", "sy", "gx", "gy", "selev", "gelev", *_STATICS)


class _Trace(NamedTuple):
    position: int
    length: int
    format: str
    strings: dict[str, str]


def has_magic(start: bytes) -> bool:
    """Whether a file's first bytes are those of SEG-2."""
    # An SU file starts with a trace number, which can equal the magic number by chance.
    return start[:2] in _MAGIC and start[2:4] != b"\0\0" and start[8:9] in (b"\1", b"\2")


@lru_cache(maxsize=4096)  # most strings recur on every trace
def _entry(string: bytes, terminator: bytes) -> tuple[str, str]:
    words = re.sub(rb"[^!-~]+", b" ", string.partition(terminator)[0]).decode().strip()
    keyword, _, value = words.partition(" ")
    return keyword.upper(), value


def _strings(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """A descriptor's values by keyword. Each string starts with the distance to the next."""
    found, at, end = {}, 0, len(block) - 2
    low, high = (0, 1) if order == "<" else (1, 0)
    while at < end and (size := block[at + low] | block[at + high] << 8) >= 2:
        keyword, found[keyword] = _entry(block[at + 2 : at + size], terminator)
        at += size
    return found


@lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[float, ...]:
    """The numbers that a value starts with, or none if it is not numeric."""
    # Recorders follow their computer's locale, so a lone comma in a number is its decimal mark.
    words = [
        part
        for word in text.split()
        for part in ([word.replace(",", ".")] if re.fullmatch(r"[^.,]*,\d[^.,]*", word) else
                     word.split(","))
        if part
    ]  # fmt: skip
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            break
    return tuple(numbers) if all(math.isfinite(x) and abs(x) < 1e30 for x in numbers) else ()


def _numbers(traces: list[_Trace], keyword: str, notes: Notes, width: int = 1) -> Array:
    """A keyword's first values, shape (width, n), with zeros where it is absent."""
    texts = [trace.strings.get(keyword, "") for trace in traces]
    values = {text: _parse(text) for text in dict.fromkeys(texts)}
    if bad := next((text for text, numbers in values.items() if text and not numbers), None):
        problem = f"{keyword} is {bad[:40]!r} in trace {texts.index(bad) + 1}, which is no number"
        if cure := {"SAMPLE_INTERVAL": "dt", "DELAY": "t0"}.get(keyword):
            raise FileFormatError(f"{notes}: {problem}; set {override(cure)}")
        (notes.geometry if "LOCATION" in keyword else notes.doubts).append(
            f"{problem}, and is ignored"
        )
    padded = {text: (*numbers, 0.0, 0.0, 0.0)[:width] for text, numbers in values.items()}
    return np.array([padded[text] for text in texts]).T


def _descriptors(
    file: BinaryIO, notes: Notes, order: str, salvage: bool
) -> tuple[dict[str, str], list[_Trace]]:
    """The file's own strings, and its traces, whose strings fall back on the file's."""
    size = file.seek(0, 2)
    file.seek(0)
    head = file.read(_FIXED).ljust(_FIXED, b"\0")
    table, count, width = struct.unpack_from(order + "HHB", head, 4)
    if head[:2] not in _MAGIC or not count or size < _FIXED + 4 * count:
        raise FileFormatError(
            f"{notes}: not a readable SEG-2 file: its {size} bytes do not start with a file "
            "descriptor and a table of traces"
        )
    terminator = head[9 : 9 + min(max(width, 1), 2)]
    pointers = struct.unpack(f"{order}{count}I", file.read(4 * count))
    file.seek(_FIXED + max(table, 4 * count))
    common = _strings(file.read(min(max(pointers[0] - file.tell(), 0), 1 << 16)), order, terminator)
    traces: list[_Trace] = []
    ends = dict(zip(ordered := sorted(pointers), [*ordered[1:], size], strict=True))
    for pointer in pointers:
        file.seek(pointer)
        fixed = file.read(_FIXED).ljust(_FIXED, b"\0")
        magic, block, _, length, code = struct.unpack_from(order + "HHIIB", fixed)
        end = pointer + block + _samples.size(_FORMATS.get(code, "int8"), length)
        if pointer + _FIXED > size:
            fault = "is cut off before"
        elif magic != _TRACE_MAGIC or block < _FIXED:
            fault = "has no descriptor where its table puts"
        elif code not in _FORMATS:
            fault = f"has the unknown sample format {code} in"
        elif end > size:
            fault = "is cut off in"
        elif end > ends[pointer]:
            fault = f"has no room for the {length} samples of"
        else:
            strings = _strings(file.read(block - _FIXED), order, terminator)
            traces.append(_Trace(pointer + block, length, _FORMATS[code], common | strings))
            continue
        problem = f"not a readable SEG-2 file: it {fault} trace {len(traces) + 1} of {count}"
        if not (traces and salvage):
            cure = f"; {override('salvage')} keeps the first {len(traces)}" if traces else ""
            raise FileFormatError(f"{notes}: {problem}{cure}")
        notes.warn(f"{problem}; keeping the first {len(traces)}")
        break
    return common, traces


def _trace_codes(traces: list[_Trace]) -> Array:
    """The ``trid`` header. For a seismic trace it is the sensor's axis, if that is given."""

    def word(trace: _Trace, keyword: str) -> str:
        return trace.strings.get(keyword, "").upper().partition(" ")[0]

    trid = np.array([_TYPES.get(word(trace, "TRACE_TYPE"), codes.SEISMIC) for trace in traces])
    axes = [
        _SENSORS.get(word(trace, "REGISTRATION_DIRECTION")) or _SENSORS.get(word(trace, "RECEIVER"))
        for trace in traces
    ]
    named = [codes.COMPONENTS[axis][0] if axis else codes.SEISMIC for axis in axes]
    return np.where(trid == codes.SEISMIC, named, trid)


def _interval(traces: list[_Trace], live: Array, notes: Notes) -> float:
    intervals = _numbers(traces, "SAMPLE_INTERVAL", notes)[0]
    rows = np.flatnonzero(live & (intervals > 0))
    if not rows.size:
        raise FileFormatError(f"{notes}: no trace has a SAMPLE_INTERVAL; set {override('dt')}")
    dt = float(intervals[rows[0]])
    if (odd := rows[~np.isclose(intervals[rows], dt, rtol=1e-6, atol=0)]).size:
        raise FileFormatError(
            f"{notes}: trace {rows[0] + 1} has a sample interval of {dt:g} s, but trace "
            f"{odd[0] + 1} has {intervals[odd[0]]:g} s; {override('dt')} sets one for all"
        )
    return dt


def _starts(traces: list[_Trace], instrument: str, notes: Notes) -> Array:
    delays = _numbers(traces, "DELAY", notes)[0]
    if re.search(r"SUMMIT\W*X\W*ONE", instrument.upper().replace("_", " ")) and delays.max() > 0:
        notes.warn(
            "the Summit X One writes the time recorded before the trigger as a positive DELAY, so "
            f"traces start at {-delays.max():g} s; {override('t0')} sets another start"
        )
        return -np.abs(delays)
    return delays


def _places(traces: list[_Trace], unit: float, notes: Notes) -> dict[str, Array]:
    """Coordinates and elevations. Offsets wait for the direction of the whole line."""
    headers, datum = {"offset": np.zeros(len(traces))}, _numbers(traces, "DATUM", notes)[0]
    ends = {"s": "SOURCE_LOCATION", "g": "RECEIVER_LOCATION"}
    absent = [word for word in ends.values() if not any(word in t.strings for t in traces)]
    for end, keyword in ends.items():
        x, y, z = _numbers(traces, keyword, notes, 3)
        headers |= {end + "x": unit * x, end + "y": unit * y, end + "elev": unit * (z + datum)}
    if traces[0].strings.get("TRACE_SORT", "").upper() == "CDP_STACK":
        given = "s" if "RECEIVER_LOCATION" in absent else "g"
        headers |= {end + axis: headers[given + axis] for end in ends for axis in "xy"}
    elif len(absent) == 1:
        notes.geometry.append(
            f"no trace has a {absent[0]}, so offsets are measured from position 0, unless "
            f"{override('geometry')} gives the positions"
        )
    return headers


def scan(path: Path, notes: Notes, options: ReadOptions) -> Scan:
    """Parse a record's descriptors, without reading its samples."""
    with path.open("rb") as file:
        endian = _MAGIC.get(file.read(2), "little")
        common, traces = _descriptors(
            file, notes, "<" if endian == "little" else ">", options.salvage
        )
    idle = [name for name in _NOT_FOR_SEG2 if getattr(options, name)]
    for name in idle + ["domain"] * (options.domain == "depth"):
        notes.warn(f"{override(name)} has no effect on SEG-2")
    lengths = np.array([trace.length for trace in traces])
    if not lengths.any():
        raise FileFormatError(f"{notes}: not a readable SEG-2 file: its traces have no samples")
    unit = _METRES.get(traces[0].strings.get("UNITS", "").upper(), 1.0)
    unit = {"m": 1.0, "ft": FOOT, None: unit}[options.units]
    headers = {
        key: _numbers(traces, keyword, notes)[0].clip(-(2**31), 2**31 - 1).astype(int)
        for key, keyword in _COUNTS.items()
    }
    headers["tracl"] = 1 + np.arange(len(traces))
    headers["trid"] = np.where(lengths, _trace_codes(traces), codes.DEAD)
    if not headers["tracf"].any():
        headers["tracf"] = headers["tracl"]
    headers.update(_places(traces, unit, notes))
    headers.update(zip(_STATICS, _numbers(traces, "STATIC_CORRECTIONS", notes, 3), strict=True))

    # The standard's voltage for one shot is sample * DESCALING_FACTOR / STACK.
    factors, polarities = (_numbers(traces, k, notes)[0] for k in ("DESCALING_FACTOR", "POLARITY"))
    gains = np.where(factors, factors, 1) * np.where(polarities < 0, -1, 1) / headers["nvs"].clip(1)

    live = codes.is_live(headers["trid"])
    dt = options.dt or _interval(traces, live if live.any() else ~live, notes)
    if options.t0 is None:
        starts = _starts(traces, common.get("INSTRUMENT", ""), notes)
    else:
        starts = np.full(len(traces), float(options.t0))
    text = "\n".join(f"{keyword} {value}".rstrip() for keyword, value in common.items())
    return Scan(
        Store(path, notes.name, endian),
        notes,
        Origin("seg2", endian, "ft" if unit == FOOT else "m", text),
        dt,
        np.array([trace.position for trace in traces]),
        lengths,
        starts,
        np.array([_samples.KINDS.index(trace.format) for trace in traces]),
        gains,
        headers,
    )
