"""Steps that remove multiples: by predicting them from the line, and by their moveout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from seisops import design, inversion, operators
from seisops._batches import map_batches
from seisops._core import (
    Array,
    Parameter,
    checks,
    documented,
    is_live,
    keep_mutes,
    live_samples,
    move,
)
from seisops._measure import dominant_period
from seisops._picking import VelocityAnalysis
from seisops._survey import Survey
from seisops.flow._step import SampleStep, Step, options_of
from seisops.flow._velocity_step import PICKS, VelocityStep
from seisops.flow.steps._solving import Iterations, Sparsity
from seisops.flow.steps._wavelet import WAVELET
from seisops.io import Source, as_source
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction
from seisops.wavelets import Wavelet

if TYPE_CHECKING:
    from seisops._measure import SeaFloor

_PART = 6_000_000  # samples of the line that are demultipled together, without their neighbours
_TRIAL = 500_000  # samples on which the prediction is tried first
_PLACE = 500  # traces for each pick of the sea floor
_COARSEST = 1.3  # wavelengths between offsets, beyond which the prediction is too aliased to use
_STRETCH = 0.5  # beyond which a corrected event is no parabola


def _has_moveout(gather: Traces) -> bool:
    """Whether enough live offsets differ to tell primaries from multiples."""
    return np.unique(np.abs(gather.offsets[gather.data.any(axis=-1)])).size >= 4


def _parts(offsets: Array, midpoints: Array, size: int) -> Iterator[tuple[Array, Array]]:
    """Divide a line: the rows of each part with the neighbours it needs, and which are its own."""
    order = np.argsort(midpoints, kind="stable")
    # The legs of a multiple lie between its source and its receiver.
    reach = (offsets.max() - offsets) / 2
    neighbours = 2 * reach.sum() / max(np.ptp(midpoints), reach.max(), 1e-9)
    for own in np.array_split(order, -(-order.size // int(max(size, neighbours)))):
        first, last = midpoints[own[[0, -1]]]
        rows = np.flatnonzero((midpoints + reach >= first) & (midpoints - reach <= last))
        yield rows, np.isin(rows, own)


@documented
@dataclass(frozen=True, kw_only=True)
class SurfaceDemultiple(SampleStep):
    """Remove the multiples of the sea surface, by predicting them from the line itself.

    It needs no velocities, and works at near offsets and under shallow water, where moveout cannot
    tell. Put it first, before any mute or AGC. A line that shows no sea floor with a multiple
    passes unchanged, unless the period is given. So does one with offsets over a wavelength or so
    apart, such as a lone CMP.
    """

    by = "line"
    needs = ("offset",)
    assumes_linearity = True
    wraps = "seisops.inversion.surface_demultiple"
    look_for = "What was removed should begin at twice the time of the sea floor."

    period: Annotated[
        float | Sequence[float] | None,
        Parameter(
            "The two-way time in the water: one value, or several spaced evenly along the line. "
            "By default it is picked.",
            "s",
            above=0,
        ),
    ] = None
    water_velocity: Annotated[
        float | None,
        Parameter("By default it is picked with the period, or else 1500.", "m/s", above=0),
    ] = None
    iterations: Annotated[
        int | None, Parameter("Rounds of prediction and subtraction.", least=1)
    ] = None
    _fails: bool = field(default=False, init=False, repr=False, compare=False)

    @property
    def outcome(self) -> str:
        """The sea floor that was found."""
        if self.period is None:
            return "No multiples were predicted: no sea floor shows one, or offsets are too sparse."
        low, high = (f"{end(self.period):.2f}" for end in (np.min, np.max))
        found = f"The sea floor is at {low if low == high else f'{low} to {high}'} s."
        lacking = " The line lacks the peg-legs it predicts, so none are taken."
        return found + lacking if self._fails else found

    @property
    def subtracts(self) -> bool:
        """After `prepare`, whether it has a sea floor, and multiples that the line bears out."""
        return self.period is not None and not self._fails

    def prepare(self, source: Source) -> SurfaceDemultiple:
        """Pick the sea floor on the near traces of `source`, unless its period is given."""
        from seisops._measure import SEA_FLOOR_PLACES, near_gathers

        if self.period is not None:
            return self
        source = as_source(source)
        live = np.flatnonzero(is_live(source.index["trid"]))
        if not live.size:
            return self
        y, places = Survey(source).midpoints[live], max(SEA_FLOOR_PLACES, live.size // _PLACE)
        gathers = near_gathers(np.abs(source.index["offset"][live]), y, places)
        rows = np.unique(np.concatenate(list(gathers.values())))
        near = source[live[rows]].read()
        floor = design.find_sea_floor(near, midpoints=y[rows], places=places)
        if floor is None:
            return self
        wavelength = floor.velocity * dominant_period(near.data, near.dt)
        if Survey(source).offset_step > _COARSEST * wavelength:
            return self
        period = floor(np.linspace(y.min(), y.max(), len(gathers))).round(4)
        velocity = self.water_velocity or float(f"{floor.velocity:.4g}")
        # A short trial in the middle of the line tells whether the prediction holds.
        rows = np.argsort(np.abs(y - np.median(y)), kind="stable")[: _TRIAL // source.t.size + 4]
        trial = inversion.surface_demultiple(
            source[live[rows]].read(), midpoints=y[rows], sea_floor=floor, iterations=2
        )
        found = replace(self, period=tuple(period.tolist()), water_velocity=velocity)
        checks.freeze(found, _fails=not trial.multiples.any())
        return found

    def apply(self, gather: Source) -> Source | Iterator[tuple[Array, Traces]]:
        """Return the primaries of the line `gather`, a part at a time."""
        return self._pieces(as_source(gather)) if self.subtracts else gather

    def _pieces(self, source: Source) -> Iterator[tuple[Array, Traces]]:
        from seisops.operators import WATER_VELOCITY

        live = is_live(source.index["trid"])
        if not live.all():
            yield np.flatnonzero(~live), source[np.flatnonzero(~live)].read()
        if not live.any():
            return
        live, y, times = (
            np.flatnonzero(live),
            Survey(source).midpoints[live],
            np.asarray(self.period).ravel(),
        )
        places = np.linspace(y.min(), y.max(), times.size)
        floor = design.SeaFloor(places, times, self.water_velocity or WATER_VELOCITY)
        parts = list(_parts(np.abs(source.index["offset"][live]), y, _PART // source.t.size))
        extras = [(y[rows], own, floor) for rows, own in parts]
        batches = [live[rows] for rows, _ in parts]
        results = map_batches(
            self._primaries, source, batches, *zip(*extras, strict=True), label="Surface multiples"
        )
        yield from zip((live[rows[own]] for rows, own in parts), results, strict=True)

    def _primaries(self, traces: Traces, midpoints: Array, own: Array, floor: SeaFloor) -> Traces:
        split = inversion.surface_demultiple(
            traces, midpoints=midpoints, sea_floor=floor, **options_of(self, "iterations")
        )
        return traces.replace(split.primaries)[own]


@documented
@dataclass(frozen=True)
class HyperbolicDemultiple(VelocityStep):
    """Remove multiples from uncorrected CMPs, as events that are slower than the primaries.

    On a marine line a surface-demultiple step goes first, and any picking is done after it. CMPs
    with under four offsets have no moveout to tell by, and keep what that step leaves.
    """

    by = "cmp"
    wraps = "seisops.inversion.hyperbolic_demultiple"

    _: KW_ONLY
    surface: Annotated[
        bool, Parameter("First predict and subtract the multiples of the sea surface.")
    ] = True
    wavelet: Annotated[Wavelet | None, Parameter("The wavelet.", stored=WAVELET)] = None
    margin: Annotated[
        float | None, Parameter("How much slower than the primaries a multiple is.", "fraction")
    ] = None
    start: Annotated[
        float | None,
        Parameter("The time of the first multiple. Slow events above it are kept.", "s"),
    ] = None
    sparsity: Sparsity = None
    iterations: Iterations = None

    @property
    def preceded_by(self) -> tuple[Step, ...]:
        """The prediction of surface multiples, if it is wanted."""
        return (SurfaceDemultiple(),) if self.surface else ()

    def apply(self, gather: Traces) -> Array:
        """Return the primaries of `gather`."""
        if not _has_moveout(gather):
            return gather.data
        return inversion.hyperbolic_demultiple(
            gather.data,
            gather.t,
            gather.offsets,
            self.velocities(gather.headers.get("cdp", [0])[0], gather.t),
            live=live_samples(gather),
            **options_of(self, "wavelet", "margin", "start", "sparsity", "iterations"),
        ).primaries


@documented
@dataclass(frozen=True, kw_only=True)
class ParabolicDemultiple(VelocityStep):
    """Remove multiples from corrected CMPs, as events that still curve downward.

    CMPs with under four offsets pass unchanged.
    """

    by = "cmp"
    wraps = "seisops.inversion.parabolic_demultiple"

    velocity: Annotated[
        Literal["auto"] | float | VelocityFunction | VelocityField | VelocityAnalysis | None,
        Parameter(
            'For raw CMPs: a file of picks, one velocity, or "auto". The multiples are then found '
            "after NMO, and moved back to be subtracted.",
            "m/s",
            above=0,
            stored=PICKS,
        ),
    ] = None  # type: ignore[assignment]
    moveout_range: Annotated[
        tuple[float, float] | None, Parameter("The moveouts to model, at the farthest offset.", "s")
    ] = None
    cutoff: Annotated[float | None, Parameter("The least moveout of a multiple.", "s")] = None
    start: Annotated[
        float | None,
        Parameter("The time of the first multiple. By default it is found in each CMP.", "s"),
    ] = None
    sparsity: Sparsity = None
    iterations: Iterations = None

    @property
    def _has_velocities(self) -> bool:
        return self.velocity is not None and super()._has_velocities

    def apply(self, gather: Traces) -> Array:
        """Return the primaries of `gather`."""
        if not _has_moveout(gather):
            return gather.data
        t, x, data = gather.t, gather.offsets, gather.data
        options = options_of(self, "moveout_range", "cutoff", "start", "sparsity", "iterations")
        if self.velocity is None:
            return inversion.parabolic_demultiple(data, t, x, **options).primaries
        # Only the multiples make the round trip, so the stretch mute takes nothing from the data.
        velocity = self.velocities(gather.headers.get("cdp", [0])[0], t)
        there, back = (
            kind(t, x, velocity, max_stretch=_STRETCH, dtype=data.dtype)
            for kind in (operators.NMO, operators.InverseNMO)
        )
        flat = move(there, gather)
        live = there.live & live_samples(gather.replace(flat))
        split = inversion.parabolic_demultiple(flat, t, x, live=live, **options)
        return keep_mutes(gather, data - back @ split.multiples)
