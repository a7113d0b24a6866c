# Offered to the rest of the project only: these names are not public.
from .analysis import VelocityAnalysis as VelocityAnalysis
from .analysis import scanner_of as scanner_of
from .anchoring import PLACING as PLACING
from .anchoring import followed as followed
from .anchoring import placed as placed
from .gather import pick_velocities as pick_velocities
from .line import Findings as Findings
from .line import examine as examine
from .line import measure_scanner as measure_scanner
from .line import places_of as places_of
from .refractions import scan_shots as scan_shots
from .refractions import strongest_arrivals as strongest_arrivals
from .scanner import Scanner as Scanner
