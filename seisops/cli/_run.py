"""``seisops run``."""

from pathlib import Path
from typing import Annotated

import typer

from seisops.cli._shared import Context, command


@command()
def run(
    context: Context,
    flow: Annotated[Path, typer.Argument(metavar="FLOW.toml", help="The steps.")],
    input: Annotated[
        str | None, typer.Argument(metavar="[IN]", help="In place of the flow's input.")
    ] = None,
    output: Annotated[
        str | None, typer.Argument(metavar="[OUT]", help="In place of the flow's output.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Check the flow against its input, and stop.")
    ] = False,
) -> None:
    """Run the steps in a flow file: by shot, by CMP, then on the section."""
    from seisops.flow import read_flow

    stored = read_flow(flow)
    input, output = input or stored.input, output or stored.output
    if input is None or (output is None and not check):
        missing = "input" if input is None else "output"
        raise ValueError(
            f"{flow} names no {missing}: add one to it, or run: seisops run {flow} IN OUT"
        )
    context.read = {**stored.read, **context.read}
    with context.open(input, list(stored.files), [output, stored.removed]) as source:
        if output is None or check:
            stored.flow.check(source)
            context.tell(f"{stored.flow}\nThe flow suits {input}")
        else:
            context.run(stored.flow, source, output, removed=stored.removed, write=stored.write)
