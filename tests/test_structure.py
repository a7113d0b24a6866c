"""Imports run one way, and the public names are documented."""

import ast
import importlib
import inspect
import re
from pathlib import Path

import pytest

import seisops

PACKAGE = Path(seisops.__file__).parent
VALUES = ("arrivals", "breaks", "spectrum", "statics", "traces", "velocity", "wavelets")
# A room may use those in the layers before its own. Values may also use each other.
LAYERS = (
    ("_core", "_version"),
    VALUES,
    ("_survey",),
    ("io", "plot", "operators"),
    ("_batches", "autodiff", "design", "modelling", "testing"),
    ("transforms",),
    ("_measure",),
    ("inversion",),
    ("_picking",),
    ("flow",),
    ("_editor", "process", "report"),
    ("cli",),
)
DEPTH = {room: depth for depth, rooms in enumerate(LAYERS) for room in rooms}
PUBLIC = sorted(room for room in DEPTH if room[0] != "_")
MOST_FILES = 30


def find_imports():
    """For each import of one room by another: the file, its room, the module and the name."""
    for path in sorted({*PACKAGE.rglob("*.py")} - {*PACKAGE.glob("__*.py")}):
        room, tree = (
            path.relative_to(PACKAGE).parts[0].removesuffix(".py"),
            ast.parse(path.read_bytes()),
        )
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for first, *parts in (name.split(".") for name in names):
                if first == "seisops" and parts and parts[0] != room and parts[0] in DEPTH:
                    yield path.relative_to(PACKAGE).as_posix(), room, parts


@pytest.fixture(scope="module")
def imports():
    return list(find_imports())


def test_every_room_has_a_layer():
    rooms = {path.stem for path in PACKAGE.glob("*") if path.suffix == ".py" or path.is_dir()}
    assert {room for room in rooms if not room.startswith("__")} == DEPTH.keys()


def test_imports_run_one_way(imports):
    upward = {
        (file, ".".join(parts))
        for file, room, parts in imports
        if DEPTH[parts[0]] >= DEPTH[room] and not {room, parts[0]} <= {*VALUES}
    }
    assert upward == {("_core/mutes.py", "traces.Traces")}  # for annotations only


def test_a_room_is_used_only_through_what_it_offers(imports):
    inside = [
        (file, ".".join(parts))
        for file, _, parts in imports
        if len(parts) > 2
        or any(re.match("_[^_]", name) for name in parts[1:])
        or not offers(*parts)
    ]
    assert not inside


def offers(room, name=None):
    stub = PACKAGE / room / "__init__.pyi"
    return name is None or not stub.exists() or f" as {name}" in stub.read_text()


@pytest.mark.parametrize(
    "stub", sorted(PACKAGE.glob("*/__init__.pyi")), ids=lambda p: p.parent.name
)
def test_what_is_offered_exists_and_only_the_public_part_is_listed(stub):
    room = importlib.import_module(f"seisops.{stub.parent.name}")
    public, _, own = (
        re.findall(r" as (\w+)", part) for part in stub.read_text().partition("# Offered")
    )
    assert all(hasattr(room, name) for name in public + own)
    assert room.__all__ == dir(room) == sorted(public)


def test_no_folder_is_crowded():
    for folder in (path.parent for path in PACKAGE.rglob("__init__.py")):
        assert len([*folder.glob("*.py")]) <= MOST_FILES, folder


def described(thing):
    """The names that have an entry, with a description, in a docstring's numpydoc sections."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    sections = ["Parameters", "Other Parameters", *["Attributes"] * inspect.isclass(thing)]
    text = "".join(b for a, b in zip(parts[1::2], parts[2::2], strict=True) if a in sections)
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?\n +\S", text, re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def undescribed(thing, inherited=()):
    """The arguments without an entry. A docstring of one line may rely on a base class's."""
    found = described(thing)
    if len((thing.__doc__ or "").strip().splitlines()) == 1:
        found = found.union(*map(described, inherited))
    return {n for n in inspect.signature(thing).parameters if n[0] != "_"} - found - {"self"}


def test_a_mention_is_no_description():
    def function(bare, mentioned, one, other, *rest):
        """Use `mentioned`.

        Parameters
        ----------
        bare : int
        one, other : int
            Two things.
        *rest
            More.
        """

    assert undescribed(function) == {"bare", "mentioned"}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_document_every_parameter(name):
    module, missing = importlib.import_module(f"seisops.{name}"), {}
    for item in (getattr(module, key) for key in module.__all__):
        if inspect.isfunction(item) or (inspect.isclass(item) and not issubclass(item, Exception)):
            missing[item.__name__] = undescribed(item)
            for key, method in vars(item).items():
                if inspect.isfunction(method) and key[0] != "_" and key != "dot":
                    bases = [vars(base)[key] for base in item.__mro__[1:] if key in vars(base)]
                    missing[f"{item.__name__}.{key}"] = undescribed(method, bases)
    assert not {key: sorted(names) for key, names in missing.items() if names}
