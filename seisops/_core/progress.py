"""The progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress_bar(show: bool) -> Iterator[Progress]:
    """A bar on standard error, which writes nothing unless wanted in a terminal or a notebook."""
    console = Console(stderr=True)
    visible = show and (console.is_terminal or console.is_jupyter)
    bar = Progress(console=console, disable=not visible, transient=True, redirect_stdout=False)
    with bar if visible else nullcontext():  # stopping a disabled bar prints a line in rich 13
        yield bar
