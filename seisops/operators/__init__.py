"""Linear steps, each a pylops operator with an exact adjoint."""

from seisops._core import offer as _offer

__getattr__, __dir__, __all__ = _offer(__name__, __file__)
