"""The text of ``--help``, in plain words. Typer's own shows Python's types."""

import inspect
import shutil
import textwrap
from typing import Any

from typer.core import TyperCommand, TyperGroup

Sections = dict[str, list[tuple[str, str]]]
_COLUMN = 30  # where the explanations start


def usage(command: Any, name: str) -> str:
    """How a command is written."""
    names = [p.metavar for p in command.params if p.param_type_name == "argument"]
    return " ".join([name, *(["COMMAND"] if hasattr(command, "commands") else names), "[OPTIONS]"])


def paragraphs(command: Any) -> list[str]:
    """What a command is for."""
    return [" ".join(part.split()) for part in inspect.cleandoc(command.help).split("\n\n")]


def sections(command: Any) -> Sections:
    """A command's names and options with their explanations, under their headings."""
    found: Sections = {}
    if hasattr(command, "commands"):
        found["Commands"] = [(name, paragraphs(c)[0]) for name, c in command.commands.items()]
    for p in command.params:
        if p.param_type_name == "argument":
            rows = [row.partition(": ") for row in p.help.split("\n\n")]
            found["Names"] = [(name, text[:1].upper() + text[1:]) for name, _, text in rows]
            continue
        spelling, text = ", ".join([*p.opts, *p.secondary_opts]), p.help or ""
        if not p.is_flag:
            spelling += f" {p.metavar or 'NUMBER'}"
            text += f" By default {p.default}." if p.default is not None else ""
        panel = p.rich_help_panel if isinstance(p.rich_help_panel, str) else "Options"
        found.setdefault(panel, []).append((spelling, text))
    return found


def _text(command: Any, name: str) -> str:
    width = max(min(shutil.get_terminal_size().columns, 100), 60)
    lines = [f"Usage: {usage(command, name)}"]
    for paragraph in paragraphs(command):
        lines += ["", textwrap.fill(paragraph, width, break_on_hyphens=False)]
    for heading, rows in sections(command).items():
        lines += ["", f"{heading}:"]
        indent = " " * min(max(len(spelling) for spelling, _ in rows) + 4, _COLUMN)
        for spelling, text in rows:
            first = f"  {spelling}  ".ljust(len(indent))
            if len(first) > len(indent):
                lines.append(first.rstrip())
                first = indent
            lines += textwrap.wrap(
                text, width, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
            )
    return "\n".join(lines)


class Command(TyperCommand):
    """A command with our help."""

    def get_help(self, ctx: Any) -> str:
        """The text of ``--help``."""
        return _text(self, ctx.command_path)


class Group(TyperGroup):
    """The program as a whole, with our help."""

    def get_help(self, ctx: Any) -> str:
        """The text of ``--help``."""
        return _text(self, ctx.command_path)
