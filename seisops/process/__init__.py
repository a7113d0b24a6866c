"""From raw records to a section, by steps that are chosen from measurements of the line."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
