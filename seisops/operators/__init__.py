"""Linear steps, each a pylops operator with an exact adjoint."""

from seisops.operators._antialias import AntialiasedStack, VelocityStack
from seisops.operators._base import Operator
from seisops.operators._convolution import Convolve, TraceFilter
from seisops.operators._fx import FXPrediction
from seisops.operators._marine import Ghost, Reverberation
from seisops.operators._moveout import NMO, InverseNMO, NMOStack
from seisops.operators._scaling import Gain, Mute
from seisops.operators._shift import GradientMoveout, LinearMoveout, Shift
from seisops.operators._spectral import Bandpass, FKMask
from seisops.operators._stack import Stack

__all__ = [
    "NMO",
    "AntialiasedStack",
    "Bandpass",
    "Convolve",
    "FKMask",
    "FXPrediction",
    "Gain",
    "Ghost",
    "GradientMoveout",
    "InverseNMO",
    "LinearMoveout",
    "Mute",
    "NMOStack",
    "Operator",
    "Reverberation",
    "Shift",
    "Stack",
    "TraceFilter",
    "VelocityStack",
]
