"""Data in, filter or operator out."""

from seisops.design._fk import dip_filter, fan_filter, half_plane_filter, polygon_filter
from seisops.design._fx import complex_wiener_filter, fx_prediction
from seisops.design._phase import (
    estimate_wavelet,
    instrument_response,
    matched_filter,
    minimum_phase,
    phase_compensator,
    wavelet_processing,
    wiener_transform,
)
from seisops.design._weights import (
    diversity_stack,
    optimum_stack,
    similarity_stack,
    spectral_stack,
    trace_scales,
)
from seisops.design._wiener import gapped_deconvolution, shaping_filter, spiking_deconvolution

__all__ = [
    "complex_wiener_filter",
    "dip_filter",
    "diversity_stack",
    "estimate_wavelet",
    "fan_filter",
    "fx_prediction",
    "gapped_deconvolution",
    "half_plane_filter",
    "instrument_response",
    "matched_filter",
    "minimum_phase",
    "optimum_stack",
    "phase_compensator",
    "polygon_filter",
    "shaping_filter",
    "similarity_stack",
    "spectral_stack",
    "spiking_deconvolution",
    "trace_scales",
    "wavelet_processing",
    "wiener_transform",
]
