"""Where the traces of a stack or of a prestack line lie, and the velocities there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seisops import _stations
from seisops._checks import Array
from seisops._trace_codes import is_auxiliary
from seisops.io import Source

_COORDINATES = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
_STACKED = 4  # the binary header's code for the order of a stack


class Places(NamedTuple):
    """Metres along the line: of each CMP of the image, and of the two ends of each trace."""

    cdps: Array
    x: Array
    sources: Array
    receivers: Array
    spacing: float


def is_stack(source: Source) -> bool:
    """Whether a line is stacked. Some programs leave one of a CMP's offsets in its header."""
    seismic = ~is_auxiliary(source.index["trid"])
    cdp, offset, shot = (source.index[key][seismic] for key in ("cdp", "offset", "fldr"))
    if not (offset.any() or np.ptp(cdp)):  # a bare section, or records that lack their geometry
        return not 1 < np.unique(shot).size <= shot.size / 3
    if np.unique(cdp).size < cdp.size:
        return False
    if not offset.any():
        return True
    if (
        dict(source.origin.binary).get("tsort") == _STACKED
        or source.columns("nhs")["nhs"].max() > 1
    ):
        return True
    # With one trace to a CMP, it may yet be a single shot or a common-offset section.
    return bool(np.ptp(shot) and np.ptp(offset) > 0.1 * np.abs(offset).max())


def places(source: Source, stack: bool, spacing: float | None) -> Places:
    """Place a line that has no auxiliary traces. A given `spacing` overrules its coordinates."""
    h = source.columns(*_stations.KEYS)
    if stack:
        h["offset"] = np.zeros(len(source))
    cdps, first, which = np.unique(h["cdp"], return_index=True, return_inverse=True)
    if cdps.size < 2:
        raise ValueError(
            f"migration needs two or more CMPs, but every trace has the cdp header {cdps[0]}"
        )
    step = float(np.median(np.diff(cdps)))
    if spacing is not None:
        h = {key: values for key, values in h.items() if key not in _COORDINATES}
    try:
        found = _stations.positions(h, spacing and spacing / step)
    except ValueError:
        recorded = float(np.abs(source.columns("d2")["d2"]).max())  # Seismic Unix's trace spacing
        if not (stack and 0 < recorded < np.inf):
            raise ValueError(
                "the headers do not say how far apart the CMPs are, since they have no coordinates "
                "that can be trusted: give the CMP spacing in metres (--spacing)"
            ) from None
        found = _stations.positions(h, recorded / step)
    x = found.cmp[first]
    ends = (x[which], x[which]) if stack else (found.source, found.receiver)
    return Places(cdps, x, *ends, abs(found.bin_size) * step)


def smoothed(table: Array, picked: Array, reach: Array, cdps: Array) -> Array:
    """Smooth a table over (picked CMP, time) along the line, and interpolate it to `cdps`.

    At each time the weights fall to zero `reach` CMP numbers away, so picks that are farther
    apart are kept as they are. At the ends, where picks are worst, the average leans inwards.
    """
    times = np.arange(table.shape[1])
    low = np.searchsorted(picked, picked[:, None] - reach / 2, "left")
    high = np.searchsorted(picked, picked[:, None] + reach / 2, "right")
    for _ in range(2):
        sums = np.concatenate([np.zeros((1, times.size)), np.cumsum(table, axis=0)])
        table = (sums[high, times] - sums[low, times]) / (high - low)
    return np.transpose([np.interp(cdps, picked, column) for column in table.T])
