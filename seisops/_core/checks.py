"""Argument checks. Each returns the value in the form that the code behind it relies on."""

import difflib
import math
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from seisops._core import threads
from seisops._core.memory import fits_in_memory as fits_in_memory

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
) -> float:
    """A finite real number within bounds."""
    if type(value) in (float, int) and abs(value) < 1e300:  # the usual case, without NumPy's cost
        too_low = (above is not None and value <= above) or (least is not None and value < least)
        if not too_low and (below is None or value < below):
            return float(value)
    if np.ndim(value) != 0 or np.asarray(value).dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number, got {value!r}")
    return float(array(name, value, above=above, least=least, below=below))


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return int(value)


def array(
    name: str,
    value: Any,
    *,
    ndim: int | None = None,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
) -> Array:
    """A float64 copy of a non-empty parameter array, finite and within bounds."""
    values = np.array(_real(name, value), dtype=np.float64, order="C")
    if ndim is not None and values.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-D, got shape {values.shape}")
    _require(name, values, np.isfinite(values), "finite")
    if above is not None:
        _require(name, values, values > above, f"greater than {above:g}")
    if least is not None:
        _require(name, values, values >= least, f"at least {least:g}")
    if below is not None:
        _require(name, values, values < below, f"less than {below:g}")
    return values


def increasing(name: str, value: Any, *, above: float | None = None) -> Array:
    """A 1-D parameter array whose values strictly increase."""
    values = array(name, np.atleast_1d(_real(name, value)), ndim=1, above=above)
    _require(name, values, np.diff(values, prepend=-np.inf) > 0, "strictly increasing")
    return values


def samples(name: str, value: ArrayLike, min_ndim: int = 1) -> Array:
    """Finite, contiguous float32 or float64 data."""
    values = floats(name, value, min_ndim)
    finite(name, values)
    return values


def floats(name: str, value: ArrayLike, min_ndim: int) -> Array:
    """Contiguous float32 or float64 data, copied only if they are not so already."""
    values = _real(name, value)
    if values.ndim < min_ndim:
        expected = "(..., nx, nt)" if min_ndim == 2 else "(..., nt)"
        raise ValueError(f"{name} must have shape {expected}, got shape {values.shape}")
    single = values.dtype.kind == "f" and values.dtype.itemsize <= 4
    return np.ascontiguousarray(values, dtype=np.float32 if single else np.float64)


def complexes(name: str, value: ArrayLike) -> Array:
    """Finite, contiguous complex64 or complex128 values."""
    values = np.asarray(value)
    single = samples(name, values.real, 0).dtype == np.float32
    finite(name, values.imag)
    return np.asarray(values, np.complex64 if single else np.complex128, order="C")


def finite(name: str, values: Array) -> None:
    """Refuse NaN and infinity, naming the first."""
    flat = values.reshape(-1)

    def is_finite(start: int, stop: int) -> bool:
        size = 1 << 18  # blocks that stay in cache
        blocks = (flat[i : min(i + size, stop)] for i in range(start, stop, size))
        return all(np.isfinite(block).all() for block in blocks)

    if not all(threads.run(is_finite, flat.size, flat.size // 16)):
        _require(name, values, np.isfinite(values), "finite")


def axis(data: Any, name: str, given: Any) -> Any:
    """The argument `name` ("t", "dt" or "offsets"), taken from `data` if they are `Traces`.

    Given offsets overrule the traces' own. A given time axis or interval must agree with theirs,
    which catches a later argument that was passed in its place.
    """
    if not hasattr(data, "headers"):
        if given is None:
            verb = "are" if name == "offsets" else "is"
            raise ValueError(f"{name} {verb} missing, and only a seisops.Traces brings its own")
        return given
    if given is None:
        return getattr(data, name)
    if name != "offsets":
        own, values = np.asarray(getattr(data, name)), array(name, given)
        slack = (0.01 if name == "t" else 1e-6) * data.dt
        if values.shape != own.shape or np.abs(values - own).max() > slack:
            theirs, yours = (np.array2string(a, threshold=4, edgeitems=2) for a in (own, values))
            raise ValueError(
                f"{name} must be the traces' own, {theirs}, got {yours}: leave it out, and pass "
                "the arguments after it by name"
            )
    return given


def sample_interval(data: Any, dt: float | None) -> float:
    """The argument `dt` as a positive number, taken from `data` if they are `Traces`."""
    return number("dt", axis(data, "dt", dt), above=0)


def _real(name: str, value: Any) -> Array:
    if value is None:
        raise TypeError(f"{name} is missing")
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, got rows of unequal size") from None
    if values.dtype.kind not in "biuf":
        found = f"an array of {values.dtype}" if values.ndim else repr(value)
        raise TypeError(f"{name} must hold real numbers, got {found}")
    if values.size == 0:
        raise ValueError(f"{name} must not be empty, got shape {values.shape}")
    return values


def _require(name: str, values: Array, good: Array, expected: str) -> None:
    if not good.all():
        index = tuple(int(i) for i in np.argwhere(~good)[0]) if values.ndim else ()
        place = f" at index {index[0] if len(index) == 1 else index}" if index else ""
        raise ValueError(f"{name} must be {expected}, got {values[index]:g}{place}")


def time_axis(t: ArrayLike, nt: int | None = None) -> tuple[Array, float]:
    """A regular time axis, of `nt` samples if given, and its interval."""
    times = array("t", t, ndim=1)
    if not (times[1:] > times[:-1]).all():
        increasing("t", times)
    if nt is not None and times.size != nt:
        raise ValueError(f"t must have one value for each of the {nt} samples, got {times.size}")
    if times.size < 2:
        raise ValueError("t must have at least 2 samples, got 1")
    dt = float(times[-1] - times[0]) / (times.size - 1)
    error = np.abs(times - times[0] - dt * np.arange(times.size))
    if error.max() > 0.01 * dt:  # loose enough for a long axis held in float32
        steps = np.diff(times)
        raise ValueError(
            f"t must be regular, got an irregular axis with steps of {steps.min():g} to "
            f"{steps.max():g} s"
        )
    return times, dt


def dims(value: int | Sequence[int], min_ndim: int = 1) -> Shape:
    """An array shape with time last."""
    shape = tuple(count("each of dims", n) for n in np.atleast_1d(value).tolist())
    if len(shape) < min_ndim:
        raise ValueError(f"dims must have at least {min_ndim} axes, with time last, got {shape}")
    return shape


def precision(dtype: DTypeLike, choices: Sequence[str] = ("float32", "float64")) -> np.dtype:
    """One of a few number types."""
    if np.dtype(dtype) not in choices:
        raise TypeError(f"dtype must be {' or '.join(choices)}, got {np.dtype(dtype)}")
    return np.dtype(dtype)


def broadcast(name: str, values: Array, shape: Shape) -> Array:
    """A read-only view of `values` with the given shape."""
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{name} must have shape {shape} or broadcast to it, got shape {values.shape}"
        ) from None


def per_trace(name: str, value: Any, shape: Shape, **bounds: Any) -> Array:
    """A parameter given once or for each trace of data of `shape`, as ``shape[:-1]`` values."""
    return broadcast(name, array(name, value, **bounds), shape[:-1])


def per_sample(name: str, values: Array, shape: Shape) -> Array:
    """A value for each sample or for each trace, as a view with the data's `shape`."""
    one_per_trace = values.ndim > 0 and values.shape == shape[:-1]
    if not one_per_trace and len(shape) > 1 and values.shape == shape[-2:-1]:
        one_per_trace = True  # the same traces in each gather of a batch
    return broadcast(name, values[..., None] if one_per_trace else values, shape)


def live(value: ArrayLike | None, shape: Shape) -> Array:
    """A boolean mask of samples or of traces, as a view with the data's `shape`."""
    mask = np.asarray(True if value is None else value)
    if mask.dtype != bool:
        raise TypeError(f"live must be a boolean array, got an array of {mask.dtype}")
    return per_sample("live", mask, shape)


def live_of(data: Any, given: ArrayLike | None) -> ArrayLike | None:
    """The given mask, or else the live flags of `data` if they are `Traces`."""
    return data.live if given is None and hasattr(data, "headers") else given


def interval(name: str, value: Any, **bounds: Any) -> tuple[float, float]:
    """A (low, high) pair."""
    pair = array(name, value, **bounds)
    if pair.shape != (2,) or pair[0] >= pair[1]:
        raise ValueError(f"{name} must be a pair (low, high) with low < high, got {value!r}")
    return float(pair[0]), float(pair[1])


def corners(value: Any, dt: float) -> Array:
    """The four corner frequencies of a trapezoid."""
    values = array("corners", value, least=0)
    if values.shape != (4,) or (np.diff(values) < 0).any() or values[0] == values[3]:
        raise ValueError(f"corners must be four frequencies in rising order, got {value!r}")
    if values[3] > 0.5 / dt * (1 + 1e-9):
        raise ValueError(
            f"corners must not exceed the Nyquist frequency, {0.5 / dt:g} Hz, got {values[3]:g}"
        )
    return values


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(
            f"{name} must be one of {', '.join(options)}; got {value!r}{suggest(value, options)}"
        )
    return value


def flag(name: str, value: Any) -> bool:
    """True or false, and not a word that would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def keys(what: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a misspelt key."""
    for key in given:
        if key not in known:
            hint = suggest(key, known) or f" (the choices are {', '.join(known)})"
            raise ValueError(f"unknown {what} {key!r}{hint}")


def suggest(word: Any, options: Iterable[str]) -> str:
    """The end of an error message that offers the nearest option, if one is near."""
    close = difflib.get_close_matches(str(word).lower(), list(options), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def instance(name: str, value: Any, kind: type) -> None:
    """Refuse a value that is not one of seisops' own types."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a seisops.{kind.__name__}, got {type(value).__name__}")


def sample_count(name: str, duration: Any, dt: float, least: int = 1) -> int:
    """A positive duration in seconds as a number of samples."""
    size = number(name, duration, above=0) / dt
    fits_in_memory(f"a {name} of {duration:g} s", 64 * size)
    if math.floor(size + 0.5) < least:
        raise ValueError(f"{name} must be at least {least * dt:g} s, got {duration:g}")
    return math.floor(size + 0.5)


def constant(values: Array) -> Array:
    """The array itself if nothing can change it, and otherwise a read-only copy."""
    base: Any = values
    while isinstance(base, np.ndarray) and not base.flags.writeable:
        base = base.base
    if base is not None:
        values = values.copy()
        values.flags.writeable = False
    return values


def freeze(instance: object, **fields: Any) -> None:
    """Store checked fields on a frozen dataclass, with its arrays made read-only."""
    for key, value in fields.items():
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        object.__setattr__(instance, key, value)
