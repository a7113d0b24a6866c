"""From raw records to a section, by steps that are chosen from measurements of the line."""

import lazy_loader as _lazy

# The names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
