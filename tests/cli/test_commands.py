import shlex
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import segyio

import seisops
from seisops import design, inversion, modelling, transforms, wavelets
from seisops.cli import main
from seisops.cli._main import _COMMANDS
from tests.analytic import ser
from tests.raw import su

COMMAND = [sys.executable, "-m", "seisops"]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys, line):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", line)

    def run(words):
        main(shlex.split(words))
        return capsys.readouterr().out

    return run


def drawn(path):
    return plt.imread(path)[..., :3].std() > 0.05


def sparse_by_trace(data):
    peaks = np.abs(data).max(axis=1, keepdims=True)
    return peaks * inversion.sparse_deconvolution(data / peaks, seisops.read_wavelet("w.txt")).model


def test_demo_shows_the_iterative_stack_beating_the_multiples(cli):
    Path("demo").mkdir()
    Path("demo/line.sgy").write_text("somebody's data")
    cli("demo")
    assert drawn("demo/demo.png")
    mean, iterative = (
        np.abs(seisops.read(f"demo/{name}.sgy").data[40:56]) for name in ("mean", "iterative")
    )
    multiple, primary = np.s_[:, 170:195], np.s_[:, 230:250]
    assert (
        iterative[multiple].max() / iterative[primary].max()
        < 0.5 * mean[multiple].max() / mean[primary].max()
    )
    section = np.abs(seisops.read("demo/section.sgy").data[40:56])
    assert section[multiple].max() < section[primary].max()
    assert Path("demo/section.report.html").exists()
    assert [path.read_text() for path in Path("demo").glob("*backup*")] == ["somebody's data"]


def test_stack_says_what_it_did_and_its_picks_can_be_edited(cli):
    said = cli("stack in.sgy out.sgy")
    assert all(
        words in said for words in ("192 traces", "method=mean", "out.picks.csv", "Wrote 38 traces")
    )
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert file.attributes(segyio.su.cdp)[:].tolist() == list(range(101, 139))
    cli("stack in.sgy again.sgy --velocity out.picks.csv")
    assert np.array_equal(seisops.read("again.sgy").data, seisops.read("out.sgy").data)
    Path("out.picks.csv").write_text("edited")
    assert "out.picks-2.csv" in cli("stack in.sgy out.sgy --gain 1 --bandpass 5,10,50,70 --agc 0.5")
    assert Path("out.picks.csv").read_text() == "edited"


def test_velocity_writes_both_forms_and_pictures(cli):
    cli("velocity in.sgy picks.csv --su picks.par --every 30 --pictures pictures")
    for name in ("picks.csv", "picks.par"):
        assert seisops.read_velocities(name)(120, [0.5, 0.9]) == pytest.approx(
            [1800, 2200], rel=0.02
        )
    assert [drawn(path) for path in Path("pictures").iterdir()] == [True] * 3


def test_info_and_plot(cli):
    assert "38, numbered 101 to 138; fold 1 to 8" in cli("info in.sgy")
    assert "15.24 to 243.84 m, converted from feet" in cli("info in.sgy --units ft --text")
    cli("plot in.sgy")
    cli("plot in.sgy shot.png --shot 3 --kind wiggle --agc 0.5 --time-range 0.2,1")
    assert drawn("in.png")
    assert drawn("shot.png")


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            "decon --gap 0.02 --length 0.1",
            lambda d: design.gapped_deconvolution(d, 0.004, gap=0.02, length=0.1) @ d,
        ),
        (
            "decon --wavelet w.txt",
            lambda d: design.wavelet_processing(d, 0.004, seisops.read_wavelet("w.txt")) @ d,
        ),
        (
            "fk --reject-below 2000",
            lambda d: design.fan_filter(d.shape, 0.004, 50, reject_below=2000, pass_above=3000) @ d,
        ),
        (
            "fk --half-plane positive",
            lambda d: design.half_plane_filter(d.shape, 0.004, 50, side="positive") @ d,
        ),
        ("fxdecon --noise noise.su", lambda d: transforms.fx_decon(d, 0.004)[0]),
        ("invert --recipe deghost --depth 7.5", lambda d: inversion.deghost(d, 0.004, 0.01).model),
        (
            "invert --recipe dereverberate --period 0.1 --reflection 0.3",
            lambda d: inversion.dereverberate(d, 0.004, 0.1, 0.3).model,
        ),
        (
            "invert --recipe sparse-decon --wavelet w.txt",
            lambda d: sparse_by_trace(d),
        ),
        (
            "invert --recipe hyperbolic-demultiple --velocity 2200 --iterations 9",
            lambda d: (
                inversion.hyperbolic_demultiple(
                    d, 0.004 * np.arange(300), 50 * np.arange(1, 17), 2200, iterations=9
                ).primaries
            ),
        ),
    ],
)
def test_commands_equal_the_library_and_draw(cli, line, words, expected):
    seisops.write("shot.su", line[:16].replace(cdp=1))
    seisops.write_wavelet("w.txt", wavelets.damped_sine(30, 2000, 0.004))
    cli(f"{words} shot.su out.su --picture out.png")
    assert ser(seisops.read("out.su").data, expected(line.data[:16])) > 80
    assert drawn("out.png")


def test_parabolic_demultiple_corrects_raw_gathers_if_given_velocities(cli, line):
    seisops.write("cmp.su", line[:16].replace(cdp=1))
    Path("picks.csv").write_text("0.5,1800\n0.9,2200\n")
    cli("invert cmp.su out.su --recipe parabolic-demultiple --velocity picks.csv")
    assert ser(seisops.read("out.su").data[:, 200:280], line.data[:16, 200:280]) > 15


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("stack in.sgy out.su --velocity other.csv", "picks are at CMPs 1 to 9"),
        ("stack in.sgy out.su --velocity slip.csv", "check the picks at CMP 120"),
        ("stack in.sgy out.su --velocity 40", "every output sample is zero"),
        ("stack flat.su out.su", "may be corrected already"),
        (
            "signature in.sgy w.txt --source-depth 6 --receiver-depth 9 --water-depth 900",
            "from the first modelled arrival",
        ),
    ],
)
def test_doubtful_results_are_warned_of(cli, capsys, line, words, message):
    Path("other.csv").write_text("1,0.5,1800\n9,0.5,1800\n")
    Path("slip.csv").write_text("120,0.5,1800\n120,0.9,220\n")
    seisops.write("flat.su", line.replace(np.tile(line.data[0], (192, 1))))
    main(words.split())
    assert message in capsys.readouterr().err


def test_invert_stacks_by_default(cli):
    cli("invert in.sgy a.su --velocity 2000")
    cli("stack in.sgy b.su --velocity 2000 --method least-squares")
    assert Path("a.su").read_bytes() == Path("b.su").read_bytes()


def test_signature_takes_its_geometry_from_the_headers(cli):
    t, source = 0.001 * np.arange(400), wavelets.damped_sine(44, 2100, 0.001)
    recorded = source.convolve(design.instrument_response(0.001, high_cut=(128, 36)))
    traces = [
        modelling.arrival_trace(t, modelling.marine_arrivals(x, 6, 9, 47), recorded)
        for x in (300, 150)
    ]
    seisops.write(
        "near.su",
        seisops.Traces(traces, t, {"offset": [300, 150], "selev": -6, "gelev": -9, "cdp": 1}),
    )
    said = cli(
        "signature near.su w.txt --high-cut 128,36 --depth-range 40,55 --bare bare.txt --picture "
        "fit.png"
    )
    assert "Trace 2" in said
    assert "Water depth 47.0 m" in said
    assert (
        transforms.correlation_coefficient(
            seisops.read_wavelet("bare.txt").samples, source.samples, 0.001
        ).value
        > 0.99
    )
    ghosted = np.abs(seisops.read_wavelet("w.txt").spectrum([44, 1500 / 18]))
    assert ghosted[1] < 0.01 * ghosted[0]
    assert drawn("fit.png")


def test_run(cli, line):
    Path("flow.toml").write_text(
        'version = 1\ninput = "in.sgy"\noutput = "out.su"\n[[shot]]\nstep = "gain"\npower = 2\n'
    )
    assert "suits" in cli("run flow.toml --check")
    assert not Path("out.su").exists()
    cli("run flow.toml")
    assert np.allclose(seisops.read("out.su").data, line.data * line.t**2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("stack missing.sgy out.sgy", "missing.sgy: No such file"),
        ("stack notes.txt out.sgy", "not a seismic file"),
        ("stack in.sgy in.sgy", "would replace an input"),
        ("stack in.sgy nowhere/out.sgy", "does not exist"),
        ("stack in.sgy out.sgy --velocity 0", "velocity must be greater than 0"),
        ("stack in.sgy out.sgy --velocity 2.1", "must be in m/s"),
        ("stack in.sgy out.sgy --method medain", "did you mean 'median'"),
        ("stack in.sgy out.sgy --bandpass 5,10", "4 numbers"),
        ("stack in.sgy out.sgy --metod mean", "--method"),
        ("stack in.sgy", "OUT"),
        ("stack nan.su out.sgy --velocity 2000", "trace 2 has a non-finite sample"),
        ("fxdecon in.sgy out.sgy --noise out.sgy", "another output"),
        ("fxdecon in.sgy out.sgy --picture out.xyz", "a picture must be"),
        ("invert in.sgy out.sgy --recipe deghost --cutoff 1", "does not take --cutoff"),
        ("invert in.sgy out.sgy --recipe dereverberate", "needs --period and --reflection"),
        ("signature in.sgy w.txt", "--source-depth"),
        ("plot in.sgy --cmp 7", "no CMP 7"),
        ("plot in.sgy --time-range 200,800", "must meet the traces"),
        ("invert in.sgy out.sgy --recipe deghost --delay 12", "delay is in seconds"),
        ("stack in.sgy out.sgy --agc 500", "window is in seconds"),
        ("stack in.sgy out.sgy --max-stretch 50", "not per cent"),
        ("stack in.sgy out.sgy --no-nmo --velocity 2000", "no use for a velocity"),
        ("fk in.sgy out.sgy --reject-below 1.5", "must be in m/s"),
        ("fk nan.su out.sgy", "no shot gather has three traces"),
        ("velocity in.sgy picks.csv --velocity-range 1.3,5.5", "must be in m/s"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, capsys, words, message):
    Path("notes.txt").write_text("not seismic\n" * 999)
    Path("nan.su").write_bytes(su([[1, 2, 3], [1, np.nan, 3]], offset=[10, 20], cdp=1))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(SystemExit) as stop:
        cli(words)
    (said,) = capsys.readouterr().err.splitlines()
    assert stop.value.code in (1, 2)
    assert message in said
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("name", ["", *_COMMANDS])
def test_help(cli, name):
    assert f"Usage: seisops {name}".strip() in cli(f"{name} --help")


@pytest.mark.parametrize("endian", ["little", "big"])
def test_su_flows_through_a_pipe(cli, line, endian):
    seisops.write("in.su", line, endian="big")
    done = subprocess.run(
        [*COMMAND, "stack", "-", "-", "--velocity", "2000", "--output-endian", endian],
        input=Path("in.su").read_bytes(),
        capture_output=True,
        check=True,
    )
    Path("piped.su").write_bytes(done.stdout)
    cli("stack in.su out.su --velocity 2000")
    assert np.array_equal(seisops.read("piped.su").data, seisops.read("out.su").data)
    assert seisops.read("piped.su").origin.endian == endian
    assert b"Wrote 38 traces" in done.stderr


def test_a_full_disk_names_the_gather_and_keeps_the_earlier_output(cli):
    resource = pytest.importorskip("resource", reason="needs a limit on the size of files")
    cli("fk in.sgy out.sgy")
    before = Path("out.sgy").read_bytes()
    done = subprocess.run(
        [*COMMAND, "fk", "in.sgy", "out.sgy"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert done.returncode == 1
    assert "out.sgy: File too large while writing shot 5" in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["in.sgy", "out.sgy"]
    assert Path("out.sgy").read_bytes() == before


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows sends no signal to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interrupt_leaves_nothing_behind(cli, name):
    number = getattr(signal, name)
    Path("slow.py").write_text(
        "import time\ndef wait(g):\n    print(flush=True)\n    time.sleep(0.5)\n    return g\n"
    )
    Path("flow.toml").write_text(
        'version = 1\n[[shot]]\nstep = "apply"\nfunction = "slow.py:wait"\n'
    )
    with subprocess.Popen(
        [*COMMAND, "run", "flow.toml", "in.sgy", "out.sgy"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run started in the background ignores SIGINT, and its children would too.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        process.stdout.readline()
        process.send_signal(number)
        assert "interrupted while processing shot" in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert {path.name for path in Path().iterdir()} - {"__pycache__"} == {
        "in.sgy",
        "slow.py",
        "flow.toml",
    }
