"""Steps applied to a whole line, gather by gather, locally or on Dask."""

from seisops.flow._analysis import VelocityAnalysis
from seisops.flow._apply import Apply
from seisops.flow._conditioning import AGC, Bandpass, Decon, Gain, Mute
from seisops.flow._flow import Flow, Report, pick_line
from seisops.flow._inverting import (
    Deghost,
    Dereverberate,
    HyperbolicDemultiple,
    Interpolate,
    ParabolicDemultiple,
    SparseDecon,
)
from seisops.flow._jobs import FlowError
from seisops.flow._spatial import FK, FXDecon
from seisops.flow._stacking import NMO, Stack
from seisops.flow._step import Step
from seisops.flow._toml import FlowFile, read_flow

__all__ = [
    "AGC",
    "FK",
    "NMO",
    "Apply",
    "Bandpass",
    "Decon",
    "Deghost",
    "Dereverberate",
    "FXDecon",
    "Flow",
    "FlowError",
    "FlowFile",
    "Gain",
    "HyperbolicDemultiple",
    "Interpolate",
    "Mute",
    "ParabolicDemultiple",
    "Report",
    "SparseDecon",
    "Stack",
    "Step",
    "VelocityAnalysis",
    "pick_line",
    "read_flow",
]
