"""Finding dead, noisy and reversed traces, by comparing each with its neighbours in the shot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seisops._core import Array, divide, medians

_WINDOWS = 8  # that fit along a trace, end to end
_NEIGHBOURS = 7  # traces that set the level which the middle one should have
_DEAD, _NOISY = 30.0, 4.0  # times weaker or stronger than that level
_LONGEST_REVERSAL = 4  # channels in a row
_SILENCE = 1e-3  # of a usual trace's loudest window
_WHITENING = 0.1  # of a spectrum's peak: weaker frequencies are noise, and are lifted less
_FEWEST_PAIRS = 8  # of neighbours in the line, to tell what their usual agreement is
_DEVIATION, _MEDIAN_ERROR = 1.48, 1.25  # of Gaussian noise: deviation over MAD; a median's error
# A flip lies so many standard errors below the usual agreement, and is opposed by this share of it:
_IN_ONE_SHOT = 5, 0.5  # among the million pairs of a line, chance seldom reaches five
_IN_ALL_SHOTS = 4, 0.2  # or four, among a few thousand channels
_FEWEST_SHOTS = 4  # whose median counts as a channel's own
_OFFSET_CLASSES, _BESIDE_SOURCE = 100, 0.1  # of equal size; and the share of traces that is near


class Evidence(NamedTuple):
    """What one look at a shot's traces tells, with a value for each."""

    level: Array  # the logarithm of its amplitude, over that of the shot; nan if it has none
    excess: Array  # the same, over that of its neighbours
    partner: Array  # how many rows on its next live neighbour is, or 0 if it has none
    agreement: Array  # with that neighbour: positive for the same polarity


def examine_shot(data: Array, offsets: Array) -> Evidence:
    """Compare the traces of one shot, in any order."""
    n, half = len(data), max(data.shape[1] // (2 * _WINDOWS), 1)
    found = Evidence(np.full(n, np.nan), np.zeros(n), np.zeros(n, int), np.zeros(n))
    rows = np.flatnonzero(np.ptp(data, axis=1) > 0)
    if rows.size == 0 or data.shape[1] < 2 * half:
        return found
    rows = rows[np.argsort(offsets[rows], kind="stable")]
    # The windows overlap by half, so that every arrival is whole in one of them.
    windows = sliding_window_view(data[rows] / np.abs(data).max(), 2 * half, axis=1)[:, ::half]
    windows = windows - windows.mean(axis=-1, keepdims=True)
    sizes = np.sqrt(np.einsum("ijk,ijk->ij", windows, windows)) + np.finfo(data.dtype).tiny

    # Silence, as in a mute or a noiseless model, is held at a floor, so that it compares as equal.
    floor = _SILENCE * np.median(sizes.max(axis=1))
    logs, peaks = np.log(np.maximum(sizes, floor)), np.log(sizes.max(axis=1))
    around = ndimage.median_filter(logs, (_NEIGHBOURS, 1), mode="mirror")
    # Noise lasts, where a strong arrival passes; and a dead trace is weak even at its strongest.
    louder = np.median(logs - around, axis=1)
    weaker = peaks - ndimage.median_filter(peaks, _NEIGHBOURS, mode="mirror")
    found.level[rows] = np.median(logs - np.median(logs, axis=0), axis=1)
    found.excess[rows] = np.where(weaker < -np.log(_DEAD), weaker, louder.clip(0))

    same_side = (offsets[rows[:-1]] > 0) == (offsets[rows[1:]] > 0)
    found.partner[rows[:-1]] = np.diff(rows) * same_side
    found.agreement[rows[:-1]] = _agreement(windows * ((sizes > floor) / sizes)[..., None], sizes)
    return found


def _agreement(unit: Array, sizes: Array) -> Array:
    """For each trace and the next, how much better they correlate as they are than turned over.

    Whatever the dip, like traces correlate best with a positive sign, at some lag.
    """
    length = unit.shape[-1]
    size = fft.next_fast_len(length + length // 4, real=True)
    spectra = fft.rfft(unit, size)
    # A flatter spectrum has weaker side lobes, which have the other sign.
    level = np.abs(spectra).mean(axis=0)
    spectra *= divide(1, level + _WHITENING * level.max(axis=-1, keepdims=True)).astype(unit.dtype)
    energy = np.square(spectra.view(unit.dtype)).sum(axis=-1, keepdims=True)
    spectra *= divide(1, np.sqrt(2 / size * energy)).astype(unit.dtype)
    correlations = fft.irfft(spectra[:-1] * spectra[1:].conj(), size)
    best, worst = correlations.max(axis=-1), correlations.min(axis=-1)
    # An arrival that the window's edge cuts can look reversed, so such windows count for little.
    edge = max(length // 8, 1)
    inner = np.square(unit[..., edge:-edge]).sum(axis=-1)
    whole = (inner * sizes / ndimage.maximum_filter1d(sizes, 3, axis=1)) ** 2
    weights = np.maximum(best, -worst) ** 2 * whole[:-1] * whole[1:]
    return divide((weights * (best + worst)).sum(axis=1), weights.sum(axis=1))


def _medians(values: Array, labels: Array) -> tuple[Array, Array]:
    """For each value, the median of all with its label, and how many those are."""
    _, sets, counts = np.unique(labels, return_inverse=True, return_counts=True)
    return medians(sets, values.astype(float), counts.size)[sets], counts[sets]


def _flips(evidence: Evidence, channels: Sequence[Array]) -> Array:
    """True for each trace whose polarity is opposite to its partner's."""
    pairs, flips = np.flatnonzero(evidence.partner), np.zeros(evidence.partner.size, bool)
    if pairs.size < _FEWEST_PAIRS:
        return flips
    scores = evidence.agreement[pairs]
    typical = np.median(scores)
    scatter = _DEVIATION * np.median(np.abs(scores - typical))
    if typical <= 0:
        return flips

    def opposed(score: Array, error: Array, sure: float, share: float) -> Array:
        return (typical - score > sure * error) & (score < -share * typical)

    flips[pairs] = opposed(scores, scatter, *_IN_ONE_SHOT)
    # A pair of channels that is slightly opposed in every shot is as sure as one plainly so in one.
    for channel in channels:
        names = channel[pairs] * 2**32 + channel[pairs + evidence.partner[pairs]]
        score, count = _medians(scores, names)
        error = _MEDIAN_ERROR * scatter / np.sqrt(count)
        flips[pairs] |= (count >= _FEWEST_SHOTS) & opposed(score, error, *_IN_ALL_SHOTS)
    return flips


def _reversed(evidence: Evidence, flips: Array) -> Array:
    """The short runs of traces that have a flip on each side, or one at the end of the spread."""
    partner, found = evidence.partner, np.zeros(flips.size, bool)
    before = np.full(flips.size, -1)
    before[np.flatnonzero(partner) + partner[partner != 0]] = np.flatnonzero(partner)
    closing = set()
    for row in np.flatnonzero(flips):
        run = [row + partner[row]]
        while len(run) < _LONGEST_REVERSAL and partner[run[-1]] and not flips[run[-1]]:
            run.append(run[-1] + partner[run[-1]])
        if flips[run[-1]] and not found[row]:
            found[run] = True
            closing.add(run[-1])
    for row in np.flatnonzero(flips):
        after = row + partner[row]
        if row not in closing and not found[after] and (before[row] < 0) != (partner[after] == 0):
            found[row if before[row] < 0 else after] = True
    return found


def judge_traces(evidence: Evidence, offsets: Array, channels: Sequence[Array]) -> dict[str, Array]:
    """Masks of a line's dead, noisy and reversed traces, from the evidence of all its shots.

    `channels` are numberings, such as by channel and by station, under which a fault may persist.
    """
    dead = np.isnan(evidence.level) | (evidence.excess < -np.log(_DEAD))
    noisy = np.zeros_like(dead)
    if not dead.all():
        # Traces beside the source are always the strongest, so compare like offsets too.
        distance = np.abs(offsets[~dead])
        edges = np.quantile(distance, np.linspace(0, 1, _OFFSET_CLASSES + 1))
        bins = np.searchsorted(edges, distance)
        usual, count = _medians(evidence.level[~dead], bins)
        nearest = distance <= np.quantile(distance, _BESIDE_SOURCE)
        unusual = (evidence.level[~dead] - usual > np.log(_NOISY) / 2) & (count > 2)
        noisy[~dead] = (evidence.excess[~dead] > np.log(_NOISY)) & (unusual | ~nearest)
    opposed = _reversed(evidence, _flips(evidence, channels))
    return {"dead": dead, "noisy": noisy, "reversed": opposed & ~dead & ~noisy}
