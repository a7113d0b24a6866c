"""``seisops process``."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import seisops
from seisops.cli._command import Input, Output, command, option, switch
from seisops.cli._context import Context, given
from seisops.io._guard import guarding


@command(guard=False)
def process(
    context: Context,
    input: Input,
    output: Output,
    geometry: Annotated[
        Path | None, option("A geometry log or an SPS file, which overrules the headers.", "FILE")
    ] = None,
    migrate: Annotated[
        bool, switch("--migrate", "Migrate before stack, to put dips and faults in their places.")
    ] = False,
    report: Annotated[
        bool, typer.Option("--report/--no-report", help="Write NAME.report.html, or save the time.")
    ] = True,
) -> None:
    """Take raw records to a section, with steps and values that are measured from them.

    Beside OUT it leaves NAME.flow.toml, with every value and the reason for it; the picks and other
    tables that the flow names; and NAME.report.html. Edit any of those, and seisops run the flow.
    """
    # The saved flow makes the same files, so to the guard the two commands are one.
    with guarding("run", input, force=context.force):
        with context.workers() as workers:
            done = seisops.process.process_line(
                input,
                output,
                geometry=geometry,
                migrate=migrate,
                read=context.read,
                write=given(endian=context.output_endian),
                examples=report,
                **workers,
            )
        context.tell(f"Read {done.report.traces_in} traces, and chose:")
        for step, reason in done.choices:
            if step is not None:
                context.tell(
                    textwrap.fill(str(step), 100, initial_indent="  ", subsequent_indent="    ")
                )
            indent = " " * (2 if step is None else 6)
            context.tell(
                textwrap.fill(reason, 100, initial_indent=indent, subsequent_indent=indent)
            )
        context.tell(f"Wrote {done.report.traces_out} traces to {output}")
        context.tell(f"Saved {', '.join(map(str, sorted(done.saved)))}")
        if report:
            reasons = [reason for step, reason in done.choices if step is not None]
            context.write_report(done.report, output, reasons, done.flow_file.read_text("utf-8"))
        context.tell(f"To repeat this, after any edits: seisops run {done.flow_file}")
