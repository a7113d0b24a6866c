"""A line with its traces shifted, and the headers that record it."""

from __future__ import annotations

from typing import Any

import numpy as np

from seisops import operators
from seisops._core import MUTE_HEADERS, Array, moved_live
from seisops.io import Edited, Source
from seisops.traces import Traces

STATIC_HEADERS = ("sstat", "gstat", "tstat")


def whole_milliseconds(seconds: Array) -> Array:
    """Times as headers hold them. Few programs read the scalar that would allow finer ones."""
    return np.round(seconds * 1e3) / 1e3 + 0.0


class Shifted(Edited):
    """A line whose traces are delayed, each by its own time, as they are read."""

    def __init__(self, source: Source, shifts: Array, **headers: Array) -> None:
        super().__init__(source, headers)
        self._shifts = shifts

    def __getitem__(self, rows: Any) -> Shifted:
        headers = {key: column[rows] for key, column in self._headers.items()}
        return Shifted(self._source[rows], np.atleast_1d(self._shifts[rows]), **headers)

    def read(self) -> Traces:
        """Load the traces, and shift them. Mutes move too, and stay exactly zero.

        Unlike moveout, a shift moves a whole trace alike. So the times in its mute headers need not
        be read from its zeros again, and those of another program's top mute move as well.
        """
        traces, shifts = super().read(), self._shifts
        if not shifts.any():
            return traces
        shift = operators.Shift(traces.shape, traces.dt, shifts, dtype=traces.dtype)
        new, whole = shift @ traces.data, traces.data.all(axis=1, keepdims=True)
        if not whole.all():
            new *= whole | moved_live(shift, traces)
        mutes = {
            key: np.where(times != 0, np.maximum(times + whole_milliseconds(shifts), 0), 0)
            for key in MUTE_HEADERS
            if np.any(times := traces.headers.get(key, 0))
        }
        return traces.replace(new, **mutes)
