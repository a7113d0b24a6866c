"""What both ways of finding a signature do alike."""

from seisops._core import checks, warn
from seisops.wavelets import Wavelet

_POOR = 0.9  # a correlation that leaves a fifth of the energy unexplained


def instrument_at(instrument: Wavelet | None, dt: float) -> Wavelet | None:
    """An instrument's response, if there is one, at the interval of the traces."""
    if instrument is None:
        return None
    checks.instance("instrument", instrument, Wavelet)
    return instrument.resample(dt)


def warn_if_poor(correlation: float, suspect: str) -> None:
    """Warn of a poor fit, which may be due to the geometry, the window or a further `suspect`."""
    if correlation < _POOR:
        warn(
            f"the signature fits poorly (CC {correlation:.2f}): check the geometry, the {suspect} "
            "and the window"
        )
