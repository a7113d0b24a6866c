"""Refraction statics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, Any

import numpy as np

from seisops._core import Array, Parameter, Stored, documented, warn
from seisops._survey import Survey
from seisops.breaks import FirstBreaks
from seisops.flow._step import Step
from seisops.flow.steps._statics._datum import (
    DATUM,
    FLOATING,
    REDO,
    DatumStatics,
    source_elevations,
)
from seisops.flow.steps._statics._shifted import Shifted
from seisops.io import PathLike, Source, as_source, is_sgt, read_breaks, write_breaks
from seisops.statics import Refractor, datum_statics
from seisops.traces import Traces

_SOURCES = {
    "given": "as given",
    "upholes": "by the upholes",
    "direct wave": "by the direct wave",
    "assumed": "assumed, since there is no direct wave or uphole",
}


def _read(path: PathLike, time_unit: str | None = None) -> FirstBreaks | PathLike:
    """Picks; or the name of an .sgt file, which can be read only beside its line."""
    if not is_sgt(path):
        return read_breaks(path, time_unit=time_unit)
    if time_unit is not None:
        warn(f"{path}: a step takes no time unit for an .sgt file; convert it with seisops breaks")
    return path


@documented
@dataclass(frozen=True)
class RefractionStatics(DatumStatics):
    """Measure the weathering by the first breaks, put rock in its place, and move to a datum.

    Records whose trigger was wrong are corrected too. Picks that fit no refractor are refused.
    The headers are read and written as by `FieldStatics`.

    Attributes
    ----------
    model : seisops.statics.Refractor or None
        After `prepare`, the weathering and the refractor.
    """

    look_for = (
        "The misfits should show no trend with offset, and the base of the weathering should be "
        "no rougher than the geology allows."
    )

    _: KW_ONLY
    breaks: Annotated[
        FirstBreaks | None,
        Parameter(
            "First breaks, as CSV or .sgt. By default they are picked, and saved.",
            stored=Stored("breaks.csv", _read, write_breaks),
        ),
    ] = None
    weathering_velocity: Annotated[
        float | None,
        Parameter(
            "The weathering's. By default from the upholes or the direct wave.", "m/s", above=0
        ),
    ] = None
    head_offsets: Annotated[
        tuple[float, float] | None,
        Parameter(
            "Where picks are head waves. By default, all beyond the crossover that fit.", "m"
        ),
    ] = None
    datum: Annotated[float | None, DATUM] = None
    replacement_velocity: Annotated[
        float | None,
        Parameter("Between the datum and the ground. By default the refractor's.", "m/s", above=0),
    ] = None
    upholes: Annotated[bool, Parameter("Use the shots' uphole times, if there are any.")] = True
    redo: Annotated[bool, REDO] = False
    floating: Annotated[bool | None, FLOATING] = None
    # Picks and a model that were made of this line already. The picks count as found, not given.
    _picked: FirstBreaks | None = field(default=None, repr=False, compare=False)
    _model: Refractor | None = field(default=None, repr=False, compare=False)
    _triggers: Mapping[int, float] = field(default_factory=dict, repr=False, compare=False)
    _mended: Mapping[int, float] = field(default_factory=dict, repr=False, compare=False)

    @property
    def needs(self) -> tuple[str, ...]:
        """The offsets."""
        return ("offset",)

    @property
    def model(self) -> Refractor | None:
        """The weathering and the refractor that `prepare` found."""
        return self._model

    @property
    def outcome(self) -> str:
        """The model, its misfit, any wrong triggers, and the range of the statics."""
        if (model := self._model) is None:
            return self._outcome
        late = ", ".join(map(str, self._triggers))
        used = model.offsets[np.isfinite(model.misfits)]
        return (
            f"{used.size} head waves from {used.min():.4g} to {used.max():.4g} m fit, to "
            f"{1e3 * model.misfit:.1f} ms, "
            f"a refractor of {model.velocity:.0f} m/s under {model.thickness.min():.1f} to "
            f"{model.thickness.max():.1f} m of weathering at {model.weathering_velocity:.0f} m/s "
            f"({_SOURCES[model.weathering_from]}). "
            + (f"The triggers of records {late} were corrected. " if late else "")
            + self._outcome
        )

    def hands_on(self, given: Step) -> dict[str, Any]:
        """Any flat ``"datum"`` that was `given`, and the length of the ``"slow statics"`` found."""
        assert self._model is not None
        return {**super().hands_on(given), "slow statics": round(self._model.offsets.max() / 2, 1)}

    def taking(self, found: Mapping[str, Any]) -> Step:
        """Take from `found` the triggers that an earlier step has corrected already."""
        return replace(self, _mended=found["triggers"]) if "triggers" in found else self

    def prepare(self, source: Source) -> RefractionStatics:
        """Pick the line in `source`, unless there are picks, and fit the model to them."""
        from seisops._measure import pick_first_breaks
        from seisops.inversion import refraction_statics

        source, step = as_source(source), self
        if self.breaks is None:
            as_shot = Shifted(source, -source.columns("tstat")["tstat"])
            step = replace(self, breaks=self._picked or pick_first_breaks(as_shot))
        if not isinstance(breaks := step.value("breaks"), FirstBreaks):
            breaks = read_breaks(breaks, source)
        if self._picked is None or self._model is None:
            model = refraction_statics(
                source,
                breaks,
                weathering_velocity=self.weathering_velocity,
                offsets=self.head_offsets,
                upholes=self.upholes,
            )
            step = replace(step, _model=model)
        # Given picks were made before any earlier correction; those made here, after it.
        mended = {} if self.breaks is None else self._mended
        triggers = {k: error for k, error in breaks.triggers.items() if k not in mended}
        return DatumStatics.prepare(replace(step, _picked=None, _triggers=triggers), source)

    def apply(self, gather: Source) -> Source:
        """Return the whole line, `gather`, moved to the datum."""
        return DatumStatics.apply(self.prepare(gather) if self._model is None else self, gather)

    def picture(self, before: Traces | None = None, after: Traces | None = None) -> Any:
        """Draw the model and its misfit; gathers `before` and `after` are unused."""
        from seisops.plot import refractor

        return None if self._model is None else refractor(self._model)

    def _statics(
        self, source: Source, survey: Survey, quiet: bool = False
    ) -> tuple[Array, dict[str, Array]]:
        assert self._model is not None
        h = source.columns("gelev", "sdepth")
        velocity = np.full(
            len(source), self.replacement_velocity or round(self._model.velocity), float
        )
        statics = survey.look_up(self._model.statics, "statics", quiet)
        statics[0] += datum_statics(
            source_elevations(survey, quiet), 0, velocity, depth=h["sdepth"]
        )
        statics[1] += datum_statics(h["gelev"], 0, velocity)
        for record, error in self._triggers.items():
            statics[0, survey.labels("shot") == record] -= error
        return self._to_datum(source, survey, statics, velocity, quiet)
