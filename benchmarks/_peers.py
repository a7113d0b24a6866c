"""The programs and NumPy baselines that seisops is timed against."""

import shutil
import subprocess
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.ndimage import uniform_filter1d
from scipy.signal import istft, lfilter, stft

import seisops
from benchmarks._line import DT, T

PROGRAMS = ("sunmo", "sustack", "suvelan", "supef", "sufxdecon", "sufilter", "sugain", "susort")
Gathers = Sequence[tuple[np.ndarray, np.ndarray]]  # the samples and offsets of each
HAVE_SU = all(map(shutil.which, PROGRAMS))


def shell(command: str, output: Path | None = None) -> None:
    """Run a pipeline, and discard what it writes unless there is a file for it."""
    line = f"set -o pipefail; {command} > {output or '/dev/null'}"
    subprocess.run(["bash", "-c", line], check=True, stderr=subprocess.DEVNULL)


def su_result(command: str, folder: Path) -> np.ndarray:
    """The samples that a pipeline writes."""
    shell(command, folder / "peer.su")
    with warnings.catch_warnings(action="ignore"):
        return seisops.read(folder / "peer.su").data


def _corrected(
    gather: np.ndarray, offsets: np.ndarray, velocity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    times = np.hypot(T, offsets[:, None] / velocity)
    traces = [np.interp(t, T, trace, right=0) for t, trace in zip(times, gather, strict=True)]
    return np.array(traces), times


def nmo_stack(data: Gathers, velocities: np.ndarray) -> np.ndarray:
    """NMO by numpy.interp, a 50% stretch mute, and the mean of what is live."""
    stacks = []
    for gather, velocity in zip(data, velocities, strict=True):
        corrected, times = _corrected(*gather, velocity)
        live = (np.gradient(times, T[1], axis=1) >= 1 / 1.5) & (times <= T[-1])
        stacks.append((corrected * live).sum(axis=0) / np.maximum(live.sum(axis=0), 1))
    return np.array(stacks)


def semblance(data: Gathers, velocities: np.ndarray) -> np.ndarray:
    """Semblance over 11 samples, by numpy.interp."""
    out = np.empty((len(data), velocities.size, T.size))
    for g, v in np.ndindex(out.shape[:2]):
        f, times = _corrected(*data[g], velocities[v])
        terms = f.sum(axis=0) ** 2, (times <= T[-1]).sum(axis=0) * (f**2).sum(axis=0)
        top, bottom = uniform_filter1d(terms, 11)
        out[g, v] = top / (bottom + 1e-9)
    return out


def iterative_stack(data: np.ndarray, iterations: int) -> np.ndarray:
    """The iterative stack in NumPy, clipping in place."""
    positive, negative = np.maximum(data, 0), np.minimum(data, 0)
    for remaining in reversed(range(iterations)):
        upper, lower = positive.mean(axis=1, keepdims=True), negative.mean(axis=1, keepdims=True)
        if remaining:
            np.minimum(positive, upper, out=positive)
            np.maximum(negative, lower, out=negative)
    return (upper + lower)[:, 0]


def bandpass(data: np.ndarray, corners: Sequence[float]) -> np.ndarray:
    """A trapezoid filter by numpy.fft."""
    gain = np.interp(np.fft.rfftfreq(2 * T.size, DT), corners, [0, 1, 1, 0])
    return np.fft.irfft(np.fft.rfft(data, 2 * T.size) * gain)[..., : T.size]


def agc(data: np.ndarray, window: float) -> np.ndarray:
    """Division by the running root mean square."""
    return data / np.sqrt(uniform_filter1d(data.astype(float) ** 2, round(window / DT)).clip(1e-30))


def spiking(data: np.ndarray) -> np.ndarray:
    """Spiking deconvolution by SciPy, a trace at a time."""
    out = np.empty_like(data)
    for index in np.ndindex(data.shape[:-1]):
        auto = np.correlate(np.pad(data[index], (0, 40)), data[index]).astype(float)
        auto[0] *= 1.001
        out[index] = lfilter([1, *-solve_toeplitz(auto[:40], auto[1:])], 1, data[index])
    return out


def fx_decon(section: np.ndarray) -> np.ndarray:
    """Forward f-x prediction with 4 coefficients in blocks of 50 traces, by numpy.linalg."""
    spectra = stft(section, nperseg=64)[2].transpose(1, 2, 0)
    for start in range(0, len(section) - 49, 50):
        rows = np.lib.stride_tricks.sliding_window_view(spectra[..., start : start + 50], 5, -1)
        past, adjoint = rows[..., :4], rows[..., :4].conj().swapaxes(-1, -2)
        filters = np.linalg.solve(adjoint @ past + 1e-9 * np.eye(4), adjoint @ rows[..., 4:])
        spectra[..., start + 4 : start + 50] = (past @ filters)[..., 0]
    return istft(spectra.transpose(2, 0, 1))[1][:, : section.shape[1]]
