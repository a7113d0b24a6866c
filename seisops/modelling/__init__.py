"""Ray arrivals, reflection coefficients and synthetic data."""

from seisops.modelling._rays import marine_arrivals
from seisops.modelling._synthetics import (
    add_noise,
    arrival_trace,
    event_gather,
    marine_line,
    marine_traces,
)
from seisops.modelling._zoeppritz import (
    Scattering,
    reflection_coefficient,
    scattering_coefficients,
)

__all__ = [
    "Scattering",
    "add_noise",
    "arrival_trace",
    "event_gather",
    "marine_arrivals",
    "marine_line",
    "marine_traces",
    "reflection_coefficient",
    "scattering_coefficients",
]
