"""``seisops fk``."""

from typing import Annotated, Any

import numpy as np

import seisops
from seisops import flow, plot
from seisops._core import is_auxiliary
from seisops._survey import Survey, even_spreads, with_signs
from seisops.cli._command import Input, Output, Picture, check_picture, command, option
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.cli._pictures import display_gain, read_back

_PASS_ABOVE = 1500.0  # m/s: that of water, which is slower than most reflections sweep by
_TAPER = 1.5  # from the velocity that is rejected to that which passes, as the step has it


@command()
def fk(
    context: Context,
    input: Input,
    output: Output,
    mask: Annotated[dict, Declared(flow.FK)],
    by: Annotated[
        str | None, option("The gathers to filter: by default shots.", "shot|cmp|receiver")
    ] = None,
    noise: Annotated[str | None, option("Also write what was removed.", "FILE")] = None,
    picture: Picture = None,
) -> None:
    """Filter evenly spaced gathers by dip, to remove ground roll or multiples.

    With no mask given, it is a fan that removes events slower than 1000 m/s.
    """
    if not mask.keys() & {"reject_below", "half_plane", "polygon"}:
        mask["reject_below"] = mask.get("pass_above", _PASS_ABOVE) / _TAPER
    with context.open(input, [], [output, noise, check_picture(picture, output)]) as source:
        by = by or Survey(source).natural_order.replace("section", "shot")
        step = flow.FK(**mask, by=by)
        context.run(flow.Flow([step]), source, output, removed=noise)
        rows = Survey(source).typical_rows(by)
        rows = rows[~is_auxiliary(source.index["trid"][rows])]
        if step.reject_below is not None:
            for _, dx in even_spreads(source.index["offset"][rows])[:1]:
                limit = step.reject_below / (2 * dx)
                context.tell(
                    f"At {dx:.3g} m spacing, slower events alias above {limit:.0f} Hz, and escape"
                )
        if picture is not None:
            context.save(_fk_figure(step, source[rows].read(), read_back(output, rows)), picture)


def _fk_figure(step: flow.FK, before: seisops.Traces, after: seisops.Traces) -> Any:
    from seisops.plot import row_of_axes

    figure, (left, middle, right) = row_of_axes(3, 5)
    gain, x = display_gain(before.data), with_signs(before.offsets)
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
