"""Lists of traces, by record and channel, with what is wrong with each."""

from collections.abc import Sequence
from typing import Any

from seisops._core import FileFormatError
from seisops.io._files._plain import PathLike, write_text
from seisops.io._tables import _table
from seisops.io._tables._headings import NUMBERING, Vocabulary

TRACE_COLUMNS = {
    "record": "record|field record|ffid|fldr|shot",
    "channel": "channel|chan|tracf|trace",
}
_COLUMNS = {**TRACE_COLUMNS, "fault": "fault|reason|problem"}
TRACE_WORDS = {
    "record": Vocabulary(f"records?|ffid|fldr|shots?|file|{NUMBERING}"),
    "channel": Vocabulary(
        f"channels?|chans?|tracf|traces?|within|record|shot|gather|kill(?:ed)?|bad|dead|{NUMBERING}"
    ),
}


def read_trace_list(path: PathLike) -> list[tuple[int, int, str]]:
    """The record, channel and fault in each row. A file with only its heading lists nothing."""
    lines = _table.read_lines(path)
    if not any(character.isdigit() for _, line in lines for character in line.split("#")[0]):
        return []
    table = _table.read_table(path, lines, _COLUMNS, optional=["fault"], vocabulary=TRACE_WORDS)
    records, channels, found = table.numbers("record"), table.numbers("channel"), []
    for (line, cells), record, channel in zip(table.rows, records, channels, strict=True):
        if record % 1 or channel % 1:
            raise FileFormatError(
                f"{path}, line {line}: records and channels are whole numbers, got {record:g} and "
                f"{channel:g}"
            )
        found.append((int(record), int(channel), cells.get("fault", "").strip().lower()))
    return found


def write_trace_list(path: PathLike, traces: Sequence[Sequence[Any]]) -> None:
    """Write rows of record, channel and fault."""
    write_text(path, ["record,channel,fault", *(",".join(map(str, row)) for row in traces)])
