"""The steps that the ground beneath a land line calls for."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from seisops import flow
from seisops._core import Array, NothingToPickError, evenly, warn
from seisops._measure import (
    Layout,
    Pattern,
    balanced_period,
    breaks_and_jump,
    breaks_on,
    is_better,
    shot_agreement,
    warn_of_jump,
    warn_of_misplaced,
)
from seisops._survey import Survey
from seisops.breaks import FirstBreaks
from seisops.flow import datum_due
from seisops.inversion import find_branches, refraction_statics
from seisops.process._plan import Plan, rounded
from seisops.traces import Traces
from seisops.velocity import VelocityField

_MUTE_SHOTS = 8  # are enough for one mute along the whole line
_MUTE_POINTS = 6  # follow the curve of the breaks, and are few enough to edit
_SLIGHT = 0.1  # periods rms: false structure that the eye would not see
_LOOSE = 1 / 6  # periods rms: statics from picks so poor would blur more than they mend
_SLOWER = 1.35  # than any reflection: such an arrival is ground roll, and no first break
_WEATHERING = 2  # periods by which a true first break may be later still


def add_near_surface_steps(plan: Plan) -> None:
    """Correct triggers, and move to a floating datum: by refraction statics, or by elevations."""
    line = plan.line()
    if line.columns("tstat")["tstat"].any():
        plan.skip("No refraction statics: the traces have had their field statics.")
        plan.runner.found["datum"] = datum_due(line)
        return
    try:
        breaks, jump = breaks_and_jump(line)
    except NothingToPickError as refusal:
        plan.runner.found["first breaks"] = refusal
        _add_elevation_statics(plan, str(refusal))
        return
    plan.runner.found["first breaks"] = breaks
    warn_of_misplaced(line, breaks)
    if breaks.triggers:
        plan.add(
            flow.Triggers([(record, rounded(e, 3)) for record, e in breaks.triggers.items()]),
            "The first breaks of these records are out of step with those of the receivers beside "
            "their shots, so their triggers were wrong.",
        )
        line, breaks = plan.line(), replace(breaks, triggers={})
    try:
        model = refraction_statics(line, breaks)
    except NothingToPickError as refusal:
        _add_elevation_statics(plan, str(refusal), breaks, jump)
        return
    step = flow.RefractionStatics(floating=True, _picked=breaks, _model=model)
    h = step.prepare(line).apply(line).columns("tstat", "gdel")
    shifts, to_flat = h["tstat"], h["tstat"] - 2 * h["gdel"] / model.velocity
    survey, period = Survey(line), balanced_period(plan.shots())
    without, shifted = shot_agreement(line, [0 * shifts, shifts])
    hilly, bends = _has_relief(survey), _shows_as_structure(survey, to_flat, period)
    if model.misfit > _LOOSE * period:
        why = f"the first breaks miss the best refractor by {1e3 * model.misfit:.2g} ms"
    elif not bends and not (hilly and is_better(shifted, without)):
        plan.skip(
            "No refraction statics: the hills and the weathering together change too little along "
            "the line to bend its reflectors, and residual statics find the rest."
        )
        return
    # Hills are known to need statics. On level ground the traces must bear the picks out.
    elif is_better(without, shifted) or not (hilly or is_better(shifted, without)):
        why = "neighbouring shots agree no better with them"
    else:
        warn_of_jump(jump)
        plan.add(step, "Refraction statics take out the hills and the weathering.")
        return
    _add_elevation_statics(plan, why, breaks, jump, model.offsets[np.isfinite(model.misfits)].max())


def _has_relief(survey: Survey) -> bool:
    return any(np.ptp(ends[survey.live]) for ends in survey.columns("selev", "gelev").values())


def _shows_as_structure(survey: Survey, shifts: Array, period: float) -> bool:
    """Whether statics change enough along the line, over half a spread, to bend its reflectors."""
    midpoints, far = survey.midpoints[survey.live], np.abs(survey.column("offset")).max()
    parts = np.unique(np.round(2 * midpoints / far), return_inverse=True)[1]
    means = np.bincount(parts, shifts[survey.live]) / np.bincount(parts)
    return bool(means[parts].std() > _SLIGHT * period)


def _add_elevation_statics(
    plan: Plan,
    why: str,
    breaks: FirstBreaks | None = None,
    jump: float | None = None,
    reach: float = np.inf,
) -> None:
    """The fall-back, with the velocity of the breaks within reach and any jump, or the headers'."""
    survey, refused = Survey(plan.line()), f"No refraction statics: {why}."
    h = {key: column[survey.live] for key, column in survey.columns("gelev", "swevel").items()}
    if not _has_relief(survey):
        plan.skip(f"{refused} The headers give no relief to correct.")
        return
    velocity, origin = None, "headers"
    if breaks is not None:
        layout, times = Layout.of(survey), breaks_on(survey, breaks)[0]
        with suppress(NothingToPickError):
            near = np.where(layout.distance <= min(jump or np.inf, reach), times, np.nan)
            velocity = rounded(find_branches(layout, near).head, 3)
            origin = f"first breaks out to {layout.distance[np.isfinite(near)].max():.4g} m"
            warn_of_jump(jump)
    if velocity is None and not h["swevel"].all():
        left = (
            f"{np.ptp(h['gelev']):.3g} m of relief is not corrected, since nothing gives the "
            "ground's velocity, and may show as false structure. Apply field statics with a "
            "replacement velocity first"
        )
        warn(left)
        plan.skip(f"{refused} The {left}.")
        return
    plan.add(
        flow.FieldStatics(replacement_velocity=velocity, floating=True),
        f"{refused} Statics come from the elevations instead, with the velocity of the "
        f"{origin}. Changes in the weathering are left in.",
    )


def add_final_datum(plan: Plan) -> None:
    """Move the section to a flat datum, if earlier statics left it at a floating one."""
    due = plan.runner.found.get("datum")
    if due is not None or any(getattr(step, "floating", False) for step, _ in plan.choices):
        plan.add(
            flow.FinalDatum(due),
            "Moveout holds only for times from near the ground, so the flat datum comes last.",
        )


def _breaks_now(plan: Plan, shots: Traces) -> tuple[Survey, Array]:
    """Some traces, and their first breaks after any statics. The line is not picked twice."""
    breaks = plan.runner.found.get("first breaks")
    if isinstance(breaks, NothingToPickError):
        raise breaks
    if breaks is not None:
        survey = Survey(plan.line())
        return survey, breaks_on(survey, breaks)[0] + survey.columns("tstat")["tstat"]
    labels = Survey(shots).labels("shot")
    records = np.unique(labels)
    survey = Survey(shots := shots[np.isin(labels, records[evenly(records.size, _MUTE_SHOTS)])])
    return survey, breaks_on(survey, breaks_and_jump(shots)[0])[0]


def add_first_break_mute(
    plan: Plan, shots: Traces, period: float, velocities: VelocityField
) -> None:
    """Mute the first breaks of a land line, and the noise above them."""
    try:
        survey, times = _breaks_now(plan, shots)
    except NothingToPickError as refusal:
        plan.skip(f"No mute: {refusal}.")
        return
    pattern = Pattern.fit(Layout.of(survey), times, np.isfinite(times))
    slowest = np.median([function.velocities.min() for function in velocities.functions.values()])
    if (pattern.curve > _WEATHERING * period + _SLOWER * pattern.distances / slowest).any():
        plan.skip("No mute: the first arrivals are slower than the reflections, as ground roll is.")
        return
    far = np.abs(plan.line().index["offset"]).max()
    x = far * np.linspace(0, 1, _MUTE_POINTS) ** 2  # closest near the shot, where the curve bends
    edge = np.maximum.accumulate(pattern.along(x)) + period
    plan.add(
        flow.Mute(
            picks=[(rounded(a, 3), rounded(b, 3)) for a, b in zip(x, edge, strict=True)],
            taper=rounded(period),
        ),
        "The edge lies one period below the first breaks, so they and the noise above them go.",
    )
