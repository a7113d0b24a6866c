"""Small NumPy idioms that several layers share."""

from typing import Any

import numpy as np

from seisops._core.checks import Array

_HUBER_KNEE = 2.0  # times the median misfit: 1.35 standard deviations of Gaussian noise
_NUDGE = 1e-5  # samples: a central difference over this is right to ten digits


def divide(numerator: Any, denominator: Any) -> Array:
    """The quotient, and zero wherever the denominator is zero."""
    numerator, denominator = np.asarray(numerator), np.asarray(denominator)
    kind = np.result_type(numerator.dtype, denominator.dtype, np.float32)
    with np.errstate(divide="ignore", invalid="ignore"):  # a masked division is far slower
        quotient = np.asarray(np.divide(numerator, denominator, dtype=kind, order="C"))
    if (zero := denominator == 0).any():
        np.copyto(quotient, 0, where=zero)
    return quotient


def ramp(x: Any) -> Array:
    """A raised cosine that is 0 up to ``x = 0`` and 1 from ``x = 1``."""
    return np.sin(0.5 * np.pi * np.clip(x, 0.0, 1.0)) ** 2


def trapezoid(frequencies: Array, corners: Array) -> Array:
    """An amplitude spectrum with straight flanks between four corner frequencies."""
    f1, f2, f3, f4 = corners
    rise = (frequencies - f1) / (f2 - f1) if f2 > f1 else 1.0 * (frequencies >= f1)
    fall = (f4 - frequencies) / (f4 - f3) if f4 > f3 else 1.0 * (frequencies <= f4 * (1 + 1e-9))
    return np.clip(np.minimum(rise, fall), 0.0, 1.0)


def kaiser_sinc(distance: Array, half_width: float, beta: float) -> Array:
    """Weights of band-limited interpolation, for distances in samples."""
    inside = np.clip(1.0 - (distance / half_width) ** 2, 0.0, None)
    weights = np.sinc(distance) * np.i0(beta * np.sqrt(inside)) / np.i0(beta)
    exact = np.abs(distance - np.round(distance)) < 1e-9
    return np.where(exact, np.round(distance) == 0, weights * (inside > 0))


def compact_rows(values: Array) -> Array:
    """A value for each sample, as read-only rows: (n, nt), or (n, 1) if it is constant in time."""
    kept = values[..., :1] if values.strides[-1] == 0 else values
    rows = np.ascontiguousarray(kept).reshape(-1, kept.shape[-1])
    rows.flags.writeable = False  # so that one compiled kernel serves every caller
    return rows


def peak(data: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The largest magnitude, or one for all zeros: a safe divisor that removes the scale."""
    largest = np.maximum(data.max(axis, keepdims=True), -data.min(axis, keepdims=True))
    return np.where(largest > 0, largest, 1)


def vertex(before: Any, middle: Any, after: Any) -> Array:
    """Where a parabola through three evenly spaced values peaks, in steps from the middle."""
    return np.clip(divide(0.5 * (before - after), before - 2 * middle + after), -0.5, 0.5)


def group(keys: Array) -> tuple[Array, list[Array]]:
    """The distinct keys in rising order, and the positions at which each occurs."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return distinct, np.split(order, starts[1:])


def delay_filter(
    delay: Array, half_width: int = 8, derivative: bool = False
) -> tuple[Array, Array]:
    """Windowed-sinc taps that delay by a number of samples, and the lag of the first tap.

    With `derivative`, the change of those taps per sample of delay.
    """
    delay = np.clip(delay, -1e9, 1e9)
    first = np.floor(delay + 1e-9) - half_width + 1
    leads, index = np.unique(first - delay, return_inverse=True)  # often one serves every trace
    distance = leads[:, None] + np.arange(2 * half_width)
    if derivative:
        distance = np.array([distance - _NUDGE, distance + _NUDGE])
    taps = kaiser_sinc(distance, half_width, beta=min(1.25 * half_width, 7.0))
    taps /= taps.sum(axis=-1, keepdims=True)
    if derivative:
        taps = (taps[0] - taps[1]) / (2 * _NUDGE)
    return taps[index.reshape(first.shape)], first.astype(np.int64)


def evenly(count: int, most: int) -> Array:
    """At most `most` of `count` positions, each from the middle of an equal share."""
    most = min(count, most)
    return ((np.arange(most) + 0.5) * count / most).astype(int)


def huber_weights(misfit: Array, floor: float, counted: Any = ...) -> Array:
    """The weights that turn a squared misfit into Huber's, which large misfits cannot steer.

    The knee is set by the misfits that are `counted`, and is no lower than `floor`.
    """
    sizes = np.abs(misfit)
    knee = max(_HUBER_KNEE * np.median(sizes[counted]) if sizes[counted].size else 0, floor)
    return knee / np.maximum(sizes, knee)


def medians(labels: Array, values: Array, size: int, fewest: int = 1) -> Array:
    """The median of the values under each label from 0 to `size`, or 0 if they are too few.

    The values must be finite. One that is billions of times the rest blurs their order.
    """
    # One key sorts by label and then by value, several times as fast as two would.
    order = np.argsort(labels + values / (4 * np.abs(values).max() or 1))
    counts = np.bincount(labels, minlength=size)
    twice_middle = 2 * np.cumsum(counts) - counts - 1
    low, high = (values[order.take(k // 2, mode="clip")] for k in (twice_middle, twice_middle + 1))
    return (low + high) / 2 * (counts >= fewest)
