"""What SEG-Y and SU can hold of a time or depth axis."""

from typing import NamedTuple

import numpy as np

from seisops._core import Array, warn
from seisops.io._traces import _fields
from seisops.traces import Traces

SIGNED, _UNSIGNED = 32767, 65535  # the most that two bytes hold


class StoredAxis(NamedTuple):
    """An axis in the units of the headers. Depth takes m for ms, or feet for ms."""

    nt: int
    interval: float  # in microseconds
    start: float  # in milliseconds
    in_depth: bool = False  # and in SEG-Y

    @property
    def whole_interval(self) -> bool:
        """Whether the interval is a whole number, but for rounding."""
        return abs(self.interval - round(self.interval)) <= min(1e-3, 1e-5 * self.interval)

    @property
    def revision(self) -> int:
        """The first revision of SEG-Y that holds it. In revision 1 every field is signed."""
        return 1 if self.whole_interval and max(self.nt, self.interval) <= SIGNED else 2

    @property
    def stated(self) -> float:
        """The interval in SEG-Y's fields. Revision 2 has depth in whole metres or feet."""
        return self.interval / 1e3 if self.in_depth and self.revision == 2 else self.interval

    @property
    def short(self) -> tuple[int, int]:
        """The count and interval for the two-byte fields, or 0 for what they cannot hold."""
        count, interval = self.nt, round(self.stated)
        return count * (count <= _UNSIGNED), interval * (interval <= _UNSIGNED)


def is_fractional(values: Array | float) -> bool:
    """Whether any value is not a whole number."""
    return bool(np.abs(values - np.rint(values)).max() > 1e-4)


def stored_axis(format: str, t: Array, dt: float, domain: str, units: str) -> StoredAxis:
    """The axis as it will be stored, with its start rounded to what the header can hold."""
    scale = 1e3 if domain == "time" else 1 / _fields.METRES[units]
    axis = StoredAxis(t.size, 1e3 * scale * dt, scale * t[0])
    if format == "segy":
        steps = [1 / -power if power < 0 else power for power in _fields.POWERS]
        held = [s * round(axis.start / s) for s in steps if abs(axis.start / s) < SIGNED + 0.5]
        start = min(held, key=lambda s: round(abs(s - axis.start), 7), default=np.inf)
        if abs(start - axis.start) > 0.5 * scale * dt:
            raise ValueError(f"a trace header cannot hold t[0] = {t[0]:.9g}: it takes 5 digits")
        return axis._replace(start=start, in_depth=domain == "depth")
    way_out = "SEG-Y can, so use a name that ends in .sgy"
    if t.size > _UNSIGNED:
        raise ValueError(f"SU cannot hold {t.size} samples, but at most {_UNSIGNED}; {way_out}")
    if domain == "time" and not (axis.whole_interval and axis.short[1]):
        raise ValueError(
            f"SU cannot hold dt = {dt:g} s, but only 1 to {_UNSIGNED} whole microseconds; {way_out}"
        )
    if domain == "time" and (is_fractional(axis.start) or abs(axis.start) > SIGNED):
        raise ValueError(
            f"SU cannot hold t[0] = {t[0]:g} s, but only up to {SIGNED} whole milliseconds; "
            f"{way_out}"
        )
    return axis


def warn_of_axis(axis: StoredAxis, traces: Traces, units: str) -> None:
    """Warn if the stored axis is not the traces' own, or if other programs may misread it."""
    for value, words in zip(axis.short, ("{} samples", "an interval of {} µs"), strict=True):
        if value > SIGNED:
            warn(
                f"the headers hold {words.format(value)}, which programs that take that field as "
                f"signed will read as {value - 65536}; for them, keep it under {SIGNED + 1}"
            )
    start = axis.start * (1e-3 if traces.origin.domain == "time" else _fields.METRES[units])
    if abs(start - traces.t[0]) > 0.01 * traces.dt:
        warn(f"a trace header holds 5 digits of t[0], so {traces.t[0]:.9g} became {start:g}")
