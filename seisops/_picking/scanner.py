"""Conditioning and scanning the supergathers of a line, all in the same way."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from seisops._core import Array, group, silenced, unmuted
from seisops._picking.evidence import Panel
from seisops._picking.scales import Band, balance, by_distance, centred
from seisops.spectrum import Spectrum
from seisops.traces import Traces
from seisops.transforms import coherency_scan

_GUARDS = np.array([1.3, 2.0, 100.0])  # times the fastest velocity; see Panel.guards
_FAINT = 0.01  # of the greatest power in balanced traces: below it are only the tails of wavelets
_SAMPLES_PER_PERIOD = 6  # with fewer, the scan's linear interpolation would blunt the peaks
_MOST_TIMES = 800  # of a panel, which bounds the cost of a long record
_ENOUGH_FOLD, _ENOUGH_RANGE = 30, 0.8  # of a part, for sharp peaks: traces, and share of offsets


@dataclass(frozen=True, eq=False)
class Scanner:
    """The settings of a scan, with nothing left to measure. Times are in seconds."""

    band: Band
    agc: float | None
    velocities: Array
    window: float
    measure: str = "semblance"
    rigid: bool = False
    max_stretch: float | None = 0.5

    def condition(self, gather: Traces, every: int = 1) -> Array:
        """Filter and balance traces, keeping one sample in `every`. Mutes stay as they are."""
        data = silenced(gather).data
        live = unmuted(data)
        data, live = centred(data, live), live[:, ::every]
        filtered = self.band.apply(data, gather.dt, every) * live
        if self.agc is None:
            return filtered
        return balance(filtered, every * gather.dt, self.agc, live)

    def spectrum(self, gather: Traces, **trajectories: Any) -> Spectrum:
        """Scan traces as one gather. `trajectories` are options of `coherency_scan`."""
        data = self.condition(gather)
        return self._scan(data, gather.t, gather.offsets, self.velocities, **trajectories)

    def panel(self, gather: Traces) -> Panel:
        """Scan a supergather in narrow parts and pool them, so that dips smear nothing."""
        every = max(int(min(self.band.period, self.window) / _SAMPLES_PER_PERIOD / gather.dt), 1)
        data, t, x = self.condition(gather, every), gather.t[::every], gather.offsets
        trials = np.r_[self.velocities, _GUARDS * self.velocities[-1]]
        traces, distances = zip(*(by_distance(data[r], x[r]) for r in _parts(gather)), strict=True)
        parts = np.repeat(np.arange(len(traces)), [len(part) for part in traces])
        spectra = self._scan(np.vstack(traces), t, np.hstack(distances), trials, groups=parts)
        faint = 0 if self.agc is None else _FAINT
        return Panel.of(spectra, self.band.freedom(self.window), _GUARDS.size, faint)

    def _scan(
        self, data: Array, t: Array, offsets: Array, trials: Array, **options: Any
    ) -> Spectrum:
        step = max(self.window / 4, np.ptp(t) / _MOST_TIMES)
        return coherency_scan(
            data,
            t,
            offsets,
            trials,
            measure=self.measure,
            window=self.window,
            rigid=self.rigid,
            time_step=max(min(step, self.window), t[1] - t[0]),
            max_stretch=self.max_stretch,
            **options,
        )


def _parts(gather: Traces) -> list[Array]:
    """Runs of adjacent CMPs, as many as can each have a fair fold and most of the offsets."""
    cmps = group(gather.headers.get("cdp", np.zeros(len(gather))))[1]
    distance = np.abs(gather.offsets)
    for count in range(min(len(gather) // _ENOUGH_FOLD, len(cmps)), 1, -1):
        runs = np.array_split(np.arange(len(cmps)), count)
        parts = [np.concatenate([cmps[i] for i in run]) for run in runs]
        if min(np.ptp(distance[rows]) for rows in parts) >= _ENOUGH_RANGE * np.ptp(distance):
            return parts
    return [np.arange(len(gather))]
