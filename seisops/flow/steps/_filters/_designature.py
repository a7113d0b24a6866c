"""The step that removes a known source signature."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from seisops import design, operators, wavelets
from seisops._core import Array, Parameter, documented, keep_mutes
from seisops.flow._step import SampleStep, options_of
from seisops.flow.steps._wavelet import WAVELET
from seisops.traces import Traces
from seisops.wavelets import Wavelet


@documented
@dataclass(frozen=True)
class Designature(SampleStep):
    """Replace a known signature, with its bubble, by a short zero-phase wavelet."""

    by = "trace"
    assumes_linearity = True
    wraps = "seisops.design.designature_filter"
    look_for = "The slow echo that followed each strong reflection should be gone."

    wavelet: Annotated[
        Wavelet, Parameter("The signature as recorded, from seisops signature.", stored=WAVELET)
    ]
    _: KW_ONLY
    band: Annotated[
        tuple[float, float, float, float] | None,
        Parameter(
            "The corners of the spectrum to leave. By default it is the signature's own, smoothed.",
            "Hz",
            least=0,
        ),
    ] = None
    prewhitening: Annotated[
        float | None,
        Parameter("The floor under the signature's power spectrum.", "fraction", above=0),
    ] = None

    def apply(self, gather: Traces) -> Array:
        """Return the filtered samples of `gather`."""
        taps = design.designature_filter(
            self.value("wavelet").resample(gather.dt),
            output=None if self.band is None else wavelets.ormsby(self.band, gather.dt),
            **options_of(self, "prewhitening"),
        )
        convolve = operators.Convolve(gather.data.shape, taps, dtype=gather.data.dtype)
        return keep_mutes(gather, convolve @ gather.data)
