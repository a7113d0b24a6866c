"""Write SEG-Y and SU.

segyio creates no SU files, and writes headers a trace at a time. Whole records are built here,
from its table of fields.
"""

import struct
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisops import _checks
from seisops._checks import Array
from seisops._version import __version__
from seisops.io import _fields, _text_header
from seisops.io._files import PIPE, PathLike, replacing, write_records
from seisops.io._samples import FORMATS
from seisops.traces import Traces

WRITE_OPTIONS = ("format", "endian", "units")


class Writer:
    """Writes batches of traces that share a time axis, in any order."""

    def __init__(
        self,
        path: PathLike,
        *,
        format: str | None = None,
        endian: str | None = None,
        units: str | None = None,
        history: Sequence[str] = (),
    ) -> None:
        if format is None:
            format = "su" if str(path) == PIPE or Path(path).suffix.lower() == ".su" else "segy"
        self._format = _checks.choice("format", format, _fields.TRACE_FIELDS)
        self._endian = endian or ("big" if format == "segy" else sys.byteorder)
        _checks.choice("endian", self._endian, ("big", "little"))
        self._units = None if units is None else _checks.choice("units", units, ("m", "ft"))
        self._history = [history] if isinstance(history, str) else history

    def check(self, t: Array, dt: float) -> None:
        """Refuse a time axis that the format cannot hold."""
        interval, start = dt * 1e6, t[0] * 1e3
        if t.size > 65535:
            raise ValueError(f"a trace header cannot hold {t.size} samples: the most is 65535")
        if abs(interval - round(interval)) > 1e-3 or not 1 <= round(interval) <= 65535:
            raise ValueError(
                f"a trace header cannot hold dt = {dt:g} s: it takes 1 to 65535 whole microseconds"
            )
        scales = 10.0 ** np.arange(5 if self._format == "segy" else 1)
        if self._format == "segy":
            scales = np.append(scales, 1 / scales)
        stored = start * scales
        if not ((np.abs(stored - stored.round()) < 1e-4 * scales) & (np.abs(stored) < 32768)).any():
            limit = "5 digits of" if self._format == "segy" else "up to 32767 whole"
            raise ValueError(
                f"a trace header cannot hold t[0] = {t[0]:g} s: it takes {limit} milliseconds"
            )

    def put(self, file: BinaryIO, rows: Array, traces: Traces) -> None:
        """Write traces as the given rows of the file, and the file headers along with row 0."""
        self.check(traces.t, traces.dt)
        # SU cannot say that it is in feet, so it is only if it was SU in feet to begin with.
        keeps_units = self._format == "segy" or traces.origin.format == "su"
        units = self._units or (traces.origin.units if keeps_units else "m")
        nt, interval = traces.t.size, round(traces.dt * 1e6)
        fields = {**_fields.TRACE_FIELDS[self._format], "data": (_fields.HEADER_SIZE, f"({nt},)f4")}
        records = np.zeros(
            len(traces), _fields.record_type(fields, self._endian, _fields.HEADER_SIZE + 4 * nt)
        )
        headers = {"tracl": rows + 1, "trid": np.array(1), **traces.headers}
        headers.update(ns=np.array(nt), dt=np.array(interval), delrt=traces.t[0])
        if abs(traces.t[0] * 1e3 - round(traces.t[0] * 1e3)) > 1e-4:
            headers.pop("sctrh", None)  # only a fresh choice is sure to hold the start exactly
        _fields.encode(headers, records, units)
        if traces.data.dtype != np.float32 and np.abs(traces.data).max() > np.finfo("f4").max:
            raise ValueError(f"float32 samples cannot hold {np.abs(traces.data).max():g}")
        records["data"] = traces.data
        start = 0
        if self._format == "segy":
            head = self._file_headers(traces, interval, units)
            start = len(head)
            if (rows == 0).any():
                file.seek(0)
                file.write(head)
        write_records(file, start + rows * records.itemsize, records)

    def _file_headers(self, traces: Traces, interval: int, units: str) -> bytes:
        binary = np.zeros(1, _fields.record_type(_fields.BINARY_FIELDS, self._endian, 400))
        ours = {
            "hdt": interval,
            "hns": traces.t.size,
            "format": FORMATS["float32"][0],
            "mfeet": 1 + (units == "ft"),
        }
        for key, value in {**dict(traces.origin.binary), **ours}.items():
            binary[key] = value
        block = bytearray(binary.view(np.uint8))
        # Revision 1, with traces of fixed length.
        struct.pack_into(">HH" if self._endian == "big" else "<HH", block, 300, 0x0100, 1)
        history = self._history or (
            [] if traces.origin.text else [f"Written by seisops {__version__}"]
        )
        return _text_header.encode(traces.origin.text, history) + bytes(block)


def write(
    path: PathLike,
    traces: Traces,
    *,
    format: str | None = None,
    endian: str | None = None,
    units: str | None = None,
    history: Sequence[str] = (),
) -> None:
    """Write traces as SEG-Y revision 1 or as SU, in float32, whole or not at all.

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
        If a header is rounded, as a fractional offset is, or has no place in the format.
    """
    _checks.instance("traces", traces, Traces)
    writer = Writer(path, format=format, endian=endian, units=units, history=history)
    with replacing(path) as draft, draft.open("wb") as file:
        writer.put(file, np.arange(len(traces)), traces)
