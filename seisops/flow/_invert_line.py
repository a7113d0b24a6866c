"""Inverting a line that does not fit in memory, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat, starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisops._batches import batches, map_batches, running_on
from seisops._core import Array, checks, huber_weights, is_live, silenced
from seisops.flow._flow import opened
from seisops.inversion import LEAST_KNEE, Result, StreamedMisfit, cast, invert, linear, trust_of
from seisops.io import Source
from seisops.traces import Traces

_SAMPLED = 1_000_000  # misfits, whose median is then that of them all to about a thousandth


class Piece(NamedTuple):
    """The share of a batch in a problem."""

    operator: Any
    data: Array
    reach: Array | None  # the rows of the model that the operator takes, unless it takes all


Builder = Callable[[Traces], Piece]


def invert_line(
    build: Callable[[Traces], Any],
    line: Any,
    *,
    by: str = "trace",
    dims: Sequence[int] | None = None,
    weights: ArrayLike | None = None,
    live: ArrayLike | None = None,
    read: Mapping[str, Any] | None = None,
    client: Any = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Find one model that fits a whole line, without holding the line in memory.

    The answer is that of ``invert(build(traces), traces, ...)`` on all the traces at once, to
    rounding. Each application of the operator and its adjoint is one pass over the line, on every
    core or on Dask. Memory holds a few batches, and 15 to 25 arrays of the model's size.

    Parameters
    ----------
    build : callable
        Given some of the line as `Traces`, it returns the operator from the model to those traces.
        It is called for each batch in each pass, so it must give the same operator each time. If
        the traces see only part of a long model, it may return ``(rows, operator)``, for an
        operator that takes ``model[rows]``. Then no more than that is sent to a batch.
    line : path, list of paths, Traces or seisops.io.Source
        The line, in any sort order. Dead and auxiliary traces are not fitted.
    by : str
        What a batch may not split, if the operator mixes traces: ``"shot"``, ``"cmp"``,
        ``"receiver"``, ``"offset"`` or a header key.
    dims : tuple of int, optional
        The shape of the model. By default the operators' own, or as long as `rows` reach.
    weights : array_like, shape (n,), optional
        Multiplies the residual of each trace.
    live : array_like of bool, shape (n,), optional
        False for further traces to leave out.
    read : mapping, optional
        Options for `seisops.read`.
    client : distributed.Client, optional
        Run on this Dask cluster, whose workers must see the same files.
    progress : bool
        Show progress bars, in a terminal or a notebook.
    **options
        Passed to `seisops.inversion.invert`. With ``robust``, each pass applies the operator once
        more to find the weights, and the usual misfit is judged from a million samples.

    Returns
    -------
    Result
        Its residual, shape (n,), is the root mean square of what is left of each trace that was
        fitted, and zero for the others.

    Examples
    --------
    >>> from seisops import operators
    >>> line = Traces([[1.0, 2], [3, 4], [8, 9]], [0, 0.004], {"cdp": [0, 0, 1]})
    >>> def spread(traces):
    ...     stack = operators.Stack(traces.shape, groups=traces.headers["cdp"], normalize=False)
    ...     return stack.groups, stack.H
    >>> invert_line(spread, line, by="cmp").model.round(6)
    array([[2., 3.],
           [8., 9.]])
    """
    if not callable(build) or hasattr(build, "rmatvec"):
        raise TypeError(f"build must be a function from Traces to their operator, got {build!r}")
    checks.keys("option", options, invert.__kwdefaults__ or ())
    with opened(line, read) as source, running_on(client, progress):
        for name, values in (("weights", weights), ("live", live)):
            if values is not None and np.shape(values) != (len(source),):
                raise ValueError(
                    f"{name} must have a value for each of {len(source)} traces, got shape "
                    f"{np.shape(values)}"
                )
        trust = trust_of(weights, live, (len(source), 1)) * is_live(source.index["trid"])
        if not trust.any():
            raise ValueError("the line has no live traces to fit")
        parts = [rows for rows in batches(source, by) if trust[rows].any()]
        misfit = LineMisfit(source, parts, lambda _: partial(_piece, build), trust, dims)
        return invert(misfit.operator, misfit, **options)


def _piece(build: Callable[[Traces], Any], traces: Traces) -> Piece:
    """What a user's function makes of a batch, once it is checked."""
    traces = silenced(traces)
    built, reach = build(traces), None
    if isinstance(built, tuple) and len(built) == 2:
        reach, built = np.asarray(built[0]), built[1]
    operator = linear("what build returns", built)
    if tuple(operator.dimsd) not in (traces.shape, (traces.data.size,)):
        raise ValueError(
            f"build was given traces of shape {traces.shape}, but its operator gives shape "
            f"{operator.dimsd}"
        )
    if reach is not None:
        whole = reach.dtype.kind in "iu" and reach.ndim == 1 and (reach >= 0).all()
        if not whole or not np.unique(reach).size == reach.size == operator.dims[0]:
            raise ValueError(
                f"build must name {operator.dims[0]} different rows of the model, counted from 0, "
                f"for an operator that takes shape {operator.dims}; got {reach}"
            )
    return Piece(operator, traces.data, reach)


class _Outliers(NamedTuple):
    """The samples that a model misses by more than a knee, and the power of their weights."""

    model: Array
    knee: float
    power: float


@dataclass(frozen=True)
class _Batch:
    """The work of each kind of pass, on one batch."""

    builder: Builder
    trust: Array  # shape (traces, 1)
    outliers: _Outliers | None

    def _weighted(self, traces: Traces) -> tuple[Piece, Array]:
        """The batch's share of the problem, and its weights: too many to keep between passes."""
        piece = self.builder(traces)
        if self.outliers is None:
            return piece, self.trust
        model, knee, power = self.outliers
        misfit = self.trust * (piece.data - self._forward(piece, model))
        return piece, self.trust * huber_weights(misfit, knee, counted=False) ** power

    def _adjoint(self, piece: Piece, data: Array) -> Array:
        flat = data.astype(piece.data.dtype, copy=False).reshape(-1)
        return piece.operator.rmatvec(flat).reshape(piece.operator.dims)

    def _forward(self, piece: Piece, model: Array) -> Array:
        data = piece.operator.matvec(model.reshape(-1)).reshape(piece.data.shape)
        if np.iscomplexobj(data):
            raise TypeError("the operator must give real traces, but it gave complex ones")
        return data

    def begin(self, traces: Traces, _: None) -> tuple[Array | None, Array, Array]:
        """The rows reached, the adjoint of the data, and the energies of those and the weights."""
        piece, weights = self._weighted(traces)
        weighted = weights * piece.data
        energies = np.vdot(weighted, weighted), np.mean(weights**2) * weighted.size
        return piece.reach, self._adjoint(piece, weights * weighted), np.array(energies)

    def normal(self, traces: Traces, model: Array) -> Array:
        """The adjoint of the data that a model makes."""
        piece, weights = self._weighted(traces)
        squares = (weights**2).astype(piece.data.dtype)
        return self._adjoint(piece, squares * self._forward(piece, model))

    def misfits(self, traces: Traces, given: tuple[Array, float]) -> tuple[Array, float]:
        """The sizes of a share of a model's misfits, and the energy of the data that it makes."""
        (model, share), piece = given, self.builder(traces)
        made = self.trust * self._forward(piece, model)
        taken = (self.trust > 0) & (np.random.default_rng(0).random(made.shape) < share)
        return np.abs(self.trust * piece.data - made)[taken], float(np.vdot(made, made))

    def noise(self, traces: Traces, drawing: tuple[list[int], int, bool]) -> Array:
        """The adjoint of noise, given where in the stream of a seed each trace's begins."""
        states, seed, signs = drawing
        random, values = np.random.default_rng(seed), np.empty(traces.shape)
        stream: Any = random.bit_generator.state
        for row, state in zip(values, states, strict=True):
            stream["state"]["state"] = state
            random.bit_generator.state = stream
            random.standard_normal(out=row)
        piece, weights = self._weighted(traces)
        return self._adjoint(piece, weights * (np.sign(values) if signs else values))

    def residual(self, traces: Traces, model: Array) -> Array:
        """The root mean square of what a model leaves of each trace that is fitted."""
        piece = self.builder(traces)
        left = (piece.data - self._forward(piece, model)) * (self.trust > 0)
        return np.sqrt(np.mean(np.square(left, dtype=float), axis=1))


def _work(traces: Traces, method: str, batch: _Batch, given: Any) -> Any:
    return getattr(batch, method)(traces, given)


class LineMisfit(StreamedMisfit):
    """The passes over a line. The batches' results are always added in the same order.

    `builder_for` takes the rows of a batch, and `trust` is the weight of each trace.
    """

    def __init__(
        self,
        source: Source,
        parts: Sequence[Array],
        builder_for: Callable[[Array], Builder],
        trust: Array,
        dims: Sequence[int] | None = None,
        label: str = "Inverting",
    ) -> None:
        self._source, self._parts, self._builder_for = source, parts, builder_for
        self._trust, self._label = trust, label
        self._reaches: list[Array | slice] = []
        self._outliers: _Outliers | None = None
        adjoint, length, weight = self._begin(dims)
        super().__init__(adjoint, length, source.t.size * int(np.count_nonzero(trust)), weight)

    def _begin(self, dims: Sequence[int] | None) -> tuple[Array, float, float]:
        """The adjoint of the weighted data, their norm, and the sum of the squared weights."""
        total = None if dims is None else np.zeros(checks.dims(dims))
        reaches, energies = list[Array | slice](), np.zeros(2)
        for reach, part, more in self._pass("begin", repeat(None, len(self._parts))):
            total = _with_room(total, reach, part, grows=dims is None)
            reaches.append(slice(None) if reach is None else reach)
            total[reaches[-1]] += part
            energies += more
        assert total is not None
        checks.finite("the adjoint of the line", total)
        self._reaches = reaches
        adjoint = cast(total, self._source[:1].read().dtype).reshape(total.shape)
        return adjoint, float(energies[0]) ** 0.5, float(energies[1])

    @property
    def adjoint(self) -> Array:
        """The adjoint of the weighted data, over `scale`."""
        return self.operator.rmatvec(self.target).reshape(self.operator.dims)

    def _batch(self, number: int, rows: Array) -> _Batch:
        outliers = self._outliers
        if outliers is not None:
            outliers = outliers._replace(model=outliers.model[self._reaches[number]])
        return _Batch(self._builder_for(rows), self._trust[rows, None], outliers)

    def _pass(self, method: str, given: Iterable[Any]) -> Iterator[Any]:
        jobs = starmap(self._batch, enumerate(self._parts))
        methods = repeat(method, len(self._parts))
        return map_batches(
            _work, self._source, self._parts, methods, jobs, given, label=self._label
        )

    def _total(self, method: str, given: Iterable[Any]) -> Array:
        total = np.zeros(self.operator.dims, np.result_type(self.operator.dtype, float))
        for part, reach in zip(self._pass(method, given), self._reaches, strict=True):
            total[reach] += part
        return total

    def distrust_outliers(self, model: Array, power: float) -> None:
        """Give the data a power of Huber's weights at a model, from now on."""
        given = ((model[reach], _SAMPLED / self.count) for reach in self._reaches)
        some, energies = zip(*self._pass("misfits", given), strict=True)
        sizes, made = np.concatenate(some), sum(energies) / len(self._source) / self._source.t.size
        floor = max(LEAST_KNEE * made**0.5, float(np.finfo(float).tiny))
        # No weighted misfit exceeds the knee, and the outliers reach it.
        knee = float(np.max(sizes * huber_weights(sizes, floor), initial=floor))
        self._outliers = _Outliers(model, knee, power)
        self.take_data(*self._begin(self.operator.dims))

    def normal(self, model: Array) -> Array:
        """The adjoint of the data that a model makes."""
        return self._total("normal", (model[reach] for reach in self._reaches))

    def adjoint_of_noise(self, seed: int, signs: bool) -> Array:
        """The adjoint of the very numbers that would be drawn for the line in memory.

        The gain that damping is relative to is estimated from them, so others would give a
        slightly different answer.
        """
        random, states = np.random.default_rng(seed), []
        for _ in range(len(self._source)):
            states.append(random.bit_generator.state["state"]["state"])
            random.standard_normal(self._source.t.size)
        return self._total("noise", (([states[i] for i in r], seed, signs) for r in self._parts))

    def residual(self, model: Array) -> Array:
        """The root mean square of what a model leaves of each trace."""
        left = np.zeros(len(self._source), self.precision)
        results = self._pass("residual", (model[reach] for reach in self._reaches))
        for part, rows in zip(results, self._parts, strict=True):
            left[rows] = part
        return left


def _with_room(total: Array | None, reach: Array | None, part: Array, grows: bool) -> Array:
    """The sum so far, made ready for another batch's part of the model."""
    length = len(part) if reach is None else int(reach.max()) + 1
    if total is None:
        total = np.zeros((length, *part.shape[1:]))
    if grows and reach is not None and length > len(total):
        checks.fits_in_memory(f"a model of {length} rows", length * total[:1].nbytes)
        total = np.concatenate([total, np.zeros((length - len(total), *total.shape[1:]))])
    fits = length == len(total) if reach is None else length <= len(total)
    if not fits or part.shape[1:] != total.shape[1:]:
        raise ValueError(
            f"every batch must share one model, of shape {total.shape}, but one needs shape "
            f"{(length, *part.shape[1:])}. If it sees a part, have build return (rows, operator)"
        )
    return total.astype(np.result_type(total, part), copy=False)
