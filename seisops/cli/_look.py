"""``seisops info`` and ``seisops plot``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from seisops import _checks
from seisops._trace_codes import is_auxiliary, is_live
from seisops.cli._command import Input, check_picture, command, option
from seisops.cli._context import Context
from seisops.cli._declared import numbers
from seisops.cli._pictures import MOST_TRACES, display_gain, horizontal_axis
from seisops.io._files import is_stream
from seisops.io._trace_file import TraceFile


@command(runs=False, writes=False)
def info(
    context: Context,
    input: Input,
    text: Annotated[bool, typer.Option("--text", help="Print the textual header too.")] = False,
) -> None:
    """Describe a file: its format, time axis and geometry."""
    with context.open(input, [], []) as source:
        origin, index, t = source.origin, source.index, source.t
        kind = {"segy": "SEG-Y", "su": "SU", "seg2": "SEG-2"}[origin.format]
        samples = f", {source.layout.sample_format}" if isinstance(source, TraceFile) else ""
        auxiliary = is_auxiliary(index["trid"])
        dead = np.sum(~is_live(index["trid"]) & ~auxiliary)
        rows = {
            "Format": f"{kind}, {origin.endian}-endian{samples}",
            "Traces": f"{len(source)}, of which {dead} dead and {auxiliary.sum()} auxiliary",
            "Samples": f"{t.size} at {1e3 * source.dt:g} ms, from {t[0]:g} to {t[-1]:g} s",
            "Offsets": f"{index['offset'].min():.6g} to {index['offset'].max():.6g} m",
        }
        if origin.units == "ft":
            rows["Offsets"] += ", converted from feet"
        elif origin.format == "su" and "units" not in context.read:
            rows["Offsets"] += " (SU records no unit: see --units)"
        for label, key, size in (("Shots", "fldr", "traces each"), ("CMPs", "cdp", "fold")):
            values, sizes = np.unique(index[key], return_counts=True)
            rows[label] = (
                f"{values.size}, numbered {values[0]} to {values[-1]}; {size} {sizes.min()} to "
                f"{sizes.max()}"
            )
        sample = source[:: -(-len(source) // 1000)].read().data
        rows["Amplitude"] = f"{sample.min():.4g} to {sample.max():.4g}, in {len(sample)} traces"
    for label, value in rows.items():
        print(f"{label:10}{value}")
    if text:
        print(f"\n{origin.text}")


@command(runs=False)
def plot(
    context: Context,
    input: Input,
    picture: Annotated[
        Path | None, typer.Argument(metavar="[PNG]", help="By default, IN's name with .png, here.")
    ] = None,
    kind: Annotated[
        str | None, option("By default an image, or wiggles if few.", "image|wiggle")
    ] = None,
    shot: Annotated[int | None, option("Draw only this shot.", "N")] = None,
    cmp: Annotated[int | None, option("Draw only this CMP.", "N")] = None,
    time_range: Annotated[str | None, option("Draw only these times.", "START,STOP")] = None,
    balance: Annotated[
        bool, option("Even out the decay with time, by one gain for all traces.")
    ] = True,
    agc: Annotated[float | None, option("Balance each trace by AGC instead.", "SECONDS")] = None,
) -> None:
    """Draw a file, with time downward."""
    from seisops import plot as figures

    name = "input" if is_stream(input) else Path(input).name
    picture = picture or Path(f"{Path(name).stem}.png")
    with context.open(input, [], [check_picture(picture)]) as source:
        rows = np.arange(len(source))
        for label, key, value in (("shot", "fldr", shot), ("CMP", "cdp", cmp)):
            if value is not None:
                have = source.index[key][rows]
                if value not in have:
                    raise ValueError(
                        f"there is no {label} {value}: they run from {have.min()} to {have.max()}"
                    )
                rows, name = rows[have == value], f"{name}, {label} {value}"
        kind = _checks.choice(
            "kind", kind or ("image" if rows.size > 9 else "wiggle"), ("image", "wiggle")
        )
        step = -(-rows.size // (MOST_TRACES if kind == "image" else 200))
        rows, name = rows[::step], name + f", one trace in {step}" * (step > 1)
        traces = source[rows].read()
    data, (x, label) = traces.data, horizontal_axis(traces)
    if agc is not None:
        from seisops import transforms

        data, name = transforms.agc(data, traces.dt, agc), f"{name} (AGC {agc:g} s)"
    elif balance:
        data, name = data * display_gain(data), f"{name} (balanced in time)"
    draw = figures.image if kind == "image" else figures.wiggle
    ax = draw(data, traces.t, rows + 1 if x is None else x, xlabel=label, title=name)
    if time_range is not None:
        start, stop = _checks.interval("--time-range", numbers("time-range", time_range, 2))
        if start >= traces.t[-1] or stop <= traces.t[0]:
            raise ValueError(
                f"--time-range must meet the traces, {traces.t[0]:g} to {traces.t[-1]:g} s"
            )
        ax.set_ylim(stop, start)
    figure = ax.get_figure()
    figure.set_size_inches(11, 8)  # type: ignore[union-attr]
    context.save(figure, picture)
