"""Write SEG-Y and SU.

segyio creates no SU files, and writes headers a trace at a time. Whole records are built here,
from its table of fields.
"""

from __future__ import annotations

import struct
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisops._core import Array, checks, warn
from seisops._core import trace_codes as codes
from seisops._version import __version__
from seisops.io._files._plain import PIPE, PathLike, replacing, write_records
from seisops.io._traces import _coordinates, _fields, _text_header
from seisops.io._traces._samples import FORMATS
from seisops.io._traces._store import HeaderCoding
from seisops.io._traces._stored_axis import (
    SIGNED,
    StoredAxis,
    is_fractional,
    stored_axis,
    warn_of_axis,
)
from seisops.traces import Traces

WRITE_OPTIONS = ("format", "endian", "units")
_BLOCK = 1 << 20  # bytes of records built at a time
_PLACING = ("offset", "sx", "sy", "gx", "gy")


class Writer:
    """Writes batches of traces that share a time axis, in any order.

    `count` is the number of traces in the whole file, if it is known beforehand.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        format: str | None = None,
        endian: str | None = None,
        units: str | None = None,
        history: Sequence[str] = (),
        count: int = 0,
    ) -> None:
        if format is None:
            format = "su" if str(path) == PIPE or Path(path).suffix.lower() == ".su" else "segy"
        self._format = checks.choice("format", format, _fields.TRACE_FIELDS)
        self._endian = endian or ("big" if format == "segy" else sys.byteorder)
        checks.choice("endian", self._endian, ("big", "little"))
        self._units = None if units is None else checks.choice("units", units, ("m", "ft"))
        self._history = [history] if isinstance(history, str) else history
        self._count = count

    @property
    def keeps_history(self) -> bool:
        """Whether the format has a textual header."""
        return self._format == "segy"

    def check(self, t: Array, dt: float, domain: str = "time") -> None:
        """Refuse an axis that the format cannot hold."""
        stored_axis(self._format, t, dt, domain, self._units or "m")

    def put(self, file: BinaryIO, rows: Array, traces: Traces) -> None:
        """Write traces as the given rows of the file, and the file headers along with row 0."""
        # SU cannot say that it is in feet, so it is only if it was SU in feet to begin with.
        keeps_units = self._format == "segy" or traces.origin.format == "su"
        units = self._units or (traces.origin.units if keeps_units else "m")
        axis = stored_axis(self._format, traces.t, traces.dt, traces.origin.domain, units)
        stored = self._trace_headers(rows, traces, axis, units)
        if traces.data.dtype != np.float32 and np.abs(traces.data).max() > np.finfo("f4").max:
            raise ValueError(f"float32 samples cannot hold {np.abs(traces.data).max():g}")
        if (rows == 0).any():
            warn_of_axis(axis, traces, units)
            if self._format == "segy":
                file.seek(0)
                file.write(self._file_headers(traces, axis, units))
        fields = {
            "header": (0, f"({_fields.HEADER_SIZE},)u1"),
            "data": (_fields.HEADER_SIZE, f"({axis.nt},)f4"),
        }
        kind = _fields.record_type(fields, self._endian, _fields.HEADER_SIZE + 4 * axis.nt)
        positions = (3600 if self._format == "segy" else 0) + kind.itemsize * rows
        order, size = np.argsort(rows), max(_BLOCK // kind.itemsize, 1)
        in_order, buffer = (np.diff(rows) > 0).all(), np.empty(min(size, rows.size), kind)
        for start in range(0, rows.size, size):
            block = slice(start, start + size) if in_order else order[start : start + size]
            records = buffer[: min(size, rows.size - start)]
            records["header"], records["data"] = stored[block], traces.data[block]
            write_records(file, positions[block], records)

    def _trace_headers(self, rows: Array, traces: Traces, axis: StoredAxis, units: str) -> Array:
        """The headers as bytes, shape (n, 240)."""
        headers = {"tracl": rows + 1, "trid": np.array(codes.SEISMIC), **traces.headers}
        headers.update(self._axis_headers(traces, axis, units))
        coding = HeaderCoding(self._format, self._endian, units)
        # Seismic Unix knows no time scalar, and would take a scaled start for a later one. So a
        # scalar is used only where the start is zero, or cannot be stored without one.
        delays = 1e3 * headers["delrt"]
        if is_fractional(delays) or np.abs(delays).max() > SIGNED:
            headers.pop("sctrh", None)
        elif delays.any():
            coding = replace(coding, time_scalar=False)
        offsets = headers.get("offset", np.zeros(1)) / _fields.METRES[units]
        if rounds := is_fractional(offsets):
            headers["offset"] = _coordinates.whole_offsets(offsets) * _fields.METRES[units]
            if np.max(headers.get("scalco", 0)) >= -1:  # whole coordinates can give a fraction too
                headers["scalco"] = np.array(-100)
        stored = np.zeros((len(traces), _fields.HEADER_SIZE), np.uint8)
        records = coding.records(stored)
        for key in _fields.encode(headers, records, units):
            warn(f"the header {key!r} holds whole numbers only, so its values were rounded")
        if self._format == "segy" and is_fractional(delays):
            held = coding.decode(stored, ["delrt"])["delrt"]
            if (error := np.abs(1e3 * held - delays).max()) > 1e-5 * axis.interval:
                warn(
                    f"the start time was rounded by {error:.3g} ms, since it shares its 5 digits' "
                    "scalar with the statics and mute times in the headers"
                )
        if rounds and not _keep_fractions(stored, coding, traces):
            warn(
                "the header 'offset' holds whole numbers only, so its values were rounded; they "
                "would be kept if the coordinates sx, sy, gx and gy gave them"
            )
        return stored

    def _axis_headers(self, traces: Traces, axis: StoredAxis, units: str) -> dict[str, Array]:
        """The headers that describe the axis and the file, none of which may be left stale."""
        given, in_depth = traces.headers, traces.origin.domain == "depth"
        delays = given.get("delrt", np.zeros(1))
        # Kept delays count from the start of the axis. One that equals it only repeats it.
        delays = np.zeros(1) if in_depth or np.allclose(delays, traces.t[0]) else delays
        count, interval = axis.short
        new = {"ns": count, "dt": interval, "delrt": axis.start / 1e3 + delays}
        trid = given.get("trid", np.array(codes.SEISMIC))
        if in_depth:
            plain = np.isin(trid, (0, codes.SEISMIC, *codes.DEPTH.values()))
            new["trid"] = np.where(plain, codes.DEPTH[self._format], trid)
        else:
            new["trid"] = np.where(np.isin(trid, [*codes.DEPTH.values()]), codes.SEISMIC, trid)
        if self._format == "su":
            if in_depth:
                new.update(d1=axis.interval / 1e3, f1=axis.start)
                new["delrt"] = round(axis.start) / 1e3 * (abs(axis.start) < SIGNED)
            else:
                refreshed = {"d1": traces.dt, "f1": new["delrt"]}
                new.update({k: v for k, v in refreshed.items() if np.any(given.get(k, 0))})
            new["ntr"] = self._count * np.any(given.get("ntr", 0))
        return {key: np.asarray(value) for key, value in new.items()}

    def _file_headers(self, traces: Traces, axis: StoredAxis, units: str) -> bytes:
        binary = np.zeros(1, _fields.record_type(_fields.BINARY_FIELDS, self._endian, 400))
        ours = {
            "hns": axis.short[0],
            "hdt": axis.short[1],
            "format": FORMATS["float32"][0],
            "mfeet": 1 + (units == "ft"),
        }
        for key, value in {**dict(traces.origin.binary), **ours}.items():
            binary[key] = value
        block, order = bytearray(binary.view(np.uint8)), ">" if self._endian == "big" else "<"
        struct.pack_into(order + "HH", block, 300, 0x0100, 1)  # revision 1; traces of fixed length
        if axis.revision == 2:
            block[300:302] = b"\2\0"  # now two separate bytes, whatever the byte order
            struct.pack_into(order + "Id", block, 68, axis.nt, axis.stated)
            struct.pack_into(order + "QQ", block, 312, self._count, 3600)
        if axis.revision == 2 or self._endian == "little":
            struct.pack_into(order + "I", block, 96, 0x01020304)  # the byte-order mark
        text = _text_header.without_depth_card(traces.origin.text)
        history = [*self._history] or ([] if text else [f"Written by seisops {__version__}"])
        if traces.origin.domain == "depth":
            history.insert(0, f"{_text_header.DEPTH_CARD} {axis.interval / 1e3:g} {units.upper()}")
        elif _text_header.depth_evidence(text)[0]:
            history.insert(0, _text_header.TIME_CARD)
        return _text_header.encode(text, history, axis.revision) + bytes(block)


def _keep_fractions(stored: Array, coding: HeaderCoding, traces: Traces) -> bool:
    """Round offsets as their stored coordinates do, if reading will then give them back."""
    headers, records = coding.decode(stored, _PLACING), coding.records(stored)
    unit, live = _fields.METRES[coding.units], traces.live
    if not live.any():
        return True
    distances, slack = _coordinates.unrounded(headers, unit)
    tolerance = unit * (slack + 0.00501 + 0.5 / np.maximum(-headers["scalco"], 10))
    near = np.abs(unit * distances - np.abs(traces.offsets)) <= tolerance
    whole = np.copysign(_coordinates.whole_offsets(distances), traces.offsets)
    records["offset"] = np.where(near, whole, records["offset"])
    headers["offset"] = unit * records["offset"]
    back = _coordinates.with_fractions(headers, live, unit)
    back = headers["offset"] if back is None else back
    return bool((near & (np.abs(back - traces.offsets) <= tolerance))[live].all())


def write(
    path: PathLike,
    traces: Traces,
    *,
    format: str | None = None,
    endian: str | None = None,
    units: str | None = None,
    history: Sequence[str] = (),
) -> None:
    """Write traces as SEG-Y or as SU, in float32, whole or not at all.

    SEG-Y is revision 1, or revision 2 if the traces need it: for more than 32767 samples, or for
    an interval that is not 1 to 32767 whole microseconds.

    Parameters
    ----------
    path : str or path
        The file, or ``"-"`` for standard output.
    traces : Traces
        With headers in seconds and metres. The file headers that they were read with are kept.
    format : {"segy", "su"}, optional
        By default SU for a ``.su`` file or standard output, and otherwise SEG-Y.
    endian : {"big", "little"}, optional
        By default big for SEG-Y, and the machine's own for SU.
    units : {"m", "ft"}, optional
        The file's unit of length. By default that in which the traces were read, except that
        SEG-Y in feet becomes SU in metres.
    history : sequence of str
        Lines to add to the SEG-Y textual header.

    Warns
    -----
    SeisopsWarning
        If a header is rounded or has no place in the format, or if other programs may misread it.
        A fractional offset is kept if the source and receiver coordinates give it.

    Notes
    -----
    Headers go back in the units and with the scalars that they came with. The exceptions:

    - ``offset`` holds whole numbers only. An offset such as 0.5 m is rounded there, but the scaled
      coordinates keep it, and reading gives it back. If they do not give it, there is a warning.
    - SEG-Y in feet becomes SU in metres, since SU cannot record feet.
    - The last 60 bytes of a trace header differ between SEG-Y and SU. Values that have no place are
      left out with a warning, or silently if they can be derived, as ``cdpx`` can.
    - New history follows the text. If there is no room, it displaces blank cards and then the last
      ones. Extended textual headers are not carried over.

    Depth is marked by ``trid`` and by a card in the textual header. Its interval is stored in
    thousandths of the file's unit of length, and in SU also as ``d1``. If it needs revision 2, it
    is in whole units.

    Some time axes do not fit revision 1, or SU:

    - An interval that is not whole microseconds is exact in revision 2, and rounded for programs
      that know only revision 1. SU refuses it.
    - From 32768 to 65535 samples or microseconds there is a warning, since programs that take these
      fields as signed see negative values. Beyond that, SEG-Y has zero in the old fields, and SU
      refuses.
    - A start that is not whole milliseconds keeps five digits, through the time scalar. Seismic
      Unix ignores that scalar, and sees a wrong start. SU refuses it.

    Statics and mute times share the time scalar with the start. If traces start at zero, it keeps
    their fractions of a millisecond, though Seismic Unix then sees those headers unscaled. If
    traces start at any other whole millisecond, the fractions are rounded with a warning, so that
    the start is right everywhere.

    ObsPy does not recognise revision 2 by itself: give it ``format="SEGY"``. Little-endian SEG-Y
    carries revision 2's byte-order mark.

    Examples
    --------
    >>> import os, tempfile, seisops
    >>> headers = {"sx": 0.0, "gx": [0.5, 1.5], "offset": [0.5, 1.5]}
    >>> traces = Traces(np.ones((2, 50)), np.arange(50) / 48000, headers)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(os.path.join(folder, "shot.sgy"), traces.replace(cdp=[1, 2]))
    ...     back = seisops.read(os.path.join(folder, "shot.sgy"))
    >>> back.offsets.tolist(), round(1 / back.dt, 6)
    ([0.5, 1.5], 48000.0)
    """
    checks.instance("traces", traces, Traces)
    writer = Writer(
        path, format=format, endian=endian, units=units, history=history, count=len(traces)
    )
    with replacing(path) as draft, draft.open("wb") as file:
        writer.put(file, np.arange(len(traces)), traces)
