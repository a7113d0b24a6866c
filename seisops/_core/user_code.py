"""A user's own code, named in a flow file."""

import importlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from seisops._core import checks


@cache
def _load_file(path: Path, version: tuple[int, int]) -> ModuleType:
    """A Python file as a module, run again whenever its time or size changes."""
    module = ModuleType(f"_seisops_step_{abs(hash((path, version)))}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def load_function(reference: str) -> Callable[..., Any]:
    """The function or class that ``module:name`` or ``file.py:name`` stands for."""
    source, _, name = reference.rpartition(":")
    if not source:
        raise ValueError(f"function must be 'module:name' or 'file.py:name', got {reference!r}")
    try:
        if source.endswith(".py"):
            status = Path(source).stat()
            module = _load_file(Path(source).resolve(), (status.st_mtime_ns, status.st_size))
        else:
            module = importlib.import_module(source)
    except Exception as error:  # the user's module can raise anything
        raise ValueError(f"function {reference!r} cannot be loaded: {error}") from error
    if not callable(getattr(module, name, None)):
        raise ValueError(f"{source} has no function {name!r}{checks.suggest(name, dir(module))}")
    return getattr(module, name)


def source_file(reference: object) -> list[Path]:
    """The Python file behind a reference, if it is one that names a file."""
    source = reference.rpartition(":")[0] if isinstance(reference, str) else ""
    return [Path(source)] if source.endswith(".py") else []


def pickled(task: object) -> bytes:
    """A task for a Dask worker, with any class from a user's file whole: it cannot be imported."""
    import cloudpickle

    for name, module in list(sys.modules.items()):
        if name.startswith("_seisops_step_"):
            cloudpickle.register_pickle_by_value(module)
    return cloudpickle.dumps(task)
