"""Pictures of what was found at each station."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from seisops._core import checks
from seisops.plot._common import new_figure
from seisops.plot._traces import clip_level, image
from seisops.statics import StationTable
from seisops.traces import Traces

_QUANTITIES = {"static": ("Static (ms)", 1e3), "gain": ("Gain (dB)", 1.0)}


def station_values(
    table: StationTable, sections: Mapping[str, Traces] | None = None, *, quantity: str = "static"
) -> Figure:
    """Draw the statics or gains of each station, above the traces before and after them.

    Parameters
    ----------
    table : StationTable
        Statics in seconds, or gains in decibels.
    sections : mapping of str to Traces, optional
        Titles and traces to draw side by side, at the scale of the last.
    quantity : {"static", "gain"}
        What the table holds.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from seisops.statics import StationValues
    >>> table = StationTable(StationValues([0, 50], [-0.004, 0.002]), StationValues([25], [0.001]))
    >>> station_values(table).axes[0].get_ylabel()
    'Static (ms)'
    """
    checks.instance("table", table, StationTable)
    label, scale = _QUANTITIES[checks.choice("quantity", quantity, _QUANTITIES)]
    figure = new_figure(10, 8.5 if sections else 3.2)
    grid = figure.add_gridspec(
        2, len(sections or ()) or 1, height_ratios=[1, 2.6 * bool(sections) + 1e-6]
    )
    ax = figure.add_subplot(grid[0, :] if sections else grid[:, :])
    sides = {"Sources": table.sources, "Receivers": table.receivers}
    # Stations are drawn against whichever coordinate runs more nearly along the line.
    axis = "x"
    if all(side.y is not None for side in sides.values()):
        axis = max(
            "xy", key=lambda a: np.ptp([*getattr(table.sources, a), *getattr(table.receivers, a)])
        )
    ax.axhline(0, color="0.7", linewidth=0.8)
    for (name, side), style in zip(sides.items(), ("v-C3", "o-C0"), strict=True):
        order = np.argsort(place := getattr(side, axis))
        size = 4 if len(side) < 300 else 1.5
        ax.plot(place[order], scale * side.values[order], style, ms=size, lw=0.5, label=name)
    ax.set(xlabel=f"Station's {axis} (m)", ylabel=label)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    for k, (title, traces) in enumerate((sections or {}).items()):
        assert sections is not None
        clip = clip_level(list(sections.values())[-1].data, None, 98)
        image(traces, clip=clip, title=title, ax=figure.add_subplot(grid[1, k])).label_outer()
    return figure
