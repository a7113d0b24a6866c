"""``seisops decon``, ``seisops fk`` and ``seisops fxdecon``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import seisops
from seisops import _checks
from seisops._trace_codes import is_auxiliary
from seisops.cli._pictures import comparison, display_gain, middle_gather, read_back
from seisops.cli._shared import (
    Context,
    Input,
    Output,
    Picture,
    TimeUnit,
    check_picture,
    command,
    default_stage,
    given,
    numbers,
    option,
)

if TYPE_CHECKING:
    from seisops.flow import FK


@command()
def decon(
    context: Context,
    input: Input,
    output: Output,
    length: Annotated[
        float | None, option("The filter's length: by default 0.16.", "SECONDS")
    ] = None,
    gap: Annotated[
        float | None, option("Gapped deconvolution, predicting this far.", "SECONDS")
    ] = None,
    wavelet: Annotated[
        Path | None, option("Wavelet processing, with this signature.", "FILE")
    ] = None,
    prewhitening: Annotated[float | None, option("A fraction: by default 0.001.")] = None,
    window: Annotated[str | None, option("The design window at zero offset.", "START,STOP")] = None,
    window_velocity: Annotated[
        float | None, option("Move its start down with offset.", "M/S")
    ] = None,
    per: Annotated[
        str, option("A filter for each trace, or for each shot.", "trace|gather")
    ] = "trace",
    gain: Annotated[float | None, option("First multiply by time to this power.", "POWER")] = None,
    gain_rate: Annotated[float | None, option("First multiply by exp(RATE t).", "RATE")] = None,
    bandpass: Annotated[
        str | None, option("Filter afterwards, with corners in Hz.", "F1,F2,F3,F4")
    ] = None,
    picture: Picture = None,
    time_unit: TimeUnit = None,
) -> None:
    """Deconvolve: spiking, gapped (--gap), or to zero phase given a signature (--wavelet)."""
    from seisops import flow

    step = flow.Decon(
        **given(length=length, gap=gap, prewhitening=prewhitening, window_velocity=window_velocity),
        window=numbers("window", window, 2),
        per=per,
        wavelet=seisops.read_wavelet(wavelet, time_unit=time_unit)
        if wavelet and time_unit
        else wavelet,
    )
    growth = given(power=gain, rate=gain_rate)
    steps: list[Any] = [flow.Gain(**growth), step] if growth else [step]
    if bandpass is not None:
        steps.append(flow.Bandpass(numbers("bandpass", bandpass, 4)))
    with context.open(input, [wavelet], [output, check_picture(picture, output)]) as source:
        context.run(flow.Flow(shot=steps), source, output)
        if picture is not None:
            from seisops import operators, plot

            rows = middle_gather(source, "fldr" if source.index["offset"].any() else None)
            before = source[rows].read().data
            before = operators.Gain(before.shape, source.t, **growth) @ before
            context.save(
                plot.deconvolution(before, read_back(output, rows).data, source.t), picture
            )


@command()
def fk(
    context: Context,
    input: Input,
    output: Output,
    reject_below: Annotated[
        float | None, option("A fan: remove slower events. By default 1000.", "M/S")
    ] = None,
    pass_above: Annotated[
        float | None, option("Keep faster events: by default 1.5 times that.", "M/S")
    ] = None,
    side: Annotated[
        str,
        option(
            "The fan's dips; positive is later at greater signed offset.", "both|positive|negative"
        ),
    ] = "both",
    half_plane: Annotated[
        str | None, option("Instead, keep one sign of dip.", "positive|negative")
    ] = None,
    polygon: Annotated[
        str | None, option("Instead, keep a polygon, in Hz and cycles/m.", "F,K,F,K,...")
    ] = None,
    reject: Annotated[bool, typer.Option("--reject", help="Remove what would be kept.")] = False,
    by: Annotated[
        str | None, option("The gathers to filter: by default shots.", "shot|cmp")
    ] = None,
    noise: Annotated[str | None, option("Also write what was removed.", "FILE")] = None,
    picture: Picture = None,
) -> None:
    """Filter evenly spaced gathers by dip, to remove ground roll or multiples."""
    from seisops import flow
    from seisops.flow._jobs import gather_key
    from seisops.flow._spreads import even_spreads

    corners = numbers("polygon", polygon)
    if corners is not None and len(corners) % 2:
        raise ValueError(
            f"--polygon takes pairs of frequency and wavenumber, got {len(corners)} numbers"
        )
    if reject_below is None and half_plane is None and polygon is None:
        reject_below = 1000.0 if pass_above is None else pass_above / 1.5
    step = flow.FK(
        reject_below=reject_below,
        pass_above=pass_above,
        side=side,
        half_plane=half_plane,
        polygon=corners and list(zip(corners[::2], corners[1::2], strict=True)),
        reject=reject,
    )
    with context.open(input, [], [output, noise, check_picture(picture, output)]) as source:
        by = by or default_stage(source).replace("section", "shot")
        stage: dict[str, Any] = {_checks.choice("by", by, ("shot", "cmp")): [step]}
        context.run(flow.Flow(**stage), source, output, removed=noise)
        rows = middle_gather(source, gather_key(source, by))
        seismic = rows[~is_auxiliary(source.index["trid"][rows])]
        for _, dx in even_spreads(source.index["offset"][seismic])[:1] if reject_below else ():
            limit = (reject_below or 0) / (2 * dx)
            context.tell(
                f"At {dx:.3g} m spacing, slower events alias above {limit:.0f} Hz, and escape"
            )
        if picture is not None:
            context.save(
                _fk_figure(step, source[seismic].read(), read_back(output, seismic)), picture
            )


def _fk_figure(step: "FK", before: seisops.Traces, after: seisops.Traces) -> Any:
    from seisops import plot
    from seisops.flow._spreads import even_spreads, signed
    from seisops.plot._common import row_of_axes

    figure, (left, middle, right) = row_of_axes(3, 5)
    gain, x = display_gain(before.data), signed(before.offsets)
    clip = float(np.percentile(np.abs(before.data * gain), 97)) or None
    plot.image(before.data * gain, before.t, x, clip=clip, title="Input", ax=left)
    plot.image(after.data * gain, after.t, x, clip=clip, title="Output", ax=right)
    for rows, dx in sorted(even_spreads(before.offsets), key=lambda spread: spread[0].size)[-1:]:
        data = before.data[rows] * gain
        mask = step._mask(data.shape, before.dt, dx, data.dtype)
        plot.fk_spectrum(data, before.dt, dx, mask=mask, ax=middle).set_title(
            "Input spectrum and mask"
        )
    return figure


@command()
def fxdecon(
    context: Context,
    input: Input,
    output: Output,
    noise: Annotated[str | None, option("Also write the noise.", "FILE")] = None,
    order: Annotated[int | None, option("Filter coefficients: by default 4.", "N")] = None,
    time_window: Annotated[float | None, option("By default 0.256.", "SECONDS")] = None,
    trace_window: Annotated[int | None, option("By default 48.", "TRACES")] = None,
    band: Annotated[
        str | None, option("The frequencies to predict, in Hz. By default, all.", "LOW,HIGH")
    ] = None,
    outside: Annotated[
        str | None, option("What becomes of the others: by default keep.", "keep|reject")
    ] = None,
    prewhitening: Annotated[float | None, option("A fraction: by default 0.001.")] = None,
    formulation: Annotated[str | None, option("By default unpadded.", "unpadded|gulunay")] = None,
    picture: Picture = None,
) -> None:
    """Remove random noise from a section by f-x prediction."""
    from seisops import flow

    step = flow.FXDecon(
        **given(
            order=order,
            time_window=time_window,
            trace_window=trace_window,
            band=numbers("band", band, 2),
            outside=outside,
            prewhitening=prewhitening,
            formulation=formulation,
        )
    )
    with context.open(input, [], [output, noise, check_picture(picture, output)]) as source:
        context.run(flow.Flow(section=[step]), source, output, removed=noise)
        if picture is not None:
            rows = middle_gather(source, None)
            names = ("Input", "Signal", "Noise")
            context.save(comparison(source[rows].read(), read_back(output, rows), names), picture)
