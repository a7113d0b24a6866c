"""Tables of ray arrivals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks

__all__ = ["Arrivals"]


@dataclass(frozen=True, eq=False, init=False)
class Arrivals:
    """The events that make up one trace.

    Parameters
    ----------
    times : array_like, shape (n,)
        Travel times in seconds.
    amplitudes : array_like, shape (n,)
        Real or complex amplitudes. Each multiplies the wavelet's positive frequencies, with the
        sign of `numpy.fft`, so its angle is a phase rotation.
    labels : sequence of str, optional
        A name for each arrival.

    Examples
    --------
    A direct wave and its ghost 10 ms later cancel at 100 Hz.

    >>> print(np.abs(Arrivals([0.1, 0.11], [1, -1]).spectrum([50, 100])).round(3))
    [2. 0.]
    """

    times: Array
    amplitudes: Array
    labels: tuple[str, ...]

    def __init__(
        self, times: ArrayLike, amplitudes: ArrayLike, labels: Sequence[str] | None = None
    ) -> None:
        times = checks.array("times", np.atleast_1d(times), ndim=1)
        given = np.atleast_1d(amplitudes)
        values = checks.array("amplitudes", given.real) + 1j * checks.array(
            "amplitudes", given.imag
        )
        names = () if labels is None else tuple(map(str, np.atleast_1d(labels)))
        names = names or tuple(f"arrival {i + 1}" for i in range(times.size))
        if values.shape != times.shape or len(names) != times.size:
            raise ValueError(
                f"amplitudes and labels must each match the {times.size} times, got "
                f"{values.size} and {len(names)}"
            )
        checks.freeze(self, times=times, amplitudes=values, labels=names)

    def __len__(self) -> int:
        return self.times.size

    def __str__(self) -> str:
        rows = (
            f"{1e3 * time:9.2f} {abs(value):11.3e} {np.angle(value, deg=True):11.1f}  {label}"
            for time, value, label in zip(self.times, self.amplitudes, self.labels, strict=True)
        )
        return "\n".join(["time (ms)   amplitude phase (deg)  path", *rows])

    def spectrum(self, frequencies: ArrayLike) -> Array:
        """Evaluate the Fourier transform of the train of spikes.

        Parameters
        ----------
        frequencies : array_like
            Frequencies in Hz, none negative.

        Returns
        -------
        ndarray
            Complex values in the shape of `frequencies`.
        """
        frequencies = checks.array("frequencies", frequencies, least=0)
        return np.exp(-2j * np.pi * frequencies[..., None] * self.times) @ self.amplitudes
