"""The curve that a 2-D line follows over the ground, and distances along it.

Points on the map are complex numbers, ``x + iy``, in metres.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seisops._core import Array

_MOST_CELLS = 1000  # in the rough path from which a crooked axis starts
_MOST_MIDPOINTS = 50_000  # that shape the axis
_STEPS = 8  # vertices in one smoothing length


@dataclass(frozen=True)
class LineAxis:
    """A polyline that goes straight on past its ends."""

    vertices: Array
    distances: Array  # along the line, at each vertex

    def along(self, points: Array) -> Array:
        """The distance along the line of the place nearest to each point."""
        tangents = _tangents(self.vertices)
        nearest: Array | int = 0
        if self.vertices.size > 2:
            from scipy.spatial import KDTree

            nearest = KDTree(_pairs(self.vertices)).query(_pairs(points))[1]
        ahead = ((points - self.vertices[nearest]) * tangents[nearest].conj()).real
        return self.distances[nearest] + ahead

    def point(self, distances: Array) -> Array:
        """The place on the map at each distance along the line."""
        inside = np.clip(distances, self.distances[0], self.distances[-1])
        tangents = _tangents(self.vertices)
        onward = np.where(distances < inside, tangents[0], tangents[-1])
        return np.interp(inside, self.distances, self.vertices) + (distances - inside) * onward

    def scaled(self, distances: Array) -> Array:
        """As `point`, but going on past each end at the rate of the step that ends there."""
        inside = np.clip(distances, self.distances[0], self.distances[-1])
        rates = np.diff(self.vertices) / np.diff(self.distances)
        onward = np.where(distances < inside, rates[0], rates[-1])
        return np.interp(inside, self.distances, self.vertices) + (distances - inside) * onward

    def rising_with(self, points: Array, numbers: Array) -> LineAxis:
        """The axis or its reverse, whichever runs the way that the points' numbers rise."""
        along = self.along(points)
        if np.sum((along - along.mean()) * (numbers - numbers.mean())) >= 0:
            return self
        return LineAxis(self.vertices[::-1], -self.distances[::-1])


def fit_axis(sources: Array, receivers: Array) -> LineAxis:
    """The line through the midpoints of some traces.

    On a straight line along x, the distance along the axis is x itself. A crooked line scatters
    its midpoints to the inside of each bend, so its axis is a smooth curve through the middle of
    that scatter: each place on it is the mean of the midpoints that are nearest to it.
    """
    stride = sources.size // _MOST_MIDPOINTS + 1
    picked = np.random.default_rng(0).permutation(sources.size)[::stride]
    midpoints = (sources[picked] + receivers[picked]) / 2
    spreads = np.unique(sources), np.unique(receivers)
    # Shots may stand to one side of the cable, so the cable sets the direction if it is long.
    longest = spreads[bool(np.std(spreads[1]) >= 0.5 * np.std(spreads[0]))]
    direction = np.exp(0.5j * np.angle(np.sum((longest - longest.mean()) ** 2) + 0j))
    turned = longest / direction
    length, width = np.ptp(turned.real), np.ptp(turned.imag)
    centre, span = midpoints.mean(), np.array([0, length + 1])
    straight = LineAxis(centre + direction * span, (centre / direction).real + span)
    if width <= 0.002 * length + 1e-6:
        return straight

    reach = np.abs(receivers - sources).max()
    scale = max(reach / 8, 4 * length / longest.size, np.hypot(length, width) / _MOST_CELLS)
    path = _rough_path(np.concatenate(spreads), scale)
    if path.size < 3:
        return straight
    axis = _through(path if ((path[-1] - path[0]) / direction).real > 0 else path[::-1])
    for _ in range(3):
        axis = _centred(axis, midpoints, scale)
    # Close vertices keep a point far to the side from jumping along the line.
    count = min(16 * axis.vertices.size, 200_000)
    return _through(_smooth(axis.point(np.linspace(0, axis.distances[-1], count)), 16))


def _pairs(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def _tangents(vertices: Array) -> Array:
    return np.exp(1j * np.angle(np.gradient(vertices)))


def _through(vertices: Array) -> LineAxis:
    return LineAxis(vertices, np.r_[0, np.cumsum(np.abs(np.diff(vertices)))])


def _sums(bins: Array, values: Array, size: int = 0) -> Array:
    return np.bincount(bins, values.real, size) + 1j * np.bincount(bins, values.imag, size)


def _rough_path(stations: Array, cell: float) -> Array:
    """The longest path in the shortest tree that joins the stations, which follows any bend."""
    from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

    cells = np.unique(np.round(stations / cell), return_inverse=True)[1]
    centres = _sums(cells, stations) / np.bincount(cells)
    centres = centres[:: centres.size // (3 * _MOST_CELLS) + 1]
    tree = minimum_spanning_tree(np.abs(centres[:, None] - centres))
    start = dijkstra(tree, directed=False, indices=0).argmax()
    lengths, previous = dijkstra(tree, directed=False, indices=start, return_predecessors=True)
    path = [lengths.argmax()]
    while path[-1] != start:
        path.append(previous[path[-1]])
    return centres[path]


def _smooth(vertices: Array, sigma: int) -> Array:
    """A Gaussian average that leaves a straight line as it is, right to its ends."""
    weights = np.exp(-0.5 * (np.arange(-3 * sigma, 3 * sigma + 1) / sigma) ** 2)
    padded = np.pad(vertices, 3 * sigma, mode="reflect", reflect_type="odd")
    return np.convolve(padded, weights / weights.sum(), "valid")


def _centred(axis: LineAxis, midpoints: Array, scale: float) -> LineAxis:
    """A smoother axis, moved sideways to the middle of the midpoints."""
    from scipy.ndimage import gaussian_filter1d

    step = scale / _STEPS
    along = axis.along(midpoints)
    grid = np.arange(along.min() - step, along.max() + 2 * step, step)
    axis = _through(_smooth(axis.point(grid), _STEPS))
    along = axis.along(midpoints)
    bins = np.clip(np.searchsorted(axis.distances, along), 0, grid.size - 1)
    aside = gaussian_filter1d(_sums(bins, midpoints - axis.point(along), grid.size), _STEPS)
    counts = gaussian_filter1d(np.bincount(bins, minlength=grid.size).astype(float), _STEPS)
    return _through(axis.vertices + aside / (counts + 0.01 * counts.mean()))


def extent(points: Array) -> float:
    """The diagonal of the box around some points."""
    return float(np.hypot(np.ptp(points.real), np.ptp(points.imag)))
