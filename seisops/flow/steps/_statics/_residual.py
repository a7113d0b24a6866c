"""Residual statics."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np

from seisops import operators, transforms
from seisops._batches import map_batches, split_rows
from seisops._core import MUTE_HEADERS, Array, Parameter, Stored, checks, documented, group, warn
from seisops._picking import VelocityAnalysis
from seisops._survey import Survey
from seisops.flow._step import Step
from seisops.flow._velocity_step import VelocityStep
from seisops.flow.steps._statics._shifted import STATIC_HEADERS, Shifted, whole_milliseconds
from seisops.io import Edited, Source, as_source, read_statics, write_statics
from seisops.statics import StationTable
from seisops.traces import Traces
from seisops.velocity import VelocityField, smooth_along_line

_SHOWN_CMPS, _SHOWN_TRACES = (150, 600), 30_000  # enough for a picture, and quick to stack
_ENVELOPE_GAIN = 12  # periods in the AGC window: several times the envelope's own period
_ENVELOPE_BAND = np.array([0.05, 0.15, 0.45, 0.7])  # of the dominant frequency: all below it
_MEAN_SIZE = 0.8  # of balanced noise, sqrt(2 / π): left in, it would make a step at each mute


@documented
@dataclass(frozen=True)
class Statics(VelocityStep):
    """Find one delay for each source and each receiver, and take it out of their traces.

    Statics spoil velocity picks, and wrong velocities spoil statics. So without velocities it picks
    and searches in turn, and later steps get the last picks. The shifts are added to the ``sstat``,
    ``gstat`` and ``tstat`` headers, to the nearest millisecond.

    Attributes
    ----------
    helps : bool or None
        After `prepare`, whether the statics strengthened the stack of traces that were kept out of
        the search, by over 2% and by more than chance would.
    gain : float or None
        That stack's power after them, over its power before.
    """

    by = "line"
    wraps = "seisops.inversion.residual_statics"
    makes = (*STATIC_HEADERS, *MUTE_HEADERS)
    all_traces = True
    _settled_by = "table"
    look_for = (
        "Reflections should be sharper after the statics, and keep their shape; a station a whole "
        "period away from its neighbours may have skipped a cycle."
    )

    _: KW_ONLY
    table: Annotated[
        StationTable | None,
        Parameter(
            "Statics to apply as they are, with no search: an edited NAME.statics.csv.",
            stored=Stored("statics.csv", read_statics, write_statics),
        ),
    ] = None
    only_if_helpful: Annotated[
        bool,
        Parameter("Shift nothing unless it strengthens traces that were kept out of the search."),
    ] = False
    window: Annotated[
        tuple[float, float] | None,
        Parameter("The zero-offset times to learn from. By default, all that are coherent.", "s"),
    ] = None
    max_shift: Annotated[
        float | None,
        Parameter(
            "The largest static at a station. By default 1.5 dominant periods.", "s", above=0
        ),
    ] = None
    max_stretch: Annotated[
        float | None,
        Parameter("Ignore samples that moveout stretches by more than this.", "fraction", above=0),
    ] = 0.5
    bandpass: Annotated[
        tuple[float, float, float, float] | None,
        Parameter("The corners of a filter for the search. The output is not filtered.", "Hz"),
    ] = None
    rounds: Annotated[
        int, Parameter("The most rounds of searching, each after any picking.", least=1)
    ] = 6
    nmo: Annotated[
        bool, Parameter("Correct moveout for the search. Switch it off for corrected gathers.")
    ] = True
    longest: Annotated[
        float | None,
        Parameter(
            "Leave out what changes more slowly than over this length. By default nothing; but "
            "after refraction statics, which know that part better, half the longest offset.",
            "m",
            above=0,
        ),
    ] = None
    # Picks of the line as it is, from which to start in place of the analysis' first.
    _start: VelocityField | None = field(default=None, repr=False, compare=False)
    _found: Any = field(default=None, repr=False, compare=False)
    _stacks: Any = field(default=None, repr=False, compare=False)

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets, and to search the CMP numbers too."""
        return ("offset", "cdp") if self.table is None else ("offset",)

    @property
    def analysis(self) -> VelocityAnalysis | None:
        """The picking that the search needs, if any."""
        return super().analysis if self.table is None and self.nmo else None

    @property
    def helps(self) -> bool | None:
        """Whether the statics that `prepare` found strengthen traces kept out of the search."""
        return None if self._found is None else self._found.helps

    @property
    def gain(self) -> float | None:
        """The stack power of those traces after the statics, over that before."""
        return None if self._found is None else self._found.gain

    @property
    def outcome(self) -> str:
        """What was found, and whether it was applied."""
        if (found := self._found) is None:
            return ""
        if found.refusal:  # which a warning has given, unless the step was only on trial
            cause = f": {found.refusal}" if self.only_if_helpful else ""
            return f"Nothing was shifted{cause}."
        judged = f"the stack power of traces kept out of the search by {found.gain - 1:+.0%}"
        if self.only_if_helpful and not found.helps:
            return f"Nothing was shifted: residual statics would change {judged}, no clear gain."
        sources, receivers = found.delays
        slow = f" That was before what changes over {self.longest or 0:g} m and more was left out."
        return (
            f"Statics of {1e3 * sources.std():.1f} ms rms at {sources.size} sources and "
            f"{1e3 * receivers.std():.1f} ms at {receivers.size} receivers changed {judged}."
            + (slow if self.longest else "")
        )

    def taking(self, found: Mapping[str, Any]) -> Step:
        """Take from `found` any velocities, and the length over which statics are known already."""
        known = self.longest is None and self.table is None and "slow statics" in found
        step = replace(self, longest=found["slow statics"]) if known else self
        return VelocityStep.taking(step, found)

    def prepare(self, source: Source) -> Statics:
        """Find the `table` for the line in `source`, and any velocities, unless there is one."""
        if self.table is not None:
            if self.nmo and not self._has_velocities:
                return self
            source = as_source(source)
            return self._with_stacks(source, Survey(source))
        from seisops.inversion import StaticsLine, conditioning_for, find_statics

        source = as_source(source)
        conditioning = conditioning_for(source.t, self.window, self.max_stretch, self.bandpass)
        if self.max_shift is not None:
            checks.number("max_shift", self.max_shift, below=np.ptp(source.t))
        survey, index = Survey(source), source.index
        if not (rows := np.flatnonzero(survey.live)).size:
            raise ValueError("none of the traces is live")
        scan = partial(_scan, source)
        line = StaticsLine(
            scan, source.t, rows, index["offset"], index["cdp"], survey.station_numbers
        )
        analysis = self.analysis
        velocity = (
            self._moveout if analysis is None else _Picker(analysis, source, line.rows, self._start)
        )
        found = find_statics(
            line, conditioning, velocity, self.max_shift, self.rounds, self.only_if_helpful
        )
        if found.refusal and not self.only_if_helpful:
            warn(f"no statics were applied: {found.refusal}")
        if self.longest is not None:
            sides = zip(found.delays, survey.stations, strict=True)
            quick = [_without_trend(delays, side.position, self.longest) for delays, side in sides]
            found = found._replace(delays=quick)
        # Rounded as in the file, so that giving the file back makes the same traces.
        table = survey.table([np.round(-1e3 * delays, 3) * 1e-3 for delays in found.delays])
        picked: Any = {"velocity": found.velocity} if analysis and found.velocity else {}
        done = replace(self, table=table, _found=found, **picked)
        return done._with_stacks(source, survey) if any(map(np.any, found.delays)) else done

    @property
    def _moveout(self) -> VelocityField:
        from seisops.inversion import NO_MOVEOUT

        return self.velocities if self.nmo else NO_MOVEOUT

    def _with_stacks(self, source: Source, survey: Survey) -> Statics:
        """A copy that holds the stacks before and after it, at some CMPs, for its picture."""
        cdp = source.index["cdp"]
        gathers = group(cdp)[1]
        count = np.clip(_SHOWN_TRACES * len(gathers) // cdp.size, *_SHOWN_CMPS)
        batches = split_rows(source, np.concatenate(gathers[:: -(-len(gathers) // count)]), cdp)
        shifts = survey.look_up(self.value("table"), "statics", quiet=True).sum(axis=0)
        stack = partial(_stacks, self._moveout, self.max_stretch)
        parts = map_batches(stack, source, batches, (shifts[b] for b in batches), label="Stacking")
        headers = {"cdp": np.unique(cdp[np.concatenate(batches)])}
        stacks = [Traces(data, source.t, headers) for data in np.concatenate(list(parts), axis=1)]
        return replace(self, _stacks=stacks)

    def apply(self, gather: Source) -> Source:
        """Return the whole line, `gather`, with its statics applied."""
        if self.table is None:
            return self.prepare(gather).apply(gather)
        source = as_source(gather)
        statics = Survey(source).look_up(self.value("table"), "statics")
        added = whole_milliseconds(np.vstack([statics, statics.sum(axis=0)]))
        columns = source.columns(*STATIC_HEADERS)
        old = np.array([columns[key] for key in STATIC_HEADERS])
        if self._found is None and added[2].any() and np.allclose(old, added, rtol=0, atol=1e-5):
            warn(
                "the headers say that these very statics have been applied, so nothing was shifted"
            )
            return source
        headers = dict(zip(STATIC_HEADERS, old + added, strict=True))
        return Shifted(source, statics.sum(axis=0), **headers) if statics.any() else source

    def picture(self, before: Traces | None = None, after: Traces | None = None) -> Any:
        """Draw the statics by station, above the stacks. It needs no `before` or `after`."""
        from seisops.plot import station_values

        if (table := self.value("table")) is None or not any(
            side.values.any() for side in (table.sources, table.receivers)
        ):
            return None
        stacks = dict(zip(("Before statics", "After statics"), self._stacks or (), strict=False))
        return station_values(table, stacks)


def _without_trend(delays: Array, positions: Array, length: float) -> Array:
    return delays - smooth_along_line(delays[:, None], positions, length, positions)[:, 0]


class _Picker(NamedTuple):
    analysis: VelocityAnalysis
    source: Source
    rows: Array  # of the traces that the search has delays for
    start: VelocityField | None

    def without(self, delays: Array) -> VelocityField:
        if not delays.any():
            return self.start or self.analysis.pick(self.source)
        shifts = np.bincount(self.rows, -delays, len(self.source))
        return self.analysis.pick(Shifted(self.source, shifts))

    def roughly(self, period: float) -> VelocityField:
        measured = replace(self.analysis, bandpass=None, window=None, agc="auto")
        with warnings.catch_warnings(action="ignore"):  # these picks are only a start
            return measured.pick(_Envelopes(self.source, period))


class _Envelopes(Edited):
    """A line whose traces are balanced, rectified and smoothed as they are read."""

    def __init__(self, source: Source, period: float) -> None:
        super().__init__(source, {})
        self._period = period

    def __getitem__(self, rows: Any) -> _Envelopes:
        return _Envelopes(self._source[rows], self._period)

    def read(self) -> Traces:
        """Load the envelopes."""
        traces = self._source.read()
        sizes = np.abs(transforms.agc(traces.data, self.dt, _ENVELOPE_GAIN * self._period))
        corners = _ENVELOPE_BAND / max(self._period, 2 * self.dt)
        return traces.replace(
            operators.Bandpass(sizes.shape, self.dt, corners, dtype="f4")
            @ (sizes - _MEAN_SIZE * (sizes > 0))
        )


def _on_samples(function: Callable[..., Any], traces: Traces, extra: Any) -> Any:
    return function(traces.data, extra)


def _scan(
    source: Source, function: Callable[..., Any], batches: Sequence[Array], extras: Iterator[Any]
) -> Iterator[Any]:
    on_samples = partial(_on_samples, function)
    return map_batches(on_samples, source, batches, extras, label="Finding statics")


def _stacks(
    velocity: VelocityField, max_stretch: float | None, traces: Traces, shifts: Array
) -> Array:
    """The stacks of balanced traces, without shifts and with them."""
    t, cdp = traces.t, traces.headers["cdp"]
    data = transforms.agc(traces.data, traces.dt, max(np.ptp(t) / 6, 4 * traces.dt))
    options: dict[str, Any] = {"groups": cdp, "live": traces.live, "max_stretch": max_stretch}
    stack = operators.NMOStack(t, traces.offsets, velocity, **options, dtype="f4")
    return np.array(
        [stack @ data, stack @ operators.Shift(data.shape, traces.dt, shifts, dtype="f4") @ data]
    )
