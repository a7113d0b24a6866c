"""Write the reference pages from the declarations: ``python -m docs.site.reference``."""

import inspect
from dataclasses import MISSING
from pathlib import Path

import typer

from seisops import flow
from seisops._core.parameters import declarations
from seisops.cli import _help, _main
from seisops.flow._files._reader import step_kinds

FOLDER = Path(__file__).parents[1] / "reference"
_MADE = "<!-- Made from the declarations by `make reference`. Edit those, not this page. -->"


def _table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> list[str]:
    cells = [headings, ("---",) * len(headings), *rows]
    return ["", *("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in cells)]


def _default(value: object) -> str:
    if value is MISSING:
        return "required"
    spelled = f'"{value}"' if isinstance(value, str) else str(value).lower()
    return "" if value in (None, (), {}) else f"`{spelled.replace('(', '[').replace(')', ']')}`"


def _keys(kind: type) -> list[str]:
    rows = [
        (f"`{d.name}`", d.kind, d.about.unit, _default(d.effective_default), d.about.help)
        for d in declarations(kind).values()
        if d.name != "by"
    ]
    return _table(("Key", "Type", "Unit", "Default", "Meaning"), rows)


def _purpose(kind: type) -> list[str]:
    text = inspect.cleandoc(kind.__doc__).partition("\n\nParameters\n")[0]
    return ["", text.replace("``", "`")]


def steps() -> list[str]:
    """The page of flow steps."""
    kinds = dict(sorted(step_kinds().items()))
    by = declarations(flow.Step)["by"].about.help
    lines = ["# Steps", "", _MADE, "", "These are the steps of a [flow](../flows.md)."]
    lines += ["In Python each is a class in `seisops.flow`, with the same keys as its arguments."]
    lines += ["", f"Every step also takes `by`. {by}"]
    summaries = [
        (f"[`{name}`](#{name})", kind.__doc__.splitlines()[0].replace("``", "`"))
        for name, kind in kinds.items()
    ]
    lines += _table(("Step", "What it does"), summaries)
    for name, kind in kinds.items():
        works = f", and it works by {kind.by}" if kind.by else ""
        lines += ["", f"## {name}", *_purpose(kind), "", f"Its class is `{kind.__name__}`{works}."]
        lines += _keys(kind)
    lines += ["", "## Picking", *_purpose(flow.VelocityAnalysis)]
    lines += ["", "In a flow file it is a table: `velocity = { velocity_range = [1400, 3000] }`."]
    return lines + _keys(flow.VelocityAnalysis)


def commands() -> list[str]:
    """The page of commands and their options."""
    loaded = {
        name: typer.main.get_command(_main._application(name, helping=True)).commands[name]
        for name in _main._COMMANDS
    }
    # What `run` has beyond its own first options, nearly every command has.
    shared = {
        k: v for k, v in _help.sections(loaded["run"]).items() if k not in ("Names", "Options")
    }
    common = {row for rows in shared.values() for row in rows}
    lines = ["# Options", "", _MADE, "", "This is what `seisops COMMAND --help` prints."]
    for name, command in loaded.items():
        lines += ["", f"## {name}", "", f"`{_help.usage(command, f'seisops {name}')}`"]
        lines += [line for paragraph in _help.paragraphs(command) for line in ("", paragraph)]
        rows = [row for rows in _help.sections(command).values() for row in rows]
        lines += _table(
            ("Option", "Meaning"), [(f"`{a}`", b) for a, b in rows if (a, b) not in common]
        )
    lines += ["", "## Shared options"]
    for heading, rows in shared.items():
        lines += _table((heading, "Meaning"), [(f"`{a}`", b) for a, b in rows])
    return lines


def pages() -> dict[Path, str]:
    """The text that each reference page should have."""
    made = {"steps.md": steps(), "options.md": commands()}
    return {FOLDER / name: "\n".join(lines) + "\n" for name, lines in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
