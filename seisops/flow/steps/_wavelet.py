"""Wavelets as steps accept them: as values, or as files."""

from seisops import design
from seisops._core import Array, Stored
from seisops.io import read_wavelet, write_wavelet
from seisops.wavelets import Wavelet

WAVELET = Stored("wavelet.txt", read_wavelet, write_wavelet)


def wavelet_for(data: Array, dt: float, given: Wavelet | None) -> Wavelet:
    """The given wavelet at the data's interval, or else one estimated from the data."""
    from seisops.design import FILTER_LENGTH

    length = min(FILTER_LENGTH, dt * (data.shape[-1] // 2))
    return design.estimate_wavelet(data, dt, length=length) if given is None else given.resample(dt)
