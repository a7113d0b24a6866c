"""Flows as TOML files."""

import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

from seisops import _checks
from seisops._errors import FileFormatError
from seisops.flow._analysis import VelocityAnalysis
from seisops.flow._apply import Apply
from seisops.flow._conditioning import AGC, Bandpass, Decon, Gain, Mute
from seisops.flow._flow import Flow
from seisops.flow._inverting import (
    Deghost,
    Dereverberate,
    HyperbolicDemultiple,
    Interpolate,
    ParabolicDemultiple,
    SparseDecon,
)
from seisops.flow._spatial import FK, FXDecon
from seisops.flow._stacking import NMO, Stack
from seisops.flow._step import STAGES, Step
from seisops.io import ReadOptions, read_velocities, read_wavelet
from seisops.io._files import PIPE, PathLike
from seisops.io._tables import read_text
from seisops.io._write import WRITE_OPTIONS

VERSION = 1
_KINDS: tuple[type[Step], ...] = (
    Gain,
    Bandpass,
    AGC,
    Mute,
    Decon,
    FK,
    FXDecon,
    NMO,
    Stack,
    Deghost,
    Dereverberate,
    SparseDecon,
    HyperbolicDemultiple,
    ParabolicDemultiple,
    Interpolate,
    Apply,
)
_STEPS = {kind._name: kind for kind in _KINDS}
_KEYS = ("version", "input", "output", "removed", "read", "write", "check_order", *STAGES)


@dataclass(frozen=True)
class FlowFile:
    """What a flow file holds.

    Attributes
    ----------
    flow : Flow
    input, output, removed : str or None
        Paths, resolved against the flow file's folder.
    read, write : mapping
        The options of `Flow.run`.
    files : tuple of Path
        The flow file, and the picks and wavelets that it names.
    """

    flow: Flow
    input: str | None
    output: str | None
    removed: str | None
    read: Mapping[str, Any]
    write: Mapping[str, Any]
    files: tuple[Path, ...]


class _Loader:
    def __init__(self, path: Path) -> None:
        self.files = [path]

    def path(self, name: str, value: Any) -> Path:
        if not isinstance(value, str):
            raise TypeError(f"{name} must be a path, got {value!r}")
        return self.files[0].parent / Path(value).expanduser()

    def file(self, name: str, value: Any) -> Path:
        self.files.append(self.path(name, value))
        return self.files[-1]

    def value(self, key: str, value: Any) -> Any:
        """A step's parameter, with files read and paths resolved."""
        if key == "function" and isinstance(value, str) and ".py:" in value:
            return str(self.path(key, value).absolute())
        if key not in ("velocity", "wavelet", "guide") or value == "auto":
            return value
        if isinstance(value, str):
            return (
                self.file(key, value) if key != "guide" else read_velocities(self.file(key, value))
            )
        if not isinstance(value, dict):
            return value
        if key == "velocity" and "file" not in value:
            return self.build(VelocityAnalysis, value, "file")
        units = ("time_unit",) if key == "wavelet" else ("time_unit", "velocity_unit")
        _checks.keys("key", value, ("file", *units))
        read: Any = read_wavelet if key == "wavelet" else read_velocities
        return read(
            self.file("file", value.get("file")), **{k: value[k] for k in units if k in value}
        )

    def build(self, kind: Any, table: Mapping[str, Any], *also: str) -> Any:
        known = [item for item in fields(kind) if item.init]
        _checks.keys("key", table, [*(item.name for item in known), *also])
        for item in known:
            if item.name not in table and item.default is item.default_factory is MISSING:
                raise ValueError(f"the key {item.name!r} is required")
        return kind(**{key: self.value(key, value) for key, value in table.items()})

    def step(self, table: Any) -> Step:
        if not isinstance(table, dict) or "step" not in table:
            raise ValueError('each step needs a name, such as step = "gain"')
        _checks.keys("step", [str(table["step"])], _STEPS)
        options = {key: value for key, value in table.items() if key != "step"}
        if options.get("max_stretch") is False:  # TOML has no null
            options["max_stretch"] = None
        return self.build(_STEPS[table["step"]], options)


def read_flow(path: PathLike) -> FlowFile:
    """Read and check a flow file.

    A file with an ``apply`` step runs the Python code that it names, so read only flows that you
    trust.

    Parameters
    ----------
    path : str or path
        A TOML file that starts with ``version = 1``.

    Returns
    -------
    FlowFile

    Raises
    ------
    FileFormatError
        If anything in it is wrong. The message names the step, and suggests a spelling.
    """
    text, loader, place = read_text(path), _Loader(Path(path)), ""
    try:
        document = tomllib.loads(text)
        version = document.get("version")
        if type(version) is int and version > VERSION:
            raise ValueError(
                f"it is a version {version} flow, and this seisops reads up to {VERSION}: upgrade "
                "seisops"
            )
        _checks.keys("key", document, _KEYS)
        if type(version) is not int or version < 1:
            raise ValueError(f"a flow must start with version = {VERSION}, got {version!r}")
        steps: dict[str, list[Step]] = {stage: [] for stage in STAGES}
        for stage in STAGES:
            if not isinstance(document.get(stage, []), list):
                raise TypeError(
                    f"write each {stage} step under its own [[{stage}]], with two brackets"
                )
            for number, table in enumerate(document.get(stage, []), 1):
                place = f", {stage} step {number}"
                steps[stage].append(loader.step(table))
            place = ""
        flow = Flow(**steps, check_order=document.get("check_order", True))
        read, write = (document.get(key, {}) for key in ("read", "write"))
        if not isinstance(read, dict) or not isinstance(write, dict):
            raise TypeError("read and write must be tables of options")
        loader.build(ReadOptions, read)
        _checks.keys("write option", write, WRITE_OPTIONS)
        input, output, removed = (
            value if (value := document.get(key)) in (None, PIPE) else str(loader.path(key, value))
            for key in ("input", "output", "removed")
        )
    except (ValueError, TypeError, OSError, RecursionError) as error:
        raise FileFormatError(f"{path}{place}: {error}") from None
    return FlowFile(flow, input, output, removed, read, write, tuple(loader.files))
