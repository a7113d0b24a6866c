from ._geometry import stacking_chart as stacking_chart
from ._refraction import first_breaks as first_breaks
from ._refraction import refractor as refractor
from ._signature import signature_estimate as signature_estimate
from ._spectra import amplitude_spectra as amplitude_spectra
from ._spectra import autocorrelations as autocorrelations
from ._spectra import deconvolution as deconvolution
from ._spectra import fk_spectrum as fk_spectrum
from ._spectra import signature_fit as signature_fit
from ._statics import station_values as station_values
from ._traces import image as image
from ._traces import named_traces as named_traces
from ._traces import panels as panels
from ._traces import wiggle as wiggle
from ._velocity import velocity_analysis as velocity_analysis
from ._velocity import velocity_displays as velocity_displays
from ._velocity import velocity_field as velocity_field
from ._velocity import velocity_spectrum as velocity_spectrum

# isort: split
# Offered to the rest of the project only: these names are not public.
from ._common import horizontal_axis as horizontal_axis
from ._common import literal as literal
from ._common import row_of_axes as row_of_axes
from ._common import time_downward as time_downward
from ._traces import clip_level as clip_level
from ._velocity import layer_velocities as layer_velocities
from ._velocity import shading as shading
