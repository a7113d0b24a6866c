"""What every room uses: checks, errors, numerics, threads, memory, and the kernel compiler."""

from seisops._core.lazy import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
