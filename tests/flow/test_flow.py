import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning, flow
from seisops.flow import Flow

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ({"shot": [flow.Stack(2000)]}, "stack belongs under cmp"),
        ({"cmp": [flow.Stack(2000), flow.AGC()]}, "agc follows the stack"),
        ({"cmp": [flow.NMO(2000), flow.Stack(2000)]}, "nmo = false"),
        ({"cmp": [flow.NMO(inverse=True)]}, "needs a velocity"),
        ({"cmp": [flow.Stack(2000)], "section": [flow.Mute(0, 1500)]}, "needs offsets"),
        ({"shot": [flow.AGC]}, "AGC is a class"),
        ({"shot": [3]}, "a Step, a function or an operator"),
    ],
)
def test_a_flow_that_makes_no_sense_is_refused(stages, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Flow(**stages)


def test_deconvolution_after_a_nonlinear_stack_is_warned_of():
    with pytest.warns(SeisopsWarning, match="decon .* follows a nonlinear stack"):
        Flow(cmp=[flow.Stack(2000, method="iterative")], section=[flow.Decon()])
    Flow(cmp=[flow.Stack(2000, method="iterative")], section=[flow.Decon()], check_order=False)
    Flow(cmp=[flow.Stack(2000)], section=[flow.Decon()])


def test_the_last_step_is_checked_before_the_first_runs(run, line):
    calls = []
    with pytest.raises(ValueError, match="step bandpass: .*Nyquist"):
        run(Flow(shot=[calls.append], section=[flow.Bandpass([5, 10, 200, 300])]), line)
    assert not calls


@pytest.mark.parametrize("trouble", [ZeroDivisionError, KeyboardInterrupt])
def test_trouble_names_the_gather_and_leaves_the_earlier_output(tmp_path, line, trouble):
    def fragile(gather):
        if gather.headers["cdp"][0] == 104:
            raise trouble("oops")
        return gather

    (tmp_path / "out.sgy").write_text("earlier")
    with pytest.raises(
        (flow.FlowError, KeyboardInterrupt),
        match="CMP 104, step apply.*oops|while processing CMPs 101 to",
    ):
        Flow(shot=[flow.AGC()], cmp=[fragile]).run(line, tmp_path / "out.sgy")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_no_output_replaces_an_input(tmp_path, line):
    seisops.write(tmp_path / "in.sgy", line)
    shutil.copy(ROOT / "tests/stored/picks-v1.csv", tmp_path / "picks.csv")
    try:
        (tmp_path / "link.sgy").symlink_to(tmp_path / "in.sgy")
    except OSError:  # on Windows it takes a privilege
        (tmp_path / "link.sgy").hardlink_to(tmp_path / "in.sgy")
    (tmp_path / "twin.sgy").hardlink_to(tmp_path / "in.sgy")
    for name in ("in.sgy", "link.sgy", "twin.sgy", "picks.csv"):
        with pytest.raises(ValueError, match="would replace an input"):
            Flow(cmp=[flow.Stack(tmp_path / "picks.csv")]).run(tmp_path / "in.sgy", tmp_path / name)


def test_memory_does_not_follow_the_line(tmp_path, monkeypatch):
    monkeypatch.setattr("seisops._batches.dividing.BATCH_BYTES", 1 << 19)
    monkeypatch.setenv("SEISOPS_THREADS", "1")
    steps, peaks = Flow(shot=[flow.Gain(power=1)], cmp=[flow.Stack(2000)]), []
    for n in (1000, 1000, 8000):
        shot, channel = np.divmod(np.arange(n), 20)
        headers = {"fldr": shot, "cdp": shot + channel, "offset": 50 * channel}
        seisops.write(
            tmp_path / "in.su",
            seisops.Traces(np.ones((n, 2000), "f"), 0.002 * np.arange(2000), headers),
        )
        tracemalloc.start()
        steps.run(tmp_path / "in.su", tmp_path / "out.su")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 7000 * 8000 / 8  # an eighth of the added samples


@pytest.mark.parametrize("name", ["land", "marine"])
def test_the_included_flows_run(run, line, name):
    section = run(flow.read_flow(ROOT / f"examples/flows/{name}.toml").flow, line)
    assert np.abs(section.data[19, 120:130]).max() > 4 * np.median(np.abs(section.data[19]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[shot]]\nstep = "gain"', "must start with version = 2"),
        ("version = 3\nnew = 1", "upgrade seisops"),
        ('version = 1\n[[shots]]\nstep = "gain"', "did you mean 'shot'"),
        ('version = 1\n[shot]\nstep = "gain"', "two brackets"),
        (
            'version = 1\n[[cmp]]\nstep = "stak"',
            "cmp step 1: unknown step 'stak' .did you mean 'stack'",
        ),
        ('version = 1\n[[cmp]]\nstep = "stack"\nmetod = "mean"', "did you mean 'method'"),
        ('version = 1\n[[cmp]]\nstep = "stack"\nmethod = "medain"', "did you mean 'median'"),
        ('version = 1\n[[cmp]]\nstep = "stack"\nvelocity = {evry = 3}', "did you mean 'every'"),
        ('version = 1\n[[cmp]]\nstep = "stack"\nvelocity = "none.csv"', "none.csv"),
        ('version = 1\n[[cmp]]\nstep = "stack"\nnmo = "no"', "nmo must be true or false"),
        ('version = 1\n[[shot]]\nstep = "bandpass"', "'corners' is required"),
        ('version = 1\n[[shot]]\nstep = "apply"\nfunction = "copy:cpy"', "did you mean 'copy'"),
        ('version = 1\nread = {unit = "ft"}', "did you mean 'units'"),
        ("version = = 1", "line 1"),
    ],
)
def test_mistakes_in_a_flow_file(tmp_path, text, message):
    (tmp_path / "flow.toml").write_text(text)
    with pytest.raises(FileFormatError, match=message):
        flow.read_flow(tmp_path / "flow.toml")


def test_a_flow_file_finds_its_function_beside_it(run, tmp_path, line):
    (tmp_path / "mine.py").write_text("def scale(gather, by):\n    return by * gather.data\n")
    text = (
        'version = 1\n[[shot]]\nstep = "apply"\nfunction = "mine.py:scale"\noptions = {by = -2}\n'
    )
    (tmp_path / "flow.toml").write_text(text, encoding="utf-16")
    assert np.array_equal(
        run(flow.read_flow(tmp_path / "flow.toml").flow, line).data, -2 * line.data
    )
    (tmp_path / "mine.py").write_text("def scale(gather, by):\n    return gather.data / by\n\n")
    assert np.array_equal(
        run(flow.read_flow(tmp_path / "flow.toml").flow, line).data, line.data / -2
    )
