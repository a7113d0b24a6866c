"""Imports run one way, and the public names are documented."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import seisops

VALUES = {"traces", "velocity", "wavelets", "arrivals", "spectrum", "statics"}
MAY_IMPORT = {
    "io": set(),
    "plot": set(),
    "operators": set(),
    "design": {"operators"},
    "modelling": {"operators"},
    "transforms": {"operators", "design", "modelling"},
    "inversion": {"operators", "design", "modelling", "transforms"},
    "flow": {"io", "operators", "design", "modelling", "transforms", "inversion", "plot"},
    "report": {"io", "plot", "operators", "transforms", "flow"},
    "process": {"io", "operators", "design", "transforms", "inversion", "flow"},
}
PUBLIC = sorted({*VALUES, *MAY_IMPORT, "cli", "testing"})


def test_imports_run_one_way():
    package = Path(seisops.__file__).parent
    for path in set(package.rglob("*.py")) - {package / "__init__.py", package / "__main__.py"}:
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        imported = {
            (f"{node.module}.{alias.name}").split(".")[1]
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("seisops")
            for alias in node.names
        }
        allowed = set(PUBLIC) if layer == "cli" else VALUES | MAY_IMPORT.get(layer, set())
        assert imported & set(PUBLIC) <= allowed | {layer}, path


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_document_every_parameter(name):
    module = importlib.import_module(f"seisops.{name}")
    for item in (getattr(module, key) for key in module.__all__):
        if inspect.isfunction(item) or (inspect.isclass(item) and not issubclass(item, Exception)):
            methods = [
                m for key, m in vars(item).items() if inspect.isfunction(m) and key[0] != "_"
            ]
            for thing in [item, *(m for m in methods if m.__name__ != "dot")]:
                words = set(re.findall(r"\w+", thing.__doc__))
                names = {name for name in inspect.signature(thing).parameters if name[0] != "_"}
                assert names - {"self"} <= words, thing
