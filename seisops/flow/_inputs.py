"""Velocities and wavelets as steps accept them: as values, or as files."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from seisops import _checks
from seisops._checks import Array
from seisops.design import estimate_wavelet
from seisops.design._wiener import LENGTH
from seisops.flow._analysis import VelocityAnalysis
from seisops.io import read_velocities, read_wavelet
from seisops.io._files import PathLike
from seisops.velocity import VelocityField, VelocityFunction
from seisops.wavelets import Wavelet

Velocity: TypeAlias = float | PathLike | VelocityFunction | VelocityField | VelocityAnalysis
WaveletSource: TypeAlias = Wavelet | PathLike | None


def load_velocity(velocity: Any) -> VelocityField | VelocityAnalysis:
    """A field, or the analysis that will pick one."""
    if isinstance(velocity, VelocityField | VelocityAnalysis):
        return velocity
    if isinstance(velocity, str | os.PathLike):
        return VelocityAnalysis() if velocity == "auto" else read_velocities(velocity)
    if not isinstance(velocity, VelocityFunction):
        velocity = VelocityFunction([0.0], [_checks.number("velocity", velocity, above=0)])
        if velocity.velocities[0] < 30:
            raise ValueError(f"velocity must be in m/s, got {velocity.velocities[0]:g}")
    return VelocityField({0: velocity})


def load_wavelet(wavelet: Any) -> Wavelet | None:
    """A wavelet, if one is given."""
    if isinstance(wavelet, str | os.PathLike):
        return read_wavelet(wavelet)
    if wavelet is not None:
        _checks.instance("wavelet", wavelet, Wavelet)
    return wavelet


def wavelet_for(data: Array, dt: float, given: Wavelet | None) -> Wavelet:
    """The given wavelet at the data's interval, or else one estimated from the data."""
    length = min(LENGTH, dt * (data.shape[-1] // 2))
    return estimate_wavelet(data, dt, length=length) if given is None else given.resample(dt)


def files_of(step: Any) -> list[Path]:
    """The files that a step was given, which no output may replace."""
    values = [getattr(step, name, None) for name in ("velocity", "wavelet")]
    return [Path(v) for v in values if isinstance(v, str | os.PathLike) and v != "auto"]
