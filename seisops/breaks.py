"""The first breaks of a line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, checks

__all__ = ["FirstBreaks"]


@dataclass(frozen=True, eq=False, init=False)
class FirstBreaks:
    """When the first arrival reaches each of some traces. A trace with no pick is left out.

    Parameters
    ----------
    records, channels : array_like of int, shape (n,)
        Which traces were picked.
    times : array_like, shape (n,)
        Seconds after the shot, so with any error of the trigger taken out.
    quality : array_like, shape (n,), optional
        How far to trust each pick, from 0 to 1. By default 1.
    triggers : mapping of int to float, optional
        Records whose clock did not start at the shot, and how many seconds too soon it started.
        On their traces the first breaks lie that much later than `times`.

    Examples
    --------
    >>> breaks = FirstBreaks([1, 1, 2], [1, 2, 1], [0.01, 0.02, 0.01], triggers={2: 0.06})
    >>> breaks.as_recorded
    array([0.01, 0.02, 0.07])
    """

    records: Array
    channels: Array
    times: Array
    quality: Array
    triggers: Mapping[int, float]

    def __init__(
        self,
        records: ArrayLike,
        channels: ArrayLike,
        times: ArrayLike,
        quality: ArrayLike | None = None,
        triggers: Mapping[int, float] | None = None,
    ) -> None:
        given = {"records": records, "channels": channels, "times": times}
        given["quality"] = np.ones(np.shape(times)) if quality is None else quality
        columns = {name: checks.array(name, values, ndim=1) for name, values in given.items()}
        for name, values in columns.items():
            if values.shape != columns["times"].shape:
                raise ValueError(f"{name} must have one value for each time, got {values.size}")
        if not columns["times"].size:
            raise ValueError("times must hold at least one pick")
        for name in ("records", "channels"):
            if (broken := columns[name][columns[name] % 1 != 0]).size:
                raise ValueError(f"{name} must be whole numbers, got {broken[0]:g}")
            columns[name] = columns[name].astype(np.int64)
        if (outside := columns["quality"][np.abs(columns["quality"] - 0.5) > 0.5]).size:
            raise ValueError(f"quality must be from 0 to 1, got {outside[0]:g}")
        names = np.sort(columns["records"] + 1j * columns["channels"])
        if (twice := names[1:][np.diff(names) == 0]).size:
            raise ValueError(
                f"record {twice[0].real:.0f}, channel {twice[0].imag:.0f} has two picks"
            )
        errors = {int(k): checks.number("triggers", v) for k, v in (triggers or {}).items() if v}
        checks.freeze(self, **columns, triggers=errors)

    def __len__(self) -> int:
        return self.times.size

    def __repr__(self) -> str:
        return f"<FirstBreaks: {len(self)} picks in {np.unique(self.records).size} records>"

    @property
    def as_recorded(self) -> Array:
        """The times on the traces' own axis, with the errors of the triggers left in."""
        return self.times + self.trigger_errors(self.records)

    def trigger_errors(self, records: ArrayLike) -> Array:
        """Look up how many seconds too soon some records were triggered.

        Parameters
        ----------
        records : array_like of int, shape (m,)
            Record numbers.

        Returns
        -------
        ndarray, shape (m,)
        """
        numbers, which = np.unique(records, return_inverse=True)
        return np.array([self.triggers.get(int(number), 0.0) for number in numbers])[which]

    def on(self, records: ArrayLike, channels: ArrayLike) -> tuple[Array, Array]:
        """Look up the picks of some traces.

        Parameters
        ----------
        records, channels : array_like of int, shape (m,)
            The traces.

        Returns
        -------
        times, quality : ndarray, shape (m,)
            Where there is no pick, NaN and zero.
        """
        own = self.records + 1j * self.channels
        asked, order = np.asarray(records) + 1j * np.asarray(channels), np.argsort(own)
        rows = order[np.searchsorted(own[order], asked).clip(max=own.size - 1)]
        found = own[rows] == asked
        return np.where(found, self.times[rows], np.nan), found * self.quality[rows]
