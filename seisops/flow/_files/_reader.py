"""Reading flows from TOML files."""

from __future__ import annotations

import inspect
import os
import pkgutil
import re
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from importlib import import_module
from pathlib import Path
from typing import Any

import seisops.flow
from seisops._core import (
    Declaration,
    FileFormatError,
    checks,
    declarations,
    has_parameters,
    load_function,
    source_file,
    warn,
)
from seisops.flow import steps
from seisops.flow._files._windows import meant, with_plain_backslashes
from seisops.flow._flow import STAGES, Flow
from seisops.flow._step import Step
from seisops.io import PIPE, WRITE_OPTIONS, PathLike, ReadOptions, read_text

READ_FILES = ("geometry", "stations")  # the options for reading that name files
VERSION = 2
_KEYS = ("version", "input", "output", "removed", "read", "write", "check_order")


def step_kinds() -> dict[str, type[Step]]:
    """The built-in steps, by their names in flow files."""
    walk = pkgutil.walk_packages(steps.__path__, f"{steps.__name__}.")
    names = (module.name for module in walk)
    members = (item for name in names for item in vars(import_module(name)).values())
    kinds = (kind for kind in members if isinstance(kind, type) and issubclass(kind, Step))
    public = set(dir(seisops.flow))
    return {k.name: k for k in kinds if k.__name__ in public and not inspect.isabstract(k)}


@dataclass(frozen=True)
class FlowFile:
    """What a flow file holds.

    Attributes
    ----------
    flow : Flow
        The steps.
    input : str, list of str or None
        A file, a folder, a pattern or a list, resolved against the flow file's folder.
    output, removed : str or None
        Paths, likewise.
    read, write : mapping
        The options of `Flow.run`.
    files : tuple of Path
        The flow file, and the picks, wavelets, scripts and other files that it names.
    """

    flow: Flow
    input: str | list[str] | None
    output: str | None
    removed: str | None
    read: Mapping[str, Any]
    write: Mapping[str, Any]
    files: tuple[Path, ...]


class _Loader:
    """Turns a flow file's tables into objects, and notes the files that they name."""

    def __init__(self, path: Path) -> None:
        self.files = [path]

    def path(self, name: str, value: Any) -> Path:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be a path, got {value!r}")
        folder = self.files[0].parent
        return folder / os.path.expanduser(meant(value, folder))  # noqa: PTH111, to heed ./~name

    def file(self, name: str, value: Any) -> Path:
        self.files.append(self.path(name, value))
        return self.files[-1]

    def traces(self, name: str, value: Any) -> Any:
        if name == "input" and isinstance(value, list):
            return [str(self.path(name, item)) for item in value]
        return value if value in (None, PIPE) else str(self.path(name, value))

    def code(self, reference: str) -> str:
        """A reference to a user's code, with any file in it found beside the flow."""
        if source_file(reference):
            reference = str(self.path("function", reference).absolute())
            self.files += source_file(reference)
        return reference

    def value(self, item: Declaration, value: Any) -> Any:
        if item.name == "function" and isinstance(value, str):
            return self.code(value)
        if item.is_path(value):
            return self.file(item.name, value)
        if not isinstance(value, dict):
            return value
        stored = item.about.stored
        nested = next(filter(has_parameters, item.types), None)
        if nested is not None and (stored is None or "file" not in value):
            return self.build(nested, value, *["file"] * bool(stored))
        if stored is None:
            return value
        # A table with a file gives options for its reader, such as units.
        checks.keys("key", value, ["file", *list(inspect.signature(stored.read).parameters)[1:]])
        options = {key: option for key, option in value.items() if key != "file"}
        return stored.read(self.file("file", value.get("file")), **options)

    def build(self, kind: type, table: Mapping[str, Any], *also: str) -> Any:
        known = declarations(kind)
        checks.keys("key", table, [*known, *also])
        for item in known.values():
            if item.name not in table and item.default is MISSING:
                raise ValueError(f"the key {item.name!r} is required")
        return kind(**{key: self.value(known[key], value) for key, value in table.items()})

    def step(self, table: Any) -> Step:
        if not isinstance(table, dict) or "step" not in table:
            raise ValueError('each step needs a name, such as step = "gain"')
        name, options = str(table["step"]), {k: v for k, v in table.items() if k != "step"}
        if ":" not in name:
            kinds = step_kinds()
            checks.keys("step", [name], kinds)
            return self.build(kinds[name], options)
        kind = load_function(self.code(name))
        if not (isinstance(kind, type) and issubclass(kind, Step)):
            raise TypeError(
                f'{name} is not a subclass of Step; for a function, use step = "apply" and '
                f'function = "{name}"'
            )
        return self.build(kind, options)


def _version(document: Mapping[str, Any]) -> int:
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"it is a version {version} flow, and this seisops reads up to {VERSION}: "
            "upgrade seisops"
        )
    checks.keys("key", document, (*_KEYS, "steps", *STAGES))
    if type(version) is not int or version < 1:
        raise ValueError(f"a flow must start with version = {VERSION}, got {version!r}")
    if version == 1 and "steps" in document:
        raise ValueError("a list of [[steps]] needs version = 2")
    if version > 1 and (stages := [stage for stage in STAGES if stage in document]):
        raise ValueError(
            f'a version 2 flow is one list: write [[steps]] with by = "{stages[0]}" in place of '
            f"[[{stages[0]}]], or keep version = 1"
        )
    return version


def _warn_if_reordered(text: str, document: Mapping[str, Any], path: PathLike) -> None:
    """Version 1 runs its stages in a fixed order, wherever they stand in the file."""
    headings = re.findall(
        rf"^\s*\[\[\s*[\"']?({'|'.join(STAGES)})[\"']?\s*\]\]", text, re.MULTILINE
    )
    for written in (headings, [key for key in document if key in STAGES and document[key]]):
        if written != sorted(written, key=STAGES.index):
            warn(
                f"{path}: the steps will not run in the order written, since version 1 runs every "
                "shot step, then every cmp step, then every section step; to keep your order, "
                "write version = 2 with one list of [[steps]]"
            )
            return


def read_flow(path: PathLike) -> FlowFile:
    """Read and check a flow file.

    A file with a step of your own runs the Python code that it names, so read only flows that you
    trust.

    Parameters
    ----------
    path : str or path
        A TOML file that starts with ``version = 2``, or with ``version = 1``.

    Returns
    -------
    FlowFile

    Raises
    ------
    FileFormatError
        If anything in it is wrong. The message names the step, and suggests a spelling.
    """
    return parse_flow(read_text(path), path)


def _document(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        if "\\" not in text:
            raise
    try:
        return tomllib.loads(with_plain_backslashes(text))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{error}; a path with backslashes is safest in 'single quotes'") from None


def parse_flow(text: str, path: PathLike) -> FlowFile:
    """The flow in a text that lies, or will lie, at `path`."""
    loader, place = _Loader(Path(path)), ""
    try:
        document = _document(text)
        lists: dict[str, Any] = {
            key: [] for key in (STAGES if _version(document) == 1 else ["steps"])
        }
        for key, built in lists.items():
            if not isinstance(document.get(key, []), list):
                raise TypeError(f"write each step under its own [[{key}]], with two brackets")
            for number, table in enumerate(document.get(key, []), 1):
                place = f", {'' if key == 'steps' else key + ' '}step {number}"
                built.append(loader.step(table))
            place = ""
        flow = Flow(**lists, check_order=document.get("check_order", True))
        read, write = (document.get(key, {}) for key in ("read", "write"))
        if not isinstance(read, dict) or not isinstance(write, dict):
            raise TypeError("read and write must be tables of options")
        checks.keys("key", read, [*READ_FILES, *(item.name for item in fields(ReadOptions))])
        ReadOptions(**{key: value for key, value in read.items() if key not in READ_FILES})
        for key in read.keys() & {*READ_FILES}:
            read[key] = loader.file(key, read[key])
        checks.keys("write option", write, WRITE_OPTIONS)
        input, output, removed = (
            loader.traces(key, document.get(key)) for key in ("input", "output", "removed")
        )
    except (ValueError, TypeError, OSError, RecursionError) as error:
        raise FileFormatError(f"{path}{place}: {error}") from None
    _warn_if_reordered(text, document, path)
    checks.freeze(flow, _file=Path(path).absolute())
    return FlowFile(flow, input, output, removed, read, write, tuple(loader.files))
