"""How far automatic picks lie from the true rms velocities, on the lines of wave_line.py.

    python -m benchmarks.picking FOLDER...           errors, with multiples and noise
    python -m benchmarks.picking --images FOLDER...  also the scores of migrated images

No peer picks without help, so the comparison is with the truth.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import score
from benchmarks.migration import load, table
from seisops import Traces, flow


def errors(line: Traces, truth: score.Truth, metres: float = 1.0) -> str:
    """The error at the centre and at the ends, with every distance multiplied by `metres`."""
    picks = flow.pick_line(line.replace(offset=metres * line.offsets))
    velocities, everywhere = picks(truth["cdp"], line.t) / metres, np.arange(truth["cdp"].size)
    parts = score.CENTRE, np.setdiff1d(everywhere, everywhere[score.CENTRE])
    return "; ".join(f"{score.pick_error(velocities, truth, cmps):.1%}" for cmps in parts)


def main() -> None:
    """Print a table with a row for each line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--images", action="store_true", help="migrate with true and picked ones")
    given = parser.parse_args()
    images = ["Image: true velocities", "Image: picks"] * given.images
    row = table("Line", "Centre; ends", "A tenth the size", *images, "Seconds to pick")
    for folder in given.folders:
        line, truth, true = load(folder, "line")
        cells: list[Any] = [errors(line, truth), errors(line, truth, 0.1)]
        start = time.perf_counter()
        picks = flow.pick_line(line)
        seconds = time.perf_counter() - start
        for velocities in (true, picks) if given.images else ():
            image = flow.Flow([flow.Migrate(velocities)]).apply(line)
            cells.append(score.image_score(image.data, truth))
        row(folder.name, *cells, f"{seconds:.1f}")


if __name__ == "__main__":
    main()
