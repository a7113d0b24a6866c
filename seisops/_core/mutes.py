"""What is muted.

The record of a mute is its zeros, since nothing else follows the samples through every step, file
and pipe. The zeros above a trace's first sample are always a mute. Later runs of zeros may be only
the silence between a model's events, so they count on the traces that are marked as having a mute
below the top. The mark is that the ``muts`` and ``mute`` headers name a zone. Their times are kept
true for other programs, and are used here only on traces that are mostly silence.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from seisops._core.checks import Array

if TYPE_CHECKING:
    from seisops.traces import Traces

MUTE_HEADERS = ("muts", "mute")
_SHORTEST_RECORDING = 32  # samples in a row; a spike or a lone synthetic wavelet has fewer
_HEADER_STEP = 1e-3  # seconds, to which the headers round a zone's times


def first_live(data: Array) -> Array:
    """The index of each trace's first non-zero sample, or its length if it has none."""
    rows, nt = data.reshape(-1, data.shape[-1]), data.shape[-1]
    first, silent, start = np.full(len(rows), nt), np.arange(len(rows)), 0
    while silent.size and start < nt:  # most traces start early, so look in widening steps
        end = 4 * start + 8
        nonzero = rows[silent, start:end] != 0
        found = nonzero.any(axis=1)
        first[silent[found]] = start + nonzero.argmax(axis=1)[found]
        silent, start = silent[~found], end
    return first.reshape(data.shape[:-1])


def unmuted(data: Array) -> Array:
    """A mask that is False over runs of zeros. A lone zero is only a zero crossing."""
    live = data != 0
    live[..., 1:-1] |= live[..., :-2] & live[..., 2:]
    return live


def _marked(traces: Traces) -> Array:
    start, stop = (traces.headers.get(key, 0) for key in MUTE_HEADERS)
    return np.broadcast_to((start > 0) & (stop > start), len(traces))


def has_zones(traces: Traces) -> bool:
    """Whether any trace has a mute below its top."""
    return bool(_marked(traces).any())


def live_samples(traces: Traces, corrected: bool = False) -> Array:
    """False wherever traces are muted, shape (n, nt).

    Moveout leaves mutes anywhere, so `corrected` traces need no mark. Traces that are short bursts
    with long silences between, as sparse deconvolution makes, are muted only above their first,
    and where they are silent within the zone that their headers name.
    """
    live, sparse = _live_by_zeros(traces, corrected)
    if (rows := sparse[_marked(traces)[sparse]]).size:
        start, stop = (
            np.broadcast_to(traces.headers[k], len(traces))[rows, None] for k in MUTE_HEADERS
        )
        named = (traces.t > start - _HEADER_STEP) & (traces.t < stop + _HEADER_STEP)
        live[rows] &= ~named | unmuted(traces.data[rows])
    return live


def _live_by_zeros(traces: Traces, corrected: bool = False) -> tuple[Array, Array]:
    """The mask that the zeros alone give, and the rows that are too sparse to show a zone."""
    data, nt = traces.data, traces.t.size
    first = first_live(data)
    live = np.arange(nt) >= first[:, None]
    if (rows := np.flatnonzero(_marked(traces) | corrected)).size:
        nonzero = data[rows] != 0
        bursts = (nonzero[:, 1:] & ~nonzero[:, :-1]).sum(axis=1) + nonzero[:, 0]
        span = (nt - first_live(data[rows, ::-1]) - first[rows]).clip(0)
        # A corrected CMP is judged as a whole, since a trace of it may hold a single spike.
        cmps = traces.headers.get("cdp", np.zeros(len(traces)))[rows]
        which = np.unique(cmps if corrected else rows, return_inverse=True)[1]
        filled, span, bursts = (np.bincount(which, n) for n in (nonzero.sum(axis=1), span, bursts))
        sparse = (2 * filled < span) & (filled < _SHORTEST_RECORDING * bursts)
        dense, rows = rows[~sparse[which]], rows[sparse[which]]
        live[dense] = unmuted(data[dense])
    return live, rows


def keep_mutes(before: Traces, after: Array) -> Array:
    """Zero again, perhaps in place, the mutes and dead traces that a filter has smeared into."""
    if has_zones(before):
        return after * live_samples(before)
    first = first_live(before.data)
    if first.any() and not np.may_share_memory(after, before.data):
        dead = first == before.t.size
        top = first.max(initial=0, where=~dead)
        after[dead] = 0
        after[:, :top] *= np.arange(top) >= first[:, None]
    return after


def moved_mask(operator: Any, live: Array) -> Array:
    """The samples that are live after an operator that moves them, such as NMO."""
    return operator @ live.astype(operator.dtype) >= 0.5


def moved_live(operator: Any, traces: Traces) -> Array:
    """The `moved_mask` of the samples that are not muted."""
    return moved_mask(operator, live_samples(traces))


def move(operator: Any, traces: Traces) -> Array:
    """Apply an operator that moves samples, without letting it blur the edges of muted zones."""
    data = operator.matvec(traces.ravel()).reshape(operator.dimsd)
    return data * moved_live(operator, traces) if has_zones(traces) else data


def zone_headers(start: Array, stop: Array) -> dict[str, Array]:
    """The headers for a zone between two times. They hold whole milliseconds."""
    muts, mute = np.ceil(1e3 * start.clip(1e-3) - 1e-6), np.floor(1e3 * stop + 1e-6)
    return {"muts": (mute > muts) * muts / 1e3, "mute": (mute > muts) * mute / 1e3}


def with_zones_noted(traces: Traces, live: Array | None = None) -> Traces:
    """Traces whose samples have moved, with headers that name their first zone where it now is.

    On traces that are mostly silence, only the mask from `moved_live` can show that.
    """
    if not has_zones(traces):
        return traces
    index = np.arange(traces.t.size)
    live = _live_by_zeros(traces)[0] if live is None else live
    muted = ~live & (index >= first_live(traces.data)[:, None])
    start = muted.argmax(axis=1)
    end = np.where(~muted & (index > start[:, None]), index, index.size).min(axis=1)
    new, found = zone_headers(traces.t[start], traces.t[end - 1]), muted.any(axis=1)
    # A zone that has joined the top mute or left the trace is none; nor is another program's taper.
    kept = ~_marked(traces)
    return traces.replace(
        **{key: np.where(kept, traces.headers[key], found * new[key]) for key in MUTE_HEADERS}
    )
