"""2-D seismic processing as operator algebra.

Values and files are here at the top, and the steps are in the subpackages `operators`, `design`,
`modelling`, `transforms`, `inversion`, `flow` and `plot`. Everything loads on first use, so
reading a file does not wait for pylops or numba.
"""

import importlib as _importlib
import typing as _typing

from seisops._version import __version__

if _typing.TYPE_CHECKING:
    from seisops._core import (
        FileFormatError,
        MemoryLimitError,
        SeisopsWarning,
        get_threads,
        set_threads,
    )
    from seisops.arrivals import Arrivals
    from seisops.breaks import FirstBreaks
    from seisops.io import (
        read,
        read_velocities,
        read_wavelet,
        write,
        write_velocities,
        write_wavelet,
    )
    from seisops.spectrum import Peak, Spectrum
    from seisops.traces import Origin, Traces
    from seisops.velocity import VelocityField, VelocityFunction
    from seisops.wavelets import Wavelet

__all__ = [
    "Arrivals",
    "FileFormatError",
    "FirstBreaks",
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

_VALUES = ("traces", "velocity", "wavelets", "arrivals", "spectrum", "statics", "breaks", "io")
_CORE = ("FileFormatError", "MemoryLimitError", "SeisopsWarning", "get_threads", "set_threads")
_STEPS = (
    *("operators", "design", "modelling", "transforms", "inversion"),
    *("flow", "process", "report", "plot", "testing", "autodiff"),
)


def __getattr__(name: str) -> _typing.Any:
    if name in _CORE:
        return getattr(_importlib.import_module("seisops._core"), name)
    if name in _VALUES + _STEPS:
        return _importlib.import_module(f"seisops.{name}")
    for module in map(__getattr__, _VALUES if name in __all__ else ()):
        if name in module.__all__:
            return getattr(module, name)
    raise AttributeError(f"module 'seisops' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_VALUES, *_STEPS]
