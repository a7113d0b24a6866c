"""What a step of a flow is."""

from __future__ import annotations

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from seisops._core import (
    Array,
    Parameter,
    check_parameters,
    declarations,
    declared,
    has_parameters,
    source_file,
)
from seisops._picking import VelocityAnalysis
from seisops.breaks import FirstBreaks
from seisops.io import Source
from seisops.statics import StationTable
from seisops.traces import Traces
from seisops.velocity import VelocityFunction
from seisops.wavelets import Wavelet

_BY = Parameter(
    'What the step sees at once: "trace", "shot", "cmp", "source", "receiver", "offset", a header '
    'key, or "section". Unless the step says otherwise, it is shots before moveout correction, '
    "CMPs after it, and the section after the stack."
)


@dataclass(frozen=True)
class Step(ABC):
    """One step of a `Flow`. Subclass it, as a frozen dataclass, to write your own.

    A step's fields are its parameters, declared with `Parameter`. It must have an `apply` method.
    If it estimates something from the whole line, it has a `prepare` method too. The attributes
    below tell the flow how to run it, and a subclass sets those that differ from the default.

    Parameters
    ----------
    by : str, optional
        What `apply` must see at once. With ``"trace"`` it gets any number of unrelated traces.
        With ``"shot"``, ``"cmp"``, ``"receiver"``, ``"offset"`` or a header key it gets one such
        gather, and with ``"source"`` all the shots made at one place.
        With ``"section"`` it gets a run of neighbouring traces, and their `halo`. With
        ``"line"`` it gets the whole line as a `seisops.io.Source`, to read as it likes. By default
        it is shots before moveout correction, CMPs after it, and the section after the stack.

    Notes
    -----
    ``prepare`` is given the line as a ``seisops.io.Source``, and returns a step with nothing left
    to estimate. ``map_batches`` goes through the line for it. A step can pass what it found to
    later ones: they receive in ``taking`` whatever it names in ``hands_on``. That is how picks
    reach the stack.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from typing import Annotated
    >>> from seisops.flow import Flow
    >>> @dataclass(frozen=True)
    ... class Clip(Step):
    ...     by = "trace"
    ...     limit: Annotated[float, Parameter("The largest value to keep.", above=0)] = 1.0
    ...
    ...     def apply(self, gather):
    ...         return gather.data.clip(-self.limit, self.limit)
    >>> Flow([Clip(2.0)]).apply(Traces([[1.0, 5.0]], [0, 0.004])).data
    array([[1., 2.]])

    This one finds its limit from the whole line:

    >>> from dataclasses import replace
    >>> from seisops.flow import batches, map_batches
    >>> @dataclass(frozen=True)
    ... class ClipToWeakest(Clip):
    ...     def prepare(self, source):
    ...         peaks = map_batches(lambda traces: traces.data.max(axis=1), source, batches(source))
    ...         return replace(self, limit=float(min(part.min() for part in peaks)))
    >>> Flow([ClipToWeakest()]).apply(Traces([[1.0, 5.0], [3.0, 0.0]], [0, 0.004])).data
    array([[1., 3.],
           [3., 0.]])
    """

    #: The name in flow files and messages. By default the class's, as ``sparse-decon``.
    name: ClassVar[str] = "step"
    #: The function, by its full name, whose defaults serve for parameters that are left as None.
    wraps: ClassVar[str | None] = None
    #: The parameter that holds all that `prepare` finds. Given that, the others have no effect.
    _settled_by: ClassVar[str | None] = None

    by: Annotated[str | None, _BY] = field(default=None, kw_only=True, repr=False)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z])(?=[A-Z])", "-", cls.__name__).lower()

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.by is None:
            object.__setattr__(self, "by", type(self).by)
        for item, _ in declared(self):
            self.value(item.name)  # so that a bad file is met before any work

    def prepare(self, source: Source) -> Step:
        """Look at the whole line, and return a step that has nothing left to estimate.

        Put what was found in a parameter, with `dataclasses.replace`. If that parameter is declared
        as `Stored`, the commands save it, so that it can be edited and given back.

        Parameters
        ----------
        source : seisops.io.Source
            The line as it reaches this step. `map_batches` goes through it in bounded memory.

        Returns
        -------
        Step
            By default, this one.
        """
        return self

    @abstractmethod
    def apply(self, gather: Any) -> Any:
        """Process one gather. It may be called from several threads or processes at once.

        Parameters
        ----------
        gather : Traces
            What `by` asks for. Dead traces are zeros, and auxiliary ones are left out.

        Returns
        -------
        Traces, ndarray or pylops.LinearOperator
            The new traces, their samples, or an operator to apply to the old samples. A step
            by ``"line"`` returns Traces or a Source; or, so as not to hold a long line, it yields
            pairs of row numbers and Traces that together make up the line.
        """

    def hands_on(self, given: Step) -> Mapping[str, Any]:
        """Name what later steps may have of this one, once it is prepared.

        Parameters
        ----------
        given : Step
            This step as it was before `prepare`, to tell what was found from what was given.

        Returns
        -------
        mapping of str to object
            By default nothing. The velocities that were last picked are ``"picks"``, and those
            last used are ``"velocities"``.
        """
        return {}

    def taking(self, found: Mapping[str, Any]) -> Step:
        """Take what earlier steps have handed on. A flow calls this just before `prepare`.

        Parameters
        ----------
        found : mapping of str to object
            The latest value under each name.

        Returns
        -------
        Step
            By default, this one.
        """
        return self

    def picture(self, before: Traces, after: Traces) -> Any:
        """Draw what the step did, for the report.

        Parameters
        ----------
        before, after : Traces
            A typical gather as it entered this step, and as it left.

        Returns
        -------
        matplotlib.figure.Figure or None
            With None, the default, the report draws both gathers, their difference and their
            spectra. Under either picture it prints `look_for`.
        """
        return None

    def value(self, name: str) -> Any:
        """Return a parameter's value, read from its file if it was given as one.

        Parameters
        ----------
        name : str
            The parameter.

        Returns
        -------
        object
        """
        item, given = declarations(type(self))[name], getattr(self, name)
        if item.about.stored is None or not item.is_path(given):
            return given
        loaded = vars(self).setdefault("_loaded", {})
        if name not in loaded:
            loaded[name] = item.about.stored.read(given)
        return loaded[name]

    @property
    def look_for(self) -> str:
        """One sentence on what to look for in the step's picture."""
        return "What the step removed should hold no reflections."

    @property
    def outcome(self) -> str:
        """One sentence on what `prepare` found, for the commands to print. By default, empty."""
        return ""

    @property
    def works_by(self) -> tuple[str, ...]:
        """The values that `by` may take, with ``"gather"`` for any kind of gather."""
        own = type(self).by
        return ("gather", "section", "trace") if own in (None, "trace") else (own,)

    @property
    def preceded_by(self) -> tuple[Step, ...]:
        """Steps that a flow puts just before this one, for a method with stages in other orders."""
        return ()

    @property
    def batched(self) -> bool:
        """Whether `apply` takes many whole gathers at once, and tells them apart by itself."""
        return False

    @property
    def needs(self) -> tuple[str, ...]:
        """The headers that must not be all zero, beyond those that `by` implies."""
        return ()

    @property
    def makes(self) -> tuple[str, ...] | None:
        """The headers that it sets. None, the default, means any: the flow then assumes nothing."""
        return None

    @property
    def stacks(self) -> bool:
        """Whether each CMP becomes one trace. Samples from `apply` then get stack headers."""
        return False

    @property
    def keeps_traces(self) -> bool:
        """Whether the output has the input's traces, in order. If not, `apply` may return None."""
        return not self.stacks

    @property
    def all_traces(self) -> bool:
        """Whether it also gets auxiliary traces, and dead ones as they were recorded."""
        return False

    @property
    def halo(self) -> int:
        """In a section, which comes in parts, the traces that it needs on each side of a part."""
        return 0

    @property
    def stride(self) -> int:
        """In a section, parts start at multiples of this many traces."""
        return 1

    @property
    def needs_neighbours(self) -> bool:
        """Whether it works across traces, and so can do nothing with gathers of one or two."""
        return False

    @property
    def moveout(self) -> str | None:
        """``"removes"`` if it corrects normal moveout, and ``"restores"`` if it puts it back."""
        return None

    @property
    def nonlinear(self) -> bool:
        """Whether it is a nonlinear stack, which distorts the wavelet."""
        return False

    @property
    def assumes_linearity(self) -> bool:
        """Whether it relies on traces being a wavelet convolved with reflectivity."""
        return False

    @property
    def rehearses(self) -> bool:
        """Whether to try `apply` on made-up traces before the run, to meet bad parameters early."""
        return False

    def __str__(self) -> str:
        hidden = {"by", *self._idle} - self._set_in_vain.keys()
        shown = (
            f"{item.name}={describe(value)}"
            for item, value in declared(self)
            if item.name not in hidden and value is not None and value is not False
            if not (isinstance(value, tuple | list) and not value)
        )
        return " ".join([self.name, *shown])

    @property
    def _is_lean(self) -> bool:
        """Whether it holds only a copy or two of its input, and so can take large batches."""
        return self.by == "trace" and self.makes is not None

    @property
    def _shows_places(self) -> bool:
        """Whether its picture needs a few supergathers, as well as one gather."""
        return False

    @property
    def _idle(self) -> dict[str, Any]:
        """The parameters that have no effect, with their values."""
        if self._settled_by is None or getattr(self, self._settled_by) is None:
            return {}
        return {
            i.name: value for i, value in declared(self) if i.name not in (self._settled_by, "by")
        }

    @property
    def _set_in_vain(self) -> dict[str, Any]:
        """Those of them that are not at their defaults."""
        known = declarations(type(self))
        return {k: v for k, v in self._idle.items() if not np.array_equal(v, known[k].default)}

    def _fitted(self, line: Callable[[], Source]) -> Step:
        """The step, with what it was given made to fit the `line` as it now stands."""
        return self

    def _anchored(self, unprepared: Step, line: Callable[[], Source]) -> Step:
        """The prepared step, with what it found knowing the `line` that it was found on."""
        return self

    def _running_by(self, by: str) -> Self:
        """A copy with `by` settled."""
        step = copy.copy(self)
        object.__setattr__(step, "by", by)
        return step


class SampleStep(Step):
    """A step that changes samples alone, and can be tried on made-up traces."""

    rehearses = True

    @property
    def makes(self) -> tuple[str, ...] | None:
        """No headers."""
        return ()


def through(operator: Any, gather: Traces) -> Array:
    """``operator @ gather.data``, without checking again that the samples are finite."""
    return operator.matvec(gather.data.reshape(-1)).reshape(operator.dimsd)


def options_of(step: Step, *names: str) -> dict[str, Any]:
    """The parameters that were set, leaving the others to the library's own defaults."""
    return {name: step.value(name) for name in names if getattr(step, name) is not None}


def describe(value: Any) -> str:
    """A parameter, briefly, for the record of what was done."""
    if isinstance(value, Path):
        return value.name
    if isinstance(value, VelocityAnalysis):
        return "auto"
    if hasattr(value, "cdps"):
        return f"(picks at {value.cdps.size} CMPs)"
    if isinstance(value, Mapping):
        return ",".join(f"{key}:{describe(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple | np.ndarray):
        short = len(value) <= 8 and not any(isinstance(item, list | tuple) for item in value)
        return ",".join(map(describe, value)) if short else f"({len(value)} listed)"
    if isinstance(value, str | int | float | np.number):
        return f"{value:g}" if isinstance(value, float) else str(value)
    if isinstance(value, FirstBreaks | StationTable | VelocityFunction | Wavelet):
        return f"({repr(value).partition(': ')[2].removesuffix('>')})"
    return getattr(value, "__name__", type(value).__name__)


def files_of(instance: Any) -> Iterator[Path]:
    """The files that an object was given as parameters."""
    for item, value in declared(instance):
        if item.is_path(value):
            yield Path(value)
        elif has_parameters(type(value)):
            yield from files_of(value)
        elif item.name == "function":
            yield from source_file(value)
