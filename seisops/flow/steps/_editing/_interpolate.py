"""The step that fills missing traces."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from seisops import inversion
from seisops._core import DEAD, SEISMIC, Array, Parameter, documented, live_samples
from seisops._survey import grid_positions, with_signs
from seisops.flow._step import SampleStep, options_of
from seisops.flow.steps._solving import Iterations
from seisops.traces import Traces

_LENGTHS = ("offset", "sx", "sy", "gx", "gy", "cdpx", "cdpy", "gelev", "selev")
_NUMBERS = ("cdp", "tracf")


def _live_beside(live: Array, places: Array, count: int) -> Array:
    """On a grid, the samples that are live on the nearest recorded trace to either side."""
    recorded = live.any(axis=1)
    live, places, everywhere = live[recorded], places[recorded], np.arange(count)
    before = (np.searchsorted(places, everywhere, "right") - 1).clip(0)
    return live[before] | live[np.searchsorted(places, everywhere).clip(max=places.size - 1)]


@documented
@dataclass(frozen=True, kw_only=True)
class Interpolate(SampleStep):
    """Fill dead and all-zero traces, and gaps in a gather's grid of offsets, from their neighbours.

    A filled trace is muted where the recorded ones on both sides are. A long section is filled in
    overlapping parts, each from its own traces.
    """

    works_by = ("gather", "section")
    makes = ("trid",)
    needs_neighbours = True
    halo = 96  # four windows of the f-x filters
    stride = 12  # half of one, which is the step between them
    look_for = "The filled traces should carry on the events on both sides of them."

    method: Annotated[
        Literal["fx", "fk"], Parameter("By f-x prediction, or by sparsity in the f-k plane.")
    ] = "fx"
    insert: Annotated[
        bool,
        Parameter(
            "Add a trace, with interpolated headers, for each gap in the offsets. The output is "
            "then in order of gather and offset. A section gains no traces."
        ),
    ] = False
    subdivide: Annotated[
        int,
        Parameter(
            "Divide the spacing of a gather's offsets by this, as well as inserting traces. With "
            "2 it is halved. New traces join existing CMPs, and channels are renumbered.",
            least=1,
            below=5,
        ),
    ] = 1
    iterations: Iterations = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.subdivide > 1 and self.method == "fk":
            raise ValueError("subdivide needs the method fx, since f-k sparsity keeps the aliases")

    @property
    def keeps_traces(self) -> bool:
        """Unless some are inserted."""
        return not self.insert and self.subdivide == 1

    def _solve(self, data: Array, dt: float) -> Array:
        recorded, options = data.any(axis=-1), options_of(self, "iterations")
        if recorded.all() or not recorded.any():
            return data
        if self.method == "fk":
            return inversion.fk_interpolation(data, **options).model
        return inversion.fx_interpolation(data, dt, **options).model

    def apply(self, gather: Traces) -> Traces:
        """Return `gather` with its gaps filled."""
        on_grid = self.by != "section" and "offset" in gather.headers
        if self.subdivide > 1 and not on_grid:
            raise ValueError(
                "subdivide needs gathers with offsets, since a section gains no traces"
            )
        rows = np.arange(len(gather))
        order, places, x = rows, rows, rows
        if on_grid:
            x = with_signs(gather.offsets)
            order = np.argsort(x, kind="stable")
            places = self.subdivide * grid_positions(x[order])
        grid = np.zeros((places[-1] + 1, gather.t.size), gather.data.dtype)
        grid[places] = gather.data[order]
        filled = self._solve(grid, gather.dt)
        if filled is not grid:  # or a stack would count what leaks into a mute as live
            filled = filled * _live_beside(live_samples(gather)[order], places, len(grid))
        if on_grid and not self.keeps_traces:
            everywhere = np.arange(len(grid))
            nearest = order[np.interp(everywhere, places, rows).round().astype(int)]
            known = {**gather.headers, "offset": x}
            between = {
                key: np.interp(everywhere, places, known[key][order])
                for key in _LENGTHS + _NUMBERS
                if key in known
            }
            # Half of a whole number of metres need not be whole.
            for key in between.keys() - (_LENGTHS if self.subdivide > 1 else ()):
                between[key] = between[key].astype(known[key].dtype)
            if self.subdivide > 1 and self.by == "shot" and "tracf" in known:
                falling = between["tracf"][0] > between["tracf"][-1]
                between["tracf"] = 1 + (everywhere[::-1] if falling else everywhere)
            flags = np.full(len(grid), DEAD)  # until a new trace is seen to have been filled
            flags[places] = np.broadcast_to(known.get("trid", SEISMIC), rows.shape)[order]
            result = gather[nearest].replace(filled, **between, trid=flags)
        else:
            result = gather.replace(filled[places[np.argsort(order)]])
        revived = ~result.live & result.data.any(axis=-1)
        return result.replace(trid=np.where(revived, SEISMIC, result.headers.get("trid", SEISMIC)))
