"""``seisops stack``."""

from pathlib import Path
from typing import Annotated, Any

from seisops.cli._shared import (
    Context,
    Input,
    Output,
    TimeUnit,
    VelocityOption,
    VelocityUnit,
    command,
    numbers,
    option,
    velocity_from,
)

_METHODS = (
    "mean, iterative, median, antialiased, least-squares, optimum, spectral, diversity, "
    "similarity, equalized or single-trace."
)


@command()
def stack(
    context: Context,
    input: Input,
    output: Output,
    velocity: VelocityOption = None,
    method: Annotated[str, option(_METHODS, "NAME")] = "mean",
    iterations: Annotated[
        int | None, option("Of the iterative methods: by default 3.", "N")
    ] = None,
    max_stretch: Annotated[
        float, option("Mute NMO stretch beyond this fraction; inf for no mute.")
    ] = 0.5,
    gain: Annotated[float | None, option("First multiply by time to this power.", "POWER")] = None,
    bandpass: Annotated[
        str | None, option("Then filter, with corners in Hz.", "F1,F2,F3,F4")
    ] = None,
    agc: Annotated[float | None, option("Then apply AGC, with this window.", "SECONDS")] = None,
    wavelet: Annotated[
        Path | None, option("For least-squares. By default, estimated.", "FILE")
    ] = None,
    nmo: Annotated[bool, option("Give --no-nmo if the gathers are corrected already.")] = True,
    time_unit: TimeUnit = None,
    velocity_unit: VelocityUnit = None,
) -> None:
    """Sort a line into CMPs, correct moveout and stack. Automatic picks are saved beside OUT."""
    from seisops import flow

    steps: list[Any] = []
    if gain is not None:
        steps.append(flow.Gain(power=gain))
    if bandpass is not None:
        steps.append(flow.Bandpass(numbers("bandpass", bandpass, 4)))
    if agc is not None:
        steps.append(flow.AGC(agc))
    speeds, picks = velocity_from(velocity, time_unit, velocity_unit)
    limit = None if max_stretch == float("inf") else max_stretch
    steps.append(
        flow.Stack(
            speeds,
            method=method,
            max_stretch=limit,
            iterations=iterations,
            wavelet=wavelet,
            nmo=nmo,
        )
    )
    with context.open(input, [picks, wavelet], [output]) as source:
        context.run(flow.Flow(cmp=steps), source, output)
