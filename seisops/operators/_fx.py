"""f-x prediction with frozen filters."""

import numpy as np
from numpy.typing import DTypeLike

from seisops import _threads
from seisops._checks import Array
from seisops.operators import _fx_kernels as kernels
from seisops.operators._base import Operator
from seisops.operators._fx_windows import Windows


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
    """

    filters: Array

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("an FXPrediction is made by seisops.design.fx_prediction(section, dt)")

    @classmethod
    def _freeze(
        cls,
        windows: Windows,
        filters: Array,
        in_band: Array,
        keep_outside: bool,
        dtype: DTypeLike,
        name: str | None,
    ) -> "FXPrediction":
        self = cls.__new__(cls)
        Operator.__init__(self, (windows.nx, windows.nt), dtype=dtype, name=name)
        self.filters = filters.astype(np.result_type(self.dtype, 1j), copy=False)
        self.filters.flags.writeable = False
        self._windows, self._columns = windows, np.flatnonzero(in_band)
        self._kept = np.flatnonzero(~in_band & keep_outside)
        self._weights = windows.weights(filters.shape[-1]).astype(self.dtype)
        return self

    def _predict(self, section: Array, adjoint: bool) -> Array:
        spectra = self._windows.analyse(section)
        out = np.zeros_like(spectra)
        out[:, self._kept] = spectra[:, self._kept]
        settings = self.filters, self._columns, self._windows.firsts, self._weights, adjoint
        _threads.run(kernels.predict, self._columns.size, 8 * spectra.size, *settings, spectra, out)
        return self._windows.synthesise(out)

    def _apply(self, x: Array) -> Array:
        return self._predict(x, adjoint=False)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._predict(y, adjoint=True)
