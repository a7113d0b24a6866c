"""The record of a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seisops._core import Array, Declaration, declared
from seisops.flow._step import Step
from seisops.io import PathLike, finishing, spare_name, workspace, written_as
from seisops.traces import Traces
from seisops.velocity import VelocityField


@dataclass(frozen=True)
class StepRecord:
    """What one step did in a run.

    Attributes
    ----------
    given, prepared : Step
        The step as the flow had it, and with everything that it estimated.
    seconds : float
        The time that it took, summed over all threads or workers.
    before, after : Traces or None
        A typical gather as it entered and left the step, if the run was asked for examples.
    places : mapping of int to Traces
        Likewise, for a step that uses velocities: a few supergathers as they entered it, by CMP.
    """

    given: Step
    prepared: Step
    seconds: float
    before: Traces | None = None
    after: Traces | None = None
    places: Mapping[int, Traces] = field(default_factory=dict)
    _unprepared: Step | None = field(default=None, repr=False)  # with what earlier steps handed on

    def _found(self) -> list[tuple[Declaration, Any]]:
        """The parameters that `prepare` filled in, and that can be saved."""
        return [
            (item, value)
            for item, value in declared(self.prepared)
            if item.about.stored is not None
            and item.about.stored.write is not None
            and value is not getattr(self._unprepared or self.given, item.name, None)
            and not isinstance(value, str | None)
        ]


@dataclass(frozen=True)
class Report:
    """What a run did.

    Attributes
    ----------
    traces_in, traces_out : int
        The numbers of traces read and written.
    history : tuple of str
        The version and the steps, as recorded in the output's textual header.
    velocities : VelocityField or None
        The velocities that were last picked automatically, if any were.
    steps : tuple of StepRecord
        Each step, with what it estimated and its time.
    index : mapping of str to ndarray
        The ``fldr``, ``ep``, ``cdp``, ``offset`` and ``trid`` of every trace before the stack.
    """

    traces_in: int
    traces_out: int
    history: tuple[str, ...]
    velocities: VelocityField | None
    steps: tuple[StepRecord, ...] = field(default=(), repr=False, compare=False)
    index: Mapping[str, Array] = field(default_factory=dict, repr=False, compare=False)

    @finishing()
    def save(self, output: PathLike) -> dict[Path, Any]:
        """Save what the steps estimated, such as picks and statics, so that it can be edited.

        Parameters
        ----------
        output : path
            The run's output. For ``section.sgy``, picks go to ``section.picks.csv``. If several
            steps picked, the earlier ones' files also bear the name of the step. A file that is
            in the way, and may have been edited, is left alone: the new one is then numbered.

        Returns
        -------
        dict of Path to object
            Each file, and the value in it.
        """
        base, saved, taken = Path(output), dict[Path, Any](), list[Path]()
        for number, record in reversed(list(enumerate(self.steps, 1))):
            for item, value in record._found():
                if any(value is other for other in saved.values()):
                    continue
                stored, name = item.about.stored, record.prepared.name
                assert stored is not None and stored.write is not None
                middles = ("", f"{name}.", f"{name}-{number}.")
                paths = (base.with_name(f"{base.stem}.{m}{stored.suffix}") for m in middles)
                taken.append(path := next(path for path in paths if path not in taken))
                saved[_save(path, value, stored.write)] = value
        return saved


def _save(path: Path, value: Any, write: Callable[..., Any]) -> Path:
    with workspace() as folder:
        write(Path(folder, path.name), value)
        path = spare_name(path, Path(folder, path.name).read_text(errors="replace").splitlines())
    write(path, value)
    return Path(written_as(path))
