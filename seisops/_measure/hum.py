"""Finding the hum of power lines."""

import numpy as np
from scipy import fft, ndimage

from seisops._core import Array, divide

_MAINS = (50.0, 60.0)
_PROMINENCE = 4.0  # times the power of the frequencies around it
_HARMONICS = 8  # higher ones are weak, and wander too far for a narrow notch
_COARSEST = 2.0  # Hz between frequencies: shorter traces cannot tell a line from a broad peak
_LINE, _SIDE, _APART = 3, 7, 9  # frequencies in a line and in each side, which clears its taper
_RANGE = 1e-6  # of the greatest power: what stands out of less is rounding
_ALIAS_FILTER = 0.95  # of the Nyquist frequency, above which the recorder has left nothing


def mains_hum(data: Array, dt: float) -> list[float]:
    """The harmonics of 50 or 60 Hz that stand out as narrow lines, if any do."""
    late = data[:, data.shape[1] // 4 :]  # where the shot has faded and hum has not
    taper = np.hanning(late.shape[1] + 2)[1:-1].astype(data.dtype)
    size = fft.next_fast_len(2 * late.shape[1], real=True)
    unit = divide(late, np.abs(late).max(axis=1, keepdims=True))
    power = np.abs(fft.rfft(unit * taper, size)) ** 2
    # Every trace counts alike, so that hum on a few stations by a power line still shows.
    power = divide(power, power.mean(axis=1, keepdims=True)).mean(axis=0)
    f = fft.rfftfreq(size, dt)
    if f[1] > _COARSEST:
        return []
    # A line stands above both of its sides, which the flank of a band does not.
    sides = ndimage.median_filter(power, _SIDE, mode="nearest")
    floor = np.maximum(np.roll(sides, _APART), np.roll(sides, -_APART)) + _RANGE * power.max()
    prominence = divide(ndimage.maximum_filter1d(power, _LINE), floor)
    lines = []
    for mains in _MAINS:
        tones = np.arange(mains, _ALIAS_FILTER * f[-1], mains)[:_HARMONICS]
        lines.append([t for t in tones.tolist() if prominence[round(t / f[1])] > _PROMINENCE])
    # A country has one mains frequency, and low harmonics tell it best.
    return max(lines, key=lambda tones: sum(1 / tone for tone in tones))
