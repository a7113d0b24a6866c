"""What the trace identification codes, the ``trid`` header, mean.

The codes up to 41 are those of SEG-Y revision 2. Those from 109 are Seismic Unix's. A code that
neither defines is taken as seismic, since many programs leave such values there.
"""

import numpy as np

from seisops._core.checks import Array

SEISMIC, DEAD, DUMMY, UPHOLE, OTHER = 1, 2, 3, 5, -1
DEPTH = {"segy": 25, "su": 130}
# The second code of the vertical is that of a sensor whose axes have been rotated.
COMPONENTS = {
    "pressure": (11,),
    "vertical": (12, 15),
    "crossline": (13,),
    "inline": (14,),
    "transverse": (16,),
    "radial": (17,),
}
_INTERPOLATED = 16384  # added to the code of a trace that was interpolated, not recorded

_AUXILIARY = np.zeros(256, bool)
_AUXILIARY[4:11] = True  # time break, uphole, sweep, timing, water break, gun signatures
_AUXILIARY[18:25] = True  # a vibrator's own signals; pairs of time, depth and velocity
_AUXILIARY[26:42] = True  # gravity, electric, magnetic and rotational sensors
_AUXILIARY[[*range(110, 123), 126, 127]] = True  # spectra, cepstra and complex traces
_AUXILIARY[[201, 202]] = True  # samples packed into bytes


def kind(trid: Array) -> Array:
    """The codes without the mark that a trace was interpolated."""
    codes = np.asarray(trid).astype(int, copy=False)
    return np.where(codes >= _INTERPOLATED, codes - _INTERPOLATED, codes)


def is_auxiliary(trid: Array) -> Array:
    """True for time breaks, sweeps, signatures, and whatever else is not a seismic trace."""
    codes = kind(trid)
    return _AUXILIARY.take(codes, mode="clip") | (codes == OTHER)


def is_live(trid: Array) -> Array:
    """False for dead, dummy and auxiliary traces."""
    codes = kind(trid)
    return (codes != DEAD) & (codes != DUMMY) & ~is_auxiliary(codes)
