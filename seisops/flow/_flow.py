"""A flow: the steps for a line, checked as a whole and then run."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisops import _checks
from seisops._errors import warn
from seisops._progress import progress_bar
from seisops._version import __version__
from seisops.flow._analysis import VelocityAnalysis
from seisops.flow._apply import Apply
from seisops.flow._inputs import files_of
from seisops.flow._runner import Runner
from seisops.flow._scratch import Scratch
from seisops.flow._stacking import NMO, Stack, VelocityStep
from seisops.flow._step import STAGES, Step
from seisops.flow._suitability import check_step, check_units, require_cmps, require_offsets
from seisops.io import Source, open_traces
from seisops.io._files import PathLike, check_outputs, replacing
from seisops.io._source import Loaded
from seisops.io._write import WRITE_OPTIONS, Writer
from seisops.traces import Traces
from seisops.velocity import VelocityField


@dataclass(frozen=True)
class Report:
    """What a run did.

    Attributes
    ----------
    traces_in, traces_out : int
        The numbers of traces read and written.
    history : tuple of str
        The version and the steps, as recorded in the output's textual header.
    velocities : VelocityField or None
        The velocities that were picked automatically, if any were.
    """

    traces_in: int
    traces_out: int
    history: tuple[str, ...]
    velocities: VelocityField | None


@dataclass(frozen=True, init=False)
class Flow:
    """The steps for a line: by shot, then by CMP, then on the section.

    Parameters
    ----------
    shot, cmp, section : sequence of Step
        A function or a pylops operator may stand for its `Apply` step. A stack must be the last
        step by CMP. The section is whatever the earlier stages leave, in file order.
    check_order : bool
        Warn when a step that assumes linearity, such as deconvolution, follows a nonlinear stack.

    Examples
    --------
    >>> from seisops.flow import AGC, Gain
    >>> print(Flow(shot=[Gain(power=2)], section=[AGC(0.5)]))
    shot: gain power=2 rate=0
    section: agc window=0.5
    """

    shot: tuple[Step, ...]
    cmp: tuple[Step, ...]
    section: tuple[Step, ...]

    def __init__(
        self,
        *,
        shot: Sequence[Any] = (),
        cmp: Sequence[Any] = (),
        section: Sequence[Any] = (),
        check_order: bool = True,
    ) -> None:
        for stage, given in zip(STAGES, (shot, cmp, section), strict=True):
            if not isinstance(given, list | tuple):
                raise TypeError(f"{stage} must be a list of steps, got {given!r}")
            if classes := [item.__name__ for item in given if isinstance(item, type)]:
                raise TypeError(
                    f"{classes[0]} is a class: build the step first, as {classes[0]}(...)"
                )
            steps = tuple(item if isinstance(item, Step) else Apply(item) for item in given)
            object.__setattr__(self, stage, steps)
        self._check_structure(_checks.flag("check_order", check_order))

    @property
    def _steps(self) -> list[tuple[str, Step]]:
        return [(stage, step) for stage in STAGES for step in getattr(self, stage)]

    def __str__(self) -> str:
        return "\n".join(f"{stage}: {step}" for stage, step in self._steps)

    def _check_structure(self, check_order: bool) -> None:
        stack, corrected, picked = None, False, False
        for stage, step in self._steps:
            stages = ("cmp",) if step._stacks else step._stages
            if stage not in stages:
                raise ValueError(
                    f"step {step._name} belongs under {' or '.join(stages)}, not {stage}"
                )
            if stack is not None and stage == "cmp":
                raise ValueError(
                    f"step {step._name} follows the stack, so it belongs under section"
                )
            if stack is not None and step._needs_offsets:
                raise ValueError(f"step {step._name} needs offsets, which the stack has removed")
            if (
                check_order
                and stack is not None
                and stack._breaks_linearity
                and step._assumes_linearity
            ):
                warn(
                    f"{step._name} assumes linear data, but follows a nonlinear stack that "
                    "distorts "
                    "the wavelet: move it before the stack, or set check_order to false"
                )
            if isinstance(step, Stack) and step.nmo and corrected:
                raise ValueError(
                    "an nmo step has corrected the gathers, so stack needs nmo = false"
                )
            picks = isinstance(step, VelocityStep) and step._analysis is not None
            if isinstance(step, NMO):
                if step.inverse and picks and not picked:
                    raise ValueError(
                        "an inverse nmo step needs a velocity: none was picked before it"
                    )
                corrected = not step.inverse
            picked |= picks
            stack = step if step._stacks else stack

    def check(self, source: Source) -> None:
        """Try every step on a few made-up traces with the line's time axis. `run` does this first.

        Parameters
        ----------
        source : seisops.io.Source
            The line, from `seisops.io.open_traces`.

        Raises
        ------
        ValueError
            If a step's parameters do not suit the line, or the line lacks headers that it needs.
        """
        for stage, step in self._steps:
            try:
                check_step(step, stage, source)
            except (ValueError, TypeError) as error:
                raise type(error)(f"step {step._name}: {error}") from None

    def run(
        self,
        input: PathLike | Traces | Source,
        output: PathLike,
        *,
        removed: PathLike | None = None,
        read: Mapping[str, Any] | None = None,
        write: Mapping[str, Any] | None = None,
        client: Any = None,
        progress: bool = False,
    ) -> Report:
        """Stream a line through the steps, in batches, and write the result whole or not at all.

        Traces keep their order in the file, unless they are stacked or inserted. Between stages
        they wait in a scratch file beside the output.

        Parameters
        ----------
        input : path, Traces or seisops.io.Source
            The line, in any sort order. ``"-"`` is standard input.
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

        Returns
        -------
        Report

        Raises
        ------
        FlowError
            If a step fails. The message names the gather.
        """
        inputs: list[PathLike | None] = [path for _, step in self._steps for path in files_of(step)]
        if not isinstance(input, Traces):
            inputs.append(input.path if isinstance(input, Source) else input)
        check_outputs(inputs, [output, removed])
        if removed is not None and not all(step._keeps_traces for _, step in self._steps):
            raise ValueError(
                "removed needs a flow that keeps its traces, and this one stacks or adds some"
            )
        write = dict(write or {})
        _checks.keys("write option", write, WRITE_OPTIONS)
        history = (f"seisops {__version__}", *str(self).splitlines())
        stages = [stage for stage in STAGES if getattr(self, stage)] or ["section"]

        with ExitStack() as stack:
            source = stack.enter_context(_opened(input, read))
            writer = Writer(output, history=history, **write)
            writer.check(source.t, source.dt)
            self.check(source)
            draft = stack.enter_context(replacing(output))
            temporary = tempfile.TemporaryDirectory(prefix=".seisops-", dir=draft.parent)
            folder = Path(stack.enter_context(temporary))
            runner = Runner(client, stack.enter_context(progress_bar(progress)))
            current = source
            if removed is not None:
                stages.append("copy")  # the difference is taken from the scratch file
            for stage in stages[:-1]:
                scratch = Scratch(folder / stage)
                steps = runner.resolve(current, getattr(self, stage))
                runner.stage(current, stage, steps, scratch, folder / stage)
                scratch.finish()
                current = scratch
            steps = runner.resolve(current, getattr(self, stages[-1], ()))
            count = runner.stage(current, stages[-1], steps, writer, draft)
            if removed is not None:
                sink = Writer(removed, history=(*history, "input minus output"), **write)
                runner.difference(source, current, sink, stack.enter_context(replacing(removed)))
            return Report(len(source), count, history, runner.picked)


def pick_line(
    input: PathLike | Traces | Source,
    analysis: VelocityAnalysis | None = None,
    *,
    read: Mapping[str, Any] | None = None,
    client: Any = None,
    progress: bool = False,
) -> VelocityField:
    """Pick stacking velocities along a line, as a step with automatic velocities does.

    Parameters
    ----------
    input, read, client, progress
        As for `Flow.run`.
    analysis : VelocityAnalysis, optional
        How to pick.

    Returns
    -------
    VelocityField
        In seconds and m/s.
    """
    with _opened(input, read) as source, progress_bar(progress) as bar:
        analysis = analysis or VelocityAnalysis()
        require_offsets(source)
        require_cmps(source)
        check_units(analysis, source)
        return Runner(client, bar).pick(source, analysis)


@contextmanager
def _opened(input: PathLike | Traces | Source, read: Mapping[str, Any] | None) -> Iterator[Source]:
    if isinstance(input, Traces | Source):
        if read:
            raise ValueError(
                f"read options are for a file, but the input is open already: got {dict(read)}"
            )
        yield Loaded(input) if isinstance(input, Traces) else input
    else:
        with open_traces(input, **(read or {})) as source:
            yield source
