from ._deconvolution import deghost as deghost
from ._deconvolution import dereverberate as dereverberate
from ._deconvolution import sparse_deconvolution as sparse_deconvolution
from ._interpolation import fk_interpolation as fk_interpolation
from ._interpolation import fx_interpolation as fx_interpolation
from ._invert import Result as Result
from ._invert import invert as invert
from ._line_wavelet import line_wavelet as line_wavelet
from ._migration import least_squares_migration as least_squares_migration
from ._multiples._by_moveout import Separation as Separation
from ._multiples._by_moveout import hyperbolic_demultiple as hyperbolic_demultiple
from ._multiples._by_moveout import parabolic_demultiple as parabolic_demultiple
from ._multiples._free_surface import SurfaceSeparation as SurfaceSeparation
from ._multiples._free_surface import surface_demultiple as surface_demultiple
from ._signature._free_form import SignatureEstimate as SignatureEstimate
from ._signature._free_form import estimate_signature as estimate_signature
from ._stack import Stacked as Stacked
from ._stack import least_squares_stack as least_squares_stack
from ._statics._amplitudes import SurfaceAmplitudes as SurfaceAmplitudes
from ._statics._amplitudes import surface_amplitudes as surface_amplitudes
from ._statics._residual import ResidualStatics as ResidualStatics
from ._statics._residual import residual_statics as residual_statics

# isort: split
# Offered to the rest of the project only: these names are not public.
from ._line_wavelet import WAVELET_SAMPLES as WAVELET_SAMPLES
from ._line_wavelet import some_gathers as some_gathers
from ._migration import LEAST_SQUARES_PASSES as LEAST_SQUARES_PASSES
from ._migration import least_squares_by_passes as least_squares_by_passes
from ._signature._scan import SignatureFit as SignatureFit
from ._signature._scan import scan_signature as scan_signature
from ._statics._amplitudes import rms_levels as rms_levels
from ._statics._amplitudes import split_levels as split_levels
from ._statics._decomposition import time_window as time_window
from ._statics._line import NO_MOVEOUT as NO_MOVEOUT
from ._statics._line import StaticsLine as StaticsLine
from ._statics._residual import conditioning_for as conditioning_for
from ._statics._rounds import find_statics as find_statics
