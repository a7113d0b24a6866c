"""The exceptions and the warning that seisops raises."""

import warnings

#: The warnings that the running command has shown, in order.
WARNINGS: list[str] = []


class FileFormatError(ValueError):
    """A file cannot be read as what it should be. The message gives the path and the place."""


class MemoryLimitError(MemoryError, ValueError):
    """A request needs more than the memory limit, and was refused before any work.

    The limit is half of the machine's or the container's memory, or ``SEISOPS_MEMORY_LIMIT``
    gigabytes, and no more than ``ulimit`` leaves.
    """


class SeisopsWarning(UserWarning):
    """The work went ahead on an assumption, or gave a result, that deserves a look."""


def warn(message: str) -> None:
    """Issue a `SeisopsWarning`."""
    warnings.warn(message, SeisopsWarning, stacklevel=3)


class NothingToPickError(ValueError):
    """No velocity can be picked, because no reflection stands out from chance."""
