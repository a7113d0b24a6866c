"""Derivatives of operators with respect to their parameters."""
