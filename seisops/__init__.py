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
from seisops.spectrum import Peak, Spectrum
from seisops.traces import Origin, Traces
from seisops.velocity import VelocityField, VelocityFunction
from seisops.wavelets import Wavelet
