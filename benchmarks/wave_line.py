"""Shoot a 2-D towed-streamer line through a random layered earth, by finite differences.

    python -m benchmarks.wave_line SEED FOLDER [--dip DEGREES] [--water METRES] [--shots N]

It needs NumPy, SciPy and numba, uses no seisops code, and takes a minute or two. It writes

    line.su       shots with ghosts and free-surface multiples, without noise
    primaries.su  the same shots and ghosts under an absorbing surface
    truth.npz     t, cdp, x, and over (cdp, t): vrms, and image, the reflectivity in vertical time
                  convolved with a 20 Hz Ricker wavelet

The waves are acoustic and two-dimensional, and density follows Gardner's rule. The source is a
20 Hz Ricker wavelet that peaks at time zero. It and the cable are 12.5 m deep; the two ghosts and
the line source rotate the phase.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d, gaussian_filter1d

H, DT, KEEP, NT, PEAK = 6.25, 0.0008, 5, 626, 20.0  # grid, time step, decimation, samples, Hz
LEAD, EDGE, DEPTH = 80, 50, 3300  # steps before time zero; cells of sponge; metres of earth
SHOT_STEP, OFFSETS, TOW = 50, 100 + 25 * np.arange(80), 2  # metres, metres, cells
STENCIL = np.float32([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
# The bytes at which SU's headers start: those of four bytes, and those of two.
LONG = dict(fldr=8, tracf=12, cdp=20, offset=36, gelev=40, selev=44, sdepth=48, sx=72, gx=80)
SHORT = dict(trid=28, ns=114, dt=116)


def ricker(t: np.ndarray) -> np.ndarray:
    """The source's wavelet at times t."""
    a = (np.pi * PEAK * t) ** 2
    return (1 - 2 * a) * np.exp(-a)


def earth(rng: np.random.Generator, x: np.ndarray, dip: float, water: float) -> np.ndarray:
    """Velocity over (x, z): thin beds on a compaction trend, folded and cut by one fault."""
    z, fine = H * np.arange(int(DEPTH / H)), np.arange(0, 2 * DEPTH, 1.0)
    tops = np.cumsum(rng.uniform(15, 130, 200))
    beds = 0.05 * rng.standard_normal(201)[np.searchsorted(tops, fine)]
    length = rng.uniform(2500, 4000)
    fold = np.tan(np.radians(dip)) * length / (2 * np.pi)
    fold = fold * np.sin(2 * np.pi * x / length + rng.uniform(0, 6))[:, None]
    below = z - (water + 0.01 * (x - x.mean()))[:, None]
    side = x[:, None] - x.mean() - 300 - 0.4 * (z - 1200)
    age = below - np.clip(below / 900, 0, 1) * (fold + 25 * np.tanh(side / 8))
    trend = rng.uniform(1800, 2000) + rng.uniform(0.45, 0.65) * np.maximum(below, 0)
    rock = trend * (1 + np.interp(age, fine, gaussian_filter1d(beds, 2.5)))
    return 1500 + (np.minimum(rock, 4100) - 1500) * np.clip(below / H + 0.5, 0, 1)


def density(velocity: np.ndarray) -> np.ndarray:
    """That of water, blending into Gardner's rule for rock."""
    solid = np.clip((velocity - 1500) / 300, 0, 1)
    return 1000 + solid * (310 * velocity**0.25 - 1000)


@numba.njit(nogil=True, fastmath=True)
def shoot(
    courant2: np.ndarray,
    centre: np.ndarray,
    damping: np.ndarray,
    source: int,
    pulse: np.ndarray,
    surface: int,
    free: bool,
    channels: np.ndarray,
) -> np.ndarray:
    """Record one shot. With no free surface, mirror images of both ends supply the ghosts."""
    nx, nz = courant2.shape
    now, old = np.zeros((nx, nz), np.float32), np.zeros((nx, nz), np.float32)
    out, c = np.zeros((channels.size, NT), np.float32), STENCIL
    for step in range(pulse.size):
        for i in range(4, nx - 4):
            p, q, v, u, d = now[i], old[i], courant2[i], centre[i], damping[i]
            a1, a2, a3, a4 = now[i - 1], now[i - 2], now[i - 3], now[i - 4]
            b1, b2, b3, b4 = now[i + 1], now[i + 2], now[i + 3], now[i + 4]
            for j in range(nz - 8):
                k = j + 4
                curve = (
                    u[k] * p[k]
                    + c[1] * (a1[k] + b1[k] + p[j + 3] + p[j + 5])
                    + c[2] * (a2[k] + b2[k] + p[j + 2] + p[j + 6])
                    + c[3] * (a3[k] + b3[k] + p[j + 1] + p[j + 7])
                    + c[4] * (a4[k] + b4[k] + p[j] + p[j + 8])
                )
                new = d[k] * (p[k] + p[k] - d[k] * q[k] + v[k] * curve)
                q[k] = new if abs(new) > np.float32(1e-20) else np.float32(0)
        old[source, surface + TOW] += pulse[step]
        if free:
            old[:, surface] = 0
            for k in range(1, surface + 1):
                old[:, surface - k] = -old[:, surface + k]
        else:
            old[source, surface - TOW] -= pulse[step]
        now, old = old, now
        if step >= LEAD and (step - LEAD) % KEEP == 0:
            for n, i in enumerate(channels):
                ghost = np.float32(0) if free else now[i, surface - TOW]
                out[n, (step - LEAD) // KEEP] = now[i, surface + TOW] - ghost
    return out


def record(velocity: np.ndarray, source: int, free: bool) -> np.ndarray:
    """Cut out the earth beneath one spread, surround it with a sponge, and shoot."""
    channels, surface = source - (OFFSETS / H).astype(int), 4 if free else EDGE + 20
    first, last = channels.min() - 2 * EDGE, source + 3 * EDGE
    v = np.pad(velocity[first:last], ((0, 0), (surface, EDGE)), "edge")
    ix, iz = (np.arange(n) for n in v.shape)
    inside = np.minimum.outer(
        np.minimum(ix, ix[::-1]), iz[::-1] if free else np.minimum(iz, iz[::-1])
    )
    damping = np.exp(-0.07 * np.clip(1 - inside / EDGE, 0, 1) ** 2 * v / 2500)
    pulse = ricker(DT * (np.arange(LEAD + KEEP * (NT - 1) + 1) - LEAD))
    # Dividing pressure by the root of density moves density into the stencil's central weight.
    s, weights = density(v) ** -0.5, np.r_[STENCIL[:0:-1], STENCIL]
    centre = 2 * STENCIL[0] - sum(correlate1d(s, weights, axis) for axis in (0, 1)) / s
    fields = np.float32((v * DT / H) ** 2), np.float32(centre), np.float32(damping)
    return shoot(*fields, source - first, np.float32(pulse), surface, free, channels - first)


def write_shots(path: Path, shots: np.ndarray, dt: float, **headers: ArrayLike) -> np.ndarray:
    """Write shots as little-endian SU, with headers over (shot, channel). Return the records."""
    layout = {
        "names": [*LONG, *SHORT, "data"],
        "offsets": [*LONG.values(), *SHORT.values(), 240],
        "formats": ["<i4"] * len(LONG) + ["<i2"] * len(SHORT) + [("<f4", shots.shape[2])],
    }
    out = np.zeros(shots.shape[:2], np.dtype(layout))
    out["fldr"], out["tracf"] = np.indices(out.shape) + 1
    out["trid"], out["ns"], out["dt"], out["data"] = 1, shots.shape[2], round(1e6 * dt), shots
    for key, values in headers.items():
        out[key] = values
    out.tofile(path)
    return out


def write_su(path: Path, shots: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Write the line, and return its CMP numbers."""
    sx, gx = sources[:, None], sources[:, None] - OFFSETS
    out = write_shots(path, shots, DT * KEEP, sx=sx, gx=gx, offset=-OFFSETS, cdp=(sx + gx) // 25)
    return np.unique(out["cdp"])


def truth(velocity: np.ndarray, cdps: np.ndarray) -> dict[str, np.ndarray]:
    """The rms velocities and the ideal image beneath each CMP."""
    t = DT * KEEP * np.arange(NT)
    vrms, image = np.empty((2, cdps.size, NT))
    for n, v in enumerate(velocity[(cdps * 12.5 / H).astype(int)]):
        times = np.cumsum(2 * H / v) - H / v[0]
        vrms[n] = np.interp(t, times, np.sqrt(np.cumsum(v) / np.cumsum(1 / v)))
        z = v * density(v)
        image[n] = ricker(t[:, None] - times[:-1]) @ (np.diff(z) / (z[1:] + z[:-1]))
    return {"t": t, "cdp": cdps, "x": 12.5 * cdps, "vrms": vrms, "image": image}


def main(make_earth: Callable[..., np.ndarray] = earth) -> None:
    """Shoot the line that the command line asks for, through the earth that make_earth gives."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seed", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dip", type=float, default=5, help="of the steepest beds, in degrees")
    parser.add_argument("--water", type=float, default=250, help="depth in metres")
    parser.add_argument("--shots", type=int, default=80)
    given = parser.parse_args()
    sources = 2750 + SHOT_STEP * np.arange(given.shots)
    x = H * np.arange(int(sources[-1] / H) + 3 * EDGE + 1)
    velocity = make_earth(np.random.default_rng(given.seed), x, given.dip, given.water)
    given.folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        for name, free in (("line.su", True), ("primaries.su", False)):
            shots = pool.map(lambda s, free=free: record(velocity, int(s / H), free), sources)
            cdps = write_su(given.folder / name, np.array(list(shots)), sources)
    np.savez_compressed(given.folder / "truth.npz", **truth(velocity, cdps))


if __name__ == "__main__":
    main()
