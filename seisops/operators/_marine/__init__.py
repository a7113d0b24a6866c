"""Operators for the sea surface and the water layer."""
