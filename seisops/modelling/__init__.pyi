from ._rays import marine_arrivals as marine_arrivals
from ._synthetics import add_noise as add_noise
from ._synthetics import arrival_trace as arrival_trace
from ._synthetics import event_gather as event_gather
from ._synthetics import marine_line as marine_line
from ._synthetics import marine_traces as marine_traces
from ._zoeppritz import Scattering as Scattering
from ._zoeppritz import reflection_coefficient as reflection_coefficient
from ._zoeppritz import scattering_coefficients as scattering_coefficients

# isort: split
# Offered to the rest of the project only: these names are not public.
from ._rays import TracedArrivals as TracedArrivals
