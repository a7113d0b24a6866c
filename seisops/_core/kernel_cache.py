"""A cache of compiled kernels that cannot change a result or stop a run.

numba's own renews a kernel only when the kernel's file changes, so it outlives a change to a
helper elsewhere. It also raises if its folder is unwritable or full, and runs damaged code. This
one keeps numba's folders and files, but stamps each kernel with everything that it refers to,
checks what it loads, and treats any failure as a miss.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, config, serialize

from seisops._core.errors import warn

#: Each is called once, and then dropped, when a kernel is next found to need compiling.
BEFORE_COMPILING: list[Callable[[], object]] = []


@cache
def source_digest(module: str) -> str:
    """A digest of a module's file, as it was when it was first asked for."""
    with suppress(OSError, AttributeError, KeyError, TypeError):
        return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()
    return ""


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _describe(value: Any, package: str, seen: set[object], names: tuple[str, ...] = ()) -> Any:
    """What compiled code takes from a value. It leaves out line numbers and comments."""
    if isinstance(function := getattr(value, "py_func", None), FunctionType):
        if id(function) in seen:
            return function.__qualname__
        seen.add(id(function))
        codes = list(_codes(function.__code__))
        names = tuple(name for code in codes for name in code.co_names)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        used += [c for code in codes for c in code.co_consts if c is not function.__doc__]
        used += [function.__defaults__, sorted(getattr(value, "targetoptions", {}).items())]
        return [[c.co_code for c in codes], names, _describe(used, package, seen, names)]
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] != package or (id(value), names) in seen:
            return value.__name__
        seen.add((id(value), names))
        return _describe([vars(value).get(name) for name in names], package, seen, names)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, list | tuple):
        return [_describe(item, package, seen, names) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if callable(value):  # an intrinsic, an overload or a class: its file stands for it
        module = str(getattr(value, "__module__", ""))
        ours = module.partition(".")[0] == package
        return module, getattr(value, "__name__", ""), source_digest(module) if ours else ""
    return None if isinstance(value, CodeType) else repr(value)


@cache
def _report_unwritable() -> None:
    warn(
        "compiled kernels cannot be saved, so every run compiles them again; set NUMBA_CACHE_DIR "
        "to a folder that can be written"
    )


class KernelCache(caching.NullCache):
    """Stands in for a numba dispatcher's cache. `salt` is whatever else its code depends on."""

    def __init__(self, dispatcher: Any, salt: str) -> None:
        self._dispatcher, self._salt = dispatcher, salt

    @cached_property
    def _stamp(self) -> str:
        package = self._dispatcher.py_func.__module__.partition(".")[0]
        parts = [self._salt, np.__version__, _describe(self._dispatcher, package, set())]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    @cached_property
    def _impl(self) -> Any:
        return caching.CompileResultCacheImpl(self._dispatcher.py_func)

    @cached_property
    def _files(self) -> Any:
        function = self._dispatcher.py_func
        name = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"
        return caching.IndexDataCacheFile(self._impl.locator.get_cache_path(), name, self._stamp)

    def _key(self, signature: Any, codegen: Any) -> str:
        kinds = [(str(kind), getattr(kind, "fields", None)) for kind in signature]
        return repr([kinds, codegen.magic_tuple(), config.BOUNDSCHECK, config.OPT])

    def _seal(self, key: str, payload: bytes) -> bytes:
        return hashlib.sha256(f"{self._stamp}{key}".encode() + payload).digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The kernel compiled for these argument types, if a sound and current copy is stored."""
        target_context.refresh()
        with suppress(Exception):
            key = self._key(sig, target_context.codegen())
            seal, payload = self._files.load(key)
            if seal == self._seal(key, payload):
                return self._impl.rebuild(target_context, pickle.loads(payload))
        while BEFORE_COMPILING:
            BEFORE_COMPILING.pop()()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Store a compiled kernel, if that can be done."""
        try:
            if not self._impl.check_cachable(cres):
                return
            key, payload = self._key(sig, cres.codegen), serialize.dumps(self._impl.reduce(cres))
            self._impl.locator.ensure_cache_path()
            try:
                self._files.save(key, (self._seal(key, payload), payload))
            except Exception:  # the index may be damaged, so start another
                self._files.flush()
                self._files.save(key, (self._seal(key, payload), payload))
        except Exception:
            _report_unwritable()
