"""``seisops demo``."""

from pathlib import Path
from typing import Annotated

import typer

import seisops
from seisops.cli._context import Context
from seisops.cli._pictures import read_back
from seisops.io import _text_header


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where to put the files.")
    ] = Path("demo"),
) -> None:
    """Model a small marine line with strong multiples, stack it two ways, and draw the result."""
    from seisops import flow, modelling, plot
    from seisops.plot._common import row_of_axes

    context = Context()
    line, mean, iterative = (str(folder / f"{name}.sgy") for name in ("line", "mean", "iterative"))
    for path in filter(Path.exists, map(Path, (line, mean, iterative))):
        with path.open("rb") as file:
            text = _text_header.decode(file.read(_text_header.SIZE))
        if "seisops demo" not in text:
            raise ValueError(
                f"{path} is not from an earlier demo, and would be replaced: choose another folder"
            )
    folder.mkdir(parents=True, exist_ok=True)
    seisops.write(
        line, modelling.marine_line(), history=["Synthetic marine line from seisops demo"]
    )
    context.tell(f"Modelled {line}. The first run also compiles kernels.")

    analysis = flow.VelocityAnalysis(velocity_range=(1300, 3500))
    with context.open(line, [], []) as source:
        picks = context.run(flow.Flow(cmp=[flow.Stack(analysis)]), source, mean).velocities
        assert picks is not None
        context.run(
            flow.Flow(cmp=[flow.Stack(picks, method="iterative", iterations=4)]), source, iterative
        )
        cdp = int(picks.cdps[picks.cdps.size // 2])
        gather = source[source.index["cdp"] == cdp].read()
        spectrum = analysis.scan(source[analysis.supergathers(source)[cdp]].read())

    figure, axes = row_of_axes(4, 3.4, sharey=True)
    figure.set_figheight(5.5)
    plot.wiggle(gather.data, gather.t, gather.offsets, title=f"CMP {cdp}", ax=axes[0])
    plot.velocity_spectrum(spectrum, picks=picks.functions[cdp], ax=axes[1])
    for ax, name, title in ((axes[2], mean, "Mean stack"), (axes[3], iterative, "Iterative stack")):
        section = read_back(name)
        plot.image(
            section.data,
            section.t,
            section.headers["cdp"],
            clip=0.15,
            xlabel="CMP",
            title=title,
            ax=ax,
        )
    for ax in axes:
        ax.label_outer()
    context.save(figure, folder / "demo.png")
