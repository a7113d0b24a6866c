"""A SEG-Y or SU file, indexed by its headers and read on demand."""

import copy
import mmap
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from seisops import _checks
from seisops._checks import Array
from seisops._errors import FileFormatError, warn
from seisops._numerics import group
from seisops._trace_codes import is_live
from seisops.io import _fields, _geometry, _layout, _samples
from seisops.io._files import read_records
from seisops.io._options import ReadOptions, override, trace_fields
from seisops.io._source import INDEXED, Source
from seisops.traces import Traces

_SCANNED = (*INDEXED, "ns", "dt", "delrt", "sctrh", "scalco", "counit", "sx", "sy", "gx", "gy")
_WINDOW = 1 << 26  # bytes mapped at a time while indexing


class TraceFile(Source):
    """The traces of a SEG-Y or SU file. `name` stands for its `path` in messages."""

    def __init__(self, path: Path, name: str, options: ReadOptions) -> None:
        self._path, self._name, self._salvage = path, name, options.salvage
        with path.open("rb") as file:
            layout, positions, lengths = _layout.locate(file, name, options)
            self.layout, self.origin = layout, layout.origin
            self._fields = trace_fields(self.origin.format, options.header_bytes)
            headers = self._scan(file, positions)
            stated = headers["ns"][headers["ns"] > 0]
            if options.nt is None and stated.size and np.ptp(stated) and not np.ptp(lengths):
                if (found := _layout.walk(file, layout)) is None:
                    warn(
                        f"{name}: reading {layout.nt} samples a trace, which fits the file's "
                        f"size; the trace headers say {stated.min()} to {stated.max()}"
                    )
                else:
                    positions, lengths = found
                    headers = self._scan(file, positions)
            if "sctrh" in headers and not self._is_time_scalar(headers["sctrh"]):
                warn(f"{name}: trace header bytes 215-216 hold no time scalar, and are not kept")
                del self._fields["sctrh"]
                headers = self._scan(file, positions)
        if np.ptp(lengths):
            warn(
                f"{name}: traces have {lengths.min()} to {lengths.max()} samples; the short ones "
                "are padded with zeros"
            )

        live = is_live(headers["trid"])
        live = live if live.any() else ~live
        self.dt = options.dt or self._interval(headers["dt"], live)
        t0, shifts = options.t0, np.zeros(1, int)
        if t0 is None:
            t0, shifts = self._align(headers["delrt"], live)
        nt = int((shifts + lengths).max())
        _checks.fits_in_memory(f"{name}: a trace of {nt} samples", 64.0 * nt)
        self.t = t0 + self.dt * np.arange(nt)
        self._places = np.column_stack(
            np.broadcast_arrays(np.arange(positions.size), positions, lengths, shifts)
        )
        derived = _geometry.derive(headers, live, options.bin_size, name)
        self.index = {key: derived.get(key, headers[key]) for key in INDEXED}
        if layout.sample_format == "ibm" and options.sample_format is None:
            self._check_ibm()

    def _scan(self, file: BinaryIO, positions: Array) -> dict[str, Array]:
        """The headers that fix the geometry and the time axis, for every trace."""
        _checks.fits_in_memory(
            f"{self._name}: an index of {positions.size} traces", 400.0 * positions.size
        )
        fields = {key: self._fields[key] for key in _SCANNED if key in self._fields}
        kind, size = _fields.record_type(fields, self.origin.endian), _fields.HEADER_SIZE
        parts = []
        for rows in group(positions // _WINDOW)[1]:
            start = int(positions[rows[0]]) // _WINDOW * _WINDOW
            length = int(positions[rows[-1]]) + size - start
            with mmap.mmap(file.fileno(), length, offset=start, access=mmap.ACCESS_READ) as window:
                everywhere = np.ndarray(length - size + 1, f"V{size}", window, strides=(1,))
                records = everywhere[positions[rows] - start].view(kind)
                del everywhere
            parts.append(_fields.decode(records, self.origin.units))
        return {key: np.concatenate([part.pop(key) for part in parts]) for key in fields}

    def _is_time_scalar(self, values: Array) -> bool:
        """Before revision 1 its bytes were unassigned, and many files put other things there."""
        valid = np.isin(values, (0, *_fields.POWERS)).all()
        return bool(valid and (self.layout.revised or not np.ptp(values)))

    def _interval(self, in_traces: Array, live: Array) -> float:
        rows = np.flatnonzero(live & (in_traces > 0))
        chosen, in_file = float(in_traces[rows[0]]) if rows.size else 0.0, self.layout.dt
        if (odd := rows[in_traces[rows] != chosen]).size:
            raise FileFormatError(
                f"{self._name}: trace {rows[0] + 1} has a sample interval of {chosen:g} µs, but "
                f"trace {odd[0] + 1} has {in_traces[odd[0]]:g} µs; {override('dt')} sets one for "
                "all"
            )
        if not chosen and not in_file:
            raise FileFormatError(
                f"{self._name}: the sample interval is 0 in every header; set {override('dt')}"
            )
        if not chosen or (in_file and abs(in_file - chosen) < 1):
            return in_file / 1e6
        if in_file:
            # A value above 32767 is far more often a negative one than a real interval.
            taken = in_file if chosen > 32767 >= in_file else chosen
            said = [
                f"{v:g} µs" + f" ({v - 65536:g} if signed)" * (32767 < v < 65536)
                for v in (in_file, chosen)
            ]
            warn(
                f"{self._name}: the sample interval is {said[0]} in the binary header and "
                f"{said[1]} "
                f"in the trace headers; using {taken / 1e3:g} ms, unless {override('dt')} is set"
            )
            return taken / 1e6
        return chosen / 1e6

    def _align(self, starts: Array, live: Array) -> tuple[float, Array]:
        """The earliest start time, and how many samples after it each trace starts."""
        t0, latest = float(starts[live].min()), float(starts[live].max())
        shifts = np.where(live, (starts - t0) / self.dt, 0)
        if (odd := np.flatnonzero(np.abs(shifts - shifts.round()) > 1e-3)).size:
            raise FileFormatError(
                f"{self._name}: trace {odd[0] + 1} starts at {starts[odd[0]]:g} s, which is not a "
                f"whole number of samples after the earliest, at {t0:g} s; {override('t0')} sets "
                "one start for all"
            )
        if latest > t0:
            warn(
                f"{self._name}: traces start at {t0:g} to {latest:g} s; they are padded with "
                "zeros to one time axis"
            )
        return t0, shifts.round().astype(int)

    def _check_ibm(self) -> None:
        raw = []
        for _, position, length, _ in self._places[:: max(len(self) // 8, 1)]:
            raw.append(
                read_records(self._path, np.array([position + self.layout.header_size]), 4 * length)
            )
        if (share := _samples.unnormalised_share(np.hstack(raw), self.origin.endian)) > 0.02:
            warn(
                f"{self._name}: the header declares IBM floats, but {share:.0%} of the samples are "
                f"not normalised as IBM; if they are IEEE, set {override('sample_format')} to "
                "float32"
            )

    def __getitem__(self, rows: Any) -> "TraceFile":
        selection = copy.copy(self)
        selection._places = np.atleast_2d(self._places[rows])
        selection.index = {key: np.atleast_1d(column[rows]) for key, column in self.index.items()}
        return selection

    def read(self) -> Traces:
        """Load the traces, as float32 in seconds and metres."""
        n, nt, layout = len(self), self.t.size, self.layout
        _checks.fits_in_memory(
            f"{self._name}: reading {n} traces of {nt} samples", n * (4.0 * nt + 1500)
        )
        numbers, positions, lengths, shifts = self._places.T
        data = (np.empty if (lengths == nt).all() else np.zeros)((n, nt), np.float32)
        stored = np.empty((n, _fields.HEADER_SIZE), np.uint8)
        for alike in group(lengths * nt + shifts)[1]:
            length, shift = int(lengths[alike[0]]), int(shifts[alike[0]])
            in_order, size = alike[np.argsort(positions[alike])], layout.record_size(length)
            for rows in np.array_split(
                in_order, min(in_order.size * size // (1 << 21) + 1, alike.size)
            ):
                raw = read_records(self._path, positions[rows], size)
                stored[rows] = raw[:, : _fields.HEADER_SIZE]
                samples = _samples.decode(
                    raw[:, layout.header_size :], layout.sample_format, self.origin.endian
                )
                with np.errstate(over="ignore", invalid="ignore"):
                    data[rows, shift : shift + length] = samples
        records = stored.view(_fields.record_type(self._fields, self.origin.endian))[:, 0]
        headers = {**_fields.decode(records, self.origin.units), **self.index}
        for key in ("ns", "dt", "delrt"):
            del headers[key]
        try:
            return Traces(data, self.t, headers, dt=self.dt, origin=self.origin)
        except ValueError as error:
            if np.isfinite(data).all():
                raise FileFormatError(f"{self._name}: {error}") from None
        self._zero_non_finite(data, numbers)
        return Traces(data, self.t, headers, dt=self.dt, origin=self.origin)

    def _zero_non_finite(self, data: Array, numbers: Array) -> None:
        bad = ~np.isfinite(data)
        counted = bad & is_live(self.index["trid"])[:, None]
        row, sample = np.argwhere(counted if counted.any() else bad)[0]
        problem = (
            f"{self._name}: trace {numbers[row] + 1} has a non-finite sample ({data[row, sample]}) "
            f"at {self.t[sample]:g} s"
        )
        if counted.any() and not self._salvage:
            raise FileFormatError(
                f"{problem}; check {override('sample_format')}, or zero such samples with "
                f"{override('salvage')}"
            )
        warn(f"{problem}; {bad.sum()} such samples were set to zero")
        data[bad] = 0
