"""The synthetic lines that the benchmarks share."""

from pathlib import Path

import numpy as np

import seisops
from seisops import operators as ops
from seisops import wavelets

DT = 0.004
T = DT * np.arange(1500)
OFFSETS = 100 + 50.0 * np.arange(60)
VELOCITIES = 1400 + 30.0 * np.arange(100)
DEEP = np.s_[..., 250:1350]  # clear of the stretch mute's edge and the end of the record
F4 = {"dtype": "float32"}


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
    return _recorded(OFFSETS, field(cmps)(1 + np.arange(cmps), T), None)


def shots(stations: int, channels: int = 120) -> seisops.Traces:
    """A land line as it is shot: a rolling split spread, in shot order, with ragged fold.

    Stations are 50 m apart and misplaced by up to 10 m, so every CMP has its own offsets. One shot
    in seven is skipped, and one trace in twenty is missing.
    """
    random = np.random.default_rng(0)
    shot, channel = np.divmod(np.arange(stations * channels), channels)
    kept = (random.random(stations) > 1 / 7)[shot] & (random.random(shot.size) > 0.05)
    shot, channel = shot[kept], channel[kept]
    receivers, sources = random.integers(-10, 11, (2, stations + channels))
    sx = 50 * (shot + channels // 2) - 25 + sources[shot]
    gx = 50 * (shot + channel) + receivers[shot + channel]
    cdp = 2 * shot + channel + 1
    headers = {"fldr": shot + 1, "tracf": channel + 1, "cdp": cdp, "sx": sx, "gx": gx}
    data = _recorded(gx - sx, field(cdp.max()), cdp)
    return seisops.Traces(data, T, {**headers, "offset": gx - sx})


def write_copies(path: Path, line: seisops.Traces, copies: int) -> Path:
    """Write a line again and again, each time farther along, as one SU file."""
    part, h = path.with_suffix(".part.su"), line.headers
    with path.open("wb") as file:
        for copy in range(copies):
            cdps = copy * int(h["cdp"].max())
            moved = {"cdp": cdps, "fldr": copy * h["fldr"].max(), "sx": 25 * cdps, "gx": 25 * cdps}
            seisops.write(part, line.replace(**{key: h[key] + by for key, by in moved.items()}))
            file.write(part.read_bytes())
    part.unlink()
    return path


def _recorded(offsets: np.ndarray, velocity: object, cdp: np.ndarray | None) -> np.ndarray:
    random = np.random.default_rng(0)
    spread = ops.NMOStack(T, offsets, velocity, groups=cdp, max_stretch=2, normalize=False, **F4).H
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
