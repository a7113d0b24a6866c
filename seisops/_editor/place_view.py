"""What the velocity editor shows of one place on a line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seisops._core import Array, divide, is_live
from seisops._picking import Scanner
from seisops._survey import Survey, thinned
from seisops.io import Source
from seisops.operators import NMO, NMOStack, Stack
from seisops.spectrum import Spectrum
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

_STRIP = 20  # CMPs on each side
_MOST_TRACES, _MOST_FOLD, _MOST_OFFSETS = 400, 48, 80  # so that a dragged pick is followed at once


@dataclass(frozen=True, eq=False)
class PlaceView:
    """A supergather with its coherency, and the CMPs about it, all conditioned for picking."""

    spectrum: Spectrum
    gather: Traces
    strip: Traces
    max_stretch: float | None

    @classmethod
    def read(cls, source: Source, scanner: Scanner, cdp: int, rows: Array) -> PlaceView:
        """Read and scan the supergather at `rows`, and read the CMPs on either side of `cdp`."""
        survey, numbers = Survey(source), source.index["cdp"]
        cdps = np.unique(numbers[is_live(source.index["trid"])])
        middle = int(np.searchsorted(cdps, cdp))
        near = cdps[max(middle - _STRIP, 0) : middle + _STRIP + 1]
        around = [thinned(survey, np.flatnonzero(numbers == c), _MOST_FOLD) for c in near]
        raw = source[thinned(survey, rows, _MOST_TRACES)].read()
        gather, strip = (
            traces.replace(scanner.condition(traces))
            for traces in (raw, source[np.concatenate(around)].read())
        )
        return cls(scanner.panel(raw).spectrum(), gather, strip, scanner.max_stretch)

    def corrected(self, picks: VelocityFunction) -> tuple[Array, Array]:
        """Distances, and the gather after NMO with the traces at about each distance averaged."""
        gather, distance = self.gather, np.abs(self.gather.offsets)
        nmo = NMO(gather.t, distance, picks, max_stretch=self.max_stretch, dtype=gather.dtype)
        bins = np.round(divide(distance, distance.max()) * _MOST_OFFSETS).astype(int)
        mean = Stack(gather.shape, groups=bins, live=nmo.live, dtype=gather.dtype)
        places = np.array([distance[bins == number].mean() for number in np.unique(bins)])
        return places, mean @ (nmo @ gather.data)

    def stacked(self, field: VelocityField) -> tuple[Array, Array]:
        """The CMP numbers of the strip, and their stack."""
        strip = self.strip
        stack = NMOStack(
            strip.t,
            strip.offsets,
            field,
            groups=strip.headers["cdp"],
            max_stretch=self.max_stretch,
            dtype=strip.dtype,
        )
        return np.unique(strip.headers["cdp"]), stack @ strip.data
