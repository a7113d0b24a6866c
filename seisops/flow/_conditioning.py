"""Steps that condition traces: gain, band-pass, AGC, mute and deconvolution."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seisops import _checks, design, operators, transforms
from seisops._checks import Array
from seisops._numerics import first_live
from seisops.design._wiener import LENGTH, PREWHITENING
from seisops.flow._inputs import WaveletSource, load_wavelet
from seisops.flow._step import Step, each_gather
from seisops.traces import Traces
from seisops.wavelets import Wavelet


def keep_mutes(before: Array, after: Array) -> Array:
    """Zero again the top mutes and dead traces that a filter has smeared into."""
    first = first_live(before)
    return after * (np.arange(before.shape[-1]) >= first[:, None]) if first.any() else after


class _TraceStep(Step):
    @property
    def _by_trace(self) -> bool:
        return True


@dataclass(frozen=True)
class Gain(_TraceStep):
    """Multiply by ``t^power exp(rate t)``.

    Parameters
    ----------
    power : float
        The exponent of time.
    rate : float
        Exponential growth in 1/s.
    """

    _name = "gain"

    power: float = 0.0
    rate: float = 0.0

    def _run(self, traces: Traces, key: str | None) -> Traces:
        data = traces.data
        gain = operators.Gain(
            data.shape, traces.t, power=self.power, rate=self.rate, dtype=data.dtype
        )
        return traces.replace(gain @ data)


@dataclass(frozen=True)
class Bandpass(_TraceStep):
    """Apply a zero-phase trapezoid filter. Top mutes stay muted.

    Parameters
    ----------
    corners : sequence of 4 floats
        Low cut, low pass, high pass and high cut, in Hz.
    """

    _name = "bandpass"

    corners: Sequence[float]

    def _run(self, traces: Traces, key: str | None) -> Traces:
        data = traces.data
        band = operators.Bandpass(data.shape, traces.dt, self.corners, dtype=data.dtype)
        return traces.replace(keep_mutes(data, band @ data))


@dataclass(frozen=True)
class AGC(_TraceStep):
    """Apply automatic gain control.

    Parameters
    ----------
    window : float
        Seconds.
    """

    _name = "agc"

    window: float = 0.5

    def _run(self, traces: Traces, key: str | None) -> Traces:
        return traces.replace(transforms.agc(traces.data, traces.dt, self.window))


@dataclass(frozen=True)
class Mute(_TraceStep):
    """Zero each trace before ``time + |offset| / velocity``. Stacks leave muted samples out.

    Parameters
    ----------
    time : float
        The end of the mute at zero offset, in seconds.
    velocity : float, optional
        The apparent velocity of the mute's edge, in m/s. Without it the edge is flat.
    taper : float
        The length of the ramp below the edge, in seconds.
    """

    _name = "mute"

    time: float = 0.0
    velocity: float | None = None
    taper: float = 0.02

    @property
    def _needs_offsets(self) -> bool:
        return self.velocity is not None

    def _run(self, traces: Traces, key: str | None) -> Traces:
        edge: Any = _checks.number("time", self.time)
        if self.velocity is not None:
            edge += np.abs(traces.offsets) / _checks.number("velocity", self.velocity, above=0)
        data = traces.data
        mute = operators.Mute(data.shape, traces.t, before=edge, taper=self.taper, dtype=data.dtype)
        return traces.replace(mute @ data)


@dataclass(frozen=True, kw_only=True)
class Decon(Step):
    """Deconvolve with Wiener filters. Top mutes stay muted.

    It is spiking deconvolution; or gapped, given a `gap`; or wavelet processing to zero phase,
    given a `wavelet`.

    Parameters
    ----------
    length, gap, prewhitening, per
        As for `seisops.design.gapped_deconvolution`, in seconds.
    window : (float, float), optional
        The design window at zero offset, in seconds. By default, the whole trace.
    window_velocity : float, optional
        Moves the start of the window down by ``|offset| / window_velocity``, in m/s.
    wavelet : Wavelet or path, optional
        The source signature as recorded, instrument included.
    """

    _name = "decon"

    length: float = LENGTH
    gap: float | None = None
    prewhitening: float = PREWHITENING
    per: str = "trace"
    window: tuple[float, float] | None = None
    window_velocity: float | None = None
    wavelet: WaveletSource = None
    _wavelet: Wavelet | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.gap is not None and self.wavelet is not None:
            raise ValueError("give gap or wavelet, not both: wavelet processing is spiking")
        _checks.freeze(self, _wavelet=load_wavelet(self.wavelet))

    @property
    def _by_trace(self) -> bool:
        return self.per == "trace"

    @property
    def _assumes_linearity(self) -> bool:
        return True

    @property
    def _needs_offsets(self) -> bool:
        return self.window_velocity is not None

    def _run(self, traces: Traces, key: str | None) -> Traces:
        if self._by_trace:
            return traces.replace(self._deconvolve(traces))
        if key is None:
            raise ValueError("per must be 'trace' in the section stage, which has no gathers")
        return each_gather(traces, key, self._deconvolve)

    def _deconvolve(self, traces: Traces) -> Array:
        data, t = traces.data, traces.t
        start: Any
        start, stop = t[[0, -1]] if self.window is None else _checks.interval("window", self.window)
        if self.window_velocity is not None:
            lag = np.abs(traces.offsets) / _checks.number(
                "window_velocity", self.window_velocity, above=0
            )
            # A far trace keeps enough of its window to design from.
            start = np.minimum(start + lag, max(start, min(stop, t[-1]) - 3 * self.length))
        options: dict[str, Any] = {
            "length": self.length,
            "prewhitening": self.prewhitening,
            "window": (start, stop),
            "t0": t[0],
            "per": self.per,
        }
        if self._wavelet is not None:
            operator = design.wavelet_processing(data, traces.dt, self._wavelet, **options)
        else:
            gap = traces.dt if self.gap is None else self.gap
            operator = design.gapped_deconvolution(data, traces.dt, gap=gap, **options)
        return keep_mutes(data, operator @ data)
