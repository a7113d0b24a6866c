"""``seisops migrate``."""

import re
from itertools import count, takewhile
from pathlib import Path
from typing import Annotated, Any

from seisops import flow
from seisops._core import warn
from seisops._survey import Survey
from seisops.cli._command import Input, Output, ReportOption, command, switch
from seisops.cli._context import Context, beside
from seisops.cli._declared import Declared
from seisops.io import Source, check_outputs

_DEPTH = "Depth"


@command(units=True)
def migrate(
    context: Context,
    input: Input,
    output: Output,
    migration: Annotated[dict, Declared(flow.Migrate)],
    picking: Annotated[dict, Declared(flow.VelocityAnalysis, only=["velocity_range"])],
    conversion: Annotated[
        dict, Declared(flow.Depth, only=["dz", "max_depth", "datum"], panel=_DEPTH)
    ],
    depth: Annotated[bool, switch("--depth", "Convert the image to depth.", _DEPTH)] = False,
    report: ReportOption = False,
) -> None:
    """Migrate a stack or a prestack line, to a trace for each CMP.

    Prestack traces must not have had NMO. Without --velocity, their velocities are picked and
    saved beside OUT. A stack made by seisops is migrated with the velocities that made it.
    """
    automatic = migration.get("velocity", "auto") == "auto"
    if picking and not automatic:
        raise ValueError("--velocity-range is for automatic picks, so not with --velocity")
    if picking:
        migration["velocity"] = flow.VelocityAnalysis(**picking)
    with context.open(input, [], [output]) as source:
        if "line: migrate " in _history(source):
            warn(f"{input} has been migrated already, as its textual header says")
        stack = not migration.get("prestack", not Survey(source).is_stack)
        if automatic and stack and not picking and (used := _velocity_of(source)) is not None:
            context.tell(f"Using the stack's velocities: {used}")
            check_outputs([used] * isinstance(used, Path), [output])
            migration["velocity"] = used
        steps: list[flow.Step] = [flow.Migrate(**migration)]
        if depth or conversion:
            steps.append(flow.Depth(**conversion))
        context.run(flow.Flow(steps), source, output, report)


def _history(line: Source) -> str:
    return " ".join(card[4:].strip() for card in line.origin.text.splitlines())


def _velocity_of(stack: Source) -> Any:
    """The velocity that a stack's textual header names, or else the picks saved beside it."""
    if stack.path is None:
        return None
    named = re.findall(r"\b(?:stack|nmo) velocity=(\S+)", _history(stack))
    if named and re.fullmatch(r"\d+\.?\d*", named[-1]):
        return float(named[-1])
    # If edited picks were in the way, the run that made the stack saved its own under a number.
    usual, made = beside(str(stack.path), "picks.csv"), stack.path.stat().st_mtime_ns
    numbered = takewhile(Path.is_file, (usual.with_stem(f"{usual.stem}-{n}") for n in count(2)))
    files = [*(path for path in numbered if path.stat().st_mtime_ns >= made), usual]
    if named and named[-1] != "auto":
        files = [stack.path.with_name(Path(named[-1]).name), Path(named[-1])]
    return next((path for path in files if path.is_file()), None)
