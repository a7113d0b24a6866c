"""Warnings of values that are plainly in another unit.

A size alone proves nothing, since a tank is measured in microseconds and soil in tens of metres
per second. So each value is judged against the traces that it is meant for.
"""

from typing import Any

import numpy as np

from seisops._core import checks
from seisops._core.checks import Array
from seisops._core.errors import warn

_KILO = 1000.0
_FASTEST_IN_KM = 15.0  # no seismic wave passes this many km/s, and none is slower in m/s
_LONG_STEP, _LONG_RECORD = 0.1, 100.0  # s: an axis that passes both is no reflection record's
_FAR_BEYOND = 10.0  # record lengths. A mute or a window may well end somewhat past the record.
_SHORTEST_WINDOW = 2  # samples
_PERCENTAGES = 10.0, 100.0  # as a stretch these mute next to nothing, and are no way to say so


def _typical(values: Array) -> float:
    """The median size of those that are not zero."""
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 0.0


def _is_slow_axis(dt: float, length: float) -> bool:
    return dt >= _LONG_STEP and length >= _LONG_RECORD


def moveout(name: str, velocity: Array, distances: Array, t: Array, is_spread: bool = True) -> None:
    """Warn of velocities in km/s with distances in metres, or of a time axis in milliseconds."""
    fastest, end, dt = float(velocity.max()), float(np.abs(t[[0, -1]]).max()), np.ptp(t[:2])
    if fastest < _FASTEST_IN_KM:
        # In kilometres, a line may be longer than a wave can go in the time, but a spread is not.
        reach = fastest * end * (1 if is_spread else _FAR_BEYOND)
        if _typical(distances) > reach:
            warn(
                f"{name} is in m/s, and at {fastest:g} m/s no wave goes {_typical(distances):g} m "
                f"in the {end:g} s of the traces: is it in km/s?"
            )
    elif (
        _is_slow_axis(dt, end) and 0 < np.abs(distances).max() / fastest < _FAR_BEYOND * end / _KILO
    ):
        warn(f"t is in seconds, but runs to {end:g} in steps of {dt:g}: is it in milliseconds?")


def delays(name: str, values: Array, dt: float, nt: int) -> None:
    """Warn of delays that move traces wholly off the record, and would not as milliseconds."""
    length, largest = dt * nt, float(np.abs(values).max())
    if length < largest < _KILO * length and max(_typical(values), -values.min()) > length:
        warn(
            f"{name} is in seconds, and {largest:g} is longer than the traces' {length:g} s: is it "
            "in milliseconds?"
        )
    elif _is_slow_axis(dt, length) and 0 < largest < dt / _FAR_BEYOND:
        warn(f"dt is in seconds, got {dt:g} with a {name} of {largest:g} s: is it in milliseconds?")


def times(name: str, values: Array, t: Array) -> Array:
    """Return times, with a warning if most lie far beyond the record but fit it as milliseconds."""
    end = float(np.abs(t[[0, -1]]).max())
    if values.max() > _FAR_BEYOND * end and _FAR_BEYOND * end < np.median(values) < _KILO * end:
        warn(
            f"{name} is in seconds, got {np.median(values):g} for traces that end at {end:g} s: is "
            "it in milliseconds?"
        )
    return values


def window(name: str, duration: Any, dt: float, nt: int, least: int = 1) -> int:
    """`checks.sample_count`, with a warning if it dwarfs the traces but suits them as milliseconds.

    A window of twice the record covers all of it from any sample, so no longer one is of use.
    """
    count = checks.sample_count(name, duration, dt, least)
    if max(2 * nt, _KILO * _SHORTEST_WINDOW) < count < _KILO * nt:
        warn(
            f"{name} is in seconds, got {duration:g} for traces of {dt * nt:g} s: is it in "
            "milliseconds?"
        )
    return count


def fraction(name: str, value: Any, **bounds: Any) -> float:
    """A checked number, with a warning if it looks like a percentage."""
    number = checks.number(name, value, **bounds)
    if _PERCENTAGES[0] <= number <= _PERCENTAGES[1]:
        warn(f"{name} is a fraction, got {number:g}: for {number:g}%, give {number / 100:g}")
    return number
