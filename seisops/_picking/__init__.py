"""The velocity picker, from the evidence of one gather to the picks of a line."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
