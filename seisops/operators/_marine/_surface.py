"""Prediction of the multiples that bounce off the sea surface."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft, sparse

from seisops._core import Array, checks, group, kaiser_sinc, ramp, threads, units
from seisops.operators._base import Operator
from seisops.operators._marine import _surface_kernels as kernels
from seisops.operators._marine._echoes import WATER_VELOCITY
from seisops.operators._moveout._nmo import NMO, InverseNMO

_REACH = 3  # traces to each side, when interpolating along the line
_EDGE = 4  # the longest offsets, which are tapered


class _Move:
    """Move traces from one offset to another, along the hyperbolas of one velocity."""

    def __init__(self, t: Array, old: Array, new: Array, velocity: float, dtype: np.dtype) -> None:
        apart = np.sqrt(np.abs(old**2 - new**2))
        matters = np.abs(old - new) > 0.02 * velocity * (t[1] - t[0])
        self._parts = [
            (rows, kind(t, apart[rows], velocity, dtype=dtype))
            for kind, rows in ((NMO, matters & (new < old)), (InverseNMO, matters & (new > old)))
            if rows.any()
        ]

    def __call__(self, traces: Array, adjoint: bool = False) -> Array:
        """Move the traces in place."""
        for rows, move in self._parts:
            traces[rows] = (move.H if adjoint else move) @ traces[rows]
        return traces


def _along_line(midpoints: Array, wanted: Array) -> sparse.csr_array:
    """Weights that interpolate traces of one offset, and repeat the outermost ones."""
    order = np.argsort(midpoints, kind="stable")
    places = np.interp(wanted, midpoints[order], np.arange(order.size))
    columns = np.floor(places).astype(int)[:, None] + np.arange(1 - _REACH, _REACH + 1)
    weights = kaiser_sinc(columns - places[:, None], _REACH, beta=4.0)
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.repeat(np.arange(wanted.size), 2 * _REACH)
    columns = order[columns.clip(0, order.size - 1)].ravel()
    matrix = sparse.csr_array((weights.ravel(), (rows, columns)), (wanted.size, order.size))
    matrix.eliminate_zeros()
    return matrix


class SurfaceMultiples(Operator):
    """Turn the primaries of a line into its sea-surface multiples, but for a wavelet.

    A multiple that bounces off the surface at x is two recorded events end to end: one from the
    source to x, and a primary from x to the receiver. So the line predicts its own multiples,
    with no model of the earth. The prediction holds the source wavelet twice, and must be matched
    to the data before it is subtracted, as `seisops.inversion.surface_demultiple` does.

    Parameters
    ----------
    data : array_like, shape (n, nt)
        The recorded line in any order, without its direct wave. All-zero traces are not used.
    t : array_like, shape (nt,)
        The regular time axis, in seconds after the shot.
    offsets, midpoints : array_like, shape (n,)
        Each trace's offset, and its position along the line, in metres.
    spacing : float
        Metres between bounce points, usually the distance between receivers.
    velocity : float
        In m/s. Offsets that were not recorded, such as the nearest, are made from the closest
        that were, by moving them along hyperbolas of this velocity.
    aperture : float, optional
        How many metres outside the span from source to receiver a bounce may lie. By default,
        six times `spacing`.
    highest : float, optional
        The highest frequency to predict, in Hz. By default, all.
    dtype : {float32, float64}
        The precision of the result.
    name : str, optional
        The symbol shown by ``pylops.utils.describe``.

    Notes
    -----
    With D the data and P the input, at each frequency ``M(s, r) = Σₓ D(s, x) P(x, r)``. Both are
    first interpolated along the line to a source and a receiver at every x.

    Examples
    --------
    A flat event at 0.1 s predicts its multiple at 0.2 s.

    >>> t, data = 0.004 * np.arange(100), np.tile(np.eye(100)[25], (3, 1))
    >>> predict = SurfaceMultiples(data, t, [0, 25, 50], [0, 0, 0], 25)
    >>> print(t[(predict @ data)[0].argmax()])
    0.2
    """

    def __init__(
        self,
        data: ArrayLike,
        t: ArrayLike,
        offsets: ArrayLike,
        midpoints: ArrayLike,
        spacing: float,
        *,
        velocity: float = WATER_VELOCITY,
        aperture: float | None = None,
        highest: float | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        traces = checks.samples("data", data, 2)
        if traces.ndim != 2 or not traces.any():
            raise ValueError(f"data must be (n, nt) with some energy, got shape {traces.shape}")
        super().__init__(traces.shape, dtype=dtype, name=name)
        times, dt = checks.time_axis(t, traces.shape[1])
        x = np.abs(checks.per_trace("offsets", offsets, traces.shape))
        y = checks.per_trace("midpoints", midpoints, traces.shape)
        step = checks.number("spacing", spacing, above=0)
        velocity = checks.number("velocity", velocity, above=0)
        units.moveout("velocity", np.array(velocity), x, times)
        self._time_steps = dt, dt
        outside = 6 if aperture is None else checks.number("aperture", aperture, least=0) / step
        outside = min(round(outside), int(x.max() / step) + 6)
        self._taper = ramp(2 - 2 * np.arange(outside + 1) / (outside + 1)).astype(self.dtype)

        # Times add in a convolution, so the result starts at twice the first time.
        self._size = fft.next_fast_len(2 * times.size + int(abs(times[0]) / dt), real=True)
        f = fft.rfftfreq(self._size, dt)
        f = f if highest is None else f[f <= checks.number("highest", highest, above=0)]
        self._complex = np.result_type(self.dtype, np.complex64)
        self._delay = np.exp(-2j * np.pi * f * times[0]).astype(self._complex)

        self._steps = np.round(x / step).astype(np.int64)
        ends = y / step - self._steps / 2
        first = ends[0] - np.ceil(ends[0] - ends.min())  # so that regular lines fall on the grid
        self._stations = np.round(ends - first).astype(np.int64)
        stations = int((self._stations + self._steps).max()) + 1
        self._cube = stations, int(self._steps.max()) + 1, f.size
        checks.fits_in_memory(
            f"a grid of {stations} stations {step:g} m apart",
            3.0 * self._complex.itemsize * np.prod(self._cube, dtype=float),
        )
        self._plan(times, x, y / step - first, step, velocity, np.flatnonzero(traces.any(axis=1)))
        self._to_true = _Move(times, step * self._steps, x, velocity, self.dtype)
        self._recorded = self._to_cube(traces.astype(self.dtype))

    def _plan(
        self, t: Array, x: Array, y: Array, step: float, velocity: float, live: Array
    ) -> None:
        """Choose the traces that stand for each offset of the grid, and their weights."""
        stations, count, _ = self._cube
        recorded, members = group(self._steps[live])
        nearest = np.abs(recorded - np.arange(count)[:, None]).argmin(axis=1)
        rows = [live[members[k]] for k in nearest]
        edge = min(_EDGE, count // 8)
        blocks = [
            _along_line(y[own], np.arange(stations) + j / 2) * ramp((count - j) / (edge + 1))
            for j, own in enumerate(rows)
        ]
        by_station = np.arange(count * stations).reshape(count, stations).T.ravel()
        weights = sparse.csr_array(sparse.block_diag(blocks))[by_station]
        self._weights, self._rows = weights.astype(self.dtype), np.concatenate(rows)
        grid = step * np.repeat(np.arange(count), [own.size for own in rows])
        self._to_grid = _Move(t, x[self._rows], grid, velocity, self.dtype)

    def _spectra(self, traces: Array) -> Array:
        spectra = fft.rfft(traces, self._size, workers=threads.get_threads())
        return np.ascontiguousarray(spectra[:, : self._cube[2]])

    def _traces(self, spectra: Array) -> Array:
        return fft.irfft(spectra, self._size, workers=threads.get_threads())[:, : self.dims[1]]

    def _to_cube(self, traces: Array) -> Array:
        spectra = self._spectra(self._to_grid(traces[self._rows]))
        return (self._weights @ spectra.view(self.dtype)).view(self._complex).reshape(self._cube)

    def _convolve(self, cube: Array, spectra: Array, adjoint: bool) -> None:
        blocks = -(-self._cube[2] // kernels.BLOCK)
        args = self._recorded, cube, self._stations, self._steps, self._taper, spectra, adjoint
        threads.run(kernels.convolve, blocks, spectra.size * self._cube[1], *args)

    def _apply(self, x: Array) -> Array:
        spectra = np.zeros((len(x), self._cube[2]), self._complex)
        self._convolve(self._to_cube(x), spectra, adjoint=False)
        return self._to_true(self._traces(spectra * self._delay))

    def _apply_adjoint(self, y: Array) -> Array:
        cube = np.zeros(self._cube, self._complex)
        spectra = self._spectra(self._to_true(y.copy(), adjoint=True)) * self._delay.conj()
        self._convolve(cube, spectra, adjoint=True)
        spectra = self._weights.T @ cube.view(self.dtype).reshape(-1, 2 * self._cube[2])
        moved = self._to_grid(self._traces(spectra.view(self._complex)), adjoint=True)
        out = np.zeros(self.dims, self.dtype)
        np.add.at(out, self._rows, moved)
        return out
