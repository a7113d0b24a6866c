"""The commands put together, and how they report trouble.

Commands import what they need when they run, so that help and ``info`` do not wait for pylops.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer

from seisops._core import WARNINGS
from seisops._version import __version__
from seisops.cli._help import Command, Group
from seisops.cli._start import INTERRUPTS

# command -> its module, and its line of help
_COMMANDS = {
    "demo": ("_demo", "Model a small marine line, process it, and draw the result."),
    "process": ("_process", "Take raw records to a section, choosing every step from the data."),
    "info": ("_look", "Describe a file: its format, time axis and geometry."),
    "plot": ("_look", "Draw a file."),
    "stack": ("_stack", "Sort a line into CMPs, correct moveout and stack."),
    "velocity": ("_velocity", "Pick stacking velocities along a line."),
    "pick": ("_pick", "Correct velocity picks in a window."),
    "breaks": ("_breaks", "Pick the first breaks, and check triggers and positions by them."),
    "statics": ("_statics", "Find and take out the delay at each source and receiver."),
    "migrate": ("_migrate", "Migrate a stack or a prestack line, in time or to depth."),
    "decon": ("_decon", "Deconvolve: spiking, gapped, or to zero phase."),
    "signature": ("_signature", "Estimate the airgun signature from a near trace."),
    "fk": ("_fk", "Filter gathers by dip."),
    "fxdecon": ("_fxdecon", "Remove random noise from a section."),
    "invert": ("_invert", "Least-squares stack, deghosting, demultiple and trace filling."),
    "run": ("_run", "Run the steps in a flow file."),
}


def _application(wanted: str, helping: bool = False) -> typer.Typer:
    """All the commands, of which only the one that is wanted is loaded."""
    app = typer.Typer(
        help="2-D seismic processing. Times are in seconds, lengths in metres, velocities in m/s. "
        "Start with: seisops process IN OUT. Each command has its own --help.",
        add_completion=False,
        cls=Group,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name, (module, summary) in _COMMANDS.items():
        if name == wanted:
            function = getattr(import_module(f"seisops.cli.{module}"), name)
            if hasattr(function, "declare"):
                function.declare(helping)
            app.command(name, cls=Command)(function)
        else:
            app.command(name, help=summary)(lambda: None)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seisops {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _fail(message: object, status: int, error: BaseException) -> NoReturn:
    if INTERRUPTS or os.environ.get("SEISOPS_TRACEBACK"):
        raise error
    print(
        "seisops: " + " ".join(" ".join([str(message), *getattr(error, "__notes__", ())]).split()),
        file=sys.stderr,
    )
    sys.exit(status)


def execute(arguments: Sequence[str] | None) -> None:
    """Run a command line, or the process's own, and report any trouble but an interrupt."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    wanted = next((word for word in words if word[:1] != "-"), "")
    if arguments is None and wanted != "pick":
        os.environ["MPLBACKEND"] = "agg"  # pictures go to files, so no window toolkit need work
    WARNINGS.clear()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in WARNINGS:
            WARNINGS.append(str(message))
            print(f"seisops: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # some libraries' are UserWarnings too
        try:
            command = typer.main.get_command(
                _application(wanted, bool({"-h", "--help"} & {*words}))
            )
            with command.make_context("seisops", words) as context:
                command.invoke(context)
        except typer.Exit as done:
            if done.exit_code:
                sys.exit(done.exit_code)
        except BrokenPipeError:  # the next program has read all it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(141)
        except OSError as error:
            _fail(
                f"error: {error.filename}: {error.strerror}"
                if error.filename
                else f"error: {error}",
                1,
                error,
            )
        except (ValueError, TypeError, MemoryError, ImportError) as error:
            _fail(f"error: {error}", 1, error)
        except Exception as error:
            if hasattr(error, "format_message"):  # a usage error
                _fail(f"error: {error.format_message()} See --help.", 2, error)
            _fail(
                f"error: {type(error).__name__}: {error} (SEISOPS_TRACEBACK=1 shows where)",
                1,
                error,
            )
