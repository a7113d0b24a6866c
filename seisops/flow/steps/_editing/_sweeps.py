"""Finding a vibrator's sweep: in the headers, on a pilot channel or in a file."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seisops._core import Array, FileFormatError, evenly, is_live, trace_codes
from seisops._survey import Survey
from seisops.io import PathLike, Source, as_source, read, read_text, read_wavelet
from seisops.traces import Traces
from seisops.wavelets import Wavelet

PILOT_CODES = (6, 21)  # of the trid header: a sweep, and a vibrator's reference
UNCORRELATED, CORRELATED = 1, 2  # codes of the corr header
_LINEAR, _EXPONENTIAL = 1, 3  # of styp
_COSINE = 2  # of tatyp
_KEYS = ("corr", "sfs", "sfe", "slen", "styp", "stas", "stae", "tatyp")
_QUIET = 0.05  # of a pilot's peak: above a recorder's noise, and far down the sweep's taper
# The mean fourth power over the squared mean square is 1.5 for a sinusoid, and 3 for noise.
_MOST_KURTOSIS = 2.5
_FEWEST_CROSSINGS = 20  # of zero, which tell a sweep from a time break's step
_SAMPLE = 100  # traces that show a line's usual headers


class SweepHeaders(NamedTuple):
    """What SEG-Y says of a sweep, in seconds and Hz, with zeros for what it does not say."""

    correlated: int
    start: float
    end: float
    length: float
    kind: int
    tapers: tuple[float, float]
    taper_kind: int

    def wavelet(self, dt: float) -> Wavelet:
        """The sweep, which starts as a sine."""
        if self.kind not in (0, _LINEAR, _EXPONENTIAL):
            raise ValueError(
                f"the headers give a sweep of type {self.kind}, which their frequencies do not "
                "define; give a pilot channel or a file of the sweep"
            )
        if self.start == self.end or not 0 < min(self[1:3]) <= max(self[1:3]) <= 0.5 / dt:
            raise ValueError(
                f"a sweep needs two different frequencies up to {0.5 / dt:g} Hz, got "
                f"{self.start:g} and {self.end:g}"
            )
        t = dt * np.arange(max(round(self.length / dt), 2))
        if self.kind == _EXPONENTIAL:
            rate = np.log(self.end / self.start) / self.length
            cycles = self.start * np.expm1(rate * t) / rate
        else:
            cycles = t * (self.start + (self.end - self.start) * t / (2 * self.length))
        level = np.ones(t.size)
        for time, taper in zip((t, self.length - t), self.tapers, strict=True):
            level *= np.minimum(time / taper, 1) if taper else 1
        if self.taper_kind == _COSINE:
            level = np.sin(np.pi / 2 * level) ** 2
        return Wavelet(level * np.sin(2 * np.pi * cycles), dt)


def sweep_headers(line: Source | Traces) -> SweepHeaders:
    """The usual sweep of a line, from its trace headers or else from its binary header."""
    line = as_source(line)
    live, binary = is_live(line.index["trid"]), dict(line.origin.binary)
    rows = np.flatnonzero(live if live.any() else ~live)
    corr, start, end, length, kind, first, last, taper = (
        int(np.quantile(column, 0.5, method="lower")) or binary.get(f"h{key}", 0)
        for key, column in line[rows[evenly(rows.size, _SAMPLE)]].columns(*_KEYS).items()
    )
    first, last, length = (value % 2**16 for value in (first, last, length))  # long ones overflow
    return SweepHeaders(corr, start, end, length / 1e3, kind, (first / 1e3, last / 1e3), taper)


def trimmed(pilot: Array, t: Array, dt: float, length: float) -> Wavelet:
    """A pilot trace from the shot to the end of the sweep, which is measured if `length` is 0."""
    first = int(np.searchsorted(t, -dt / 2))
    samples = pilot[first:]
    loud = np.flatnonzero(np.abs(samples) > _QUIET * np.abs(samples).max())
    size = round((length - t[first]) / dt) if length else loud.max(initial=0) + 1
    return Wavelet(samples[: max(size, 1)], dt, t[first])


def is_sweep(samples: Array) -> bool:
    """Whether a trace is one steady oscillation, as no time break or seismic trace is."""
    loud = np.flatnonzero(np.abs(samples) > _QUIET * np.abs(samples).max())
    if not loud.size:
        return False
    part = samples[loud[0] : loud[-1] + 1].astype(float) / np.abs(samples).max()
    crossings = np.count_nonzero(np.diff(np.signbit(part)))
    steady = np.mean(part**4) < _MOST_KURTOSIS * np.mean(part**2) ** 2
    return bool(steady and crossings >= _FEWEST_CROSSINGS)


def pilot_channel(line: Source) -> int | None:
    """The channel of the first record that holds the sweep, if the headers point to one.

    Such a channel is named in the binary header, flagged by ``trid``, or numbered below zero.
    """
    h, shots = line.columns("tracf", "trid"), Survey(line).labels("shot")
    stated = dict(line.origin.binary).get("schn", 0)
    for marked in (
        np.isin(trace_codes.kind(h["trid"]), PILOT_CODES),
        (h["tracf"] == stated) & (stated != 0),
        (h["tracf"] < 0) & (is_live(h["trid"]) | (h["trid"] == trace_codes.OTHER)),
    ):
        for row in np.flatnonzero(marked & (shots == shots[marked.argmax()])):
            if is_sweep(line[row : row + 1].read().data[0]):
                return int(h["tracf"][row])
    return None


def is_uncorrelated(line: Source) -> bool:
    """Whether a line is flagged as uncorrelated and has a sweep, which dynamite records lack."""
    said = sweep_headers(line)
    if said.correlated != UNCORRELATED or said.length >= line.t[-1]:
        return False
    return bool(said.length or said.start or said.end) or pilot_channel(line) is not None


def is_correlated(line: Source) -> bool:
    """Whether a line is flagged as correlated, or describes a sweep and needs no correlation."""
    said = sweep_headers(line)
    described = bool(said.length and said.start and said.end)
    return said.correlated == CORRELATED or (described and not is_uncorrelated(line))


def read_sweep(path: PathLike) -> Wavelet:
    """Read a sweep from a table of time and amplitude, or from a trace file that holds it alone."""
    try:
        read_text(path)
    except FileFormatError:
        traces = read(path)
        if len(traces) > 1:
            raise FileFormatError(
                f"{path}: a sweep is one trace, but it has {len(traces)}"
            ) from None
        return trimmed(traces.data[0], traces.t, traces.dt, sweep_headers(traces).length)
    return read_wavelet(path)
