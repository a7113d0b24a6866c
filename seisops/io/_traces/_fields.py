"""Where header fields lie, and how their stored values become seconds and metres."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from segyio.su import words

from seisops._core import Array, checks, warn
from seisops._survey import ARC_SECONDS, DEGREES, DMS

HEADER_SIZE = 240
FOOT = 0.3048
METRES = {"m": 1.0, "ft": FOOT}
Fields = dict[str, tuple[int, str]]  # key -> (zero-based position, NumPy type)


def _segyio_fields(first: int, end: int) -> Fields:
    """The keys that segyio puts between two one-based positions. Each field runs up to the next."""
    found = sorted(
        (v, k) for k, v in vars(words).items() if isinstance(v, int) and first <= v < end
    )
    ends = [position for position, _ in found[1:]] + [end]
    unsigned = ("ns", "dt", "hns", "hdt", "nso", "dto")
    return {
        "stas" if key == "stat" else key: (start - first, f"{'iu'[key in unsigned]}{stop - start}")
        for (start, key), stop in zip(found, ends, strict=True)
    }


# The formats share the first 180 bytes of a trace header, and differ in the rest.
TRACE_FIELDS = {
    "segy": _segyio_fields(1, 241),
    "su": {
        **_segyio_fields(1, 181),
        **{
            k: (180 + 4 * i, "f4")
            for i, k in enumerate(("d1", "f1", "d2", "f2", "ungpow", "unscale"))
        },
        "ntr": (204, "i4"),
        "mark": (208, "i2"),
        "shortpad": (210, "i2"),
        **{f"unass{i}": (212 + 2 * i, "i2") for i in range(14)},
    },
}
BINARY_FIELDS = _segyio_fields(3201, 3261)

# The keys that each scalar governs. The time axis itself is not kept among the headers.
_SCALED = {
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "sctrh": ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"),
    "": ("offset", "wevel", "swevel"),
}
_GROUP_OF = {key: group for group, keys in _SCALED.items() for key in keys}
_ALL_KEYS = {**TRACE_FIELDS["segy"], **TRACE_FIELDS["su"]}
_ZERO = checks.constant(np.zeros(1, np.int64))
POWERS = (1, -10, -100, -1000, -10000, 10, 100, 1000, 10000)
_DERIVED = ("cdpx", "cdpy", "sctrh", "ntr", "d1", "f1")  # can be left out without loss


def record_type(fields: Fields, endian: str, size: int = HEADER_SIZE) -> np.dtype:
    """A structured type that lays `fields` over `size` bytes."""
    order = {"big": ">", "little": "<"}[endian]
    formats = [order + kind for _, kind in fields.values()]
    offsets = [position for position, _ in fields.values()]
    return np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    )


def with_scalars(keys: Iterable[str]) -> frozenset[str]:
    """Some keys, and those needed to turn them into seconds and metres."""
    keys = set(keys)
    scalars = {group for group, governed in _SCALED.items() if keys.intersection(governed)}
    return frozenset(keys | scalars | ({"counit"} if "scalco" in scalars else set()))


def _factors(scalar: Array) -> tuple[Array, Array]:
    """What a SEG-Y scalar multiplies by if positive, and divides by if negative. Zero is one."""
    return np.maximum(scalar, 1.0), np.maximum(-1.0 * scalar, 1.0)


def _scale(values: Array, scalar: Array) -> Array:
    times, per = _factors(scalar)
    return values * times / per


def _unit(group: str, units: str, headers: Mapping[str, Array]) -> Array | float:
    """How many of the file's units make a second or a metre."""
    if group == "sctrh":
        return 1000.0
    if units == "m":
        return 1.0
    angular = group == "scalco" and np.isin(headers.get("counit", 0), (ARC_SECONDS, DEGREES, DMS))
    return np.where(angular, 1.0, 1 / FOOT)


@lru_cache(maxsize=256)
def _sort_keys(kind: np.dtype, in_use: bytes) -> tuple[list[str], frozenset[str]]:
    """The keys that lie on any of the bytes in use, and the keys whose values are not whole."""
    fields = dict(kind.fields or ())
    used = [key for key, (of, at, *_) in fields.items() if any(in_use[at : at + of.itemsize])]
    return used, frozenset(k for k, (of, *_) in fields.items() if of.kind == "f" or k in _GROUP_OF)


def decode(stored: Array, kind: np.dtype, units: str) -> dict[str, Array]:
    """Headers of shape (n, 240) in bytes, as read-only columns in seconds and metres.

    Most of the 90 or so fields are zero on every trace, so those share one column.
    """
    records, zeros = stored.view(kind)[:, 0], np.broadcast_to(_ZERO, len(stored))
    in_use = np.bitwise_or.reduce(stored.view(np.uint64), axis=0).view(np.uint8) != 0
    used, real = _sort_keys(kind, in_use.tobytes())
    headers = dict.fromkeys(kind.names or (), zeros) | dict.fromkeys(real, zeros.view(float))
    with np.errstate(invalid="ignore"):
        for key in used:
            field = records[key]
            headers[key] = column = field.astype(float if key in real else int)
            if field.dtype.kind == "f":  # bytes that SU takes for floats may be anything
                column[~np.isfinite(column)] = 0
    for group, keys in _SCALED.items():
        if present := [key for key in keys if key in used]:
            times, per = _factors(headers[group]) if group in used else (1.0, 1.0)
            per = per * _unit(group, units, headers)
            for key in present:
                headers[key] *= times
                headers[key] /= per
    for key in used:
        headers[key].flags.writeable = False
    return headers


def encode(headers: Mapping[str, Array], records: Array, units: str) -> list[str]:
    """Store columns in seconds and metres into zeroed records, and list those that were rounded."""
    known = records.dtype.names or ()
    checks.keys("trace header", headers, _ALL_KEYS)
    stored = {key: values for key, values in headers.items() if _any(values)}
    if lost := [key for key in stored if key not in known and key not in _DERIVED]:
        warn(
            "these headers have no place in the output's format, and were left out: "
            f"{', '.join(lost)}"
        )
    stored = {key: np.broadcast_to(stored[key], records.shape) for key in known if key in stored}
    exact = {*stored} - _GROUP_OF.keys()  # a scalar is chosen so that its keys lose next to nothing
    for group, keys in _SCALED.items():
        present = [key for key in keys if key in stored]
        if not present:
            if group in known and group not in headers and any(key in headers for key in keys):
                stored[group] = np.ones(1, int)
            continue
        values = np.array([stored[key] for key in present]) * _unit(group, units, headers)
        if group in known:
            limit = np.iinfo(records.dtype[present[0]]).max
            stored[group] = _choose_scalar(
                values, np.asarray(headers.get(group, 0)), group in headers, limit
            )
            values = _scale(values, -stored[group])
        else:
            exact.update(present)
        stored.update(zip(present, values, strict=True))
    rounded = []
    for key, values in stored.items():
        kind = records.dtype[key]
        if kind.kind != "f":
            whole, info = np.rint(values) if values.dtype.kind == "f" else values, np.iinfo(kind)
            if whole.min() < info.min or whole.max() > info.max:
                outside = (whole < info.min) | (whole > info.max)
                raise ValueError(
                    f"the header {key!r} cannot hold {whole[outside][0]:.0f}: its "
                    f"{kind.itemsize} bytes run from {info.min} to {info.max}"
                )
            if key in exact and whole is not values and np.abs(whole - values).max() > 1e-3:
                rounded.append(key)
            values = whole
        records[key] = values
    return rounded


def _any(values: Array) -> bool:
    """Whether a column holds anything but zeros, found at once if it repeats one value."""
    values = np.asarray(values)
    return bool(values.any() if any(values.strides) else values.flat[0])


def _choose_scalar(values: Array, preferred: Array, given: bool, limit: int) -> Array:
    """Keep each trace's own scalar where it serves. Else take the coarsest that loses least."""

    def error(scalar: Array) -> Array:
        whole = np.rint(_scale(values, -scalar))
        fits = (whole >= -limit - 1) & (whole <= limit)
        return np.where(fits, np.abs(_scale(whole, scalar) - values), np.inf).max(axis=0)

    serves = (error(preferred) <= 0.00501) & given
    if serves.all():
        return np.broadcast_to(preferred, serves.shape).astype(int)
    best = min(POWERS, key=lambda power: round(error(np.array(power))[~serves].max(), 7))
    return np.where(serves, preferred, best).astype(int)
