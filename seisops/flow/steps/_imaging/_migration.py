"""Time migration of a stack or of a prestack line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import tee
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from seisops._batches import batches, map_batches
from seisops._core import (
    DEAD,
    MUTE_HEADERS,
    SEISMIC,
    Array,
    Parameter,
    divide,
    documented,
    group,
    is_auxiliary,
)
from seisops._survey import Places, Survey
from seisops.flow._engine._stack_headers import stacked
from seisops.flow._engine._suitability import require_prestack
from seisops.flow._step import Step
from seisops.flow._velocity_step import VelocityStep
from seisops.flow.steps._statics._final_datum import levelled
from seisops.flow.steps._statics._shifted import Shifted
from seisops.io import Edited, Source, as_source, concatenate
from seisops.traces import Traces
from seisops.velocity import smooth_along_line

if TYPE_CHECKING:
    from seisops.operators import Kirchhoff

_LEAST_SHARE = 0.25  # of a time that is taken to lie underground: the air needs a velocity too


@documented
@dataclass(frozen=True)
class Migrate(VelocityStep):
    """Move dipping reflections and diffractions to their true places, by Kirchhoff time migration.

    It takes a stack, or traces without NMO, and gives a trace for each CMP. It holds the image
    and a few batches in memory, and never the line.
    """

    by = "line"
    needs = ()
    moveout = "removes"
    makes = None
    rehearses = False
    look_for = (
        "Diffractions should have collapsed, and faults be sharp. Arcs that curve down mean too "
        "low a velocity, and arcs that curve up too high a one, or bursts of noise."
    )

    _: KW_ONLY
    method: Annotated[
        Literal["mean", "iterative", "least-squares"],
        Parameter(
            "How to combine the samples on each diffraction curve. The iterative stack suits data "
            "with bursts of noise, and least squares data with gaps. Both take several passes."
        ),
    ] = "mean"
    iterations: Annotated[
        int | None,
        Parameter(
            "Of the iterative stack, by default 3, or of least squares, by default 5.", least=1
        ),
    ] = None
    max_dip: Annotated[
        float, Parameter("The steepest reflector to image.", "degrees", least=1, below=90.001)
    ] = 60.0
    max_stretch: Annotated[
        float | None,
        Parameter("Before stack, mute where moveout stretches by more.", "fraction", above=0),
    ] = 0.35
    antialias: Annotated[
        float, Parameter("The footprint's width, in moveouts between neighbouring CMPs.", least=0)
    ] = 1.0
    smoothing: Annotated[
        float,
        Parameter(
            "How far to smooth the velocities along the line, in multiples of depth.", least=0
        ),
    ] = 1.0
    spacing: Annotated[
        float | None,
        Parameter("The distance between CMPs, if the headers do not give it.", "m", above=0),
    ] = None
    prestack: Annotated[
        bool | None,
        Parameter("Whether the traces have their moveout. By default the headers tell."),
    ] = None
    offset_step: Annotated[
        float | None,
        Parameter(
            "Write image gathers, with a trace for each class of offsets this wide.", "m", above=0
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "mean" and self.iterations is not None:
            raise ValueError("iterations is for the method iterative or least-squares, not 'mean'")
        if self.method != "mean" and self.offset_step is not None:
            raise ValueError(f"offset_step is for the method mean, not for {self.method!r}")

    @property
    def stacks(self) -> bool:
        """Whether each CMP becomes one trace, and not an image gather."""
        return self.offset_step is None

    @property
    def keeps_traces(self) -> bool:
        """False: the image has traces of its own."""
        return False

    @property
    def nonlinear(self) -> bool:
        """Whether the method distorts the wavelet."""
        return self.method == "iterative"

    @property
    def outcome(self) -> str:
        """Which kind of line it was."""
        if self.prestack is None:
            return ""
        return "Migrated before stack" if self.prestack else "Migrated after stack"

    def prepare(self, source: Source) -> Step:
        """Tell whether `source` is a stack, and if not pick any velocities that are missing."""
        source = as_source(source)
        step = replace(self, prestack=self._is_prestack(source))
        if step.prestack:
            require_prestack(source)
        elif step.analysis is not None:
            raise ValueError(
                "velocities cannot be picked from a stack: give those that made it, as a file of "
                "picks or one number (--velocity)"
            )
        return VelocityStep.prepare(step, source)

    def _is_prestack(self, source: Source) -> bool:
        return not Survey(source).is_stack if self.prestack is None else self.prestack

    def apply(self, gather: Source | Traces) -> Traces:
        """Return the image of the whole line in `gather`, in order of CMP."""
        from seisops.operators import Kirchhoff

        source = as_source(gather)
        prestack = self._is_prestack(source)
        if self.offset_step is not None and not prestack:
            raise ValueError("image gathers need prestack traces, but these are a stack")
        source = source[~is_auxiliary(source.index["trid"])]
        if not prestack and not np.ptp(source.index["cdp"]):
            source = Edited(source, {"cdp": 1 + np.arange(len(source))})
        # Diffractions are symmetric only about a level datum, so a floating one is levelled first.
        t, (source, shifts, delays) = source.t, levelled(source, not prestack)
        first = np.unique(source.index["cdp"], return_index=True)[1]
        line, parts = (
            Survey(source).image_places(not prestack, self.spacing),
            batches(source, "cmp"),
        )
        live, headers = np.zeros(len(source), bool), []
        for rows, (alive, some) in zip(parts, map_batches(_survey, source, parts), strict=True):
            live[rows] = alive
            headers.append(some)
        section = concatenate(headers)
        edges = self._offset_edges(np.abs(line.sources - line.receivers)[live])
        plan = Kirchhoff(
            source.t,
            line.x,
            _retimed(self._velocity_at(line, source.t), source.t, delays[first]),
            sources=line.sources,
            receivers=line.receivers,
            offset_bins=edges,
            max_dip=self.max_dip,
            max_stretch=self.max_stretch,
            antialias=self.antialias,
            spacing=line.spacing,
            live=live,
            normalize=self.method != "least-squares",
            dtype=section.data.dtype,
        )
        image = self._image(_Sweep(plan, source, [rows for rows in parts if live[rows].any()]))
        migrated = _as_traces(image.astype(plan.dtype), source, section, edges)
        if not shifts.any():
            return migrated
        back = Shifted(as_source(migrated), -np.repeat(shifts[first], len(image))).read()
        return Traces(back.data[:, : t.size], t, back.headers, dt=back.dt, origin=back.origin)

    def _velocity_at(self, line: Places, t: Array) -> Array:
        picked = self.velocities.cdps
        table = self.velocities(picked, t)
        depth = np.median(table, axis=0) * np.maximum(t, 0) / 2
        per_metre = np.ptp(line.cdps) / np.ptp(line.x)
        return smooth_along_line(table, picked, self.smoothing * depth * per_metre, line.cdps)

    def _offset_edges(self, offsets: Array) -> Array | None:
        if self.offset_step is None or not offsets.size:
            return None
        # The nearest offset is often a round number, which must not fall on an edge by rounding.
        classes = np.floor(offsets / self.offset_step + 1e-6)
        return self.offset_step * (np.arange(classes.min(), classes.max() + 2) - 1e-6)

    def _image(self, sweep: _Sweep) -> Array:
        from seisops.flow.steps._imaging._least_squares_image import least_squares_image
        from seisops.transforms import ITERATIVE_PASSES, iterate_image

        if self.method == "mean":
            return sweep(_migrate)
        if self.method == "iterative":
            count = self.iterations or ITERATIVE_PASSES
            return iterate_image(lambda b: sweep(_migrate, b), sweep.plan.shape[1:], count)[None]
        return least_squares_image(sweep.plan, sweep.source, sweep.parts, self.iterations)[None]


def _retimed(velocity: Array, t: Array, delays: Array) -> Array:
    """Velocities for delayed traces, with which diffractions keep their curvature."""
    if not delays.any():
        return velocity
    own = t - delays[:, None]
    moved = np.array([np.interp(at, t, row) for at, row in zip(own, velocity, strict=True)])
    return moved * np.sqrt(divide(own, t).clip(_LEAST_SHARE, 1))


@dataclass(frozen=True)
class _Sweep:
    """One pass over a line, which adds up the images of its batches, always in the same order."""

    plan: Kirchhoff
    source: Source
    parts: Sequence[Array]

    def __call__(self, function: Callable[..., Array], panels: Array | None = None) -> Array:
        """Each batch is given only the columns that it reaches, of the plan and of `panels`."""
        own, sent = tee(self.plan.only(rows) for rows in self.parts)
        extras: Iterator[tuple[Kirchhoff, Array | None]] = (
            (plan, None if panels is None else panels[:, columns]) for columns, plan in sent
        )
        total = None
        results = map_batches(function, self.source, self.parts, extras, label="Migrating")
        for part, (columns, _) in zip(results, own, strict=True):
            if total is None:
                total = np.zeros((len(part), *self.plan.shape[1:]))
            total[:, columns] += part
        assert total is not None
        return total


def _migrate(traces: Traces, job: tuple[Kirchhoff, Array | None]) -> Array:
    return job[0].migrate(traces.data, job[1])


def _survey(traces: Traces) -> tuple[Array, Traces]:
    """Which traces hold data, and the headers of their CMPs on traces of one sample."""
    live = traces.live & traces.data.any(axis=1)
    flags = live[:, None].astype(traces.data.dtype)
    short = Traces(flags, traces.t[:1], traces.headers, dt=traces.dt, origin=traces.origin)
    cdp = traces.headers.get("cdp", np.zeros(len(traces)))
    if np.unique(cdp).size == len(traces) and not np.any(traces.headers.get("offset", 0)):
        return live, short  # a stack keeps its own
    return live, stacked(short, flags[: np.unique(cdp).size])


def _as_traces(image: Array, source: Source, section: Traces, edges: Array | None) -> Traces:
    """The image, or its gathers, with the headers of its CMPs."""
    classes, count, nt = image.shape
    first = [rows[0] for rows in group(section.headers["cdp"])[1]]
    headers = {key: np.repeat(values[first], classes) for key, values in section.headers.items()}
    data, origin = image.transpose(1, 0, 2).reshape(-1, nt), section.origin
    # Migration fills a CMP that had no traces of its own, and leaves no mute where it was.
    headers["trid"] = np.where(data.any(axis=1), SEISMIC, DEAD)
    headers = {key: values for key, values in headers.items() if key not in MUTE_HEADERS}
    if edges is not None:
        headers["offset"] = np.tile((edges[1:] + edges[:-1]) / 2, count).round(3)
        headers["cdpt"] = np.tile(1 + np.arange(classes), count)
        for key in ("sx", "sy", "gx", "gy"):  # which would contradict the offsets
            headers.pop(key, None)
        binary = {**dict(origin.binary), "tsort": 2, "ntrpr": classes, "fold": classes}
        origin = replace(origin, binary=tuple(binary.items()))
    return Traces(data, source.t, headers, dt=source.dt, origin=origin)
