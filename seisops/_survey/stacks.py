"""Telling a stack from prestack traces, by their headers."""

from collections.abc import Mapping

import numpy as np

from seisops._core import Array, is_auxiliary, is_live
from seisops._survey.axis import extent
from seisops._survey.stations import ground

STACK_KEYS = ("fldr", "cdp", "offset", "trid", "nhs", "sx", "sy", "gx", "gy", "counit")


def is_stack(headers: Mapping[str, Array], sorted_as_stack: bool) -> bool:
    """Whether traces are stacked, from the columns in `STACK_KEYS` and what their file says."""
    seismic = ~is_auxiliary(headers["trid"])
    h = {key: headers[key][seismic if seismic.any() else ~seismic] for key in STACK_KEYS}
    cdp, offset, shot = h["cdp"], h["offset"], h["fldr"]
    live = is_live(h["trid"]) | ~is_live(h["trid"]).any()
    if not offset[live].any():
        sources, receivers = ground(h, live)[:, live]
        if (sources != receivers).any():
            kept = {key: column[live] for key, column in h.items()}
            return sorted_as_stack or not _are_gathers(kept, sources, receivers)
        if not np.ptp(cdp):  # a bare section, or records that lack their geometry
            return not 1 < np.unique(shot).size <= shot.size / 3
    if np.unique(cdp).size < cdp.size:
        return False
    # Some programs leave one of a CMP's offsets in its header.
    if not offset.any() or sorted_as_stack or h["nhs"].max() > 1:
        return True
    # With one trace to a CMP, it may yet be a single shot or a common-offset section.
    return bool(np.ptp(shot) and np.ptp(offset) > 0.1 * np.abs(offset).max())


def _are_gathers(headers: Mapping[str, Array], sources: Array, receivers: Array) -> bool:
    """Whether live traces without offsets are plainly gathers, and not a section.

    A section's coordinates may be equal, a constant distance apart, or on one side a leftover.
    """
    distances, cdp = np.abs(receivers - sources), headers["cdp"]
    size = max(extent(sources), extent(receivers))
    if np.ptp(distances) <= 1e-3 * distances.max() or distances.min() > 20 * size:
        return False
    shots, cmps = np.unique(sources).size, np.unique(cdp).size
    repeats = min(shots, np.unique(receivers).size) <= 0.75 * cdp.size
    if cmps > 1 and not (sources.any() and receivers.any()):
        return False
    if 1 < cmps == cdp.size:  # one trace to a CMP: a section, unless it is numbered as one shot
        numbered = headers["fldr"].any() and not np.ptp(headers["fldr"])
        return bool(shots == 1 and numbered and headers["nhs"].max() <= 1)
    if not cdp.any():  # in a single CMP gather, the two ends move and their midpoint does not
        return bool(repeats or extent(sources + receivers) < 0.5 * size)
    return True
