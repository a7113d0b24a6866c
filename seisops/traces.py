"""Traces with their time axis and headers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import group
from seisops._trace_codes import is_auxiliary, is_live

__all__ = ["Origin", "Traces"]


@dataclass(frozen=True)
class Origin:
    """What a file said about itself, carried along so that `seisops.write` can keep it.

    Attributes
    ----------
    format : {"segy", "su", "seg2"}
        The kind of file.
    endian : {"big", "little"}
        Its byte order.
    units : {"m", "ft"}
        The file's unit of length. Values in memory are always metres.
    text : str
        The SEG-Y textual header, a line for each card.
    binary : tuple of (str, int)
        The SEG-Y binary header, by Seismic Unix key.
    """

    format: str = "segy"
    endian: str = "big"
    units: str = "m"
    text: str = ""
    binary: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Traces:
    """Traces on one regular time axis: a gather, a section or a whole line.

    Parameters
    ----------
    data : array_like, shape (n, nt)
        Finite samples. float32 and float64 arrays are held without a copy.
    t : array_like, shape (nt,)
        Sample times in seconds.
    headers : mapping of str to array_like, optional
        One value, or `n` values, under each Seismic Unix key (``"cdp"``, ``"offset"``, ...).
        Lengths are in metres and times in seconds, with the file's scalars already applied.
    dt : float, optional
        The sample interval in seconds. Only a one-sample trace needs it.
    origin : Origin, optional
        File headers and units to keep when the traces are written.

    Examples
    --------
    >>> traces = Traces(np.ones((3, 5)), 0.004 * np.arange(5), {"cdp": [7, 8, 7]})
    >>> [(cdp, len(gather)) for cdp, gather in traces.gathers("cdp")]
    [(7, 2), (8, 1)]
    """

    data: Array
    t: Array
    headers: Mapping[str, Array]
    dt: float
    origin: Origin

    def __init__(
        self,
        data: ArrayLike,
        t: ArrayLike,
        headers: Mapping[str, ArrayLike] | None = None,
        *,
        dt: float | None = None,
        origin: Origin | None = None,
    ) -> None:
        samples = np.atleast_2d(_checks.samples("data", data))
        if samples.ndim != 2:
            raise ValueError(f"data must have shape (n, nt), got shape {samples.shape}")
        if dt is not None and np.size(t) == samples.shape[1] == 1:
            times, step = _checks.array("t", t, ndim=1), _checks.number("dt", dt, above=0)
        else:
            times, step = _checks.time_axis(t, samples.shape[1])
            if dt is not None and not np.isclose(dt, step, rtol=1e-6, atol=0):
                raise ValueError(f"dt must be the step of t, {step:g} s, got {dt}")
        columns = {
            key: _column(key, values, len(samples)) for key, values in (headers or {}).items()
        }
        object.__setattr__(self, "data", samples)
        _checks.freeze(self, t=times, dt=dt or step, headers=columns, origin=origin or Origin())

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return f"<Traces: {len(self)} x {self.t.size} samples of {1e3 * self.dt:g} ms>"

    def __getitem__(self, rows: Any) -> "Traces":
        """Select traces by slice, index or boolean mask."""
        headers = {key: values[rows] for key, values in self.headers.items()}
        return Traces(self.data[rows], self.t, headers, dt=self.dt, origin=self.origin)

    @property
    def offsets(self) -> Array:
        """Signed source-to-receiver offsets in metres, shape (n,)."""
        return self._header("offset").astype(np.float64)

    @property
    def auxiliary(self) -> Array:
        """True for time breaks, sweeps and other traces that are not seismic, shape (n,)."""
        return is_auxiliary(self.headers.get("trid", np.ones(len(self))))

    @property
    def live(self) -> Array:
        """False for traces that ``trid`` flags as dead or auxiliary, shape (n,)."""
        return is_live(self.headers.get("trid", np.ones(len(self))))

    def replace(self, data: ArrayLike | None = None, **headers: ArrayLike) -> "Traces":
        """Return these traces with other samples or header values.

        Parameters
        ----------
        data : array_like, shape (n, nt), optional
            New samples.
        **headers : array_like
            New header values, by key.

        Returns
        -------
        Traces
        """
        samples = self.data if data is None else data
        return Traces(samples, self.t, {**self.headers, **headers}, dt=self.dt, origin=self.origin)

    def gathers(self, key: str = "cdp") -> Iterator[tuple[int, "Traces"]]:
        """Group the traces by a header, whatever their order.

        Parameters
        ----------
        key : str
            ``"cdp"`` for CMP gathers, ``"fldr"`` for shots.

        Yields
        ------
        value : int
            The header value, in rising order.
        gather : Traces
            Its traces, in their original order.
        """
        for value, rows in zip(*group(self._header(key)), strict=True):
            yield value.item(), self[rows]

    def _header(self, key: str) -> Array:
        if key not in self.headers:
            raise ValueError(
                f"the traces have no {key!r} header{_checks.suggest(key, self.headers)}"
            )
        return self.headers[key]


def _column(key: str, values: ArrayLike, size: int) -> Array:
    column = np.asarray(values)
    if column.dtype.kind not in "iu" and not (column.dtype == float and np.isfinite(column).all()):
        column = _checks.array(f"header {key!r}", column)
    column = _checks.constant(column)
    fits = column.shape == (size,)
    return column if fits else _checks.broadcast(f"header {key!r}", column, (size,))
