"""Work out from a file's content where its traces are and how they are stored.

segyio does not detect byte order, refuses a file whose binary header disagrees with its size,
and cannot read a cut-off file or traces of unequal length. So the layout is found here.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from seisops._core import Array, FileFormatError
from seisops.io._traces import _text_header
from seisops.io._traces._fields import BINARY_FIELDS, HEADER_SIZE, TRACE_FIELDS, record_type
from seisops.io._traces._options import ReadOptions, override
from seisops.io._traces._samples import FORMATS, NAMES
from seisops.io._traces._store import Notes
from seisops.traces import Origin

_FILE_HEADER = 3600
_NS = TRACE_FIELDS["su"]["ns"][0]
# How other formats start, in hexadecimal. SEG-D has a file number and a format code in decimal.
_FOREIGN = (
    (
        r"(\d{4}|ffff)[089]0(15|22|24|36|38|42|44|48|58|80)[\df]{12}\d\d.[0-3]\d\d",
        "SEG-D",
        "convert it to SU with Seismic Unix's segdread, or export it as SEG-Y",
    ),
    (r"(3\d){6}(44|52|51|4d)(20|00)", "miniSEED", "convert it to SEG-Y with ObsPy"),
    ("1f8b08|504b0304|425a68|fd377a58", "a compressed file", "unpack it first"),
)


@dataclass(frozen=True)
class Layout:
    """One way to read a file."""

    origin: Origin
    sample_format: str
    start: int  # of the first trace, in bytes
    end: int  # of the last
    nt: int
    claims: tuple[tuple[str, int], ...]  # who says that a trace has how many samples
    dt: float = 0.0  # microseconds, from the binary header
    header_size: int = HEADER_SIZE
    doubt: str = ""  # what this reading takes the headers to have got wrong
    revision: int = 0  # of SEG-Y, as the file declares it

    def record_size(self, nt: int) -> int:
        """Bytes in a trace of `nt` samples, with its header."""
        return self.header_size + nt * FORMATS[self.sample_format][1]

    @property
    def count(self) -> int:
        """The number of whole traces."""
        return max(self.end - self.start, 0) // self.record_size(self.nt)

    @property
    def spare(self) -> int:
        """Bytes left after the last whole trace."""
        return self.end - self.start - self.count * self.record_size(self.nt)


def peek(file: BinaryIO, position: int, size: int) -> bytes:
    """The bytes at a position, or as many of them as the file has."""
    file.seek(min(position, file.seek(0, 2)))
    return file.read(size)


def _ns_at(file: BinaryIO, header: int, endian: str) -> int:
    return int.from_bytes(peek(file, header + _NS, 2), "big" if endian == "big" else "little")


def _stanzas(file: BinaryIO) -> int:
    """Count the extended textual headers of a file that does not say how many it has."""
    for count in range(1, 1000):
        block = peek(file, _FILE_HEADER + (count - 1) * _text_header.SIZE, _text_header.SIZE)
        if "ENDTEXT" in _text_header.decode(block).upper().replace(" ", ""):
            return count
    return 0


def _segy_readings(
    file: BinaryIO, size: int, options: ReadOptions, endian: str
) -> Iterator[Layout]:
    head = peek(file, 0, _FILE_HEADER)
    if len(head) < _FILE_HEADER:
        return
    record = np.frombuffer(head, record_type(BINARY_FIELDS, endian, 60), 1, 3200)[0]
    binary = {key: int(record[key]) for key in BINARY_FIELDS}
    sample_format = options.sample_format or NAMES.get(binary["format"])
    if sample_format is None:
        return
    order = ">" if endian == "big" else "<"
    (declared,) = struct.unpack_from(order + "h", head, 3504)
    nt, dt, extra, first, trailers = binary["hns"], float(binary["hdt"]), 0, 0, 0
    revision = 2 if head[3500] == 2 or head[3500:3502] == b"\0\2" else int(any(head[3500:3502]))
    if revision == 2:  # which widens some fields
        long_nt, exact_dt = struct.unpack_from(order + "Id", head, 3268)
        extra, survey, _, _, first, trailers = struct.unpack_from(order + "HHhQQi", head, 3506)
        if head[3501] == 0:  # in 2.0 the count of extra trace headers still had all four bytes
            extra = extra or survey
        nt, dt = long_nt or nt, exact_dt if 1e-6 < exact_dt < 1e9 else dt
    stanzas = _stanzas(file) if declared == -1 else max(declared, 0)
    units = options.units or ("ft" if binary["mfeet"] == 2 else "m")
    origin = Origin("segy", endian, units, _text_header.decode(head[:3200]), tuple(binary.items()))
    end = size - _text_header.SIZE * max(trailers, 0)
    expected = first or _FILE_HEADER + _text_header.SIZE * stanzas
    for start in dict.fromkeys([expected, _FILE_HEADER]):
        in_trace = _ns_at(file, start, endian)
        claims = (("the binary header", nt), ("the first trace header", in_trace))
        doubt = (
            ""
            if start == expected
            else "the binary header declares extended text that is not there"
        )
        # A length that fits as a multiple of the true one is never the shorter of the two.
        for count in [options.nt] if options.nt else sorted({nt, in_trace} - {0}) or [0]:
            yield Layout(
                origin,
                sample_format,
                start,
                end,
                count,
                claims,
                dt,
                HEADER_SIZE * (1 + extra),
                doubt,
                revision,
            )


def _su_readings(
    file: BinaryIO, size: int, options: ReadOptions, endians: list[str]
) -> list[Layout]:
    head = peek(file, 0, HEADER_SIZE)
    # Every real trace header has many empty fields, which text and compressed data do not.
    if len(head) < HEADER_SIZE or (head.count(0) < 30 and options.format != "su"):
        return []

    def magnitude(endian: str) -> int:  # header values are small when read the right way round
        record = np.frombuffer(head, record_type(TRACE_FIELDS["su"], endian))[0]
        return sum(int(value).bit_length() for value in record.item() if isinstance(value, int))

    layouts = []
    for endian in sorted(endians, key=magnitude):
        claimed = _ns_at(file, 0, endian)
        origin, claims = (
            Origin("su", endian, options.units or "m"),
            (("the first trace header", claimed),),
        )
        layouts.append(
            Layout(
                origin, options.sample_format or "float32", 0, size, options.nt or claimed, claims
            )
        )
    return [layout for layout in layouts if layout.nt]


def _witnesses(file: BinaryIO, layout: Layout) -> int:
    """How many later headers, of a few tried, repeat the first's length; -1 if any does not."""
    record, endian = layout.record_size(layout.nt), layout.origin.endian
    last = (layout.end - layout.start - _NS - 2) // record
    tried = {i for i in (1, 2, 3, last // 2, last) if 1 <= i <= last}
    first = _ns_at(file, layout.start, endian)
    agree = all(_ns_at(file, layout.start + i * record, endian) == first for i in tried)
    return len(tried) if agree else -1


def _intact(file: BinaryIO, layout: Layout) -> int:
    """How many traces are each followed by a header that repeats the first's length."""
    record, count = layout.record_size(layout.nt), 0
    while _ns_at(file, layout.start + count * record, layout.origin.endian) == layout.nt:
        count += 1
    return count - 1


def walk(file: BinaryIO, layout: Layout) -> tuple[Array, Array] | None:
    """Positions and lengths of traces that each state their own, if they fill the file exactly."""
    position, traces = layout.start, []
    while position < layout.end and (nt := _ns_at(file, position, layout.origin.endian)):
        traces.append((position, nt))
        position += layout.record_size(nt)
    table = np.array(traces).T
    return (table[0], table[1]) if traces and position == layout.end else None


def locate(file: BinaryIO, notes: Notes, options: ReadOptions) -> tuple[Layout, Array, Array]:
    """The reading that fits a file, with the position and length of each trace."""
    size = file.seek(0, 2)
    endians = [options.endian] if options.endian else ["big", "little"]
    segy = [layout for e in endians for layout in _segy_readings(file, size, options, e)]
    segy = segy if options.format in (None, "segy") else []
    su = _su_readings(file, size, options, endians) if options.format in (None, "su") else []
    readings = [(layout, _witnesses(file, layout)) for layout in segy + su if layout.nt]

    for layout, witnesses in readings:
        if witnesses >= 0 and layout.count and not layout.spare:
            return _accept(layout, notes, options)
    for layout, _ in readings if options.nt is None else ():
        if (found := walk(file, layout)) is not None:
            return replace(layout, nt=int(found[1].max())), *found
    for layout, witnesses in readings:
        if witnesses > 0:
            return _accept(_salvage(layout, notes, options), notes, options)
    for layout in segy + (su if options.nt else []):  # the trace headers are no guide at all
        if layout.nt and layout.count and not layout.spare:
            return _accept(layout, notes, options)
    for layout, _ in readings:
        if (intact := _intact(file, layout)) > 0:
            return _accept(_salvage(layout, notes, options, intact), notes, options)
    if segy and {count for _, count in segy[0].claims} == {segy[0].nt} != {0} and not segy[0].count:
        return _accept(_salvage(segy[0], notes, options), notes, options)
    raise FileFormatError(f"{notes}: {_diagnose(file, size, segy, options)}")


def _accept(layout: Layout, notes: Notes, options: ReadOptions) -> tuple[Layout, Array, Array]:
    wrong = [
        f"{who} says {count}"
        for who, count in layout.claims
        if count not in (0, layout.nt % 65536, layout.nt)
    ]
    if wrong and options.nt is None:
        notes.warn(
            f"reading {layout.nt} samples a trace, which fits the file's size; "
            f"{' and '.join(wrong)}"
        )
    if layout.doubt:
        notes.warn(layout.doubt)
    positions = layout.start + layout.record_size(layout.nt) * np.arange(layout.count)
    return layout, positions, np.broadcast_to(layout.nt, layout.count)


def _salvage(layout: Layout, notes: Notes, options: ReadOptions, intact: int = 0) -> Layout:
    """The layout up to where the file is cut off, or up to the `intact` traces before damage."""
    record, kept = layout.record_size(layout.nt), intact or layout.count
    fault = (
        "damaged, or changes its trace length, in"
        if intact
        else f"cut off {max(layout.spare, 0)} bytes into"
    )
    problem = f"the file is {fault} trace {kept + 1}, which should have {record} bytes"
    if not kept:
        raise FileFormatError(
            f"{notes}: {problem}; if {layout.nt} samples is wrong, set {override('nt')}"
        )
    if not options.salvage:
        raise FileFormatError(f"{notes}: {problem}; {override('salvage')} keeps the first {kept}")
    notes.warn(f"{problem}; keeping the first {kept}")
    return replace(layout, end=layout.start + kept * record)


def foreign_format(start: bytes) -> str:
    """What to say of a file whose first bytes are those of a format that is not read, if any."""
    for mark, name, way in _FOREIGN:
        if re.match(mark, start.hex()):
            return f"this is {name}, which seisops does not read; {way}"
    return ""


def _diagnose(file: BinaryIO, size: int, segy: list[Layout], options: ReadOptions) -> str:
    """Why no reading fits, and what would make one."""
    if options.format is None and (foreign := foreign_format(peek(file, 0, 16))):
        return foreign
    if segy:
        layout = segy[0]
        if layout.end == layout.start:
            return "the file has SEG-Y headers but no traces"
        claims = " and ".join(f"{who} says {count} samples" for who, count in layout.claims)
        return (
            f"no reading fits its {size} bytes: {claims}, as {layout.origin.endian}-endian "
            f"{layout.sample_format}; set {override('nt')}, {override('sample_format')} or "
            f"{override('endian')}"
        )
    head = peek(file, 0, _FILE_HEADER)
    if len(head) == _FILE_HEADER and (
        options.format == "segy" or (head[0] in b"C\xc3" and 0 in head[3200:])
    ):
        code = int.from_bytes(head[3224:3226], "little" if options.endian == "little" else "big")
        return (
            f"the sample format code {code}, in bytes 3225-3226, is not one that can be read; "
            f"set {override('sample_format')} or {override('endian')}"
        )
    if size == 0:
        return "the file is empty"
    return (
        f"not a seismic file: its {size} bytes do not read as SEG-Y, SU or SEG-2; if it is one "
        f"with broken headers, set {override('format')} and {override('nt')}"
    )
