"""Record what a release promises: its names, arguments, options and some results.

To pin a release, run ``python -m tests.release.record`` on its checkout, and commit the two files
that this writes to ``tests/stored``.
"""

import importlib
import inspect
import json
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import typer

import seisops
from seisops import flow
from seisops.cli import _main
from tests.analytic import noise, reflections

STORED = Path(__file__).parents[1] / "stored"
MODULES = [*seisops._VALUES, *seisops._STEPS, "cli"]


def plain(value):
    """A default as text, if it is simple enough to compare."""
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if isinstance(value, str | int | float | tuple | None) else "optional"


def arguments(function):
    """The name, kind and default of each argument."""
    parameters = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name.lower()} {plain(p.default)}" for p in parameters]


def members(kind):
    """The public attributes that seisops itself gives a class."""
    names = {f.name for f in fields(kind)} if is_dataclass(kind) else set()
    for base in kind.__mro__:
        if base.__module__.startswith("seisops"):
            names |= {*vars(base), *vars(base).get("__annotations__", ())}
    dunders = ("__call__", "__getitem__", "__len__", "__iter__")
    return sorted(name for name in names if name[0] != "_" or name in dunders)


def library():
    """Each public name, with its arguments if it can be called."""
    found = {}
    for module in ["seisops", *(f"seisops.{name}" for name in MODULES)]:
        loaded = importlib.import_module(module)
        for name in loaded.__all__:
            item, path = getattr(loaded, name), f"{module}.{name}"
            is_class = inspect.isclass(item) and not issubclass(item, Exception)
            found[path] = arguments(item) if is_class or inspect.isfunction(item) else []
            for member in members(item) if is_class else ():
                method = getattr(item, member, None)
                found[f"{path}.{member}"] = arguments(method) if inspect.isfunction(method) else []
    return found


def commands():
    """Each command's names in order, and its options with the number of values they take."""
    found = {}
    for name in _main._COMMANDS:
        parameters = typer.main.get_command(_main._application(name)).commands[name].params
        options = [p for p in parameters if p.param_type_name == "option"]
        found[name] = {
            "names": [p.required for p in parameters if p not in options],
            "options": {o: int(not p.is_flag) for p in options for o in p.opts + p.secondary_opts},
            "required": [p.name for p in options if p.required],
        }
    return found


def results():
    """The samples that flows in the three-stage spelling make of a small ragged line."""
    shot, channel = np.divmod(np.arange(40), 8)
    t, offsets = 0.004 * np.arange(120), 40.0 * (channel + 1)
    data = reflections(t, offsets, [(0.2, 1800, 1), (0.35, 2200, -0.7)]) + 0.05 * noise((40, 120))
    headers = {"fldr": shot + 1, "cdp": 1 + 2 * shot + channel, "offset": offsets}
    line = seisops.Traces(data.astype(np.float32), t, headers)
    picks = seisops.VelocityFunction([0.2, 0.35], [1800, 2200])
    flows = {
        "conditioning": flow.Flow(
            shot=[flow.Gain(1, 0.1), flow.Mute(0.02, 3000), flow.Decon(length=0.04, per="gather")],
            cmp=[flow.Bandpass([5, 10, 60, 80]), flow.Decon(length=0.04, gap=0.012)],
            section=[flow.AGC(0.2)],
        ),
        "fk": flow.Flow(shot=[flow.FK(reject_below=1500)], cmp=[flow.NMO(picks)]),
        "corrected": flow.Flow(cmp=[flow.NMO(picks), flow.Stack(nmo=False)]),
        "fxdecon": flow.Flow(cmp=[flow.Stack(picks)], section=[flow.FXDecon(trace_window=10)]),
        "stored": flow.Flow(cmp=[flow.Stack(STORED / "picks-v1.par", max_stretch=None)]),
    }
    for method in ("antialiased", "iterative", "equalized", "single-trace", "median", "optimum"):
        flows[method] = flow.Flow(cmp=[flow.Stack(picks, method=method)])
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, steps in flows.items():
            steps.run(line, Path(folder, f"{name}.sgy"))
            found[name] = seisops.read(Path(folder, f"{name}.sgy")).data[::3]
    return found


if __name__ == "__main__":
    stem = f"release-{seisops.__version__}"
    entries = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        + "\n}"
        for part, table in (("library", library()), ("commands", commands()))
    ]
    (STORED / f"{stem}.json").write_text("{" + ",\n".join(entries) + "}\n")
    np.savez_compressed(STORED / f"{stem}.npz", **results())
