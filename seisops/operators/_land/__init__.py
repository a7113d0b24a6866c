"""Operators for the waves that travel along the ground."""
