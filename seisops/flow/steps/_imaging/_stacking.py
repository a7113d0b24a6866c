"""Moveout correction and the stacks."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any, Literal, cast

import numpy as np

from seisops import design, operators, transforms
from seisops._core import (
    MUTE_HEADERS,
    Array,
    Parameter,
    checks,
    divide,
    documented,
    first_live,
    has_zones,
    live_samples,
    moved_live,
    warn,
    with_zones_noted,
)
from seisops.flow._engine._stack_headers import stacked
from seisops.flow._step import Step, options_of
from seisops.flow._velocity_step import VelocityStep
from seisops.flow.steps._imaging import _least_squares
from seisops.flow.steps._imaging._least_squares import cmps_of
from seisops.flow.steps._solving import Damping
from seisops.flow.steps._wavelet import WAVELET
from seisops.io import Source, as_source
from seisops.traces import Traces
from seisops.wavelets import Wavelet

Stretch = Annotated[
    float | None,
    Parameter("Mute where moveout stretches the wavelet by more than this.", "fraction", above=0),
]
Method = Literal[
    "mean",
    "antialiased",
    "least-squares",
    "optimum",
    "spectral",
    "iterative",
    "equalized",
    "single-trace",
    "median",
    "diversity",
    "similarity",
]
_LINEAR = ("mean", "antialiased", "least-squares", "optimum", "spectral")
_ITERATIVE = ("iterative", "equalized", "single-trace")
_PASSES = 3  # of those, by default: more go on shrinking the signal
_METHODS_OF = {
    "iterations": (*_ITERATIVE, "least-squares"),
    "divisor": _ITERATIVE,
    "wavelet": ("least-squares",),
    "damping": ("least-squares",),
    "smoothing": ("least-squares",),
    "footprint": ("antialiased",),
    "antialias": ("antialiased",),
}


@documented
@dataclass(frozen=True)
class NMO(VelocityStep):
    """Flatten reflections by correcting normal moveout, or put the moveout back.

    A `Stack` step corrects for itself, so this is only for steps that need corrected gathers.
    """

    by = "cmp"
    batched = True
    makes = MUTE_HEADERS
    look_for = "Reflections should be flat. One that curves up has too low a velocity."

    _: KW_ONLY
    max_stretch: Stretch = 0.5
    inverse: Annotated[
        bool, Parameter("Put the moveout back: by default, with the velocities last used.")
    ] = False

    @property
    def moveout(self) -> str:
        """Removed, or with `inverse` restored."""
        return "restores" if self.inverse else "removes"

    def apply(self, gather: Traces) -> operators.Operator | Traces:
        """Return the operator that corrects `gather`, or if that has muted zones the result."""
        moveout = (operators.InverseNMO if self.inverse else operators.NMO)(
            gather.t,
            gather.offsets,
            self.velocities,
            groups=cmps_of(gather),
            max_stretch=self.max_stretch,
            dtype=gather.data.dtype,
        )
        if not has_zones(gather):
            return moveout
        live = moved_live(moveout, gather)
        return with_zones_noted(gather.replace((moveout @ gather.data) * live), live)


@documented
@dataclass(frozen=True)
class Stack(VelocityStep):
    """Correct moveout, and make one trace of each CMP. Dead traces and mutes are left out.

    Notes
    -----
    A stacked trace carries its ``cdp``, its live fold in ``nhs``, and its mean midpoint in ``cdpx``
    and ``cdpy`` and as both source and receiver. Mutes and samples stretched by more than
    ``max_stretch`` do not count in the fold. The exception is a bottom mute or padding from another
    program, which a stack with its own moveout cannot tell from silence. To leave those out, use an
    ``nmo`` step and then ``stack`` with ``nmo = false``, which takes every run of zeros as a mute.
    """

    by = "cmp"
    batched = True
    stacks = True
    look_for = "Reflections should be flat after correction, so that they add up in the stack."

    _: KW_ONLY
    method: Annotated[
        Method,
        Parameter(
            'How to combine the traces. "equalized" is the iterative stack after evening out their '
            'scales, and "single-trace" is its nearest trace. "least-squares" has no stretch '
            "to mute."
        ),
    ] = "mean"
    max_stretch: Stretch = 0.5
    iterations: Annotated[
        int | None,
        Parameter(
            "Of the iterative methods, where the default is 3, or of least squares.", least=1
        ),
    ] = None
    divisor: Annotated[
        float | None,
        Parameter("Yen's M: what the iterative methods divide by, in place of the fold.", above=0),
    ] = None
    footprint: Annotated[
        Literal["boxcar", "triangle", "classic"] | None,
        Parameter("The shape that the antialiased method reads: by default a boxcar."),
    ] = None
    antialias: Annotated[
        float | None,
        Parameter("Its width, in moveouts between neighbouring traces: by default 1.", least=0),
    ] = None
    wavelet: Annotated[
        Wavelet | None,
        Parameter("For least squares. By default it is estimated from the line.", stored=WAVELET),
    ] = None
    damping: Damping = None
    smoothing: Annotated[
        float | None,
        Parameter(
            "Solve least squares for all CMPs jointly, with this weight on the stack's curvature "
            "along the line. 1 is light and 4 strong.",
            least=0,
        ),
    ] = None
    nmo: Annotated[
        bool, Parameter("Correct moveout. Switch it off for gathers that are corrected already.")
    ] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.nmo and self.method in ("antialiased", "least-squares"):
            raise ValueError(f"the {self.method} stack does its own moveout, so nmo must be true")
        if not self.nmo and not self._is_auto:
            raise ValueError("a stack without nmo has no use for a velocity")
        if not self.nmo and self.max_stretch not in (None, Stack.max_stretch):
            warn("step stack: max_stretch has no effect without nmo; give it to the nmo step")
        for key, methods in _METHODS_OF.items():
            if getattr(self, key) is not None and self.method not in methods:
                raise ValueError(
                    f"{key} is for the method {' or '.join(methods)}, not for {self.method!r}"
                )
        if self.method in _ITERATIVE and self.iterations is None:
            checks.freeze(self, iterations=_PASSES)

    @property
    def analysis(self) -> Any:
        """The picking that must be done first, if any."""
        return super().analysis if self.nmo else None

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets, for the moveout."""
        return ("offset",) if self.nmo else ()

    @property
    def moveout(self) -> str | None:
        """Removed, unless that has been done."""
        return "removes" if self.nmo else None

    @property
    def nonlinear(self) -> bool:
        """Whether the method distorts the wavelet."""
        return self.method not in _LINEAR

    @property
    def _is_lean(self) -> bool:
        return self.method == "mean" and self.nmo

    def __str__(self) -> str:
        if self.nmo:
            words = super().__str__().replace(" nmo=True", "")
            if self.method == "least-squares":  # which has no stretch to mute
                return words.replace(f" max_stretch={self.max_stretch or 0:g}", "")
            return words
        return f"stack method={self.method}, without NMO"

    @property
    def works_by(self) -> tuple[str, ...]:
        """CMPs; or for the joint inversion, the line."""
        return ("cmp", "line") if self.smoothing else ("cmp",)

    def prepare(self, source: Source) -> Step:
        """Find in `source` the velocities, and for least squares the wavelet, unless given."""
        step = cast(Stack, super().prepare(source))
        if step.method == "least-squares" and step.wavelet is None:
            found = _least_squares.estimate_wavelet(as_source(source), step.velocities)
            step = replace(step, wavelet=found)
        return replace(step, by="line") if step.smoothing else step

    def apply(self, gather: Traces | Source) -> Traces:
        """Return a trace for each CMP in `gather`, in order of CMP."""
        if not isinstance(gather, Traces):
            return _least_squares.in_windows(self.apply, gather, self.smoothing or 0)
        if self.method == "least-squares":
            options = options_of(self, "wavelet", "iterations", "damping", "smoothing")
            data = _least_squares.stack_gathers(gather, self.velocities, **options)
        elif self.nmo:
            data = self._correct_and_combine(gather)
        else:
            data = self._combine(gather, gather.data, live_samples(gather, corrected=True))
        return stacked(gather, data)

    def _correct_and_combine(self, traces: Traces) -> Array:
        data, geometry = traces.data, (traces.t, traces.offsets, self.velocities)
        options: dict[str, Any] = {
            "groups": cmps_of(traces),
            "max_stretch": self.max_stretch,
            "mute": traces.t[0] + traces.dt * first_live(data),
        }
        zones = has_zones(traces)
        if self.method == "mean" and not zones:
            # This is NMOStack's own forward call. Making the operator would import pylops, which
            # takes longer than stacking a gigabyte.
            from seisops.operators import hyperbolas

            return hyperbolas(*geometry, **options).correct(data, stacked=True, average=True)
        options["dtype"] = data.dtype
        if self.method == "antialiased":
            options.update(options_of(self, "footprint", "antialias"))
            stack = operators.AntialiasedStack(*geometry, **options)
            if not zones or self.footprint == "classic":  # which is a sum, and has no fold
                return stack @ data
            live, fold = stack @ live_samples(traces), stack @ np.ones_like(data)
            # A box that only grazes a live sample must not be raised to full amplitude.
            return stack @ data * divide(fold, np.maximum(live, 0.5 / np.maximum(stack.fold, 1)))
        nmo = operators.NMO(*geometry, **options)
        live = nmo.live & moved_live(nmo, traces) if zones else nmo.live
        return self._combine(traces, nmo @ data, live)

    def _combine(self, traces: Traces, data: Array, live: Array) -> Array:
        """Stack corrected samples."""
        cdp = cmps_of(traces)
        if self.method in _ITERATIVE:
            if self.method == "equalized":
                data = transforms.equalize(data, live=live, groups=cdp)
            return transforms.iterative_stack(
                data,
                self.iterations or _PASSES,
                live=live,
                groups=cdp,
                divisor=self.divisor,
                output="near" if self.method == "single-trace" else "stack",
                offsets=traces.headers.get("offset", np.zeros(len(traces))),
            )
        if self.method == "median":
            return transforms.median_stack(data, live=live, groups=cdp)
        if self.method == "mean":
            return operators.Stack(data.shape, live=live, groups=cdp, dtype=data.dtype) @ data
        weigh = getattr(design, f"{self.method}_stack")
        interval = () if self.method == "optimum" else (traces.dt,)
        return weigh(data, *interval, live=live, groups=cdp) @ data
