"""Migration, and conversion to depth."""
