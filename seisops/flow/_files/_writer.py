"""Writing flows as TOML files, with every value explicit."""

import json
import os
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from seisops._core import declared, has_parameters
from seisops.flow._files._reader import READ_FILES, VERSION, parse_flow
from seisops.flow._step import Step
from seisops.io import PIPE


def _comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(printable, 100, initial_indent="# ", subsequent_indent="# ")


class _Speller:
    """Spells values for a flow file in `folder`. Those in `saved` are named by their files."""

    def __init__(self, folder: Path, saved: Mapping[Path, Any]) -> None:
        self._folder, self._saved = folder.resolve(), saved

    def path(self, path: Any) -> Any:
        if isinstance(path, list | tuple):
            return [self.path(item) for item in path]
        if str(path) == PIPE:
            return PIPE
        # A path is relative if it lies near the flow, so that the two can be moved together.
        whole = Path(path).parent.resolve() / Path(path).name
        near = (
            Path(os.path.relpath(whole, self._folder))
            if whole.drive == self._folder.drive
            else whole
        )
        name = (near if near.parts.count("..") <= 2 else whole).as_posix()
        return f"./{name}" if name.startswith("~") else name

    def parameters(self, instance: Any) -> dict[str, Any]:
        found = {}
        for item, value in declared(instance):
            value = item.effective_default if value is None and item.default is None else value
            value = next((path for path, kept in self._saved.items() if kept is value), value)
            if item.is_path(value):
                found[item.name] = self.path(value)
            elif value is None and item.default is not None:
                found[item.name] = False
            elif value is not None and not (
                isinstance(value, tuple) and value == item.default == ()
            ):
                found[item.name] = value
        return found

    def value(self, value: Any) -> str:
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        value = self.path(value) if isinstance(value, Path) else value
        if has_parameters(type(value)):
            value = self.parameters(value)
        if isinstance(value, Mapping):
            pairs = (self.pair(key, item) for key, item in value.items() if item is not None)
            return "{ " + ", ".join(pairs) + " }"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self.value, value))}]"
        if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
            raise ValueError(f"a flow file cannot hold {value!r}, which is not UTF-8: rename it")
        if isinstance(value, bool | str):
            return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
        if isinstance(value, int | float):
            return repr(value)
        raise TypeError(f"a flow file cannot hold {value!r}")

    def pair(self, key: str, value: Any) -> str:
        name = key if re.fullmatch("[A-Za-z0-9_-]+", key) else json.dumps(key)
        return f"{name} = {self.value(value)}"


def flow_lines(
    path: Path,
    heading: str,
    settings: Mapping[str, Any],
    steps: Sequence[tuple[Step | None, str]],
    saved: Mapping[Path, Any],
) -> list[str]:
    """The lines of a flow file that will lie at `path`.

    `settings` holds its input, output, read and write. Each step comes with the comment to go above
    it, and a comment may stand alone. `saved` gives the file of each value that has one.
    """
    speller, lines = _Speller(path.parent, saved), [*_comment(heading), f"version = {VERSION}"]
    for key, value in settings.items():
        if key in ("read", "write"):
            value = {name: item for name, item in (value or {}).items() if item is not None}
            value |= {k: Path(value[k]) for k in READ_FILES if isinstance(value.get(k), str)}
        elif value:
            value = speller.path(value)
        if value:
            lines.append(speller.pair(key, value))
    for step, comment in steps:
        lines += ["", *_comment(comment)]
        if step is not None:
            table = speller.parameters(step)
            if table.get("by") in ("trace", type(step).by):
                table.pop("by", None)
            idle = [speller.pair(key, table.pop(key)) for key in step._idle if key in table]
            lines += [
                "[[steps]]",
                *(speller.pair(*p) for p in {"step": step.name, **table}.items()),
            ]
            if idle:
                lines.append(f"# To find the {step._settled_by} again, take it out and use these:")
                lines += [f"# {pair}" for pair in idle]
    return lines


def check_savable(path: Path, steps: Sequence[Step], **settings: Any) -> None:
    """Refuse, before any work, settings and steps from which no flow that runs could be saved."""
    try:
        parse_flow("\n".join(flow_lines(path, "", settings, [(s, "") for s in steps], {})), path)
    except (ValueError, TypeError) as error:
        raise ValueError(f"the flow could not be saved, so nothing was done: {error}") from None
