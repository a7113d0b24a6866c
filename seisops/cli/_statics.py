"""``seisops statics``."""

from typing import Annotated, Any

from seisops import flow
from seisops.cli._command import (
    Input,
    Output,
    Picture,
    ReportOption,
    check_picture,
    command,
    switch,
)
from seisops.cli._context import Context
from seisops.cli._declared import Declared

_FIELD, _BALANCE = "Field statics, which come first", "Amplitudes"


@command(units=True)
def statics(
    context: Context,
    input: Input,
    output: Output,
    search: Annotated[dict, Declared(flow.Statics)],
    picking: Annotated[dict, Declared(flow.VelocityAnalysis, only=["velocity_range"])],
    field: Annotated[
        dict, Declared(flow.FieldStatics, rename={"table": "field_table"}, panel=_FIELD)
    ],
    gains: Annotated[
        dict,
        Declared(
            flow.SurfaceBalance,
            rename={"table": "gains", "window": "balance_window"},
            panel=_BALANCE,
        ),
    ],
    balance: Annotated[
        bool, switch("--balance", "Also even out the stations, and save NAME.gains.csv.", _BALANCE)
    ] = False,
    no_residual: Annotated[
        bool, switch("--no-residual", "Leave out the residual statics.")
    ] = False,
    picture: Picture = None,
    report: ReportOption = False,
) -> None:
    """Take out the delay at each source and receiver. The statics are saved beside OUT.

    Traces keep their order. Without --velocity, picking and the search for statics take turns, and
    the last picks are saved too.
    """
    if picking:
        if search.get("velocity", "auto") != "auto" or "table" in search:
            raise ValueError(
                "--velocity-range is for automatic picks: not with --velocity or --table"
            )
        search["velocity"] = flow.VelocityAnalysis(**picking)
    if no_residual and search:
        raise ValueError(
            f"--no-residual leaves no use for --{next(iter(search)).replace('_', '-')}"
        )
    steps: list[flow.Step] = [flow.SurfaceBalance(**gains)] if balance or gains else []
    steps += [flow.FieldStatics(**field)] if field else []
    steps += [] if no_residual else [flow.Statics(**search)]
    if not steps:
        raise ValueError(
            "--no-residual leaves nothing to do: add --replacement-velocity, --from-headers, "
            "--field-table or --balance"
        )
    with context.open(input, [], [output, check_picture(picture)]) as source:
        done = context.run(flow.Flow(steps), source, output, report)
    if picture is not None:
        last: Any = done.steps[-1].prepared  # these steps can draw without a gather
        if (figure := last.picture()) is None:
            context.tell(f"Did not draw {picture}, since nothing was shifted")
        else:
            context.save(figure, picture)
