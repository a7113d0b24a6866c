"""A flow: the steps for a line, checked as a whole and then run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seisops._batches import running_on
from seisops._core import check_seconds, checks, warn
from seisops._picking import VelocityAnalysis, placed
from seisops.flow._engine._output import writing
from seisops.flow._engine._runner import Runner
from seisops.flow._engine._suitability import check_sequence, check_steps, require_prestack
from seisops.flow._report import Report
from seisops.flow._step import Step, files_of
from seisops.flow.steps._apply import Apply
from seisops.flow.steps._statics._datum import datum_due
from seisops.flow.steps._statics._final_datum import FinalDatum
from seisops.io import PathLike, Source, as_source, check_outputs, open_line
from seisops.traces import Traces
from seisops.velocity import VelocityField

STAGES = ("shot", "cmp", "section")


@dataclass(frozen=True, init=False, repr=False)
class Flow:
    """The steps for a line, in the order in which they run.

    Each step says what it must see at once: a trace, a shot, a CMP, and so on. Neighbouring steps
    that can share an order go through the line together, a batch at a time, and the line is
    re-sorted between such passes. So the input may be in any order, and larger than memory.

    Parameters
    ----------
    steps : sequence of Step
        A function or a pylops operator may stand for its `Apply` step.
    shot, cmp, section : sequence of Step
        Another spelling of the list: steps by shot, then steps by CMP, then steps on the section.
    check_order : bool
        Warn when a step that assumes linearity, such as deconvolution, follows a nonlinear stack.

    Examples
    --------
    >>> from seisops.flow import AGC, FK, Gain, Stack
    >>> print(Flow([Gain(power=2), FK(reject_below=300, by="receiver"), Stack(2000), AGC(0.5)]))
    trace: gain power=2 rate=0
    receiver: fk reject_below=300 side=both
    cmp: stack velocity=2000 method=mean max_stretch=0.5
    trace: agc window=0.5
    """

    shot: tuple[Step, ...]
    cmp: tuple[Step, ...]
    section: tuple[Step, ...]
    steps: tuple[Step, ...] = field(init=False)
    _labels: tuple[str | None, ...] = field(init=False)
    _file: Path | None = field(init=False, default=None, compare=False)  # that it was read from

    def __init__(
        self,
        steps: Sequence[Any] = (),
        *,
        shot: Sequence[Any] = (),
        cmp: Sequence[Any] = (),
        section: Sequence[Any] = (),
        check_order: bool = True,
    ) -> None:
        given = zip(STAGES, (shot, cmp, section), strict=True)
        stages = {stage: _as_steps(stage, items) for stage, items in given}
        listed = _as_steps("steps", steps)
        if listed and any(stages.values()):
            raise ValueError("give a list of steps, or shot, cmp and section, but not both")
        ordered = list(zip(listed, _default_orders(listed), strict=True))
        for stage, members in stages.items():
            ordered += [(s, stage if s.by in ("trace", type(s).by) else s.by) for s in members]
        ordered = [
            pair
            for step, label in ordered
            for pair in [*((first, first.by) for first in step.preceded_by), (step, label)]
        ]
        steps, labels = tuple(zip(*ordered, strict=True)) or ((), ())
        checks.freeze(self, **stages, steps=steps, _labels=labels)
        check_sequence(self.steps, self._labels, checks.flag("check_order", check_order))
        for step in self.steps:
            _warn_of_idle(step)

    @property
    def _orders(self) -> list[str | None]:
        """What each step runs by. A step by trace does so under any stage, to share its pass."""
        pairs = zip(self.steps, self._labels, strict=True)
        return [step.by if step.by in ("trace", "line") else label for step, label in pairs]

    def __str__(self) -> str:
        pairs = zip(self.steps, self._labels, strict=True)
        return "\n".join(f"{label or 'gather'}: {step}" for step, label in pairs)

    def __repr__(self) -> str:
        return f"<Flow: {', '.join(step.name for step in self.steps) or 'no steps'}>"

    def check(self, source: Source) -> None:
        """Check the steps against a line, without processing it. `run` does this first.

        Parameters
        ----------
        source : seisops.io.Source or Traces
            The line, from `seisops.io.open_traces`.

        Raises
        ------
        ValueError
            If a step's parameters do not suit the line, or it needs headers that the line lacks
            and that no earlier step makes.
        """
        check_steps(self.steps, self._orders, as_source(source))

    def apply(self, traces: Traces, *, client: Any = None, progress: bool = False) -> Traces:
        """Run the steps on a line in memory, and return the result.

        Parameters
        ----------
        traces : Traces
            The line, in any sort order. It is not changed.
        client : distributed.Client, optional
            Run on this Dask cluster.
        progress : bool
            Show progress bars, in a terminal or a notebook.

        Returns
        -------
        Traces
        """
        if not isinstance(traces, Source):
            checks.instance("traces", traces, Traces)
        self.check(source := as_source(traces))
        with running_on(client, progress):
            return self._feed(Runner(source, None)).store().read()

    def run(
        self,
        input: PathLike | Sequence[PathLike] | Traces | Source,
        output: PathLike,
        *,
        removed: PathLike | None = None,
        read: Mapping[str, Any] | None = None,
        write: Mapping[str, Any] | None = None,
        client: Any = None,
        progress: bool = False,
        examples: bool = False,
    ) -> Report:
        """Stream a line through the steps, in batches, and write the result whole or not at all.

        Traces keep their order in the file, unless they are stacked, summed or inserted. Between
        passes they wait in a scratch file beside the output.

        Parameters
        ----------
        input : path, list of paths, Traces or seisops.io.Source
            The line, in any sort order: a file, a folder or a pattern. ``"-"`` is standard input.
        output : path
            SEG-Y or SU, as for `seisops.write`. It may not be one of the inputs.
        removed : path, optional
            Also write the input minus the output: the noise or the multiples.
        read, write : mapping, optional
            Options for `seisops.read`; and `format`, `endian` and `units` for `seisops.write`.
        client : distributed.Client, optional
            Run on this Dask cluster, whose workers must see the same files.
        progress : bool
            Show progress bars, in a terminal or a notebook.
        examples : bool
            Keep a typical gather from before and after each step, which a report needs.

        Returns
        -------
        Report

        Raises
        ------
        FlowError
            If a step fails. The message names the gather.
        """
        if removed is not None and not all(step.keeps_traces for step in self.steps):
            raise ValueError(
                "removed needs a flow that keeps its traces, and this one stacks or adds some"
            )
        with opened(input, read, sets_geometry(self)) as source:
            files = [path for step in self.steps for path in files_of(step)]
            check_outputs([*source.files, *files], [output, removed])
            self.check(source)
            with (
                writing(source, output, write, examples, self._file) as out,
                running_on(client, progress),
            ):
                added = self._feed(out.runner).records[len(self.steps) :]
                lines = [*str(self).splitlines(), *(f"line: {record.given}" for record in added)]
                return out.finish(lines, removed)

    def _feed(self, runner: Runner) -> Runner:
        stacks = any(step.stacks for step in self.steps)
        if stacks:
            runner.found["datum"] = datum_due(runner.line())
        for step, by in zip(self.steps, self._orders, strict=True):
            runner.add(step, by)
        if stacks and runner.found["datum"] is not None:  # statics left it until after the stack
            runner.add(FinalDatum(runner.found["datum"]))
        return runner


def _as_steps(name: str, given: Sequence[Any]) -> tuple[Step, ...]:
    if not isinstance(given, list | tuple):
        raise TypeError(f"{name} must be a list of steps, got {given!r}")
    if classes := [item.__name__ for item in given if isinstance(item, type)]:
        raise TypeError(f"{classes[0]} is a class: build the step first, as {classes[0]}(...)")
    return tuple(item if isinstance(item, Step) else Apply(item) for item in given)


def _warn_of_idle(step: Step) -> None:
    """Warn of numbers that can have no effect. Older saved flows hold idle switches and picks."""
    idle = [k for k, v in step._set_in_vain.items() if k != "velocity" and not isinstance(v, bool)]
    if idle and getattr(step, "_found", None) is None:  # and not a step that a run has prepared
        warn(
            f"step {step.name}: its {step._settled_by} is applied as it is, so it has no use for "
            f"{', '.join(idle)}; take out the {step._settled_by} to have it found again"
        )


def _default_orders(steps: Sequence[Step]) -> Iterator[str | None]:
    """What each step works by, or None where only the line can tell."""
    default = None
    for step in steps:
        yield step.by or type(step).by or ("cmp" if step.stacks else default)
        if step.stacks:
            default = "section"
        elif step.moveout is not None and default != "section":
            default = "cmp" if step.moveout == "removes" else None


def pick_line(
    input: PathLike | Sequence[PathLike] | Traces | Source,
    analysis: VelocityAnalysis | None = None,
    *,
    read: Mapping[str, Any] | None = None,
    client: Any = None,
    progress: bool = False,
) -> VelocityField:
    """Pick stacking velocities along a line, as a step with automatic velocities does.

    Parameters
    ----------
    input : path, list of paths, Traces or seisops.io.Source
        The line, in any sort order, before moveout correction.
    analysis : VelocityAnalysis, optional
        How to pick. By default everything is measured from the line.
    read : mapping, optional
        Options for `seisops.read`.
    client : distributed.Client, optional
        Run on this Dask cluster.
    progress : bool
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    VelocityField
        In seconds and m/s.
    """
    with opened(input, read) as source, running_on(client, progress):
        analysis = analysis or VelocityAnalysis()
        require_prestack(source)
        check_seconds(analysis, source.t)
        return placed(analysis.pick(source), source)


@contextmanager
def opened(input: Any, read: Mapping[str, Any] | None, overruled: bool = False) -> Iterator[Source]:
    """A line as a Source, whether it was given by name or is open already.

    If its geometry is about to be `overruled`, none is derived and no fault in it is reported.
    """
    if isinstance(input, Traces | Source):
        if read:
            raise ValueError(
                f"read options are for a file, but the input is open already: got {dict(read)}"
            )
        yield as_source(input)
    else:
        with open_line(input, read or {}, overruled=overruled) as source:
            yield source


def sets_geometry(flow: Flow) -> bool:
    """Whether a flow starts by overruling the geometry in the headers."""
    steps = [step for step in flow.steps if step.name != "correlate"]  # which may have to be first
    return any({"offset", "cdp"} <= {*(step.makes or ())} for step in steps[:1])
