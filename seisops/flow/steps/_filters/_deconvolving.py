"""Steps that undo a known filter by inversion: ghosts, ringing, the wavelet and Q."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seisops import inversion, operators
from seisops._core import Array, Parameter, checks, documented, keep_mutes, peak
from seisops._survey import is_gather
from seisops.flow._step import SampleStep, options_of, through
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


@documented
@dataclass(frozen=True, kw_only=True)
class InverseQ(SampleStep):
    """Restore the high frequencies that the earth has absorbed, and undo the delay of the low ones.

    It takes a trace's time for the time that its waves have travelled, so put it before NMO, or
    after the stack.
    """

    by = "trace"
    assumes_linearity = True
    look_for = "Late reflections should be as sharp as early ones, without a hiss of noise."

    q: Annotated[
        float | Sequence[float],
        Parameter(
            "The quality factor: one value, or that of the rock at each of q_times.", least=1
        ),
    ]
    q_times: Annotated[
        Sequence[float] | None, Parameter("Rising times, between which Q is interpolated.", "s")
    ] = None
    max_gain: Annotated[
        float, Parameter("The most that any frequency is amplified.", "dB", least=10, below=100)
    ] = 30.0
    reference_frequency: Annotated[
        float | None,
        Parameter("The frequency that keeps its time. By default the Nyquist.", "Hz", above=0),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        times = checks.increasing("q_times", 0 if self.q_times is None else self.q_times)
        if times.size != np.size(self.q):
            raise ValueError(
                f"q_times must give a time for each of the {np.size(self.q)} values of q"
            )

    def apply(self, gather: Traces) -> Array:
        """Return the compensated samples of `gather`."""
        q = np.interp(gather.t, [0] if self.q_times is None else self.q_times, np.ravel(self.q))
        earth = operators.Attenuation(
            gather.shape,
            gather.t,
            q,
            reference_frequency=self.reference_frequency,
            dtype=gather.dtype,
        )
        damping = 0.5 * 10 ** (-self.max_gain / 20)
        return keep_mutes(gather, through(earth.compensation(damping), gather))
