"""Choosing a flow for a line, running it, and saving it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from seisops import flow
from seisops._batches import running_on
from seisops._core import checks
from seisops._measure import Support
from seisops._version import __version__
from seisops.flow import Report, flow_lines, writing
from seisops.io import (
    PathLike,
    check_outputs,
    finishing,
    geometry_files,
    is_stream,
    open_line,
    write_text,
    written_as,
)
from seisops.process._plan import Plan
from seisops.process._recipe import choose
from seisops.process._vibroseis import add_correlation
from seisops.traces import Traces


@dataclass(frozen=True)
class Processed:
    """What `process_line` chose and made.

    Attributes
    ----------
    report : seisops.flow.Report
        The run, with each step as it was prepared.
    choices : tuple of (Step or None, str)
        Each step with the reason for it. A reason without a step says what was assumed, or why a
        step was left out.
    flow_file : Path
        The saved flow, which repeats the result.
    saved : mapping of Path to object
        The picks, statics and other estimates that the flow names, by their files.
    setting : {"land", "marine", "shallow water"}
        Where the line was taken to be shot. The reason is among the `choices`.
    verdict : str
        Where the section can be believed, and where not.
    support : seisops.transforms.Support
        The measure behind the verdict, with its chance level.
    support_file : Path
        The same as traces, shaped as the section.
    stack : Traces
        The stack before f-x filtering and migration: at most 1500 of its traces.
    """

    report: Report
    choices: tuple[tuple[flow.Step | None, str], ...]
    flow_file: Path
    saved: Mapping[Path, Any]
    setting: str = "land"
    verdict: str = ""
    support: Support | None = None
    support_file: Path | None = None
    stack: Traces | None = None


@finishing()
def process_line(
    input: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    geometry: PathLike | None = None,
    stations: PathLike | None = None,
    migrate: bool = False,
    setting: Literal["land", "marine"] | None = None,
    anyway: bool = False,
    read: Mapping[str, Any] | None = None,
    write: Mapping[str, Any] | None = None,
    client: Any = None,
    progress: bool = False,
    examples: bool = False,
) -> Processed:
    """Take a raw line to a section, with steps and values that are measured from it.

    This is ``seisops process``. Beside the output NAME.sgy it saves NAME.flow.toml, with every
    value and the reason for it, and the picks, statics and list of bad traces that the flow names.
    NAME.support.sgy says, from 0 to 1, how far each sample of the section can be believed.

    Parameters
    ----------
    input : path or list of paths
        The records: a file, a folder, a pattern or a list.
    output : path
        The section, as SEG-Y or SU.
    geometry : path, optional
        A geometry log or an SPS file, if the headers are missing or wrong.
    stations : path, optional
        A table of the elevations, and perhaps the coordinates, of positions along the line.
    migrate : bool
        Also migrate the section, in time.
    setting : {"land", "marine"}, optional
        Where the line was shot. By default it is judged from the records and their headers.
    anyway : bool
        Write the section even if nothing in it is supported, marked as such, and with a warning.
    read, write : mapping, optional
        Options for `seisops.read`; and `format`, `endian` and `units` for `seisops.write`.
    client : distributed.Client, optional
        Run on this Dask cluster, whose workers must see the same files.
    progress : bool
        Show progress bars, in a terminal or a notebook.
    examples : bool
        Keep a typical gather from before and after each step, which a report needs.

    Returns
    -------
    Processed

    Raises
    ------
    UnsupportedError
        If no reflection is supported. Nothing is written, and the message says what the coherent
        events are. It is a `seisops.transforms.NothingToPickError`.
    """
    if is_stream(output):
        raise ValueError("process saves its flow beside the output, so that must be a file")
    if setting is not None:
        checks.choice("setting", setting, ("land", "marine"))
    anyway, support_file = checks.flag("anyway", anyway), Path(output).with_suffix(".support.sgy")
    read, path = dict(read or {}), Path(output).with_suffix(".flow.toml")
    log, table = (None if name is None else Path(name) for name in (geometry, stations))
    first = [flow.Geometry(log, read.pop("bin_size", None), stations=table)] if log or table else []
    flow.check_savable(path, first, input=input, output=output, read=read, write=write)
    with open_line(input, read, overruled=bool(first)) as source:
        used = [*source.files, *(() if geometry is None else geometry_files(geometry))]
        used += [table] if table else []
        check_outputs(used, [output, path, support_file])
        with writing(source, output, write, examples) as out, running_on(client, progress):
            plan = Plan(out.runner)
            add_correlation(plan)  # before the geometry, which leaves out a pilot channel
            for step in first:
                plan.add(step, "The positions in this file overrule the headers.")
            found = choose(plan, migrate, setting, anyway)
            marks = [] if found.support.believed.any() else [found.verdict]
            steps = [f"{record.prepared.by}: {record.given}" for record in out.runner.records]
            report = out.finish([*marks, *steps])
    path = Path(output := written_as(output)).with_suffix(".flow.toml")
    support_file = Path(output).with_suffix(".support.sgy")
    found.support_line.write(support_file, write or {})
    saved = report.save(output)
    heading = (
        f"Chosen by seisops process {__version__}. Change any value, or the files that are named "
        f"here, and then: seisops run {path.name}"
    )
    names = list(input) if isinstance(input, list | tuple) else input
    settings = {"input": names, "output": output, "read": read, "write": write}
    write_text(
        path, flow_lines(path, heading, settings, [(None, found.verdict), *plan.choices], saved)
    )
    return Processed(
        report,
        tuple(plan.choices),
        Path(written_as(path)),
        saved,
        found.setting,
        found.verdict,
        found.support,
        Path(written_as(support_file)),
        found.stack,
    )
