"""Scan a SEG-Y or SU file: where its traces lie, and on what axis."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seisops._core import Array, FileFormatError, checks
from seisops._core import trace_codes as codes
from seisops.io._source import INDEXED
from seisops.io._traces import _fields, _layout, _samples, _text_header
from seisops.io._traces._options import ReadOptions, override
from seisops.io._traces._store import HeaderCoding, Notes, Scan, Store

# Headers that opening a line looks at, so that one pass over the file serves for them all.
_PLACES = ("scalco", "counit", "sx", "sy", "gx", "gy", "iline", "xline")
SCANNED = (*INDEXED, "tracf", "nhs", *_PLACES)
# In depth, revision 2 gives the interval in whole units, and custom gives it in thousandths. No
# image is sampled as coarsely as this many metres or feet, and few as finely as this many mm.
_COARSEST_STEP = 100
_COARSEST_UNSTATED_STEP = 30  # metres, before revision 2: shallow images do have 50 or 100 mm
HEIGHTS = ("selev", "gelev")  # read in that pass to be checked, and not kept
_AXIS = ("ns", "dt", "delrt", "sctrh", "d1", "f1")


def scan(path: Path, notes: Notes, options: ReadOptions) -> Scan:
    """Read the headers that fix a file's geometry and time axis."""
    with path.open("rb") as file:
        layout, positions, lengths = _layout.locate(file, notes, options)
        checks.fits_in_memory(f"{notes}: an index of {positions.size} traces", 400 * positions.size)
        origin, keys = layout.origin, (*SCANNED, *HEIGHTS, *_AXIS)
        moved = tuple((options.header_bytes or {}).items())
        coding = HeaderCoding(origin.format, origin.endian, origin.units, moved)
        store = Store(path, notes.name, origin.endian, layout.header_size, coding)
        headers = store.headers(positions, keys)
        stated = headers["ns"][headers["ns"] > 0]
        if options.nt is None and stated.size and np.ptp(stated) and not np.ptp(lengths):
            if (found := _layout.walk(file, layout)) is None:
                notes.warn(
                    f"reading {layout.nt} samples a trace, which fits the file's size; the trace "
                    f"headers say {stated.min()} to {stated.max()}"
                )
            else:
                positions, lengths = found
                headers = store.headers(positions, keys)
        if layout.sample_format == "ibm" and options.sample_format is None:
            step, words = max(positions.size // 8, 1), b""
            for position, length in zip(positions[::step], lengths[::step], strict=True):
                words += _layout.peek(file, position + layout.header_size, 4 * length)
            _check_ibm(np.frombuffer(words, np.uint8), origin.endian, notes)
    if "sctrh" in headers and not _is_time_scalar(headers["sctrh"], layout.revision > 0):
        notes.warn("trace header bytes 215-216 hold no time scalar, and are not kept")
        store = replace(store, coding=replace(coding, time_scalar=False))
        headers = store.headers(positions, keys)
    if origin.format == "su":
        headers.update(dict.fromkeys(("iline", "xline"), np.zeros(positions.size, int)))

    live = codes.is_live(headers["trid"])
    live = live if live.any() else ~live
    domain = options.domain or _domain(headers["trid"][live], origin.text, notes)
    # In depth, the fields for µs and ms hold thousandths of the file's unit, and whole units.
    unit = _fields.METRES[origin.units]
    scale = 1.0 if domain == "time" else 1e3 * unit
    if domain == "depth" and "d1" in headers and (dz := headers["d1"][live][0]) > 0:
        dt, starts = options.dt or unit * float(f"{dz:.7g}"), unit * headers["f1"]
    else:
        dt = options.dt or scale * _interval(headers["dt"], layout.dt, live, notes)
        starts = scale * headers["delrt"]
        if (
            domain == "depth"
            and options.dt is None
            and _is_in_whole_units(dt / unit, layout, notes)
        ):
            dt *= 1e3
    return Scan(
        store,
        notes,
        origin if domain == "time" else replace(origin, domain=domain),
        dt,
        positions,
        lengths,
        starts if options.t0 is None else np.broadcast_to(float(options.t0), positions.shape),
        np.broadcast_to(_samples.KINDS.index(layout.sample_format), positions.shape),
        np.broadcast_to(1.0, positions.shape),
        {key: headers[key] for key in (*SCANNED, *HEIGHTS)},
    )


def _is_in_whole_units(step: float, layout: _layout.Layout, notes: Notes) -> bool:
    """Whether a depth interval that would be `step` if it were in thousandths is not in those."""
    origin = layout.origin
    if stated := _text_header.stated_interval(origin.text):
        return bool(np.isclose(1e3 * step, stated, rtol=1e-3))
    coarsest = (
        _COARSEST_STEP
        if layout.revision == 2
        else _COARSEST_UNSTATED_STEP / _fields.METRES[origin.units]
    )
    if origin.format != "segy" or 1e3 * step > coarsest + 1e-6:
        return False
    if layout.revision < 2:
        notes.warn(
            f"the depth interval is read as {1e3 * step:g} {origin.units}; if it is in "
            f"thousandths, set {override('dt')}"
        )
    return True


def _is_time_scalar(values: Array, revised: bool) -> bool:
    """Before revision 1 its bytes were unassigned, and many files put other things there."""
    valid = np.isin(values, (0, -1, *_fields.POWERS)).all()
    return bool(valid and (revised or not np.ptp(values)))


def _domain(trid: Array, text: str, notes: Notes) -> str:
    """Whether the samples run along time or depth, from the trace codes or the textual header."""
    in_depth = np.isin(codes.kind(trid), list(codes.DEPTH.values()))
    stated, hinted = _text_header.depth_evidence(text)
    if 2 * in_depth.sum() > in_depth.size or stated:
        why = f"its textual header says {stated!r}" if stated else f"trid is {trid[in_depth][0]}"
        notes.warn(
            f"the traces are in depth, since {why}, so their axis is in metres; if they are in "
            f"time, set {override('domain')} to time"
        )
        return "depth"
    if hinted:
        notes.warn(
            f"the textual header says {hinted!r}, so the traces may be in depth; they are read as "
            f"time, unless {override('domain')} is depth"
        )
    return "time"


def _interval(in_traces: Array, in_file: float, live: Array, notes: Notes) -> float:
    """The sample interval in seconds, from the two headers' values in microseconds."""
    rows = np.flatnonzero(live & (in_traces > 0))
    chosen = float(in_traces[rows[0]]) if rows.size else 0.0
    if (odd := rows[in_traces[rows] != chosen]).size:
        raise FileFormatError(
            f"{notes}: trace {rows[0] + 1} has a sample interval of {chosen:g} µs, but trace "
            f"{odd[0] + 1} has {in_traces[odd[0]]:g} µs; {override('dt')} sets one for all"
        )
    if not chosen and not in_file:
        raise FileFormatError(
            f"{notes}: the sample interval is 0 in every header; set {override('dt')}, or "
            f"{override('domain')} if the traces are in depth"
        )
    if not chosen or (in_file and abs(in_file - chosen) < 1):
        return in_file / 1e6
    if in_file:
        # A value above 32767 is far more often a negative one than a real interval.
        taken = in_file if chosen > 32767 >= in_file else chosen
        said = [
            f"{v:g} µs" + (f" ({v - 65536:g} if signed)" if 32767 < v < 65536 else "")
            for v in (in_file, chosen)
        ]
        notes.warn(
            f"the sample interval is {said[0]} in the binary header and {said[1]} in the trace "
            f"headers; using {taken / 1e3:g} ms, unless {override('dt')} is set"
        )
        return taken / 1e6
    return chosen / 1e6


def _check_ibm(words: Array, endian: str, notes: Notes) -> None:
    if (share := _samples.unnormalised_share(words, endian)) > 0.02:
        notes.warn(
            f"the header declares IBM floats, but {share:.0%} of the samples are not normalised "
            f"as IBM; if they are IEEE, set {override('sample_format')} to float32"
        )
