"""Open any trace file."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from seisops import _checks
from seisops._errors import FileFormatError, warn
from seisops.io import _newlines, _seg2
from seisops.io._files import PIPE, PathLike, is_stream, seekable
from seisops.io._options import ReadOptions, override
from seisops.io._source import Loaded, Source
from seisops.io._trace_file import TraceFile
from seisops.traces import Traces


@contextmanager
def open_traces(path: PathLike, **options: Any) -> Iterator[Source]:
    """Index a SEG-Y, SU or SEG-2 file, to read it a few traces at a time.

    Parameters
    ----------
    path : str or path
        The file, or ``"-"`` for standard input, which is first copied to a temporary file.
    **options
        Any of `seisops.io.ReadOptions`.

    Yields
    ------
    Source
        For example, ``source[source.index["cdp"] == 234].read()`` loads one CMP.
    """
    _checks.keys("option", options, [field.name for field in fields(ReadOptions)])
    settings = ReadOptions(**options)
    name = "standard input" if str(path) == PIPE else str(path)
    with seekable(path) as file, ExitStack() as stack:
        with file.open("rb") as stream:
            start = stream.read(16)
        # An SU file starts with a trace number, which can equal the magic number by chance.
        is_seg2 = (
            start[:2] in _seg2.MAGIC and start[2:4] != b"\0\0" and start[8:9] in (b"\1", b"\2")
        )
        source: Source
        if settings.format == "seg2" or (is_seg2 and settings.format is None):
            source = Loaded(_seg2.read(file, name, _seg2.MAGIC.get(start[:2], "little"), settings))
        elif _newlines.looks_converted(file):
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="seisops-"))
            source = _restored(file, Path(folder, "restored"), name, settings)
        else:
            source = TraceFile(file, name, settings)
        source.path = None if is_stream(path) else Path(path)
        yield source


def _restored(file: Path, copy: Path, name: str, options: ReadOptions) -> TraceFile:
    """The file without its added carriage returns, if that is what makes it fit."""
    _newlines.restore(file, copy)
    try:
        source = TraceFile(copy, name, replace(options, salvage=False))
    except FileFormatError:
        return TraceFile(file, name, options)
    whole, spare = divmod(
        file.stat().st_size - source.layout.start, source.layout.record_size(source.t.size)
    )
    problem = (
        f"{name}: the file seems cut off {spare} bytes into trace {whole + 1}, because a text-mode "
        "transfer put a carriage return before every line-feed byte"
    )
    if not options.salvage:
        raise FileFormatError(f"{problem}; {override('salvage')} restores its {len(source)} traces")
    warn(f"{problem}; its {len(source)} traces were restored")
    return source


def read(path: PathLike, **options: Any) -> Traces:
    """Read a SEG-Y, SU or SEG-2 file, whose format and byte order are found from its content.

    Parameters
    ----------
    path : str or path
        The file, or ``"-"`` for standard input.
    **options
        Overrides for wrong or missing headers: `format`, `endian`, `sample_format`, `dt`, `t0`,
        `nt`, `units`, `header_bytes`, `bin_size` and `salvage`. See `seisops.io.ReadOptions`.

    Returns
    -------
    Traces
        float32 samples of shape (n, nt) in the file's order, with headers in seconds and metres.

    Raises
    ------
    FileFormatError
        If no reading fits the file. The message names the option that would help.

    Warns
    -----
    SeisopsWarning
        If headers disagree and the reading that fits was taken.
    """
    with open_traces(path, **options) as source:
        return source.read()
