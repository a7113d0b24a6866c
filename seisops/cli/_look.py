"""``seisops info`` and ``seisops plot``."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from seisops._core import Array, checks, is_auxiliary, is_live
from seisops._survey import Survey
from seisops.cli._command import Input, check_picture, command, option
from seisops.cli._context import Context
from seisops.cli._declared import numbers
from seisops.cli._pictures import MOST_TRACES, display_gain
from seisops.cli._text_chart import text_chart
from seisops.io import Source, is_stream, print_all, require_plain_line

_SAMPLED = 1000  # traces that give the range of amplitudes, so that a long line is not read whole
_FEWEST_IN_IMAGE = 10  # traces: fewer show as bare stripes
_MOST_WIGGLES = 200  # more run together on the page


def _unit(source: Source) -> str:
    return "m" if source.origin.domain == "depth" else "s"


def _summary(source: Source, units_given: bool) -> dict[str, str]:
    origin, index, t, survey = source.origin, source.index, source.t, Survey(source)
    kind = {"segy": "SEG-Y", "su": "SU", "seg2": "SEG-2"}[origin.format]
    stored = getattr(source, "sample_format", None)
    files = f"{len(source.files)} files" if len(source.files) > 1 else None
    auxiliary = is_auxiliary(index["trid"])
    dead = np.sum(~is_live(index["trid"]) & ~auxiliary)
    step = f"{source.dt:g} m in depth" if _unit(source) == "m" else f"{1e3 * source.dt:g} ms"
    seismic = ~auxiliary | auxiliary.all()
    offsets = index["offset"][seismic]
    rows = {
        "Format": ", ".join(filter(None, [kind, f"{origin.endian}-endian", stored, files])),
        "Traces": f"{len(source)}, of which {dead} dead and {auxiliary.sum()} auxiliary",
        "Samples": f"{t.size} at {step}, from {t[0]:g} to {t[-1]:g} {_unit(source)}",
        "Offsets": f"{offsets.min():.6g} to {offsets.max():.6g} m",
    }
    if origin.units == "ft":
        rows["Offsets"] += ", converted from feet"
    elif origin.format == "su" and not units_given:
        rows["Offsets"] += " (SU records no unit: see --units)"
    for label, by, size in (("Shots", "shot", "traces each"), ("CMPs", "cmp", "fold")):
        values, sizes = np.unique(survey.labels(by)[seismic], return_counts=True)
        rows[label] = (
            f"{values.size}, numbered {values[0]} to {values[-1]}; {size} {sizes.min()} to "
            f"{sizes.max()}"
        )
    if not index["cdp"].any():
        rows["CMPs"] = "not numbered: see --geometry"
    elif offsets.any() and np.ptp(index["cdp"]):
        with suppress(ValueError):  # the headers do not place the traces along one line
            require_plain_line(source)
            rows["Stations"] = _stations_row(survey)
    if np.ptp(index["cdp"]) and "Stations" not in rows and survey.is_stack:
        try:
            spacing = Survey(source[seismic]).image_places(True, None).spacing
            rows["Spacing"] = f"CMPs are {spacing:.4g} m apart"
        except ValueError:
            rows["Spacing"] = "not in the headers, so migrate needs --spacing"
    sample = source[:: -(-len(source) // _SAMPLED)].read().data
    rows["Amplitude"] = f"{sample.min():.4g} to {sample.max():.4g}, in {len(sample)} sampled traces"
    return rows


def _stations_row(survey: Survey) -> str:
    sources, receivers = (side.position.size for side in survey.stations)
    spacing = survey.positions().bin_size
    return f"{sources} of sources and {receivers} of receivers; CMPs are {spacing:.4g} m apart"


@command(runs=False, writes=False)
def info(
    context: Context,
    input: Input,
    text: Annotated[bool, typer.Option("--text", help="Print the textual header too.")] = False,
) -> None:
    """Describe a line: its format, time axis and geometry, with its fold and stacking chart."""
    with context.open(input, [], []) as source:
        rows = _summary(source, "units" in context.read or "geometry" in context.read)
    lines = [f"{label:10}{value}" for label, value in rows.items()]
    survey = Survey(source)
    records, cdps = (survey.labels(by)[survey.live] for by in ("shot", "cmp"))
    if 1 < np.unique(cdps).size < cdps.size:
        lines += ["", *text_chart(records, cdps)]
    print_all("\n".join(lines + ["", source.origin.text] * text))


def _name(input: Any) -> str:
    """What to call a file, a folder, a pattern or a list, in a title and in a picture's name."""
    first = input[0] if isinstance(input, list) else input
    if is_stream(first):
        return "input"
    path = Path(os.path.abspath(first))  # noqa: PTH100, since a link keeps its own name
    return (path.name if path.exists() and first is input else path.parent.name) or "input"


def _chosen(source: Source, shot: int | None, cmp: int | None) -> tuple[Array, str]:
    """The rows of a shot or a CMP, and what to add to the title."""
    rows, words = np.arange(len(source)), ""
    for label, value in (("shot", shot), ("CMP", cmp)):
        if value is not None:
            have = Survey(source).labels(label.lower())[rows]
            if value not in have:
                raise ValueError(
                    f"there is no {label} {value}: they run from {have.min()} to {have.max()}"
                )
            rows, words = rows[have == value], f"{words}, {label} {value}"
    return rows, words


@command(runs=False)
def plot(
    context: Context,
    input: Input,
    picture: Annotated[
        Path | None, typer.Argument(metavar="[PNG]", help="By default, IN's name with .png, here.")
    ] = None,
    kind: Annotated[
        str | None,
        option(
            "By default an image, or wiggles if few. chart is the stacking chart and fold.",
            "image|wiggle|chart",
        ),
    ] = None,
    shot: Annotated[int | None, option("Draw only this shot.", "N")] = None,
    cmp: Annotated[int | None, option("Draw only this CMP.", "N")] = None,
    time_range: Annotated[str | None, option("Draw only these times.", "START,STOP")] = None,
    balance: Annotated[
        bool, option("Even out the decay with time, by one gain for all traces.")
    ] = True,
    agc: Annotated[float | None, option("Balance each trace by AGC instead.", "SECONDS")] = None,
) -> None:
    """Draw a line's traces with time downward, or its stacking chart and fold."""
    from seisops import plot as figures
    from seisops.plot import horizontal_axis, literal

    picture = picture or Path(f"{Path(_name(input)).stem}.png")
    with context.open(input, [], [check_picture(picture)]) as source:
        rows, words = _chosen(source, shot, cmp)
        name = literal(_name(input)) + words
        kind = kind or ("wiggle" if rows.size < _FEWEST_IN_IMAGE else "image")
        if checks.choice("kind", kind, ("image", "wiggle", "chart")) == "chart":
            if time_range is not None or agc is not None:
                raise ValueError("a chart shows no samples, so it takes no --time-range or --agc")
            context.save(figures.stacking_chart(source[rows], title=name), picture)
            return
        step = -(-rows.size // (MOST_TRACES if kind == "image" else _MOST_WIGGLES))
        rows, name = rows[::step], name + (f", one trace in {step}" if step > 1 else "")
        traces = source[rows].read()
    data, (x, label) = traces.data, horizontal_axis(traces)
    if agc is not None:
        from seisops import transforms

        data, name = transforms.agc(data, traces.dt, agc), f"{name} (AGC {agc:g} {_unit(source)})"
    elif balance:
        data, name = data * display_gain(data), f"{name} (balanced in {traces.origin.domain})"
    draw = figures.image if kind == "image" else figures.wiggle
    ax = draw(traces.replace(data), x=rows + 1 if x is None else x, xlabel=label, title=name)
    if time_range is not None:
        start, stop = checks.interval("--time-range", numbers("time-range", time_range, 2))
        if start >= traces.t[-1] or stop <= traces.t[0]:
            raise ValueError(
                f"--time-range must meet the traces, {traces.t[0]:g} to {traces.t[-1]:g} "
                f"{_unit(source)}"
            )
        ax.set_ylim(stop, start)
    figure = ax.get_figure()
    figure.set_size_inches(11, 8)  # type: ignore[union-attr]
    context.save(figure, picture)
