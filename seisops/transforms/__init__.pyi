from seisops._core import NothingToPickError as NothingToPickError
from seisops._measure import Support as Support
from seisops._measure import first_break as first_break
from seisops._measure import misplaced_shots as misplaced_shots
from seisops._measure import pick_first_breaks as pick_first_breaks
from seisops._measure import reflection_support as reflection_support
from seisops._picking import pick_velocities as pick_velocities
from seisops.inversion import SignatureFit as SignatureFit
from seisops.inversion import scan_signature as scan_signature

from ._agc import agc as agc
from ._coherency import coherency_scan as coherency_scan
from ._correlation import Correlation as Correlation
from ._correlation import correlation_coefficient as correlation_coefficient
from ._fx import fx_decon as fx_decon
from ._migration import iterative_migration as iterative_migration
from ._stacks import constant_velocity_stacks as constant_velocity_stacks
from ._stacks import equalize as equalize
from ._stacks import iterative_stack as iterative_stack
from ._stacks import median_stack as median_stack

# isort: split
# Offered to the rest of the project only: these names are not public.
from ._coherency import within as within
from ._correlation import unit_trace as unit_trace
from ._fx import FX_PASSES as FX_PASSES
from ._migration import ITERATIVE_PASSES as ITERATIVE_PASSES
from ._migration import geometry_of as geometry_of
from ._migration import iterate_image as iterate_image
