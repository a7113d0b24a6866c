"""``seisops velocity``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

import seisops
from seisops.cli._command import Input, command, option
from seisops.cli._context import Context, given
from seisops.cli._declared import numbers
from seisops.io import Source

if TYPE_CHECKING:
    from seisops.flow import VelocityAnalysis


@command(units=True)
def velocity(
    context: Context,
    input: Input,
    picks: Annotated[
        Path,
        typer.Argument(metavar="PICKS", help="A CSV file, or SU parameters if it ends in .par."),
    ],
    su: Annotated[Path | None, option("Also write the picks for sunmo's par=.", "FILE")] = None,
    pictures: Annotated[
        Path | None, option("Draw each analysis into this folder.", "FOLDER")
    ] = None,
    velocity_range: Annotated[str | None, option("By default 1300,5500.", "LOW,HIGH")] = None,
    every: Annotated[int | None, option("CMPs between analyses.", "N")] = None,
    supergather: Annotated[int | None, option("CMPs in each analysis.", "N")] = None,
    measure: Annotated[
        str | None, option("semblance, ab_semblance, statistical, ...", "NAME")
    ] = None,
    window: Annotated[
        float | None, option("The coherency window: by default 0.04.", "SECONDS")
    ] = None,
    max_stretch: Annotated[float | None, option("The scan's stretch mute: by default 0.5.")] = None,
    bandpass: Annotated[str | None, option("Filter before scanning, in Hz.", "F1,F2,F3,F4")] = None,
    guide: Annotated[Path | None, option("Picks to stay near.", "FILE")] = None,
    tolerance: Annotated[float | None, option("How near, as a fraction: by default 0.15.")] = None,
    reject_multiples: Annotated[
        bool, option("Discount peaks that repeat a shallow velocity.")
    ] = True,
    smooth: Annotated[
        int | None, option("Analyses on each side to smooth over: by default 1.", "N")
    ] = None,
    threshold: Annotated[
        str, option("In the four displays, hide values below this.", "mean|halfway")
    ] = "mean",
) -> None:
    """Pick stacking velocities along a line, for seisops stack to read. PICKS is replaced."""
    from seisops import _checks, flow

    _checks.choice("threshold", threshold, ("mean", "halfway"))
    analysis = flow.VelocityAnalysis(
        **given(
            velocity_range=numbers("velocity-range", velocity_range, 2),
            every=every,
            supergather=supergather,
            measure=measure,
            window=window,
            max_stretch=max_stretch,
            bandpass=numbers("bandpass", bandpass, 4),
            guide=guide
            and seisops.read_velocities(
                guide, time_unit=context.time_unit, velocity_unit=context.velocity_unit
            ),
            tolerance=tolerance,
            reject_multiples=reject_multiples,
            smooth=smooth,
        )
    )
    with context.open(input, [guide], [picks, su]) as source:
        with context.workers() as workers:
            field = flow.pick_line(source, analysis, **workers)
        seisops.write_velocities(picks, field)
        context.tell(f"Picked velocities at {field.cdps.size} CMPs, and saved them in {picks}")
        if su is not None:
            seisops.write_velocities(su, field, format="su")
            context.tell(f"Wrote {su}")
        if pictures is not None:
            pictures.mkdir(parents=True, exist_ok=True)
            _draw(context, source, analysis, field, pictures, threshold)


def _draw(
    context: Context,
    source: Source,
    analysis: "VelocityAnalysis",
    field: seisops.VelocityField,
    folder: Path,
    threshold: str,
) -> None:
    from seisops import operators, plot, transforms

    places = analysis.supergathers(source)
    for cdp, function in field.functions.items():
        gather = source[places[cdp]].read()
        spectrum, data = analysis.scan(gather), analysis.condition(gather).data
        t, x, mute = gather.t, gather.offsets, analysis.max_stretch
        corrected = operators.NMO(t, x, function, max_stretch=mute) @ data
        trials = np.linspace(0.85 * function.velocities.min(), 1.15 * function.velocities.max(), 50)
        stacks = {
            title: transforms.constant_velocity_stacks(
                data, t, x, trials, iterations=n, max_stretch=mute
            )
            for title, n in (("Mean stacks", 1), ("Three iterations", 3))
        }
        figures = {
            "picks": plot.velocity_analysis(spectrum, function, corrected, t, x),
            "displays": plot.velocity_displays(spectrum, threshold=threshold),
            "stacks": plot.panels(stacks, t, trials, same_scale=False, xlabel="Velocity (m/s)"),
        }
        for name, figure in figures.items():
            figure.suptitle(
                f"CMP {cdp}" + ", picks smoothed along the line" * (analysis.smooth > 0)
            )
            context.save(figure, folder / f"cmp{cdp}-{name}.png")
