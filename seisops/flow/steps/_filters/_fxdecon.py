"""The step that removes random noise by f-x prediction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from seisops import transforms
from seisops._core import Array, Parameter, declarations, documented
from seisops.flow._step import SampleStep, options_of
from seisops.traces import Traces


@documented
@dataclass(frozen=True, kw_only=True)
class FXDecon(SampleStep):
    """Remove random noise: keep what can be predicted from one trace to the next.

    It works on a section, or on each gather in the order of the file.
    """

    name = "fxdecon"
    wraps = "seisops.design.fx_prediction"
    works_by = ("gather", "section")
    needs_neighbours = True

    order: Annotated[
        int | None, Parameter("The filter's length, which is how many dips it can follow.", least=1)
    ] = None
    time_window: Annotated[
        float | None, Parameter("The length of the windows in time.", "s", above=0)
    ] = None
    trace_window: Annotated[
        int | None,
        Parameter("The width of the windows, in which events are straight.", "traces", least=2),
    ] = None
    band: Annotated[
        tuple[float, float] | None, Parameter("The frequencies to predict. By default, all.", "Hz")
    ] = None
    outside: Annotated[
        Literal["keep", "reject"] | None, Parameter("What becomes of the other frequencies.")
    ] = None
    prewhitening: Annotated[
        float | None, Parameter("White noise added to steady the filter.", "fraction", least=0)
    ] = None
    formulation: Annotated[
        Literal["unpadded", "gulunay"] | None,
        Parameter("Fit the filter to recorded traces alone, or with Gulunay's zero padding."),
    ] = None

    @property
    def _width(self) -> int:
        return self.trace_window or declarations(FXDecon)["trace_window"].effective_default

    @property
    def halo(self) -> int:
        """A window for each pass of the filter."""
        from seisops.transforms import FX_PASSES

        return FX_PASSES * self._width + 1

    @property
    def stride(self) -> int:
        """The step between windows."""
        return self._width // 2

    def apply(self, gather: Traces) -> Array:
        """Return the signal in `gather`."""
        options = options_of(self, *declarations(FXDecon).keys() - {"by"})
        return transforms.fx_decon(gather.data, gather.dt, **options)[0]
