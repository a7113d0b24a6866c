"""What makes a function a command: its file names, the shared options, and the guard on outputs."""

import functools
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.models import ArgumentInfo

import seisops
from seisops.cli._context import Context
from seisops.cli._declared import Declared
from seisops.io import guarding, is_made_from, is_stream


def option(text: str, metavar: str | None = None, panel: str | None = None) -> Any:
    """An option with its help."""
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


def switch(flags: str, text: str, panel: str | None = None) -> Any:
    """An option that takes no value, and is off unless given."""
    return typer.Option(*flags.split(), help=text, rich_help_panel=panel)


Input = Annotated[
    Any,  # a name, or with -o a list of them
    typer.Argument(
        metavar="IN",
        help="a SEG-Y, SU or SEG-2 file, a folder or pattern of them, or - for a pipe.",
    ),
]
Output = Annotated[
    str, typer.Argument(metavar="OUT", help="SU if it ends in .su or is -, and otherwise SEG-Y.")
]
Picture = Annotated[Path | None, option("Also draw a picture.", "PNG")]
ReportOption = Annotated[
    bool, switch("--report", "Also write NAME.report.html, which shows what each step did.")
]

_FILE, _WORK = "If the input's headers are wrong or missing", "Running"
_SOME = "To read only some of the traces"
_READING = {
    "geometry": Annotated[
        str | None, option("A geometry log or an SPS file, which overrules them.", "FILE", _FILE)
    ],
    "stations": Annotated[
        str | None, option("A table of elevations and coordinates along the line.", "FILE", _FILE)
    ],
    "format": Annotated[str | None, option("The kind of file.", "segy|su|seg2", _FILE)],
    "endian": Annotated[str | None, option("The byte order.", "big|little", _FILE)],
    "sample_format": Annotated[
        str | None, option("ibm, float32, int16, int32, ...", "NAME", _FILE)
    ],
    "dt": Annotated[float | None, option("The sample interval.", "SECONDS", _FILE)],
    "t0": Annotated[float | None, option("The time of the first sample.", "SECONDS", _FILE)],
    "nt": Annotated[int | None, option("Samples in each trace.", "N", _FILE)],
    "units": Annotated[str | None, option("The unit of length.", "m|ft", _FILE)],
    "header_bytes": Annotated[
        str | None, option("Moved headers: cdp=189,offset=181:i2", "KEY=BYTE", _FILE)
    ],
    "bin_size": Annotated[float | None, option("Make CMPs from coordinates.", "METRES", _FILE)],
    "salvage": Annotated[bool, switch("--salvage", "Keep what a damaged file holds.", _FILE)],
    "offsets": Annotated[
        str | None, option("Which to trust, if they disagree.", "headers|coordinates", _FILE)
    ],
    "domain": Annotated[str | None, option("What the samples lie in.", "time|depth", _FILE)],
    "keep_delays": Annotated[
        bool, switch("--keep-delays", "Do not pad traces that start at different times.", _FILE)
    ],
    "select": Annotated[str | None, option("By header: cdp=100:200,trid=1", "KEY=RANGE", _SOME)],
    "inline": Annotated[int | None, option("One inline of a 3-D survey.", "N", _SOME)],
    "component": Annotated[
        str | None, option("One component: vertical, pressure, radial, ...", "NAME", _SOME)
    ],
}
_UNITS = {
    "time_unit": Annotated[str | None, option("Of the times in text files.", "s|ms", _FILE)],
    "velocity_unit": Annotated[
        str | None, option("Of the velocities in text files.", "m/s|km/s|ft/s", _FILE)
    ],
}
_WRITING = {
    "force": Annotated[
        bool, switch("--force", "Replace other files in the way without keeping a backup.", _WORK)
    ],
}
_RUNNING = {
    "output_endian": Annotated[
        str | None, option("For Seismic Unix built with XDR, big.", "big|little", _WORK)
    ],
    "threads": Annotated[int | None, option("By default, one for each core.", "N", _WORK)],
    "scheduler": Annotated[str | None, option("Run on this Dask scheduler.", "ADDRESS", _WORK)],
    "quiet": Annotated[bool, switch("--quiet -q", "Print only warnings and errors.", _WORK)],
}


class UsageError(Exception):
    """The words on the command line do not fit the command."""

    def format_message(self) -> str:
        """The message, as typer's own usage errors give theirs."""
        return str(self)


def _note(parameter: inspect.Parameter) -> Any:
    """What a parameter's annotation holds besides its type."""
    return get_args(parameter.annotation)[-1]


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    default = False if get_args(annotation)[0] is bool else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


class _Names:
    """A command's file names, of which the input may be several and the output may follow -o."""

    def __init__(self, roles: list[inspect.Parameter]) -> None:
        self._roles = roles
        self._input = [role.name for role in roles].index("input")
        self.output = roles[-1] if roles[-1].name != "input" else None

    def parameters(self) -> list[inspect.Parameter]:
        notes = [_note(role) for role in self._roles]
        names = typer.Argument(
            metavar=" ".join(note.metavar for note in notes),
            help="\n\n".join(f"{note.metavar.strip('[]')}: {note.help}" for note in notes),
            show_default=False,
        )
        found = [_keyword("names", Annotated[list[str] | None, names])]
        if self.output is not None:
            name = notes[-1].metavar.strip("[]")
            text = f"Gives {name}, so that every other name is an input."
            flag = typer.Option("-o", "--output", metavar=name, help=text)
            found.append(_keyword("output_name", Annotated[str | None, flag]))
        return found

    def take(self, given: dict[str, Any]) -> dict[str, Any]:
        names, output = list(given.pop("names") or ()), given.pop("output_name", None)
        if output is not None or self.output is None:
            names, inputs = names[: self._input], names[self._input :]
            others = [name for name in inputs if name != output]
            if output in inputs and others and is_made_from(output, others):
                inputs = others  # the shell's pattern has caught an earlier run's output
            names += [None] * (self._input - len(names))
            names += [inputs if len(inputs) > 1 else next(iter(inputs), None), output]
            names = names[: len(self._roles)]
        elif len(names) > len(self._roles):
            raise UsageError(
                f"Got {len(names)} names, so it is not clear which to write: to read several "
                "files as one line, name the output with -o."
            )
        found = {}
        for role, name in zip(self._roles, [*names, *[None] * len(self._roles)], strict=False):
            if name is None and role.default is role.empty:
                raise UsageError(f"Missing argument '{_note(role).metavar}'.")
            kind = get_args(role.annotation)[0]
            is_path = name is not None and Path in (kind, *get_args(kind))
            found[role.name] = role.default if name is None else Path(name) if is_path else name
        return found


def _context(given: dict[str, Any], reading: dict[str, Any]) -> Context:
    values = {key: given.pop(key) for key in reading}
    read = {key: value for key, value in values.items() if value is not None and value is not False}
    if "header_bytes" in read:
        read["header_bytes"] = dict(
            item.partition("=")[::2] for item in read["header_bytes"].replace(" ", "").split(",")
        )
    if (threads := given.pop("threads", None)) is not None:
        seisops.set_threads(threads)
    units = {key: unit for key in _UNITS if (unit := given.pop(key, None)) is not None}
    shared = {key: given.pop(key) for key in (*_WRITING, *_RUNNING) if key in given}
    return Context(read, units=units, **shared)


def command(
    *, runs: bool = True, writes: bool = True, guard: bool = True, units: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the shared options, which reach it as its first parameter, a `Context`.

    Its parameters annotated with `Declared` become options too. It `runs` a flow; it `writes`
    files; it takes `units` for text files; and unless it enters a `guard` of its own, it may
    replace only what it made before from the same input.
    """

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        own = list(inspect.signature(function, eval_str=True).parameters.values())[1:]
        roles = [p for p in own if isinstance(_note(p), ArgumentInfo)]
        steps = {p.name: _note(p) for p in own if isinstance(_note(p), Declared)}
        names = _Names(roles)
        # A command may give one of the shared options a meaning of its own.
        reading = {k: v for k, v in _READING.items() if k not in [p.name for p in own]}

        @functools.wraps(function)
        def wrapper(**given: Any) -> None:
            files, context = names.take(given), _context(given, reading)
            given.update({name: step.take(given, context) for name, step in steps.items()})
            guarded = (
                guarding(function.__name__, files["input"], force=context.force)
                if guard
                else nullcontext()
            )
            with guarded:
                function(context, **files, **given)
            context.warn_of_idle_units()

        def declare(asked: bool) -> None:
            """Make the signature that typer reads. `asked` says whether help will be shown."""
            parameters = names.parameters()
            for p in (p for p in own if p not in roles):
                keyword = p.replace(kind=inspect.Parameter.KEYWORD_ONLY)
                parameters += steps[p.name].parameters(asked) if p.name in steps else [keyword]
            for wanted, shared in (
                (True, reading),
                (units, _UNITS),
                (writes, _WRITING),
                (runs, _RUNNING),
            ):
                parameters += [_keyword(*pair) for pair in shared.items() if wanted]
            wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
            wrapper.__annotations__ = {p.name: p.annotation for p in parameters}

        wrapper.declare = declare  # type: ignore[attr-defined]
        return wrapper

    return decorate


def check_picture(path: Path | None, output: str = "") -> Path | None:
    """Refuse, before any work, a picture that could not be made after it."""
    if path is not None:
        if path.suffix.lower() not in ("", ".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps"):
            raise ValueError(f"a picture must be .png, .pdf, .svg, .jpg or .eps, got {path}")
        if output and is_stream(output):
            raise ValueError(
                "a picture is drawn from the output, so that must be a file, not a pipe"
            )
    return path
