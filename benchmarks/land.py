"""How true the statics and the images of ``process`` are, on the lines of land_line.py.

    python -m benchmarks.land FOLDER...

Noise is added. No peer does this without help, so the comparison is with the true statics.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import seisops
from benchmarks import score
from benchmarks.migration import table
from seisops import Traces, flow, inversion, transforms
from seisops.process import process_line
from seisops.statics import StationTable, StationValues


def image_score(line: Traces, truth: score.Truth) -> str:
    """The score of the image that ``process --migrate`` makes."""
    with tempfile.TemporaryDirectory() as folder:
        seisops.write(path := Path(folder, "line.su"), line)
        process_line(path, image := Path(folder, "image.sgy"), migrate=True)
        return f"{score.land_score(seisops.read(image).data, truth):.3f}"


def with_true_statics(line: Traces, truth: score.Truth) -> Traces:
    """The line at elevation zero. Sources take the static of the ground, and so a small bias."""
    x, statics, shots = truth["stations"], truth["static"], np.unique(line.headers["sx"])
    sides = StationValues(shots, np.interp(shots, x, statics)), StationValues(x, statics)
    return flow.Flow([flow.FieldStatics(table=StationTable(*sides))]).apply(line)


def main() -> None:
    """Print a table with a row for each line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    row = table("Line", "Error of the receiver statics", "Image", "Image with the true statics")
    for folder in parser.parse_args().folders:
        line, truth = seisops.read(folder / "line.su"), np.load(folder / "truth.npz")
        line = line.replace(score.add_noise(line.data, line.t, after=1))
        model = inversion.refraction_statics(line, transforms.pick_first_breaks(line))
        error = model.statics.receivers.values - model.elevations / model.velocity - truth["static"]
        images = (image_score(each, truth) for each in (line, with_true_statics(line, truth)))
        row(folder.name, f"{1e3 * error.std():.1f} ms", *images)


if __name__ == "__main__":
    main()
