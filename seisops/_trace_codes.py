"""What the SEG-Y standard's trace identification codes, the ``trid`` header, mean."""

import numpy as np

from seisops._checks import Array

SEISMIC, DEAD, DUMMY = 1, 2, 3


def is_auxiliary(trid: Array) -> Array:
    """True for time breaks, sweeps, signatures and the like."""
    return ((trid >= 4) & (trid <= 10)) | ((trid >= 18) & (trid <= 22))


def is_live(trid: Array) -> Array:
    """False for dead, dummy and auxiliary traces."""
    return ~(np.isin(trid, (DEAD, DUMMY)) | is_auxiliary(trid))
