"""Matplotlib figures, with time downward and labelled axes."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
