"""The read options that keep only some traces: `select`, `inline` and `component`."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from seisops._core import Array
from seisops._core import trace_codes as codes
from seisops.io._traces._options import Ranges, ReadOptions, parse_selection

Condition: TypeAlias = tuple[str, Ranges, str]  # a header, the values to keep, and how to say so


def select_conditions(options: ReadOptions) -> list[Condition]:
    """Everything that a trace must meet to be read."""
    found = [
        (
            key,
            ranges,
            f"{key} " + ", ".join(f"{a:g}" + (f" to {b:g}" if a != b else "") for a, b in ranges),
        )
        for key, ranges in parse_selection(options.select).items()
    ]
    if options.inline is not None:
        found.append(("iline", [(options.inline, options.inline)], f"inline {options.inline}"))
    if options.component is not None:
        wanted = codes.COMPONENTS[options.component]
        words = f"the {options.component} component (trid {' or '.join(map(str, wanted))})"
        found.append(("trid", [(code, code) for code in wanted], words))
    return found


def _meets(headers: Mapping[str, Array], key: str, ranges: Ranges) -> tuple[Array, Array]:
    """A header's values, and whether each is in one of the ranges."""
    column = codes.kind(headers[key]) if key == "trid" else headers[key]
    inside = [(column >= low - 1e-6) & (column <= high + 1e-6) for low, high in ranges]
    return column, np.any(inside, axis=0)


def rejected_rows(headers: Mapping[str, Array], unwanted: Sequence[Condition]) -> Array:
    """The traces that meet every condition, of which there need be none."""
    return np.flatnonzero(np.all([_meets(headers, *each[:2])[1] for each in unwanted], axis=0))


def selected_rows(headers: Mapping[str, Array], wanted: Sequence[Condition], name: str) -> Array:
    """The traces that meet every condition. There must be some."""
    keep = np.ones(headers["trid"].size, bool)
    for key, ranges, words in wanted:
        column, meets = _meets(headers, key, ranges)
        if not (meets & keep).any():
            have = np.unique(column[keep])
            listed = ", ".join(f"{value:g}" for value in have[:6])
            span = f"runs from {have[0]:g} to {have[-1]:g}" if have.size > 6 else f"is {listed}"
            raise ValueError(f"{name}: no trace has {words}; the {key} header {span}")
        keep &= meets
    return np.flatnonzero(keep)
