"""``seisops demo``."""

from pathlib import Path
from typing import Annotated

import typer

import seisops
from seisops import flow, modelling, plot
from seisops.cli._context import Context
from seisops.cli._pictures import read_back
from seisops.cli._process import process_and_tell
from seisops.io import guarding

_SECTIONS = {"mean": "Plain stack", "iterative": "Iterative stack", "section": "seisops process"}


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="FOLDER: where to put the files.")
    ] = Path("demo"),
) -> None:
    """Model a small marine line with strong multiples, process it, and draw the result.

    Beside the section that process makes, the picture shows a plain stack and an iterative one.
    """
    from seisops.plot import row_of_axes

    context, paths = Context(), {name: str(folder / f"{name}.sgy") for name in ("line", *_SECTIONS)}
    folder.mkdir(parents=True, exist_ok=True)
    with guarding("demo"):
        history = ["Synthetic marine line from seisops demo"]
        seisops.write(paths["line"], line := modelling.marine_line(), history=history)
        context.tell(f"Modelled {paths['line']}. The first run also compiles kernels.")
        context.tell(f"\n$ seisops process {paths['line']} {paths['section']}")
        picks = process_and_tell(context, paths["line"], paths["section"]).report.velocities
        assert picks is not None
        flow.Flow([flow.Stack(picks)]).run(line, paths["mean"])
        flow.Flow([flow.Stack(picks, method="iterative", iterations=4)]).run(
            line, paths["iterative"]
        )

        figure, axes = row_of_axes(4, 3.4, sharey=True)
        figure.set_figheight(5.5)
        plot.wiggle(line[line.headers["fldr"] == 60], title="Shot 60", ax=axes[0])
        for ax, (name, title) in zip(axes[1:], _SECTIONS.items(), strict=True):
            section = read_back(paths[name])
            # Each is clipped by its deeper part, where the primaries are.
            clip = 4 * float(section.data[:, section.t > 0.5].std())
            plot.image(section, clip=clip, title=title, ax=ax)
        for ax in axes:
            ax.label_outer()
        context.save(figure, folder / "demo.png")
