"""A rule that places the shots and receivers of a regular line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisops._core import checks, warn
from seisops.io._geometry import _log
from seisops.io._geometry._records import Listing, Records, listing


@dataclass(frozen=True, kw_only=True)
class Spread:
    """The geometry of a line whose shots are evenly spaced, as a rule in place of a log.

    Parameters
    ----------
    source_step : float
        How far the source moves from one shot to the next, in metres. Signed.
    first_receiver : float
        Where the first channel kept is for the first shot, in metres along the line.
    receiver_step : float
        The signed step from one channel to the next, in metres.
    source : float
        Where the first shot is, in metres along the line.
    roll : float, optional
        How far the receivers move from one shot to the next, in metres. By default they move
        with the source, as a streamer does. 0 is a fixed spread.
    channels : str, optional
        The channels to keep, such as ``"1-11 13-48"``. A gap keeps its place on the ground.
    polarity : sequence of int
        The sign of each record that is made at one source position. ``(1, -1)`` is a pair of
        opposite blows, and ``(1, 1, 1)`` is three repeats.

    Notes
    -----
    Shots are counted in the order of the records, from ``k = 0``. For shot ``k``, the channel
    that is ``j`` past the first lies at ``first_receiver + k * roll + j * receiver_step``, and
    the source at ``source + k * source_step``.

    Examples
    --------
    A streamer whose first channel trails 100 m behind the gun:

    >>> Spread(source_step=25, first_receiver=-100, receiver_step=-12.5).source
    0.0
    """

    source_step: float
    first_receiver: float
    receiver_step: float
    source: float = 0.0
    roll: float | None = None
    channels: str | None = None
    polarity: Sequence[int] = (1,)

    def __post_init__(self) -> None:
        for name in ("source_step", "first_receiver", "receiver_step", "source"):
            checks.number(name, getattr(self, name))
        if self.receiver_step == 0:
            raise ValueError("receiver_step must not be 0")
        if self.roll is not None:
            checks.number("roll", self.roll)
        if self.channels is not None:
            checks.instance("channels", self.channels, str)
            _log.parse_channels(self.channels)
        signs = checks.array("polarity", np.atleast_1d(self.polarity), ndim=1)
        if not signs.size or not np.isin(signs, (1, -1)).all():
            raise ValueError(f"polarity must be 1 or -1 for each record, got {self.polarity!r}")
        object.__setattr__(self, "polarity", tuple(int(sign) for sign in signs))


def plan(rule: Spread, records: Records) -> Listing:
    """Lay out every record by the rule."""
    name = "the rule for the spread"
    if np.unique(records.numbers).size < len(records):
        records.numbers = 1 + np.arange(len(records))
    steps = np.diff(records.numbers)
    if steps.size and (odd := np.flatnonzero(steps != np.median(steps))).size:
        warn(
            f"the record numbers jump after {listing(records.numbers[odd])}, but {name} takes "
            "the records to follow one another; use a log if shots are missing"
        )
    # One recorder has one set of channels, so a record that lacks some keeps their places.
    channels = None if rule.channels is None else _log.parse_channels(rule.channels)
    every = np.unique(np.concatenate(records.channels))
    if channels is None and every.size == max(map(len, records.channels)):
        channels = every
    roll = rule.source_step if rule.roll is None else rule.roll
    rows = []
    for k, number in enumerate(records.numbers):
        shot, repeat = divmod(k, len(rule.polarity))
        places = rule.source + shot * rule.source_step, rule.first_receiver + shot * roll
        rows.append(
            _log.Row(0, int(number), *places, rule.receiver_step, channels, rule.polarity[repeat])
        )
    return _log.plan(rows, records, name, np.arange(len(records)))
