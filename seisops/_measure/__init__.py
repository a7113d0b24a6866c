"""Measurements of traces: period, band, decay, hum, bad traces, first arrivals, the sea floor."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
