"""Measures for the lines of wave_line.py and land_line.py, and a plain stack for field lines.

NumPy and SciPy only, so that nothing here shares a mistake with seisops.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, fftconvolve, sosfiltfilt

CENTRE = slice(80, -80)  # the CMPs of a wave line that have full fold

Truth = Mapping[str, np.ndarray]  # the arrays of a wave line's truth.npz


def add_noise(data: np.ndarray, t: np.ndarray, after: float = 1.5) -> np.ndarray:
    """Add 25 Hz noise at half the level of the data after some time: 1 s on a land line."""
    half = round(0.06 / (t[1] - t[0]))
    a = (np.pi * 25 * (t[1] - t[0]) * np.arange(-half, half + 1)) ** 2
    white = np.random.default_rng(0).standard_normal(data.shape)
    noise = fftconvolve(white, ((1 - 2 * a) * np.exp(-a))[None], "same", axes=1)
    return (data + 0.5 * data[:, t > after].std() * noise / noise.std()).astype("f4")


def likeness(
    section: np.ndarray, truth: np.ndarray, window: np.ndarray, *, taps: int = 21, level: int = 101
) -> float:
    """Correlation within a window of samples, forgiving one gain curve and one short filter.

    The gain evens out the window alone, so nothing outside it counts.
    """
    inside = uniform_filter1d(1.0 * window, level) + 1e-9
    a, b = (
        s / np.sqrt(uniform_filter1d((s**2).mean(0) * window, level).clip(0) / inside + 1e-30)
        * (uniform_filter1d(1.0 * window, taps) > 1e-9)
        for s in (np.float64(section) / np.abs(section).max(), truth / np.abs(truth).max())
    )  # fmt: skip
    lags = np.stack([np.roll(b, k - taps // 2, 1)[:, window].ravel() for k in range(taps)], 1)
    a = a[:, window].ravel()
    return float(np.corrcoef(lags @ np.linalg.lstsq(lags, a, rcond=1e-2)[0], a)[0, 1])


def below_sea_floor(truth: Truth) -> np.ndarray:
    """Which samples are scored: from 0.1 s below the deepest sea floor to 2.3 s."""
    t = truth["t"]
    return (t > t[np.abs(truth["image"]).argmax(1)].max() + 0.1) & (t < 2.3)


def image_score(section: np.ndarray, truth: Truth) -> float:
    """Likeness of a section, with one trace for each of truth["cdp"], to the true image."""
    return likeness(section[CENTRE], truth["image"][CENTRE], below_sea_floor(truth))


def land_score(section: np.ndarray, truth: Truth) -> float:
    """The same for a land line, whose datum may lie up to 0.1 s from the truth's."""
    window, centre = (truth["t"] > 0.25) & (truth["t"] < 1.35), slice(70, -70)
    shifted = (np.roll(section[centre], k, 1) for k in range(-50, 51, 10))
    return max(likeness(s, truth["image"][centre], window, taps=41, level=151) for s in shifted)


def pick_error(velocities: np.ndarray, truth: Truth, cmps: slice | np.ndarray = CENTRE) -> float:
    """Root-mean-square relative error of velocities over (cdp, t)."""
    error = (velocities / truth["vrms"] - 1)[cmps][:, below_sea_floor(truth)]
    return float(np.sqrt((error**2).mean()))


def demultiple_score(
    data: np.ndarray, primaries: np.ndarray, t: np.ndarray, offsets: np.ndarray
) -> float:
    """Primaries over error in dB, after a gain of t and below the direct wave."""
    below = t > 0.15 + np.abs(offsets)[:, None] / 1400
    signal, error = (primaries * t)[below], ((data - primaries) * t)[below]
    return float(10 * np.log10((signal**2).sum() / (error**2).sum()))


def plain_stack(
    data: np.ndarray,
    t: np.ndarray,
    offsets: np.ndarray,
    cdps: np.ndarray,
    band: Sequence[float],
    picks: Sequence[tuple[float, float]],
    agc: float = 0.15,
) -> np.ndarray:
    """Band-pass, AGC, linear NMO with one list of (time, velocity) picks, and the mean."""
    dt = t[1] - t[0]
    data = sosfiltfilt(butter(4, band, "band", fs=1 / dt, output="sos"), np.float64(data))
    data /= np.sqrt(uniform_filter1d(data**2, round(agc / dt)).clip(0) + 1e-12 * (data**2).mean())
    times = np.hypot(t, offsets[:, None] / np.interp(t, *np.transpose(picks)))
    live = (times < 1.5 * t) & (times < t[-1])
    pairs = zip(times, data, strict=True)
    corrected = live * np.array([np.interp(at, t, trace) for at, trace in pairs])
    return np.array(
        [corrected[cdps == c].sum(0) / live[cdps == c].sum(0).clip(1) for c in np.unique(cdps)]
    )
