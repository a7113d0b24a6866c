"""The band of frequencies that holds the reflections."""

import numpy as np
from scipy import fft, ndimage

from seisops import operators
from seisops._core import Array, divide, ramp
from seisops._measure.period import balanced
from seisops._measure.support import Support
from seisops.traces import Traces
from seisops.velocity import VelocityField

_LEAST_FOLD = 8
_SIGNIFICANT = 2.5  # standard errors, which chance exceeds once in 160
_NEAR = 3.0  # as a ratio of frequencies: the picker's own band, with its flanks
_GAP = 1.5  # as a ratio of frequencies: wider than a ghost's notch
_SMOOTH = 0.08  # of the dominant frequency: enough to bridge the ripple of the reflectivity
_FLOOR = 0.03  # of the spectrum's peak: what is weaker is not raised in full
_AGC_PERIODS = 6  # so that a strong reflection counts for no more than a weak one
_WRONG = 0.75, 1.5  # times the picks: both miss the moveout by more than half of it
_LOW_FLANK = 0.4, 0.8  # the low cut over the low pass: a steeper flank rings
_HIGH_FLANK, _HIGHEST = 1.28, 0.75  # the high cut over the high pass; and that over the Nyquist
_FULL, _FOOT, _FAIR = 0.75, 0.3, 0.2  # of the peak share: the low flank's ends, and the high pass


def reflection_share(
    cmps: Traces, velocities: VelocityField, period: float, support: Support | None = None
) -> tuple[Array, Array, Array]:
    """Frequencies; at each the share of some CMPs' power that is reflections; and its error.

    That is how much better the traces agree under the picked moveout than under wrong ones. Long
    waves and surface waves can agree from trace to trace too, but do so under any moveout. The
    standard error comes from the scatter between CMPs.

    Given a `support`, only the places that have some are measured. Then it does not matter how
    much of the line or of the record holds nothing.
    """
    nt, cdp = cmps.t.size, cmps.headers["cdp"]
    cdp = cdp - cdp % -(-_LEAST_FOLD * np.unique(cdp).size // cdp.size)  # thin CMPs are merged
    f = fft.rfftfreq(size := fft.next_fast_len(nt + nt // 4, real=True), cmps.dt)
    width = max(_SMOOTH / period / f[1], 1)
    # The spectrum is flattened first, so that no band sets the balancing of the others.
    spectra = fft.rfft(balanced(cmps), size)
    level = ndimage.gaussian_filter1d(np.abs(spectra).mean(axis=0), width)
    flat = fft.irfft(spectra / (level + _FLOOR * level.max()), size)[:, :nt]
    data, picks = (
        balanced(cmps.replace(flat), _AGC_PERIODS * period),
        velocities(np.unique(cdp), cmps.t),
    )

    def moveout(scale: float) -> operators.NMO:
        return operators.NMO(cmps.t, cmps.offsets, scale * picks, groups=cdp, dtype=data.dtype)

    # Only where a wrong velocity would show: deep, short spreads have almost no moveout.
    speeds = picks.mean(axis=0)
    lag = np.hypot(cmps.t, np.percentile(np.abs(cmps.offsets), 75) / speeds) - np.abs(cmps.t)
    unstretched = ramp((cmps.t * speeds / (np.abs(cmps.offsets)[:, None] + 1e-9) - 1) * 2)
    window = (unstretched * np.minimum(lag / period, 1) ** 2).astype(data.dtype)
    if support is not None:
        believed = support(cmps.headers["cdp"], cmps.t) > support.chance
        believed &= np.abs(cmps.offsets)[:, None] >= support._inner_edge * cmps.t
        focused = window * ndimage.uniform_filter1d(
            believed, max(round(period / cmps.dt), 1), output="f4"
        )
        window = focused if focused.any() else window
    total = operators.Stack(data.shape, groups=cdp, normalize=False, dtype=data.dtype)
    others = total.H @ (total @ window) - window  # how many traces each is compared with
    fold = np.average(others, weights=window**2 + 1e-30)
    each = operators.Stack((len(cmps), f.size), groups=cdp, normalize=False, dtype=data.dtype)
    shares = []
    for scale in (1.0, *_WRONG):
        corrected = window * (moveout(scale) @ data)
        own = each @ np.square(np.abs(fft.rfft(corrected, size)))
        pairs = np.square(np.abs(fft.rfft(total @ corrected, size))) - own
        pairs, own = ndimage.gaussian_filter1d([pairs, own], width)
        shares.append(divide(pairs, own.sum(axis=0) * fold))
    parts = shares[0] - np.mean(shares[1:], axis=0)
    return f, parts.sum(axis=0), np.sqrt(len(parts)) * parts.std(axis=0)


def signal_band(
    f: Array, share: Array, error: Array, about: float
) -> tuple[float, float, float, float]:
    """The corners of a filter around the frequencies at which reflections have a fair share.

    The band is one unbroken run of significant shares, around their peak near the frequency `about`
    at which the velocities were picked. So a chance peak elsewhere does not widen it.

    The low flank rises with the share, since surface waves and swell lie just below it. The high
    flank is generous, since statics and small errors of velocity hide high frequencies.
    """
    near = (f >= about / _NEAR) & (f <= about * _NEAR)
    sure = near & (share > _SIGNIFICANT * error)
    if sure.any():
        top = int(np.argmax(share * sure))
        relative = share / share[top]
        fair = np.flatnonzero((relative >= _FAIR) & (share > _SIGNIFICANT * error) & (f > 0))
        runs = np.split(fair, 1 + np.flatnonzero(f[fair[1:]] > _GAP * f[fair[:-1] + 1]))
        run = next(run for run in runs if top in run)
        run = run[f[run] >= f[top] / _NEAR]
        low_pass = f[run[np.argmax(relative[run] >= _FULL)]]
        beneath = f[(f < low_pass) & (relative < _FOOT)].max(initial=0)
        low_cut = np.clip(beneath, *np.multiply(_LOW_FLANK, low_pass))
        # However short the run, a wavelet rings without some 1.4 octaves about its own peak.
        high_pass = max(f[run[-1]], 2.6 * low_pass, 1.8 * f[top], 1.3 * about)
    else:  # there is too little moveout to tell by
        low_cut, low_pass, high_pass = about / 5, about / 3, 2 * about
    high_pass = min(high_pass, _HIGHEST * f[-1])
    low_cut, low_pass = min(low_cut, 0.4 * high_pass), min(low_pass, 0.5 * high_pass)
    return float(low_cut), float(low_pass), float(high_pass), float(_HIGH_FLANK * high_pass)
