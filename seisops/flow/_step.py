"""What a step of a flow is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from seisops import _checks
from seisops._checks import Array
from seisops._numerics import group
from seisops.io._source import concatenate
from seisops.traces import Traces

STAGES = ("shot", "cmp", "section")


@dataclass(frozen=True)
class Step(ABC):
    """One step of a `Flow`. Its fields are the keys that a flow file may give it.

    To run your own operator or function, use `Apply`.
    """

    _name: ClassVar[str]
    _stages: ClassVar[tuple[str, ...]] = STAGES

    def __post_init__(self) -> None:
        for item in fields(self):
            if isinstance(item.default, bool):
                _checks.flag(item.name, getattr(self, item.name))

    @abstractmethod
    def _run(self, traces: Traces, key: str | None) -> Traces:
        """Process whole gathers, sorted by the header `key`; or with no key, part of a section."""

    @property
    def _by_trace(self) -> bool:
        """Whether each trace is processed on its own, so that gathers may be split."""
        return False

    @property
    def _stacks(self) -> bool:
        """Whether each gather becomes one trace."""
        return False

    @property
    def _keeps_traces(self) -> bool:
        """Whether the output has the input's traces, in its order."""
        return not self._stacks

    @property
    def _breaks_linearity(self) -> bool:
        """Whether this is a nonlinear stack."""
        return False

    @property
    def _assumes_linearity(self) -> bool:
        """Whether this step relies on traces being a wavelet convolved with reflectivity."""
        return False

    @property
    def _needs_offsets(self) -> bool:
        return False

    @property
    def _needs_neighbours(self) -> bool:
        """Whether it works across traces, and so can do nothing with gathers of one or two."""
        return False

    @property
    def _halo(self) -> tuple[int, int]:
        """In a section: the traces needed on each side, and the multiple at which parts start."""
        return 0, 1

    def _rehearsal(self) -> "Step | None":
        """A stand-in that can be tried on made-up traces, if there is one."""
        return self

    def _given(self, *names: str) -> dict[str, Any]:
        """The options that were set, leaving the others to the library's own defaults."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __str__(self) -> str:
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        shown = (
            f"{k}={describe(v)}" for k, v in values.items() if v is not None and v is not False
        )
        return " ".join([self._name, *shown])


def describe(value: Any) -> str:
    """A parameter, briefly, for the record of what was done."""
    if isinstance(value, Path):
        return value.name
    if type(value).__name__ == "VelocityAnalysis":
        return "auto"
    if isinstance(value, Mapping):
        return ",".join(f"{key}:{describe(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(describe, value))
    if isinstance(value, str | int | float | np.number):
        return f"{value:g}" if isinstance(value, float) else str(value)
    return getattr(value, "__name__", type(value).__name__)


def gather_rows(traces: Traces, key: str | None) -> list[Array]:
    """The rows of each gather. A section is one gather."""
    if key is None or key not in traces.headers:
        return [np.arange(len(traces))]
    return group(traces.headers[key])[1]


def each_gather(
    traces: Traces, key: str | None, process: Callable[[Traces], Array | Traces]
) -> Traces:
    """Join the results of a function that takes one gather, and gives samples or traces."""
    gathers = [traces[rows] for rows in gather_rows(traces, key)]
    results = ((gather, process(gather)) for gather in gathers)
    return concatenate(
        [new if isinstance(new, Traces) else old.replace(new) for old, new in results]
    )
