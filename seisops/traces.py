"""Traces with their time axis and headers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, Shape, checks, group, is_auxiliary, is_live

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
    domain : {"time", "depth"}
        What the samples run along. In depth, ``t`` and ``dt`` of the traces are in metres.
    """

    format: str = "segy"
    endian: str = "big"
    units: str = "m"
    text: str = field(default="", repr=False)
    binary: tuple[tuple[str, int], ...] = field(default=(), repr=False)
    domain: str = "time"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Traces:
    """Traces on one regular time axis: a gather, a section or a whole line.

    They can stand wherever an array of their samples can: in NumPy, after an operator's ``@``, and
    in the transforms, which then take the time axis and offsets from them. Results are arrays, and
    `replace` puts the headers back.

    Parameters
    ----------
    data : array_like, shape (n, nt)
        Finite samples. float32 and float64 arrays are held without a copy.
    t : array_like, shape (nt,)
        Sample times in seconds.
    headers : mapping of str to array_like, or pandas.DataFrame, optional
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
    >>> traces.replace(np.cumsum(traces, axis=1))[traces.headers["cdp"] == 7]
    <Traces: 2 x 5 samples of 4 ms>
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
        samples = _samples(data)
        if dt is not None and np.size(t) == samples.shape[1] == 1:
            times, step = checks.array("t", t, ndim=1), checks.number("dt", dt, above=0)
        else:
            times, step = checks.time_axis(t, samples.shape[1])
            if dt is not None and not abs(dt - step) <= 1e-6 * step:
                raise ValueError(f"dt must be the step of t, {step:g} s, got {dt}")
        times.flags.writeable = False
        columns = _columns({} if headers is None else headers, len(samples))
        vars(self).update(
            data=samples, t=times, headers=columns, dt=dt or step, origin=origin or Origin()
        )

    @classmethod
    def _trusted(
        cls, data: Array, t: Array, headers: Mapping[str, Array], dt: float, origin: Origin
    ) -> Traces:
        """Traces from parts that are checked already. `t` and the columns must be read-only."""
        traces = object.__new__(cls)
        vars(traces).update(data=data, t=t, headers=headers, dt=dt, origin=origin)
        return traces

    def __len__(self) -> int:
        return len(self.data)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        step = f"{self.dt:g} m" if self.origin.domain == "depth" else f"{1e3 * self.dt:g} ms"
        return f"<Traces: {len(self)} x {self.t.size} samples of {step}>"

    def __getitem__(self, rows: Any) -> Traces:
        """Select traces by slice, index or boolean mask."""
        if isinstance(rows, tuple | str):
            raise TypeError(
                f"an index selects whole traces, got {rows!r}: index .data for samples, or "
                ".headers for a header"
            )
        if not isinstance(rows, slice):
            rows = np.atleast_1d(np.arange(len(self))[rows])
        data = np.ascontiguousarray(self.data[rows])
        if data.ndim != 2 or not len(data):
            raise ValueError(f"a selection must not be empty or nested, got shape {data.shape}")
        headers = {key: _select(column, rows, len(data)) for key, column in self.headers.items()}
        return self._trusted(data, self.t, headers, self.dt, self.origin)

    @property
    def shape(self) -> Shape:
        """The numbers of traces and of samples."""
        return self.data.shape

    @property
    def ndim(self) -> int:
        """Two, as for the array of samples."""
        return 2

    @property
    def dtype(self) -> np.dtype:
        """The precision of the samples."""
        return self.data.dtype

    def ravel(self) -> Array:
        """Return the samples as one vector, the form that solvers work on."""
        return self.data.ravel()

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

    def replace(self, data: ArrayLike | None = None, **headers: ArrayLike) -> Traces:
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
        samples = self.data if data is None else _samples(data)
        if samples.shape != self.shape:
            merged = {**self.headers, **headers}
            return Traces(samples, self.t, merged, dt=self.dt, origin=self.origin)
        columns = {**self.headers, **_columns(headers, len(self))}
        return self._trusted(samples, self.t, columns, self.dt, self.origin)

    def gathers(self, key: str = "cdp") -> Iterator[tuple[int, Traces]]:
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
                f"the traces have no {key!r} header{checks.suggest(key, self.headers)}"
            )
        return self.headers[key]


def _samples(data: ArrayLike) -> Array:
    samples = np.atleast_2d(checks.samples("data", data))
    if samples.ndim != 2:
        raise ValueError(f"data must have shape (n, nt), got shape {samples.shape}")
    return samples


def _columns(headers: Mapping[str, ArrayLike], size: int) -> dict[str, Array]:
    """Read-only columns of `size` numbers."""
    if not hasattr(headers, "items"):
        raise TypeError(f"headers must be a mapping or a DataFrame, got {type(headers).__name__}")
    columns = {}
    for key, values in headers.items():
        column = np.asarray(values)
        if column.ndim == 1 and column.strides == (0,) and column.size == size:
            column = column[:1]  # one value for every trace is checked and stored once
        if column.dtype.kind in "iu":  # narrow or unsigned ones would wrap in sums and differences
            column = column.astype(np.int64, copy=False)
        elif not (column.dtype == float and np.isfinite(column).all()):
            column = checks.array(f"header {key!r}", column)
        column = checks.constant(column)
        if column.shape in ((), (1,)):
            column = np.ndarray(size, column.dtype, column, strides=(0,))
        elif column.shape != (size,):
            column = checks.broadcast(f"header {key!r}", column, (size,))
        columns[key] = column
    return columns


def _select(column: Array, rows: slice | Array, size: int) -> Array:
    if column.strides == (0,) and size <= len(column):
        return column[:size]  # most of a file's headers are the same on every trace
    selected = column[rows]
    selected.setflags(write=False)
    return selected
