"""Nothing is destroyed that cannot be made again, and every byte reaches a pipe."""

import io
import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning
from seisops.io._files import _marks, _streams
from seisops.io._files._guard import guarding, is_backup, is_made_from, spare_name
from seisops.io._files._plain import check_outputs, replacing, write_text


@pytest.fixture(autouse=True, params=["attributes", "state folder"])
def folder(request, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    if request.param == "state folder":
        monkeypatch.delattr(os, "setxattr", raising=False)
        monkeypatch.delattr(os, "getxattr", raising=False)


def run(text, name="out", command="stack", source="in.sgy", **options):
    with guarding(command, source, **options):
        write_text(name, [text])


def held():
    return {path.name: path.read_text().strip() for path in Path().iterdir()}


def test_a_command_replaces_its_own_output_and_leaves_nothing_else():
    for text in ("first", "first", "with other options"):
        run(text)
    assert held() == {"out": "with other options"}


def test_a_project_that_is_moved_knows_its_outputs_but_not_copies_of_them(monkeypatch):
    Path("old").mkdir()
    run("first", "old/out", source="old/in.sgy")
    Path("old").rename("new")
    monkeypatch.chdir("new")
    Path("copy").write_bytes(Path("out").read_bytes())
    run("second")
    with pytest.warns(SeisopsWarning, match="copy.backup-1"):
        run("second", "copy")
    assert held() == {"out": "second", "copy": "second", "copy.backup-1": "first"}


def test_su_output_is_known_again(line):
    for gain in (1, 2):
        with guarding("decon", "-"):
            seisops.write("out.su", line.replace(gain * line.data))
    assert list(Path().iterdir()) == [Path("out.su")]
    assert np.array_equal(seisops.read("out.su").data, 2 * line.data)


def edit():
    run("new")
    before = Path("out").stat()
    Path("out").write_text("old\n")
    os.utime("out", ns=(before.st_atime_ns, before.st_mtime_ns))


def protect():
    run("old")
    Path("out").chmod(0o444)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Path("out").write_text("old"),
        lambda: write_text("out", ["old"]),
        lambda: run("old", command="decon"),
        lambda: run("old", source="other.sgy"),
        lambda: run("old", command=None),
        edit,
        protect,
    ],
    ids=["foreign", "library", "command", "source", "editor", "edited", "read-only"],
)
def test_anything_else_is_kept(make):
    make()
    with pytest.warns(SeisopsWarning, match="out held .* backup out.backup-1"):
        run("newer")
    run("newest")
    assert held() == {"out": "newest", "out.backup-1": "old"}
    assert [is_backup(name) for name in sorted(held())] == [False, True]


def test_a_large_file_is_known_by_its_time_of_change(monkeypatch):
    monkeypatch.setattr(_marks, "_READ_WHOLE", 2)
    run("first")
    assert is_made_from("out", "in.sgy") and not is_made_from("out", "other.sgy")
    os.utime("out", (0, 0))
    assert not is_made_from("out", "in.sgy")


def test_backups_do_not_replace_each_other():
    for text in "ab":
        Path("out").write_text(text)
        with pytest.warns(SeisopsWarning):
            run("new")
    assert held() == {"out": "new", "out.backup-1": "a", "out.backup-2": "b"}


@pytest.mark.parametrize(("old", "force"), [("old", True), ("", False), ("new\n", False)])
def test_no_backup_is_made_if_forced_or_nothing_would_be_lost(old, force):
    Path("out").write_text(old)
    run("new", force=force)
    assert held() == {"out": "new"}


def test_a_failed_run_moves_nothing():
    Path("out").write_text("old")
    with pytest.raises(KeyboardInterrupt), guarding("stack", "in"), replacing("out") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert held() == {"out": "old"}


def test_an_editor_backs_up_once_however_often_it_saves():
    Path("out").write_text("old")
    with pytest.warns(SeisopsWarning), guarding(None):
        for text in "abc":
            write_text("out", [text])
    assert held() == {"out": "c", "out.backup-1": "old"}


def test_the_library_replaces_as_open_does():
    Path("out").write_text("old")
    write_text("out", ["new"])
    assert held() == {"out": "new"}


def test_by_products_step_aside_for_edits_and_inputs():
    def save(text, inputs=()):
        with guarding("stack", "in.sgy"):
            check_outputs(inputs, [])
            write_text(spare_name("a.picks.csv", [text]), [text])

    save("1"), save("2")
    assert held() == {"a.picks.csv": "2"}
    save("3", ["a.picks.csv"])
    Path("a.picks.csv").write_text("edited")
    save("4"), save("5")
    assert held() == {"a.picks.csv": "edited", "a.picks-2.csv": "5"}


def test_the_files_on_standard_streams_count(monkeypatch):
    Path("in.su").write_text("data")
    with Path("in.su").open() as source, Path("in.su").open("a") as target:
        monkeypatch.setattr(sys, "stdin", source)
        monkeypatch.setattr(sys, "stdout", target)
        check_outputs(["-"], ["out.su"])
        with pytest.raises(ValueError, match="would replace an input, the file on standard input"):
            check_outputs(["-"], ["in.su"])
        with pytest.raises(ValueError, match="would replace an input, in.su"):
            check_outputs(["in.su"], ["-"])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot wait on a pipe with select")
def test_every_byte_passes_a_pipe_that_takes_a_little_at_a_time(line, monkeypatch):
    seisops.write("whole.su", line)
    ends, received = os.pipe(), []
    for end in ends:
        os.set_blocking(end, False)
    with io.FileIO(ends[0]) as source:
        reader = threading.Thread(target=lambda: received.extend(_streams.blocks(source)))
        reader.start()
        with io.TextIOWrapper(io.FileIO(ends[1], "w"), write_through=True) as unbuffered:
            monkeypatch.setattr(sys, "stdout", unbuffered)
            seisops.write("-", line)
        reader.join()
    assert b"".join(received) == Path("whole.su").read_bytes()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_is_an_error(line, monkeypatch):
    with io.TextIOWrapper(io.FileIO("/dev/full", "w"), write_through=True) as unbuffered:
        monkeypatch.setattr(sys, "stdout", unbuffered)
        with pytest.raises(OSError, match="standard output"):
            seisops.write("-", line)
