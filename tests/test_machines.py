"""Other systems, met by simulating what they do differently."""

import errno
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning, VelocityField, VelocityFunction, flow, plot
from seisops._editor import can_interact
from seisops._editor.pick_file import PickFile
from seisops.cli import main
from seisops.flow._files._windows import meant
from seisops.io import open_traces
from seisops.io._files import _taken, _workspace

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, line):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    seisops.write("in.sgy", line)


@pytest.fixture
def held(monkeypatch):
    """The names of open files. As on Windows they stay put, and read-only ones are not lost."""
    names, replace, unlink = set(), os.replace, os.unlink

    def refuse(name, lost=None):
        is_open = Path(name).name in names and Path(name).absolute().is_relative_to(Path.cwd())
        if is_open or (lost and lost.is_file() and not lost.stat().st_mode & 128):
            raise PermissionError(errno.EACCES, "Sharing violation", str(name))

    def replacing(source, target):
        refuse(source), refuse(target, Path(target))
        replace(source, target)

    def unlinking(name, **where):
        refuse(name, None if where.get("dir_fd") else Path(name))
        unlink(name, **where)

    monkeypatch.setattr(os, "replace", replacing)
    monkeypatch.setattr(os, "unlink", unlinking)
    for module in (_taken, _workspace):
        monkeypatch.setattr(module, "PAUSES", (0, 0))
    return names


def names():
    return sorted(path.name for path in Path().iterdir())


def python(script, **environment):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, env=environment)


@pytest.mark.parametrize("force", ["", "--force"])
def test_a_result_is_kept_beside_an_output_that_is_open(held, capsys, force):
    main(shlex.split("stack in.sgy right.sgy --velocity 2000"))
    Path("out.sgy").write_text("old"), Path("out-2.sgy").write_text("another's")
    held.add("out.sgy")
    with pytest.raises(SystemExit, match="1"):
        main(shlex.split(f"stack in.sgy out.sgy --velocity 2000 {force}"))
    said = capsys.readouterr()
    assert "38 traces to out-3.sgy" in said.out and "kept as out-3.sgy" in said.err
    assert names() == ["in.sgy", "out-2.sgy", "out-3.sgy", "out.sgy", "right.sgy"]
    assert Path("out-3.sgy").read_bytes() == Path("right.sgy").read_bytes()
    assert (Path("out.sgy").read_text(), Path("out-2.sgy").read_text()) == ("old", "another's")


@pytest.mark.parametrize(
    ("name", "stem", "picks"),
    [("s.sgy", "s-2", "s-2.picks.csv"), ("s.picks.csv", "s", "s.picks-2.csv")],
)
def test_what_process_saves_goes_with_what_was_kept(held, capsys, line, name, stem, picks):
    seisops.write("in.sgy", line[:48])
    Path(name).touch()
    held.add(name)
    with pytest.raises(SystemExit, match="1"):
        main(shlex.split("process in.sgy s.sgy --no-report"))
    said = capsys.readouterr().out
    assert f"traces to {stem}.sgy" in said and "has edits" not in said
    stored = flow.read_flow(f"{stem}.flow.toml")
    assert stored.output == f"{stem}.sgy" and Path(picks) in stored.files
    assert np.allclose(
        stored.flow.apply(seisops.read("in.sgy")).data, seisops.read(stored.output).data
    )


def test_the_editor_goes_on_in_another_file_if_its_own_is_open(held):
    file = PickFile(
        Path("p.csv"), VelocityField({1: VelocityFunction([1], [1500])}), False, True, {}
    )
    file.save()
    held.add("p.csv")
    file.change({1: VelocityFunction([1], [1600])})
    with pytest.raises(PermissionError, match="kept as .*p-2.csv"):
        file.save()
    file.change({1: VelocityFunction([1], [1700])})
    file.save()
    assert [seisops.read_velocities(name)(1, 1) for name in names()[1:]] == [1700, 1500]


def test_the_library_keeps_it_too_and_raises(held, line):
    Path("out.su").write_text("old")
    held.add("out.su")
    with pytest.raises(PermissionError, match="out.su cannot be replaced .* kept as out-2.su"):
        seisops.write("out.su", line)
    assert np.array_equal(seisops.read("out-2.su").data, line.data)


def test_a_folder_that_takes_the_name_during_the_run(line):
    def make_folder(gather):
        Path("out.su").mkdir(exist_ok=True)
        return gather

    with pytest.raises(PermissionError, match="it is a folder.* kept as out-2.su"):
        flow.Flow([make_folder]).run(line, "out.su")
    assert np.array_equal(seisops.read("out-2.su").data, line.data)


def test_force_replaces_a_file_that_is_read_only(held):
    Path("out.sgy").write_text("old")
    Path("out.sgy").chmod(0o444)
    main(shlex.split("stack in.sgy out.sgy --velocity 2000 --force"))
    assert names() == ["in.sgy", "out.sgy"]
    assert len(seisops.read("out.sgy")) == 38
    assert not Path("out.sgy").stat().st_mode & 0o222


def test_a_failure_waits_for_threads_that_have_scratch_files_open(held, monkeypatch, line):
    monkeypatch.setenv("SEISOPS_THREADS", "2")
    monkeypatch.setattr("seisops._batches.dividing.BATCH_BYTES", 1 << 14)
    reading = threading.Event()

    def fragile(gather):
        if gather.headers["cdp"][0] == 101:
            assert reading.wait(30)
            raise ValueError("the real error")
        if not reading.is_set() and gather.headers["cdp"][0] > 101:
            held.add("samples"), reading.set()
            time.sleep(0.2)
            held.clear()
        return gather

    with pytest.raises(flow.FlowError, match="the real error"):
        flow.Flow(shot=[lambda gather: gather], cmp=[fragile]).run(line, "out.sgy")
    assert names() == ["in.sgy"]


def test_scratch_that_stays_open_hides_no_error_and_goes_next_time(held, line):
    held.add("samples")
    with pytest.raises(flow.FlowError, match="division by zero"):
        flow.Flow(shot=[lambda gather: gather], cmp=[lambda gather: 1 / 0]).run(line, "out.sgy")
    assert len(names()) == 2
    held.clear()
    flow.Flow([]).run(line, "out.sgy")
    assert names() == ["in.sgy", "out.sgy"]


def test_the_next_run_clears_what_a_killed_one_left_but_not_a_live_ones(line):
    script = (
        "from seisops.io import replacing\n"
        "with replacing('big.sgy') as draft:\n"
        "    draft.write_text('half'), print(flush=True), input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as other:
        other.stdout.readline()
        flow.Flow([]).run(line, "out.sgy")
        assert [path.read_text() for path in Path().glob(".seisops-*/draft")] == ["half"]
        other.kill()
    flow.Flow([]).run(line, "out.sgy")
    assert names() == ["in.sgy", "out.sgy"]


def test_the_copy_of_a_file_that_is_being_restored_is_in_a_workspace(monkeypatch, line):
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    Path("text.sgy").write_bytes(Path("in.sgy").read_bytes().replace(b"\n", b"\r\n"))
    with pytest.warns(SeisopsWarning, match="restored"), open_traces("text.sgy", salvage=True):
        assert len([*Path().glob(".seisops-*/owner")]) == 1
    assert names() == ["in.sgy", "text.sgy"]


@pytest.mark.parametrize("owner", ["another host", None])
def test_scratch_of_an_unknown_run_stays_until_it_is_long_idle(line, owner):
    (left := Path(".seisops-ab_de123")).mkdir()
    (left / ("owner" if owner else "samples")).write_text(owner or "")
    Path(".seisops-settings.d").mkdir()
    for days, stays in ((6, True), (8, False)):
        for path in [*Path().rglob("*")]:
            os.utime(path, (time.time() - days * 86400,) * 2)
        flow.Flow([]).run(line, "out.sgy")
        assert left.exists() == stays
    assert Path(".seisops-settings.d").exists()


def test_windows_locks_are_heeded(monkeypatch):
    locked = set()

    def locking(descriptor, mode, size):
        if (file := os.fstat(descriptor).st_ino) in locked:
            raise PermissionError(errno.EACCES, "locked")
        locked.add(file)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(_workspace, "sys", SimpleNamespace(platform="win32"))
    with _workspace.workspace(Path()) as space:
        assert not _workspace._is_abandoned(space)
        locked.clear()
        assert _workspace._is_abandoned(space)


@pytest.mark.parametrize(
    ("typed", "path"),
    [
        (r'"data\new.sgy"', "data/new.sgy"),
        (r'"data\\new.sgy"', "data/new.sgy"),
        (r"'data\new.sgy'", "data/new.sgy"),
        (r'"Users\1\raw.sgy"  # "so" \U', "Users/1/raw.sgy"),
        (r'"data\Users\unit.sgy"', "data/Users/unit.sgy"),
        (r'["day\1.sgy", "day\two.sgy"]', "day/two.sgy"),
        (r'"shots\"', "shots"),
        (r'"caf\u00e9.sgy"', "café.sgy"),
    ],
)
def test_backslashes_in_a_flow_mean_folders(typed, path):
    Path("f.toml").write_text(f'version = 2\ninput = {typed}\noutput = "out\\b.sgy"\n')
    stored = flow.read_flow("f.toml")
    assert Path(stored.input[-1] if typed[0] == "[" else stored.input) == Path(path)
    assert Path(stored.output) == Path("out/b.sgy")


def test_a_share_keeps_its_two_backslashes():
    assert meant(tomllib.loads(r'a = "\\nas\new.sgy"')["a"], Path()) == "//nas/new.sgy"


@pytest.mark.skipif(sys.platform == "win32", reason="its names hold no line breaks")
def test_a_file_that_has_such_a_name_is_still_found():
    shutil.copy("in.sgy", "data\new.sgy")
    Path("f.toml").write_text('version = 2\ninput = "data\\new.sgy"\n')
    assert flow.read_flow("f.toml").input == "data\new.sgy"


BROKEN = """
from matplotlib.backend_bases import FigureCanvasBase, FigureManagerBase
class Manager(FigureManagerBase):
    def __init__(self, *_):
        open("started", "w").close()
        raise RuntimeError("Can't find a usable init.tcl")
class FigureCanvas(FigureCanvasBase):
    manager_class = Manager
"""


def test_a_command_starts_no_toolkit():
    Path("broken.py").write_text(BROKEN)
    script = "import sys, seisops.cli; sys.argv[1:] = ['plot', 'in.sgy']; seisops.cli.main()"
    done = python(script, MPLBACKEND="module://broken")
    assert (done.returncode, done.stderr) == (0, "")
    assert Path("in.png").exists() and not Path("started").exists()


def test_the_library_draws_with_a_broken_toolkit_and_the_editor_declines(monkeypatch, line):
    Path("broken.py").write_text(BROKEN)
    monkeypatch.syspath_prepend(Path.cwd())
    plt.switch_backend("module://broken")
    try:
        assert not can_interact()
        with pytest.warns(SeisopsWarning, match="can only be saved.*init.tcl"):
            plot.image(line).figure.savefig("in.png")
    finally:
        plt.switch_backend("agg")
    assert plt.imread("in.png")[..., :3].std() > 0.05


@pytest.mark.parametrize(
    ("module", "disguise"),
    [("seisops._core", "raise"), ("numpy", "raise ImportError('C extension') from None")],
)
def test_an_interrupt_during_imports_is_one_line(module, disguise):
    script = f"""
import signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                {disguise}
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["info", "in.sgy"]
from seisops.cli import main
main()
"""
    done = python(script)
    assert (done.returncode, done.stderr) == (130, "seisops: interrupted\n")


def test_a_run_needs_nothing_that_only_posix_has(monkeypatch, line):
    for module in ("resource", "fcntl"):
        monkeypatch.setitem(sys.modules, module, None)
    for name in ("sysconf", "sched_getaffinity", "preadv", "getxattr", "setxattr"):
        monkeypatch.delattr(os, name, raising=False)
    monkeypatch.delenv("SEISOPS_THREADS", raising=False)
    for velocity in (1900, 2000):
        main(shlex.split(f"stack in.sgy out.su --velocity {velocity}"))
    assert names() == ["in.sgy", "out.su"]
    expected = flow.Flow([flow.Stack(2000)]).apply(line)
    assert np.array_equal(seisops.read("out.su").data, expected.data)


def imported(paths, indented):
    pattern = rf"^{' *' * indented}(?:import (\w+)[\w.]*(?: as \w+)?$|from (\w+)[\w.]* import )"
    text = "\n".join(path.read_text("utf-8") for path in paths)
    return {first or second for first, second in re.findall(pattern, text, re.MULTILINE)}


def test_no_file_imports_a_module_that_windows_lacks():
    posix = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty"}
    files = [*ROOT.glob("seisops/**/*.py"), *ROOT.glob("tests/**/*.py")]
    assert not imported(files, indented=False) & posix


def test_whatever_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [project["optional-dependencies"][name] for name in ("jax", "torch")]
    declared = {re.match(r"\w+", text)[0] for text in sum(extras, project["dependencies"])}
    used = imported(ROOT.glob("seisops/**/*.py"), indented=False) - {*sys.stdlib_module_names}
    assert {"pillow" if name == "PIL" else name for name in used} - declared == {"seisops"}
