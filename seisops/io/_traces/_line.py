"""Join the scans of one or many files into a line, on one time axis and with one geometry."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisops._core import Array, FileFormatError, checks, is_live, warn
from seisops.io._source import INDEXED
from seisops.io._traces import _coordinates, _line_checks, _seg2, _selection
from seisops.io._traces._file_source import PLACE, FileSource
from seisops.io._traces._folders import some
from seisops.io._traces._options import ReadOptions, override
from seisops.io._traces._origin import remembering
from seisops.io._traces._segy import HEIGHTS, SCANNED
from seisops.io._traces._store import Scan, join

MOST_PADDING = 10  # times the longest trace, to which unequal delays may stretch the time axis


def assemble(
    scans: Sequence[Scan], files: Sequence[Path], name: str, options: ReadOptions, overruled: bool
) -> FileSource:
    """The line that some files make. If a survey will overrule their geometry, it is not judged."""
    _issue_doubts(scans, overruled)
    if odd := _sampled_differently(scans, options):
        files = [path for i, path in enumerate(files) if i not in odd]
        scans = [scan for i, scan in enumerate(scans) if i not in odd]
    parsed = any(scan.origin.format == "seg2" for scan in scans)
    held = [*INDEXED, *(_seg2.KEYS if parsed else ())]
    wanted = _selection.select_conditions(options)
    keys = list(dict.fromkeys([*held, *SCANNED, *HEIGHTS, *(key for key, _, _ in wanted)]))
    parts = [scan.columns(keys) for scan in scans]
    _number_records(scans, parts, files, name)
    headers = {key: join([part[key] for part in parts]) for key in keys}
    if parsed and len(scans) > 1:
        headers["tracl"] = 1 + np.arange(headers["tracl"].size)
    places, starts = _places(scans), join([scan.starts for scan in scans])
    if wanted:
        rows = _selection.selected_rows(headers, wanted, name)
        headers = {key: column[rows] for key, column in headers.items()}
        places, starts = places[rows], starts[rows]

    live = is_live(headers["trid"])
    live = live if live.any() else ~live
    names, dt = [scan.store.name for scan in scans], scans[0].dt
    _warn_of_lengths(places, names, name)
    if options.keep_delays:
        t0, headers["delrt"] = 0.0, starts
        held.append("delrt")
    else:
        t0, places["shift"] = _align(starts, dt, live, places, names, name)
    nt = int((np.rint(places["shift"]) + places["length"]).max())
    checks.fits_in_memory(f"{name}: a trace of {nt} samples", 64.0 * nt)

    origin = scans[0].origin
    if len({scan.origin.units for scan in scans}) > 1:
        origin = replace(origin, units="m")
    if parsed:  # SEG-2 has positions, but no offsets
        lacking = np.array([scan.origin.format == "seg2" for scan in scans])[places["file"]]
        computed = _coordinates.signed_offsets(headers, live)
        headers["offset"] = np.where(lacking, computed, headers["offset"])
    if not overruled:
        record = parsed and len(scans) == 1
        settled = _coordinates.settle(headers, live, origin, options, name, one_record=record)
        headers |= settled
        held += list(settled)
    origin = remembering(origin, headers["fldr"], places["file"], files, options.units)
    source = FileSource(
        [scan.store for scan in scans],
        places,
        {key: _frozen(headers[key]) for key in held},
        {key: _frozen(column) for key, column in headers.items() if key not in (*held, *HEIGHTS)},
        _frozen(t0 + dt * np.arange(nt)),
        dt,
        origin,
        files=files,
        salvage=options.salvage,
    )
    for problem in _line_checks.mixtures(source, geometry=not overruled):
        warn(f"{name}: {problem}")
    return source


def _frozen(column: Array) -> Array:
    column.flags.writeable = False
    return column


def _places(scans: Sequence[Scan]) -> Array:
    counts = [scan.positions.size for scan in scans]
    places = np.zeros(sum(counts), PLACE)
    places["file"] = np.repeat(np.arange(len(scans)), counts)
    places["number"] = join([np.arange(count) for count in counts])
    for key in ("position", "length", "format", "gain"):
        places[key] = join([getattr(scan, key + "s") for scan in scans])
    return places


def _issue_doubts(scans: Sequence[Scan], overruled: bool) -> None:
    """Warn once of each kind of doubt, however many files share it."""
    kinds = defaultdict(list)
    for scan in scans:
        for doubt in scan.notes.doubts + ([] if overruled else scan.notes.geometry):
            kinds[re.sub(r"\d+", "", doubt)].append((scan.store.name, doubt))
    for (name, doubt), *others in kinds.values():
        names = [Path(other).name for other, _ in others]
        warn(f"{name}: {doubt}" + (f" (likewise {some(names)})" if names else ""))


def _sampled_differently(scans: Sequence[Scan], options: ReadOptions) -> set[int]:
    """Refuse files that are not sampled as most are, or under `salvage` list them."""
    said = [
        f"{1e3 * scan.dt:.7g} ms" if scan.origin.domain == "time" else f"{scan.dt:.7g} m of depth"
        for scan in scans
    ]
    usual = Counter(said).most_common(1)[0][0]
    if not (odd := [i for i, sampling in enumerate(said) if sampling != usual]):
        return set()
    others = [Path(scans[i].store.name).name for i in odd[1:]]
    problem = (
        f"{scans[odd[0]].store.name}: the sample interval is {said[odd[0]]}, but "
        f"{scans[said.index(usual)].store.name} and the rest of the line have {usual}"
        + (f" ({some(others)} differ too)" if others else "")
    )
    if not options.salvage:
        raise FileFormatError(
            f"{problem}; resample such files, leave them out with {override('salvage')}, or if the "
            f"headers are wrong set {override('dt')}"
        )
    warn(f"{problem}; such files were left out")
    return set(odd)


def _unusual(values: Array, files: Array, names: Sequence[str]) -> str:
    """Words that name the files in which a value is not the commonest, if they are only some."""
    distinct, counts = np.unique(values, return_counts=True)
    odd = np.unique(files[values != distinct[counts.argmax()]])
    return f" (see {some([Path(names[i]).name for i in odd])})" if odd.size < len(names) else ""


def _warn_of_lengths(places: Array, names: Sequence[str], name: str) -> None:
    lengths = places["length"]
    if np.ptp(lengths):
        warn(
            f"{name}: traces have {lengths.min()} to {lengths.max()} samples"
            f"{_unusual(lengths, places['file'], names)}; the short ones are padded with zeros"
        )


def _align(
    starts: Array, dt: float, live: Array, places: Array, names: Sequence[str], name: str
) -> tuple[float, Array]:
    """The earliest start time, and how many samples after it each trace starts."""
    t0, latest = float(starts[live].min()), float(starts[live].max())
    if latest == t0:
        return t0, np.zeros(1)
    shifts = np.where(live, (starts - t0) / dt, 0)
    between = np.abs(shifts - shifts.round()) > 1e-3
    longest, needed = places["length"].max(), (shifts + places["length"]).max()
    problem = (
        f"{name}: traces start at {t0:g} to {latest:g} s"
        f"{_unusual(starts[live], places['file'][live], names)}"
    )
    if needed > MOST_PADDING * longest:
        row = np.flatnonzero(live)[np.abs(starts[live] - np.median(starts[live])).argmax()]
        raise FileFormatError(
            f"{problem}, and trace {places['number'][row] + 1} at {starts[row]:g} s; one time axis "
            f"would need {needed:.0f} samples, over {MOST_PADDING} times the {longest} recorded; "
            f"{override('keep_delays')} keeps the traces as recorded, with their delays in delrt, "
            f"and {override('t0')} sets one start for all"
        )
    moved = ", and aligned by interpolation where they start between its samples"
    warn(
        f"{problem}; they are padded with zeros to one time axis"
        f"{moved * bool(between.any())}, unless {override('keep_delays')} is set"
    )
    return t0, np.where(between, shifts, shifts.round())


def _number_records(
    scans: Sequence[Scan], parts: Sequence[dict[str, Array]], files: Sequence[Path], name: str
) -> None:
    """Give the records of a line distinct ``fldr`` numbers, where their files do not."""
    if len(parts) == 1:
        if scans[0].origin.format == "seg2" and not parts[0]["fldr"].any():
            parts[0]["fldr"] = parts[0]["fldr"] + 1
        return
    missing = [
        not part["fldr"].any() and (scan.origin.format == "seg2" or _is_one_shot(part))
        for scan, part in zip(scans, parts, strict=True)
    ]
    if any(missing):
        problem = f"{Path(scans[missing.index(True)].store.name).name} has no record number"
    elif (repeat := _repeated_record(parts)) is not None:
        number, first, second = repeat
        problem = f"{files[first].name} and {files[second].name} both hold record {number}"
    else:
        return
    if all(np.ptp(part["fldr"]) == 0 for part in parts):
        named = _numbers_in_names(files)
        rule = "by the number in each file's name" if named else "from 1, in the files' order"
        for part, number in zip(parts, named or range(1, len(parts) + 1), strict=True):
            part["fldr"] = np.full(part["fldr"].size, number)
    else:
        rule, last = "so that each file's follow those of the file before", 0
        for part in parts:
            part["fldr"] = part["fldr"] + max(last + 1 - part["fldr"].min(), 0)
            last = part["fldr"].max()
    warn(f"{name}: {problem}, so records are numbered {rule}")


def _is_one_shot(headers: Mapping[str, Array]) -> bool:
    """Whether a file without record numbers is a shot, and not part of a sorted or stacked line."""
    cdp, fixed = headers["cdp"], not (np.ptp(headers["sx"]) or np.ptp(headers["sy"]))
    spread = np.ptp(headers["offset"]) and np.unique(cdp).size == cdp.size
    return bool(fixed and not np.ptp(headers["ep"]) and (spread or not cdp.any()))


def _repeated_record(parts: Sequence[Mapping[str, Array]]) -> tuple[int, int, int] | None:
    """A record number that two files use for different records, and the places of those files.

    A record may be split among files, by channel or by component. Then no channel comes twice.
    """
    channel = "tracf" if any(part["tracf"].any() for part in parts) else "offset"
    table = [join([part[key] for part in parts]) for key in ("trid", channel, "fldr")]
    files = np.repeat(np.arange(len(parts)), [part["fldr"].size for part in parts])
    order = np.lexsort(table)
    (trid, channels, numbers), files = (column[order] for column in table), files[order]
    same = (np.diff(trid) == 0) & (np.diff(channels) == 0) & (np.diff(numbers) == 0)
    # The traces of a stack often share a record number, and have neither channel nor offset.
    twice = np.flatnonzero(same & (np.diff(files) != 0) & (numbers[1:] != 0))
    stacked = not channels.any() and all(part["cdp"].any() for part in parts)
    if stacked or not twice.size:
        return None
    return numbers[twice[0]], files[twice[0]], files[twice[0] + 1]


def _numbers_in_names(files: Sequence[Path]) -> list[int] | None:
    """The last number in the files' names that tells them all apart, if one does."""
    found = [[int(digits) for digits in re.findall(r"\d+", path.name)][::-1] for path in files]
    for numbers in zip(*found, strict=False):
        if len(set(numbers)) == len(files) and max(numbers) < 2**31:
            return list(numbers)
    return None
