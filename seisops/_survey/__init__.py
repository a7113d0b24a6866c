"""A line's geometry, from its headers alone. `Survey` answers the questions."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
