"""Steps that need velocities: moveout and the stacks."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from seisops import _checks, design, inversion, operators, transforms
from seisops._checks import Array
from seisops._numerics import first_live, group, unmuted
from seisops.flow._analysis import VelocityAnalysis
from seisops.flow._inputs import Velocity, WaveletSource, load_velocity, load_wavelet, wavelet_for
from seisops.flow._stack_headers import stacked
from seisops.flow._step import Step, gather_rows
from seisops.traces import Traces
from seisops.velocity import VelocityField
from seisops.wavelets import Wavelet

_LINEAR = ("mean", "antialiased", "least-squares", "optimum", "spectral")
_METHODS = (*_LINEAR, "iterative", "equalized", "single-trace", "median", "diversity", "similarity")


def _live_after_nmo(gathers: Array) -> Array:
    """Runs of zeros are mutes, but in a gather that is mostly zeros only the first is."""
    dense = (gathers != 0).mean(axis=-1).max(axis=-1) > 0.5
    below_top = np.arange(gathers.shape[-1]) >= first_live(gathers)[..., None]
    return np.where(dense[:, None, None], unmuted(gathers), below_top)


@dataclass(frozen=True)
class VelocityStep(Step):
    """A step whose velocities may first have to be picked from its input."""

    velocity: Velocity = "auto"
    _velocity: VelocityField | VelocityAnalysis = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.freeze(self, _velocity=load_velocity(self.velocity))

    @property
    def _needs_offsets(self) -> bool:
        return True

    @property
    def _analysis(self) -> VelocityAnalysis | None:
        """The picking that must be done before this step can run."""
        unpicked = isinstance(self._velocity, VelocityAnalysis) and self._needs_offsets
        return self._velocity if unpicked else None  # type: ignore[return-value]

    def _rehearsal(self) -> Step:
        return self if self._analysis is None else replace(self, velocity=2000.0)

    def _velocities(self, traces: Traces, rows: Any) -> Array:
        """Velocity against time at the CMP of each of some rows."""
        assert isinstance(self._velocity, VelocityField)
        return self._velocity(traces.headers.get("cdp", np.zeros(len(traces)))[rows], traces.t)


@dataclass(frozen=True)
class NMO(VelocityStep):
    """Correct normal moveout, or put it back. `Stack` corrects for itself unless told not to.

    Parameters
    ----------
    velocity : "auto", float, path, VelocityFunction, VelocityField or VelocityAnalysis
        In m/s. ``"auto"`` picks it with the default `VelocityAnalysis`.
    max_stretch : float or None
        As for `seisops.operators.NMO`.
    inverse : bool
        Put the moveout back, with the velocities that the last NMO step picked if none are given.
    """

    _name = "nmo"
    _stages = ("cmp",)

    _: KW_ONLY
    max_stretch: float | None = 0.5
    inverse: bool = False

    def _run(self, traces: Traces, key: str | None) -> Traces:
        kind = operators.InverseNMO if self.inverse else operators.NMO
        options: dict[str, Any] = {"max_stretch": self.max_stretch, "dtype": traces.data.dtype}
        nmo = kind(
            traces.t, traces.offsets[:, None], self._velocities(traces, slice(None)), **options
        )
        return traces.replace((nmo @ traces.data[:, None])[:, 0])


@dataclass(frozen=True)
class Stack(VelocityStep):
    """Correct moveout and stack each CMP. Dead traces and top mutes do not count in the fold.

    Parameters
    ----------
    velocity : "auto", float, path, VelocityFunction, VelocityField or VelocityAnalysis
        In m/s. ``"auto"`` picks it with the default `VelocityAnalysis`.
    method : str
        ``"mean"``, ``"antialiased"``, ``"least-squares"``, ``"optimum"``, ``"spectral"``,
        ``"diversity"``, ``"similarity"``, ``"median"``, ``"iterative"``, ``"equalized"``
        (iterative after equalising scales) or ``"single-trace"`` (its nearest trace).
    max_stretch : float or None
        As for `seisops.operators.NMO`. The least-squares stack has no stretch and ignores it.
    iterations : int, optional
        Of the three iterative methods: by default 3.
    wavelet : Wavelet or path, optional
        For the least-squares stack, whose output is reflectivity convolved with it. By default a
        zero-phase wavelet is estimated from each CMP.
    nmo : bool
        False for gathers that are corrected already. Their runs of zeros are taken as muted.
    """

    _name = "stack"
    _stages = ("cmp",)

    _: KW_ONLY
    method: str = "mean"
    max_stretch: float | None = 0.5
    iterations: int | None = None
    wavelet: WaveletSource = None
    nmo: bool = True
    _wavelet: Wavelet | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.choice("method", self.method, _METHODS)
        if not self.nmo and self.method in ("antialiased", "least-squares"):
            raise ValueError(f"the {self.method} stack does its own moveout, so nmo must be true")
        if not self.nmo and self.velocity != "auto":
            raise ValueError("a stack without nmo has no use for a velocity")
        if self.method in ("iterative", "equalized", "single-trace"):
            _checks.freeze(self, iterations=3 if self.iterations is None else self.iterations)
        elif self.iterations is not None:
            raise ValueError(f"iterations is for the iterative methods, not for {self.method!r}")
        if self.wavelet is not None and self.method != "least-squares":
            raise ValueError(f"wavelet is for the least-squares method, not for {self.method!r}")
        _checks.freeze(self, _wavelet=load_wavelet(self.wavelet))

    @property
    def _stacks(self) -> bool:
        return True

    @property
    def _breaks_linearity(self) -> bool:
        return self.method not in _LINEAR

    @property
    def _needs_offsets(self) -> bool:
        return self.nmo

    def __str__(self) -> str:
        return (
            super().__str__().replace(" nmo=True", "")
            if self.nmo
            else f"stack method={self.method}, without NMO"
        )

    def _run(self, traces: Traces, key: str | None) -> Traces:
        gathers = gather_rows(traces, key)
        out = np.empty((len(gathers), traces.t.size), traces.data.dtype)
        # CMPs of equal fold make a regular batch, so ragged lines need no padding.
        for alike in group(np.array([rows.size for rows in gathers]))[1]:
            rows = np.array([gathers[i] for i in alike])
            whole = rows.size == len(traces)
            data = traces.data.reshape(*rows.shape, -1) if whole else traces.data[rows]
            offsets = traces.headers.get("offset", np.zeros(len(traces)))[rows]
            if self.nmo:
                out[alike] = self._correct_and_stack(
                    data, traces, offsets, self._velocities(traces, rows[:, 0])
                )
            else:
                out[alike] = self._stack(data, _live_after_nmo(data), traces.dt, offsets)
        return stacked(traces, gathers, out)

    def _correct_and_stack(
        self, data: Array, traces: Traces, offsets: Array, velocity: Array
    ) -> Array:
        t, mute = traces.t, traces.t[0] + traces.dt * first_live(data)
        if self.method == "least-squares":
            gathers = zip(data, offsets, velocity, mute, strict=True)
            return np.array(
                [self._invert(d, traces, x, v, t >= m[:, None]) for d, x, v, m in gathers]
            )
        options: dict[str, Any] = {
            "max_stretch": self.max_stretch,
            "mute": mute,
            "dtype": data.dtype,
        }
        if self.method in ("mean", "antialiased"):
            kind = operators.NMOStack if self.method == "mean" else operators.AntialiasedStack
            return (
                kind(t, offsets, velocity, **options)
                .matvec(data.reshape(-1))
                .reshape(len(data), -1)
            )
        nmo = operators.NMO(t, offsets, velocity, **options)
        return self._stack(nmo @ data, nmo.live, traces.dt, offsets)

    def _invert(
        self, data: Array, traces: Traces, offsets: Array, velocity: Array, live: Array
    ) -> Array:
        if not live.any():
            return data[0]
        wavelet = wavelet_for(data, traces.dt, self._wavelet)
        # Huber's misfit keeps first breaks and ground roll from steering the fit.
        result = inversion.least_squares_stack(
            data, traces.t, offsets, velocity, wavelet, live=live, robust=True, iterations=8
        )
        return operators.Convolve(traces.t.size, wavelet, dtype=data.dtype) @ result.model

    def _stack(self, data: Array, live: Array, dt: float, offsets: Array) -> Array:
        if self.iterations is not None:
            if self.method == "equalized":
                data = transforms.equalize(data, live=live)
            output = "near" if self.method == "single-trace" else "stack"
            return transforms.iterative_stack(
                data, self.iterations, live=live, output=output, offsets=offsets
            )
        if self.method == "median":
            return transforms.median_stack(data, live=live)
        if self.method == "mean":
            return operators.Stack(data.shape, live=live, dtype=data.dtype) @ data
        designs: dict[str, Any] = {
            "optimum": lambda gather, _, live: design.optimum_stack(gather, live=live),
            "spectral": design.spectral_stack,
            "diversity": design.diversity_stack,
            "similarity": design.similarity_stack,
        }
        # A gather at a time, since estimating weights takes many times a gather's memory.
        gathers = zip(data, live, strict=True)
        return np.array([designs[self.method](d, dt, live=mask) @ d for d, mask in gathers])
