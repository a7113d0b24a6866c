"""What goes into the report, and in what order."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import matplotlib.pyplot as plt
import numpy as np

from seisops import flow, plot
from seisops._core import Array, give_back_memory, is_auxiliary, is_live
from seisops._measure import Support
from seisops.io import PathLike, Source, as_source, open_traces, write_text
from seisops.report import _pictures
from seisops.report._html import Part, Picture, page
from seisops.traces import Traces

_MOST_WARNINGS, _MOST_EDITS = 100, 40
# Samples are reduced to pixels and then coloured, which is a quarter of the work of the reverse.
# Curves may stray by half a pixel, which spares most of the corners of a spectrum.
_QUICK: Any = {"image.interpolation_stage": "data", "path.simplify_threshold": 0.5}
# Matplotlib 3.8 lacks the first of those settings.
_QUICK = {key: value for key, value in _QUICK.items() if key in plt.rcParams}


def write_report(
    path: PathLike,
    report: flow.Report,
    section: PathLike | Traces | Source | None = None,
    *,
    warnings: Sequence[str] = (),
    reasons: Sequence[str | None] | None = None,
    flow_text: str | None = None,
    verdict: str | None = None,
    support: Support | None = None,
    stack: Traces | None = None,
    assumptions: Sequence[str] = (),
) -> None:
    """Write one web page that shows how a section was made.

    It shows the section, the warnings, the stacking chart, the edited traces, a gather before and
    after each step, the velocities, the statics, and the flow with each step's time. The page loads
    nothing from outside and stays under 15 MB, so it can be mailed.

    Parameters
    ----------
    path : path
        The HTML file to write.
    report : seisops.flow.Report
        Of a run with ``examples=True``. Without those the steps have no gathers to show.
    section : path, Traces or Source, optional
        The run's output.
    warnings : sequence of str
        What the run warned of. The page lists only those that are given here.
    reasons : sequence of str or None, optional
        For each step, a sentence on why it was chosen.
    flow_text : str, optional
        The flow file that repeats the run.
    verdict : str, optional
        Where the section can be believed. The page opens with it.
    support : seisops.transforms.Support, optional
        Drawn under the section, with the `stack` if there is one.
    stack : Traces, optional
        The stack before any filter that makes noise look continuous.
    assumptions : sequence of str
        What was assumed of the line, and why usual steps were left out.

    Notes
    -----
    A step's own `seisops.flow.Step.picture` is used if it has one. A picture that cannot be drawn
    is replaced by a line that says why, so that it never costs the rest of the page.

    Examples
    --------
    >>> import tempfile
    >>> import seisops
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     line, out, page = (Path(folder, name) for name in ("in.su", "out.su", "out.html"))
    ...     seisops.write(line, Traces(np.eye(8, 100), 0.004 * np.arange(100)))
    ...     done = flow.Flow([flow.AGC(0.1)]).run(line, out, examples=True)
    ...     write_report(page, done, out)
    ...     "1. agc" in page.read_text()
    True
    """
    if not isinstance(report, flow.Report):
        raise TypeError(f"report must be what Flow.run returns, got {type(report).__name__}")
    reasons = [None] * len(report.steps) if reasons is None else reasons
    if len(reasons) != len(report.steps):
        raise ValueError(
            f"reasons must have one entry for each of the {len(report.steps)} steps, got "
            f"{len(reasons)}"
        )
    is_file = isinstance(section, str | os.PathLike)
    name = Path(section if isinstance(section, str | os.PathLike) else path).name
    titles = "Section", "Warnings", "Geometry", "Edited traces", "Steps", "Velocities", "Statics"
    output, warned, geometry, edits, steps, velocities, statics = parts = list(map(Part, titles))
    output.verdict(verdict)
    _warnings(warned, warnings)
    if assumptions:
        warned.heading("What was assumed, and left out")
    for assumption in assumptions:
        warned.paragraph(assumption)
    _geometry(geometry, report)
    for number, (record, reason) in enumerate(zip(report.steps, reasons, strict=True), 1):
        step = record.prepared
        is_static = isinstance(step, flow.Statics | flow.FieldStatics)
        part = edits if isinstance(step, flow.Kill) else statics if is_static else steps
        _step(part, number, record, reason)
        if part is statics and steps.pieces:
            steps.heading(f"{number}. {step.name}")
            steps.paragraph("It is shown under Statics, below.")
    _dead_traces(edits, report)
    saved = is_file and flow_text and Path(name).stem + ".picks.csv" in flow_text
    _velocities(velocities, report, Path(name).stem if saved else None)
    parts.append(_flow(report, flow_text))
    summary = f"Made by {report.history[0]}, from {report.traces_in} traces to {report.traces_out}."
    # The run has given its warnings, and drawing must neither repeat them nor open windows.
    with catch_warnings(action="ignore"), plt.ioff(), plt.rc_context(_QUICK), ExitStack() as files:
        if isinstance(section, str | os.PathLike):
            section = files.enter_context(open_traces(section))
        _evidence(output, None if section is None else as_source(section), support, stack)
        text = page(name, summary, parts)
    write_text(path, [text])


def _draw(part: Part, draw: Callable[[Part], None]) -> None:
    """Keep a place for what `draw` adds to a part, or else for the reason why it could not."""

    def drawing() -> list[Any]:
        gc.collect(1)  # the last figure is a cycle, which holds copies of all that it showed
        give_back_memory()
        own, figures = Part(part.title), set(plt.get_fignums())
        try:
            draw(own)
        except Exception as error:  # a user's step can raise anything
            own.paragraph(f"The picture could not be drawn: {type(error).__name__}: {error}")
            for number in set(plt.get_fignums()) - figures:
                plt.close(number)
        return own.pieces

    part.pieces.append(drawing)


def _figure(part: Part, make: Callable[[], Picture], look_for: str) -> None:
    _draw(part, lambda own: own.figure(make(), look_for))


def _evidence(
    part: Part, output: Source | None, support: Support | None, stack: Traces | None
) -> None:
    if output is not None:
        _draw(part, lambda own: own.figure(*_pictures.section(output)))
    if support is not None:
        _figure(
            part,
            partial(_pictures.support, support, None if stack is None else stack.t),
            "How far the near, middle and far offsets agree. Believe the section inside the "
            "outlines. This is measured on the stack, and is not migrated.",
        )
    if stack is not None:
        _figure(
            part,
            partial(_pictures.stack, stack, support),
            "The stack before f-x filtering. An event that does not show here may be noise "
            "that the filter has made continuous.",
        )


def _warnings(part: Part, warnings: Sequence[str]) -> None:
    distinct = list(dict.fromkeys(map(str, warnings)))
    if distinct:
        more = len(distinct) - _MOST_WARNINGS
        part.warnings(distinct[:_MOST_WARNINGS] + [f"There were {more} more."] * (more > 0))
    else:
        part.paragraph("None were recorded.")


def _geometry(part: Part, report: flow.Report) -> None:
    if report.index and report.index["cdp"].any() and report.index["offset"].any():
        _figure(
            part,
            lambda: Picture.of(plot.stacking_chart(report.index), "Stacking chart and fold"),
            "Shots should step evenly along the line, and the section is to be trusted least "
            "where the fold is low.",
        )


def _step(part: Part, number: int, record: flow.StepRecord, reason: str | None) -> None:
    step, before, after = record.prepared, record.before, record.after
    part.heading(f"{number}. {step.name}")
    part.paragraph(reason)
    part.paragraph(None if step.outcome in (reason or "") else step.outcome)
    if before is not None and after is not None:
        _draw(part, partial(_effect, step, before, after))


def _effect(step: flow.Step, before: Traces, after: Traces, part: Part) -> None:
    if (own := step.picture(before, after)) is not None:
        part.figure(Picture.of(own.figure, f"What {step.name} did"), step.look_for)
    elif _are_same(before, after):
        part.paragraph("It changed no sample of the typical gather.")
    else:
        part.figure(_pictures.step_panels(step, before, after), step.look_for)


def _are_same(before: Traces, after: Traces) -> bool:
    return np.array_equal(before.data, after.data) and np.array_equal(before.live, after.live)


def _dead_traces(part: Part, report: flow.Report) -> None:
    """List the traces that were edited, and count all that are dead, whoever killed them."""
    faults: dict[str, list[str]] = {}
    for step in (record.prepared for record in report.steps):
        for row in (step.value("traces") or ()) if isinstance(step, flow.Kill) else ():
            faults.setdefault((*row, "")[2] or "listed", []).append(f"{row[0]}/{row[1]}")
    rows = [
        (
            fault,
            len(names),
            ", ".join(names[:_MOST_EDITS]) + (", ..." if len(names) > _MOST_EDITS else ""),
        )
        for fault, names in faults.items()
    ]
    if rows:
        part.table(("Fault", "Traces", "Record/channel"), rows)
    if report.index:
        trid: Array = report.index["trid"][~is_auxiliary(report.index["trid"])]
        dead = np.count_nonzero(~is_live(trid))
        part.paragraph(
            f"{dead} of the {trid.size} traces are dead, and take no part in a stack."
            if dead
            else "No trace is marked as dead."
        )


def _velocities(part: Part, report: flow.Report, name: str | None) -> None:
    """Show the velocities of the last step that corrected gathers, on the gathers that it got."""
    records = [
        record
        for record in report.steps
        if isinstance(step := record.prepared, flow.VelocityStep)
        and step._has_velocities
        and step.moveout != "restores"
        and getattr(step, "nmo", True)
    ]
    if (
        not records
        or (record := max(reversed(records), key=lambda r: bool(r.places))).before is None
    ):
        return
    step = record.prepared
    assert isinstance(step, flow.VelocityStep)
    stretch = getattr(step, "max_stretch", 0.5)

    def place(cdp: int, gather: Traces, own: Part) -> None:
        own.pieces += _pictures.velocity_panels(step.velocities, cdp, gather, stretch)

    panels = Part(part.title)
    for cdp, gather in record.places.items():
        if gather is not None and np.unique(gather.offsets[gather.live]).size > 2:
            _draw(panels, partial(place, cdp, gather))
    if panels.pieces:
        part.figure(
            panels.pieces,
            "Picks should follow the peaks and flatten the reflections; one that curves up was "
            "given too low a velocity, and one that curves down too high, unless it is a multiple.",
        )
    _figure(
        part,
        partial(_pictures.velocity_field, step.velocities, record.before.t),
        "Both should change smoothly along the line; a patch of odd interval velocity points "
        "to a wrong pick.",
    )
    part.paragraph(
        f"To correct the picks: seisops pick {name}.flow.toml {name}.picks.csv" if name else None
    )


def _flow(report: flow.Report, flow_text: str | None) -> Part:
    part = Part("Flow")
    rows = (
        (number, record.given, f"{record.seconds:.2f}")
        for number, record in enumerate(report.steps, 1)
    )
    part.table(("", "Step", "Time (s)"), rows)
    part.paragraph("Each time is summed over all threads or workers.")
    if flow_text:
        part.listing(flow_text)
    return part
