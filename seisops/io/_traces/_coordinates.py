"""Offsets and CMP numbers from coordinates, where headers lack, round or contradict them."""

from collections.abc import Mapping

import numpy as np

from seisops._core import Array, FileFormatError, warn
from seisops._survey import (
    ARC_SECONDS,
    DEGREES,
    Survey,
    extent,
    fit_axis,
    give_offsets,
    ground,
    stray_ends,
    usual_spacing,
)
from seisops.io._traces import _header_checks
from seisops.io._traces._fields import METRES
from seisops.io._traces._options import ReadOptions, override
from seisops.traces import Origin

# A line narrower than this share of its length is binned as straight, which costs it under 1%.
_STRAIGHT = 0.05


def _direction(points: Array) -> complex:
    """The factor that turns the long axis of some points onto x, so that they rise along it."""
    axis = np.exp(0.5j * np.angle(np.sum((points - points.mean()) ** 2)))
    # Along y, the sign of the small step in x is an accident of the survey.
    return complex(np.conj(-axis if abs(axis.real) < 0.1 and axis.imag < 0 else axis))


def _along(ends: Array, live: Array, bends: bool = True) -> Array:
    """Metres along the line of the sources, the receivers and their midpoints, shape (3, n)."""
    points = np.array([*ends, ends.mean(axis=0)])
    turned = points * _direction(ends[:, live])
    cable = turned[1, live]
    if not bends or np.ptp(cable.imag) <= _STRAIGHT * np.ptp(cable.real) or covers_area(cable):
        return turned.real
    return fit_axis(*ends[:, live]).rising_with(points[2, live], turned[2, live].real).along(points)


def signed_offsets(headers: Mapping[str, Array], live: Array, bends: bool = True) -> Array:
    """Distances from source to receiver, negative where the receiver lies back along the line."""
    sources, receivers = ends = ground(headers, live)
    start, end, _ = _along(ends, live, bends)
    side = np.where(end < start, -1, 1)
    # A dead trace may lack a position, which on a map puts that end far from all the live ones.
    placed = live | (np.abs(receivers - sources) <= 2 * extent(ends[:, live]))
    return side * np.abs(receivers - sources) * placed


def covers_area(points: Array) -> bool:
    """Whether points spread across their long axis nearly all along it, as no crooked line does."""
    turned = points * _direction(points)
    if (length := np.ptp(turned.real)) == 0 or np.ptp(turned.imag) <= length / 16:
        return False
    strips = ((turned.real - turned.real.min()) * (63.9 / length)).astype(int)
    low, high = np.full(64, np.inf), np.full(64, -np.inf)
    np.minimum.at(low, strips, turned.imag)
    np.maximum.at(high, strips, turned.imag)
    return bool(np.mean((high - low)[np.isfinite(low)] > length / 16) > 0.7)


def is_areal(headers: Mapping[str, Array]) -> bool:
    """Whether the sources and the receivers of some live traces both cover an area."""
    if not (np.ptp(headers["sy"]) and np.ptp(headers["gy"])):
        return False
    ends = ground(headers, np.ones(headers["sx"].size, bool))
    # Junk is scattered too, but does not give the offsets.
    distances, stated = np.abs(ends[1] - ends[0]), np.abs(headers["offset"])
    credible = np.median(np.abs(distances - stated)) <= 0.1 * np.median(stated) + 1
    return bool(credible and all(covers_area(points) for points in ends))


def whole_offsets(offsets: Array) -> Array:
    """Offsets as their header holds them. A half becomes one, which unlike zero has a sign."""
    return np.where(np.abs(offsets) == 0.5, 2 * offsets, np.rint(offsets))


def unrounded(headers: Mapping[str, Array], unit: float) -> tuple[Array, Array]:
    """The distances that scaled coordinates give, and how far off they may be, in file units."""
    across, along = headers["gy"] - headers["sy"], headers["gx"] - headers["sx"]
    step = 1 / np.maximum(-1.0 * headers["scalco"], 1)
    distances = np.round(np.rint(np.hypot(along, across) / unit / step) * step, 6)
    return distances, np.where((along != 0) & (across != 0), 2 * step, 0) + 1e-6


def with_fractions(headers: Mapping[str, Array], live: Array, unit: float) -> Array | None:
    """The offsets with the fractions that their header cannot hold, if coordinates keep them.

    That is so if every offset is its coordinates' distance, rounded.
    """
    if headers["scalco"].min() >= -1 or np.isin(headers["counit"], (ARC_SECONDS, DEGREES)).any():
        return None
    distances, slack = unrounded(headers, unit)
    stated = np.rint(np.abs(headers["offset"]) / unit)
    # Programs round halves differently, which matters only when the spread is short.
    near = (np.abs(distances - stated) <= 0.5 + slack) & (stated.max() < 500)
    fits = near | (whole_offsets(distances) == stated)
    if not fits[live].all() or (np.abs(distances - stated) <= slack)[live].all():
        return None
    sides, given = np.sign(signed_offsets(headers, live, bends=False)), np.sign(headers["offset"])
    if not (given < 0).any() and (sides * given < 0).any() and (sides * given > 0).any():
        sides = np.abs(sides)  # the header is unsigned
    elif np.sum(sides * given) < 0:
        sides = -sides  # the line was shot against the coordinates
    exact = np.where(given != 0, given, sides) * distances * unit
    return np.where(fits, exact, headers["offset"])


def _compare(stated: Array, sources: Array, receivers: Array, step: float, name: str) -> None:
    """Warn if offsets contradict coordinates that could be the real positions."""
    distances, stated = np.abs(receivers - sources), np.abs(stated)
    if not (sources.any() and receivers.any() and distances.any()):
        return
    wrong = np.abs(distances - stated) > 0.1 * np.maximum(distances, stated) + 2 * step
    if wrong.mean() <= 0.25:
        return
    ratios = stated[distances > 0] / distances[distances > 0]
    in_proportion = np.ptp(ratios) < 0.2 * ratios.mean()
    # Station numbers and other stand-ins span far less than the offsets, and in no proportion.
    if not in_proportion and extent(np.append(sources, receivers)) < 0.01 * stated.max():
        return
    row = np.flatnonzero(wrong)[stated[wrong].argmax()]
    warn(
        f"{name}: the offset headers disagree with the coordinates on {wrong.mean():.0%} of the "
        f"traces: one says {stated[row]:.6g} m where its coordinates give {distances[row]:.6g} m; "
        f"the headers are used, unless {override('offsets')} is set to coordinates"
    )


def _cmps(
    sources: Array, receivers: Array, live: Array, bin_size: float | None, name: str
) -> Array | None:
    """CMP numbers along the line, round any bends, by default half a receiver step apart."""
    _, along, middle = _along(np.array([sources, receivers]), live)
    if bin_size is None:
        shots = np.unique(sources[live], return_inverse=True)[1]
        if not (bin_size := usual_spacing(along[live], shots) / 2):
            return None
        warn(
            f"{name}: the cdp headers are all zero, so CMPs were made from coordinates with "
            f"{bin_size:.4g} m bins; {override('bin_size')} sets another size"
        )
    bins = np.floor((middle - middle[live].min()) / bin_size + 0.5 - 1e-6)
    return 1 + np.clip(bins, 0, min(bins[live].max(), 2**31 - 2)).astype(int)


def settle(
    headers: Mapping[str, Array],
    live: Array,
    origin: Origin,
    options: ReadOptions,
    name: str,
    *,
    one_record: bool,
) -> dict[str, Array]:
    """The offsets, CMP numbers and elevations to use in place of the stored ones, if any.

    `one_record` of a recorder is not expected to have CMPs, and gets none unless asked.
    """
    sources, receivers = ends = ground(headers, live)
    apart = bool((sources != receivers)[live].any())
    for option, asked in (
        ("bin_size", options.bin_size),
        ("offsets", options.offsets == "coordinates"),
    ):
        if asked and not apart:
            raise FileFormatError(
                f"{name}: {override(option)} needs source and receiver coordinates"
            )
    if not apart:
        return {}
    offsets, unit, settled = headers["offset"], METRES[origin.units], {}
    prestack = offsets[live].any() or options.offsets == "coordinates"
    prestack = prestack or not Survey(headers, origin).is_stack
    lacking = prestack and not one_record and not headers["cdp"][live].any()
    binning = options.bin_size is not None or lacking
    stray = stray_ends(ends, live, None if options.offsets == "coordinates" else offsets) & prestack
    placed = live & ~stray.any(axis=0)
    trusted = prestack and give_offsets(ends[:, placed], offsets[placed])
    if stray.any():
        problem = f"{name}: {_header_checks.describe_strays(headers, stray)}"
        no_offsets = options.offsets is None and not offsets[live].any()
        if binning or no_offsets or options.offsets == "coordinates":
            raise FileFormatError(
                f"{problem}, so the coordinates cannot give its offset or CMP; leave it out with "
                f"{override('select')}, or give the line's {override('geometry')}"
            )
        if trusted:
            warn(f"{problem}; its offset and CMP are used to place it")
    if options.offsets == "coordinates":
        settled["offset"] = signed_offsets(headers, live)
        if np.sum(settled["offset"] * offsets) < 0:  # keep the header's sense of direction
            settled["offset"] = -settled["offset"]
    elif options.offsets is None and prestack:
        if (exact := with_fractions(headers, live, unit)) is not None:
            settled["offset"] = exact
        elif offsets[live].any():
            step = unit * max(headers["scalco"].max(), 1)
            _compare(offsets[live], sources[live], receivers[live], step, name)
        else:
            settled["offset"] = signed_offsets(headers, live)
            warn(
                f"{name}: the offset headers are all zero, so offsets were computed from "
                f"coordinates, unless {override('offsets')} is set to headers"
            )
    if binning:
        cmps = _cmps(sources, receivers, live, options.bin_size, name)
        settled |= {} if cmps is None else {"cdp": cmps}
    elif trusted:
        _header_checks.check_cmps(headers, ends, placed, name)
    hilly = any(np.ptp(headers[key]) for key in ("selev", "gelev"))
    if hilly and (trusted or "offset" in settled) and not covers_area(receivers[placed]):
        settled |= _header_checks.settle_heights(headers, ends, _along(ends, placed), placed, name)
    return settled
