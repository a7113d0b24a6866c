"""Telling muted samples from recorded ones, since both can be zero."""

import numpy as np

from seisops._checks import Array
from seisops._numerics import first_live, unmuted
from seisops.traces import Traces

_SHORTEST_RECORDING = 32  # samples in a row; a spike or a lone synthetic wavelet has fewer


def muted_zones(traces: Traces) -> Array | None:
    """True inside bottom and surgical mutes, which the muts and mute headers record, if any."""
    start, stop = (traces.headers.get(key) for key in ("muts", "mute"))
    if start is None or stop is None or not (noted := (start > 0) & (stop > start)).any():
        return None
    zones = noted[:, None] & (traces.t >= start[:, None]) & (traces.t <= stop[:, None])
    # Other programs use these headers for a taper, where the samples are not zero.
    middle = np.searchsorted(traces.t, (start + stop) / 2).clip(max=traces.t.size - 1)
    return zones & (traces.data[np.arange(len(traces)), middle] == 0)[:, None]


def keep_mutes(before: Traces, after: Array) -> Array:
    """Zero again, in place, the mutes and dead traces that a filter has smeared into."""
    first, zones = first_live(before.data), muted_zones(before)
    if first.any() and not np.may_share_memory(after, before.data):
        dead = first == before.t.size
        top = first.max(initial=0, where=~dead)
        after[dead] = 0
        after[:, :top] *= np.arange(top) >= first[:, None]
    return after if zones is None else after * ~zones


def live_after_nmo(data: Array, gather: Array) -> Array:
    """The samples of corrected traces that are not muted. `gather` numbers each trace's CMP.

    Runs of zeros are mutes. The exception is a gather of short bursts with long silences between
    them, as sparse deconvolution makes: there only the zeros above the first burst are.
    """
    nt, nonzero = data.shape[-1], data != 0
    first, last = first_live(data), nt - first_live(data[:, ::-1])
    bursts = (nonzero[:, 1:] & ~nonzero[:, :-1]).sum(axis=1) + nonzero[:, 0]
    filled, span, count = (
        np.bincount(gather, values)
        for values in (nonzero.sum(axis=1), (last - first).clip(0), bursts)
    )
    sparse = (2 * filled < span) & (filled < _SHORTEST_RECORDING * count)
    return np.where(sparse[gather, None], np.arange(nt) >= first[:, None], unmuted(data))
