"""The synthetic line that the benchmarks share."""

from pathlib import Path

import numpy as np

import seisops
from seisops import operators as ops
from seisops import wavelets

DT = 0.004
T = DT * np.arange(1500)
OFFSETS = 100 + 50.0 * np.arange(60)


def field(cmps: int) -> seisops.VelocityField:
    """Velocities that rise with time and along the line."""
    times = np.linspace(0, 6, 25)
    return seisops.VelocityField(
        {
            cdp: seisops.VelocityFunction(times, 1500 + 400 * times + 0.2 * min(cdp, 500))
            for cdp in {1, min(500, cmps), cmps}
        }
    )


def gathers(cmps: int) -> np.ndarray:
    """Band-limited reflections and noise, of shape (cmps, 60, 1500), in float32."""
    random = np.random.default_rng(0)
    velocity = field(cmps)(1 + np.arange(cmps), T)
    spread = ops.NMOStack(T, OFFSETS, velocity, max_stretch=2, normalize=False, dtype="float32").H
    data = spread @ random.standard_normal(spread.dims) ** 3
    data += random.standard_normal(data.shape, dtype=np.float32)
    data = ops.Convolve(data.shape, wavelets.ricker(25, DT), dtype="float32") @ data
    data += 0.05 * random.standard_normal(data.shape, dtype=np.float32)
    return data


def write_su(path: Path, data: np.ndarray, copies: int = 1) -> Path:
    """Write gathers in CMP order, repeated along the line."""
    cmps, fold, _ = data.shape
    part = path.with_suffix(".part.su")
    with path.open("wb") as file:
        for copy in range(copies):
            cdp = np.repeat(1 + copy * cmps + np.arange(cmps), fold)
            headers = {"cdp": cdp, "offset": np.tile(OFFSETS[:fold], cmps)}
            seisops.write(part, seisops.Traces(data.reshape(-1, T.size), T, headers))
            file.write(part.read_bytes())
    part.unlink()
    return path


def ser(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Signal-to-error ratio in dB."""
    error = np.sum(np.square(estimate - truth, dtype=float)) + 1e-300
    return min(float(10 * np.log10(np.sum(np.square(truth, dtype=float)) / error)), 200.0)
