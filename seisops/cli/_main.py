"""The commands put together, and how they report trouble.

Commands import what they need when they run, so that help and ``info`` do not wait for pylops.
"""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from seisops._version import __version__
from seisops.cli import _demo, _filters, _invert, _look, _run, _signature, _stack, _velocity
from seisops.cli._shared import say

app = typer.Typer(
    help="2-D seismic processing. Times are in seconds, lengths in metres, velocities in m/s.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    _demo.demo,
    _look.info,
    _look.plot,
    _stack.stack,
    _velocity.velocity,
    _filters.decon,
    _signature.signature,
    _filters.fk,
    _filters.fxdecon,
    _invert.invert,
    _run.run,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seisops {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _fail(message: object, status: int, error: BaseException) -> NoReturn:
    if os.environ.get("SEISOPS_TRACEBACK"):
        raise error
    say("seisops: " + " ".join(" ".join([str(message), *getattr(error, "__notes__", ())]).split()))
    sys.exit(status)


def _interrupt(*_: Any) -> NoReturn:
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, which reports any trouble in one line and with a non-zero status.

    Parameters
    ----------
    arguments : sequence of str, optional
        By default, those of the process.
    """
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments is None:
        signal.signal(signal.SIGTERM, _interrupt)  # so that a killed job also cleans up
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"seisops: warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        warnings.simplefilter("always", UserWarning)
        command = typer.main.get_command(app)
        try:
            with command.make_context("seisops", words) as context:
                command.invoke(context)
        except typer.Exit as done:
            if done.exit_code:
                sys.exit(done.exit_code)
        except KeyboardInterrupt as error:
            _fail("interrupted", 130, error)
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
