"""Static corrections to a datum, and tables of a number at each station."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks

__all__ = ["Refractor", "StationTable", "StationValues", "datum_statics"]

_NEAR = 0.4  # of the distance between stations: short of halfway to the next
_ALONE = 1.0  # metres within which a line's only station is matched
_ROUNDING = 0.001  # metres, to which coordinates are written


def datum_statics(
    elevation: ArrayLike,
    datum: ArrayLike,
    velocity: ArrayLike,
    *,
    depth: ArrayLike = 0.0,
    uphole: ArrayLike = 0.0,
) -> Array:
    """Find the shift that moves a source or a receiver to a datum.

    Parameters
    ----------
    elevation : array_like
        Of the ground, in metres.
    datum : array_like
        The elevation to move to, in metres.
    velocity : array_like
        The replacement velocity in m/s: that of the rock between the datum and the ground, or
        the bottom of the hole.
    depth : array_like
        Of the source, in metres below the ground. For a receiver, that of the hole beneath it.
    uphole : array_like
        For a receiver, the time in seconds from the bottom of that hole to the ground. Leave it
        at zero for a source, which is at the bottom already.

    Returns
    -------
    ndarray
        Seconds to add to the trace's times. They are negative above the datum.

    Notes
    -----
    The static is ``-(elevation - depth - datum) / velocity - uphole``, for vertical rays. A hole
    that reaches below the weathered layer thus measures that layer's delay, whatever its velocity.

    Examples
    --------
    >>> datum_statics([120, 120], 80, 2000, depth=10, uphole=[0, 0.012])
    array([-0.015, -0.027])
    """
    height = checks.array("elevation", elevation) - checks.array("datum", datum)
    height = height - checks.array("depth", depth)
    return -height / checks.array("velocity", velocity, above=0) - checks.array("uphole", uphole)


@dataclass(frozen=True, eq=False, init=False)
class StationValues:
    """A number at each of some sources, or at each of some receivers.

    Parameters
    ----------
    x : array_like, shape (n,)
        Each station's x coordinate in metres. If the line's coordinates are missing or wrong, it
        is the position that its CMP numbers and offsets give.
    values : array_like, shape (n,)
        The numbers, such as statics in seconds.
    y : array_like, shape (n,), optional
        The y coordinates. Without them, stations are told apart by `x` alone.
    """

    x: Array
    values: Array
    y: Array | None

    def __init__(self, x: ArrayLike, values: ArrayLike, y: ArrayLike | None = None) -> None:
        given = {"x": x, "values": values, **({} if y is None else {"y": y})}
        for name, column in given.items():
            if np.ndim(column) != 1 or np.shape(column) != np.shape(x):
                raise ValueError(
                    f"{name} must have one value for each station, got shape {np.shape(column)}"
                )
        columns = {k: checks.array(k, v) if np.size(v) else np.empty(0) for k, v in given.items()}
        checks.freeze(self, **{"y": None, **columns})

    def __len__(self) -> int:
        return self.x.size

    def __repr__(self) -> str:
        return f"<StationValues: {len(self)} stations>"

    def rows_for(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Find a line's stations among these.

        Parameters
        ----------
        x, y : array_like, shape (m,)
            The coordinates of all the line's stations of this kind, in metres.

        Returns
        -------
        ndarray of int, shape (m,)
            For each, the nearest of these. It is -1 if none lies within 0.4 of the usual distance
            between the line's stations.
        """
        from scipy.spatial import KDTree

        axes = 1 if self.y is None else 2
        asked = np.stack([checks.array("x", x, ndim=1), checks.array("y", y)][:axes], axis=1)
        if not len(self):
            return np.full(len(asked), -1)
        listed = np.array([self.x, self.y][:axes]).T
        tree, spacings = KDTree(listed), KDTree(asked).query(asked, 2)[0][:, 1]
        for one, other in tree.query_pairs(0.0):
            if self.values[one] != self.values[other]:
                raise ValueError(
                    f"two stations at x = {self.x[one]:.10g} m have different values"
                    + (": give their y too" if self.y is None else "")
                )
        distance, rows = tree.query(asked)
        reach = _NEAR * np.median(spacings) if len(asked) > 1 else _ALONE
        return np.where(distance <= reach + _ROUNDING, rows, -1)


@dataclass(frozen=True, eq=False)
class StationTable:
    """A number for each source and each receiver of a line: statics, or gains.

    A static is in seconds, and is added to the times of the station's traces. So a negative one
    moves events up, as in SPS files. A gain is in decibels.

    Parameters
    ----------
    sources, receivers : StationValues
        The stations of each kind, with their numbers.

    Examples
    --------
    >>> StationTable(StationValues([0, 50], [-0.004, 0.002]), StationValues([25], [0.001]))
    <StationTable: 2 sources, 1 receivers>
    """

    sources: StationValues
    receivers: StationValues

    def __post_init__(self) -> None:
        checks.instance("sources", self.sources, StationValues)
        checks.instance("receivers", self.receivers, StationValues)

    def __repr__(self) -> str:
        return f"<StationTable: {len(self.sources)} sources, {len(self.receivers)} receivers>"


@dataclass(frozen=True, eq=False, repr=False)
class Refractor:
    """Slow weathering over faster rock, as `seisops.inversion.refraction_statics` finds it.

    Attributes
    ----------
    positions, elevations : ndarray, shape (m,)
        Of the receiver stations, in metres along the line and metres up.
    delays, thickness, velocities : ndarray, shape (m,)
        At each: the head wave's delay in seconds, the weathering's thickness in metres, and the
        refractor's velocity in m/s.
    weathering_velocity : float
        In m/s.
    weathering_from : {"given", "upholes", "direct wave", "assumed"}
        Where that velocity came from.
    statics : StationTable
        The seconds that put rock in place of the weathering. Add `datum_statics` to reach a datum.
    offsets, times, misfits : ndarray, shape (n,)
        For each pick: metres from its source, its time, and that less the model's. The misfit is
        NaN where the pick was not taken for a head wave.
    """

    positions: Array
    elevations: Array
    delays: Array
    thickness: Array
    velocities: Array
    weathering_velocity: float
    weathering_from: str
    statics: StationTable
    offsets: Array
    times: Array
    misfits: Array

    @property
    def velocity(self) -> float:
        """The refractor's usual velocity in m/s."""
        return float(np.median(self.velocities))

    @property
    def misfit(self) -> float:
        """The root mean square of the misfits, in seconds."""
        return float(np.sqrt(np.nanmean(self.misfits**2)))

    def __repr__(self) -> str:
        return (
            f"<Refractor: {self.velocity:.0f} m/s under {np.median(self.thickness):.3g} m of "
            f"{self.weathering_velocity:.0f} m/s>"
        )
