"""``seisops invert``."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from seisops import _checks
from seisops.cli._pictures import comparison, middle_gather, read_back
from seisops.cli._shared import (
    Context,
    Input,
    Output,
    Picture,
    TimeUnit,
    VelocityOption,
    VelocityUnit,
    check_picture,
    command,
    default_stage,
    given,
    numbers,
    option,
    velocity_from,
)

# recipe -> the step's class, its fixed options, its stage, and titles for its picture
_RECIPES: dict[str, tuple[str, dict[str, Any], str, tuple[str, ...]]] = {
    "stack": ("Stack", {"method": "least-squares"}, "cmp", ()),
    "deghost": ("Deghost", {}, "shot", ("Without the ghost",)),
    "dereverberate": ("Dereverberate", {}, "shot", ("Output", "Reverberations")),
    "sparse-decon": ("SparseDecon", {}, "shot", ("Reflectivity",)),
    "hyperbolic-demultiple": ("HyperbolicDemultiple", {}, "cmp", ("Primaries", "Multiples")),
    "parabolic-demultiple": ("ParabolicDemultiple", {}, "cmp", ("Primaries", "Multiples")),
    "fx-interpolation": ("Interpolate", {"method": "fx"}, "shot", ("Filled",)),
    "fk-interpolation": ("Interpolate", {"method": "fk"}, "shot", ("Filled",)),
}


@command()
def invert(
    context: Context,
    input: Input,
    output: Output,
    recipe: Annotated[str, option(", ".join(_RECIPES) + ".", "NAME")] = "stack",
    velocity: VelocityOption = None,
    wavelet: Annotated[
        Path | None, option("For stack, sparse-decon and hyperbolic-demultiple.", "FILE")
    ] = None,
    delay: Annotated[float | None, option("deghost: the ghost's delay.", "SECONDS")] = None,
    depth: Annotated[
        float | None, option("deghost: or the depth of source or cable.", "METRES")
    ] = None,
    period: Annotated[
        float | None, option("dereverberate: two-way time in the water.", "SECONDS")
    ] = None,
    reflection: Annotated[
        float | None, option("The coefficient of the sea surface, or the sea floor.")
    ] = None,
    order: Annotated[
        int | None, option("dereverberate: at one end of the ray, or both.", "1|2")
    ] = None,
    margin: Annotated[
        float | None, option("hyperbolic-demultiple: how much slower multiples are.")
    ] = None,
    moveout_range: Annotated[
        str | None, option("parabolic-demultiple: at far offset.", "LOW,HIGH")
    ] = None,
    cutoff: Annotated[
        float | None, option("parabolic-demultiple: a multiple's least moveout.", "SECONDS")
    ] = None,
    start: Annotated[
        float | None, option("parabolic-demultiple: the first multiple's time.", "SECONDS")
    ] = None,
    insert: Annotated[
        bool, typer.Option("--insert", help="Interpolation: add traces at missing offsets.")
    ] = False,
    damping: Annotated[float | None, option("Relative to the operator's largest gain.")] = None,
    sparsity: Annotated[float | None, option("From 0 to 1, at which the model is zero.")] = None,
    iterations: Annotated[int | None, option("The most to run.", "N")] = None,
    by: Annotated[str | None, option("What to invert at a time.", "shot|cmp|section")] = None,
    removed: Annotated[
        str | None, option("Also write IN minus OUT, such as the multiples.", "FILE")
    ] = None,
    picture: Picture = None,
    time_unit: TimeUnit = None,
    velocity_unit: VelocityUnit = None,
) -> None:
    """Run an inversion: the least-squares stack, deghosting, demultiple or trace filling.

    parabolic-demultiple needs gathers after NMO. For raw ones give --velocity, which may be auto:
    they are then corrected with a stretch mute, and put back afterwards. --picture compares input
    and output trace by trace, so it does not go with stack or --insert.
    """
    from seisops import flow
    from seisops.flow._jobs import gather_key

    name, fixed, stage, titles = _RECIPES[_checks.choice("recipe", recipe, _RECIPES)]
    speeds, picks = velocity_from(velocity, time_unit, velocity_unit)
    wrap = recipe == "parabolic-demultiple" and velocity is not None
    options = given(
        velocity=None if velocity is None or wrap else speeds,
        wavelet=wavelet,
        delay=delay,
        depth=depth,
        period=period,
        reflection=reflection,
        order=order,
        margin=margin,
        moveout_range=numbers("moveout-range", moveout_range, 2),
        cutoff=cutoff,
        start=start,
        insert=insert or None,
        damping=damping,
        sparsity=sparsity,
        iterations=iterations,
    )
    kind = getattr(flow, name)
    takes = {item.name: item.default is MISSING for item in fields(kind) if item.init}
    if extra := [key for key in options if key not in takes]:
        raise ValueError(f"the recipe {recipe} does not take --{extra[0].replace('_', '-')}")
    if missing := [
        f"--{key}" for key, required in takes.items() if required and key not in options
    ]:
        raise ValueError(f"the recipe {recipe} needs {' and '.join(missing)}")
    step = kind(**fixed, **options)
    steps = [flow.NMO(speeds), step, flow.NMO(speeds, inverse=True)] if wrap else [step]
    if picture is not None and not step._keeps_traces:
        raise ValueError(
            "--picture compares trace with trace, so here use seisops plot on the output"
        )

    with context.open(
        input, [picks, wavelet], [output, removed, check_picture(picture, output)]
    ) as source:
        if by is not None:
            stage = _checks.choice("by", by, ("shot", "cmp", "section"))
        elif stage == "shot":
            stage = default_stage(source)
        stages: dict[str, Any] = {stage: steps}
        context.run(flow.Flow(**stages), source, output, removed=removed)
        if picture is not None:
            rows = middle_gather(source, gather_key(source, stage))
            context.save(
                comparison(source[rows].read(), read_back(output, rows), ("Input", *titles)),
                picture,
            )
