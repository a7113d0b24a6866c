"""``seisops invert``."""

from dataclasses import MISSING
from typing import Annotated, Any

from seisops import flow
from seisops._core import checks, declarations
from seisops._survey import Survey
from seisops.cli._command import Input, Output, Picture, check_picture, command, option
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.cli._pictures import comparison, read_back

# recipe -> its step, the step's fixed options, and titles for its picture
_RECIPES: dict[str, tuple[type[flow.Step], dict[str, Any], tuple[str, ...]]] = {
    "stack": (flow.Stack, {"method": "least-squares"}, ()),
    "designature": (flow.Designature, {}, ("Zero phase",)),
    "deghost": (flow.Deghost, {}, ("Without the ghost",)),
    "dereverberate": (flow.Dereverberate, {}, ("Output", "Reverberations")),
    "sparse-decon": (flow.SparseDecon, {}, ("Reflectivity",)),
    "inverse-q": (flow.InverseQ, {}, ("Compensated",)),
    "surface-demultiple": (flow.SurfaceDemultiple, {}, ("Primaries", "Multiples")),
    "hyperbolic-demultiple": (flow.HyperbolicDemultiple, {}, ("Primaries", "Multiples")),
    "parabolic-demultiple": (flow.ParabolicDemultiple, {}, ("Primaries", "Multiples")),
    "fx-interpolation": (flow.Interpolate, {"method": "fx"}, ("Filled",)),
    "fk-interpolation": (flow.Interpolate, {"method": "fk"}, ("Filled",)),
}
_KINDS = dict.fromkeys(kind for kind, _, _ in _RECIPES.values())
_NOT_OPTIONS = ("by", "method", "max_stretch", "divisor", "footprint", "antialias", "nmo")


@command(units=True)
def invert(
    context: Context,
    input: Input,
    output: Output,
    options: Annotated[dict, Declared(*_KINDS, skip=_NOT_OPTIONS, panel="For the recipes")],
    recipe: Annotated[str, option(", ".join(_RECIPES) + ".", "NAME")] = "stack",
    by: Annotated[
        str | None, option("What to invert at a time.", "shot|cmp|receiver|section")
    ] = None,
    removed: Annotated[
        str | None, option("Also write IN minus OUT, such as the multiples.", "FILE")
    ] = None,
    picture: Picture = None,
) -> None:
    """Run an inversion: the least-squares stack, designature, demultiple or trace filling.

    For a marine line use hyperbolic-demultiple, which begins with surface-demultiple.
    parabolic-demultiple needs gathers after NMO. For raw ones give --velocity, which may be auto.
    --picture compares input and output trace by trace, so it does not go with stack or --insert.
    """
    kind, fixed, titles = _RECIPES[checks.choice("recipe", recipe, _RECIPES)]
    takes = declarations(kind)
    if extra := [key for key in options if key not in takes]:
        raise ValueError(f"the recipe {recipe} does not take --{extra[0].replace('_', '-')}")
    if missing := [
        f"--{k}" for k, item in takes.items() if item.default is MISSING and k not in options
    ]:
        raise ValueError(f"the recipe {recipe} needs {' and '.join(missing)}")
    with context.open(input, [], [output, removed, check_picture(picture, output)]) as source:
        by = by or kind.by or Survey(source).natural_order
        step = kind(**fixed, **options, by=by)
        if picture is not None and not step.keeps_traces:
            raise ValueError(
                "--picture compares trace with trace, so here use seisops plot on the output"
            )
        context.run(flow.Flow([step]), source, output, removed=removed)
        if picture is not None:
            rows = Survey(source).typical_rows(
                Survey(source).natural_order if by in ("line", "trace") else by
            )
            context.save(
                comparison(source[rows].read(), read_back(output, rows), ("Input", *titles)),
                picture,
            )
