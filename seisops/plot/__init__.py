"""Matplotlib figures, with time downward and labelled axes."""

from seisops.plot._spectra import (
    amplitude_spectra,
    autocorrelations,
    deconvolution,
    fk_spectrum,
    signature_fit,
)
from seisops.plot._traces import image, named_traces, panels, wiggle
from seisops.plot._velocity import velocity_analysis, velocity_displays, velocity_spectrum

__all__ = [
    "amplitude_spectra",
    "autocorrelations",
    "deconvolution",
    "fk_spectrum",
    "image",
    "named_traces",
    "panels",
    "signature_fit",
    "velocity_analysis",
    "velocity_displays",
    "velocity_spectrum",
    "wiggle",
]
