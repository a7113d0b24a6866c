"""The inversion recipes as steps. Each gather, or each trace of a section, is solved alone."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from seisops import _checks, inversion
from seisops._checks import Array
from seisops._numerics import peak
from seisops._trace_codes import SEISMIC
from seisops.flow._conditioning import keep_mutes
from seisops.flow._inputs import WaveletSource, load_wavelet, wavelet_for
from seisops.flow._spreads import grid_positions, signed
from seisops.flow._stacking import VelocityStep
from seisops.flow._step import Step, each_gather
from seisops.operators._marine import WATER_VELOCITY
from seisops.traces import Traces
from seisops.wavelets import Wavelet


class _Deconvolving(Step):
    @property
    def _assumes_linearity(self) -> bool:
        return True

    @abstractmethod
    def _solve(self, data: Array, dt: float) -> Array: ...

    def _run(self, traces: Traces, key: str | None) -> Traces:
        if key is None:  # so that the result does not depend on where a section is divided
            solved = traces.replace([self._solve(trace, traces.dt) for trace in traces.data])
        else:
            solved = each_gather(traces, key, lambda gather: self._solve(gather.data, gather.dt))
        return traces.replace(keep_mutes(traces.data, solved.data))


@dataclass(frozen=True, kw_only=True)
class Deghost(_Deconvolving):
    """Remove a ghost, by `seisops.inversion.deghost`. Give its delay or its depth.

    Parameters
    ----------
    delay : float, optional
        Seconds.
    depth : float, optional
        The depth of the source or the cable in metres, in water of 1500 m/s.
    reflection : float
        The reflection coefficient of the sea surface.
    damping, iterations : optional
        As for `seisops.inversion.invert`.
    """

    _name = "deghost"

    delay: float | None = None
    depth: float | None = None
    reflection: float = -1.0
    damping: float | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        if (self.delay is None) == (self.depth is None):
            raise ValueError("deghosting needs either delay or depth")

    def _solve(self, data: Array, dt: float) -> Array:
        delay = self.delay
        if delay is None:
            delay = 2 * _checks.number("depth", self.depth, above=0) / WATER_VELOCITY
        return inversion.deghost(
            data, dt, delay, self.reflection, **self._given("damping", "iterations")
        ).model


@dataclass(frozen=True, kw_only=True)
class Dereverberate(_Deconvolving):
    """Remove water-layer reverberations, by `seisops.inversion.dereverberate`.

    Parameters
    ----------
    period, reflection, order
        As for `seisops.operators.Reverberation`, in seconds.
    damping, iterations : optional
        As for `seisops.inversion.invert`.
    """

    _name = "dereverberate"

    period: float
    reflection: float
    order: int = 1
    damping: float | None = None
    iterations: int | None = None

    def _solve(self, data: Array, dt: float) -> Array:
        options = self._given("order", "damping", "iterations")
        return inversion.dereverberate(data, dt, self.period, self.reflection, **options).model


@dataclass(frozen=True, kw_only=True)
class SparseDecon(_Deconvolving):
    """Turn traces into sparse reflectivity, by `seisops.inversion.sparse_deconvolution`.

    Sparsity is relative to each trace's peak, so apply a gain first to keep late events.

    Parameters
    ----------
    wavelet : Wavelet or path, optional
        By default a zero-phase wavelet is estimated from the data.
    sparsity, iterations : optional
        As for `seisops.inversion.invert`.
    """

    _name = "sparse-decon"

    wavelet: WaveletSource = None
    sparsity: float | None = None
    iterations: int | None = None
    _wavelet: Wavelet | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        _checks.freeze(self, _wavelet=load_wavelet(self.wavelet))

    def _solve(self, data: Array, dt: float) -> Array:
        if not data.any():
            return data
        wavelet, scale = wavelet_for(data, dt, self._wavelet), peak(data, axis=-1)
        options = self._given("sparsity", "iterations")
        return scale * inversion.sparse_deconvolution(data / scale, wavelet, **options).model


def _has_moveout(gather: Traces) -> bool:
    """Whether enough live offsets differ to tell primaries from multiples."""
    return np.unique(np.abs(gather.offsets[gather.data.any(axis=-1)])).size >= 4


@dataclass(frozen=True)
class HyperbolicDemultiple(VelocityStep):
    """Remove multiples from uncorrected CMPs. Those with under four offsets pass unchanged.

    Parameters
    ----------
    velocity : "auto", float, path, VelocityFunction, VelocityField or VelocityAnalysis
        The velocity of the primaries in m/s.
    wavelet : Wavelet or path, optional
    margin, sparsity, iterations : optional
        As for `seisops.inversion.hyperbolic_demultiple`.
    """

    _name = "hyperbolic-demultiple"
    _stages = ("cmp",)

    _: KW_ONLY
    wavelet: WaveletSource = None
    margin: float | None = None
    sparsity: float | None = None
    iterations: int | None = None
    _wavelet: Wavelet | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.freeze(self, _wavelet=load_wavelet(self.wavelet))

    def _primaries(self, gather: Traces) -> Array:
        if not _has_moveout(gather):
            return gather.data
        return inversion.hyperbolic_demultiple(
            gather.data,
            gather.t,
            gather.offsets,
            self._velocities(gather, 0),
            wavelet=self._wavelet,
            live=keep_mutes(gather.data, np.ones(gather.data.shape, bool)),
            **self._given("margin", "sparsity", "iterations"),
        ).primaries

    def _run(self, traces: Traces, key: str | None) -> Traces:
        return each_gather(traces, key, self._primaries)


@dataclass(frozen=True, kw_only=True)
class ParabolicDemultiple(Step):
    """Remove multiples from corrected CMPs. Those with under four offsets pass unchanged.

    Parameters
    ----------
    moveout_range, cutoff, start, sparsity, iterations : optional
        As for `seisops.inversion.parabolic_demultiple`: seconds at each CMP's farthest offset.
    """

    _name = "parabolic-demultiple"
    _stages = ("cmp",)

    moveout_range: tuple[float, float] | None = None
    cutoff: float | None = None
    start: float | None = None
    sparsity: float | None = None
    iterations: int | None = None

    @property
    def _needs_offsets(self) -> bool:
        return True

    def _primaries(self, gather: Traces) -> Array:
        if not _has_moveout(gather):
            return gather.data
        options = self._given("moveout_range", "cutoff", "start", "sparsity", "iterations")
        return inversion.parabolic_demultiple(
            gather.data, gather.t, gather.offsets, **options
        ).primaries

    def _run(self, traces: Traces, key: str | None) -> Traces:
        return each_gather(traces, key, self._primaries)


@dataclass(frozen=True, kw_only=True)
class Interpolate(Step):
    """Fill dead and all-zero traces, and gaps in a gather's grid of offsets.

    A long section is filled in overlapping parts, each from its own traces.

    Parameters
    ----------
    method : {"fx", "fk"}
        `seisops.inversion.fx_interpolation` or `seisops.inversion.fk_interpolation`.
    insert : bool
        Add a trace, with interpolated headers, for each gap in the offsets. The output is then
        in order of gather and offset. A section has no offsets, and gains no traces.
    iterations : int, optional
        As for `seisops.inversion.invert`.
    """

    _name = "interpolate"

    method: str = "fx"
    insert: bool = False
    iterations: int | None = None

    @property
    def _keeps_traces(self) -> bool:
        return not self.insert

    @property
    def _needs_neighbours(self) -> bool:
        return True

    @property
    def _halo(self) -> tuple[int, int]:
        return 96, 12

    def _solve(self, data: Array, dt: float) -> Array:
        method, recorded = _checks.choice("method", self.method, ("fx", "fk")), data.any(axis=-1)
        if recorded.all() or not recorded.any():
            return data
        if method == "fk":
            return inversion.fk_interpolation(data, **self._given("iterations")).model
        return inversion.fx_interpolation(data, dt, **self._given("iterations")).model

    def _fill(self, gather: Traces, on_grid: bool) -> Traces:
        rows = np.arange(len(gather))
        order, places, x = rows, rows, rows
        if on_grid:
            x = signed(gather.offsets)
            order = np.argsort(x, kind="stable")
            places = grid_positions(x[order])
        grid = np.zeros((places[-1] + 1, gather.t.size), gather.data.dtype)
        grid[places] = gather.data[order]
        filled = self._solve(grid, gather.dt)
        if self.insert and on_grid:
            everywhere = np.arange(len(grid))
            nearest = order[np.interp(everywhere, places, rows).round().astype(int)]
            known = {**gather.headers, "offset": x}
            between = {
                key: np.interp(everywhere, places, known[key][order]).astype(known[key].dtype)
                for key in {
                    "offset",
                    "sx",
                    "sy",
                    "gx",
                    "gy",
                    "cdpx",
                    "cdpy",
                    "gelev",
                    "selev",
                    "cdp",
                    "tracf",
                }
                & set(known)
            }
            result = gather[nearest].replace(filled, **between)
        else:
            result = gather.replace(filled[places[np.argsort(order)]])
        revived = ~result.live & result.data.any(axis=-1)
        return result.replace(trid=np.where(revived, SEISMIC, result.headers.get("trid", SEISMIC)))

    def _run(self, traces: Traces, key: str | None) -> Traces:
        return each_gather(traces, key, lambda gather: self._fill(gather, key is not None))
