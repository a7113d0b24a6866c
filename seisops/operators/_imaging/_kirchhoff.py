"""The geometry and weights of Kirchhoff migration, and the running of its kernels."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks, group, ramp, threads, units
from seisops._survey import usual_spacing
from seisops.operators._imaging import _kirchhoff_kernels as kernels
from seisops.operators._moveout._footprint import checked_antialias
from seisops.operators._moveout._hyperbolas import local_spacing, velocity_over
from seisops.velocity import VelocityLike

_SAMPLES = 1 << 18  # filtered and migrated at a time, so that no copy of the line is made
MAX_DIP, MAX_STRETCH = 60.0, 0.35
# The options that the functions and steps over a migration pass on to it.
MIGRATION_OPTIONS = ("max_dip", "max_stretch", "antialias", "spacing")
_FULL_DIP, _FULL_STRETCH = 0.75, 0.5  # the part of each limit that keeps its full weight
_WIDEST = 3  # spacings that one CMP may stand for: a wider gap is a hole in the line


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
        times, dt = checks.time_axis(t)
        self.dtype = checks.precision(dtype)
        self.image = _image(times, dt, x, velocity, max_dip, self.dtype)
        self.sources, self.receivers = _ends(self.image.x, sources, receivers)
        self._offsets = np.abs(self.sources - self.receivers)
        self._midpoints = (self.sources + self.receivers) / 2
        self._panels, classes = _classes(self._offsets, offset_bins)
        self.shape = (classes, *self.image.slowness.shape)
        checks.fits_in_memory("the image", 32 * np.prod(self.shape, dtype=float))
        self.used = (self._panels >= 0) & _live_traces(live, self._offsets.size)
        if not self.used.any():
            raise ValueError("there are no live traces to migrate")
        self._antialias = checked_antialias(antialias)
        self._stretch = max_stretch
        if max_stretch is not None:
            self._stretch = units.fraction("max_stretch", max_stretch, above=0)
        self._bin(spacing)
        self._fold: Array | None = None  # of each CMP at each image time
        if checks.flag("normalize", normalize):
            self._fold = np.maximum(self._total(self._cmps, self._lengths.size), 1)
        elif step := usual_spacing(self.image.x):
            self._lengths[:] = step  # modelling sums over the image, whatever the traces' spacing

        size = 2 * fft.next_fast_len(times.size, real=True)
        f = fft.rfftfreq(size)
        # The half derivative, over the root of 2π that the weights leave out. Dividing by sinc²
        # restores the high frequencies that reading between samples will lose.
        self._response = (np.sqrt(-1j * f) / np.sinc(f) ** 2).astype(np.result_type(dtype, 1j))

    @classmethod
    def of(
        cls, data: Any, t: Any, x: Any, velocity: Any, *, live: Any, **options: Any
    ) -> tuple[Array, Kirchhoff]:
        """The samples of an array or of `Traces`, and the migration that fits them."""
        if x is None or velocity is None:
            raise TypeError("migration needs x, the positions of the image, and a velocity")
        t, live = checks.axis(data, "t", t), checks.live_of(data, live)
        traces = checks.samples("data", data, 2)
        sources, _ = _ends(np.atleast_1d(x), options["sources"], options["receivers"])
        if traces.shape != (expected := (sources.size, np.size(t))):
            raise ValueError(
                f"data must have shape {expected}, a trace for each source and receiver or, in a "
                f"stack, for each x; got shape {traces.shape}"
            )
        live = _live_traces(live, len(traces)) & traces.any(axis=1)
        return traces, cls(t, x, velocity, live=live, dtype=traces.dtype, **options)

    def _bin(self, spacing: float | None) -> None:
        """Put each trace in a CMP of its offset class, and find the length that a CMP covers."""
        if spacing is None:
            spacing = usual_spacing(self._midpoints[self.used]) or usual_spacing(self.image.x)
            if not spacing:
                raise ValueError("migration needs traces at two or more places along the line")
        spacing = checks.number("spacing", spacing, above=0)
        # The bins are centred on the midpoints, wherever those lie on average.
        turns = (self._midpoints - self._midpoints[self.used].min()) / spacing
        turns -= np.angle(np.exp(2j * np.pi * turns[self.used]).sum()) / (2 * np.pi)
        numbers = np.round(turns).astype(np.int64)
        self._cmps = np.zeros(numbers.size, np.int64)
        centres, lengths = list[Array](), list[Array]()
        for panel in np.unique(self._panels[self.used]):
            rows = np.flatnonzero(self.used & (self._panels == panel))
            cmps = np.unique(numbers[rows], return_inverse=True)[1]
            self._cmps[rows] = cmps + sum(map(len, centres))
            centres.append(np.bincount(cmps, self._midpoints[rows]) / np.bincount(cmps))
            length = local_spacing(centres[-1], np.zeros(centres[-1].size, int))
            length = length if cmps.any() else np.array([spacing])
            lengths.append(np.minimum(length, _WIDEST * np.median(length)))
        self._lengths = np.concatenate(lengths)
        order = np.argsort(self.image.x)
        place = np.interp(np.concatenate(centres), self.image.x[order], np.arange(order.size))
        self._nearest = order[np.round(place).astype(int)]

    def _stretching(self, rows: Array) -> Array:
        """For a flat reflection at each image time, its time on each trace over that time."""
        slope = self.image.slowness[self._nearest[self._cmps[rows]]] / np.maximum(self.image.z, 0.5)
        slope *= self._offsets[rows, None].astype(self.dtype)
        return np.sqrt(1 + slope * slope)

    def _mute(self, rows: Array) -> Array:
        """The weight that the stretch mute leaves each trace at each image time."""
        below = self.image.z >= 0.5  # the surface itself has no diffraction curve
        if self._stretch is None or not self._offsets[rows].any():
            return np.broadcast_to(below.astype(self.dtype), (rows.size, below.size))
        return below * ramp(
            (1 - (self._stretching(rows) - 1) / self._stretch) / (1 - _FULL_STRETCH)
        )

    def fade(self, data: Array) -> Array:
        """Weight recorded traces as `demigrate` weights a flat reflection, so that they compare.

        That is the stretch mute, and the gain that comes of squeezing a wavelet.
        """
        out, z = np.zeros_like(data), self.image.z
        for rows in self._parts():
            stretching = self._stretching(rows)
            # Where hyperbolas cross, the deeper reflection has the say.
            times = np.minimum.accumulate((z * stretching)[:, ::-1], axis=1)[:, ::-1]
            for row, at, weights in zip(rows, times, self._mute(rows) * stretching, strict=True):
                out[row] = data[row] * np.interp(z, at, weights, left=0)
        return out

    def coverage(self) -> Array:
        """The sum of squared mutes over the traces whose midpoints are nearest to each column."""
        return self._total(self._nearest[self._cmps], self.image.x.size, power=2)

    def _total(self, labels: Array, count: int, power: int = 1) -> Array:
        """Add up a power of the mutes of the traces with each label."""
        total = np.zeros((count, self.image.z.size), self.dtype)
        for rows in self._parts():
            mute = self._mute(rows) ** power
            for label, members in zip(*group(labels[rows]), strict=True):
                total[label] += mute[members].sum(axis=0)
        return total

    def _parts(self) -> list[Array]:
        """Neighbouring traces of the same class together, since they reach the same columns."""
        rows = np.flatnonzero(self.used)
        rows = rows[np.argsort(self._cmps[rows], kind="stable")]
        size = max(_SAMPLES // self.image.z.size, 64)
        return [rows[i : i + size] for i in range(0, rows.size, size)]

    def columns(self, rows: Array) -> Array:
        """The image columns that some traces may reach before the record ends."""
        reach = self.image.fastest[:, -1] * self.image.z[-1] / 2
        x, midpoints = self.image.x, self._midpoints[rows]
        return np.flatnonzero((x > midpoints.min() - reach) & (x < midpoints.max() + reach))

    def only(self, rows: Array) -> tuple[Array, Kirchhoff]:
        """The columns that some traces reach, and the migration of those traces into them alone.

        The weights remain those of the whole line, so the parts add up to its image.
        """
        part = copy.copy(self)
        for name in ("sources", "receivers", "used", "_offsets", "_midpoints", "_panels"):
            setattr(part, name, getattr(self, name)[rows])
        cmps, part._cmps = np.unique(self._cmps[rows], return_inverse=True)
        columns = np.union1d(self.columns(rows), self._nearest[cmps])
        part._lengths, part._nearest = (
            self._lengths[cmps],
            columns.searchsorted(self._nearest[cmps]),
        )
        part._fold = None if self._fold is None else self._fold[cmps]
        lateral = ("x", "slowness", "fastest")
        part.image = self.image._replace(**{k: getattr(self.image, k)[columns] for k in lateral})
        part.shape = (self.shape[0], columns.size, self.shape[2])
        return columns, part

    def rates(self) -> Kirchhoff:
        """The derivative of this migration with respect to ln v, with the stretch mute fixed."""
        changed = copy.copy(self)
        changed.image = self.image._replace(rates=True)
        return changed

    def _batches(self) -> Iterator[tuple[Array, Array, kernels.Batch]]:
        """The traces a few at a time: their rows, the columns they reach, and their geometry."""
        for part in self._parts():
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
            yield part, self.columns(part), batch

    def _filter(self, data: Array, response: Array) -> Array:
        size, workers = 2 * (response.size - 1), threads.get_threads()
        spectrum = fft.rfft(data.astype(self.dtype, copy=False), size, workers=workers)
        spectrum *= response
        return np.ascontiguousarray(fft.irfft(spectrum, size, workers=workers)[:, : data.shape[1]])

    def migrate(self, data: Array, bounds: Array | None = None) -> Array:
        """The image of the traces, in float64 and with the shape `shape`.

        With `bounds`, the three sums of one pass of the iterative stack: see `migrate_clipped`.
        """
        out = np.zeros(self.shape if bounds is None else (3, *self.shape[1:]))
        kernel = kernels.migrate if bounds is None else kernels.migrate_clipped
        results = (out,) if bounds is None else (np.ascontiguousarray(bounds), out)
        shares = threads.get_threads()
        for rows, columns, batch in self._batches():
            traces = self._filter(data[rows], self._response)
            # Deal the columns out in turn, since those in the middle have the most to do.
            dealt = np.concatenate([columns[i::shares] for i in range(shares)])
            work = traces.size * columns.size
            threads.run(kernel, dealt.size, work, dealt, self.image, batch, traces, *results)
        return out

    def demigrate(self, image: Array) -> Array:
        """The traces that an image models: the adjoint of `migrate`."""
        model = np.ascontiguousarray(image, self.dtype).reshape(self.shape)
        out = np.zeros((self.sources.size, self.shape[-1]), self.dtype)
        for rows, columns, batch in self._batches():
            traces = np.empty((rows.size, out.shape[1]), self.dtype)
            work = traces.size * columns.size
            threads.run(
                kernels.demigrate, rows.size, work, columns, self.image, batch, model, traces
            )
            out[rows] = self._filter(traces, self._response.conj())
        return out


def _image(
    t: Array, dt: float, x: ArrayLike, velocity: VelocityLike, max_dip: float, dtype: np.dtype
) -> kernels.Image:
    places = checks.array("x", np.atleast_1d(x), ndim=1)
    checks.fits_in_memory("the image", 32.0 * places.size * t.size)
    speed = velocity_over("velocity", velocity, t)
    units.moveout("velocity", speed, places - places.min(), t, is_spread=False)
    speed = checks.broadcast("velocity", speed, (places.size, t.size)) * dt
    if checks.number("max_dip", max_dip, least=1) > 90:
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
    s = checks.array("sources", np.atleast_1d(sources), ndim=1)
    r = checks.array("receivers", np.atleast_1d(receivers), ndim=1)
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
    edges = checks.increasing("offset_bins", bins)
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
    return checks.live(live, (count, 1))[:, 0]
