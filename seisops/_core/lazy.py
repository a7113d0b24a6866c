"""What a package offers, and the loading of each name on first use.

A package's ``__init__.pyi`` lists its public names, and after a marking comment those that it
offers to the rest of the project only. A public name may have its home in another package.
"""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

_MARK = "# Offered to the rest of the project only"


def _homes(stub: str) -> dict[str, str]:
    """The module that each name of a stub comes from."""
    imports = (node for node in ast.parse(stub).body if isinstance(node, ast.ImportFrom))
    return {a.name: "." * node.level + (node.module or "") for node in imports for a in node.names}


def offer(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], Any], list[str]]:
    """The ``__getattr__``, ``__dir__`` and ``__all__`` of the package that `file` starts."""
    stub = Path(file).with_suffix(".pyi").read_text(encoding="utf-8")
    public = _homes(stub.partition(_MARK)[0])
    homes = public | _homes(stub.partition(_MARK)[2].partition("\n")[2])

    def load(name: str) -> Any:
        if (home := homes.get(name)) is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f".{name}" if home == "." else home, package)
        value = module if home == "." else getattr(module, name)
        setattr(sys.modules[package], name, value)
        return value

    return load, lambda: sorted(public), sorted(public)
