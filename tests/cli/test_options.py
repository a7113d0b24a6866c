"""The options that are made from declarations, and the names of files."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops import flow
from seisops.cli import main

STORED = Path(__file__).parents[1] / "stored"
WAVELET, PICKS = STORED / "wavelet-v1.txt", STORED / "picks-v1.csv"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", line)

    def run(words):
        main(shlex.split(words.replace("\\", "/")))  # shlex would eat the backslashes of Windows
        return capsys.readouterr()

    return run


class Captured(BaseException):
    pass


@pytest.mark.parametrize(
    ("words", "steps"),
    [
        (
            "stack --gain 2 --bandpass 5,10,50,70 --agc 0.3 --velocity 1900 --method iterative "
            "--iterations 4 --divisor 9 --max-stretch inf",
            [
                flow.Gain(2),
                flow.Bandpass((5, 10, 50, 70)),
                flow.AGC(0.3),
                flow.Stack(1900, method="iterative", iterations=4, divisor=9, max_stretch=None),
            ],
        ),
        (
            f"stack --velocity {PICKS} --method antialiased --footprint triangle --antialias 2",
            [flow.Stack(PICKS, method="antialiased", footprint="triangle", antialias=2)],
        ),
        (
            f"stack --method least-squares --wavelet {WAVELET} --damping 0.1",
            [flow.Stack(method="least-squares", wavelet=WAVELET, damping=0.1)],
        ),
        ("stack --no-nmo", [flow.Stack(nmo=False)]),
        (
            "stack --velocity-range 1500,2500",
            [flow.Stack(flow.VelocityAnalysis(velocity_range=(1500, 2500)))],
        ),
        (
            "decon --gain 1 --gain-rate 0.2 --length 0.1 --gap 0.02 --prewhitening 0.01 --per "
            "gather --window 0.2,1 --window-velocity 2500 --bandpass 5,10,50,70",
            [
                flow.Gain(1, 0.2),
                flow.Decon(
                    length=0.1,
                    gap=0.02,
                    prewhitening=0.01,
                    per="gather",
                    window=(0.2, 1),
                    window_velocity=2500,
                ),
                flow.Bandpass((5, 10, 50, 70)),
            ],
        ),
        (
            f"decon --wavelet {WAVELET} --compensator-prewhitening 0.05",
            [flow.Decon(wavelet=WAVELET, compensator_prewhitening=0.05)],
        ),
        ("fk", [flow.FK(reject_below=1000, by="shot")]),
        (
            "fk --pass-above 900 --side negative --reject --by receiver",
            [
                flow.FK(
                    reject_below=600, pass_above=900, side="negative", reject=True, by="receiver"
                )
            ],
        ),
        (
            "fk --polygon 0,0,90,0.01,90,-0.01",
            [flow.FK(polygon=[(0, 0), (90, 0.01), (90, -0.01)], by="shot")],
        ),
        (
            "fxdecon --order 2 --time-window 0.3 --trace-window 20 --band 5,60 --outside reject "
            "--prewhitening 0.1 --formulation gulunay",
            [
                flow.FXDecon(
                    order=2,
                    time_window=0.3,
                    trace_window=20,
                    band=(5, 60),
                    outside="reject",
                    prewhitening=0.1,
                    formulation="gulunay",
                )
            ],
        ),
        (
            "invert --iterations 20 --damping 0.1",
            [flow.Stack(method="least-squares", iterations=20, damping=0.1)],
        ),
        (
            "invert --recipe fk-interpolation --insert --iterations 7 --by cmp",
            [flow.Interpolate(method="fk", insert=True, iterations=7, by="cmp")],
        ),
    ],
    ids=lambda item: item[:40] if isinstance(item, str) else "",
)
def test_options_become_the_steps_parameters(cli, monkeypatch, words, steps):
    def capture(self, *_, **__):
        raise Captured(self.steps)

    monkeypatch.setattr(flow.Flow, "run", capture)
    with pytest.raises(Captured) as caught:
        cli(f"{words} in.sgy out.sgy")
    assert list(caught.value.args[0]) == steps


def test_help_gives_units_defaults_and_no_types(cli):
    text = " ".join(cli("fxdecon --help").out.replace("│", " ").split())
    assert "--time-window SECONDS The length of the windows in time. By default 0.256." in text
    assert not {"<bool>", "<float>", "<str>", "<int>"} & set(text.split())


def test_units_of_text_files_reach_their_reader(cli):
    Path("bare.txt").write_text("500 6000\n900 7000\n")
    Path("plain.csv").write_text("time (s),velocity (m/s)\n0.5,1828.8\n0.9,2133.6\n")
    cli("stack in.sgy a.su --velocity bare.txt --time-unit ms --velocity-unit ft/s")
    cli("stack in.sgy b.su --velocity plain.csv")
    assert np.allclose(seisops.read("a.su").data, seisops.read("b.su").data, atol=1e-5)


def test_several_inputs_need_the_output_named(cli, capsys, line):
    Path("shots").mkdir()
    for shot, gather in line.gathers("fldr"):
        seisops.write(f"shots/{shot}.sgy", gather)
    cli("stack in.sgy whole.su --velocity 2000")
    for _ in range(2):  # the second time, the shell's pattern would catch the output too
        names = " ".join(sorted(map(str, Path("shots").iterdir()), key=lambda n: (len(n), n)))
        cli(f"stack {names} -o shots/stack.sgy --velocity 2000")
        assert np.array_equal(seisops.read("shots/stack.sgy").data, seisops.read("whole.su").data)
    assert len(list(Path("shots").iterdir())) == 13
    assert "Traces    32" in cli("info shots/1.sgy shots/2.sgy").out
    with pytest.raises(SystemExit):
        cli("stack shots/1.sgy shots/2.sgy shots/3.sgy")
    assert "name the output with -o" in capsys.readouterr().err


def test_other_data_in_the_way_are_kept_unless_forced(cli):
    before = Path("in.sgy").read_bytes()
    Path("line2.sgy").write_bytes(before)
    assert "line2.sgy.backup-1" in cli("stack in.sgy line2.sgy --velocity 2000").err
    assert not cli("stack in.sgy line2.sgy --velocity 2100").err
    Path("line2.sgy").write_bytes(before)
    cli("stack in.sgy line2.sgy --velocity 2000 --force")
    assert [path.read_bytes() for path in Path().glob("*backup*")] == [before]


def test_a_flows_own_script_is_not_its_output(cli):
    Path("mine.py").write_text("def same(gather):\n    return gather\n")
    Path("f.toml").write_text('version = 2\n[[steps]]\nstep = "apply"\nfunction = "mine.py:same"\n')
    with pytest.raises(SystemExit):
        cli("run f.toml in.sgy mine.py --force")
    assert Path("mine.py").read_text().startswith("def same")


def test_edits_that_a_run_passes_over_are_named_and_migrate_follows_the_run(cli):
    cli("stack in.sgy out.sgy")
    Path("out.picks.csv").write_text("0.5,3000\n")
    assert "out.picks.csv has edits. They were kept but not used" in cli("stack in.sgy out.sgy").out
    assert "velocities: out.picks-2.csv" in cli("migrate out.sgy image.sgy").out
    assert "migrated already" in cli("migrate image.sgy twice.sgy --velocity 2000").err


def test_a_stack_is_not_said_to_lack_geometry(cli, capsys):
    cli("stack in.sgy out.sgy --velocity 2000")
    with pytest.raises(SystemExit):
        cli("process out.sgy again.sgy")
    assert "since the line is stacked already" in capsys.readouterr().err
