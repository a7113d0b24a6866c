"""The step that filters gathers by dip."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from seisops import design, operators
from seisops._core import Array, Parameter, Shape, documented, keep_mutes, warn
from seisops._survey import even_spreads
from seisops.flow._step import SampleStep
from seisops.traces import Traces


@documented
@dataclass(frozen=True, kw_only=True)
class FK(SampleStep):
    """Remove events by their dip, such as ground roll, with an f-k mask. Mutes stay muted.

    Give one of a fan, a half plane or a polygon. Each gather is put in order of signed offset, and
    its offsets must be evenly spaced. A split spread with a gap at the source is filtered a side at
    a time.
    """

    works_by = ("gather",)
    needs = ("offset",)
    needs_neighbours = True

    reject_below: Annotated[
        float | None, Parameter("A fan: remove events slower than this.", "m/s", above=0)
    ] = None
    pass_above: Annotated[
        float | None,
        Parameter(
            "The fan keeps events faster than this: by default 1.5 times that.", "m/s", above=0
        ),
    ] = None
    side: Annotated[
        Literal["both", "positive", "negative"],
        Parameter("The dips that the fan acts on. Positive is later at greater signed offset."),
    ] = "both"
    half_plane: Annotated[
        Literal["positive", "negative"] | None, Parameter("Instead, keep one sign of dip.")
    ] = None
    polygon: Annotated[
        Sequence[tuple[float, float]] | None,
        Parameter("Instead, keep a polygon, with corners in Hz and cycles per metre."),
    ] = None
    reject: Annotated[bool, Parameter("Remove what the mask would keep, and keep the rest.")] = (
        False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        masks = ("reject_below", "half_plane", "polygon")
        given = [key for key in masks if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(
                "give one of reject_below, half_plane and polygon, got "
                f"{' and '.join(given) or 'none'}"
            )
        if self.reject_below is None and (self.pass_above is not None or self.side != "both"):
            warn(f"step fk: pass_above and side shape a fan, and have no effect with {given[0]}")

    def _mask(self, dims: Shape, dt: float, dx: float, dtype: Any) -> operators.FKMask:
        options: dict[str, Any] = {"reject": self.reject, "dtype": dtype}
        if self.half_plane is not None:
            return design.half_plane_filter(dims, dt, dx, side=self.half_plane, **options)
        if self.polygon is not None:
            return design.polygon_filter(dims, dt, dx, vertices=self.polygon, **options)
        assert self.reject_below is not None
        slow, fast = self.reject_below, self.pass_above or 1.5 * self.reject_below
        return design.fan_filter(
            dims, dt, dx, reject_below=slow, pass_above=fast, side=self.side, **options
        )

    def apply(self, gather: Traces) -> Array:
        """Return the filtered samples of `gather`."""
        result = gather.data.copy()
        for rows, dx in even_spreads(gather.offsets):
            spread = gather.data[rows]
            result[rows] = self._mask(spread.shape, gather.dt, dx, spread.dtype) @ spread
        return keep_mutes(gather, result)
