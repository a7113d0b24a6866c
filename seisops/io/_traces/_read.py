"""Open a trace file, or many as one line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from seisops._core import FileFormatError, checks, warn
from seisops.io._files._plain import PIPE, PathLike, is_stream, seekable
from seisops.io._files._workspace import workspace
from seisops.io._geometry._placing import GeometrySource, with_geometry
from seisops.io._source import Source
from seisops.io._traces import _folders, _newlines, _seg2, _segy
from seisops.io._traces._folders import Input
from seisops.io._traces._line import assemble
from seisops.io._traces._options import ReadOptions, override, parse_selection
from seisops.io._traces._store import Notes, Scan
from seisops.traces import Traces


@contextmanager
def open_traces(
    path: Input,
    *,
    geometry: GeometrySource | None = None,
    stations: PathLike | None = None,
    **options: Any,
) -> Iterator[Source]:
    """Index a line of SEG-Y, SU or SEG-2 traces, to read it a few traces at a time.

    Only headers are read, so a line may be far larger than memory.

    Parameters
    ----------
    path : str, path, or a list of them
        A file, a folder or a pattern such as ``"shots/*.dat"``. Several files make one line, in
        natural order. ``"-"`` is standard input, which is first copied to a temporary file.
    geometry : str, path or Spread, optional
        A geometry log, an SPS file or a rule for the spread, which overrules the headers.
    stations : str or path, optional
        A table of the elevations, and perhaps the coordinates, of positions along the line.
    **options
        Any of `seisops.io.ReadOptions`.

    Yields
    ------
    Source
        The line's index, from which traces are selected and then read.

    Examples
    --------
    >>> import os, tempfile, numpy as np, seisops
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for shot in (2, 10):
    ...         traces = seisops.Traces(np.ones((3, 50)), 0.002 * np.arange(50), {"fldr": shot})
    ...         seisops.write(os.path.join(folder, f"{shot}.sgy"), traces)
    ...     with open_traces(folder) as source:
    ...         source.index["fldr"].tolist(), source[source.index["fldr"] == 10].read()
    ([2, 2, 2, 10, 10, 10], <Traces: 3 x 50 samples of 2 ms>)
    """
    with open_line(path, {**options, "geometry": geometry, "stations": stations}) as source:
        yield source


@contextmanager
def open_line(
    path: Input, options: Mapping[str, Any], *, overruled: bool = False
) -> Iterator[Source]:
    """`open_traces`, for a caller that may go on to overrule the headers' geometry itself."""
    geometry = (options := dict(options)).pop("geometry", None)
    stations = options.pop("stations", None)
    checks.keys("option", options, [field.name for field in fields(ReadOptions)])
    settings = ReadOptions(**options)
    paths = _folders.expand(path)
    listed = isinstance(path, list | tuple) and all(_folders.is_single(name) for name in path)
    with ExitStack() as stack:
        if len(paths) == 1 and (listed or _folders.is_single(path)):
            name = "standard input" if str(paths[0]) == PIPE else str(paths[0])
            scans = [_scan(stack.enter_context(seekable(paths[0])), name, settings, stack)]
            files = [] if is_stream(paths[0]) else paths
            home = files[0] if files else None
        else:
            name = _folders.some(path, 2) if isinstance(path, list | tuple) else str(path)
            found = _folders.records(
                paths,
                lambda file: _scan(file.absolute(), str(file), settings, stack),
                name,
                given=path,
                listed=listed,
                salvage=settings.salvage,
            )
            scans, files = list(found.values()), list(found)
            home = Path(name) if Path(name).is_dir() else None
        source: Source = assemble(scans, files, name, settings, overruled or geometry is not None)
        source.path = home
        _warn_of_selection(settings, overruled or geometry is not None, name)
        if geometry is not None or stations is not None:
            source = with_geometry(source, geometry, bin_size=settings.bin_size, stations=stations)
        yield source


def _warn_of_selection(options: ReadOptions, surveyed: bool, name: str) -> None:
    """Traces are selected before they are placed, which matters for a few headers."""
    ranges = parse_selection(options.select)
    renewed = {"cdp": options.bin_size is not None, "offset": options.offsets == "coordinates"}
    for key in (key for key in renewed if key in ranges and (surveyed or renewed[key])):
        warn(
            f"{name}: {override('select')} goes by the {key} that is stored, and not by the new "
            "one; to choose by that, use a flow's select step"
        )
    if surveyed and "tracf" in ranges and min(ranges["tracf"])[0] > 1:
        warn(
            f"{name}: unless a log or a rule lists its channels, its first_receiver is taken as "
            f"the place of the first that {override('select')} keeps"
        )


def _scan(file: Path, name: str, options: ReadOptions, stack: ExitStack) -> Scan:
    """Scan a file as the format that its content shows."""
    with file.open("rb") as stream:
        start = stream.read(16)
    if options.format == "seg2" or (options.format is None and _seg2.has_magic(start)):
        return _seg2.scan(file, Notes(name), options)
    if _newlines.looks_converted(file):
        folder = stack.enter_context(workspace())
        return _restored(file, folder / "restored", name, options)
    return _segy.scan(file, Notes(name), options)


def _restored(file: Path, copy: Path, name: str, options: ReadOptions) -> Scan:
    """The file without its added carriage returns, if that is what makes it fit."""
    _newlines.restore(file, copy)
    try:
        scan = _segy.scan(copy, Notes(name), replace(options, salvage=False))
    except FileFormatError:
        return _segy.scan(file, Notes(name), options)
    count, start = scan.positions.size, int(scan.positions[0])
    whole, spare = divmod(file.stat().st_size - start, (copy.stat().st_size - start) // count)
    problem = (
        f"the file seems cut off {spare} bytes into trace {whole + 1}, because a text-mode "
        "transfer put a carriage return before every line-feed byte"
    )
    if not options.salvage:
        raise FileFormatError(
            f"{name}: {problem}; {override('salvage')} restores its {count} traces"
        )
    scan.notes.warn(f"{problem}; its {count} traces were restored")
    return scan


def read(
    path: Input,
    *,
    geometry: GeometrySource | None = None,
    stations: PathLike | None = None,
    **options: Any,
) -> Traces:
    """Read a line of SEG-Y, SU or SEG-2 traces. Format and byte order are found from the content.

    Parameters
    ----------
    path : str, path, or a list of them
        A file, a folder or a pattern such as ``"shots/*.dat"``. Several files make one line, in
        natural order, and notes among them are skipped. ``"-"`` is standard input.
    geometry : str, path or Spread, optional
        A geometry log, an SPS file or a rule for the spread, which overrules the headers.
    stations : str or path, optional
        A table of the elevations, and perhaps the coordinates, of positions along the line.
    **options
        Overrides for wrong or missing headers, and choices of which traces to read. See
        `seisops.io.ReadOptions`.

    Returns
    -------
    Traces
        float32 samples of shape (n, nt) in the files' order, with headers in seconds and metres.

    Raises
    ------
    FileFormatError
        If no reading fits a file. The message names it, and the option that would help.

    Warns
    -----
    SeisopsWarning
        If headers disagree and the reading that fits was taken, or if the traces are not one 2-D,
        single-component line in time.

    Notes
    -----
    In a folder:

    - Notes, logs and pictures: They are skipped, with a notice.
    - Backups, and the results of seisops' commands: They are skipped, with a notice. A folder of
      processed shots is still a line, and a mended record may take the place of its original.
    - Hidden files and other folders: They are left alone.
    - A damaged record: An error names it. A file counts as a record if it starts like one, is named
      like the others, or has a suffix such as ``.sgy``.
    - A record with another sample interval: An error names it.
    - A record with another length or start: It is padded to the line's time axis, and a warning
      names it.
    - Record numbers that are missing, or that two files share: Records take the numbers in the
      files' names, or else count from 1. Files of several records count on from the file before. A
      notice says which.

    The formats:

    - SEG-Y, revisions 0 to 2: IBM and IEEE floats, and integers of 8 to 64 bits. Revision 2's long
      sample count and exact interval. Extended textual headers, extra trace headers and trailers
      are passed over. The weighting factor ``trwf`` is kept but not applied.
    - SU: Either byte order. It records no unit of length, so metres are assumed.
    - SEG-2: All five sample formats, in either byte order.
    - SEG-D: Not read. Convert it with Seismic Unix's ``segdread``.

    SEG-2 has keywords in place of headers. Samples become the standard's millivolts for one shot,
    ``sample * DESCALING_FACTOR / STACK``, so that records with different numbers of blows match.

    - ``DESCALING_FACTOR``, ``STACK``: the scale above. Zero counts as absent. ``STACK`` is kept in
      ``nvs``.
    - ``POLARITY``: -1 reverses the trace.
    - ``DELAY``: The start time. The Summit X One writes pre-trigger time as a positive delay, so
      its sign is turned, with a notice. ``SKEW``, a fraction of a sample, is not applied.
    - ``SOURCE_LOCATION``, ``RECEIVER_LOCATION``, ``DATUM``: Coordinates, elevations, and offsets
      signed along the line.
    - ``SHOT_SEQUENCE_NUMBER``, ``CHANNEL_NUMBER``, ``CDP_NUMBER``, ``CDP_TRACE``: ``fldr``,
      ``tracf``, ``cdp``, ``cdpt``.
    - ``TRACE_TYPE``: ``trid``: dead, uphole and test traces are not stacked.
    - ``RECEIVER``: The component, in ``trid``.
    - ``STATIC_CORRECTIONS``: ``sstat``, ``gstat``, ``tstat``.
    - The file's own keywords, such as its date: Text, shown by ``seisops info --text``.

    Where headers are wrong:

    - Headers disagree on the sample count: The count that fits the file's size is taken, with a
      warning.
    - Headers disagree on the interval: The trace headers' is taken, with a warning that names both.
    - Traces differ in interval: An error names the trace.
    - Traces differ in length: They are padded with zeros, with a warning.
    - Offsets differ from the coordinates by over 10%, on over a quarter of the traces: The offsets
      are used, and a warning gives both values. ``offsets="coordinates"`` takes the others.
      Coordinates that span under 1% of the offsets, in no fixed proportion, are ignored as
      placeholders.
    - Offsets are all zero: If the traces are plainly shot, receiver or CMP gathers, offsets are
      computed from the coordinates, with a warning. A section's stay zero.
    - CMP numbers are all zero: They are computed from the coordinates, with a warning. Bins are
      half the receiver spacing, and follow any bends.
    - A wild coordinate, offset, height or CMP: It is named.
    - IBM floats that look like IEEE: There is a warning.
    - A cut-off or damaged file: An error names the trace. ``salvage`` keeps the traces before it.
    - Carriage returns added by a text-mode transfer: An error. ``salvage`` removes them, and
      restores every trace.
    - NaN or infinite samples: An error names the trace. ``salvage`` zeroes them.
    - A size beyond the memory limit: ``MemoryLimitError``, before anything is read.

    A sub-bottom profiler changes its delay as the water deepens. Such traces are padded with zeros
    to one time axis, and those that start between its samples are moved onto it by sinc
    interpolation.

    Delays far apart, or one corrupt delay, would make the line mostly zeros. So an axis more than
    10 times the longest trace is refused. ``keep_delays=True`` then leaves the traces as recorded:
    ``t`` counts from each trace's first sample, and the ``delrt`` header holds its delay. They can
    be filtered and written with their delays, but not stacked.

    Data are 3-D if ``iline`` and ``xline`` form a grid of bins, or if the sources and receivers
    both cover an area. They have several components if ``trid`` holds more than one of the codes 11
    to 17. They are in depth if ``trid`` is 25 or SU's 130, or if the textual header states it. A
    textual header that only mentions depth migration gets a warning, since such results are often
    converted back to time. In another program's SEG-Y, a depth interval up to 100 is in metres or
    feet, as revision 2 says, and a larger one is in thousandths, as is the custom. Before revision
    2 the limit is 30 m.

    Some traces are not seismic at all, and no stack includes them. These are the ``trid`` codes -1,
    4 to 10, 18 to 24 and 26 to 41 of SEG-Y (time breaks, sweeps, signatures and other sensors), and
    Seismic Unix's codes for spectra and for complex or packed samples. Codes 2 and 3 are dead. Any
    other code is taken as seismic.

    Examples
    --------
    >>> import os, tempfile, numpy as np, seisops
    >>> traces = seisops.Traces(np.ones((3, 50)), 0.002 * np.arange(50), {"cdp": [7, 8, 9]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     seisops.write(os.path.join(folder, "line.su"), traces)
    ...     read(folder, select="cdp=8:9")
    <Traces: 2 x 50 samples of 2 ms>
    """
    with open_traces(path, geometry=geometry, stations=stations, **options) as source:
        return source.read()
