"""A line as residual statics see it: corrected and balanced, a run of CMPs at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.ndimage import gaussian_filter1d

from seisops._core import Array, divide, peak, ramp
from seisops._measure import period_of_spectrum
from seisops._survey import usual_spacing
from seisops.inversion._statics._decomposition import reach_of_sources
from seisops.operators import NMO, Bandpass, Shift, Stack
from seisops.transforms import agc
from seisops.velocity import VelocityField, VelocityFunction

#: Calls ``function(samples, extra)`` on each batch of rows with its extra, and yields the results.
Scan = Callable[[Callable[..., Any], Sequence[Array], Iterator[Any]], Iterator[Any]]

NO_MOVEOUT = VelocityField({0: VelocityFunction([0.0], [1e12])})
TAPER = np.array([3, 2, 1], "f4")  # the weights in a pilot of a CMP and of its neighbours
SMOOTHING = 3  # frequencies: the deviation of a Gaussian that steadies a measured spectrum
_BLOCK = 1 << 20  # samples that are corrected at a time
_BALANCE = 12  # periods in the window of the AGC
_SLOW_BALANCE = 0.25  # of the window: the same before the period is known
_SAMPLED = 128  # traces, which give the period to about 1%
_FAINT = 0.01  # of the spectrum's peak: the edge of the band
_HIGHEST = 5  # dominant frequencies, above which there is only noise
_USABLE = 0.85  # of the Nyquist frequency: the band that interpolation keeps
_FOLDED = 0.01  # of the power may be aliased by thinning the samples, and so become noise
_TIMES = 64  # are enough to follow moveout down a trace
_STEADY = 3  # periods: the deviation of the Gaussian over which coherence is measured
_CHANCE = 0.01  # the coherence that every time is granted, so that noise is weighted evenly
_BEST, _LEAST_SAY = 90, 0.05  # the percentile of coherence that counts in full, and the least share
_SLOWEST = 8  # periods: anything longer in an envelope is the mute or the gain
_MOST_STRETCH = 2  # times its static, by which a corrected trace is taken to move


class StaticsLine:
    """The live traces of a line in order of CMP, and the way to read them.

    `stations` has a row of source numbers and a row of receiver numbers, each from 0.
    """

    def __init__(
        self,
        scan: Scan,
        t: Array,
        rows: Array,
        offsets: Array,
        cmps: Array,
        stations: Sequence[Array],
    ) -> None:
        self.scan, self.t = scan, t
        self.rows = rows = rows[np.argsort(cmps[rows], kind="stable")]
        self.offsets, self.cmps = offsets[rows], cmps[rows]
        numbered = [np.unique(side[rows], return_inverse=True) for side in stations]
        self.used, self.stations = zip(*numbered, strict=True)  # those with a live trace
        self.counts = [side.max() + 1 for side in stations]
        labels, starts, self.cmp = np.unique(self.cmps, return_index=True, return_inverse=True)
        self.starts = np.append(starts, rows.size)
        steps = np.diff(labels) / (usual_spacing(labels) or 1.0)
        self.place = np.cumsum([0, *np.clip(np.rint(steps), 1, TAPER.size)]).astype(int)
        self.spread = reach_of_sources(self.stations[0], self.cmp)
        cuts = np.searchsorted(self.starts, np.arange(0, rows.size, _BLOCK // t.size + 1))
        self.blocks = list(pairwise(np.unique([*cuts, labels.size]).tolist()))

    @cached_property
    def mixing(self) -> Any:
        """The sparse matrix that adds to each CMP's stack some of its neighbours'."""
        shape = self.place[-1] + 1, self.place.size
        spread = scipy.sparse.csr_array((np.ones(shape[1]), (self.place, range(shape[1]))), shape)
        reach = [d for d in range(1 - TAPER.size, TAPER.size) if abs(d) < shape[0]]
        taper = scipy.sparse.diags_array(TAPER[np.abs(reach)], offsets=reach, shape=shape[:1] * 2)
        return (spread.T @ taper @ spread).astype(np.float32).tocsr()

    def map(
        self,
        function: Callable[..., Any],
        spans: Sequence[slice | Array],
        velocity: VelocityField,
        delays: Array,
    ) -> Iterator[Any]:
        """Call ``function(samples, moveout)`` on each span of traces."""
        extras = (Flattening(self.offsets[s], self.cmps[s], velocity, delays[s]) for s in spans)
        return self.scan(function, [self.rows[s] for s in spans], extras)


class Flattening(NamedTuple):
    """What flattens a batch of traces."""

    offsets: Array
    cmps: Array
    velocity: VelocityField
    delays: Array


@dataclass(frozen=True)
class Conditioning:
    """How traces are made ready for comparison. Every length in it follows from `period`."""

    t: Array
    window: slice
    max_stretch: float | None
    bandpass: Sequence[float] | None
    period: float = 0.0
    highest: float = np.inf  # Hz
    margin: float = 0.0  # seconds of padding, so that shifts do not wrap around
    envelopes: bool = False
    step: int = 1  # samples from one that is kept to the next

    @property
    def dt(self) -> float:
        """The interval of the samples that are kept."""
        return self.step * float(self.t[1] - self.t[0])

    @property
    def _kept(self) -> slice:
        """The samples that are kept, of which the window's first is one."""
        return slice(self.window.start % self.step, None, self.step)

    @property
    def _inside(self) -> slice:
        """The window among those."""
        first = self.window.start // self.step
        return slice(first, first + self.t[self.window][:: self.step].size)

    @property
    def size(self) -> int:
        """The length of the Fourier transform."""
        samples = self._inside.stop - self._inside.start
        return scipy.fft.next_fast_len(samples + round(self.margin / self.dt), True)

    @property
    def frequencies(self) -> Array:
        """Those that are kept."""
        every = scipy.fft.rfftfreq(self.size, self.dt)
        return every[: max(np.searchsorted(every, self.highest), 2)]

    def _corrected(self, data: Array, moveout: Flattening, balance: float) -> tuple[Array, Array]:
        """Flattened and balanced traces within the window, and their live samples."""
        offsets, cmps, velocity, delays = moveout
        data = (data if data.dtype == np.float32 else data / peak(data, 1)).astype("f4", copy=False)
        if self.bandpass is not None:
            data = Bandpass(data.shape, self.dt / self.step, self.bandpass, dtype="f4") @ data
        t, data = self.t[self._kept], data[:, self._kept]
        nmo = NMO(t, offsets, velocity, groups=cmps, max_stretch=self.max_stretch, dtype="f4")
        chain: Any = nmo @ Shift(data.shape, self.dt, -delays, dtype="f4") if delays.any() else nmo
        flat = (chain @ np.ascontiguousarray(data))[:, self._inside]
        live = flat != 0
        return agc(flat, self.dt, max(balance, 4 * self.dt), live=live), live

    def _power(self, data: Array, moveout: Flattening) -> Array:
        traces, _ = self._corrected(data, moveout, _SLOW_BALANCE * np.ptp(self.t[self.window]))
        return (np.abs(scipy.fft.rfft(traces, self.size)) ** 2).sum(axis=0, dtype=float)

    def fitted(self, line: StaticsLine, velocity: VelocityField) -> Conditioning | None:
        """With the period and band of a sample of the line's traces, unless they are all zero.

        Samples are then thinned as far as that band allows, where next to nothing lies above it.
        """
        # At random, since even steps through the CMPs could meet the same offset in each.
        sample = np.sort(np.random.default_rng(0).permutation(line.rows.size)[:_SAMPLED])
        (power,) = line.map(self._power, [sample], velocity, np.zeros(line.rows.size))
        power[0] = 0
        if not power.any():
            return None
        frequencies = scipy.fft.rfftfreq(self.size, self.dt)
        period = period_of_spectrum(frequencies, power)
        smooth = gaussian_filter1d(power / power.max(), SMOOTHING)
        highest = min(frequencies[smooth > _FAINT * smooth.max()][-1], _HIGHEST / period)
        most = frequencies[np.searchsorted(np.cumsum(power), (1 - _FOLDED) * power.sum())]
        step = int(_USABLE / (2 * self.dt * max(highest, most)))
        step = max(min(step, self.t[self.window].size // _TIMES), 1)
        return replace(self, period=period, highest=highest, step=step)

    def _emphasis(self, traces: Array, live: Array, cmps: Array) -> Array:
        """A weight for each time, which falls where the traces of a CMP have little in common."""
        stack = Stack(traces.shape, groups=cmps, normalize=False, dtype="f4")
        own, sums = stack @ np.square(traces), stack @ traces
        others = np.maximum(stack @ live - 1, 0)
        shared, most = (
            gaussian_filter1d(part.sum(axis=0, dtype=float), _STEADY * self.period / self.dt)
            for part in (sums**2 - own, others * own)
        )
        coherence = divide(shared, most).clip(0) + _CHANCE
        say = np.clip(coherence / np.percentile(coherence, _BEST), _LEAST_SAY, 1)
        return np.sqrt(say).astype("f4")

    def _spectra(self, traces: Array) -> Array:
        spectra = scipy.fft.rfft(traces, self.size)[:, : self.frequencies.size]
        return np.stack([spectra.real, spectra.imag], axis=1)

    def __call__(self, data: Array, moveout: Flattening) -> tuple[list[Array], Array]:
        """The spectra of a batch, and perhaps of its envelopes; and how its traces respond.

        The response has two rows: how far a corrected trace moves for each second of static, and
        for each unit of relative error in velocity.
        """
        traces, live = self._corrected(data, moveout, _BALANCE * self.period)
        emphasis = self._emphasis(traces, live, moveout.cmps)
        traces *= emphasis
        found = [self._spectra(traces)]
        if self.envelopes:
            # Rectified traces have low frequencies even if the recording has none. Without their
            # mean, they do not show the edge of the mute.
            mean = np.float32(np.sqrt(2 / np.pi)) * emphasis
            slow = ramp(_SLOWEST * self.period * self.frequencies).astype("f4")
            found.append(self._spectra(np.abs(traces) - mean * live) * slow)

        some = slice(None, None, max(traces.shape[1] // _TIMES, 1))
        z = np.maximum(self.t[self._kept][self._inside][some], self.dt)
        labels, cmp = np.unique(moveout.cmps, return_inverse=True)
        lag2 = (moveout.offsets[:, None] / moveout.velocity(labels, z)[cmp]) ** 2
        share = live[:, some] * emphasis[some] ** 2
        share = divide(share, share.sum(axis=1, keepdims=True))
        stretch = (share * np.sqrt(1 + lag2 / z**2)).sum(axis=1).clip(1, _MOST_STRETCH)
        return found, np.array([stretch, (share * lag2 / z).sum(axis=1)])
