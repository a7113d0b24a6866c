"""How a line is divided into batches."""

from collections.abc import Sequence

import numpy as np

from seisops._core import Array, is_auxiliary
from seisops._survey import Survey, is_gather
from seisops.io import Source

BATCH_BYTES = 1 << 23
# Quick work takes batches this many times as large, or the interpreter would hold up the threads.
_LEAN = 4
_FEWEST_BATCHES = 16  # so that a short line also shares the cores, and shows progress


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
    return split_rows(source, rows, Survey(source).labels(by) if is_gather(by) else None)


def _batch_size(source: Source, lean: bool = False) -> int:
    return max(BATCH_BYTES * (_LEAN if lean else 1) // (4 * source.t.size + 1000), 1)


def split_rows(
    source: Source, rows: Array, labels: Array | None, lean: bool = False
) -> list[Array]:
    """Some rows of a line in batches, which split no gather if there are labels."""
    size = max(min(_batch_size(source, lean), -(-rows.size // _FEWEST_BATCHES)), 1)
    cuts = np.arange(size, rows.size, size)
    if labels is not None:
        rows = rows[np.argsort(labels[rows], kind="stable")]
        cuts = np.searchsorted(labels[rows], labels[rows[cuts]])  # back to the gather's start
    return np.split(rows, np.unique(cuts[cuts > 0]))


def section_parts(source: Source, halo: int, strides: Sequence[int]) -> list[tuple[Array, slice]]:
    """The overlapping parts of a section: the rows of each, and which of those are its own."""
    n, stride = len(source), int(np.lcm.reduce(strides))
    halo = -(-halo // stride) * stride
    size = -(-max(_batch_size(source), 2 * halo) // stride) * stride
    spans = [(max(i - halo, 0), i, min(i + size, n)) for i in range(0, n, size)]
    return [(np.arange(a, min(c + halo, n)), slice(b - a, c - a)) for a, b, c in spans]
