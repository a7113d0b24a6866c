"""The ``seisops`` command."""

from seisops.cli._start import main

__all__ = ["main"]
