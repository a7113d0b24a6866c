"""``seisops pick``."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from seisops import flow
from seisops._core import checks
from seisops.cli._command import command, option
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.io import Source, open_traces, workspace


@command(units=True, guard=False)  # the editor guards each of its saves
def pick(
    context: Context,
    input: Annotated[
        Any,
        typer.Argument(
            metavar="IN",
            help="the line before NMO: a file, a folder or a pattern. Or a flow file, such as "
            "NAME.flow.toml, to see the line as its steps leave it for the stack.",
        ),
    ],
    picks: Annotated[
        Path,
        typer.Argument(metavar="PICKS", help="the picks to edit. If new, they start as automatic."),
    ],
    picking: Annotated[dict, Declared(flow.VelocityAnalysis, panel="The scan and automatic picks")],
    cmp: Annotated[int | None, option("Start at this CMP.", "N")] = None,
) -> None:
    """Edit velocity picks in a window. Each edit is saved in PICKS as it is made."""
    from seisops._batches import running_on
    from seisops._editor import NO_DISPLAY, VelocityEditor, can_interact

    if not can_interact():
        raise ValueError(NO_DISPLAY)
    analysis = flow.VelocityAnalysis(**picking)
    is_flow = isinstance(input, str) and input.lower().endswith(".toml")
    with (
        _ready_to_stack(context, input, picks)
        if is_flow
        else context.open(input, [], [picks]) as line
    ):
        with context.workers() as workers, running_on(**workers):
            editor = VelocityEditor(
                line,
                picks,
                analysis,
                cmp=cmp,
                backup=not context.force,
                **context.units_for(VelocityEditor),
            )
        context.tell(
            f"Editing {picks}, which is saved after each edit. Close the window to finish."
        )
        try:
            editor.show()
        finally:
            editor.close()
    use = f"seisops run {input}" if is_flow else f"give --velocity {picks}, or run the flow again"
    context.tell(f"{picks} holds picks at {editor.velocities.cdps.size} CMPs. To use them: {use}")


@contextmanager
def _ready_to_stack(context: Context, path: str, picks: Path) -> Iterator[Source]:
    """A flow's input after the steps that come before its first moveout correction or stack."""
    stored = flow.read_flow(path)
    if stored.input is None:
        raise ValueError(f"{path} names no input: add one to it, or give the line itself as IN")
    steps, head = stored.flow.steps, copy.copy(stored.flow)
    count = next((i for i, s in enumerate(steps) if s.stacks or s.moveout), len(steps))
    checks.freeze(head, steps=steps[:count], _labels=head._labels[:count])
    context.read = {**stored.read, **context.read}
    others = [file for file in stored.files if file.resolve() != picks.resolve()]
    with (
        context.open(stored.input, others, [picks], stored.flow) as source,
        workspace(picks.parent) as folder,
    ):
        context.tell(f"Running the {count} steps of {path} that come before the stack")
        with context.workers() as workers:
            head.run(source, Path(folder, "line.sgy"), **workers)
        with open_traces(Path(folder, "line.sgy")) as line:
            yield line
