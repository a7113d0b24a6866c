"""A line whose records did not all start when their headers say."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from seisops._core import Array, FileFormatError, group, warn
from seisops.io._source import Edited, Source
from seisops.io._traces._file_source import delayed
from seisops.io._traces._line import MOST_PADDING
from seisops.traces import Traces


class Delayed(Edited):
    """A line with a time added to those of each trace, as it is read.

    The axis keeps its samples' times, and grows so that nothing after the shot is lost.
    """

    def __init__(self, source: Source, delays: Array, name: str) -> None:
        super().__init__(source, {})
        t, shifts = source.t, np.round(delays / source.dt, 3)
        if shifts.max() > MOST_PADDING * t.size or t[-1] + delays.min() <= 0:
            raise FileFormatError(
                f"{name}: delays of {delays.min():g} to {delays.max():g} s do not suit records "
                f"that end at {t[-1]:g} s; check the unit in their heading"
            )
        if t[0] and np.allclose(delays, t[0], atol=self.dt / 2):
            warn(
                f"{name}: its delay of {t[0]:g} s is added to the same delay in the headers; if "
                "they are one and the same, remove the column"
            )
        before = int(np.clip(np.ceil(-shifts.min()), 0, max(t[0] / self.dt + 1e-6, 0)))
        self.t = t[0] + self.dt * np.arange(-before, t.size + max(int(np.ceil(shifts.max())), 0))
        self._shifts = shifts + before

    def __getitem__(self, rows: Any) -> Delayed:
        part = copy.copy(self)
        part._source, part._shifts = self._source[rows], np.atleast_1d(self._shifts[rows])
        part.index = part._source.index
        return part

    def read(self) -> Traces:
        """Load the traces, and move each to its time."""
        traces = self._source.read()
        data = np.zeros((len(traces), self.t.size), traces.dtype)
        for shift, rows in zip(*group(self._shifts), strict=True):
            first, samples = int(np.floor(shift)), traces.data[rows]
            if shift != first:
                samples = delayed(samples, shift - first)
            samples = samples[:, max(-first, 0) : self.t.size - first]
            data[rows, max(first, 0) : max(first, 0) + samples.shape[1]] = samples
        return Traces(data, self.t, traces.headers, dt=self.dt, origin=traces.origin)
