"""``seisops fxdecon``."""

from typing import Annotated

from seisops import flow
from seisops._survey import Survey
from seisops.cli._command import Input, Output, Picture, check_picture, command, option
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.cli._pictures import comparison, read_back


@command()
def fxdecon(
    context: Context,
    input: Input,
    output: Output,
    prediction: Annotated[dict, Declared(flow.FXDecon)],
    noise: Annotated[str | None, option("Also write the noise.", "FILE")] = None,
    picture: Picture = None,
) -> None:
    """Remove random noise from a section by f-x prediction."""
    steps = flow.Flow(section=[flow.FXDecon(**prediction)])
    with context.open(input, [], [output, noise, check_picture(picture, output)]) as source:
        context.run(steps, source, output, removed=noise)
        if picture is not None:
            rows = Survey(source).typical_rows("section")
            names = ("Input", "Signal", "Noise")
            context.save(comparison(source[rows].read(), read_back(output, rows), names), picture)
