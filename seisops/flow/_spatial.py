"""Steps that filter across traces: f-k and f-x."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from seisops import _checks, design, transforms
from seisops._checks import Array, Shape
from seisops.design._fx import TRACE_WINDOW
from seisops.flow._conditioning import keep_mutes
from seisops.flow._spreads import even_spreads
from seisops.flow._step import Step, each_gather
from seisops.operators import FKMask
from seisops.traces import Traces
from seisops.transforms._fx import PASSES


@dataclass(frozen=True, kw_only=True)
class FK(Step):
    """Apply an f-k mask to each gather, in order of signed offset. Top mutes stay muted.

    Offsets must be evenly spaced. A split spread with a gap at the source is filtered a side at
    a time. Give one of a fan, a half plane or a polygon.

    Parameters
    ----------
    reject_below, pass_above : float, optional
        A fan's apparent velocities in m/s. `pass_above` defaults to 1.5 times `reject_below`.
    side : {"both", "positive", "negative"}
        The dips that the fan acts on. Positive dip means time increasing with signed offset.
    half_plane : {"negative", "positive"}, optional
        The sign of dip to keep.
    polygon : sequence of (f, k), optional
        Corners in Hz and cycles per metre, of the region to keep.
    reject : bool
        Remove what the mask would keep, and keep the rest.
    """

    _name = "fk"
    _stages = ("shot", "cmp")

    reject_below: float | None = None
    pass_above: float | None = None
    side: str = "both"
    half_plane: str | None = None
    polygon: Sequence[tuple[float, float]] | None = None
    reject: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [
            k for k in ("reject_below", "half_plane", "polygon") if getattr(self, k) is not None
        ]
        if len(given) != 1:
            raise ValueError(
                "give one of reject_below, half_plane and polygon, got "
                f"{' and '.join(given) or 'none'}"
            )

    @property
    def _needs_offsets(self) -> bool:
        return True

    @property
    def _needs_neighbours(self) -> bool:
        return True

    def _mask(self, dims: Shape, dt: float, dx: float, dtype: Any) -> FKMask:
        options: dict[str, Any] = {"reject": self.reject, "dtype": dtype}
        if self.half_plane is not None:
            return design.half_plane_filter(dims, dt, dx, side=self.half_plane, **options)
        if self.polygon is not None:
            return design.polygon_filter(dims, dt, dx, vertices=self.polygon, **options)
        slow = _checks.number("reject_below", self.reject_below, above=0)
        fast = 1.5 * slow if self.pass_above is None else self.pass_above
        return design.fan_filter(
            dims, dt, dx, reject_below=slow, pass_above=fast, side=self.side, **options
        )

    def _filter(self, gather: Traces) -> Array:
        result = gather.data.copy()
        for rows, dx in even_spreads(gather.offsets):
            spread = gather.data[rows]
            result[rows] = self._mask(spread.shape, gather.dt, dx, spread.dtype) @ spread
        return keep_mutes(gather.data, result)

    def _run(self, traces: Traces, key: str | None) -> Traces:
        return each_gather(traces, key, self._filter)


@dataclass(frozen=True, kw_only=True)
class FXDecon(Step):
    """Keep the signal of f-x deconvolution, on a section or on each gather in its file order.

    Parameters
    ----------
    order, time_window, trace_window, band, outside, prewhitening, formulation : optional
        As for `seisops.design.fx_prediction`: seconds, traces and Hz.
    """

    _name = "fxdecon"

    order: int | None = None
    time_window: float | None = None
    trace_window: int | None = None
    band: tuple[float, float] | None = None
    outside: str | None = None
    prewhitening: float | None = None
    formulation: str | None = None

    @property
    def _needs_neighbours(self) -> bool:
        return True

    @property
    def _halo(self) -> tuple[int, int]:
        width = self.trace_window or TRACE_WINDOW
        return PASSES * width + 1, width // 2

    def _run(self, traces: Traces, key: str | None) -> Traces:
        options = self._given(*asdict(self))
        return each_gather(traces, key, lambda g: transforms.fx_decon(g.data, g.dt, **options)[0])
