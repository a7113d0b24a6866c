from seisops._measure import SeaFloor as SeaFloor
from seisops._measure import find_sea_floor as find_sea_floor
from seisops._measure import phase_velocities as phase_velocities

from ._designature import designature_filter as designature_filter
from ._fk import dip_filter as dip_filter
from ._fk import fan_filter as fan_filter
from ._fk import half_plane_filter as half_plane_filter
from ._fk import polygon_filter as polygon_filter
from ._fx import complex_wiener_filter as complex_wiener_filter
from ._fx import fx_prediction as fx_prediction
from ._fx import prediction_filter as prediction_filter
from ._phase import estimate_wavelet as estimate_wavelet
from ._phase import instrument_response as instrument_response
from ._phase import matched_filter as matched_filter
from ._phase import minimum_phase as minimum_phase
from ._phase import phase_compensator as phase_compensator
from ._phase import wavelet_processing as wavelet_processing
from ._phase import wiener_transform as wiener_transform
from ._weights import diversity_stack as diversity_stack
from ._weights import optimum_stack as optimum_stack
from ._weights import similarity_stack as similarity_stack
from ._weights import spectral_stack as spectral_stack
from ._weights import trace_scales as trace_scales
from ._wiener import gapped_deconvolution as gapped_deconvolution
from ._wiener import shaping_filter as shaping_filter
from ._wiener import spiking_deconvolution as spiking_deconvolution

# isort: split
# Offered to the rest of the project only: these names are not public.
from ._designature import as_recorded as as_recorded
from ._fx import fx_predicted as fx_predicted
from ._fx import window_filters as window_filters
from ._wiener import FILTER_LENGTH as FILTER_LENGTH
