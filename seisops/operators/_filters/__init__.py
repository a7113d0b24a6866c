"""Operators that filter, shift, scale and resample."""
