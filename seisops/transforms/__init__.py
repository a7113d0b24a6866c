"""Nonlinear steps: plain functions that follow the linear chain."""

from seisops.transforms._agc import agc
from seisops.transforms._coherency import coherency_scan
from seisops.transforms._correlation import Correlation, correlation_coefficient, first_break
from seisops.transforms._fx import fx_decon
from seisops.transforms._picking import NothingToPickError, pick_velocities
from seisops.transforms._signature import SignatureFit, scan_signature
from seisops.transforms._stacks import (
    constant_velocity_stacks,
    equalize,
    iterative_stack,
    median_stack,
)

__all__ = [
    "Correlation",
    "NothingToPickError",
    "SignatureFit",
    "agc",
    "coherency_scan",
    "constant_velocity_stacks",
    "correlation_coefficient",
    "equalize",
    "first_break",
    "fx_decon",
    "iterative_stack",
    "median_stack",
    "pick_velocities",
    "scan_signature",
]
