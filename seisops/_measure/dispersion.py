"""The velocities of the waves that travel straight out from the source."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage, special

from seisops._core import Array, checks, divide, evenly, group, ramp
from seisops._survey import Survey, usual_spacing
from seisops.traces import Traces

_FEWEST, _MOST = 6, 24  # traces in a piece of a spread: real ground keeps its phase no farther
_PIECES = 32
_PER_OCTAVE = 8  # frequencies
_STEP = 0.015  # of the logarithm of slowness, which resolves the most aliased wave
_ALIASES = 2.5  # wavelengths between traces, at most
_FALSE_ALARM = 1e-3  # at one frequency and slowness: a mode needs several in a row
_LEAST_COHERENCE = 0.15  # a wave with a smaller share of its frequency is not worth modelling
_STEEPEST = 12  # steps of slowness from one frequency to the next: a velocity that falls as 1/f²
_STEEP_COST = 0.1  # of such a step: a fair score, and twice that if velocity rises with frequency
_ALIAS_COST = 0.1  # of the score for each cycle between traces: the fastest alias is the likeliest
_FEWEST_PERIODS, _HIGHEST = 8, 0.4  # in the record; and cycles a sample, where recorders cut
_REFLECTED = 4  # times `fastest`: a wave so fast along the spread is a reflection
_PADDING = 4  # times the record, which puts a Fourier frequency within 2% of each that is tried
_NARROWEST = 4  # frequencies: half an octave


def spread_pieces(offsets: Array, rows: Array, most: int) -> list[Array]:
    """Some rows of one shot, as runs of neighbours on one side of it, in order of distance."""
    pieces = []
    for side in (rows[offsets[rows] < 0], rows[offsets[rows] >= 0]):
        side = side[np.argsort(np.abs(offsets[side]), kind="stable")]
        pieces += np.array_split(side, max(-(-side.size // most), 1))
    return [piece for piece in pieces if piece.size >= _FEWEST and np.ptp(offsets[piece])]


def behind(t: Array, distances: Array, velocity: float) -> Array:
    """A window, (traces, nt), that opens in the last quarter of the time that a wave takes."""
    return ramp(4 * (t * velocity / np.maximum(distances, 1e-9)[:, None] - 0.75))


def phase_velocities(
    shots: Traces, fastest: float, *, band: ArrayLike | None = None, count: int = 3
) -> list[Array]:
    """Measure the dispersion of the surface waves in some shots.

    Parameters
    ----------
    shots : Traces
        One shot or a few, uncorrected, with signed offsets. Shots are told apart by their headers.
    fastest : float
        The highest phase velocity to look for, in m/s. Keep it below the first arrivals' and the
        reflections' velocities.
    band : (float, float), optional
        The frequencies to look at, in Hz. By default, all.
    count : int
        The most modes to return. Sound in air counts as one.

    Returns
    -------
    list of ndarray, each of shape (n, 2)
        For each mode, strongest first, pairs of a frequency in Hz and a phase velocity in m/s. The
        list is empty if no wave stands out from chance.

    Notes
    -----
    At each frequency, the phases of up to 24 neighbouring traces are summed along each trial
    slowness. For noise, the mean power of m such sums follows a gamma distribution of shape m,
    which gives the chance level. A mode is the best smooth path through what stands above that.
    It is taken out of the phases before the next is sought.

    Evenly spaced traces cannot tell a wave from its aliases. The path settles that, by continuing
    from low frequencies. Aliases of waves four times as fast as `fastest` are passed over, since
    those are reflections.

    Examples
    --------
    >>> from seisops import operators
    >>> t, offsets = 0.002 * np.arange(400), 5.0 * np.arange(1, 25)
    >>> waves = operators.SurfaceWaves(t, offsets, [[(10, 400), (50, 200)]])
    >>> data = waves @ np.exp(-((waves.source_t[None, None] / 0.008) ** 2))
    >>> mode = phase_velocities(Traces(data, t, {"offset": offsets}), 600, band=(10, 60))[0]
    >>> print(np.interp(50, *mode.T).round(-1))
    200.0
    """
    checks.instance("shots", shots, Traces)
    fastest, count = checks.number("fastest", fastest, above=0), checks.count("count", count)
    low, high = (0, np.inf) if band is None else checks.interval("band", band, least=0)
    t, distance = shots.t, np.abs(shots.offsets)
    rows = np.flatnonzero(shots.live & shots.data.any(axis=1) & (distance < fastest * t[-1] / 2))
    pieces = [
        piece
        for members in (group(Survey(shots).labels("shot")[rows])[1] if rows.size else ())
        for piece in spread_pieces(shots.offsets, rows[members], _MOST)
    ]
    if not pieces:
        return []
    # Slow waves are strongest near the source, and may not reach the far traces in time.
    pieces.sort(key=lambda piece: distance[piece[0]])
    pieces = pieces[: max(len(pieces) // 2, 2)]
    pieces = [pieces[i] for i in evenly(len(pieces), _PIECES)]
    rows, sizes = np.concatenate(pieces), np.array([piece.size for piece in pieces])
    x, starts = distance[rows], np.cumsum(sizes) - sizes
    step = usual_spacing(x, np.repeat(starts, sizes))

    slowest = np.median([distance[piece[_FEWEST - 1]] for piece in pieces]) / t[-1]
    p = np.exp(np.arange(-np.log(fastest), -np.log(slowest), _STEP))
    low = max(low, _FEWEST_PERIODS / np.ptp(t))
    high = min(high, _HIGHEST / shots.dt, _ALIASES * fastest / step)
    f = 2 ** np.arange(np.log2(low), np.log2(high), 1 / _PER_OCTAVE)
    if f.size < _NARROWEST or not p.size:
        return []
    data = shots.data[rows] * behind(t, x, fastest)
    size = _PADDING * fft.next_fast_len(t.size)
    spectra = fft.rfft(data, size)[:, np.round(f * size * shots.dt).astype(int)]
    phases = divide(spectra, np.abs(spectra)).T

    cycles = np.outer(f, p) * step  # from one trace to the next
    reflected = np.maximum(f[:, None] * step / (_REFLECTED * fastest), 1 / sizes.mean())
    allowed = (np.abs(cycles - cycles.round()) > reflected) & (cycles < _ALIASES)
    chance = special.gammainccinv(sizes.size, _FALSE_ALARM) / sizes.sum()
    level = max(chance, _LEAST_COHERENCE)
    modes = []
    for _ in range(count):
        coherence = _coherence(phases, f, p, x, sizes, allowed)
        path = _best_path((coherence - level).clip(0) * (1 - _ALIAS_COST * cycles))
        found = np.flatnonzero(coherence[np.arange(f.size), path] > level)
        # A long gap ends a mode, and so does a leap to a faster wave.
        ends = (np.diff(found) > _PER_OCTAVE) | (np.diff(path[found]) < -_STEEPEST)
        found = max(np.split(found, 1 + np.flatnonzero(ends)), key=len)
        if found.size < _NARROWEST:
            break
        modes.append(np.c_[f[found], 1 / p[path[found]]])
        wave = np.exp(-2j * np.pi * np.outer(f[found] * p[path[found]], x))
        strengths = np.add.reduceat(phases[found] * wave.conj(), starts, axis=1) / sizes
        phases[found] -= np.repeat(strengths, sizes, axis=1) * wave
    return modes


def _coherence(phases: Array, f: Array, p: Array, x: Array, sizes: Array, allowed: Array) -> Array:
    """By frequency and slowness, the share of the pieces' power that a straight wave explains."""
    distances, column = np.unique(x, return_inverse=True)
    piece, power = np.repeat(np.arange(sizes.size), sizes), np.zeros(allowed.shape)
    for i, frequency in enumerate(f):
        table = np.zeros((distances.size, sizes.size), np.complex64)
        np.add.at(table, (column, piece), phases[i])
        turns = np.outer(2 * np.pi * frequency * p[allowed[i]], distances).astype(np.float32)
        sums = (np.cos(turns) + 1j * np.sin(turns)) @ table
        power[i, allowed[i]] = (np.abs(sums) ** 2 / sizes).sum(axis=1) / sizes.sum()
    return power


def _best_path(scores: Array) -> Array:
    """A column for each row, with the highest total score among smooth paths."""
    steps = np.arange(-_STEEPEST, _STEEPEST + 1)
    costs = _STEEP_COST * (steps / _STEEPEST) ** 2 * np.where(steps > 0, 2, 1)
    totals = scores.copy()
    for i in range(1, len(scores)):
        totals[i] += ndimage.grey_dilation(totals[i - 1], structure=-costs[::-1], mode="nearest")
    path = [int(totals[-1].argmax())]
    for before in totals[-2::-1]:
        columns = (path[-1] + steps).clip(0, scores.shape[1] - 1)
        path.append(int(columns[np.argmax(before[columns] - costs)]))
    return np.array(path[::-1])
