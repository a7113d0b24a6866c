"""The flow, report and support that lie beside an output, and that a new output makes out of date.

They are told so before the output is replaced. So however a run ends, none of them speaks for a
section that it did not make.
"""

from __future__ import annotations

import html
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seisops._core import warn
from seisops.io import amend

_IN_FLOW = b"# OUT OF DATE: the output has been replaced since this flow made it.\n"
_IN_REPORT = (
    b'<p class="warnings"><b>Out of date:</b> the section has been replaced since this page was '
    b"made. Run again with --report to renew it.</p>"
)
SUPPORT_CARD = "Support, from 0 to 1, for each sample of the section beside this file"
_IN_SUPPORT = "OUT OF DATE: this is the support of a section that has been replaced"
_TEXT_HEADER = 3200  # bytes. Two runs that make the same traces may word it differently


def _flow_marked(content: bytes, output: Path) -> bytes:
    """A flow with its notice, if `process` saved it for this output."""
    if content.startswith(b"# Chosen by seisops"):
        with suppress(ValueError):
            if tomllib.loads(content.decode()).get("output") == output.name:
                return _IN_FLOW + content
    return content


def _report_marked(content: bytes, output: Path) -> bytes:
    """A report with its notice, if it is of this output."""
    shown = "".join(c if c.isprintable() else "\ufffd" for c in output.name)
    title = f"<h1>{html.escape(shown)}</h1>".encode()
    return content if _IN_REPORT in content else content.replace(title, title + _IN_REPORT, 1)


def _support_marked(content: bytes, output: Path) -> bytes:
    """A support file with its notice in its textual header."""
    cards = SUPPORT_CARD, _IN_SUPPORT.ljust(len(SUPPORT_CARD))
    old, new = (card.encode("cp037") for card in cards)
    return content[:_TEXT_HEADER].replace(old, new) + content[_TEXT_HEADER:]


def _same_traces(first: Path, second: Path) -> bool:
    if first.stat().st_size != second.stat().st_size:
        return False
    with first.open("rb") as one, second.open("rb") as other:
        if all(re.match(b"\xc3\x40\xf1", file.peek(3)) for file in (one, other)):  # EBCDIC "C 1"
            one.seek(_TEXT_HEADER), other.seek(_TEXT_HEADER)
        return all(block == other.read(len(block)) for block in iter(lambda: one.read(2**20), b""))


def _identity(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None


@contextmanager
def outdating(output: Path, draft: Path, flow_file: Path | None) -> Iterator[None]:
    """Around the moment at which `draft`, made by any `flow_file`, replaces `output`."""
    flow, report, support = (
        output.with_name(f"{output.stem}.{end}")
        for end in ("flow.toml", "report.html", "support.sgy")
    )
    is_maker = flow_file is not None and flow_file.resolve() == flow.resolve()
    companions = {report: _report_marked, support: _support_marked}
    companions |= {} if is_maker else {flow: _flow_marked}
    companions = {path: marked for path, marked in companions.items() if path.is_file()}
    with suppress(OSError):
        companions = {} if companions and _same_traces(draft, output) else companions
    before, originals = _identity(output), {}
    try:
        for path, marked in companions.items():
            try:
                if (new := marked(old := path.read_bytes(), output)) != old:
                    originals[path] = old
                    amend(path, new)
            except OSError as error:
                warn(f"{path} is now out of date, but cannot be marked so: {error.strerror}")
        yield
    finally:
        with suppress(OSError):
            if _identity(output) == before:  # it was not replaced after all
                for path, old in originals.items():
                    amend(path, old)
            elif is_maker and (old := flow.read_bytes()).startswith(_IN_FLOW):
                amend(flow, old.removeprefix(_IN_FLOW))
