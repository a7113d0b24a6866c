"""Ray arrivals, reflection coefficients and synthetic data."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
