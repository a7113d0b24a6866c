"""Steps that remove multiples by their moveout."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np

from seisops import inversion
from seisops._checks import Array
from seisops.flow._parameters import Parameter, documented
from seisops.flow._step import SampleStep, options_of
from seisops.flow._velocity_step import VelocityStep
from seisops.flow.steps._solving import Iterations, Sparsity
from seisops.flow.steps._wavelet import WAVELET
from seisops.flow.steps._zeros import keep_mutes
from seisops.traces import Traces
from seisops.wavelets import Wavelet


def _has_moveout(gather: Traces) -> bool:
    """Whether enough live offsets differ to tell primaries from multiples."""
    return np.unique(np.abs(gather.offsets[gather.data.any(axis=-1)])).size >= 4


@documented
@dataclass(frozen=True)
class HyperbolicDemultiple(VelocityStep):
    """Remove multiples from uncorrected CMPs. Those with under four offsets pass unchanged."""

    by = "cmp"
    wraps = "seisops.inversion.hyperbolic_demultiple"

    _: KW_ONLY
    wavelet: Annotated[Wavelet | None, Parameter("The wavelet.", stored=WAVELET)] = None
    margin: Annotated[
        float | None, Parameter("How much slower than the primaries a multiple is.", "fraction")
    ] = None
    sparsity: Sparsity = None
    iterations: Iterations = None

    def apply(self, gather: Traces) -> Array:
        """Return the primaries of `gather`."""
        if not _has_moveout(gather):
            return gather.data
        return inversion.hyperbolic_demultiple(
            gather.data,
            gather.t,
            gather.offsets,
            self.velocities(gather.headers.get("cdp", [0])[0], gather.t),
            live=keep_mutes(gather, np.ones(gather.data.shape, bool)),
            **options_of(self, "wavelet", "margin", "sparsity", "iterations"),
        ).primaries


@documented
@dataclass(frozen=True, kw_only=True)
class ParabolicDemultiple(SampleStep):
    """Remove multiples from corrected CMPs. Those with under four offsets pass unchanged."""

    by = "cmp"
    needs = ("offset",)
    wraps = "seisops.inversion.parabolic_demultiple"

    moveout_range: Annotated[
        tuple[float, float] | None, Parameter("The moveouts to model, at the farthest offset.", "s")
    ] = None
    cutoff: Annotated[float | None, Parameter("The least moveout of a multiple.", "s")] = None
    start: Annotated[float | None, Parameter("The time of the first multiple.", "s")] = None
    sparsity: Sparsity = None
    iterations: Iterations = None

    def apply(self, gather: Traces) -> Array:
        """Return the primaries of `gather`."""
        if not _has_moveout(gather):
            return gather.data
        options = options_of(self, "moveout_range", "cutoff", "start", "sparsity", "iterations")
        return inversion.parabolic_demultiple(
            gather.data, gather.t, gather.offsets, **options
        ).primaries
