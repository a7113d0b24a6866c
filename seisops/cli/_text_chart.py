"""A stacking chart and the fold in plain characters, for a terminal."""

import numpy as np

from seisops._core import Array

_WIDTH, _BANDS, _LEVELS = 64, 12, 4


def text_chart(records: Array, cdps: Array) -> list[str]:
    """Which CMPs each band of records reaches, and below that the fold, on one axis of CMPs."""
    numbers, fold = np.unique(cdps, return_counts=True)
    # Each column stands for a run of CMP numbers, or on a short line for part of one.
    step = np.gcd.reduce(np.diff(numbers).astype(int)) or 1
    count = int(np.ptp(numbers) // step) + 1
    columns = min(count, _WIDTH)
    repeat = _WIDTH // columns

    def column(values: Array) -> Array:
        return ((values - numbers[0]) // step * columns // count).astype(int)

    def row(label: object, marks: Array, mark: str) -> str:
        return f"{label:>13} |" + "".join(np.where(marks, mark, " ").repeat(repeat)) + "|"

    lines = []
    if 1 < (shots := np.unique(records)).size < cdps.size:
        lines.append(f"{'Record':>13}  Stacking chart")
        for band in np.array_split(shots, min(shots.size, _BANDS))[::-1]:
            reached = column(cdps[(records >= band[0]) & (records <= band[-1])])
            label = f"{band[0]}-{band[-1]}" if band.size > 1 else band[0]
            lines.append(row(label, np.bincount(reached, minlength=columns) > 0, "o"))
    highest = np.zeros(columns, int)
    np.maximum.at(highest, column(numbers), fold)
    lines.append(f"{'Fold':>13}")
    levels = np.unique(np.linspace(1, 0.9 * fold.max(), _LEVELS).round().astype(int))
    lines += [row(level, highest >= level, "#") for level in levels[::-1]]
    last = f"{numbers[-1]}".rjust(columns * repeat - len(str(numbers[0])))
    return [*lines, f"{'CMP':>13}  {numbers[0]}{last}"]
