"""``seisops stack``."""

from typing import Annotated

from seisops import flow
from seisops.cli._command import Input, Output, ReportOption, command
from seisops.cli._context import Context
from seisops.cli._declared import Declared

_BEFORE = "Before the stack, in this order"


@command(units=True)
def stack(
    context: Context,
    input: Input,
    output: Output,
    stacking: Annotated[dict, Declared(flow.Stack)],
    picking: Annotated[dict, Declared(flow.VelocityAnalysis, only=["velocity_range"])],
    gain: Annotated[
        dict,
        Declared(
            flow.Gain, only=["power"], rename={"power": "gain"}, panel=_BEFORE, defaults=False
        ),
    ],
    band: Annotated[dict, Declared(flow.Bandpass, rename={"corners": "bandpass"}, panel=_BEFORE)],
    agc: Annotated[
        dict, Declared(flow.AGC, rename={"window": "agc"}, panel=_BEFORE, defaults=False)
    ],
    report: ReportOption = False,
) -> None:
    """Sort a line into CMPs, correct moveout and stack. Automatic picks are saved beside OUT."""
    if picking:
        if stacking.get("velocity", "auto") != "auto":
            raise ValueError("--velocity-range is for automatic picks, so not with --velocity")
        stacking["velocity"] = flow.VelocityAnalysis(**picking)
    before = ((flow.Gain, gain), (flow.Bandpass, band), (flow.AGC, agc))
    steps = [*(kind(**options) for kind, options in before if options), flow.Stack(**stacking)]
    with context.open(input, [], [output]) as source:
        context.run(flow.Flow(cmp=steps), source, output, report)
