"""A user's own function or operator as a step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Annotated, Any

from seisops._core import Parameter, documented, load_function
from seisops.flow._step import Step, describe
from seisops.traces import Traces


@documented
@dataclass(frozen=True)
class Apply(Step):
    """Run your own function or operator on each gather, or on each part of a section.

    This is the short way to add a step. For one that has declared parameters, or estimates
    something from the whole line, subclass `Step`.
    """

    function: Annotated[
        Any,
        Parameter(
            "It is called with a Traces and any options, perhaps from several threads at "
            "once. It returns samples of the gather's shape, Traces, or an operator to apply. An "
            "operator given here applies as it is to gathers, or traces, of its own shape. A "
            'string names a function, as "module:name" or "file.py:name".'
        ),
    ]
    _: KW_ONLY
    options: Annotated[Mapping[str, Any], Parameter("Keyword arguments for the function.")] = field(
        default_factory=dict
    )
    stacks: Annotated[
        bool, Parameter("It turns each CMP into one trace, which is given stack headers.")
    ] = False
    nonlinear: Annotated[
        bool, Parameter("It is a nonlinear stack, which deconvolution should not follow.")
    ] = False
    assumes_linearity: Annotated[
        bool, Parameter("It is like deconvolution, and should not follow a nonlinear stack.")
    ] = False
    halo: Annotated[
        int,
        Parameter(
            "In a section, which comes in parts, how far it must see on each side.",
            "traces",
            least=0,
        ),
    ] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.function, str):
            load_function(self.function)
        elif not (callable(self.function) or hasattr(self.function, "matvec")):
            raise TypeError(
                f"a step must be a Step, a function or an operator, got {self.function!r}"
            )

    def __str__(self) -> str:
        name = (
            Path(self.function).name if isinstance(self.function, str) else describe(self.function)
        )
        return f"apply {name} {describe(self.options) if self.options else ''}".strip()

    def apply(self, gather: Traces) -> Any:
        """Return what the function makes of `gather`, or the operator itself."""
        function = load_function(self.function) if isinstance(self.function, str) else self.function
        return function if hasattr(function, "matvec") else function(gather, **self.options)
