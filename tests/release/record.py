"""Record what a release promises: its names, arguments, options and some results.

To pin a release, run ``python -m tests.release.record COMMIT`` on its checkout, and commit what
this writes to ``tests/stored``.
"""

import importlib
import inspect
import json
import sys
import tempfile
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np
import typer

import seisops
from seisops import flow
from seisops.cli import _main
from seisops.process import process_line
from tests import sea
from tests.analytic import noise, reflections
from tests.land import land_line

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


def ragged_line():
    """Five shots of eight channels."""
    shot, channel = np.divmod(np.arange(40), 8)
    t, offsets = 0.004 * np.arange(120), 40.0 * (channel + 1)
    data = reflections(t, offsets, [(0.2, 1800, 1), (0.35, 2200, -0.7)]) + 0.05 * noise((40, 120))
    headers = {"fldr": shot + 1, "cdp": 1 + 2 * shot + channel, "offset": offsets}
    return seisops.Traces(data.astype(np.float32), t, headers)


@cache
def results():
    """The samples that flows in the three-stage spelling make of a small ragged line."""
    line = ragged_line()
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
    lists = {
        "edited": [
            flow.Kill([(2, 3)]),
            flow.Notch(50),
            flow.Window(0.04, 0.44),
            flow.Resample(0.002),
        ],
        "zone": [
            flow.Mute(0.25, until=[(0, 0.3)]),
            flow.Bandpass([5, 10, 60, 80]),
            flow.Stack(picks),
        ],
        "migrated": [flow.Stack(picks), flow.Migrate(spacing=20)],
        "depth": [flow.Stack(picks), flow.Depth(dz=4)],
    }
    flows |= {name: flow.Flow(steps) for name, steps in lists.items()}
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, steps in flows.items():
            steps.run(line, Path(folder, f"{name}.sgy"))
            domain = "depth" if name == "depth" else None
            found[name] = seisops.read(Path(folder, f"{name}.sgy"), domain=domain).data[::3]
    return found


def raw_lines():
    """A land line with statics and two bad traces, and a marine line with multiples."""
    land = land_line(0.004).traces
    gains = np.ones((len(land), 1), np.float32)
    gains[[70, 300], 0] = 0, -1
    shots, _, headers = sea.line()
    shots = shots + 0.003 * shots.max() * noise(shots.shape).astype(np.float32)
    return {"land": land.replace(gains * land.data), "sea": seisops.Traces(shots, sea.T, headers)}


def save_processed(folder):
    """Keep what `process` saves for each raw line, and some traces of its section."""
    folder.mkdir()
    for name, line in raw_lines().items():
        raw, section = folder / f"{name}-raw.sgy", folder / f"{name}.sgy"
        seisops.write(raw, line)
        process_line(raw, section)
        np.save(section.with_suffix(".npy"), seisops.read(section).data[::6])
        raw.unlink()
        section.unlink()


if __name__ == "__main__":
    stem = f"release-{sys.argv[1]}"
    save_processed(STORED / f"process-{sys.argv[1]}")
    entries = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        + "\n}"
        for part, table in (("library", library()), ("commands", commands()))
    ]
    (STORED / f"{stem}.json").write_text("{" + ",\n".join(entries) + "}\n")
    np.savez_compressed(STORED / f"{stem}.npz", **results())
