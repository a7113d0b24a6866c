"""Choosing and scaling what the commands draw."""

import warnings
from typing import Any

import numpy as np

from seisops._core import Array, divide
from seisops.io import open_traces, written_as
from seisops.traces import Traces

MOST_TRACES = 3000  # in one image, which has fewer pixels than that
_SAMPLED, _BLOCKS = 300, 16  # traces and spans of time: enough for a gain that follows no one event
_LEVEL = 85  # the percentile of the sizes that stands for a span: that of its events, not its gaps
_DEEPEST = 1e-3  # of the highest level: anything weaker is not lifted further


def read_back(output: str, rows: Any = slice(None)) -> Traces:
    """Traces of a file that was just written, about whose headers all has been said."""
    with warnings.catch_warnings(action="ignore"), open_traces(written_as(output)) as result:
        return result[rows].read()


def display_gain(data: Array) -> Array:
    """One smooth gain against time, the same for all traces, that evens out their decay."""
    sizes = np.abs(data[:: max(len(data) // _SAMPLED, 1)]).astype(np.float64)
    blocks = np.array_split(np.arange(data.shape[1]), min(data.shape[1], _BLOCKS))
    levels = np.array([np.percentile(sizes[:, block], _LEVEL) for block in blocks])
    levels = np.maximum(levels, _DEEPEST * levels.max() or sizes.max())
    # Quiet zones above the first arrivals are not lifted.
    levels = np.maximum(levels, 0.5 * np.maximum.accumulate(levels[::-1])[::-1])
    centres = [block.mean() for block in blocks]
    return np.exp(
        np.interp(np.arange(data.shape[1]), centres, np.log(divide(1.0, levels) + 1e-300))
    )


def comparison(before: Traces, after: Traces, names: tuple[str, ...]) -> Any:
    """A figure of the input, the output and, given a third name, their difference, on one scale."""
    from seisops import plot
    from seisops.plot import horizontal_axis

    gain, (x, label) = display_gain(before.data), horizontal_axis(before)
    sections = (before.data, after.data, before.data - after.data)
    return plot.panels(
        {n: d * gain for n, d in zip(names, sections, strict=False)}, before.t, x, xlabel=label
    )
