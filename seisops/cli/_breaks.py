"""``seisops breaks``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from seisops._batches import running_on
from seisops._core import warn
from seisops._survey import Survey
from seisops.cli._command import Input, Picture, check_picture, command, option
from seisops.cli._context import Context
from seisops.cli._declared import numbers
from seisops.io import read_breaks, write_breaks


@command(units=True)
def breaks(
    context: Context,
    input: Input,
    picks: Annotated[
        Path, typer.Argument(metavar="PICKS", help="a CSV table, or pyGIMLi's if it ends in .sgt.")
    ],
    given: Annotated[
        Path | None,
        typer.Option(
            "--breaks", metavar="FILE", help="Do not pick: check, draw and convert these picks."
        ),
    ] = None,
    picture: Picture = None,
    records: Annotated[str | None, option("Which to draw. By default six.", "A,B,...")] = None,
) -> None:
    """Pick the first break of every trace that shows one, and check the line by them.

    Records that were triggered early or late are named, and their picks corrected. A shot
    whose picks do not fit its logged position is named too.
    """
    from seisops._measure import pick_first_breaks, warn_of_misplaced

    if records is not None and picture is None:
        raise ValueError("--records chooses what --picture draws, so give that too")
    drawn = numbers("records", records)
    if drawn and any(number % 1 for number in drawn):
        raise ValueError(f"--records takes whole numbers, got {records!r}")
    inputs = [] if given is None else [given]
    with context.open(input, inputs, [picks, check_picture(picture)]) as source:
        if given is None:
            with context.workers() as workers, running_on(**workers):
                found = pick_first_breaks(source)
        else:
            found = read_breaks(given, source, time_unit=context.time_unit)
        warn_of_misplaced(source, found)
        write_breaks(picks, found, source)
        context.tell(
            f"Wrote {len(found)} first breaks of {Survey(source).live.sum()} live traces to "
            f"{picks}, with a median quality of {np.median(found.quality):.2f}"
        )
        for record, error in found.triggers.items():
            warn(
                f"record {record} was triggered {1e3 * abs(error):.1f} ms "
                f"{'early' if error > 0 else 'late'}; its picks are corrected"
            )
        if picture is not None:
            from seisops.plot import first_breaks

            context.save(first_breaks(source, found, drawn and list(map(int, drawn))), picture)
