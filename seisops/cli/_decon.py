"""``seisops decon``."""

from typing import Annotated

from seisops import flow, operators, plot
from seisops._survey import Survey
from seisops.cli._command import Input, Output, Picture, check_picture, command
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.cli._pictures import read_back

_GAIN = {"power": "gain", "rate": "gain_rate"}


@command(units=True)
def decon(
    context: Context,
    input: Input,
    output: Output,
    filters: Annotated[dict, Declared(flow.Decon)],
    gain: Annotated[dict, Declared(flow.Gain, rename=_GAIN, panel="Before", defaults=False)],
    band: Annotated[dict, Declared(flow.Bandpass, rename={"corners": "bandpass"}, panel="After")],
    picture: Picture = None,
) -> None:
    """Deconvolve: spiking, gapped (--gap), or to zero phase given a signature (--wavelet)."""
    steps: list[flow.Step] = [flow.Gain(**gain)] if gain else []
    steps += [flow.Decon(**filters), *([flow.Bandpass(**band)] if band else [])]
    with context.open(input, [], [output, check_picture(picture, output)]) as source:
        context.run(flow.Flow(shot=steps), source, output)
        if picture is not None:
            rows = Survey(source).typical_rows(
                "shot" if source.index["offset"].any() else "section"
            )
            before = source[rows].read().data
            before = operators.Gain(before.shape, source.t, **gain) @ before
            context.save(
                plot.deconvolution(before, read_back(output, rows).data, source.t), picture
            )
