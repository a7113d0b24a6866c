"""Options and plumbing that the commands share."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import seisops
from seisops.io import Source, open_traces
from seisops.io._files import PIPE, check_outputs, is_stream, replacing
from seisops.io._velocities import table

if TYPE_CHECKING:
    from seisops.flow import Flow, Report


def option(text: str, metavar: str | None = None, panel: str | None = None) -> Any:
    """An option with its help."""
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


Input = Annotated[
    str, typer.Argument(metavar="IN", help="A SEG-Y, SU or SEG-2 file, or - for a pipe.")
]
Output = Annotated[
    str, typer.Argument(metavar="OUT", help="SU if it ends in .su or is -, and otherwise SEG-Y.")
]
Picture = Annotated[Path | None, option("Also draw a picture.", "PNG")]
VelocityOption = Annotated[
    str | None,
    option("A file of picks, or a number in m/s. By default, picked automatically.", "FILE|NUMBER"),
]
TimeUnit = Annotated[str | None, option("Of a text file that does not say.", "s|ms")]
VelocityUnit = Annotated[str | None, option("Of picks that do not say.", "m/s|km/s|ft/s")]

_FILE, _WORK = "If the input's headers are wrong", "Running"
_READING = {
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
    "salvage": Annotated[
        bool,
        typer.Option("--salvage", help="Keep what a damaged file holds.", rich_help_panel=_FILE),
    ],
}
_RUNNING = {
    "output_endian": Annotated[
        str | None, option("For Seismic Unix built with XDR, big.", "big|little", _WORK)
    ],
    "threads": Annotated[int | None, option("By default, one for each core.", "N", _WORK)],
    "scheduler": Annotated[str | None, option("Run on this Dask scheduler.", "ADDRESS", _WORK)],
    "quiet": Annotated[
        bool,
        typer.Option(
            "--quiet", "-q", help="Print only warnings and errors.", rich_help_panel=_WORK
        ),
    ],
}


@dataclass
class Context:
    """The options that every command has, and the running of a flow under them."""

    read: dict[str, Any] = field(default_factory=dict)
    scheduler: str | None = None
    quiet: bool = False
    output_endian: str | None = None
    piped: bool = False

    def tell(self, message: str) -> None:
        """Say what was done, where it cannot mix with piped traces."""
        if not self.quiet:
            print(message, file=sys.stderr if self.piped else sys.stdout)

    @contextmanager
    def open(self, path: str, inputs: list[Any], outputs: list[Any]) -> Iterator[Source]:
        """Open the input, once it is certain that the outputs can be made and replace nothing."""
        check_outputs([path, *inputs], outputs)
        self.piped = any(output is not None and is_stream(output) for output in outputs)
        with open_traces(path, **self.read) as source:
            yield source

    @contextmanager
    def workers(self) -> Iterator[dict[str, Any]]:
        """The keywords that say where a flow runs and whether it shows progress."""
        with ExitStack() as stack:
            client = None
            if self.scheduler is not None:
                try:
                    from distributed import Client
                except ImportError:
                    raise ImportError(
                        "--scheduler needs Dask: install seisops' dask extra"
                    ) from None
                client = stack.enter_context(Client(self.scheduler, timeout=10))
            yield {"client": client, "progress": not self.quiet}

    def run(self, flow: "Flow", source: Source, output: str, **options: Any) -> "Report":
        """Run a flow, save any velocities that it picked, and say what was done."""
        options["write"] = {**options.get("write", {}), **given(endian=self.output_endian)}
        with self.workers() as workers:
            report = flow.run(source, output, **options, **workers)
        feet = ", converted from feet" if source.origin.units == "ft" else ""
        self.tell(
            f"Read {len(source)} traces of {source.t.size} samples at {1e3 * source.dt:g} ms{feet}"
        )
        for line in report.history[1:]:
            self.tell(f"  {line}")
        if report.velocities is not None:
            self._save_picks(report.velocities, output)
        self.tell(
            f"Wrote {report.traces_out} traces to {'standard output' if output == PIPE else output}"
        )
        if options.get("removed") is not None:
            self.tell(f"Wrote what was removed to {options['removed']}")
        return report

    def _save_picks(self, velocities: seisops.VelocityField, output: str) -> None:
        """Save picks beside the output, never over earlier ones, which may have been edited."""
        base = Path("stack" if is_stream(output) else output)
        for number in count(1):
            path = base.with_name(f"{base.stem}.picks{f'-{number}' if number > 1 else ''}.csv")
            if not path.exists():
                seisops.write_velocities(path, velocities)
            if path.is_file() and path.read_text(errors="replace").splitlines() == table(
                velocities
            ):
                break
        self.tell(f"Picked velocities at {velocities.cdps.size} CMPs, and saved them in {path}")
        self.tell(f"  To use them after editing, give --velocity {path}")

    def save(self, figure: Any, path: Path) -> None:
        """Save a figure whole, in the format that its name implies."""
        import matplotlib.pyplot as plt

        with replacing(path) as draft:
            figure.savefig(draft, format=path.suffix[1:] or "png", dpi=110)
        plt.close(figure)
        self.tell(f"Drew {path}")


def default_stage(source: Source) -> str:
    """By shot; or by CMP if shots are too small; or as a section if there are no offsets."""
    from seisops.flow._suitability import has_gathers

    if not source.index["offset"].any():
        return "section"
    return "cmp" if has_gathers(source, "cmp") and not has_gathers(source, "shot") else "shot"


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


def command(*, runs: bool = True) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the shared options, which reach it as its first parameter, a `Context`."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        shared = {**_READING, **(_RUNNING if runs else {})}

        @functools.wraps(function)
        def wrapper(**given: Any) -> None:
            read = {
                key: value
                for key in _READING
                if (value := given.pop(key)) is not None and value is not False
            }
            if "header_bytes" in read:
                read["header_bytes"] = dict(
                    item.partition("=")[::2] for item in read["header_bytes"].split(",")
                )
            if (threads := given.pop("threads", None)) is not None:
                seisops.set_threads(threads)
            function(
                Context(
                    read,
                    given.pop("scheduler", None),
                    given.pop("quiet", False),
                    given.pop("output_endian", None),
                ),
                **given,
            )

        parameters = list(inspect.signature(function).parameters.values())[1:]
        for key, kind in shared.items():
            default = False if key in ("salvage", "quiet") else None
            parameters.append(
                inspect.Parameter(
                    key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
                )
            )
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def numbers(name: str, text: str | None, size: int | None = None) -> Any:
    """Numbers separated by commas, as a tuple."""
    if text is None:
        return None
    try:
        values = tuple(float(word) for word in text.split(","))
    except ValueError:
        values = ()
    if not values or len(values) != (size or len(values)):
        raise ValueError(
            f"--{name} takes {size or 'some'} numbers separated by commas, got {text!r}"
        )
    return values


def given(**options: Any) -> dict[str, Any]:
    """The options that were set, so that the library's defaults serve for the rest."""
    return {key: value for key, value in options.items() if value is not None}


def velocity_from(
    text: str | None, time_unit: str | None, velocity_unit: str | None
) -> tuple[Any, str | None]:
    """The value of a velocity option as a step takes it, and its file if it has one."""
    if text is None or text == "auto":
        return "auto", None
    try:
        return float(text), None
    except ValueError:
        if time_unit is None and velocity_unit is None:
            return Path(text), text
        return seisops.read_velocities(text, time_unit=time_unit, velocity_unit=velocity_unit), text
