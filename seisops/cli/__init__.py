"""The ``seisops`` command."""

from seisops.cli._main import main

__all__ = ["main"]
