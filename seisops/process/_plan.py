"""A flow in the making: each step is chosen from the line as the earlier ones leave it."""

from typing import TypeVar, cast

import numpy as np

from seisops._core import Array, group, is_live
from seisops._survey import Survey
from seisops.flow import Runner, Step
from seisops.io import Source
from seisops.traces import Traces

_Step = TypeVar("_Step", bound=Step)
_SAMPLES = 3_000_000  # in all, of the traces that are measured


def rounded(value: float, digits: int = 2) -> float:
    """A measured value with no more digits than are worth reading."""
    return float(f"{value:.{digits}g}")


class Plan:
    """The steps chosen so far, each with its reason. A reason alone is for one left out."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.choices: list[tuple[Step | None, str]] = []

    def add(self, step: _Step, reason: str, by: str | None = None) -> _Step:
        """Put a step next, and return it with whatever it estimates from the line.

        Velocities must be left to the step, as "auto" or an analysis, so that they get saved.
        """
        prepared = self.runner.add(step, by)
        self.choices.append((prepared, f"{reason} {prepared.outcome}".strip()))
        return cast(_Step, prepared)

    def skip(self, reason: str) -> None:
        """Note why a usual step was left out."""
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
        line = self.line()
        return _sample(line, line.index["cdp"], run)


def _sample(line: Source, labels: Array, run: int) -> Traces:
    rows = np.flatnonzero(is_live(line.index["trid"]))
    if not rows.size:
        raise ValueError("none of the traces is live")
    most = max(_SAMPLES // line.t.size, 100)
    gathers = [rows[members] for members in group(labels[rows])[1]]
    fold = np.percentile([gather.size for gather in gathers], 75)
    gathers = [gather for gather in gathers if gather.size >= 0.6 * fold]
    places = int(np.clip(most // (fold * run), 1, -(-len(gathers) // run)))
    starts = ((np.arange(places) + 0.5) * len(gathers) / places - run / 2).clip(0).astype(int)
    chosen = np.unique(np.concatenate([g for i in starts for g in gathers[i : i + run]]))
    return line[chosen[:: max(chosen.size // most, 1)]].read()
