"""Which traces belong together, and how a line is divided into batches."""

from collections.abc import Sequence

import numpy as np

from seisops import _stations
from seisops._checks import Array
from seisops._numerics import group
from seisops._trace_codes import is_auxiliary
from seisops.io import Source
from seisops.io._source import Loaded
from seisops.traces import Traces

BATCH_BYTES = 1 << 23
# Quick work takes batches this many times as large, or the interpreter would hold up the threads.
_LEAN = 4
_FEWEST_BATCHES = 16  # so that a short line also shares the cores, and shows progress
_HEADERS = {
    "shot": ("fldr", "ep"),
    "cmp": ("cdp",),
    "receiver": ("sx", "sy", "gx", "gy", "cdp", "offset"),
    "source": ("sx", "sy", "gx", "gy", "cdp", "offset", "fldr", "ep"),
    "section": (),
}
NAMED_ORDERS = ("trace", "line", "offset", *_HEADERS)


def as_source(line: Source | Traces) -> Source:
    """A line as a Source, whichever way it was given."""
    return Loaded(line) if isinstance(line, Traces) else line


def headers_behind(by: str) -> tuple[str, ...]:
    """The headers that decide which gather a trace is in."""
    return _HEADERS.get(by, (by,))


def is_gather(by: str | None) -> bool:
    """Whether an order groups traces by a header."""
    return by not in (None, "trace", "section", "line")


def noun(by: str) -> str:
    """What a gather is called in messages."""
    return {"cmp": "CMP", "cdp": "CMP", "fldr": "shot"}.get(by, by) if is_gather(by) else "trace"


def labels_of(source: Source, by: str) -> Array:
    """The gather that each trace is in."""
    index = source.index
    if by == "shot":
        return index["ep" if np.ptp(index["fldr"]) == 0 < np.ptp(index["ep"]) else "fldr"]
    if by in ("source", "receiver"):
        sources, receivers = _stations.stations(source.columns(*_stations.KEYS))
        return (sources if by == "source" else receivers).number + 1
    (key,) = headers_behind(by)
    return source.columns(key)[key]


def has_gathers(source: Source, by: str) -> bool:
    """Whether the gathers are large enough to filter across."""
    return not is_gather(by) or np.unique(labels_of(source, by), return_counts=True)[1].max() >= 3


def natural_order(source: Source) -> str:
    """By shot; or by CMP if shots are too small; or as a section if there are no offsets."""
    if not source.index["offset"].any():
        return "section"
    return "cmp" if has_gathers(source, "cmp") and not has_gathers(source, "shot") else "shot"


def typical_rows(source: Source, by: str, most: int = 3000) -> Array:
    """The rows of the fullest gather nearest the middle of the line, or of a section's middle."""
    rows = np.arange(len(source))
    if is_gather(by):
        gathers = group(labels_of(source, by))[1]
        fold = max(map(len, gathers))
        fullest = [gather for gather in gathers if gather.size == fold]
        rows = fullest[len(fullest) // 2]
    return rows[max(rows.size - most, 0) // 2 :][:most]


def batches(source: Source, by: str = "trace") -> list[Array]:
    """Divide a line into batches of a few megabytes, each of whole gathers.

    The division depends on the line alone, so sums over batches come out the same on any machine.

    Parameters
    ----------
    source : seisops.io.Source
        The line.
    by : str
        ``"trace"``, ``"shot"``, ``"cmp"``, ``"receiver"``, ``"offset"`` or a header key.

    Returns
    -------
    list of ndarray
        The rows of each batch, in order of gather. Auxiliary traces are left out.
    """
    rows = np.flatnonzero(~is_auxiliary(source.index["trid"]))
    return divide(source, rows, labels_of(source, by) if is_gather(by) else None)


def _batch_size(source: Source, lean: bool = False) -> int:
    return max(BATCH_BYTES * (_LEAN if lean else 1) // (4 * source.t.size + 1000), 1)


def divide(source: Source, rows: Array, labels: Array | None, lean: bool = False) -> list[Array]:
    """Some rows of a line in batches, which split no gather if there are labels."""
    size = max(min(_batch_size(source, lean), -(-rows.size // _FEWEST_BATCHES)), 1)
    cuts = np.arange(size, rows.size, size)
    if labels is not None:
        rows = rows[np.argsort(labels[rows], kind="stable")]
        cuts = np.searchsorted(labels[rows], labels[rows[cuts]])  # back to the gather's start
    return np.split(rows, np.unique(cuts[cuts > 0]))


def parts(source: Source, halo: int, strides: Sequence[int]) -> list[tuple[Array, slice]]:
    """The overlapping parts of a section: the rows of each, and which of those are its own."""
    n, stride = len(source), int(np.lcm.reduce(strides))
    halo = -(-halo // stride) * stride
    size = -(-max(_batch_size(source), 2 * halo) // stride) * stride
    spans = [(max(i - halo, 0), i, min(i + size, n)) for i in range(0, n, size)]
    return [(np.arange(a, min(c + halo, n)), slice(b - a, c - a)) for a, b, c in spans]
