"""The options that no step declares reach the call that they are for."""

import shlex
import sys
from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import seisops
from seisops import _editor, design, flow, inversion, io, modelling, transforms, wavelets
from seisops._batches import executors
from seisops._core import threads
from seisops.cli import main

READING = {
    "--format su": {"format": "su"},
    "--endian little": {"endian": "little"},
    "--sample-format ibm": {"sample_format": "ibm"},
    "--dt 0.002": {"dt": 0.002},
    "--t0 0": {"t0": 0},
    "--nt 50": {"nt": 50},
    "--units ft": {"units": "ft"},
    "--header-bytes 'cdp=189, offset=181:i2'": {"header_bytes": {"cdp": "189", "offset": "181:i2"}},
    "--bin-size 10": {"bin_size": 10},
    "--salvage": {"salvage": True},
    "--select fldr=1:3": {"select": "fldr=1:3"},
    "--inline 0": {"inline": 0},
    "--component vertical": {"component": "vertical"},
    "--offsets headers": {"offsets": "headers"},
    "--keep-delays": {"keep_delays": True},
    "--domain depth": {"domain": "depth"},
}


class Reached(BaseException):
    pass


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", line)
    Path("f.toml").write_text('version = 2\n[[steps]]\nstep = "gain"\npower = 1\n')


def cli(words):
    main(shlex.split(words))


@pytest.fixture
def call(monkeypatch):
    """Run a command as far as a function, and return the arguments that it gives that."""

    def run(words, *target, look=lambda: None):
        def stop(*args, **named):
            raise Reached(SimpleNamespace(args=args, named=named, seen=look()))

        monkeypatch.setattr(*target, stop)
        with pytest.raises(Reached) as reached:
            cli(words)
        return reached.value.args[0]

    return run


def test_every_read_option_reaches_the_reader(call):
    words, read = " ".join(READING), {k: v for part in READING.values() for k, v in part.items()}
    assert read.keys() == {item.name for item in fields(io.ReadOptions)}
    for command in ("info in.sgy", "stack in.sgy out.sgy", "run f.toml in.sgy out.sgy"):
        assert call(f"{command} {words}", "seisops.cli._context.open_line").args[1] == read
    made = call(f"process in.sgy out.sgy {words}", seisops.process, "process_line")
    assert made.named["read"] == read


def test_the_options_of_process(call):
    words = "--geometry log.csv --stations z.csv --migrate --setting marine --anyway --no-report"
    made = call(f"process a b {words} --output-endian little -q", seisops.process, "process_line")
    assert made.named == {
        "geometry": Path("log.csv"),
        "stations": Path("z.csv"),
        "migrate": True,
        "setting": "marine",
        "anyway": True,
        "examples": False,
        "read": {},
        "write": {"endian": "little"},
        "client": None,
        "progress": False,
    }


@pytest.mark.parametrize(
    "words", ["fk --noise", "fxdecon --noise", "invert --recipe deghost --depth 8 --removed"]
)
def test_what_is_removed_has_its_file(call, words):
    assert call(f"{words} gone.su in.sgy out.su", flow.Flow, "run").named["removed"] == "gone.su"


@pytest.mark.parametrize("words", ["stack", "migrate", "statics", "run f.toml"])
def test_a_report_is_prepared_only_if_asked_for(call, words):
    assert call(f"{words} in.sgy out.sgy --report", flow.Flow, "run").named["examples"]
    assert not call(f"{words} in.sgy out.sgy", flow.Flow, "run").named["examples"]


def test_the_report_lies_beside_the_output(call):
    made = call("run f.toml in.sgy out.sgy --report", seisops.report, "write_report")
    assert made.args[0] == Path("out.report.html")
    assert made.named["flow_text"] == Path("f.toml").read_text()


@pytest.mark.parametrize(
    ("words", "kinds"),
    [
        ("statics --balance", [flow.SurfaceBalance, flow.Statics]),
        ("statics --refraction --no-residual", [flow.RefractionStatics]),
        ("statics --final-datum 0", [flow.FinalDatum]),
        ("migrate --depth", [flow.Migrate, flow.Depth]),
    ],
)
def test_switches_choose_the_steps(call, words, kinds):
    assert list(map(type, call(f"{words} in.sgy out.sgy", flow.Flow, "run").args[0].steps)) == kinds


def test_a_scheduler_gets_the_work(call, monkeypatch):
    dask = SimpleNamespace(Client=lambda address, timeout: nullcontext(f"client of {address}"))
    monkeypatch.setitem(sys.modules, "distributed", dask)
    for name, target in (
        ("stack", (flow.Flow, "run")),
        ("process", (seisops.process, "process_line")),
    ):
        made = call(f"{name} in.sgy out.sgy --scheduler mine", *target)
        assert made.named["client"] == "client of mine"
    for name, target in (
        ("velocity", "_picking.examine"),
        ("breaks", "_measure.pick_first_breaks"),
    ):
        words = f"{name} in.sgy p.csv --scheduler mine"
        assert (
            call(words, f"seisops.{target}", look=executors._venue.get).seen[0] == "client of mine"
        )


def test_threads(call, monkeypatch):
    monkeypatch.setattr(threads, "_requested", None)
    made = call("stack in.sgy out.sgy --threads 37", flow.Flow, "run", look=seisops.get_threads)
    assert made.seen == 37


def test_quiet_and_text(capsys):
    cli("run f.toml in.sgy out.sgy --quiet")
    assert not capsys.readouterr().out
    for words, shown in (("--text", True), ("", False)):
        cli(f"info in.sgy {words}")
        assert ("END TEXTUAL HEADER" in capsys.readouterr().out) == shown


@pytest.mark.parametrize("words", ["run f.toml", "process"])
def test_force_reaches_the_commands_that_guard_themselves(call, words):
    target = (seisops.process, "process_line") if words == "process" else (flow.Flow, "run")
    Path("out.sgy").write_text("somebody's data")
    call(f"{words} in.sgy out.sgy --force", *target, look=lambda: io.write_text("out.sgy", ["new"]))
    assert not list(Path().glob("*backup*"))


def test_pick_starts_at_its_cmp_and_reads_its_own_saves_as_saved(monkeypatch):
    def edit(editor):
        seen.append((editor.cmp, editor.velocities(110, [0.5, 0.9]).tolist()))
        editor.set_picks(editor.velocities.functions[110])

    seen = []
    monkeypatch.setattr(_editor, "can_interact", lambda: True)
    monkeypatch.setattr(_editor.VelocityEditor, "show", edit)
    Path("p.txt").write_text("110 10 5000\n110 900 7500\n")
    for _ in range(2):  # the same command again, as from the shell's history
        cli("pick in.sgy p.txt --cmp 113 --time-unit ms --velocity-unit ft/s --force")
    assert seen == [(113, pytest.approx([1524 + 762 * 49 / 89, 2286]))] * 2


def test_the_unit_of_time_reaches_a_table_of_statics(call):
    Path("s.csv").write_text("kind,x,static\nsource,1000,0.012\nreceiver,1050,0\n")
    made = call("statics in.sgy out.sgy --table s.csv --time-unit s", flow.Flow, "run")
    assert made.args[0].steps[0].table.sources.values.tolist() == [0.012]


def test_a_unit_that_no_file_takes_is_not_ignored_in_silence(capsys):
    Path("p.txt").write_text("500 6000\n")
    cli("stack in.sgy out.sgy --velocity p.txt --time-unit ms --velocity-unit ft/s")
    assert "no effect" not in capsys.readouterr().err
    cli("stack in.sgy out.sgy --velocity 6000 --velocity-unit ft/s")
    assert "--velocity-unit had no effect" in capsys.readouterr().err


def test_shots_are_known_by_their_points_if_they_have_no_records(call, capsys, line):
    seisops.write("ep.sgy", line.replace(fldr=0, ep=100 + line.headers["fldr"]))
    cli("info ep.sgy")
    assert "12, numbered 101 to 112" in capsys.readouterr().out
    drawn = call("plot ep.sgy --shot 102 --no-balance", seisops.plot, "image")
    assert np.array_equal(drawn.args[0].data, line.data[16:32])


DEPTHS = "--source-depth 6 --receiver-depth 9 --water-depth 47"


def test_the_options_of_the_signatures_scan(call, line):
    model = "--offset 140 --water-velocity 1480 --sediment 1900,500,2 --substratum 3000,1500,2.4"
    words = f"--trace 20 {DEPTHS} {model} --thickness 30 --head-wave --low-cut 8,18 --window 0.07"
    made = call(f"signature in.sgy w.txt {words}", transforms, "scan_signature")
    expected = modelling.marine_arrivals(
        *(140, 6, 9, 47),
        water=(1480, 0, 1.02),
        sediment=(1900, 500, 2),
        substratum=(3000, 1500, 2.4),
        thickness=30,
        head_wave=True,
    )
    trace, _, arrivals = made.args
    assert np.array_equal(trace, line.data[19])
    assert str(arrivals) == str(expected)
    assert made.named["window"] == 0.07
    response = design.instrument_response(0.004, low_cut=(8, 18))
    assert np.array_equal(made.named["instrument"].samples, response.samples)
    words = f"{DEPTHS} --offset 300 --head-wave"  # far enough for there to be one
    labels = call(f"signature in.sgy w.txt {words}", transforms, "scan_signature").args[2].labels
    assert labels == modelling.marine_arrivals(300, 6, 9, 47, head_wave=True).labels
    assert labels != modelling.marine_arrivals(300, 6, 9, 47).labels


def test_the_options_of_the_free_form_fit(call, monkeypatch, line):
    start = SimpleNamespace(lag=0.0, first_break=0.1, water_depth=None)
    monkeypatch.setattr(transforms, "scan_signature", lambda *_, **__: start)
    seisops.write("ep.sgy", line.replace(fldr=0, ep=line.headers["fldr"]))
    Path("i.txt").write_text("0 1\n0.05 0.5\n")
    words = "--free-form --traces 3 --length 0.2 --window 0.25 --no-refine --instrument i.txt"
    made = call(
        f"signature ep.sgy w.txt {DEPTHS} {words} --time-unit ms", inversion, "estimate_signature"
    )
    assert np.array_equal(made.args[0], line.data[:3])  # of one shot
    assert [made.named[key] for key in ("length", "window", "refine")] == [0.2, 0.25, False]
    assert made.named["instrument"].dt == pytest.approx(5e-5)


def test_a_far_field_signature_has_only_the_sources_ghost(capsys):
    t, pulse = 0.002 * np.arange(150), wavelets.damped_sine(44, 2100, 0.002)
    trace = modelling.arrival_trace(t, seisops.Arrivals([0.05, 0.058], [1, -1]), pulse)
    seisops.write("far.su", seisops.Traces(trace, t))
    words = "--far-field --source-depth 6 --receiver-depth 9 --no-ghost --bare bare.txt"
    cli(f"signature far.su w.txt {words}")
    assert "--receiver-depth has no effect with --far-field" in capsys.readouterr().err
    found, bare = (seisops.read_wavelet(name) for name in ("w.txt", "bare.txt"))
    assert found.samples == pytest.approx(bare.samples)
    frequencies = np.arange(100)
    assert np.abs(found.spectrum(frequencies)).argmax() == pytest.approx(44, abs=2)


def test_a_water_depth_that_is_overruled_is_named(call, capsys):
    call(f"signature in.sgy w.txt {DEPTHS} --depth-range 40,55", transforms, "scan_signature")
    assert "--water-depth has no effect" in capsys.readouterr().err
