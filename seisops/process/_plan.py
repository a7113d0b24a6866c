"""A flow in the making: each step is chosen from the line as the earlier ones leave it."""

from typing import TypeVar, cast

import numpy as np

from seisops._core import Array, evenly, give_back_memory, group, is_live
from seisops._survey import Survey
from seisops.flow import Runner, Step
from seisops.io import Source
from seisops.traces import Traces

_Step = TypeVar("_Step", bound=Step)
_SAMPLES = 3_000_000  # in all, of the traces that are measured
_STRETCH, _STRETCH_SAMPLES = 45, 9_000_000  # CMPs in a row; and samples in all such rows
_FAIR_FOLD = 0.6  # of the upper quartile: gathers with less are those at the ends of the line
_FEWEST_TRACES = 100  # that are measured, however long they are


def rounded(value: float, digits: int = 2) -> float:
    """A measured value with no more digits than are worth reading."""
    return float(f"{value:.{digits}g}")


class Plan:
    """The steps chosen so far, each with its reason. A reason alone is a finding or an omission."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.choices: list[tuple[Step | None, str]] = []

    def add(self, step: _Step, reason: str, by: str | None = None) -> _Step:
        """Put a step next, and return it with whatever it estimates from the line.

        Velocities must be left to the step, as "auto" or an analysis, so that they get saved.
        """
        give_back_memory()  # or the step's peak would stand on what was freed in choosing it
        prepared = self.runner.add(step, by)
        give_back_memory()  # or the next pass and measurements would stand on what the step freed
        self.choices.append((prepared, f"{reason} {prepared.outcome}".strip()))
        return cast(_Step, prepared)

    def skip(self, reason: str) -> None:
        """Note what was assumed, or why a usual step was left out."""
        self.choices.append((None, reason))

    def line(self) -> Source:
        """The line after the steps so far. Those not by trace are run now, on all of it."""
        return self.runner.line()

    def shots(self) -> Traces:
        """The live traces of a few shots from along the line, after the steps so far."""
        line = self.line()
        return _sample(line, Survey(line).labels("shot"), 1)

    def cmps(self, run: int = 1) -> Traces:
        """The same of CMPs, in runs of neighbours, leaving out those of low fold."""
        return some_cmps(self.line(), run)


def some_cmps(line: Source, run: int = 1) -> Traces:
    """The live traces of some CMPs from along a line, in runs of neighbours."""
    return _sample(line, line.index["cdp"], run)


def some_stretches(line: Source) -> Source:
    """All of a short line, or a few stretches of a long one, each of some windows of support."""
    cdps, rank = np.unique(line.index["cdp"], return_inverse=True)
    stretches = -(-cdps.size // _STRETCH)
    count = max(int(stretches * _STRETCH_SAMPLES / (len(line) * line.t.size)), 2)
    return line[np.flatnonzero(np.isin(rank // _STRETCH, evenly(stretches, count)))]


def _sample(line: Source, labels: Array, run: int) -> Traces:
    rows = np.flatnonzero(is_live(line.index["trid"]))
    if not rows.size:
        raise ValueError("none of the traces is live")
    most = max(_SAMPLES // line.t.size, _FEWEST_TRACES)
    gathers = [rows[members] for members in group(labels[rows])[1]]
    fold = np.percentile([gather.size for gather in gathers], 75)
    gathers = [gather for gather in gathers if gather.size >= _FAIR_FOLD * fold]
    places = int(np.clip(most // (fold * run), 1, -(-len(gathers) // run)))
    starts = ((np.arange(places) + 0.5) * len(gathers) / places - run / 2).clip(0).astype(int)
    chosen = np.unique(np.concatenate([g for i in starts for g in gathers[i : i + run]]))
    return line[chosen[:: max(chosen.size // most, 1)]].read()
