"""The rounds of residual statics: reading the line, searching, judging, and picking again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from seisops._core import Array, NothingToPickError
from seisops._survey import usual_spacing
from seisops.inversion._statics._fit import Fit, Verdict
from seisops.inversion._statics._line import NO_MOVEOUT, Conditioning, StaticsLine
from seisops.inversion._statics._pilots import Spectra
from seisops.velocity import VelocityField, VelocityFunction, smooth_along_line

_REACH = 1.5  # periods: the largest delay at a station, unless another is asked for
_SETTLED = 1 / 30  # periods: the rms change below which another round would do nothing
_PICKS_SETTLED = 0.015  # the mean change of ln v that is within the error of good picks
_HELD_OUT = 0.25  # of the traces: enough to judge by, and the search hardly misses them
_TREND_TIMES = 64  # at which picks are averaged: several to each reflection
_LARGE = 0.27  # periods: rms delays at stations, through which no picks can be believed
_AVERAGED = 6**0.5  # spreads: a triangle that reaches so far has a standard deviation of one
_FEW_OFFSETS = 0.2  # of the line's range of offsets: the least that a station must see
_ALL_ZERO = "the corrected traces are all zero in the window"
_ONLY_NOISE = (
    "what the search found did not hold for traces that were kept out of it. If the line does have "
    "statics, check its velocities and geometry, and try a window or a band with clear reflections"
)


class Solution(NamedTuple):
    """What `find_statics` found. A `refusal` says why it could not look."""

    delays: Sequence[Array]  # at the sources and at the receivers
    velocity: VelocityField | None
    gain: float = 1.0
    helps: bool = False
    refusal: str = ""


class Picker(Protocol):
    """Picks the velocities of the line whose statics are sought."""

    def without(self, delays: Array) -> VelocityField:
        """Pick with a delay taken out of each of the `StaticsLine`'s traces."""

    def roughly(self, period: float) -> VelocityField:
        """Pick on the envelopes of traces that have this dominant period."""


def _trend(picks: VelocityField, line: StaticsLine) -> VelocityField:
    """Picks averaged over the length of a spread.

    Statics of about that wavelength make picks swing from place to place. Correcting with those
    would hide those statics from the search for good.
    """
    times = np.unique(np.concatenate([function.times for function in picks.functions.values()]))
    times = np.linspace(times[0], times[-1], _TREND_TIMES) if times.size > _TREND_TIMES else times
    reach = _AVERAGED * line.spread * usual_spacing(line.cmps)
    slowness = smooth_along_line(1 / picks(picks.cdps, times), picks.cdps, reach, picks.cdps)
    functions = (VelocityFunction(times, 1 / row) for row in slowness)
    return VelocityField(dict(zip(picks.cdps.tolist(), functions, strict=True)))


def _agree(picks: VelocityField, earlier: VelocityField) -> bool:
    """Whether picking again has changed so little that once more would only chase noise."""
    changes = [np.log(f.velocities / earlier(cdp, f.times)) for cdp, f in picks.functions.items()]
    return bool(np.mean(np.abs(np.concatenate(changes))) < _PICKS_SETTLED)


class _Search:
    """One attempt, from one first guess at the velocities."""

    def __init__(
        self, line: StaticsLine, conditioning: Conditioning, max_shift: float | None, trusted: bool
    ) -> None:
        max_shift = max_shift or _REACH * conditioning.period
        self._line, self._conditioning = line, replace(conditioning, margin=2 * max_shift)
        self._trusted = trusted
        self._blocks: dict[int, Any] = {}
        self.fit = Fit(line, self._conditioning, max_shift, trusted)

    @contextmanager
    def _reading(self, velocity: VelocityField, envelopes: bool) -> Iterator[Spectra]:
        """Turn the fit to the line as corrected so far, and give its envelopes if asked."""
        line, fit, responses = self._line, self.fit, []
        spans = [slice(line.starts[low], line.starts[high]) for low, high in line.blocks]
        self.velocity, reading = velocity, replace(self._conditioning, envelopes=envelopes)
        velocity = velocity if self._trusted else _trend(velocity, line)
        with ExitStack() as stack:
            stores = [
                stack.enter_context(closing(Spectra(line, fit.frequencies, self._blocks)))
                for _ in range(1 + envelopes)
            ]
            for spectra, response in line.map(reading, spans, velocity, fit.totals):
                responses.append(response)
                for store, part in zip(stores, spectra, strict=True):
                    store.append(part)
            fit.start(stores[0], np.hstack(responses))
            yield stores[-1]

    def begin(self, velocity: VelocityField) -> None:
        """The first round. Some traces sit out the search, to judge what it finds."""
        fit = self.fit
        with self._reading(velocity, envelopes=True) as envelopes:
            fit.taking_part = np.random.default_rng(0).random(self._line.rows.size) >= _HELD_OUT
            fit.search(envelopes)
            fit.refine()
            self.verdict: Verdict = fit.judge()
            fit.taking_part = None
            fit.refine()

    def improve(self, velocity: VelocityField) -> None:
        """A later round."""
        with self._reading(velocity, envelopes=False):
            self.fit.sweep()
            self.fit.refine()

    @property
    def is_sound(self) -> bool:
        """Whether the delays are real, and small enough for the picks to have been so too."""
        largest = max(delays.std() for delays in self.fit.delays)
        return self.verdict.credible and bool(largest < _LARGE * self.fit.period)


def too_little_fold(line: StaticsLine) -> str:
    """Why sources cannot be told from receivers, if they cannot."""
    sources, receivers = (used.size for used in line.used)
    pairs = np.unique(line.stations[0] * receivers + line.stations[1]).size
    too_low = "the fold is too low to separate sources from receivers"
    # One time in each CMP is spent on the structure there.
    if min(sources, receivers) < 2 or pairs - line.place.size < 2 * (sources + receivers):
        return (
            f"{too_low}: {line.rows.size} live traces in {line.place.size} CMPs cannot fix the "
            f"statics of {sources} source and {receivers} receiver stations"
        )
    # A station that is only ever seen at one offset has a static that looks just like moveout.
    for name, side in zip(("source", "receiver"), line.stations, strict=True):
        usual = (np.bincount(side, line.offsets) / np.bincount(side))[side]
        if np.std(line.offsets - usual) < _FEW_OFFSETS * np.std(line.offsets):
            return (
                f"{too_low}: each {name} has too narrow a range of offsets for its static to be "
                "told from moveout"
            )
    return ""


def _first_round(
    line: StaticsLine,
    conditioning: Conditioning,
    velocity: VelocityField | Picker,
    max_shift: float | None,
) -> _Search | None:
    """The search after its first round, or None if the traces are all zero."""
    trusted = isinstance(velocity, VelocityField)

    def attempt(field: VelocityField) -> _Search | None:
        if (fitted := conditioning.fitted(line, field)) is None:
            return None
        search = _Search(line, fitted, max_shift, trusted)
        search.begin(field)
        return search

    def rescue(picker: Picker, gain_to_beat: float) -> _Search | None:
        """Large statics hide reflections from a picker, but leave their envelopes in line."""
        with suppress(NothingToPickError):
            plain = conditioning.fitted(line, NO_MOVEOUT)
            search = plain and attempt(picker.roughly(plain.period))
            if search and search.verdict.helps and search.verdict.gain > gain_to_beat:
                return search
        return None

    if isinstance(velocity, VelocityField):
        return attempt(velocity)
    try:
        search = attempt(velocity.without(np.zeros(line.rows.size)))
    except NothingToPickError:
        if search := rescue(velocity, 1.0):
            return search
        raise
    if search is None or search.is_sound:
        return search
    return rescue(velocity, search.verdict.gain) or search


def find_statics(
    line: StaticsLine,
    conditioning: Conditioning,
    velocity: VelocityField | Picker,
    max_shift: float | None,
    rounds: int,
    only_if_helpful: bool = False,
) -> Solution:
    """Find the delays at a line's stations, and with a picker its velocities too."""
    nothing = [np.zeros(count) for count in line.counts]
    if refusal := too_little_fold(line):
        return Solution(nothing, None, refusal=refusal)
    if (search := _first_round(line, conditioning, velocity, max_shift)) is None:
        return Solution(nothing, None, refusal=_ALL_ZERO)
    fit, (gain, helps, credible) = search.fit, search.verdict
    if not credible or (only_if_helpful and not helps):
        return Solution(nothing, search.velocity, gain, refusal="" if credible else _ONLY_NOISE)
    before = np.zeros(line.rows.size)
    picker = None if isinstance(velocity, VelocityField) else velocity
    for _ in range(rounds - 1):
        if np.std(fit.totals - before) < _SETTLED * fit.period:
            break
        before, picks = fit.totals, search.velocity
        if picker is not None:
            picks = picker.without(before)
            picker = None if _agree(picks, search.velocity) else picker
        search.improve(picks)
    found = map(np.bincount, line.used, fit.delays, line.counts)
    return Solution(list(found), search.velocity, gain, helps)
