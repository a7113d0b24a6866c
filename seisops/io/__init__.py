"""Trace files, picks and wavelets. Units are converted here and nowhere else."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
