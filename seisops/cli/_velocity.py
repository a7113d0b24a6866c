"""``seisops velocity``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

import seisops
from seisops import flow
from seisops._batches import running_on
from seisops._core import check_seconds, checks
from seisops.cli._command import Input, command, option
from seisops.cli._context import Context
from seisops.cli._declared import Declared, numbers
from seisops.io import Source, write_text

if TYPE_CHECKING:
    from seisops._picking import Findings

_ARRIVALS = "For head waves and diving waves"
_REFLECTIONS_ONLY = (
    "supergather",
    "max_stretch",
    "guide",
    "tolerance",
    "reject_multiples",
    "smooth",
    "refine",
)
_PEAKS = 5  # of each scan for first arrivals


@command(units=True)
def velocity(
    context: Context,
    input: Input,
    picks: Annotated[
        Path,
        typer.Argument(metavar="PICKS", help="a CSV file, or SU parameters if it ends in .par."),
    ],
    picking: Annotated[dict, Declared(flow.VelocityAnalysis)],
    su: Annotated[Path | None, option("Also write the picks for sunmo's par=.", "FILE")] = None,
    pictures: Annotated[
        Path | None,
        option("Draw each analysis into this folder, with its four displays.", "FOLDER"),
    ] = None,
    threshold: Annotated[
        str, option("In the four displays, hide values below this.", "mean|halfway|none")
    ] = "mean",
    moveout: Annotated[
        str,
        option(
            "With linear or gradient, scan shots along those trajectories. PICKS is then a table "
            "of the highest peaks, and not of stacking velocities.",
            "hyperbolic|linear|gradient",
            _ARRIVALS,
        ),
    ] = "hyperbolic",
    gradient_range: Annotated[
        str | None, option("The velocity gradients to scan, in 1/s.", "LOW,HIGH", _ARRIVALS)
    ] = None,
    time_range: Annotated[
        str | None,
        option("The intercept times to scan, which may be negative.", "START,STOP", _ARRIVALS),
    ] = None,
) -> None:
    """Pick stacking velocities along a line, for seisops stack to read and seisops pick to edit."""
    checks.choice("threshold", threshold, ("mean", "halfway", "none"))
    checks.choice("moveout", moveout, ("hyperbolic", "linear", "gradient"))
    unused: dict[str, Any] = {
        "gradient_range": gradient_range if moveout != "gradient" else None,
        "time_range": time_range if moveout == "hyperbolic" else None,
    }
    if moveout != "hyperbolic":
        unused |= {"su": su, **{name: True for name in _REFLECTIONS_ONLY if name in picking}}
    for name in (name for name, value in unused.items() if value is not None):
        raise ValueError(f"--{name.replace('_', '-')} has no use with --moveout {moveout}")
    analysis, hidden = flow.VelocityAnalysis(**picking), None if threshold == "none" else threshold
    ranges = _range("gradient-range", gradient_range, least=0), _range("time-range", time_range)
    with (
        context.open(input, [], [picks, su]) as source,
        context.workers() as workers,
    ):
        check_seconds(analysis, source.t)
        if pictures is not None:
            pictures.mkdir(parents=True, exist_ok=True)
        if moveout != "hyperbolic":
            with running_on(workers["client"], progress=False):
                _arrivals(context, source, analysis, picks, pictures, hidden, moveout, *ranges)
            return
        from seisops._picking import examine, placed
        from seisops.flow import require_prestack

        require_prestack(source)
        with running_on(**workers):
            found = examine(analysis, source)
        seisops.write_velocities(picks, placed(found.velocities, source))
        _tell(context, found, picks)
        if su is not None:
            seisops.write_velocities(su, found.velocities, format="su")
            context.tell(f"Wrote {su}")
        if pictures is not None:
            if found.places > 1:
                _draw_line(context, source, found, pictures)
            _draw_places(context, source, analysis, found, pictures, hidden)


def _range(name: str, text: str | None, **bounds: Any) -> tuple[float, float] | None:
    return None if text is None else checks.interval(f"--{name}", numbers(name, text, 2), **bounds)


def _tell(context: Context, found: "Findings", picks: Path) -> None:
    (low, high), v = found.scanner.band.edges, found.scanner.velocities
    context.tell(f"Scanned {v[0]:.0f} to {v[-1]:.0f} m/s, at {low:.0f} to {high:.0f} Hz")
    if found.trend is None:
        context.tell(f"Found no reflections near the guide, so saved its own picks in {picks}")
        return
    context.tell(f"The reflections stand {found.significance:.0f} standard deviations above chance")
    context.tell(
        f"Picked velocities at {found.velocities.cdps.size} CMPs, and saved them in {picks}"
    )


def _draw_line(context: Context, source: Source, found: "Findings", folder: Path) -> None:
    from seisops import plot
    from seisops.plot import row_of_axes, velocity_field

    figure, (pooled, *others) = row_of_axes(3, 5, sharey=True)
    plot.velocity_spectrum(found.pooled, picks=found.trend, ax=pooled)
    pooled.set_title("Coherency of the whole line, and its trend")
    for ax, interval in zip(others, (False, True), strict=True):
        velocity_field(found.velocities, source.t, source.index["cdp"], interval=interval, ax=ax)
    context.save(figure, folder / "line.png")


def _draw_places(
    context: Context,
    source: Source,
    analysis: "flow.VelocityAnalysis",
    found: "Findings",
    folder: Path,
    threshold: str | None,
) -> None:
    from seisops import operators, plot, transforms
    from seisops._picking import places_of

    field, scanner = found.velocities, found.scanner
    for cdp, rows in places_of(analysis, source).items():
        gather = source[rows].read()
        t, x, mute = gather.t, gather.offsets, analysis.max_stretch
        times = field.functions[field.cdps[np.abs(field.cdps - cdp).argmin()]].times
        function = seisops.VelocityFunction(times, field(cdp, times))
        spectrum, data = scanner.spectrum(gather), scanner.condition(gather)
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
            figure.suptitle(f"CMP {cdp}")
            context.save(figure, folder / f"cmp{cdp}-{name}.png")


def _arrivals(
    context: Context,
    source: Source,
    analysis: "flow.VelocityAnalysis",
    table: Path,
    folder: Path | None,
    threshold: str | None,
    moveout: str,
    *ranges: Any,
) -> None:
    """Write the highest peaks of some shots' scans, and draw the scans."""
    from seisops._picking import scan_shots, strongest_arrivals

    by, scans = scan_shots(analysis, source, moveout, *ranges)
    speed = (
        "surface velocity (m/s),gradient (1/s)"
        if moveout == "gradient"
        else "apparent velocity (m/s)"
    )
    lines = [f"{by},intercept time (s),{speed},{analysis.measure}"]
    for number, spectrum in scans:
        for peak in strongest_arrivals(spectrum, _PEAKS):
            values = (peak.time, peak.velocity, peak.gradient, peak.value)
            lines.append(",".join([str(number), *(f"{v:.5g}" for v in values if v is not None)]))
        if folder is not None:
            figure = seisops.plot.velocity_displays(spectrum, threshold=threshold)
            figure.suptitle(f"{'Shot' if by == 'shot' else 'CMP'} {number}, {moveout} moveout")
            context.save(figure, folder / f"{by}{number}-displays.png")
    write_text(table, lines)
    context.tell(f"Saved the {len(lines) - 1} highest peaks in {table}")
