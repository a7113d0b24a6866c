"""A user's own function or operator as a step."""

import importlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from seisops import _checks
from seisops._checks import Array
from seisops.flow._stack_headers import stacked
from seisops.flow._step import Step, describe, each_gather, gather_rows
from seisops.traces import Traces


@cache
def _load_file(path: Path, version: tuple[int, int]) -> ModuleType:
    """A Python file as a module, run again whenever its time or size changes."""
    module = ModuleType(f"_seisops_step_{abs(hash((path, version)))}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _load(reference: str) -> Callable[..., Any]:
    """The function that ``module:name`` or ``file.py:name`` stands for."""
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
        raise ValueError(f"{source} has no function {name!r}{_checks.suggest(name, dir(module))}")
    return getattr(module, name)


@dataclass(frozen=True)
class Apply(Step):
    """Run your own function or operator on each gather, or on each part of a section.

    Parameters
    ----------
    function : callable, pylops.LinearOperator or str
        Called as ``function(gather, **options)`` with a `Traces`, perhaps from several threads at
        once. It returns samples of the gather's shape, `Traces`, or an operator to apply. An
        operator given here applies as it is to gathers, or traces, of its own shape. A string
        names a function, as ``"module:name"`` or ``"file.py:name"``.
    options : mapping
        Keyword arguments for the function.
    stacks : bool
        It turns each CMP into one trace, of shape (nt,). Stack headers are made for it.
    nonlinear : bool
        It is a nonlinear stack, which deconvolution should not follow.
    assumes_linearity : bool
        It is like deconvolution, and should not follow a nonlinear stack.
    halo : int
        In a section, which comes in parts, how many traces it needs on each side of a part.
    """

    _name = "apply"

    function: Any
    _: KW_ONLY
    options: Mapping[str, Any] = field(default_factory=dict)
    stacks: bool = False
    nonlinear: bool = False
    assumes_linearity: bool = False
    halo: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.count("halo", self.halo, least=0)
        if not isinstance(self.options, Mapping):
            raise TypeError(f"options must be a table of keyword arguments, got {self.options!r}")
        if isinstance(self.function, str):
            _load(self.function)
        elif not (callable(self.function) or hasattr(self.function, "matvec")):
            raise TypeError(
                f"a step must be a Step, a function or an operator, got {self.function!r}"
            )

    @property
    def _stacks(self) -> bool:
        return self.stacks

    @property
    def _breaks_linearity(self) -> bool:
        return self.nonlinear

    @property
    def _assumes_linearity(self) -> bool:
        return self.assumes_linearity

    @property
    def _halo(self) -> tuple[int, int]:
        return self.halo, 1

    def _rehearsal(self) -> None:
        return None

    def __str__(self) -> str:
        name = (
            Path(self.function).name if isinstance(self.function, str) else describe(self.function)
        )
        return f"apply {name} {describe(self.options) if self.options else ''}".strip()

    def _call(self, key: str | None, gather: Traces) -> Array | Traces:
        result: Any = _load(self.function) if isinstance(self.function, str) else self.function
        if not hasattr(result, "matvec"):
            result = result(gather, **self.options)
        if hasattr(result, "matvec"):
            each_trace = tuple(result.dims) == gather.t.shape and len(gather) > 1
            result = (result @ gather.data.T).T if each_trace else result @ gather.data
        if result is None:
            raise TypeError("the function must return samples, Traces or an operator, got None")
        count = len(result) if isinstance(result, Traces) else len(np.atleast_2d(result))
        if count != (1 if self.stacks else len(gather)):
            raise ValueError(
                f"the function gave {count} traces for a gather of {len(gather)}; it must give as "
                "many as it gets, or one with stacks=True"
            )
        if isinstance(result, Traces) and not self.stacks:
            result = result.replace(
                **{k: v for k, v in gather.headers.items() if k not in result.headers}
            )
            if key and key in gather.headers and (result.headers[key] != gather.headers[key]).any():
                raise ValueError(
                    f"the function changed {key!r}, which groups this stage's traces; change it in "
                    "another stage"
                )
        return result

    def _run(self, traces: Traces, key: str | None) -> Traces:
        if not self.stacks:
            return each_gather(traces, key, partial(self._call, key))
        rows = gather_rows(traces, key)
        results = [self._call(key, traces[gather]) for gather in rows]
        data = np.vstack([r.data if isinstance(r, Traces) else r for r in results])
        return stacked(traces, rows, data)
