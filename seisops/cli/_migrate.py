"""``seisops migrate``."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from seisops import flow
from seisops._core import warn
from seisops._survey import Survey
from seisops.cli._command import Input, Output, ReportOption, command, switch
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.flow import history_of, velocity_of
from seisops.io import check_outputs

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
        if "line: migrate " in history_of(source):
            warn(f"{input} has been migrated already, as its textual header says")
        stack = not migration.get("prestack", not Survey(source).is_stack)
        if automatic and stack and not picking and (used := velocity_of(source)) is not None:
            context.tell(f"Using the stack's velocities: {used}")
            check_outputs([used] if isinstance(used, Path) else [], [output])
            migration["velocity"] = used
        if migration.get("spacing") is None:
            survey = Survey(source[Survey(source).seismic])
            with suppress(ValueError):  # the step says what the headers lack
                context.tell(f"CMPs are {survey.image_places(stack, None).spacing:.4g} m apart")
        steps: list[flow.Step] = [flow.Migrate(**migration)]
        if depth or conversion:
            steps.append(flow.Depth(**conversion))
        context.run(flow.Flow(steps), source, output, report)
