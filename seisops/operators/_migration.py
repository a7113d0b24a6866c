"""Kirchhoff time migration, before or after stack."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops import _checks, _threads
from seisops._checks import Array
from seisops._numerics import group, ramp
from seisops.operators import _migration_kernels as kernels
from seisops.operators._base import Operator
from seisops.operators._footprint import local_spacing
from seisops.operators._geometry import velocity_over
from seisops.velocity import VelocityLike

_SAMPLES = 1 << 18  # filtered and migrated at a time, so that no copy of the line is made
MAX_DIP, MAX_STRETCH = 60.0, 0.35
_FULL_DIP, _FULL_STRETCH = 0.75, 0.5  # the part of each limit that keeps its full weight
_WIDEST = 3  # spacings that one CMP may stand for: a wider gap is a hole in the line


def typical_spacing(positions: Array) -> float:
    """The gap between neighbours in which a point of the line most typically lies.

    Unlike the plain median, it ignores the small scatter of midpoints within each CMP.
    """
    gaps = np.sort(np.diff(np.unique(positions)))
    if gaps.size == 0:
        return 0.0
    # No one gap outvotes the rest, so the hole between two parts of a line cannot win.
    votes = np.cumsum(np.minimum(gaps, gaps.sum() / np.sqrt(gaps.size) / 4))
    return float(gaps[np.searchsorted(votes, votes[-1] / 2)])


class Kirchhoff:
    """The migration of one line, which can be given its traces a few at a time.

    It knows every trace's position, since a trace's weight depends on its neighbours, but
    holds nothing larger than the image. The arguments are those of `TimeMigration`.
    """

    def __init__(
        self,
        t: ArrayLike,
        x: ArrayLike,
        velocity: VelocityLike,
        *,
        sources: ArrayLike | None = None,
        receivers: ArrayLike | None = None,
        offset_bins: ArrayLike | None = None,
        max_dip: float = MAX_DIP,
        max_stretch: float | None = MAX_STRETCH,
        antialias: float = 1.0,
        spacing: float | None = None,
        live: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
    ) -> None:
        times, dt = _checks.time_axis(t)
        self.dtype = _checks.precision(dtype)
        self.image = _image(times, dt, x, velocity, max_dip, self.dtype)
        self.sources, self.receivers = _ends(self.image.x, sources, receivers)
        self._offsets = np.abs(self.sources - self.receivers)
        self._midpoints = (self.sources + self.receivers) / 2
        self._panels, classes = _classes(self._offsets, offset_bins)
        self.shape = (classes, *self.image.slowness.shape)
        _checks.fits_in_memory("the image", 32 * np.prod(self.shape, dtype=float))
        self.used = (self._panels >= 0) & _live_traces(live, self._offsets.size)
        self._antialias = _checks.number("antialias", antialias, least=0, below=1e6)
        self._stretch = max_stretch
        if max_stretch is not None:
            self._stretch = _checks.number("max_stretch", max_stretch, above=0)
        self._bin(spacing)
        self._fold = self._count_fold() if _checks.flag("normalize", normalize) else None

        size = 2 * fft.next_fast_len(times.size, real=True)
        f = fft.rfftfreq(size)
        # The half derivative, over the root of 2π that the weights leave out. Dividing by sinc²
        # restores the high frequencies that reading between samples will lose.
        self._response = (np.sqrt(-1j * f) / np.sinc(f) ** 2).astype(np.result_type(dtype, 1j))

    def _bin(self, spacing: float | None) -> None:
        """Put each trace in a CMP of its offset class, and find the length that a CMP covers."""
        if spacing is None:
            spacing = typical_spacing(self._midpoints) or typical_spacing(self.image.x)
            if not spacing:
                raise ValueError("migration needs traces at two or more places along the line")
        self.spacing = _checks.number("spacing", spacing, above=0)
        # The bins are centred on the midpoints, wherever those lie on average.
        turns = (self._midpoints - self._midpoints.min()) / self.spacing
        turns -= np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi)
        numbers = np.round(turns).astype(np.int64)
        self._cmps = np.zeros(numbers.size, np.int64)
        centres, lengths = [np.empty(0)], [np.empty(0)]
        for panel in np.unique(self._panels[self.used]):
            rows = np.flatnonzero(self.used & (self._panels == panel))
            cmps = np.unique(numbers[rows], return_inverse=True)[1]
            self._cmps[rows] = cmps + sum(map(len, centres))
            centres.append(np.bincount(cmps, self._midpoints[rows]) / np.bincount(cmps))
            length = local_spacing(centres[-1][None])[0] if cmps.any() else np.array([self.spacing])
            lengths.append(np.minimum(length, _WIDEST * np.median(length)))
        self._lengths = np.concatenate(lengths)
        order = np.argsort(self.image.x)
        place = np.interp(np.concatenate(centres), self.image.x[order], np.arange(order.size))
        self._nearest = order[np.round(place).astype(int)]

    def _mute(self, rows: Array) -> Array:
        """The weight, at each image time, that the stretch of a flat reflection leaves a trace."""
        z = self.image.z
        below = z >= 0.5  # the surface itself has no diffraction curve
        if self._stretch is None or not self._offsets.any():
            return np.broadcast_to(below.astype(self.dtype), (rows.size, z.size))
        slope = self.image.slowness[self._nearest[self._cmps[rows]]] / np.maximum(z, 0.5)
        slope *= self._offsets[rows, None].astype(self.dtype)
        stretch = np.sqrt(1 + slope * slope) - 1
        return below * ramp((1 - stretch / self._stretch) / (1 - _FULL_STRETCH))

    def _count_fold(self) -> Array:
        """The live traces of each CMP at each image time, and at least one."""
        fold = np.zeros((self._lengths.size, self.image.z.size), self.dtype)
        for rows in self._parts(np.flatnonzero(self.used)):
            mute = self._mute(rows)
            for cmp, members in zip(*group(self._cmps[rows]), strict=True):
                fold[cmp] += mute[members].sum(axis=0)
        return np.maximum(fold, 1)

    def _parts(self, rows: Array) -> list[Array]:
        """Neighbouring traces of the same class together, since they reach the same columns."""
        rows = rows[np.argsort(self._cmps[rows], kind="stable")]
        size = max(_SAMPLES // self.image.z.size, 64)
        return [rows[i : i + size] for i in range(0, rows.size, size)]

    def columns(self, rows: Array) -> Array:
        """The image columns that some traces may reach before the record ends."""
        reach = self.image.fastest[:, -1] * self.image.z[-1] / 2
        x, midpoints = self.image.x, self._midpoints[rows]
        return np.flatnonzero((x > midpoints.min() - reach) & (x < midpoints.max() + reach))

    def _batches(self, rows: Array) -> Iterator[tuple[Array, Array, kernels.Batch]]:
        """Parts of some traces: their places among them, their columns, and their geometry."""
        sorter = np.argsort(rows)
        for part in self._parts(rows[self.used[rows]]):
            cmps = self._cmps[part]
            gains = self._mute(part) * self._lengths[cmps, None].astype(self.dtype)
            if self._fold is not None:
                gains /= self._fold[cmps]
            batch = kernels.Batch(
                sources=self.sources[part],
                receivers=self.receivers[part],
                steps=self._antialias * self._lengths[cmps],
                panels=self._panels[part],
                gains=gains,
                first=np.where(gains.any(axis=1), (gains > 0).argmax(axis=1), gains.shape[1]),
            )
            yield sorter[np.searchsorted(rows, part, sorter=sorter)], self.columns(part), batch

    def _filter(self, data: Array, response: Array) -> Array:
        size, workers = 2 * (response.size - 1), _threads.get_threads()
        spectrum = fft.rfft(data.astype(self.dtype, copy=False), size, workers=workers)
        spectrum *= response
        return np.ascontiguousarray(fft.irfft(spectrum, size, workers=workers)[:, : data.shape[1]])

    def add(self, out: Array, data: Array, rows: Array, bounds: Array | None = None) -> None:
        """Migrate the traces numbered `rows`, and add them to `out`, which is float64.

        With `bounds`, make one pass of the iterative stack instead: see `migrate_clipped`.
        """
        kernel, extra = (
            (kernels.migrate, ()) if bounds is None else (kernels.migrate_clipped, (bounds,))
        )
        for places, columns, batch in self._batches(rows):
            traces = self._filter(data[places], self._response)
            # Deal the columns out in turn, since those in the middle have the most to do.
            threads = _threads.get_threads()
            dealt = np.concatenate([columns[i::threads] for i in range(threads)])
            work = traces.size * columns.size
            _threads.run(kernel, dealt.size, work, dealt, self.image, batch, traces, *extra, out)

    def model(self, image: Array, rows: Array) -> Array:
        """Demigrate an image of shape `shape` into the traces numbered `rows`."""
        out = np.zeros((rows.size, self.image.z.size), self.dtype)
        for places, columns, batch in self._batches(rows):
            traces = np.empty((places.size, out.shape[1]), self.dtype)
            work = traces.size * columns.size
            arguments = columns, self.image, batch, image, traces
            _threads.run(kernels.demigrate, places.size, work, *arguments)
            out[places] = self._filter(traces, self._response.conj())
        return out


def _image(
    t: Array, dt: float, x: ArrayLike, velocity: VelocityLike, max_dip: float, dtype: np.dtype
) -> kernels.Image:
    places = _checks.array("x", np.atleast_1d(x), ndim=1)
    _checks.fits_in_memory("the image", 32.0 * places.size * t.size)
    speed = velocity_over("velocity", velocity, t)
    speed = _checks.broadcast("velocity", speed, (places.size, t.size)) * dt
    if _checks.number("max_dip", max_dip, least=1) > 90:
        raise ValueError(f"max_dip must be at most 90 degrees, got {max_dip:g}")
    full, limit = np.tan(np.radians([_FULL_DIP * max_dip, min(max_dip, 89.99)]))
    return kernels.Image(
        x=places,
        z=(t[0] / dt + np.arange(t.size)).astype(dtype),
        slowness=np.array(1 / speed, dtype, order="C"),
        fastest=np.array(np.maximum.accumulate(speed, axis=1), dtype, order="C"),
        full=float(full),
        limit=float(limit),
    )


def _ends(x: Array, sources: ArrayLike | None, receivers: ArrayLike | None) -> tuple[Array, Array]:
    """The position of each trace's source and of its receiver."""
    if sources is None and receivers is None:
        return x, x
    if sources is None or receivers is None:
        raise ValueError("give both sources and receivers, or neither if the traces are a stack")
    s = _checks.array("sources", np.atleast_1d(sources), ndim=1)
    r = _checks.array("receivers", np.atleast_1d(receivers), ndim=1)
    if s.size != r.size and 1 not in (s.size, r.size):
        raise ValueError(
            f"sources and receivers must have a position for each trace, got {s.size} and {r.size}"
        )
    s, r = np.broadcast_arrays(s, r)
    return s.copy(), r.copy()


def _classes(offsets: Array, bins: ArrayLike | None) -> tuple[Array, int]:
    """The offset class of each trace, or -1 if it has none, and the number of classes."""
    if bins is None:
        return np.zeros(offsets.size, np.int64), 1
    edges = _checks.increasing("offset_bins", bins)
    if edges.size < 2:
        raise ValueError(f"offset_bins must hold two or more edges, in metres, got {bins!r}")
    inside = (offsets >= edges[0]) & (offsets <= edges[-1])
    if not inside.any():
        raise ValueError(
            f"offset_bins, {edges[0]:g} to {edges[-1]:g} m, hold none of the absolute offsets, "
            f"{offsets.min():g} to {offsets.max():g} m"
        )
    return np.where(inside, np.searchsorted(edges[1:-1], offsets, "right"), -1), edges.size - 1


def _live_traces(live: ArrayLike | None, count: int) -> Array:
    if live is not None and np.shape(live) != (count,):
        raise ValueError(f"live must have a value for each of {count} traces, got {np.shape(live)}")
    return _checks.live(live, (count, 1))[:, 0]


class TimeMigration(Operator):
    """Move reflections and diffractions to where they came from: (n, nt) to (nx, nt).

    A stack shows a dipping bed too flat and in the wrong place, and a fault as a hyperbola.
    Kirchhoff migration mends both, by summing the traces along the diffraction curve of each
    image point. The adjoint demigrates: it models traces from an image.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds, of both the traces and the image.
    x : array_like, shape (nx,)
        The positions of the image's traces, in metres along the line.
    velocity : float, array_like or VelocityFunction
        RMS velocity in m/s at the image points: shape (nx, nt), or anything that broadcasts to
        it. It should vary smoothly along the line.
    sources, receivers : array_like, shape (n,), optional
        The positions of each trace's two ends, in metres along the line and in any order. The
        traces must not have had NMO. Without them, the input is a stack with a trace at each `x`.
    offset_bins : array_like, shape (classes + 1,), optional
        The edges of classes of absolute offset, in metres. Each class is migrated alone, and the
        output has shape (classes, nx, nt), so ``output[:, i]`` is the image gather at ``x[i]``.
    max_dip : float
        The steepest reflector to image, in degrees. The last quarter of the range is tapered.
    max_stretch : float or None
        Leave out a trace at the times where a flat reflection on it would be stretched by more
        than this fraction. The second half of the range is tapered.
    antialias : float
        A multiplier on the footprint's width. Zero turns antialiasing off.
    spacing : float, optional
        The CMP spacing in metres, which sets the bins in which fold is counted. By default, the
        typical gap between midpoints.
    live : array_like of bool, shape (n,), optional
        The traces to use. The others are ignored, and do not count in the fold.
    normalize : bool
        Divide each trace by the live fold of its CMP, so that a reflection keeps its amplitude
        however uneven the fold. Turn it off to invert the adjoint, which then models every
        trace at the image's amplitude.
    dtype : {float64, float32}
        The precision of the result. float32 is faster.
    name : str, optional
        The symbol shown by ``pylops.utils.describe``.

    Notes
    -----
    The image at position x and two-way time z reads a trace with ends s and r at the time::

        T = Ts + Tr,    Ts = sqrt(z²/4 + (s - x)²/v²),    Tr = sqrt(z²/4 + (r - x)²/v²)

    The traces first get a half derivative, ``sqrt(-iω)``. Each is read through the box of
    `AntialiasedStack`, as wide as the change of T from one CMP to the next and at least one
    sample, with the weight::

        Δx (z / 2v) sqrt((1/Ts³ + 1/Tr³) / 2π) / fold

    where Δx is the length of line that its CMP covers. For a stack this is the usual obliquity
    and spreading, ``2 Δx cos θ / (v sqrt(2πT))``. By stationary phase it keeps the amplitude and
    phase of a flat reflection at any offset, and of a dipping one in a stack.

    References
    ----------
    The footprint is that of J. F. Claerbout's antialiased stack: see `AntialiasedStack`.

    Examples
    --------
    The hyperbola of a point at 500 m and 0.4 s collapses to that point:

    >>> t, x = 0.004 * np.arange(200), 10.0 * np.arange(101)
    >>> delay = t - np.hypot(0.4, 2 * (x[:, None] - 500) / 2000)
    >>> image = TimeMigration(t, x, 2000) @ np.exp(-((delay / 0.008) ** 2))
    >>> i, j = np.unravel_index(image.argmax(), image.shape)
    >>> print(x[i], t[j].round(2))
    500.0 0.4
    """

    def __init__(
        self,
        t: ArrayLike,
        x: ArrayLike,
        velocity: VelocityLike,
        *,
        sources: ArrayLike | None = None,
        receivers: ArrayLike | None = None,
        offset_bins: ArrayLike | None = None,
        max_dip: float = MAX_DIP,
        max_stretch: float | None = MAX_STRETCH,
        antialias: float = 1.0,
        spacing: float | None = None,
        live: ArrayLike | None = None,
        normalize: bool = True,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        self._sum = Kirchhoff(
            t,
            x,
            velocity,
            sources=sources,
            receivers=receivers,
            offset_bins=offset_bins,
            max_dip=max_dip,
            max_stretch=max_stretch,
            antialias=antialias,
            spacing=spacing,
            live=live,
            normalize=normalize,
            dtype=dtype,
        )
        shape = self._sum.shape
        self._rows = np.arange(self._sum.sources.size)
        dimsd = shape[1:] if offset_bins is None else shape
        super().__init__((self._rows.size, shape[-1]), dimsd, dtype=dtype, name=name)

    def _apply(self, x: Array) -> Array:
        image = np.zeros(self._sum.shape)
        self._sum.add(image, x, self._rows)
        return image.reshape(self.dimsd)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._sum.model(y.reshape(self._sum.shape), self._rows)
