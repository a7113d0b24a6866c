"""``seisops signature``."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import seisops
from seisops._core import SeisopsWarning, checks, is_live, warn
from seisops._survey import Survey
from seisops.cli._command import Input, Picture, check_picture, command, option
from seisops.cli._context import Context, given
from seisops.cli._declared import numbers
from seisops.io import Source

_LENGTH = 0.5  # seconds of free-form signature
_ON_TIME = 0.005  # seconds; the scan trades its lag against its phase by about this much
_ASTRAY = 0.05  # seconds: more than a gun's delay, so a break so far from an arrival is another
_NEAREST = 1000  # traces, among which one that is not all zeros is sought
_SEA_DENSITY = 1.02  # g/cm³


def _near_trace(source: Source, number: int | None) -> tuple[int, seisops.Traces]:
    if number is not None:
        if not 1 <= number <= len(source):
            raise ValueError(f"--trace must be from 1 to {len(source)}, got {number}")
        return number, source[[number - 1]].read()
    rows = np.lexsort((np.abs(source.index["offset"]), ~is_live(source.index["trid"])))[:_NEAREST]
    row = int(rows[source[rows].read().data.any(axis=1).argmax()])
    return row + 1, source[[row]].read()


def _neighbours(source: Source, number: int, count: int) -> seisops.Traces:
    """A trace, and then the live traces of its shot that have the next shortest offsets."""
    index, row = source.index, number - 1
    shots = Survey(source).labels("shot")
    shot = np.flatnonzero((shots == shots[row]) & is_live(index["trid"]))
    others = shot[shot != row]
    others = others[np.argsort(np.abs(index["offset"][others]), kind="stable")][: 4 * count]
    traces = source[np.append(row, others)].read()
    return traces[traces.data.any(axis=1)][:count]


def _scan(near: seisops.Traces, arrivals: Any, quiet: bool, **options: Any) -> Any:
    """Li's scan. It is `quiet` when it only starts a free-form fit, which has its own warnings."""
    with warnings.catch_warnings():
        if quiet:
            warnings.simplefilter("ignore", SeisopsWarning)
        return seisops.transforms.scan_signature(
            near.data[0], near.dt, arrivals, t0=near.t[0], **options
        )


def _gun_delay(lag: float, arrivals: seisops.Arrivals) -> float:
    """The scan's lag, unless it is too small to trust, or the scan began at the sea floor."""
    echo = arrivals.times[arrivals.labels.index("sea bottom")] - arrivals.times[0]
    return lag if abs(lag) > _ON_TIME and abs(lag - echo) > min(_ASTRAY, echo / 4) else 0.0


def _depth(name: str, value: float | None, trace: seisops.Traces, *keys: str) -> float:
    """A depth from its option, or else from the headers, where an elevation below sea is one."""
    signs = {key: -1 if key.endswith("elev") else 1 for key in keys if key in trace.headers}
    found = [sign * float(trace.headers[key][0]) for key, sign in signs.items()]
    depth = next((depth for depth in found if depth > 0), None) if value is None else value
    if depth is None:
        raise ValueError(f"the headers do not give the {name} depth: set --{name}-depth")
    return checks.number(f"--{name}-depth", depth, above=0)


@command(runs=False, units=True)
def signature(
    context: Context,
    input: Input,
    wavelet: Annotated[
        Path,
        typer.Argument(metavar="WAVELET", help="Two columns of text, for seisops decon --wavelet."),
    ],
    trace: Annotated[
        int | None, option("The trace to fit, from 1. By default, the nearest.", "N")
    ] = None,
    free_form: Annotated[
        bool, typer.Option("--free-form", help="Fit a signature of any shape, with its bubble.")
    ] = False,
    length: Annotated[
        float | None, option("Of the free-form signature: by default 0.5.", "SECONDS")
    ] = None,
    traces: Annotated[
        int | None, option("Fit it to this many near traces of the shot at once.", "N")
    ] = None,
    refine: Annotated[bool, option("Let the free-form fit adjust the three depths.")] = True,
    far_field: Annotated[
        bool, typer.Option("--far-field", help="It is a measured far-field signature.")
    ] = False,
    offset: Annotated[
        float | None, option("By default, from the headers, as are the depths.", "METRES")
    ] = None,
    source_depth: Annotated[float | None, option("Below the surface.", "METRES")] = None,
    receiver_depth: Annotated[float | None, option("Below the surface.", "METRES")] = None,
    water_depth: Annotated[float | None, option("Of the sea floor.", "METRES")] = None,
    depth_range: Annotated[
        str | None, option("Instead, find the water depth in this range.", "LOW,HIGH")
    ] = None,
    water_velocity: Annotated[float, option("Of sound in the sea.", "M/S")] = 1500.0,
    sediment: Annotated[str | None, option("By default 1800,400,1.8.", "VP,VS,DENSITY")] = None,
    substratum: Annotated[
        str | None, option("The medium below the sediment.", "VP,VS,DENSITY")
    ] = None,
    thickness: Annotated[
        float | None, option("Of the sediment, with --substratum.", "METRES")
    ] = None,
    head_wave: Annotated[
        bool, typer.Option("--head-wave", help="Model the sea-floor head wave.")
    ] = False,
    instrument: Annotated[Path | None, option("The recorder's impulse response.", "FILE")] = None,
    low_cut: Annotated[str | None, option("Or its low cut.", "HZ,DB/OCTAVE")] = None,
    high_cut: Annotated[str | None, option("And its high cut.", "HZ,DB/OCTAVE")] = None,
    window: Annotated[
        float | None,
        option("Fitted after the first break: 0.085, or 1.5 times --length.", "SECONDS"),
    ] = None,
    ghost: Annotated[bool, option("Include the source's and receiver's ghosts in WAVELET.")] = True,
    bare: Annotated[
        Path | None, option("Also write the signature without ghost or instrument.", "FILE")
    ] = None,
    picture: Picture = None,
) -> None:
    """Estimate the airgun signature from near traces. Verified on simulated data only.

    By default it fits one damped pulse, and warns if that leaves a bubble unexplained. With
    --free-form that fit only gives the start, and the signature may have any shape.
    """
    from seisops import design, inversion, modelling

    if not free_form and (length is not None or traces is not None or not refine):
        raise ValueError("--length, --traces and --no-refine are for --free-form")
    if traces is not None and (far_field or offset is not None):
        raise ValueError("--traces takes offsets from the headers: drop --offset or --far-field")
    if far_field:  # which has only the source's ghost
        idle = given(offset=offset, receiver_depth=receiver_depth, water_depth=water_depth)
        idle |= given(sediment=sediment, substratum=substratum, thickness=thickness)
        for name in [*idle, *["head_wave"] * head_wave]:
            warn(f"--{name.replace('_', '-')} has no effect with --far-field")
    elif water_depth is not None and depth_range is not None:
        warn("--water-depth has no effect with --depth-range")
    cuts = given(low_cut=numbers("low-cut", low_cut, 2), high_cut=numbers("high-cut", high_cut, 2))
    if cuts and instrument is not None:
        raise ValueError("give the instrument as a file or by its cuts, not both")
    speed = checks.number("--water-velocity", water_velocity, above=0)
    with context.open(input, [instrument], [wavelet, bare, check_picture(picture)]) as source:
        number, near = _near_trace(source, trace)
        if traces is not None:
            near = _neighbours(source, number, checks.count("--traces", traces))
    response = design.instrument_response(near.dt, **cuts) if cuts else None
    if instrument is not None:
        response = seisops.read_wavelet(instrument, time_unit=context.time_unit)

    depths, searched = (
        [_depth("source", source_depth, near, "sdepth", "selev")],
        numbers("depth-range", depth_range, 2),
    )
    arrivals: Any = seisops.Arrivals([0, 2 * depths[0] / speed], [1, -1], ["direct", "ghost"])
    rays: list[Callable[..., seisops.Arrivals]] = []
    if not far_field:
        depths.append(_depth("receiver", receiver_depth, near, "gelev"))
        media = given(
            sediment=numbers("sediment", sediment, 3),
            substratum=numbers("substratum", substratum, 3),
        )
        distances = near.offsets if offset is None else [offset]
        media |= {"water": (speed, 0, _SEA_DENSITY), "thickness": thickness, "head_wave": head_wave}
        rays = [partial(modelling.marine_arrivals, x, *depths, **media) for x in distances]
        if searched is None:
            water_depth = _depth("water", water_depth, near, "swdep", "gwdep")
        arrivals = rays[0] if searched else rays[0](water_depth)
    options = given(window=None if free_form else window, depth_range=searched)
    fit: Any = _scan(near, arrivals, free_form, instrument=response, **options)

    if not far_field and abs(fit.lag) > _ASTRAY:
        warn(
            f"the first break, at {fit.first_break:.3g} s, is {abs(fit.lag):.3g} s from the first "
            "modelled arrival, so the model does not describe this trace: check offset and depths"
        )
    start = f"Trace {number}: first break at {fit.first_break:.4g} s"
    if free_form:
        tables = [trace_rays(fit.water_depth or water_depth) for trace_rays in rays]
        fit = inversion.estimate_signature(
            near.data,
            near.dt,
            tables or arrivals,
            length=min(_LENGTH, 0.9 * (near.t[-1] - fit.first_break)) if length is None else length,
            instrument=response,
            t0=near.t[0],
            lag=fit.lag if far_field else _gun_delay(fit.lag, tables[0]),
            window=window,
            refine=refine,
        )
    context.tell(f"{start}, CC {fit.correlation:.3f}")
    if not free_form:
        context.tell(
            f"Frequency {fit.frequency:.1f} Hz, damping {fit.damping:.0f} /s², phase "
            f"{fit.phase:.2f} rad"
        )
    elif fit.source_depth is not None:
        depths = [fit.source_depth, fit.receiver_depth]
        context.tell(f"Source depth {depths[0]:.1f} m, receiver depth {depths[1]:.1f} m")
    if fit.water_depth is not None:
        context.tell(f"Water depth {fit.water_depth:.1f} m")
    seisops.write_wavelet(
        wavelet, fit.signature(ghost_delay=[2 * depth / speed for depth in depths if ghost])
    )
    context.tell(f"Wrote {wavelet}")
    if bare is not None:
        seisops.write_wavelet(bare, fit.wavelet)
        context.tell(f"Wrote {bare}")
    if picture is not None:
        from seisops import plot

        context.save((plot.signature_estimate if free_form else plot.signature_fit)(fit), picture)
