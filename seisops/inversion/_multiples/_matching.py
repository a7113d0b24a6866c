"""Adaptive matching: shaping predicted multiples until they fit the recorded ones."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft, linalg, ndimage, sparse

from seisops._core import Array, divide, threads

_DAMPING = 0.01  # of the local corrections, so that they stay small where there are no multiples
_SMOOTH = 1.1  # cells, so that neighbouring corrections share most of their data
_HALF_FILTER, _BLOCK = 2, 4  # periods: a wavelet with its ghosts, and a cell in time
_SILENT, _FLOOR = 1e-3, 0.1  # of the mean power, which is a mute; and of the usual, the quietest
_PART = 1 << 16  # samples: a few copies of so many fit in a core's own cache
_FITTED = 2500  # traces, which fix one short filter as well as all would
_PREWHITENING = 1e-5  # only enough to solve: the filter must undo the wavelet over its whole band


def in_parts(work: Callable[[slice], None], traces: Array) -> None:
    """Do some work on runs of the traces' rows, which stay in cache, and on every core."""
    size = max(_PART // traces.shape[1], 1)

    def share(start: int, stop: int) -> None:
        for part in range(start, stop):
            work(slice(part * size, (part + 1) * size))

    threads.run(share, -(-len(traces) // size), traces.size)


def _hats(places: Array) -> sparse.csr_array:
    """Weights of linear interpolation from a regular grid, at places counted in its cells."""
    places = places - places.min()
    below, rows = places.astype(int), np.arange(places.size)
    weights = np.concatenate([below + 1 - places, places - below])
    return sparse.csr_array((weights, (np.tile(rows, 2), np.concatenate([below, below + 1]))))


class Matcher:
    """Fits a prediction to a line: by one filter, and then by small local corrections.

    The one filter is the inverse of the source wavelet. The corrections, to amplitude, phase,
    delay and spectral slope, vary smoothly over midpoint, offset and time. They are fitted over
    hundreds of traces at once, so they cannot bend a multiple into a primary.

    `along` and `across` place each trace in cells of midpoint and of offset, and `period` is the
    dominant period in samples.
    """

    def __init__(self, data: Array, along: Array, across: Array, period: float) -> None:
        self.data, nt = data, data.shape[1]
        self.half = int(np.clip(_HALF_FILTER * period, 2, max(nt // 4, 2)))
        self.size = fft.next_fast_len(nt + 2 * self.half, real=True)
        self.block = int(np.clip(_BLOCK * period, 4, max(nt, 4)))
        blocks = -(-nt // self.block)
        centres = (np.arange(nt) + 0.5) / self.block - 0.5
        self.in_time = np.array(
            [np.interp(centres, np.arange(blocks), unit) for unit in np.eye(blocks)], data.dtype
        )
        first, self.by_offset = _hats(along), _hats(across).astype(data.dtype)
        self.cells = first.shape[1], self.by_offset.shape[1]
        spread = sparse.kron(first, np.ones((1, self.cells[1])), "csr")
        tiled = sparse.kron(np.ones((1, self.cells[0])), self.by_offset, "csr")
        self.to_traces = sparse.csr_array(spread.multiply(tiled)).astype(data.dtype)
        self.to_traces.eliminate_zeros()
        self.period = period

    def _spectra(self, traces: Array) -> Array:
        return fft.rfft(traces, self.size, workers=threads.get_threads())

    def weights(self, primaries: Array) -> Array:
        """One over the usual size of the primaries at each offset and time.

        Primaries are the noise of this fit, and strong ones would otherwise steer it.
        """
        power = divide(self.by_offset.T @ primaries**2, self.by_offset.sum(axis=0)[:, None])
        power = ndimage.gaussian_filter1d(power, self.period / 2)
        floor = _FLOOR * np.median(power[power >= _SILENT * power.mean()])
        return self.by_offset @ divide(floor, power + floor) ** 0.5

    def inverse_wavelet(self, predicted: Array, weights: Array) -> Array:
        """The least-squares filter from the prediction to the data, centred on lag zero."""
        rows = slice(None, None, 1 + len(predicted) // _FITTED)
        wanted, given = (self._spectra(x[rows] * weights[rows]) for x in (self.data, predicted))
        auto, cross = (
            fft.irfft((x * given.conj()).sum(axis=0, dtype=complex), self.size)
            for x in (given, wanted)
        )
        lags = np.arange(-self.half, self.half + 1)
        if not auto[0] > 0:
            return np.zeros(lags.size)
        auto[0] *= 1 + _PREWHITENING
        return linalg.solve_toeplitz(auto[: lags.size], cross[lags])

    def fit(self, predicted: Array, taps: Array, weights: Array) -> Array:
        """The prediction through the filter, and then corrected locally."""
        spectra = self._spectra(predicted)
        response = fft.rfft(np.roll(np.pad(taps, (0, self.size - taps.size)), -self.half))
        spectra *= response.astype(spectra.dtype)
        power, f = (np.abs(spectra[::8]) ** 2).sum(axis=0), np.arange(spectra.shape[1])
        f = f - divide(power @ f, power.sum())
        tilt = divide(f, np.sqrt(divide(power @ f**2, power.sum()))).astype(self.data.dtype)
        turns = np.array([1 + 0 * tilt, 1j + 0 * tilt, tilt, 1j * tilt], spectra.dtype)[:, None]
        (n, nt), blocks = self.data.shape, len(self.in_time)
        shapes = np.empty((4, n, nt), self.data.dtype)
        products = np.empty((n, blocks, 5, 5), self.data.dtype)

        def compare(rows: slice) -> None:
            shapes[:, rows] = fft.irfft(spectra[rows] * turns, self.size)[..., :nt]
            columns = np.zeros((5, len(weights[rows]), blocks * self.block), self.data.dtype)
            np.multiply(shapes[:, rows], weights[rows], out=columns[:4, :, :nt])
            columns[4, :, :nt] = (self.data[rows] - shapes[0, rows]) * weights[rows]
            windows = columns.reshape(5, -1, blocks, self.block).transpose(1, 2, 0, 3)
            products[rows] = windows @ windows.swapaxes(-1, -2)

        in_parts(compare, self.data)
        products = self.to_traces.T @ products.reshape(n, -1)
        products = ndimage.gaussian_filter(
            np.float64(products).reshape(*self.cells, blocks, 5, 5), _SMOOTH, axes=(0, 1, 2)
        )
        damping = _DAMPING * (products[..., :1, :1] + products[..., 4:, 4:]) + 1e-30
        normal = products[..., :4, :4] + damping * np.eye(4)
        amounts = np.linalg.solve(normal, products[..., :4, 4:]).reshape(-1, blocks * 4)
        own = (self.to_traces @ amounts.astype(self.data.dtype)).reshape(n, blocks, 4)

        def correct(rows: slice) -> None:
            factors = np.ascontiguousarray(own[rows].transpose(2, 0, 1)) @ self.in_time
            shapes[0, rows] += (factors * shapes[:, rows]).sum(axis=0)

        in_parts(correct, self.data)
        return shapes[0]

    def confirmed(self, multiples: Array, weights: Array) -> Array:
        """The multiples, faded out wherever subtracting them would add energy.

        A prediction can hold events that the data lack, close beside true ones. This test has a
        window of only a period or so, which it can afford because it never strengthens anything.
        """
        weighted = multiples * weights**2
        shared, own = (
            ndimage.gaussian_filter(
                (self.to_traces.T @ (weighted * x)).reshape(*self.cells, -1),
                (_SMOOTH, _SMOOTH, self.period),
            )
            for x in (self.data, multiples)
        )
        # Subtracting adds energy once the data hold less than half of what was predicted.
        kept = np.clip(2 * divide(shared, own), 0, 1)
        return multiples * (self.to_traces @ kept.reshape(-1, kept.shape[-1]))
