"""f-x prediction with frozen filters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisops._core import Array, checks, threads
from seisops.operators._base import ComplexOperator, Operator
from seisops.operators._filters import _fx_kernels as kernels
from seisops.operators._filters._fx_windows import Windows


class PredictionFilter(ComplexOperator):
    """Predict each trace's spectrum from the spectra of the traces before it.

    At one frequency a straight event is a complex sinusoid along the line, which a short filter
    predicts and noise does not follow. This is that filter alone, with no windows or transforms,
    to build on. `seisops.design.prediction_filter` estimates one, and `FXPrediction` is the whole
    process on real traces.

    Parameters
    ----------
    dims : tuple of int
        The shape of the spectra, (..., nx, nf).
    coefficients : array_like, shape (nf, order)
        The complex filter of each frequency, nearest neighbour first. One of shape (order,)
        serves every frequency.
    dtype : {"complex128", "complex64"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Attributes
    ----------
    coefficients : ndarray, shape (nf, order)
        The filters.

    Notes
    -----
    ``y[x, f] = Σₖ coefficients[f, k] d[x - 1 - k, f]``, with zeros before the first trace. So the
    first `order` traces are not fully predicted. ``I - P`` is the prediction-error filter.

    References
    ----------
    Gulunay, N., 1986, FXDECON and complex Wiener prediction filter: SEG annual meeting.

    Examples
    --------
    >>> PredictionFilter((3, 1), [[1j]]) @ [[1], [1j], [-1]]
    array([[ 0.+0.j],
           [ 0.+1.j],
           [-1.+0.j]])
    """

    def __init__(
        self,
        dims: Sequence[int],
        coefficients: ArrayLike,
        *,
        dtype: DTypeLike = "complex128",
        name: str | None = None,
    ) -> None:
        super().__init__(checks.dims(dims, 2), dtype=dtype, name=name)
        values = np.atleast_1d(checks.complexes("coefficients", coefficients)).astype(self.dtype)
        shape = (self.dims[-1], values.shape[-1])
        self.coefficients = checks.broadcast("coefficients", values, shape)

    def _lags(self) -> Iterator[tuple[int, Array]]:
        """Each lag that fits in the line, and its coefficient at every frequency."""
        return enumerate(np.ascontiguousarray(self.coefficients.T[: self.dims[-2] - 1]), start=1)

    def _apply(self, x: Array) -> Array:
        y = np.zeros_like(x)
        for lag, coefficient in self._lags():
            y[..., lag:, :] += coefficient * x[..., :-lag, :]
        return y

    def _apply_adjoint(self, y: Array) -> Array:
        x = np.zeros_like(y)
        for lag, coefficient in self._lags():
            x[..., :-lag, :] += coefficient.conj() * y[..., lag:, :]
        return x


class FXPrediction(Operator):
    """Predict each trace of a section, shape (nx, nt), from its neighbours.

    Make one with `seisops.design.fx_prediction`, which estimates the filters. Once they are
    frozen the step is linear: ``P @ section`` is the signal, and ``I - P`` measures what the
    filters cannot predict, which makes it a regulariser.

    Attributes
    ----------
    filters : ndarray, shape (space windows, time windows * frequencies, order)
        The complex forward filters. The backward filters are their conjugates.

    Notes
    -----
    At each frequency the output is the mean of ``Σ f[k] u[x - 1 - k]`` and
    ``Σ conj(f[k]) u[x + 1 + k]``, blended over windows that sum to one. Where only one
    direction has enough neighbours, it alone is used.

    References
    ----------
    Gulunay, N., 1986, FXDECON and complex Wiener prediction filter: SEG annual meeting.

    Examples
    --------
    >>> from seisops import design
    >>> section = np.tile(np.sin(np.arange(100)), (20, 1))  # a flat event is fully predictable
    >>> np.allclose(design.fx_prediction(section, 0.004) @ section, section, atol=0.01)
    True
    """

    filters: Array

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("an FXPrediction is made by seisops.design.fx_prediction(section, dt)")

    @classmethod
    def _freeze(
        cls,
        windows: Windows,
        dt: float,
        filters: Array,
        in_band: Array,
        keep_outside: bool,
        dtype: DTypeLike,
        name: str | None,
    ) -> FXPrediction:
        self = cls.__new__(cls)
        Operator.__init__(self, (windows.nx, windows.nt), dtype=dtype, name=name)
        self.filters = filters.astype(np.result_type(self.dtype, 1j), copy=False)
        self.filters.flags.writeable = False
        self._windows, self._columns = windows, np.flatnonzero(in_band)
        self._keep_outside, self._time_steps = keep_outside, (dt, dt)
        self._weights = windows.weights(filters.shape[-1]).astype(self.dtype)
        return self

    def _from_spectra(self, spectra: Array, adjoint: bool = False) -> Array:
        """Apply the operator to what its windows made of a section. `spectra` is used up."""
        whole = self._columns.size == spectra.shape[1]
        chosen = spectra if whole else spectra.take(self._columns, axis=1)
        out, blocks = np.zeros(chosen.shape, chosen.dtype), -(-chosen.shape[1] // kernels.COLUMNS)
        settings = self.filters, self._windows.firsts, self._weights, adjoint
        threads.run(kernels.predict, blocks, chosen.size, *settings, chosen, out)
        if whole:
            return self._windows.synthesise(out)
        if not self._keep_outside:
            spectra[:] = 0
        spectra[:, self._columns] = out
        return self._windows.synthesise(spectra)

    def _apply(self, x: Array) -> Array:
        return self._from_spectra(self._windows.analyse(x))

    def _apply_adjoint(self, y: Array) -> Array:
        return self._from_spectra(self._windows.analyse(y), adjoint=True)
