"""Open a trace file, or many as one line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from seisops._core import FileFormatError, checks
from seisops.io._files._plain import PIPE, PathLike, is_stream, seekable
from seisops.io._files._workspace import workspace
from seisops.io._geometry._placing import GeometrySource, with_geometry
from seisops.io._source import Source
from seisops.io._traces import _folders, _newlines, _seg2, _segy
from seisops.io._traces._folders import Input
from seisops.io._traces._line import assemble
from seisops.io._traces._options import ReadOptions, override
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
        if geometry is not None or stations is not None:
            source = with_geometry(source, geometry, bin_size=settings.bin_size, stations=stations)
        yield source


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
