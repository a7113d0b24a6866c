"""The velocity editor, driven by the events that a mouse and a keyboard would send."""

import gc
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backend_bases import CloseEvent, KeyEvent, MouseEvent

import seisops
from seisops import SeisopsWarning, Traces, VelocityField, VelocityFunction, flow
from seisops.cli import main
from tests.layered import shoot

LINE = Traces(*shoot([(0.4, 1700, 1), (0.8, 2100, 1)], shots=12, channels=16, nt=280, level=0.1))
WRONG = {c: VelocityFunction([0.4, 0.8], [1700 + c, 2600]) for c in (14, 20, 26)}
LEFT, RIGHT = 1, 3


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture
def editor():
    """An editor that, like a busy window, puts off redrawing until the events stop."""
    seisops.write_velocities("picks.csv", VelocityField(WRONG))
    editor = flow.VelocityEditor(LINE, "picks.csv", backup=False)
    editor.figure.canvas.draw_idle = lambda: None
    yield editor
    editor.figure.canvas.draw()


def mouse(figure, name, point, button=LEFT, panel=0):
    place = figure.axes[panel].transData.transform(point[::-1])
    figure.canvas.callbacks.process(name, MouseEvent(name, figure.canvas, *place, button))


def click(figure, *points, button=LEFT, panel=0):
    """Press at the first (time, velocity), move through the others, and let go."""
    mouse(figure, "button_press_event", points[0], button, panel)
    for point in points[1:]:
        mouse(figure, "motion_notify_event", point, button, panel)
    mouse(figure, "button_release_event", points[-1], button, panel)


def press(figure, key):
    figure.canvas.callbacks.process(
        "key_press_event", KeyEvent("key_press_event", figure.canvas, key)
    )


def saved(cdp=20):
    function = seisops.read_velocities("picks.csv").functions[cdp]
    return np.column_stack([function.times, function.velocities])


def near(*picks):
    return pytest.approx(np.array(picks), rel=0.012)


def said(figure):
    return " ".join(text.get_text() for text in figure.texts)


def test_picks_are_added_moved_and_removed_and_each_edit_is_on_disk_at_once(editor):
    assert editor.cmp == 20
    click(editor.figure, (0.6, 1900))
    assert saved() == near((0.4, 1720), (0.6, 1900), (0.8, 2600))
    click(editor.figure, (0.8, 2600), (0.7, 2300), (0.82, 2100))
    assert saved() == near((0.4, 1720), (0.6, 1900), (0.82, 2100))
    click(editor.figure, (0.6, 1900), (0.2, 1600))  # past another pick
    assert saved() == near((0.2, 1600), (0.4, 1720), (0.82, 2100))
    click(editor.figure, (0.2, 1600), button=RIGHT)
    click(editor.figure, (1.0, 1500), button=RIGHT)  # on no pick
    assert saved() == near((0.4, 1720), (0.82, 2100))
    assert saved(14) == near((0.4, 1714), (0.8, 2600))


def test_the_gather_the_stack_and_the_layers_follow_a_drag_before_it_ends(editor):
    def shown():
        gather, stack = (ax.images[0].get_array()[190:210] for ax in editor.figure.axes[2:4])
        middle = stack[:, stack.shape[1] // 2]
        layers = editor.figure.axes[1].lines[-1].get_xdata()
        return gather.mean(axis=1).max(), middle.max(), layers[-1]

    before = shown()
    mouse(editor.figure, "button_press_event", (0.8, 2600))
    mouse(editor.figure, "motion_notify_event", (0.8, 2100))
    flat, strong, layer = shown()
    assert flat > 1.5 * before[0]
    assert strong > 1.2 * before[1]
    assert layer == pytest.approx(np.sqrt(2 * 2100**2 - 1720**2), rel=0.02)
    assert saved()[1, 1] == 2600
    editor.figure.canvas.callbacks.process("close_event", CloseEvent("", editor.figure.canvas))
    assert saved() == near((0.4, 1720), (0.8, 2100))


def test_stepping_shows_the_neighbours_and_undo_returns_to_the_edit(editor):
    figure = editor.figure
    legend = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert sorted(legend) == ["CMP 14", "CMP 20", "CMP 26"]
    click(figure, (0.6, 1900))
    for key, cdp in (("right", 26), ("right", 26), ("left", 20), ("left", 14), ("ctrl+z", 20)):
        press(figure, key)
        assert editor.cmp == cdp
    assert len(saved()) == 2
    press(figure, "ctrl+z")
    assert "Nothing to undo" in said(figure)
    press(figure, "ctrl+y")
    assert len(saved()) == 3


def test_any_cmp_can_be_given_picks_and_the_buttons_work(editor):
    def button(label):
        (panel,) = (
            i for i, ax in enumerate(editor.figure.axes[4:]) if label in ax.texts[0].get_text()
        )
        click(editor.figure, (0.5, 0.5), panel=4 + panel)
        return seisops.read_velocities("picks.csv").cdps.tolist()

    click(editor.figure, (0.5, 23), panel=3)
    assert "CMP 23, interpolated" in said(editor.figure)
    click(editor.figure, (0.8, 2600), (0.8, 2100))
    assert saved(23) == near((0.4, 1723), (0.8, 2100))
    assert button("whole line") == [23]
    assert button("Clear") == [23]
    assert button("Undo") == [14, 20, 23, 26]
    assert button("Clear") == [14, 20, 26]
    button("Next")
    assert editor.cmp == 26


def test_zooming_makes_no_pick_and_an_impossible_layer_is_named(editor):
    editor.figure.canvas.widgetlock("the toolbar")
    click(editor.figure, (0.6, 1900))
    assert len(saved()) == 2
    editor.set_picks(VelocityFunction([0.4, 0.45], [2500, 1500]))
    assert "No interval velocity is possible from 0.4 to 0.45 s" in said(editor.figure)


def test_a_session_keeps_one_backup_and_looking_changes_nothing():
    Path("picks.csv").write_text("# mine\n400 1700\n800 2600\n")
    figure = flow.VelocityEditor(LINE, "picks.csv", time_unit="ms").figure
    gc.collect()  # nothing but the window now holds the editor
    press(figure, "right")
    click(figure, (0.8, 2600))
    assert Path("picks.csv").read_text().startswith("# mine")
    with pytest.warns(SeisopsWarning, match="backup"):
        click(figure, (0.6, 1900))
    click(figure, (0.7, 2000))
    (backup,) = Path().glob("*backup*")
    assert backup.read_text().startswith("# mine")


def test_a_failed_save_is_shown_and_made_up_for(editor, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        click(editor.figure, (0.6, 1900))
    assert "NOT SAVED" in said(editor.figure)
    assert len(saved()) == 2
    click(editor.figure, (0.2, 1600))
    assert len(saved()) == 4


def test_it_starts_from_automatic_picks_or_on_noise_from_any():
    editor = flow.VelocityEditor(LINE, "picks.csv", cmp=18)
    assert editor.cmp == 18
    assert seisops.read_velocities("picks.csv")(18, [0.4, 0.8]) == near(1700, 2100)
    with pytest.warns(SeisopsWarning, match="arbitrary"):
        flow.VelocityEditor(Traces(*shoot([], shots=6, nt=200)), "other.csv")
    with pytest.raises(ValueError, match="there is no CMP 500"):
        flow.VelocityEditor(LINE, "picks.csv", cmp=500)


def test_with_no_display_the_command_says_so_in_one_line(capsys):
    with pytest.raises(SystemExit):
        main(["pick", "line.sgy", "picks.csv"])
    (line,) = capsys.readouterr().err.splitlines()
    assert "needs a display" in line
    assert not list(Path().iterdir())


def test_edit_a_flows_picks_and_run_it_again(monkeypatch, capsys):
    def edit():
        figure = plt.gcf()
        assert "CMP 20" in said(figure)
        assert not figure.axes[2].images[0].get_array()[250:].any()  # the flow's mute has run
        click(figure, (0.8, 2600), (0.8, 2100))

    seisops.write("line.sgy", LINE)
    seisops.write_velocities("picks.csv", VelocityField(WRONG))
    Path("flow.toml").write_text(
        'version = 2\ninput = "line.sgy"\noutput = "out.sgy"\nsteps = [\n'
        '{ step = "mute", time = 0.95, side = "bottom" },\n'
        '{ step = "stack", velocity = "picks.csv" }]'
    )
    monkeypatch.setattr(plt, "get_backend", lambda: "TkAgg")
    monkeypatch.setattr(plt, "show", edit)
    peaks = []
    for words in ("run flow.toml", "pick flow.toml picks.csv --cmp 20 --force", "run flow.toml"):
        main(shlex.split(words))
        peaks.append(seisops.read("out.sgy").data[19, 190:210].max())
    assert peaks[2] > 1.3 * peaks[0]
    assert "seisops run flow.toml" in capsys.readouterr().out
    # The picks are now nobody's output, so making them afresh keeps a copy.
    edited = Path("picks.csv").read_text()
    main(["velocity", "line.sgy", "picks.csv"])
    assert Path("picks.csv.backup-1").read_text() == edited
