"""Offsets and CMP numbers from coordinates, for files whose headers lack them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from seisops._checks import Array
from seisops._errors import FileFormatError, warn
from seisops.io._options import override

_METRES_PER_DEGREE = 111_195.0


def _positions(headers: Mapping[str, Array]) -> Array:
    """Sources and receivers as complex numbers in metres, shape (2, n)."""
    x, y = np.array([[headers["sx"], headers["gx"]], [headers["sy"], headers["gy"]]], dtype=float)
    code = headers["counit"][0] if "counit" in headers else 0
    degrees = np.array([x, y])
    if code == 2:
        degrees /= 3600
    elif code == 4:  # DDDMMSS.ss
        size = np.abs(degrees)
        degrees = np.sign(degrees) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    if code not in (2, 3, 4) or np.abs(degrees[0]).max() > 360 or np.abs(degrees[1]).max() > 90:
        return x + 1j * y
    east = (degrees[0] - degrees[0, 0, 0] + 180) % 360 - 180
    return _METRES_PER_DEGREE * (east * np.cos(np.radians(degrees[1].mean())) + 1j * degrees[1])


def derive(
    headers: Mapping[str, Array], seismic: Array, bin_size: float | None, name: str | Path
) -> dict[str, Array]:
    """The ``offset`` and ``cdp`` columns that are missing and can be computed."""
    need_offsets = not headers["offset"][seismic].any()
    need_cmps = bin_size is not None or not headers["cdp"][seismic].any()
    if not (need_offsets or need_cmps):
        return {}
    sources, receivers = _positions(headers)
    ends = np.concatenate([sources[seismic], receivers[seismic]])
    # A stacked section often has its position in one pair of coordinates and zeros in the other.
    one_sided = not (sources.any() and receivers.any()) and np.unique(headers["cdp"]).size > 1
    if one_sided or ends.size < 4 or (sources == receivers)[seismic].all():
        if bin_size is not None:
            raise FileFormatError(
                f"{name}: {override('bin_size')} needs source and receiver coordinates"
            )
        return {}
    direction = np.exp(-0.5j * np.angle(np.sum((ends - ends.mean()) ** 2)))  # the line's long axis
    derived = {}
    if need_offsets:
        side = np.where(((receivers - sources) * direction).real < 0, -1, 1)
        derived["offset"] = side * np.abs(receivers - sources) * seismic
        warn(f"{name}: the offset headers are all zero, so offsets were computed from coordinates")
    if need_cmps:
        along = (receivers * direction).real[seismic]
        order = np.lexsort((along, sources[seismic].imag, sources[seismic].real))
        steps = np.diff(along[order])[np.diff(sources[seismic][order]) == 0]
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
            bins = np.floor((middle - middle[seismic].min()) / bin_size + 0.5 - 1e-6)
            derived["cdp"] = (1 + bins * seismic).astype(int)
    return derived
