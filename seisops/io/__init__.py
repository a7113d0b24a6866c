"""Trace files, picks and wavelets. Units are converted here and nowhere else."""

from seisops.io._mutes import MuteTimes, read_mutes
from seisops.io._options import ReadOptions
from seisops.io._read import open_traces, read
from seisops.io._source import Source
from seisops.io._spread import Spread
from seisops.io._survey import with_geometry
from seisops.io._velocities import read_velocities, write_velocities
from seisops.io._wavelets import read_wavelet, write_wavelet
from seisops.io._write import write

__all__ = [
    "MuteTimes",
    "ReadOptions",
    "Source",
    "Spread",
    "open_traces",
    "read",
    "read_mutes",
    "read_velocities",
    "read_wavelet",
    "with_geometry",
    "write",
    "write_velocities",
    "write_wavelet",
]
