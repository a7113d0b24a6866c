"""Undo a text-mode transfer, which puts a carriage return before every line-feed byte."""

from pathlib import Path

_BLOCK = 1 << 20


def looks_converted(path: Path) -> bool:
    """Whether line feeds, which binary data hold by chance, all follow carriage returns."""
    with path.open("rb") as file:
        file.seek(3599)  # a textual header may hold real lines
        body = file.read(1 << 13)
        if body[1:].count(b"\n") != body.count(b"\r\n"):  # which settles it for most files
            return False
        body += file.read(_BLOCK)
    return body[1:].count(b"\n") == body.count(b"\r\n") >= 3 and b"\0" in body


def restore(path: Path, target: Path) -> None:
    """Copy a file without the carriage returns that were added to it."""
    with path.open("rb") as source, target.open("wb") as copy:
        held = b""
        while block := source.read(_BLOCK):
            block = held + block
            held = b"\r" if block.endswith(b"\r") else b""
            copy.write(block[: len(block) - len(held)].replace(b"\r\n", b"\n"))
        copy.write(held)
