"""``seisops process``."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import seisops
from seisops._core import WARNINGS
from seisops.cli._command import Input, Output, command, option, switch
from seisops.cli._context import Context, beside, given
from seisops.cli._rehearsal import rehearsing
from seisops.io import guarding, written_as

if TYPE_CHECKING:
    from seisops.process import Processed


@command(guard=False)
def process(
    context: Context,
    input: Input,
    output: Output,
    geometry: Annotated[
        Path | None, option("A geometry log or an SPS file, which overrules the headers.", "FILE")
    ] = None,
    stations: Annotated[
        Path | None, option("A table of elevations and coordinates along the line.", "FILE")
    ] = None,
    migrate: Annotated[
        bool, switch("--migrate", "Also migrate, to put dips and faults in their places.")
    ] = False,
    setting: Annotated[
        Literal["land", "marine"] | None,
        option("Where the line was shot. By default it is judged from the records.", "land|marine"),
    ] = None,
    anyway: Annotated[
        bool, switch("--anyway", "Write the section even if no reflection in it is supported.")
    ] = False,
    report: Annotated[
        bool, typer.Option("--report/--no-report", help="Write NAME.report.html, or save the time.")
    ] = True,
) -> None:
    """Take raw records to a section, with steps and values that are measured from them.

    Beside OUT it leaves NAME.flow.toml, with every value and the reason for it; the picks and other
    tables that the flow names; and NAME.report.html. Edit any of those, and seisops run the flow.
    NAME.support.sgy shows where the section can be believed. If that is nowhere, none is written.
    """
    options = {
        "geometry": geometry,
        "stations": stations,
        "migrate": migrate,
        "setting": setting,
        "anyway": anyway,
    }
    process_and_tell(context, input, output, report, **options)


def process_and_tell(
    context: Context, input: Any, output: str, report: bool = True, **options: Any
) -> "Processed":
    """Process a line, and say what was chosen and where it all is."""
    # The saved flow makes the same files, so to the guard the two commands are one.
    with guarding("run", input, force=context.force):
        write = given(endian=context.output_endian)
        with context.workers() as workers, rehearsing():
            done = seisops.process.process_line(
                input, output, read=context.read, write=write, examples=report, **options, **workers
            )
        output = written_as(output)
        context.tell(f"Read {done.report.traces_in} traces, and chose:")
        for step, reason in done.choices:
            if step is not None:
                context.tell(_wrapped(str(step), 2, 4))
            context.tell(_wrapped(reason, 2, 2) if step is None else _wrapped(reason, 6, 6))
        context.tell(f"Wrote {done.report.traces_out} traces to {output}")
        context.tell(_wrapped(done.verdict, 0, 2))
        files = ", ".join(map(str, [*sorted(done.saved), done.support_file]))
        context.tell(_wrapped(f"Saved {files}", 0, 2))
        context.tell_of_edits(done.saved)
        if report:
            _write_report(path := beside(output, "report.html"), done, output)
            context.tell(f"Wrote {path}, which shows what each step did")
        picks = next(path for path, value in done.saved.items() if value is done.report.velocities)
        context.tell(f"To correct the picks: seisops pick {done.flow_file} {picks}")
        context.tell(f"To repeat this, after any edits: seisops run {done.flow_file}")
    return done


def _write_report(path: Path, done: "Processed", output: str) -> None:
    seisops.report.write_report(
        path,
        done.report,
        output,
        warnings=list(WARNINGS),
        reasons=[reason for step, reason in done.choices if step is not None],
        flow_text=done.flow_file.read_text("utf-8"),
        verdict=done.verdict,
        support=done.support,
        stack=done.stack,
        assumptions=[reason for step, reason in done.choices if step is None],
    )


def _wrapped(text: str, first: int, rest: int) -> str:
    indents = " " * first, " " * rest
    return textwrap.TextWrapper(100, *indents, break_long_words=False, break_on_hyphens=False).fill(
        text
    )
