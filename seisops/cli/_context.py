"""What a command is given besides its own options, and the running of a flow under that."""

import inspect
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisops._core import WARNINGS, warn
from seisops.flow import sets_geometry
from seisops.io import (
    PIPE,
    Source,
    check_outputs,
    geometry_files,
    is_stream,
    open_line,
    print_all,
    replacing,
    was_taken,
    written_as,
)
from seisops.velocity import VelocityField

if TYPE_CHECKING:
    from seisops._core import Declaration
    from seisops.flow import Flow, Report


def _print_aside(message: str) -> None:
    print(message, file=sys.stderr)


def given(**options: Any) -> dict[str, Any]:
    """The options that were set, so that the library's defaults serve for the rest."""
    return {key: value for key, value in options.items() if value is not None}


def beside(output: str, suffix: str) -> Path:
    """The name of a by-product, such as NAME.picks.csv for the output NAME.sgy."""
    base = Path("stack" if is_stream(output) else output)
    return base.with_name(f"{base.stem}.{suffix}")


@dataclass
class Context:
    """The options that every command has."""

    read: dict[str, Any] = field(default_factory=dict)
    scheduler: str | None = None
    quiet: bool = False
    force: bool = False
    output_endian: str | None = None
    units: dict[str, str] = field(default_factory=dict)  # for text files, by their readers' keyword
    piped: bool = False
    inputs: list[Path] = field(default_factory=list)  # the files among a step's options
    _asked: set[str] = field(default_factory=set)

    def units_for(self, read: Callable[..., Any]) -> dict[str, Any]:
        """Those of the given units that a reader takes."""
        keys = inspect.signature(read).parameters.keys() & self.units.keys()
        self._asked |= keys
        return {key: self.units[key] for key in keys}

    @property
    def time_unit(self) -> str | None:
        """The unit that was given for the times of a file that is about to be read."""
        self._asked.add("time_unit")
        return self.units.get("time_unit")

    def warn_of_idle_units(self) -> None:
        """Say so if a unit was given, but no file was read that could be in it."""
        for key in sorted(self.units.keys() - self._asked):
            warn(
                f"--{key.replace('_', '-')} had no effect: it is for text files, and numbers on "
                "the command line are always in s and m/s"
            )

    def tell(self, message: str) -> None:
        """Say what was done, where it cannot mix with piped traces."""
        if not self.quiet:
            (_print_aside if self.piped else print_all)(message)

    def load(self, item: "Declaration", path: Path) -> Any:
        """A file option as a step takes it: its path, or its content if units were given."""
        self.inputs.append(path)
        if (stored := item.about.stored) is None:
            return path
        units = self.units_for(stored.read)
        return stored.read(path, **units) if units else path

    @contextmanager
    def open(
        self, path: Any, inputs: Sequence[Any], outputs: list[Any], flow: "Flow | None" = None
    ) -> Iterator[Source]:
        """Open the input, once it is certain that the outputs can be made and replace nothing.

        If the `flow` for it starts by giving it a geometry, its own is not held against it.
        """
        used = [*(path if isinstance(path, list) else [path]), *inputs, *self.inputs]
        if "geometry" in self.read:
            used += geometry_files(self.read["geometry"])
        if "stations" in self.read:
            used.append(self.read["stations"])
        check_outputs(used, outputs)
        self.piped = any(output is not None and is_stream(output) for output in outputs)
        with open_line(path, self.read, overruled=bool(flow and sets_geometry(flow))) as source:
            check_outputs(list(source.files), outputs)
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

    def run(
        self,
        flow: "Flow",
        source: Source,
        output: str,
        report: bool = False,
        flow_text: str | None = None,
        **options: Any,
    ) -> "Report":
        """Run a flow, save what its steps estimated, and say what was done."""
        options["write"] = {**options.get("write", {}), **given(endian=self.output_endian)}
        if report and is_stream(output):
            raise ValueError(
                "a report is drawn from the output, so that must be a file, not a pipe"
            )
        with self.workers() as workers:
            done = flow.run(source, output, examples=report, **options, **workers)
        output = written_as(output)
        self._tell_read(source)
        for line, record in zip(done.history[1:], done.steps, strict=True):
            self.tell(f"  {line}")
            if idle := record.given._set_in_vain:
                self.tell(f"    Its {record.given._settled_by} overrules {', '.join(idle)}.")
            if record.prepared.outcome:
                self.tell(f"    {record.prepared.outcome}")
        self.tell_of_edits(saved := done.save(beside(output, "sgy")))
        for path, value in saved.items():
            if isinstance(value, VelocityField):
                self.tell(f"Picked velocities at {value.cdps.size} CMPs, and saved them in {path}")
                self.tell(f"  To use them after editing, give --velocity {path}")
            else:
                self.tell(f"Saved {path}, which can be edited and given back")
        where = "standard output" if output == PIPE else output
        self.tell(f"Wrote {done.traces_out} traces to {where}")
        if options.get("removed") is not None:
            self.tell(f"Wrote what was removed to {written_as(options['removed'])}")
        if report:
            self.write_report(done, output, None, flow_text)
        return done

    def write_report(
        self,
        done: "Report",
        output: str,
        reasons: Sequence[str] | None = None,
        flow_text: str | None = None,
    ) -> None:
        """Write the page that shows a run, beside its output."""
        from seisops.report import write_report

        path = beside(output, "report.html")
        write_report(
            path,
            done,
            section=output,
            warnings=list(WARNINGS),
            reasons=reasons,
            flow_text=flow_text,
        )
        self.tell(f"Wrote {written_as(path)}, which shows what each step did")

    def tell_of_edits(self, saved: Iterable[Path]) -> None:
        """Say which files had been edited, so that new estimates were saved under other names."""
        for path in saved:
            usual = path.with_stem(re.sub(r"-\d+$", "", path.stem))
            if usual != path and not was_taken(usual):
                self.tell(f"{usual} has edits. They were kept but not used: this run made {path}")

    def _tell_read(self, source: Source) -> None:
        """Say what the input holds."""
        files = f" in {len(source.files)} files" if len(source.files) > 1 else ""
        feet = ", converted from feet" if source.origin.units == "ft" else ""
        samples = f"{source.t.size} samples at {1e3 * source.dt:g} ms"
        self.tell(f"Read {len(source)} traces of {samples}{files}{feet}")

    def save(self, figure: Any, path: Path) -> None:
        """Save a figure whole, in the format that its name implies."""
        import matplotlib.pyplot as plt

        with replacing(path) as draft:
            figure.savefig(draft, format=path.suffix[1:] or "png", dpi=110)
        plt.close(figure)
        self.tell(f"Drew {written_as(path)}")
