"""2-D seismic processing as operator algebra.

Values and files are here at the top. The subpackages `operators`, `design`, `modelling`,
`transforms`, `inversion`, `flow` and `plot` load on first use, so reading a file does not
wait for pylops or numba.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

from seisops._errors import FileFormatError, MemoryLimitError, SeisopsWarning
from seisops._threads import get_threads, set_threads
from seisops._version import __version__
from seisops.arrivals import Arrivals
from seisops.io import read, read_velocities, read_wavelet, write, write_velocities, write_wavelet
from seisops.spectrum import Peak, Spectrum
from seisops.traces import Origin, Traces
from seisops.velocity import VelocityField, VelocityFunction
from seisops.wavelets import Wavelet

__all__ = [
    "Arrivals",
    "FileFormatError",
    "MemoryLimitError",
    "Origin",
    "Peak",
    "SeisopsWarning",
    "Spectrum",
    "Traces",
    "VelocityField",
    "VelocityFunction",
    "Wavelet",
    "__version__",
    "get_threads",
    "read",
    "read_velocities",
    "read_wavelet",
    "set_threads",
    "write",
    "write_velocities",
    "write_wavelet",
]


def __getattr__(name: str) -> _Any:
    if name in (
        "design",
        "flow",
        "inversion",
        "modelling",
        "operators",
        "plot",
        "testing",
        "transforms",
    ):
        return _import_module(f"seisops.{name}")
    raise AttributeError(f"module 'seisops' has no attribute {name!r}")
