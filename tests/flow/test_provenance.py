"""A saved result knows what it was made from, and notices when that has changed."""

import os
import shlex
import shutil
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning, VelocityField, VelocityFunction, flow
from seisops._picking import placed
from seisops.cli import main
from seisops.flow import check_savable, flow_lines
from seisops.io import anchors_of, as_source, open_traces
from seisops.process import process_line
from seisops.report._html import page
from tests.analytic import reflections

STORED = Path(__file__).parents[1] / "stored"
RIGHT = VelocityField({cdp: VelocityFunction([0.5, 0.9], [1800, 2200.123]) for cdp in (105, 130)})


@pytest.fixture(autouse=True)
def cli(tmp_path, monkeypatch, capsys, line):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    seisops.write("in.sgy", line)

    def run(words):
        main(shlex.split(words))
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("stack", "folder"), [("s.sgy", "día 2 (final)-" + "long-" * 20), ("s.su", "final")]
)
def test_migrate_takes_the_picks_that_made_the_stack_and_no_namesake(cli, capsys, stack, folder):
    Path(folder).mkdir()
    seisops.write_velocities(made := Path(folder, "picks.csv"), RIGHT)
    for namesake in ("picks.csv", "s.picks.csv"):
        seisops.write_velocities(namesake, VelocityFunction([0.2], [3000]))
    cli(f"stack in.sgy {stack} --velocity '{made}'")
    assert f"velocities: {made}" in cli(f"migrate {stack} m.su")
    expected = flow.Flow([flow.Migrate(RIGHT)]).apply(seisops.read(stack))
    assert np.array_equal(seisops.read("m.su").data, expected.data)

    made.write_text(made.read_text().replace("1800", "1801"))
    with pytest.raises(SystemExit):
        cli(f"migrate {stack} again.su")
    assert f"cannot be found: {made} holds others" in capsys.readouterr().err


def test_the_record_outlives_later_steps_and_a_move(cli):
    Path("a").mkdir()
    seisops.write_velocities("a/v.csv", RIGHT)
    cli("stack in.sgy a/s.sgy --velocity a/v.csv")
    flow.Flow([flow.Gain(1)]).run("a/s.sgy", "a/gained.sgy")
    shutil.move("a", "b")
    assert f"velocities: {Path('b/v.csv')}" in cli("migrate b/gained.sgy m.su")


def aged(path, seconds):
    os.utime(path, (Path(path).stat().st_mtime - seconds,) * 2)


def velocity(path):
    with open_traces(path) as stack:
        return flow.velocity_of(stack)


def test_a_stack_that_only_names_its_picks_takes_them_if_no_others_could_be_meant(
    cli, capsys, line
):
    stack = flow.Flow([flow.Stack(RIGHT)]).apply(line)
    seisops.write("old.sgy", stack, history=["cmp: stack velocity=2000 method=mean"])
    assert velocity("old.sgy") == 2000
    seisops.write("old.sgy", stack, history=["cmp: stack velocity=my picks.csv method=mean"])
    seisops.write_velocities("my picks.csv", RIGHT)
    aged("my picks.csv", -10)
    with pytest.raises(SystemExit):
        cli("migrate old.sgy m.su")
    assert "--velocity" in capsys.readouterr().err
    aged("my picks.csv", 1000)
    assert "my picks.csv is taken by its name and its age" in cli("migrate old.sgy m.su")
    Path("final").mkdir()
    seisops.write_velocities("final/my picks.csv", VelocityFunction([0.2], [3000]))
    assert velocity("old.sgy") is None


@pytest.mark.parametrize("name", ["old.sgy", "old.su"])
def test_or_those_that_were_saved_with_it(line, name):
    seisops.write(name, line[:2], history=["cmp: stack velocity=auto method=mean"])
    for picks in ("old.picks.csv", "old.picks-2.csv", "other.picks.csv"):
        seisops.write_velocities(picks, RIGHT)
    aged("old.picks.csv", 1000)
    with pytest.warns(SeisopsWarning, match="no record that proves"):
        assert velocity(name) == Path("old.picks-2.csv")
    aged("old.picks-2.csv", -1000)  # as if edited
    assert velocity(name) is None


def speed(x):
    return 1500 + 0.8 * x


def lateral(number):
    """A line whose velocity rises along it, with CMPs that are `number` of their midpoints."""
    shot, channel = np.divmod(np.arange(30 * 12), 12)
    t, offsets = 0.004 * np.arange(200), 50.0 * (channel + 1)
    x = 50.0 * shot + offsets / 2
    data = [reflections(t, [h], [(0.5, speed(m), 1)])[0] for h, m in zip(offsets, x, strict=True)]
    headers = {"fldr": shot + 1, "cdp": number(x).astype(int), "offset": offsets}
    ends = {"sx": 5e5 + 50.0 * shot, "gx": 5e5 + 50.0 * shot + offsets, "sy": 4e6, "gy": 4e6}
    return seisops.Traces(np.array(data, "f4"), t, headers | ends)


@pytest.fixture
def fine():
    line = lateral(lambda x: x / 25)
    picks = VelocityField({c: VelocityFunction([0.5], [speed(25 * c)]) for c in (2, 22, 42, 68)})
    seisops.write_velocities("p.csv", placed(picks, as_source(line)))
    return line


@pytest.mark.parametrize(
    "number", [lambda x: x // 50 + 1, lambda x: x / 25 + 20, lambda x: 90 - x / 25]
)
def test_picks_follow_their_places(fine, number):
    line = lateral(number)
    for picks in ("p.csv", seisops.read_velocities("p.csv")):
        with pytest.warns(SeisopsWarning, match="followed their places"):
            section = flow.Flow([flow.Gain(0), flow.Stack(picks)]).apply(line)
        assert section.data[3:-3, 125].min() > 0.9
    by_number = VelocityField(seisops.read_velocities("p.csv").functions)
    assert flow.Flow([flow.Stack(by_number)]).apply(line).data[3:-3, 125].min() < 0.7


def test_they_follow_a_step_that_numbers_the_cmps_anew(fine):
    with pytest.warns(SeisopsWarning, match="CMPs 2 to 68 have followed their places to 32 to 98"):
        steps = [flow.Apply(lambda g: g.replace(cdp=g.headers["cdp"] + 30)), flow.Stack("p.csv")]
        assert flow.Flow(steps).apply(fine).data[3:-3, 125].min() > 0.9


def test_picks_that_fit_are_left_alone_and_those_from_elsewhere_are_warned_of(fine):
    cdp, stack = fine.headers["cdp"], flow.Flow([flow.Stack("p.csv")])
    bare = fine.replace(sx=0, gx=0, sy=0, gy=0)
    for line in (fine, bare, fine[(cdp > 15) & (cdp < 30)], fine[(cdp > 50) & (cdp < 60)]):
        assert stack.apply(line).data[3:-3, 125].min() > 0.9
    with pytest.warns(SeisopsWarning, match="no longer fit"):
        assert stack.apply(fine.replace(sy=4.1e6, gy=4.1e6)).data[3:-3, 125].min() > 0.9


def test_junk_coordinates_are_no_places(fine):
    junk = fine.replace(sx=0, sy=0, gy=0, gx=1e-4 * fine.headers["cdp"])
    assert placed(RIGHT, as_source(junk)) is RIGHT


def test_a_guide_follows_too(fine):
    analysis = flow.VelocityAnalysis(guide="p.csv", tolerance=0.05)
    with pytest.warns(SeisopsWarning, match="followed their places"):
        picks = flow.pick_line(lateral(lambda x: 90 - x / 25), analysis)
    assert picks([30, 70], 0.5) == pytest.approx(speed(np.array([1500, 500])), rel=0.05)


def test_stored_picks_with_places():
    picks = seisops.read_velocities(STORED / "picks-v2.csv")
    assert picks([1, 9], [0.3]).tolist() == [[1500], [1510]]
    assert anchors_of(picks) == {1: 500012.5 + 4e6j, 9: 500112.5 - 3j}


def test_each_way_of_picking_saves_the_places(cli, line):
    seisops.write("in.sgy", line[:48])
    cli("velocity in.sgy v.csv"), cli("stack in.sgy s.sgy")
    seisops.write_velocities("e.csv", RIGHT)
    editor = flow.VelocityEditor("in.sgy", "e.csv", backup=False)
    editor._file.change(RIGHT.functions), editor._save(), editor.close()
    seisops.write_velocities("l.csv", flow.pick_line("in.sgy"))
    for name in ("v.csv", "s.picks.csv", "e.csv", "l.csv"):
        places = anchors_of(seisops.read_velocities(name))
        assert len(places) > 1 and all(x == 1025 + 25 * (c - 101) for c, x in places.items())


def test_a_saved_flow_holds_no_key_that_its_table_overrules(cli):
    table = Path(shutil.copy(STORED / "statics-v1.csv", "t.csv"))
    step = flow.Statics(2000, table=table, only_if_helpful=True, max_shift=0.02)
    text = "\n".join(flow_lines(Path("f.toml"), "", {}, [(step, "")], {}))
    assert tomllib.loads(text)["steps"] == [{"step": "statics", "table": "t.csv"}]
    searching = text.replace('table = "t.csv"', "").replace("# To", "#To").replace("\n# ", "\n")
    Path("f.toml").write_text(searching)
    assert flow.read_flow("f.toml").flow.steps == (replace(step, table=None),)
    Path("f.toml").write_text(f"{text}\nrounds = 2\nwindow = [0.1, 0.5]\n")
    with pytest.warns(SeisopsWarning, match="no use for window, rounds"):
        flow.read_flow("f.toml")


def stale():
    names = ("s.flow.toml", "s.report.html")
    return [name for name in names if b"out of date" in Path(name).read_bytes().lower()]


@pytest.fixture
def saved(cli):
    """A section with a flow and a report, as `process` leaves them."""
    Path("s.flow.toml").write_text(
        '# Chosen by seisops process\nversion = 2\ninput = "in.sgy"\noutput = "s.sgy"\n'
        'steps = [{ step = "gain", power = 1 }]\n'
    )
    cli("run s.flow.toml")
    Path("s.report.html").write_text(page("s.sgy", "", []))


def test_a_flow_and_a_report_say_when_their_section_has_gone(cli, saved):
    flow_file = Path("s.flow.toml")
    cli("run s.flow.toml"), cli("stack in.sgy s.su --velocity 2000")
    assert not stale()
    flow_file.write_text(text := flow_file.read_text().replace("power = 1", "power = 2"))
    cli("run s.flow.toml in.sgy s.sgy")
    assert stale() == ["s.report.html"]
    cli("stack in.sgy s.sgy --velocity 2000 --force")
    assert stale() == ["s.flow.toml", "s.report.html"]
    assert Path("s.report.html").read_text().count("Out of date") == 1
    cli("run s.flow.toml --force")
    assert flow_file.read_text() == text
    cli("run s.flow.toml --select fldr=1")  # which is not the section that the flow describes
    assert "s.flow.toml" in stale()


def test_they_do_not_if_it_could_not_be_replaced(cli, saved, monkeypatch):
    def refusing(source, target, replace=os.replace):
        if "s.sgy" in (Path(source).name, Path(target).name):
            raise OSError(16, "busy")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(SystemExit):
        cli("stack in.sgy s.sgy --velocity 2000")
    assert not stale() and Path("s-2.sgy").exists()


def test_process_stopped_just_after_its_section_leaves_a_flow_that_says_so(cli, monkeypatch, line):
    def stop(*_):
        raise KeyboardInterrupt

    seisops.write("in.sgy", line[:64])
    cli("process in.sgy s.sgy --no-report")
    Path("s.report.html").write_text(page("s.sgy", "", []))
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(flow.Report, "save", stop)
        cli("process in.sgy s.sgy --select fldr=1:3")
    assert stale() == ["s.flow.toml", "s.report.html"]
    assert "backup" not in cli("process in.sgy s.sgy --no-report")  # the flow is still its own
    assert stale() == ["s.report.html"]


def test_options_that_are_none_or_paths_are_saved_so_that_they_run():
    Path("out").mkdir()
    read = {"units": None, "geometry": "log.csv", "stations": "z.csv", "dt": 0.004}
    settings = {"input": "~in\x7f.sgy", "read": read, "write": {"endian": None}}
    for path in (Path("f.toml"), Path("out/f.toml")):
        path.write_text("\n".join(flow_lines(path, "", settings, [], {})))
        stored = flow.read_flow(path)
        assert stored.read.keys() == {"geometry", "stations", "dt"} and not stored.write
        assert stored.read["geometry"].resolve() == Path("log.csv").resolve()
        assert stored.read["stations"].resolve() == Path("z.csv").resolve()
        assert Path(stored.input).resolve() == Path("~in\x7f.sgy").resolve()
    with pytest.raises(ValueError, match="could not be saved.*geometry must be a path"):
        check_savable(path, [], read={"geometry": {"first": 1}})


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
@pytest.mark.parametrize("names", [("\udce9.sgy", "s.sgy"), ("in.sgy", "\udce9.sgy")])
def test_a_name_that_a_flow_cannot_hold_is_refused_first(names):
    Path("in.sgy").rename(names[0])
    with pytest.raises(ValueError, match="not UTF-8"):
        process_line(*names)
    assert list(Path().iterdir()) == [Path(names[0])]
