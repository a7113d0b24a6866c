"""Kernels that read and spread boxes along diffraction curves. Times are in samples.

The work is one pass down an image column for each trace that reaches it. Only the times within
the dip limit, the stretch mute and the record are visited.
"""

from typing import NamedTuple

import numpy as np

from seisops._core import Array, helper, inline, kernel
from seisops.operators._moveout._footprint import (
    box_rate,
    integrate,
    integrate_back,
    place_box,
    place_rate,
    read,
    spread,
)

_BLOCK = 32_768  # samples of input whose running sums stay in cache while the columns pass


class Image(NamedTuple):
    """The points of an image, and what limits the dips that reach them."""

    x: Array  # (nx,) metres
    z: Array  # (nt,) two-way vertical time
    slowness: Array  # (nx, nt) samples per metre
    fastest: Array  # (nx, nt) the highest velocity down to each time, in metres per sample
    full: float  # the tangent of the dip at which the taper starts
    limit: float  # and of that at which it reaches zero
    rates: bool = False  # sum the derivative with respect to ln v, in place of the image


class Batch(NamedTuple):
    """Where some traces were recorded, and how much each counts."""

    sources: Array  # (n,) metres
    receivers: Array  # (n,) metres
    steps: Array  # (n,) metres: the distance to the next trace that the footprint must cover
    panels: Array  # (n,) the offset class, in rising order
    gains: Array  # (n, nt) metres of line that the trace stands for, at each image time
    first: Array  # (n,) the first image sample with any gain


@inline
def _span(image: Image, column: int, to_source: float, to_receiver: float, first: int) -> tuple:
    """The image samples of a column outside which a trace has no weight."""
    z, fastest = image.z, image.fastest[column]
    # The last sample of the trace images on an ellipse whose foci are the source and receiver.
    last = z.size
    for _ in range(2):  # the second pass knows that faster rocks below do not matter
        axis = fastest[last - 1] * z[-1]
        across, along = (to_source - to_receiver) / axis, (to_source + to_receiver) / axis
        if max(abs(across), abs(along)) >= 1 or axis <= 0:
            return 0, 0
        bottom = z[-1] * np.sqrt((1 - across**2) * (1 - along**2))
        last = min(last, int(bottom - z[0]) + 2)
        if last <= first:
            return 0, 0
    if to_source * to_receiver > 0:  # beyond the spread, the dip needed falls with depth
        lean = abs(to_source + to_receiver) * (1 - image.limit**2) / (2 * image.limit)
        shallowest = lean + np.sqrt(lean**2 + 4 * to_source * to_receiver)  # twice the depth
        high = last
        while first < high:
            middle = (first + high) // 2
            steep = fastest[middle] * z[middle] < shallowest
            first, high = (middle + 1, high) if steep else (first, middle)
    return first, last


@helper
def _footprints(
    cells: Array,
    weights: Array,
    areas: Array,
    z: Array,
    slowness: Array,
    gain: Array,
    place: tuple[float, float, float],
    taper: tuple[float, float],
    record: tuple[float, int],
) -> None:
    """Describe the box that each of a run of image samples reads from one trace."""
    real = z.dtype.type
    to_source, to_receiver, step = real(place[0]), real(place[1]), real(place[2])
    limit, fade = real(taper[1]), real(1 / (taper[1] - taper[0]))
    start, end = real(record[0]), real(record[1])
    zero, half, one = real(0), real(0.5), real(1)
    for i in range(z.size):
        # The two legs of the ray, as right triangles with sides measured in time.
        vertical, a, b = half * z[i], to_source * slowness[i], to_receiver * slowness[i]
        down2, up2 = vertical * vertical + a * a, vertical * vertical + b * b
        down, up = np.sqrt(down2), np.sqrt(up2)
        time, both = down + up, down * up
        sines = abs(a * up + b * down)  # the sum of the legs' sines, times `both`
        # The box is as wide as the change of time to the next trace, and at least one sample.
        moveout = step * slowness[i] * sines
        wide = moveout if moveout > both else both
        # One division serves two, since division and roots are what this loop waits for.
        inverse = one / (both * wide)
        per_both = inverse * wide
        # The reflector that this trace would see is normal to the bisector of the legs.
        keep = (limit - sines / (vertical * time)) * fade
        keep = zero if keep < zero else one if keep > one else keep
        # The root of the curve's curvature holds both obliquity and spreading.
        curvature = (down2 * down + up2 * up) * per_both * per_both * per_both
        area = gain[i] * vertical * slowness[i] * np.sqrt(curvature)
        area *= keep * keep * (real(3) - keep - keep)
        p = time - start
        area = area if p <= end - one else zero
        areas[i] = area
        place_box(cells, weights, i, p, wide * per_both, area * (inverse * both) * both, end)


@helper
def _footprint_rates(
    cells: Array,
    weights: Array,
    z: Array,
    slowness: Array,
    gain: Array,
    place: tuple[float, float, float],
    taper: tuple[float, float],
    record: tuple[float, int],
) -> None:
    """The derivative of `_footprints` with respect to ln v. Each `d_` is that of its quantity."""
    real = z.dtype.type
    to_source, to_receiver, step = real(place[0]), real(place[1]), real(place[2])
    limit, fade = real(taper[1]), real(1 / (taper[1] - taper[0]))
    start, end = real(record[0]), real(record[1])
    zero, half, one, three = real(0), real(0.5), real(1), real(3)
    for i in range(z.size):
        vertical, a, b = half * z[i], to_source * slowness[i], to_receiver * slowness[i]
        down, up = np.sqrt(vertical * vertical + a * a), np.sqrt(vertical * vertical + b * b)
        per_both = one / (down * up)
        per_down, per_up = up * per_both, down * per_both
        sin_a, sin_b = a * per_down, b * per_up
        a2, b2 = sin_a * sin_a, sin_b * sin_b
        time, d_time = down + up, -(a * sin_a + b * sin_b)
        sign = one if sin_a + sin_b > zero else -one
        sines, d_sines = sign * (sin_a + sin_b), -sign * (sin_a * (one - a2) + sin_b * (one - b2))
        moveout = step * slowness[i] * sines
        width = moveout if moveout > one else one
        d_moveout = step * slowness[i] * d_sines - moveout
        d_width = d_moveout if moveout > one else zero
        per_cosines = one / (vertical * (per_down + per_up))
        dip = sines * per_cosines
        d_dip = (d_sines - dip * vertical * (a2 * per_down + b2 * per_up)) * per_cosines
        keep = (limit - dip) * fade
        keep = zero if keep < zero else one if keep > one else keep
        kept = keep * keep * (three - keep - keep)
        d_kept = -real(6) * keep * (one - keep) * d_dip * fade
        down3, up3 = per_down * per_down * per_down, per_up * per_up * per_up
        p = time - start
        full = gain[i] * vertical * slowness[i] * np.sqrt(down3 + up3)
        full = full if p <= end - one else zero
        d_full = full * (half * three * (a2 * down3 + b2 * up3) / (down3 + up3) - one)
        area = full * kept, d_full * kept + full * d_kept
        late, d_late, early, d_early, top, d_top = box_rate(
            (p, d_time), (width, d_width), area, half
        )
        place_rate(cells, weights, 2 * i, late, d_late, top, d_top, end)
        place_rate(cells, weights, 2 * i + 1, early, d_early, -top, -d_top, end)


@inline
def _describe(
    cells: Array, weights: Array, areas: Array, image: Image, batch: Batch, column: int, trace: int
) -> tuple[int, int]:
    """Describe the boxes of one column on one trace, and return the samples that they are for."""
    to_source = batch.sources[trace] - image.x[column]
    to_receiver = batch.receivers[trace] - image.x[column]
    first, last = _span(image, column, to_source, to_receiver, batch.first[trace])
    if first < last:
        z, slowness = image.z[first:last], image.slowness[column, first:last]
        gain, place = batch.gains[trace, first:last], (to_source, to_receiver, batch.steps[trace])
        taper, record = (image.full, image.limit), (image.z[0], image.z.size)
        if image.rates:
            _footprint_rates(cells, weights, z, slowness, gain, place, taper, record)
        else:
            _footprints(cells, weights, areas, z, slowness, gain, place, taper, record)
    return first, last


@inline
def _workspace(z: Array) -> tuple[Array, Array, Array]:
    return np.empty(2 * z.size, np.int32), np.empty(4 * z.size, z.dtype), np.empty_like(z)


@kernel
def migrate(
    start: int, stop: int, columns: Array, image: Image, batch: Batch, data: Array, out: Array
) -> None:
    """Add traces to some columns of `out`, shape (classes, nx, nt)."""
    n, nt = data.shape
    cells, weights, areas = _workspace(image.z)
    sums, summed = np.empty((max(_BLOCK // nt, 16), nt + 1, 2)), np.zeros((nt, 2))
    top = 0
    while top < n:
        panel, count = batch.panels[top], 0
        while count < min(len(sums), n - top) and batch.panels[top + count] == panel:
            integrate(data[top + count], sums[count], False)
            count += 1
        for column in columns[start:stop]:
            low, high = nt, 0
            for k in range(count):
                first, last = _describe(cells, weights, areas, image, batch, column, top + k)
                if first < last:
                    read(sums[k], cells, weights, summed[first:], last - first)
                    low, high = min(low, first), max(high, last)
            for i in range(low, high):
                out[panel, column, i] += summed[i, 0] + summed[i, 1]
                summed[i, 0] = summed[i, 1] = 0
        top += count


@kernel
def demigrate(
    start: int, stop: int, columns: Array, image: Image, batch: Batch, model: Array, out: Array
) -> None:
    """The adjoint of `migrate`: model some traces from the columns of an image."""
    cells, weights, areas = _workspace(image.z)
    sums = np.empty((image.z.size + 1, 2))
    for trace in range(start, stop):
        sums[:] = 0
        for column in columns:
            first, last = _describe(cells, weights, areas, image, batch, column, trace)
            if first < last:
                spread(sums, cells, weights, model[batch.panels[trace], column, first:last])
        integrate_back(sums, out[trace], False)


@kernel
def migrate_clipped(
    start: int,
    stop: int,
    columns: Array,
    image: Image,
    batch: Batch,
    data: Array,
    bounds: Array,
    out: Array,
) -> None:
    """One pass of the iterative stack along the curves.

    Samples are clipped to `bounds`, the upper and the lower for each image point. The three
    panels of `out` collect the weighted positive samples, the negative ones, and the weights.
    """
    n, nt = data.shape
    cells, weights, areas = _workspace(image.z)
    sums, summed = np.empty((max(_BLOCK // nt, 16), nt + 1, 2)), np.zeros((nt, 2))
    for top in range(0, n, len(sums)):
        count = min(len(sums), n - top)
        for k in range(count):
            integrate(data[top + k], sums[k], False)
        for column in columns[start:stop]:
            for k in range(count):
                first, last = _describe(cells, weights, areas, image, batch, column, top + k)
                if first < last:
                    summed[: last - first] = 0
                    read(sums[k], cells, weights, summed, last - first)
                    upper, lower = bounds[0, column, first:], bounds[1, column, first:]
                    above, below = out[0, column, first:], out[1, column, first:]
                    total = out[2, column, first:]
                    for i in range(last - first):
                        value = summed[i, 0] + summed[i, 1]
                        above[i] += min(max(value, 0.0), areas[i] * upper[i])
                        below[i] += max(min(value, 0.0), areas[i] * lower[i])
                        total[i] += areas[i]
