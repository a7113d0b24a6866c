"""``seisops statics``."""

from typing import Annotated, Any

from seisops import flow
from seisops._core import warn
from seisops.cli._command import (
    Input,
    Output,
    Picture,
    ReportOption,
    check_picture,
    command,
    option,
    switch,
)
from seisops.cli._context import Context
from seisops.cli._declared import Declared

_FIELD, _BALANCE = "Field statics, which come first", "Amplitudes"
_REFRACTION = "Refraction statics, which also take --datum and --replacement-velocity"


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
    weathering: Annotated[
        dict,
        Declared(
            flow.RefractionStatics,
            only=["breaks", "weathering_velocity", "head_offsets"],
            panel=_REFRACTION,
        ),
    ],
    refraction: Annotated[
        bool,
        switch("--refraction", "Find the field statics from the first breaks.", _REFRACTION),
    ] = False,
    final_datum: Annotated[
        float | None,
        option("Only move a section from its floating datum to this elevation.", "METRES", _FIELD),
    ] = None,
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
    if no_residual and (unused := next(iter({**search, **picking}), None)):
        raise ValueError(f"--no-residual leaves no use for --{unused.replace('_', '-')}")
    if picking:
        if search.get("velocity", "auto") != "auto" or "table" in search:
            raise ValueError(
                "--velocity-range is for automatic picks: not with --velocity or --table"
            )
        if not search.get("nmo", True):
            warn("--velocity-range has no effect with --no-nmo")
        search["velocity"] = flow.VelocityAnalysis(**picking)
    steps: list[flow.Step] = [flow.SurfaceBalance(**gains)] if balance or gains else []
    if refraction or weathering:
        for name in field.keys() & {"from_headers", "table", "reverse"}:
            flag = "field-table" if name == "table" else name.replace("_", "-")
            raise ValueError(f"--{flag} is for ready-made statics, so not with --refraction")
        steps.append(flow.RefractionStatics(**weathering, **field, _may_float=True))
    elif field:
        steps.append(flow.FieldStatics(**field, _may_float=True))
    if final_datum is not None:
        if steps or search or picture:
            raise ValueError(
                "--final-datum comes after the stack, so give it no other statics, and no picture"
            )
        steps.append(flow.FinalDatum(final_datum))
    elif not no_residual:
        steps.append(flow.Statics(**search))
    if not steps:
        raise ValueError(
            "--no-residual leaves nothing to do: add --refraction, --replacement-velocity, "
            "--from-headers, --field-table or --balance"
        )
    with context.open(input, [], [output, check_picture(picture)]) as source:
        done = context.run(flow.Flow(steps), source, output, report)
    if picture is not None:
        steps = [record.prepared for record in done.steps]
        models = [step for step in steps if isinstance(step, flow.RefractionStatics)]
        shown: Any = (models or steps)[-1]  # these steps can draw without a gather
        if (figure := shown.picture()) is None:
            context.tell(f"Did not draw {picture}, since nothing was shifted")
        else:
            context.save(figure, picture)
