"""``seisops run``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seisops._core import checks
from seisops.cli._command import ReportOption, command, switch
from seisops.cli._context import Context
from seisops.flow import read_flow
from seisops.io import guarding, read_text


@command(guard=False)
def run(
    context: Context,
    flow: Annotated[Path, typer.Argument(metavar="FLOW.toml", help="the steps.")],
    input: Annotated[
        Any, typer.Argument(metavar="[IN]", help="in place of the flow's input.")
    ] = None,
    output: Annotated[
        str | None, typer.Argument(metavar="[OUT]", help="in place of the flow's output.")
    ] = None,
    check: Annotated[
        bool, switch("--check", "Check the flow against its input, and stop.")
    ] = False,
    report: ReportOption = False,
) -> None:
    """Run the steps in a flow file, in order."""
    stored = read_flow(flow)
    if context.read or (input and not _is_same(input, stored.input)):  # not the flow's own result
        checks.freeze(stored.flow, _file=None)
    input, output = input or stored.input, output or stored.output
    if input is None or (output is None and not check):
        missing = "input" if input is None else "output"
        raise ValueError(
            f"{flow} names no {missing}: add one to it, or run: seisops run {flow} IN OUT"
        )
    context.read = {**stored.read, **context.read}
    with (
        guarding("run", input, force=context.force),
        context.open(input, stored.files, [output, stored.removed], stored.flow) as source,
    ):
        if output is None or check:
            stored.flow.check(source)
            context.tell(f"{stored.flow}\nThe flow suits {input}")
        else:
            context.run(
                stored.flow,
                source,
                output,
                report,
                read_text(flow),
                removed=stored.removed,
                write=stored.write,
            )


def _is_same(first: Any, second: Any) -> bool:
    one, other = ([names] if isinstance(names, str) else names or [] for names in (first, second))
    return {Path(name).resolve() for name in one} == {Path(name).resolve() for name in other}
