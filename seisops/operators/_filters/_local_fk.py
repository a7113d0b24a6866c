"""The Fourier transform in overlapping windows, along any number of axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from seisops._core import Array, checks, threads
from seisops.operators._base import ComplexOperator


class _WindowedAxis:
    """Windows along one axis, with tapers whose squares sum to one at every sample."""

    def __init__(self, axis: int, size: int, width: int, pad: float, dtype: np.dtype) -> None:
        self.axis, self.size, width = axis, size, min(width, size)
        # The outer windows overhang, so that what meets an edge need not wrap around.
        overhang = width // 4 if width < size else 0
        count = -(-(size + 2 * overhang - width) // max(width // 2, 1)) + 1
        starts = np.linspace(-overhang, size + overhang - width, count).round().astype(int)
        spans = [np.arange(max(start, 0), min(start + width, size)) for start in starts]
        tapers = [
            np.sin(np.pi * (span - start + 0.5) / width)
            for span, start in zip(spans, starts, strict=True)
        ]
        total = np.sqrt(np.bincount(np.concatenate(spans), np.concatenate(tapers) ** 2))
        after = (slice(None),) * (-1 - axis)
        self._windows: list[tuple[Any, Any, Array]] = [
            (
                (..., slice(span[0], span[-1] + 1), *after),
                (..., slice(span[0] - start, span[-1] + 1 - start), *after),
                (taper / total[span]).astype(dtype).reshape(-1, *[1] * len(after)),
            )
            for span, start, taper in zip(spans, starts, tapers, strict=True)
        ]
        self.count = count
        self.length = fft.next_fast_len(int(np.ceil(pad * width)), real=axis == -1)

    def _resized(self, shape: Sequence[int], size: int) -> list[int]:
        resized = list(shape)
        resized[self.axis] = size
        return resized

    def cut(self, x: Array) -> Array:
        """The tapered and padded windows, along a new first axis."""
        windows = np.zeros((self.count, *self._resized(x.shape, self.length)), x.dtype)
        for window, (in_data, in_window, taper) in zip(windows, self._windows, strict=True):
            np.multiply(x[in_data], taper, out=window[in_window])
        return windows

    def join(self, windows: Array) -> Array:
        """The adjoint of `cut`, which is also its inverse."""
        x = np.zeros(self._resized(windows.shape[1:], self.size), windows.dtype)
        for window, (in_data, in_window, taper) in zip(windows, self._windows, strict=True):
            x[in_data] += window[in_window] * taper
        return x


class LocalFK(ComplexOperator):
    """Take real data to their spectra in half-overlapping windows of time and space.

    Within a small window a curved event is nearly straight, and so is a few plane waves. That makes
    the spectra sparse: give ``LocalFK(...).H`` to `seisops.inversion.invert` as the preconditioner.
    The windows cover the edges too, and ``F.H @ F`` is the identity.

    Parameters
    ----------
    dims : tuple of int
        The shape of the data, with time last.
    window : tuple of int
        The size of a window in samples, along each of the last axes. Any axes before those make a
        batch. A size that reaches across its axis gives one window, without a taper.
    pad : float or tuple of float
        Pad each window to this many times its size, along all of its axes or along each.
    dtype : {"float64", "float32"}
        The precision of the data. The spectra, and the operator's own `dtype`, are complex.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    The output's axes are those of the windows' places, then any batch, then the wavenumbers in
    NumPy's order, and last the frequencies from zero up. It holds the data's energy, in about
    twice their size for each axis that has several windows. Like pylops' real FFT it is linear
    over the real numbers: the forward takes the real part of its input, and the adjoint is real.

    Examples
    --------
    >>> transform, section = LocalFK((20, 100), (8, 32)), np.eye(20, 100)
    >>> transform.dimsd, np.allclose(transform.H @ (transform @ section), section)
    ((5, 7, 8, 17), True)
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        window: int | Sequence[int],
        *,
        pad: float | Sequence[float] = 1.0,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        shape, self._real = checks.dims(dims), checks.precision(dtype)
        widths = [checks.count("each of window", n) for n in np.atleast_1d(window).tolist()]
        if not 0 < len(widths) <= len(shape):
            raise ValueError(f"window must have from 1 to {len(shape)} sizes, got {window!r}")
        pads = checks.broadcast("pad", checks.array("pad", pad, least=1), (len(widths),))
        self._axes = [
            _WindowedAxis(axis, shape[axis], widths[axis], pads[axis], self._real)
            for axis in range(-len(widths), 0)
        ]
        *across, nt = (axis.length for axis in self._axes)
        spectra = (*(a.count for a in self._axes), *shape[: -len(widths)], *across, nt // 2 + 1)
        super().__init__(shape, spectra, dtype=np.result_type(self._real, 1j), name=name)
        self.clinear = False
        # All but zero and Nyquist also stand for their negative frequencies.
        self._scale = np.where(2 * np.arange(nt // 2 + 1) % nt, 2**0.5, 1).astype(self._real)

    def _matvec(self, x: Array) -> Array:
        *space, time = self._axes
        data = np.asarray(x.real, self._real).reshape(self.dims)
        y = fft.rfft(time.cut(data), norm="ortho", workers=threads.get_threads())
        y *= self._scale
        for axis in reversed(space):
            y = fft.fft(axis.cut(y), axis=axis.axis, norm="ortho", workers=threads.get_threads())
        return y.reshape(-1)

    def _rmatvec(self, x: Array) -> Array:
        *space, time = self._axes
        y, workers = np.asarray(x, self.dtype).reshape(self.dimsd), threads.get_threads()
        for axis in space:
            y = axis.join(fft.ifft(y, axis=axis.axis, norm="ortho", workers=workers))
        windows = fft.irfft(y / self._scale, time.length, norm="ortho", workers=workers)
        return time.join(windows).reshape(-1)
