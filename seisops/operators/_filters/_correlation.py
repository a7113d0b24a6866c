"""Correlation of vibroseis records with their sweep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks
from seisops.operators._base import Operator


class Correlate(Operator):
    """Correlate vibroseis records with their sweep, which turns each echo of it into a short pulse.

    Parameters
    ----------
    dims : tuple of int
        The shape of the uncorrelated records, (..., nt).
    sweep : array_like, shape (..., n)
        The sweep at the data's interval, from its start. The leading axes broadcast against those
        of the data, so each record may have its own pilot.
    nt : int, optional
        Samples in the result. By default the listening time: the lags at which all of the sweep
        was recorded. Later lags lack the frequencies at its end.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    ``y[i] = Σ s[k] x[i + k] / Σ s[k]²``, so an echo keeps its amplitude, and its pulse has zero
    phase. The adjoint convolves with the sweep, and so models uncorrelated records.

    Examples
    --------
    >>> (Correlate(6, [1, 1, -1]) @ np.array([0, 0, 3, 3, -3, 0])).round(6) + 0
    array([-1.,  0.,  3.,  0.])
    """

    def __init__(
        self,
        dims: int | Sequence[int],
        sweep: ArrayLike,
        *,
        nt: int | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        dims, sweep = checks.dims(dims), checks.samples("sweep", sweep).astype(float)
        size, energy = sweep.shape[-1], np.sum(sweep**2, axis=-1, keepdims=True)
        checks.broadcast("sweep", sweep, (*dims[:-1], size))
        if not energy.all():
            raise ValueError("sweep must not be all zeros")
        if nt is None and size > dims[-1]:
            raise ValueError(
                f"the sweep has {size} samples and the records only {dims[-1]}, so they have no "
                "listening time; they may be correlated already"
            )
        nt = dims[-1] - size + 1 if nt is None else checks.count("nt", nt)
        super().__init__(dims, (*dims[:-1], nt), dtype=dtype, name=name)
        self._size = fft.next_fast_len(max(dims[-1], nt + size - 1), real=True)  # no lag wraps
        self._spectrum = fft.rfft((sweep / energy).astype(self.dtype), self._size)

    def _filtered(self, x: Array, spectrum: Array, nt: int) -> Array:
        return fft.irfft(fft.rfft(x, self._size) * spectrum, self._size)[..., :nt]

    def _apply(self, x: Array) -> Array:
        return self._filtered(x, self._spectrum.conj(), self.dimsd[-1])

    def _apply_adjoint(self, y: Array) -> Array:
        return self._filtered(y, self._spectrum, self.dims[-1])
