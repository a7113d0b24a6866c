"""Offsets and CMP numbers from coordinates, for files whose headers lack them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from seisops._checks import Array
from seisops._errors import FileFormatError, warn
from seisops.io._fields import ARC_SECONDS, DEGREES, DMS
from seisops.io._options import override

_METRES_PER_DEGREE = 111_195.0


def arc_seconds(values: Array, counit: Array) -> Array:
    """Coordinates, with any that are stored as DDDMMSS.ss turned into seconds of arc."""
    size = np.abs(values)
    seconds = np.sign(values) * (3600 * (size // 1e4) + 60 * (size % 1e4 // 100) + size % 100)
    return np.where(counit == DMS, seconds, values)


def _positions(headers: Mapping[str, Array], live: Array) -> Array:
    """Sources and receivers as complex numbers in metres, shape (2, n)."""
    x, y = np.array([[headers["sx"], headers["gx"]], [headers["sy"], headers["gy"]]], dtype=float)
    code = headers["counit"][live][0]
    east, north = arc_seconds(np.array([x, y]), code) / (1 if code == DEGREES else 3600)
    if (
        code not in (ARC_SECONDS, DEGREES, DMS)
        or np.abs(east).max() > 360
        or np.abs(north).max() > 90
    ):
        return x + 1j * y
    east = (east - east[0, live][0] + 180) % 360 - 180
    return _METRES_PER_DEGREE * (east * np.cos(np.radians(north[:, live].mean())) + 1j * north)


def derive(
    headers: Mapping[str, Array], live: Array, bin_size: float | None, name: str | Path
) -> dict[str, Array]:
    """The ``offset`` and ``cdp`` columns that are missing and can be computed."""
    need_offsets = not headers["offset"][live].any()
    need_cmps = bin_size is not None or not headers["cdp"][live].any()
    if not (need_offsets or need_cmps):
        return {}
    sources, receivers = _positions(headers, live)
    ends = np.concatenate([sources[live], receivers[live]])
    # A stacked section often has its position in one pair of coordinates and zeros in the other.
    one_sided = not (sources.any() and receivers.any()) and np.unique(headers["cdp"]).size > 1
    if one_sided or ends.size < 4 or (sources == receivers)[live].all():
        if bin_size is not None:
            raise FileFormatError(
                f"{name}: {override('bin_size')} needs source and receiver coordinates"
            )
        return {}
    direction = np.exp(-0.5j * np.angle(np.sum((ends - ends.mean()) ** 2)))  # the line's long axis
    derived = {}
    if need_offsets:
        side = np.where(((receivers - sources) * direction).real < 0, -1, 1)
        derived["offset"] = side * np.abs(receivers - sources) * (live | (sources * receivers != 0))
        warn(f"{name}: the offset headers are all zero, so offsets were computed from coordinates")
    if need_cmps:
        along = (receivers * direction).real[live]
        order = np.lexsort((along, sources[live].imag, sources[live].real))
        steps = np.diff(along[order])[np.diff(sources[live][order]) == 0]
        steps = steps[steps > 1e-6]
        if bin_size is None and steps.size:
            # The mean of the single steps, which coordinates rounded to a metre do not bias.
            bin_size = float(steps[steps < 1.5 * np.median(steps)].mean()) / 2
            warn(
                f"{name}: the cdp headers are all zero, so CMPs were made from coordinates with "
                f"{bin_size:.4g} m bins; {override('bin_size')} sets another size"
            )
        if bin_size is not None:
            middle = ((sources + receivers) / 2 * direction).real
            bins = np.floor((middle - middle[live].min()) / bin_size + 0.5 - 1e-6)
            derived["cdp"] = 1 + np.clip(bins, 0, bins[live].max()).astype(int)
    return derived
