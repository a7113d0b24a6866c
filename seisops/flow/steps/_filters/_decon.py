"""The Wiener deconvolution step."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from seisops import design
from seisops._core import Array, Parameter, checks, documented, keep_mutes
from seisops.flow._step import SampleStep, options_of, through
from seisops.flow.steps._wavelet import WAVELET
from seisops.traces import Traces
from seisops.wavelets import Wavelet


@documented
@dataclass(frozen=True, kw_only=True)
class Decon(SampleStep):
    """Shorten the wavelet and remove ringing, with Wiener filters. Mutes stay muted.

    It is spiking deconvolution; or gapped, given a `gap`; or wavelet processing to zero phase,
    given a `wavelet`.
    """

    assumes_linearity = True
    look_for = "The spectrum should be flatter, and events shorter, without more noise."

    length: Annotated[float, Parameter("The length of the filter.", "s", above=0)] = 0.16
    gap: Annotated[
        float | None,
        Parameter("Keep this much of the wavelet, and remove what repeats later.", "s", above=0),
    ] = None
    prewhitening: Annotated[
        float,
        Parameter(
            "White noise added to the design, so that weak frequencies are not blown up.",
            "fraction",
            least=0,
        ),
    ] = 0.001
    per: Annotated[
        Literal["trace", "gather"], Parameter("Design a filter for each trace, or for each gather.")
    ] = "trace"
    window: Annotated[
        tuple[float, float] | None,
        Parameter("The times to design from, at zero offset. By default, the whole trace.", "s"),
    ] = None
    window_velocity: Annotated[
        float | None,
        Parameter("Moves the start of the window down by offset over this.", "m/s", above=0),
    ] = None
    wavelet: Annotated[
        Wavelet | None,
        Parameter("The source signature as recorded, for wavelet processing.", stored=WAVELET),
    ] = None

    compensator_prewhitening: Annotated[
        float | None,
        Parameter(
            "With a wavelet, the prewhitening of its phase compensator alone. Li advises the "
            "noise's share of the energy.",
            "fraction",
            least=0,
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.compensator_prewhitening is not None and self.wavelet is None:
            raise ValueError("compensator_prewhitening is for wavelet processing: give a wavelet")
        if self.gap is not None and self.wavelet is not None:
            raise ValueError("give gap or wavelet, not both: wavelet processing is spiking")
        if self.by in (None, "trace"):
            checks.freeze(self, by="trace" if self.per == "trace" else None)

    @property
    def works_by(self) -> tuple[str, ...]:
        """Gathers, if the filter is designed for one."""
        return super().works_by if self.per == "trace" else ("gather",)

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets, if the window follows them."""
        return () if self.window_velocity is None else ("offset",)

    def apply(self, gather: Traces) -> Array:
        """Return the deconvolved samples of `gather`."""
        data, t = gather.data, gather.t
        start: Any
        start, stop = t[[0, -1]] if self.window is None else checks.interval("window", self.window)
        if self.window_velocity is not None:
            lag = np.abs(gather.offsets) / self.window_velocity
            # A far trace keeps enough of its window to design from.
            start = np.minimum(start + lag, max(start, min(stop, t[-1]) - 3 * self.length))
        options: dict[str, Any] = {
            "length": self.length,
            "prewhitening": self.prewhitening,
            "window": (start, stop),
            "t0": t[0],
            "per": self.per,
        }
        if self.wavelet is not None:
            options.update(options_of(self, "compensator_prewhitening"))
            operator = design.wavelet_processing(data, gather.dt, self.value("wavelet"), **options)
        else:
            gap = gather.dt if self.gap is None else self.gap
            operator = design.gapped_deconvolution(data, gather.dt, gap=gap, **options)
        return keep_mutes(gather, through(operator, gather))
