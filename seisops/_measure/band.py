"""The band of frequencies that holds the reflections."""

import numpy as np
from scipy import fft, ndimage

from seisops import operators
from seisops._core import Array, divide, ramp
from seisops._measure.period import balanced
from seisops.traces import Traces
from seisops.velocity import VelocityField

_LEAST_FOLD = 8


def reflection_share(cmps: Traces, velocities: VelocityField, period: float) -> tuple[Array, Array]:
    """Frequencies, and at each the share of the power of some CMPs that is reflections.

    That is how much better the traces agree under the picked moveout than under wrong ones. Long
    waves and surface waves can agree from trace to trace too, but do so under any moveout.
    """
    nt, cdp = cmps.t.size, cmps.headers["cdp"]
    cdp = cdp - cdp % -(-_LEAST_FOLD * np.unique(cdp).size // cdp.size)  # thin CMPs are merged
    f = fft.rfftfreq(size := fft.next_fast_len(nt + nt // 4, real=True), cmps.dt)
    width = max(0.08 / period / f[1], 1)
    # The spectrum is flattened first, so that no band sets the balancing of the others.
    spectra = fft.rfft(balanced(cmps), size)
    level = ndimage.gaussian_filter1d(np.abs(spectra).mean(axis=0), width)
    flat = fft.irfft(spectra / (level + 0.03 * level.max()), size)[:, :nt]
    data, picks = balanced(cmps.replace(flat), 6 * period), velocities(np.unique(cdp), cmps.t)

    def moveout(scale: float) -> operators.NMO:
        return operators.NMO(cmps.t, cmps.offsets, scale * picks, groups=cdp, dtype=data.dtype)

    # Only where a wrong velocity would show: deep, short spreads have almost no moveout.
    speeds = picks.mean(axis=0)
    lag = np.hypot(cmps.t, np.percentile(np.abs(cmps.offsets), 75) / speeds) - np.abs(cmps.t)
    unstretched = ramp((cmps.t * speeds / (np.abs(cmps.offsets)[:, None] + 1e-9) - 1) * 2)
    window = (unstretched * np.minimum(lag / period, 1) ** 2).astype(data.dtype)
    total = operators.Stack(data.shape, groups=cdp, normalize=False, dtype=data.dtype)
    others = total.H @ (total @ window) - window  # how many traces each is compared with
    shares = []
    for scale in (1.0, 0.75, 1.5):
        corrected = window * (moveout(scale) @ data)
        own = np.square(np.abs(fft.rfft(corrected, size))).sum(axis=0)
        pairs = np.square(np.abs(fft.rfft(total @ corrected, size))).sum(axis=0) - own
        pairs, own = ndimage.gaussian_filter1d([pairs, own], width)
        shares.append(divide(pairs, own * np.average(others, weights=window**2 + 1e-30)))
    return f, shares[0] - np.mean(shares[1:], axis=0)


def signal_band(f: Array, share: Array) -> tuple[float, float, float, float]:
    """The corners of a filter around the frequencies at which reflections have a fair share.

    The low flank rises with the share, since surface waves and swell lie just below it. The high
    flank is generous, since statics and small errors of velocity hide high frequencies.
    """
    relative = share / share.max()
    low_pass = f[np.argmax(relative >= 0.75)]
    beneath = np.flatnonzero((f < low_pass) & (relative < 0.3))
    low_cut = np.clip(f[beneath[-1]] if beneath.size else 0, 0.4 * low_pass, 0.8 * low_pass)
    high_pass = np.clip(f[np.flatnonzero(relative >= 0.2)[-1]], 2 * low_pass, None)
    high_pass = min(high_pass, 0.75 * f[-1])
    low_cut, low_pass = min(low_cut, 0.25 * high_pass), min(low_pass, 0.5 * high_pass)
    return float(low_cut), float(low_pass), float(high_pass), float(1.28 * high_pass)
