"""The first breaks of a whole line."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisops._batches import map_batches, split_rows
from seisops._core import (
    Array,
    NothingToPickError,
    checks,
    evenly,
    first_live,
    group,
    peak,
    ramp,
    warn,
)
from seisops._measure.agreement import are_triggers
from seisops._measure.break_checks import (
    Layout,
    Pattern,
    first_jump,
    out_of_step,
    position_errors,
    trigger_errors,
    usual_error,
)
from seisops._measure.period import dominant_period, period_of_spectrum
from seisops._measure.shot_breaks import Sides, common_wavelet
from seisops._survey import Survey
from seisops.breaks import FirstBreaks
from seisops.io import Source, as_source
from seisops.traces import Traces

_TRIAL_SHOTS, _TRIAL_TRACES = 6, 1000  # from which the period and the latest break are measured
_BATCH = 256  # traces: a smaller batch costs more to set up than to pick
_GUESS_TRACES = 48  # of those give the first guess at the period
_LOOKS = 2  # that guess is the period of the strongest waves, often ground roll
_SHORTEST = 4  # samples to a period, and periods to a record
_SLOWER = 1.5  # times as late as on those shots, the breaks of others may come
_LATE = 6  # periods by which a trigger may be early and its record still be picked
_CLEAR = np.log(5.0)  # the best path through noise finds its power rising about threefold
_ALONE = 2 * _CLEAR  # an onset so strong needs no support from its neighbours
_LEAST_QUALITY = 0.01  # that a file can hold
_UNLIKE = 0.3  # a trace that correlates less with its neighbours does not hold their arrival
_FEWEST = 6  # picks
_LEAST_SHARE = 0.2  # of the live traces must be picked, or the few that are may be accidents
_PRECEDED = 0.5  # periods of record before those picks: at its very start, noise looks like one
_SCATTER = 0.25  # periods: picks that scatter more about the line's pattern follow no one event
_FROM_SHOT = 2.0  # periods within which the curve of times must meet the shot
_SOONEST = 0.1  # of the usual time at a distance: bare rock is not ten times as fast as soil
_MOVING = 0.1  # of its peak: more than the noise before a clear onset
_WAVEFORM = 1.5  # periods after the onset that hold the first arrival
_TAPERED = 0.25  # of that stretch, at each end
_PADDED = 4  # times its length, so that its spectrum has frequencies well below the dominant one
_HELD = 1 / 8  # periods of the record must come before an onset, if it is to be timed
_LEAST_MOVEOUT = 0.5  # periods across the spread: less may be a wander from lobe to lobe
_FAR = 2 / 3  # of the greatest distance: the picks beyond set the earliest time for the rest
_SHORTCUT = 0.5  # periods: a pick on an earlier lobe, or thin weathering, gains less than this
_NEAR = 0.25  # of the distances: those that show where the curve meets the shot
_DECIMALS = 1  # of a metre, within which receivers are as far from their shot as each other
_AT_ONCE = 0.25  # periods after the shot, by which a wavelet of zero phase is at the next receiver


def pick_first_breaks(line: Source | Traces) -> FirstBreaks:
    """Pick the first arrival on every trace of a line that shows one.

    Each shot's onsets are followed outward from its source. What all shots then have in common
    says where to look again, and there each trace is timed against its neighbours' waveform. Every
    length of time is taken from the arrivals' own period, and no velocity is assumed.

    Parameters
    ----------
    line : Traces or seisops.io.Source
        Shot records with their geometry, in any order, and with no gain or mute. A source is read
        twice, a few shots at a time.

    Returns
    -------
    seisops.FirstBreaks
        The onsets; or, if the wavelet begins before the shot, as after vibroseis correlation, the
        first strong peaks. Records with a wrong trigger are named, and their picks corrected.
        If the picks jump to a later wave at some distance, a warning says where. A jump among
        the few nearest or farthest distances goes unseen.

    Raises
    ------
    NothingToPickError
        If the traces show no arrival that spreads from the shot.
    """
    breaks, jump = breaks_and_jump(line)
    warn_of_jump(jump)
    return breaks


def breaks_and_jump(line: Source | Traces) -> tuple[FirstBreaks, float | None]:
    """The picks of `pick_first_breaks`, and their `first_jump` in place of a warning."""
    source = as_source(line)
    survey = Survey(source)
    if survey.is_stack or not survey.column("offset").any():
        raise NothingToPickError("first breaks need shot records with offsets, and these have none")
    layout, rows = Layout.of(survey), np.flatnonzero(survey.live)
    _require(rows.size >= _FEWEST, "there are too few live traces")
    period, samples, wavelet, rise = _first_look(source, layout, rows)
    parts = split_rows(source, rows, layout.shot)
    joined = max(_BATCH // max(map(len, parts)), 1)
    parts = [np.concatenate(parts[k : k + joined]) for k in range(0, len(parts), joined)]

    def over_line(work: Callable[..., Array], values: Array) -> Array:
        extras = ((layout.only(part), values[part]) for part in parts)
        job = partial(_on_sides, work, period, samples)
        found = np.concatenate(list(map_batches(job, source, parts, extras, label="Picking")), 1)
        whole = np.zeros((len(found), len(source)))
        whole[:, np.concatenate(parts)] = found
        return whole

    rough, strength = over_line(_follow, layout.distance)
    _require(np.sum(strength > _CLEAR) >= _FEWEST, "no trace has a clear onset")
    pattern = _without_shortcuts(Pattern.fit(layout, rough, strength > _CLEAR), period, source.t[0])
    late = out_of_step(pattern, period)  # by a wrong trigger, or by following a later event
    expected = pattern(layout) - (late * ~are_triggers(source, layout.shot, late))[layout.shot]
    times, quality = over_line(partial(_refine, wavelet, not rise), expected)
    if rise:  # an onset that the record does not hold cannot be timed
        quality[times < source.t[0] + _HELD * period] = 0
    times[quality == 0] = np.nan
    pattern = _checked_pattern(layout, times, rows.size, period, source.t[0])
    jump = first_jump(pattern, period)
    errors = trigger_errors(layout, times, pattern, period)
    errors *= are_triggers(source, layout.shot, errors)
    times += rise - errors[layout.shot]
    # No wave could have reached some picks, such as the trigger's pulse in a loose cable.
    usual = pattern.along(layout.distance) + np.median(pattern.shots - errors) + rise
    quality[times < np.minimum(_SOONEST * usual, usual - period / 2)] = 0
    records, channels = survey.trace_names
    picked = quality > 0
    # Rounded as in a file, so that giving the file back makes the same statics.
    breaks = FirstBreaks(
        records[picked],
        channels[picked],
        np.round(times, 6)[picked],
        np.round(quality[picked], 2),
        dict(zip(np.unique(records), np.round(errors, 6), strict=True)),
    )
    return breaks, jump


def warn_of_jump(distance: float | None) -> None:
    """Neither side is dropped, since the nearer may be a faint wave that outruns the wanted one."""
    if distance is not None:
        warn(
            f"the first breaks jump to a later wave beyond {distance:.4g} m from the shots, so the "
            "near and the far picks are not of one arrival: statics from them may be wrong"
        )


def misplaced_shots(line: Source | Traces, breaks: FirstBreaks) -> dict[int, float]:
    """Find the shots whose first breaks do not fit their logged position.

    Parameters
    ----------
    line : Traces or seisops.io.Source
        The line, of which only the headers are read.
    breaks : seisops.FirstBreaks
        Its picks.

    Returns
    -------
    dict of int to float
        For each such record, how many metres towards the higher CMPs its picks put it.
    """
    survey = Survey(line)
    errors = position_errors(Layout.of(survey), breaks_on(survey, breaks)[0])
    records = np.unique(survey.labels("shot"))
    return {int(record): float(e) for record, e in zip(records, errors, strict=True) if e}


def warn_of_misplaced(line: Source | Traces, breaks: FirstBreaks) -> None:
    """Name each of the `misplaced_shots`."""
    for record, metres in misplaced_shots(line, breaks).items():
        warn(
            f"the first breaks of record {record} put its shot {metres:+.3g} m along the line from "
            "its logged position: check the geometry"
        )


def breaks_on(survey: Survey, breaks: FirstBreaks) -> tuple[Array, Array]:
    """The time and the quality of each trace's pick: NaN and zero if it has none, or is dead."""
    checks.instance("breaks", breaks, FirstBreaks)
    times, quality = breaks.on(*survey.trace_names)
    quality = quality * survey.live
    if not quality.any():
        raise ValueError(
            "the first breaks do not fit this line: none is on one of its live traces. The first "
            f"is for record {breaks.records[0]}, channel {breaks.channels[0]}"
        )
    return np.where(quality > 0, times, np.nan), quality


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise NothingToPickError(f"there are no clear first breaks: {otherwise}")


def _without_shortcuts(pattern: Pattern, period: float, t0: float) -> Pattern:
    """Lift the times at which nothing could have arrived: noise at the start of the records.

    First arrivals speed up with distance, so none comes before the straight line from the shot to
    those that are farther away. The trigger's own pulse is such noise too. Later times are left,
    since they can be onsets: it is then the far picks that are wrong, and follow a later event.
    """
    x, t = pattern.distances, pattern.curve
    far = x > _FAR * x[-1]
    line = x * min(t[far] / x[far], default=0)
    early = t < line - _SHORTCUT * period
    is_noise = early & (t < max(t0, 0) + _PRECEDED * period)
    is_noise[1:] |= early[1:] & is_noise[:-1]  # where noise ends, a median may lie between the two
    return pattern._replace(curve=np.where(is_noise, line, t))


def _checked_pattern(layout: Layout, times: Array, live: int, period: float, t0: float) -> Pattern:
    """The pattern of the picks, if it is that of an arrival which spreads from the shot."""
    picked = np.isfinite(times)
    clear = np.sum(times > t0 + _PRECEDED * period)
    enough = clear >= max(_LEAST_SHARE * live, _FEWEST)
    _require(enough, f"only {clear} of {live} traces have a clear onset")
    pattern = Pattern.fit(layout, times, picked)
    scatter = usual_error((times - pattern(layout))[picked])
    _require(scatter < _SCATTER * period, "the onsets differ from shot to shot")
    x, t = pattern.distances, pattern.curve
    near = slice(max(int(_NEAR * x.size), 2))
    moves_out = x.size > 2 and t[-1] - t[0] > _LEAST_MOVEOUT * period
    _require(moves_out, "the onsets come no later with distance")
    start = np.polyfit(x[near], t[near], 1)[1]
    # A head wave that is first recorded far away meets the shot late, but well before its own time.
    _require(
        start < max(_FROM_SHOT * period, t[0] / 2),
        "the first event does not start from the shot, so it may be a reflection",
    )
    return pattern


def _on_sides(
    work: Callable[..., Array],
    period: float,
    samples: int,
    traces: Traces,
    extra: tuple[Layout, Array],
) -> Array:
    """A time and a measure of it for each trace, from `work` on the sides of the shots."""
    (layout, values), found = extra, np.zeros((2, len(traces)))
    rows = np.flatnonzero(first_live(traces.data[:, :samples]) < min(samples, traces.t.size))
    if rows.size:
        side = (2 * layout.shot + (layout.receiver >= layout.source))[rows]
        order = np.lexsort((layout.distance[rows], side))
        rows = rows[order]
        found[:, rows] = work(Sides(traces, rows, side[order], period, samples), values[rows])
    return found


def _follow(sides: Sides, distances: Array) -> Array:
    times, strength = sides.follow(distances)
    return np.array([times, sides.among_neighbours(strength)])


def _refine(wavelet: Array, causal: bool, sides: Sides, expected: Array) -> Array:
    times, strength, likeness = sides.refine(expected, wavelet, causal)
    among = sides.among_neighbours(strength)
    clear = (strength > _ALONE) | ((among > _CLEAR) & (likeness > _UNLIKE))
    # The share of the power after the onset that is new, times the likeness to the neighbours.
    quality = (1 - np.exp(-strength.clip(0))) * likeness.clip(_UNLIKE, 1)
    return np.array([times, clear * quality.clip(_LEAST_QUALITY)])


class _Look(NamedTuple):
    period: float  # of the first arrivals, in seconds
    samples: int  # of each trace, beyond which there are none
    wavelet: Array
    rise: float  # seconds from the wavelet's onset to the time that is picked


def _first_look(source: Source, layout: Layout, rows: Array) -> _Look:
    """What a few shots tell of the first arrivals."""
    shots = group(layout.shot[rows])[1]
    rows = rows[np.concatenate([shots[k] for k in evenly(len(shots), _TRIAL_SHOTS)])]
    rows = rows[evenly(rows.size, _TRIAL_TRACES)]
    traces, some, dt = source[rows].read(), layout.only(rows), source.dt
    limits = _SHORTEST * dt, max(np.ptp(source.t) / _SHORTEST, _SHORTEST * dt)
    data = traces.data[evenly(len(traces), _GUESS_TRACES)]
    data = data - data.mean(axis=1, keepdims=True)
    period = float(np.clip(dominant_period(data / peak(data, 1), dt), *limits))
    for _ in range(_LOOKS):
        times, strength = _on_sides(_follow, period, source.t.size, traces, (some, some.distance))
        clear = np.flatnonzero(strength > _CLEAR)
        _require(clear.size, "no trace has a clear onset")
        arrivals = _after(traces, clear, times[clear], _WAVEFORM * period)
        period = float(np.clip(_period_of(arrivals, dt), *limits))
    farther = layout.distance.max() / (some.distance[clear].max() or np.inf)
    latest = _SLOWER * max(farther, 1) * times[clear].max() + _LATE * period
    samples = max(int(np.searchsorted(source.t, latest)), _SHORTEST**2)
    sides = Sides(traces, clear, some.shot[clear], period, samples)
    wavelet, rise = common_wavelet(sides.waveforms(times[clear]))
    early = _begins_before_shot(traces, clear, some, times, period)
    return _Look(period, samples, wavelet, rise * period if early else 0.0)


def _after(traces: Traces, rows: Array, times: Array, length: float) -> Array:
    """The samples of some rows for so many seconds after their times."""
    first = np.rint((times - traces.t[0]) / traces.dt).astype(int)
    columns = first[:, None] + np.arange(round(length / traces.dt))
    return traces.data[rows[:, None], columns.clip(0, traces.t.size - 1)]


def _period_of(arrivals: Array, dt: float) -> float:
    """The dominant period of short stretches of traces, once each is rid of its trend."""
    size = arrivals.shape[1]
    x = np.linspace(-1, 1, size, dtype=arrivals.dtype)
    arrivals = arrivals / peak(arrivals, 1)
    arrivals -= arrivals.mean(axis=1, keepdims=True) + np.outer(arrivals @ x / (x @ x), x)
    arrivals *= ramp((1 - np.abs(x)) / (2 * _TAPERED))
    padded = fft.next_fast_len(_PADDED * size, real=True)
    power = np.abs(fft.rfft(arrivals / peak(arrivals, 1), padded)) ** 2
    return period_of_spectrum(fft.rfftfreq(padded, dt), power.sum(axis=0))


def _begins_before_shot(
    traces: Traces, clear: Array, layout: Layout, times: Array, period: float
) -> bool:
    """Whether the wavelet is of zero phase, so that its onset comes before the wave itself.

    The ground beside most shots is then moving as they are fired, and the next receiver soon is.
    """
    clear = clear[layout.distance[clear] > 0]
    # One trace at each distance from each shot, in order. Complex numbers sort by both their parts.
    places = layout.shot + 1j * layout.distance.round(_DECIMALS)
    rows = clear[np.unique(places[clear], return_index=True)[1]]
    _, first, counts = np.unique(layout.shot[rows], return_index=True, return_counts=True)
    nearest, beyond = (rows[first[counts > 1] + k] for k in (0, 1))
    if not nearest.size or traces.t[0] > 0:
        return False
    start = np.abs(_after(traces, nearest, np.zeros(nearest.size), period))
    at_shot = (start / peak(start, 1))[:, :2].max(axis=1)
    return bool(np.median(at_shot) > _MOVING and np.median(times[beyond]) < _AT_ONCE * period)
