"""The result of a coherency scan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from seisops._core import Array, checks, vertex

__all__ = ["Peak", "Spectrum"]

# The measures of coherency. Kernels know each by its place here.
Measure = Literal[
    "semblance",
    "ab_semblance",
    "crosscorrelation",
    "energy_normalized",
    "statistical",
    "amplitude",
    "signed_amplitude",
    "normalized_amplitude",
]


class Peak(NamedTuple):
    """A local maximum of a `Spectrum`, refined between grid points.

    Attributes
    ----------
    time : float
        Zero-offset or intercept time in seconds.
    velocity : float
        Velocity in m/s.
    value : float
        The coherency at the nearest grid point.
    gradient : float or None
        Velocity gradient in 1/s, for a scan over gradients.
    """

    time: float
    velocity: float
    value: float
    gradient: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """Coherency against velocity and time. Index it to take one gather of a batch.

    Parameters
    ----------
    values : ndarray, shape (..., nv, nt)
        The coherency.
    times : ndarray, shape (nt,)
        Zero-offset or intercept times in seconds.
    velocities : ndarray, shape (nv,)
        Increasing velocities in m/s.
    fold : ndarray, shape (..., nv, nt), optional
        The number of live traces on each trajectory.
    power : ndarray, shape (..., nv, nt), optional
        The energy of the mean trace in each window, relative to the gather's largest sample.
    gradients : ndarray, shape (nk,), optional
        Velocity gradients in 1/s. A scan over several has them on the axis before velocity.
    measure, moveout : str
        What was scanned, as named by `seisops.transforms.coherency_scan`.
    window : float
        The length of the coherency window in seconds.

    Examples
    --------
    >>> values = np.outer([0.2, 0.9, 0.2], [0.5, 1.0, 0.5])
    >>> Spectrum(values, [0.4, 0.5, 0.6], [1500, 2000, 2500]).peaks()
    [Peak(time=0.5, velocity=2000.0, value=0.9, gradient=None)]
    """

    values: Array
    times: Array
    velocities: Array
    fold: Array | None = None
    power: Array | None = None
    gradients: Array | None = None
    measure: str = "semblance"
    moveout: str = "hyperbolic"
    window: float = 0.04

    def __post_init__(self) -> None:
        checks.freeze(
            self,
            values=checks.samples("values", self.values, 2),
            times=checks.increasing("times", self.times),
            velocities=checks.increasing("velocities", self.velocities, above=0),
            window=checks.number("window", self.window, above=0),
        )
        if self.gradients is not None:
            checks.freeze(self, gradients=checks.increasing("gradients", self.gradients))
        grid = tuple(axis.size for axis in self._axes)
        if self.values.shape[-len(grid) :] != grid:
            raise ValueError(f"values must end in shape {grid}, got shape {self.values.shape}")
        for name in ("fold", "power"):
            if (extra := getattr(self, name)) is not None:
                shaped = checks.broadcast(name, np.asarray(extra), self.values.shape)
                checks.freeze(self, **{name: shaped})

    @property
    def _axes(self) -> list[Array]:
        return [*([] if self.gradients is None else [self.gradients]), self.velocities, self.times]

    def __repr__(self) -> str:
        return f"<Spectrum: {self.moveout} {self.measure}, shape {self.values.shape}>"

    def __getitem__(self, gather: Any) -> Spectrum:
        if self.values.ndim == len(self._axes):
            raise IndexError("the spectrum is of one gather, so it cannot be indexed")
        fold, power = (
            None if extra is None else extra[gather] for extra in (self.fold, self.power)
        )
        return replace(self, values=self.values[gather], fold=fold, power=power)

    def peaks(
        self, count: int = 10, *, separation: float | None = None, min_fold: int | None = None
    ) -> list[Peak]:
        """Find the highest local maxima of one gather's spectrum.

        Parameters
        ----------
        count : int
            The most peaks to return.
        separation : float, optional
            A peak must be the highest point within this many seconds, at its own and the
            adjacent velocities. The default is the coherency window.
        min_fold : int, optional
            Ignore points of lower fold, where high coherency comes by chance. The default is
            half the greatest fold.

        Returns
        -------
        list of Peak
            Highest first.
        """
        from scipy.ndimage import label, maximum_filter  # SciPy is slow to import

        axes, values = self._axes, self.values
        if values.ndim != len(axes):
            raise ValueError(
                f"the spectrum must be of one gather, got shape {values.shape}: index it first"
            )
        separation = self.window if separation is None else separation
        end = self.times[0] + checks.number("separation", separation, above=0)
        reach = max(int(np.searchsorted(self.times, end)), 1)
        if self.fold is not None:
            least = self.fold.max() / 2 if min_fold is None else checks.count("min_fold", min_fold)
            values = np.where(self.fold >= least, values, min(values.min(), 0))
        highest = maximum_filter(values, [3] * (values.ndim - 1) + [2 * reach + 1], mode="nearest")
        tops = (values == highest) & (values > max(values.min(), 0))
        plateaus = label(tops, np.ones([3] * values.ndim))[0][tops]
        places = np.argwhere(tops)[np.unique(plateaus, return_index=True)[1]]
        order = np.argsort(-values[tuple(places.T)], kind="stable")
        peaks = []
        for place in places[order[: checks.count("count", count)]]:
            *gradient, velocity, time = (self._refine(place, axis) for axis in range(len(axes)))
            peaks.append(Peak(time, velocity, float(values[tuple(place)]), *gradient))
        return peaks

    def _refine(self, place: Array, axis: int) -> float:
        grid, i = self._axes[axis], int(place[axis])
        if i in (0, grid.size - 1):
            return float(grid[i])
        line = self.values[(*place[:axis], slice(i - 1, i + 2), *place[axis + 1 :])]
        return float(np.interp(i + vertex(*line), np.arange(grid.size), grid))
