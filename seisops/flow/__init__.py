"""Steps applied to a whole line, gather by gather, locally or on Dask."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
