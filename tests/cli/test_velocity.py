"""``seisops velocity`` does what the library calls would."""

import shlex
from dataclasses import fields, replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import seisops
from seisops import Traces, VelocityFunction, _picking, flow, plot
from seisops.cli import main
from seisops.cli._context import Context
from tests.analytic import lines, noisy, ricker
from tests.layered import EVENTS, shoot

OPTIONS = {
    "velocity_range": ("--velocity-range 1500,2900", (1500, 2900)),
    "count": ("--count 30", 30),
    "every": ("--every 4", 4),
    "supergather": ("--supergather 5", 5),
    "measure": ("--measure energy_normalized", "energy_normalized"),
    "window": ("--window 0.06", 0.06),
    "rigid": ("--rigid", True),
    "max_stretch": ("--max-stretch 0.3", 0.3),
    "agc": ("--agc 0.3", 0.3),
    "bandpass": ("--bandpass 5,10,40,50", (5, 10, 40, 50)),
    "guide": ("--guide guide.csv", Path("guide.csv")),
    "tolerance": ("--tolerance 0.25", 0.25),
    "reject_multiples": ("--no-reject-multiples", False),
    "smooth": ("--smooth 0", 0),
    "refine": ("--refine", True),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", Traces(*shoot(EVENTS[:2], shots=10, channels=16, nt=250)))


def run(words):
    main(["velocity", *shlex.split(words)])


def shot(data, t, offsets):
    seisops.write("shot.sgy", Traces(noisy(data, 0.3), t, {"fldr": 7, "offset": offsets}))


def test_every_option_reaches_the_analysis(monkeypatch):
    assert OPTIONS.keys() == {item.name for item in fields(flow.VelocityAnalysis)}
    seisops.write_velocities("guide.csv", VelocityFunction([0.4, 0.7], [1750, 2000]))
    seen, examine = [], _picking.examine

    def unrefined(analysis, line):  # refining takes long, and has tests of its own
        seen.append(analysis)
        return examine(replace(analysis, refine=False), line)

    monkeypatch.setattr(_picking, "examine", unrefined)
    run("in.sgy picks.csv --su picks.par " + " ".join(words for words, _ in OPTIONS.values()))
    analysis = flow.VelocityAnalysis(**{name: value for name, (_, value) in OPTIONS.items()})
    assert seen == [analysis]
    expected = flow.pick_line("in.sgy", replace(analysis, refine=False))
    grid = np.arange(35), np.linspace(0, 1, 50)
    for name in ("picks.csv", "picks.par"):
        assert seisops.read_velocities(name)(*grid) == pytest.approx(expected(*grid))


def test_pictures_include_the_line_and_the_four_displays(monkeypatch):
    seen, displays = [], plot.velocity_displays
    monkeypatch.setattr(
        plot, "velocity_displays", lambda s, **given: seen.append(given) or displays(s, **given)
    )
    save = Context.save  # the pictures of a place are slow, and test_commands.py looks at them
    monkeypatch.setattr(
        Context,
        "save",
        lambda c, fig, path: save(c, fig, path) if path.stem == "line" else path.touch(),
    )
    run("in.sgy picks.csv --every 12 --pictures new --threshold halfway")
    assert {given["threshold"] for given in seen} == {"halfway"}
    names = {path.stem.split("-")[-1] for path in Path("new").iterdir()}
    assert names == {"line", "picks", "displays", "stacks"}
    assert plt.imread("new/line.png")[..., :3].std() > 0.05


def test_a_linear_scan_finds_two_crossing_head_waves():
    t, offsets = 0.008 * np.arange(400), np.arange(2500.0, 7001, 150)
    shot(lines(t, offsets, [(0, 3000, 1), (0.335, 4000, 1)], lambda t: ricker(t, 14)), t, offsets)
    run("shot.sgy peaks.csv --moveout linear --pictures new")
    assert Path("new/shot7-displays.png").exists()
    peaks = np.loadtxt("peaks.csv", delimiter=",", skiprows=1)
    for time, velocity in ((0, 3000), (0.335, 4000)):
        assert ((abs(peaks[:, 1] - time) < 0.06) & (abs(peaks[:, 2] / velocity - 1) < 0.03)).any()
    run("shot.sgy late.csv --moveout linear --time-range 0.2,0.5 --velocity-range 3500,5000")
    late = np.loadtxt("late.csv", delimiter=",", skiprows=1, ndmin=2)
    assert (late[:, 1] >= 0.2).all()
    assert (late[:, 2] >= 3500).all()
    with pytest.raises(seisops.FileFormatError):  # they must not pass for stacking velocities
        seisops.read_velocities("peaks.csv")


def test_a_gradient_scan_finds_a_diving_wave():
    t, offsets = 0.008 * np.arange(450), np.arange(250.0, 10001, 250)
    shot(ricker(t - 4 * np.arcsinh(offsets[:, None] / 12000), 14), t, offsets)
    run("shot.sgy peaks.csv --moveout gradient --gradient-range 0.3,0.7 --rigid")
    peaks = np.loadtxt("peaks.csv", delimiter=",", skiprows=1)
    assert ((peaks[:, 3] >= 0.3) & (peaks[:, 3] <= 0.7)).all()
    _, time, velocity, gradient, _ = peaks[0]
    assert abs(time) < 0.05
    assert velocity == pytest.approx(3000, rel=0.03)
    assert gradient == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    "words",
    [
        "--time-range 0,1",
        "--moveout linear --gradient-range 0,1",
        "--moveout linear --su p.par",
        "--moveout gradient --smooth 2",
    ],
)
def test_an_option_that_would_be_ignored_is_refused(words, capsys):
    with pytest.raises(SystemExit):
        run(f"in.sgy picks.csv {words}")
    assert "has no use with --moveout" in capsys.readouterr().err


def test_the_field_is_drawn_with_its_layers():
    field = seisops.VelocityField({5: VelocityFunction([1, 2, 2.1], [1000, 5000, 2000])})
    stacking, layers = (
        plot.velocity_field(field, [0, 3], interval=interval).images[0].get_array()[:, 0]
        for interval in (False, True)
    )
    assert stacking[200] == pytest.approx(3000, rel=0.01)
    assert layers[[50, 200]].tolist() == pytest.approx([1000, 7000])
    assert layers.mask[273]
    plt.close("all")
