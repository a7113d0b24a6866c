"""Steps that undo a known convolution by inversion: ghosts, reverberations and the wavelet."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seisops import inversion
from seisops._core import Array, Parameter, documented, keep_mutes, peak
from seisops._survey import is_gather
from seisops.flow._step import SampleStep, options_of
from seisops.flow.steps._solving import Damping, Iterations, Sparsity
from seisops.flow.steps._wavelet import WAVELET, wavelet_for
from seisops.traces import Traces
from seisops.wavelets import Wavelet


class _Deconvolving(SampleStep):
    assumes_linearity = True
    look_for = "Each reflection should be simpler and shorter, without more noise."

    @abstractmethod
    def _solve(self, data: Array, dt: float) -> Array: ...

    def apply(self, gather: Traces) -> Array:
        """Return the inverted samples of `gather`."""
        if self.by is None or is_gather(self.by):
            return keep_mutes(gather, self._solve(gather.data, gather.dt))
        # Trace by trace, so that the result does not depend on where a section is divided.
        return keep_mutes(gather, np.array([self._solve(d, gather.dt) for d in gather.data]))


@documented
@dataclass(frozen=True, kw_only=True)
class Deghost(_Deconvolving):
    """Remove a ghost, the echo from the sea surface. Give its delay or its depth."""

    wraps = "seisops.inversion.deghost"

    delay: Annotated[float | None, Parameter("The ghost's delay.", "s", above=0)] = None
    depth: Annotated[
        float | None,
        Parameter("Or the depth of the source or the cable, in water of 1500 m/s.", "m", above=0),
    ] = None
    reflection: Annotated[float, Parameter("The reflection coefficient of the sea surface.")] = -1.0
    damping: Damping = None
    iterations: Iterations = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.delay is None) == (self.depth is None):
            raise ValueError("deghosting needs either delay or depth")

    def _solve(self, data: Array, dt: float) -> Array:
        from seisops.operators import WATER_VELOCITY

        delay = self.delay or 2 * (self.depth or 0) / WATER_VELOCITY
        options = options_of(self, "damping", "iterations")
        return inversion.deghost(data, dt, delay, self.reflection, **options).model


@documented
@dataclass(frozen=True, kw_only=True)
class Dereverberate(_Deconvolving):
    """Remove the ringing of a water layer whose period and sea floor are known."""

    wraps = "seisops.inversion.dereverberate"

    period: Annotated[float, Parameter("The two-way time in the water.", "s", above=0)]
    reflection: Annotated[float, Parameter("The reflection coefficient of the sea floor.")]
    order: Annotated[
        int, Parameter("1 for ringing at one end of the ray, or 2 for both ends.", least=1)
    ] = 1
    damping: Damping = None
    iterations: Iterations = None

    def _solve(self, data: Array, dt: float) -> Array:
        options = options_of(self, "order", "damping", "iterations")
        return inversion.dereverberate(data, dt, self.period, self.reflection, **options).model


@documented
@dataclass(frozen=True, kw_only=True)
class SparseDecon(_Deconvolving):
    """Turn traces into a few spikes of reflectivity.

    Sparsity is relative to each trace's peak, so apply a gain first to keep late events.
    """

    wraps = "seisops.inversion.sparse_deconvolution"

    wavelet: Annotated[
        Wavelet | None,
        Parameter("The wavelet. By default a zero-phase one is estimated.", stored=WAVELET),
    ] = None
    sparsity: Sparsity = None
    iterations: Iterations = None

    def _solve(self, data: Array, dt: float) -> Array:
        if not data.any():
            return data
        wavelet, scale = wavelet_for(data, dt, self.value("wavelet")), peak(data, axis=-1)
        options = options_of(self, "sparsity", "iterations")
        return scale * inversion.sparse_deconvolution(data / scale, wavelet, **options).model
